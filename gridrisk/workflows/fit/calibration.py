"""The verb `fit_calibration`, which refits the `calibrated` models to a catalogue of tolls."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import HOLD_TOGETHER, Model, Valid
from gridrisk.core.notes import Notes
from gridrisk.exposure import world
from gridrisk.fit import calibration
from gridrisk.fit.calibration import Fitted
from gridrisk.fit.toll_record import TollRecord, toll_record
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.hazard.source.source import Source
from gridrisk.io.events.catalogue import read_catalogue
from gridrisk.io.files.reading import TableInput
from gridrisk.io.surveys.fit_tables import input_name
from gridrisk.loss import regional
from gridrisk.loss.fragility import DamageScore
from gridrisk.loss.uncertainty import CalibratedError
from gridrisk.workflows.fit.fitting import FitRun, near
from gridrisk.workflows.options import kinds
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import FitCalibrationOptions
from gridrisk.workflows.validate import scoring

BLOCKS, LEAST_BLOCKS = 7, 3
LEAST_FATAL = 30
# Epicentres are recorded to the nearest 5°, up to 393 km off, and the fit holds 300 km beyond that.
PLACE_DEGREES, PLACE_KM, WORLDWIDE_PLACES = 5, 700.0, 200


@verb(catalogue=kinds.TABLE)
def fit_calibration(
    catalogue: TableInput, **options: Unpack[FitCalibrationOptions]
) -> pd.DataFrame:
    """Fit shaking, fragility and fatality models together to the tolls of many earthquakes.

    This repeats the fit of the default model, `calibrated`, on the built-in world's people and
    buildings. It is cross-validated by leaving out one block of years at a time.

    Parameters
    ----------
    catalogue : path, DataFrame or GeoDataFrame
        The `time`, `lat`, `lon`, `magnitude` and `deaths` of each earthquake, and optionally its
        `depth_km` and `id`. At least 30 of them must have killed. List the harmless ones too.
    **options

    Returns
    -------
    pandas.DataFrame
        A row for each earthquake, with its `reported` toll and the `expected`, `low` and `high`
        from a fit that saw none of its block of years. Pass it to another verb as `fatality`, which
        brings the other two models with it. `gridrisk.summary` gives the scores and coefficients.

    Examples
    --------
    This catalogue is made up.

    >>> import gridrisk, pandas as pd
    >>> quakes = pd.DataFrame({"lat": 39.0, "lon": [30 + k / 6 for k in range(60)]})
    >>> quakes = quakes.assign(magnitude=[5.5, 6.0] * 30, deaths=[0, 25] * 30)
    >>> quakes["time"] = ["1990-05-01", "1995-05-01", "2000-05-01"] * 20
    >>> fit = gridrisk.fit_calibration(quakes)
    >>> gridrisk.summary(fit)["blocks"]
    [[1990, 1990], [1995, 1995], [2000, 2000]]
    """
    progress = options.get("progress") or (lambda *_: None)
    with FitRun("calibration", options) as run:
        found = read_catalogue(catalogue, run)
        dated = np.array([event.time is not None for event in found.events])
        if undated := int((found.scored & ~dated).sum()):
            run.notes.warn("fit.undated", count=undated)
        kept = np.flatnonzero(found.scored & dated)
        events, deaths = [found.events[row] for row in kept], found.deaths[kept]
        years = np.array([event.time.year for event in events if event.time])
        blocks = _blocks(years, deaths, input_name(catalogue, "catalogue"), run.notes)
        record = toll_record(events, years, deaths, progress)
        whole, spread, estimates = calibration.cross_validate(record, blocks, progress)

        frame = scoring.table(events, deaths, estimates, blocks >= 0)
        method = f"`fit calibration` on {len(events):,} earthquakes"
        credit = run.credit(catalogue, method, HOLD_TOGETHER)
        models = _models(whole, spread, record, _places(events), credit)
        spans = [years[blocks == block] for block in range(blocks.max() + 1)]
        facts = {
            **scoring.facts(frame),
            "blocks": [[int(span.min()), int(span.max())] for span in spans],
            "parameters": whole.curves | whole.terms,
        }
        files = scoring.files(frame, "fit.png", "Calibration, cross-validated by blocks of years")
        return run.finish(frame, facts, models, files)


def _blocks(years: np.ndarray, deaths: np.ndarray, name: str, notes: Notes) -> np.ndarray:
    """Split the earthquakes into blocks of years, or refuse a catalogue that has too few."""
    if (fatal := int((deaths > 0).sum())) < LEAST_FATAL:
        raise GridriskError(
            f"{name} has {fatal} earthquake(s) with deaths and a time, and a calibration needs "
            f"{LEAST_FATAL}. Add earthquakes, or score the built-in model with `gridrisk validate`."
        )
    blocks = calibration.year_blocks(years, BLOCKS)
    if len(np.unique(blocks[deaths > 0])) < LEAST_BLOCKS:
        raise GridriskError(
            f"The deaths in {name} fall in too few years to cross-validate: it needs "
            f"{LEAST_BLOCKS} blocks of years with deaths. Add earthquakes of other years."
        )
    if fatal > len(deaths) / 2:
        notes.warn("fit.mostly_fatal")
    return blocks


def _places(events: list[Source]) -> dict[str, Any]:
    """Return the epicentres as keys of a valid range, or no keys if they span the world."""
    degrees = np.array([(event.lon, event.lat) for event in events])
    nodes = np.unique(np.round(degrees / PLACE_DEGREES), axis=0) * PLACE_DEGREES
    return near(map(tuple, nodes), PLACE_KM) if len(nodes) <= WORLDWIDE_PLACES else {}


def _models(
    fit: Fitted,
    spread: CalibratedError,
    record: TollRecord,
    places: dict[str, Any],
    credit: dict[str, Any],
) -> dict[str, Model]:
    """Build the three models. The fatality model names the other two as its companions."""
    sizes = Valid(
        magnitude=(record.magnitude.min(), record.magnitude.max()),
        depth_km=(0, record.depth_km.max()),
        provenance="derived",
        **places,
    )
    levels = Valid(intensity=(1, 10), provenance="assumed", **places)
    curves = {name: round(value, 5) for name, value in fit.curves.items()}
    effects = zip(world.countries().codes, fit.countries.round(3).tolist(), strict=True)
    tested = {"provenance": "derived", "source": "tolls against their cross-validated estimates"}
    return {
        "attenuation": RuptureDistanceLaw(**credit, **calibration.law_fields(curves), valid=sizes),
        "collapse": DamageScore(**credit, **calibration.collapse_fields(curves), valid=levels),
        "fatality": regional.Regional.model_validate(
            credit
            | {"formula": "collapse-regional", "scale": "MMI", "valid": levels}
            | {"attenuation": "attenuation.toml", "collapse": "collapse.toml"}
            | {key: calibration.LETHALITY[key] for key in ("n", "f100")}
            | {name: round(value, 4) for name, value in fit.terms.items()}
            | {"years": fit.years, "spread": spread.model_copy(update=tested)}
            | {"countries": {code: effect for code, effect in sorted(effects) if effect}}
        ),
    }
