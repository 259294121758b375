"""A fatality function, inverted through the grid model from death tolls by zone."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, cast, get_args

import numpy as np
import pandas as pd

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.model import Model
from gridrisk.core.notes import CALLER_WARNINGS, Notes
from gridrisk.fit.fatality import Anchor, Residual, ZoneDeaths, invert
from gridrisk.fit.solve import LEAST_BLOCKS, Bootstrap, Progress, correlation, numbered
from gridrisk.io.config.models import built_in, load_losses
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.files.text import ENCODING_UNUSED
from gridrisk.io.surveys.earthquake_list import read_earthquakes
from gridrisk.loss.fatality import FromCollapse
from gridrisk.loss.fragility import Fragility
from gridrisk.workflows.fit import fitting
from gridrisk.workflows.fit.zone_tolls import OPTIONS, zone_tolls

PAPER = "shiono-1995"
# Assumed: the function holds this far beyond the magnitudes and the intensities of its data.
MARGIN = 0.5


def fit_fatality(
    zones: PathLike | Sequence[Mapping[str, Any]],
    *,
    anchor: str | tuple[float, float] | None = None,
    residual: Residual = "deaths",
    collapse: PathLike | None = None,
    fatality: PathLike | None = None,
    samples: int = fitting.SAMPLES,
    seed: int | None = None,
    progress: Progress | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Fit n and F100 of Shiono 1995's eq. 10; see `gridrisk fit fatality`.

    `zones` is a file of polygons with `deaths`, and `options` are those of `estimate`. For several
    earthquakes it is a TOML list of them, or a list of dicts with `zones` and each one's own
    options. The result has each zone's `population`, `deaths` and `fitted` deaths.
    """
    folder = fitting.reserve(out, "fatality", overwrite)
    residual = cast(Residual, fitting.chosen("residual", residual, get_args(Residual)))
    known = None
    if anchor is not None:
        known = Anchor.parse(anchor if isinstance(anchor, str) else ":".join(map(str, anchor)))
    with Reading(options.get("encoding")) as reading:
        notes = reading.notes
        bootstrap = fitting.bootstrap(samples, seed, notes, progress)
        start, curve = _models(fatality, collapse, reading)
        earthquakes = _with_options(_listed(zones, reading), options, notes)
        frame, unit_deaths, runs = _gathered(earthquakes, start, curve, bootstrap)
        blocks = frame["earthquake"] if len(runs) >= LEAST_BLOCKS else frame.index
        deaths, people = frame[["deaths", "population"]].to_numpy().T
        tolls = ZoneDeaths(deaths, people, unit_deaths, numbered(blocks.to_numpy()))
        fit = invert(tolls, known, residual, bootstrap)
        frame["fitted"] = fit.deaths

        # A user's collapse model is copied beside the result, so that the folder is whole.
        is_own = curve.name not in built_in("collapse") or "collapse" in reading.inputs()
        source = zones if isinstance(zones, str | os.PathLike) else earthquakes[0]["zones"]
        model = FromCollapse.model_validate(
            fitting.credit(source, "Shiono 1995, eqs. 10 to 12", notes.warnings)
            | {"formula": "collapse-power", "scale": curve.scale, "n": fit.n, "f100": fit.f100}
            | {"collapse": "collapse.toml" if is_own else curve.name, "valid": _valid(runs)}
        )
        models: dict[str, Model] = {"fatality": model, **({"collapse": curve} if is_own else {})}
        paper = data.load(f"models/fatality/{PAPER}")
        facts = {
            "label": next((run["label"] for run in runs if run["label"]), ""),
            "n": fit.n,
            "f100": fit.f100,
            "anchor": known and asdict(known),
            "residual": residual,
            "correlation": correlation(deaths, fit.deaths) if len(frame) > 2 else None,
            "other_residual": _other(tolls, known, residual),
            "published": {key: paper[key] for key in ("n", "f100", "source")},
            "intervals": fit.intervals,
            "bootstrap": bootstrap.describe(),
            "zones": frame.to_dict("records"),
            "earthquakes": runs,
        }

        def draw() -> Any:
            from gridrisk.report.plots.fit_fatality import figure

            return figure(frame, facts)

        result = fitting.finish("fatality", frame, facts, models, draw, reading, folder)
    return result


def _models(
    fatality: PathLike | None, collapse: PathLike | None, reading: Reading
) -> tuple[FromCollapse, Fragility]:
    """The fatality model that sizes the window, and the collapse curve."""
    model, curve = load_losses(fatality or PAPER, collapse, None, reading)
    if type(model) is not FromCollapse or curve is None:
        raise GridriskError(
            f"'{model.name}' has no plain n and F100 to refit. Leave out --fatality, which here "
            "only chooses the collapse model, or use `gridrisk fit mortality`."
        )
    if collapse is None:
        reading.notes.assume(f"The collapse model is '{curve.name}'; n and F100 hold for it alone.")
    if fatality is not None and collapse is not None:
        reading.notes.warn("--fatality has no effect beside --collapse: n and F100 are refitted.")
    elif fatality is not None:
        reading.notes.assume(
            f"--fatality only chooses the collapse model; the n and F100 of '{model.name}' are not "
            "used."
        )
    return model, curve


def _with_options(
    listed: Sequence[Mapping[str, Any]], options: dict[str, Any], notes: Notes
) -> list[dict[str, Any]]:
    """Each earthquake's own options, over those that all share."""
    for name, value in options.items():
        if value is not None and all(name in own for own in listed):
            flag = name.replace("_", "-")
            notes.warn(f"--{flag} has no effect, as every earthquake of the list has its own.")
    return [options | dict(own) for own in listed]


def _valid(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """The range of the data: where the earthquakes were, how large, and what the zones felt."""

    def span(values: list[float]) -> tuple[float, float] | None:
        return (round(min(values) - MARGIN, 2), round(max(values) + MARGIN, 2)) if values else None

    return {
        "magnitude": span([run["event"]["magnitude"] for run in runs if run["event"]]),
        "intensity": span([level for run in runs for level in run["intensity"]]),
        **fitting.near(run["centre"] for run in runs),
        "provenance": "derived",
    }


def _listed(
    zones: PathLike | Sequence[Mapping[str, Any]], reading: Reading
) -> Sequence[Mapping[str, Any]]:
    if not isinstance(zones, str | os.PathLike):
        if not zones or not all(isinstance(own, Mapping) and "zones" in own for own in zones):
            raise GridriskError(
                "Each earthquake must be a dict with 'zones', and there must be one."
            )
        return zones
    if os.fspath(zones).lower().endswith(".toml"):
        return read_earthquakes(zones, OPTIONS, reading)
    return [{"zones": zones}]


def _gathered(
    earthquakes: list[dict[str, Any]], start: FromCollapse, curve: Fragility, bootstrap: Bootstrap
) -> tuple[pd.DataFrame, np.ndarray, list[dict[str, Any]]]:
    """The zones of all the earthquakes, their tabulated tolls, and what was run for each."""
    frames, tables, runs = [], [], []
    for number, options in enumerate(earthquakes, 1):
        prefix = f"Earthquake {number}: " * (len(earthquakes) > 1)
        with Reading(options.get("encoding")) as reading:
            try:
                frame, table, run = zone_tolls(options, start, curve, reading)
            except GridriskError as error:
                raise GridriskError(f"{prefix}{error}") from error
            runs.append({**run, "inputs": reading.inputs()})
        frames.append(frame.assign(earthquake=number))
        tables.append(table)
        if options.get("encoding") and not reading.notes.find(ENCODING_UNUSED):
            bootstrap.notes.retract(ENCODING_UNUSED)
        for message in reading.notes.warnings:
            if message not in CALLER_WARNINGS.get():
                bootstrap.notes.warn(prefix + message)
        for message in reading.notes.assumptions:
            if message.code != ENCODING_UNUSED:
                bootstrap.notes.assume(prefix + message)
        if bootstrap.progress and prefix:
            bootstrap.progress("Shaking", number, len(earthquakes))
    return pd.concat(frames, ignore_index=True), np.concatenate(tables), runs


def _other(tolls: ZoneDeaths, anchor: Anchor | None, residual: Residual) -> dict[str, Any] | None:
    """The answer by the other residual, which shows how much the choice matters."""
    other: Residual = "rates" if residual == "deaths" else "deaths"
    try:
        fit = invert(tolls, anchor, other, Bootstrap(0, 0, Notes()))
    except GridriskError:
        return None
    return {"residual": other, "n": fit.n, "f100": fit.f100}
