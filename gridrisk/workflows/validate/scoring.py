"""Estimates beside reported tolls, as `validate` and `fit calibration` both give them."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.fit.scores import log_ratio, scores
from gridrisk.hazard.source.source import Source
from gridrisk.io.tables.csv_out import write_csv
from gridrisk.results.folders import Writer

WORST = 5
ESTIMATES = ["expected", "low", "high"]


def table(
    events: list[Source], reported: np.ndarray, estimates: np.ndarray, scored: np.ndarray
) -> pd.DataFrame:
    """`estimates` has the columns ESTIMATES, with NaN where none could be made."""
    frame = pd.DataFrame(
        {
            "id": [event.id for event in events],
            "time": [event.time and event.time.isoformat() for event in events],
            **{key: [getattr(e, key) for e in events] for key in ("lat", "lon", "magnitude")},
            "reported": reported,
        }
    )
    frame[ESTIMATES] = estimates
    return frame.assign(scored=scored & ~np.isnan(estimates[:, 0]))


def facts(frame: pd.DataFrame) -> dict[str, Any]:
    scored = frame[frame["scored"]]
    ratio = pd.Series(log_ratio(*scored[["expected", "reported"]].to_numpy().T), scored.index)
    return {
        "events": _records(frame),
        "scores": scores(*scored[["reported", *ESTIMATES]].to_numpy().T),
        "worst": {
            "too_low": _records(frame.loc[ratio[ratio < 0].nsmallest(WORST).index]),
            "too_high": _records(frame.loc[ratio[ratio > 0].nlargest(WORST).index]),
        },
    }


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def csv_writer(frame: pd.DataFrame) -> Writer:
    return partial(write_csv, {str(name): column for name, column in frame.items()})


def figure(frame: pd.DataFrame, title: str) -> Any:
    from gridrisk.report.plots.tolls import estimate_against_toll

    scored = frame[frame["scored"]]
    return estimate_against_toll(title, *scored[["reported", *ESTIMATES]].to_numpy().T)
