"""The verb `fit_fatality`, which fits a fatality function to death tolls by zone."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, Unpack, get_args

import numpy as np
import pandas as pd

from gridrisk import data
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Model
from gridrisk.core.note import Note
from gridrisk.core.notes import CALLER_WARNINGS, Notes
from gridrisk.fit.fatality import Anchor, Residual, ZoneDeaths, invert
from gridrisk.fit.solve import LEAST_BLOCKS, Bootstrap, correlation, numbered
from gridrisk.io.config.models import load_losses
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.files.text import ENCODING_UNUSED
from gridrisk.io.surveys.earthquake_list import read_earthquakes
from gridrisk.loss.fatality import FromCollapse
from gridrisk.loss.fragility import Fragility
from gridrisk.loss.models import COLLAPSE
from gridrisk.workflows.fit.fitting import FitRun, chosen, near, plot
from gridrisk.workflows.fit.zone_tolls import zone_tolls
from gridrisk.workflows.options import kinds
from gridrisk.workflows.options.verb import checked, verb
from gridrisk.workflows.options.verbs import FitFatalityOptions, TollOptions

PAPER = "shiono-1995"
# The keys that one earthquake of a list may have.
OPTIONS = ("zones", *TollOptions.__annotations__)
# Assumed: the function holds this far beyond the magnitudes and the intensities of its data.
MARGIN = 0.5

Earthquakes = TableInput | Sequence[Mapping[str, Any]]


@verb(zones=kinds.TOLLS)
def fit_fatality(zones: Earthquakes, **options: Unpack[FitFatalityOptions]) -> pd.DataFrame:
    """Fit the death rate among the occupants of collapsed buildings to death tolls by zone.

    The function is eq. 10 of Shiono 1995: the death rate is F100 × (collapse rate)^n. The shaking,
    the exposure and the collapse rates are computed as in `estimate`, and are taken as true.

    Parameters
    ----------
    zones : path, GeoDataFrame or list of dict
        Polygons with a column `deaths`. For several earthquakes, give a list with a dict for each,
        which holds its `zones` and any options of its own, or a TOML file of such tables.
    **options

    Returns
    -------
    pandas.DataFrame
        Each zone's `population`, reported `deaths` and `fitted` deaths. Pass it to another verb as
        `fatality`, which brings its fragility curve with it. `gridrisk.summary` gives n and F100.

    Examples
    --------
    >>> import gridrisk
    >>> town = gridrisk.example("tangshan", "town")
    >>> quake = {"magnitude": 7.8, "lat": 39.6, "lon": 118.2, "attenuation": "tangshan"}
    >>> fit = gridrisk.fit_fatality("town/zones.geojson", stack=town, anchor=(90, 25), **quake)
    >>> [round(gridrisk.summary(fit)[name], 1) for name in ("n", "f100")]
    [1.8, 30.1]
    """
    residual, anchor = chosen("residual", options["residual"], get_args(Residual)), None
    if (pair := options.get("anchor")) is not None:
        anchor = Anchor.parse(pair if isinstance(pair, str) else ":".join(map(str, pair)))
    with FitRun("fatality", options) as run:
        start, curve = _models(options, run)
        earthquakes = _earthquakes(zones, options, run)
        frame, unit_deaths, runs = _gathered(earthquakes, options, start, curve, run.bootstrap)
        blocks = frame["earthquake"] if len(runs) >= LEAST_BLOCKS else frame.index
        deaths, people = frame[["deaths", "population"]].to_numpy().T
        tolls = ZoneDeaths(deaths, people, unit_deaths, numbered(blocks.to_numpy()))
        fit = invert(tolls, anchor, residual, run.bootstrap)
        frame["fitted"] = fit.deaths

        # A user's own fragility curve is copied into the result, which then stands alone.
        is_own = curve.name not in COLLAPSE.files or "collapse" in run.inputs()
        source = zones if isinstance(zones, str | os.PathLike) else earthquakes[0]["zones"]
        model = FromCollapse.model_validate(
            run.credit(source, "Shiono 1995, eqs. 10 to 12")
            | {"formula": "collapse-power", "scale": curve.scale, "n": fit.n, "f100": fit.f100}
            | {"collapse": "collapse.toml" if is_own else curve.name, "valid": _valid(runs)}
        )
        models: dict[str, Model] = {"fatality": model, **({"collapse": curve} if is_own else {})}
        paper = data.load(f"models/fatality/{PAPER}")
        facts = {
            "label": next((each["label"] for each in runs if each["label"]), ""),
            "n": fit.n,
            "f100": fit.f100,
            "anchor": anchor and asdict(anchor),
            "residual": residual,
            "correlation": correlation(deaths, fit.deaths) if len(frame) > 2 else None,
            "other_residual": _other(tolls, anchor, residual),
            "published": {key: paper[key] for key in ("n", "f100", "source")},
            "intervals": fit.intervals,
            "bootstrap": run.bootstrap.describe(),
            "zones": frame.to_dict("records"),
            "earthquakes": runs,
        }
        return run.finish(frame, facts, models, {"fit.png": plot("fit_fatality", frame, facts)})


def _models(options: Mapping[str, Any], reading: Reading) -> tuple[FromCollapse, Fragility]:
    """Load the fragility curve, and a fatality model that serves only to size the grid."""
    notes, collapse = reading.notes, options.get("collapse")
    model, curve = load_losses(options.get("fatality", PAPER), collapse, None, reading)
    if type(model) is not FromCollapse or curve is None:
        raise GridriskError(
            f"'{model.name}' has no plain n and F100 to refit. Leave out {option('fatality')}, "
            "which here only chooses the collapse model, or use `gridrisk fit mortality`."
        )
    if collapse is None:
        notes.assume("fit.collapse_model", model=curve.name)
    if "fatality" in options and collapse is not None:
        notes.warn("fit.idle_fatality")
    elif "fatality" in options:
        notes.assume("fit.fatality_chooses_curve", model=model.name)
    return model, curve


def _earthquakes(
    zones: Earthquakes, options: Mapping[str, Any], reading: Reading
) -> list[dict[str, Any]]:
    """Return each earthquake's options, in which its own override those that all share."""
    if not isinstance(zones, str | os.PathLike | pd.DataFrame):
        listed = list(zones)
    elif isinstance(zones, pd.DataFrame) or not os.fspath(zones).lower().endswith(".toml"):
        listed = [{"zones": zones}]
    else:
        listed = [*read_earthquakes(zones, OPTIONS, reading)]
    if not listed or not all(isinstance(own, Mapping) and "zones" in own for own in listed):
        raise GridriskError("Each earthquake must be a dict with 'zones', and there must be one.")
    shared = {name: value for name, value in options.items() if name in OPTIONS}
    for name in shared:
        if all(name in own for own in listed):
            reading.notes.warn("fit.overridden", given=option(name))
    return [{**shared, **own} for own in listed]


def _valid(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the model's valid range: the places, magnitudes and intensities of its data."""

    def span(values: list[float]) -> tuple[float, float] | None:
        return (round(min(values) - MARGIN, 2), round(max(values) + MARGIN, 2)) if values else None

    return {
        "magnitude": span([run["event"]["magnitude"] for run in runs if run["event"]]),
        "intensity": span([level for run in runs for level in run["intensity"]]),
        **near(run["centre"] for run in runs),
        "provenance": "derived",
    }


def _gathered(
    earthquakes: list[dict[str, Any]],
    options: Mapping[str, Any],
    start: FromCollapse,
    curve: Fragility,
    bootstrap: Bootstrap,
) -> tuple[pd.DataFrame, np.ndarray, list[dict[str, Any]]]:
    """Shake each earthquake, and join their zones, their tabulated deaths and their records."""
    frames, tables, runs = [], [], []
    notes, several = bootstrap.notes, len(earthquakes) > 1
    # The layers may use the building classes that these models define.
    models = {kind: options[kind] for kind in ("collapse", "fatality") if kind in options}
    for number, given in enumerate(earthquakes, 1):
        with Reading(given.get("encoding")) as reading:
            try:
                own = checked(
                    kinds.declared(TollOptions),
                    {key: given[key] for key in given if key != "zones"},
                )
                frame, table, run = zone_tolls(given["zones"], own | models, start, curve, reading)
            except GridriskError as error:
                raise GridriskError(f"Earthquake {number}: " * several + str(error)) from error
            runs.append({**run, "inputs": reading.inputs()})
        frames.append(frame.assign(earthquake=number))
        tables.append(table)
        found = reading.notes
        if reading.encoding and not found.find(ENCODING_UNUSED):
            notes.retract(ENCODING_UNUSED)
        for note in (ENCODING_UNUSED, *CALLER_WARNINGS.get()):  # these are about the whole fit
            found.retract(note)
        for tell, told in ((notes.warn, found.warnings), (notes.assume, found.assumptions)):
            for note in told:
                tell(Note("fit.of_earthquake", number=number, note=note) if several else note)
        if bootstrap.progress and several:
            bootstrap.progress("Shaking", number, len(earthquakes))
    return pd.concat(frames, ignore_index=True), np.concatenate(tables), runs


def _other(tolls: ZoneDeaths, anchor: Anchor | None, residual: Residual) -> dict[str, Any] | None:
    """Fit by the other residual, which shows how much the choice matters."""
    other: Residual = "rates" if residual == "deaths" else "deaths"
    try:
        fit = invert(tolls, anchor, other, Bootstrap(0, 0, Notes()))
    except GridriskError:
        return None
    return {"residual": other, "n": fit.n, "f100": fit.f100}
