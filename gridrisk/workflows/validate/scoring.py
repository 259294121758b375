"""The table, scores and files of estimates against tolls, for `validate` and a calibration."""

from functools import partial
from pathlib import Path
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
    """Tabulate the earthquakes. `estimates` has the columns ESTIMATES, and NaN for no estimate."""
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
    """Return the summary's earthquakes, scores by class of toll, and worst misses."""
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


def files(frame: pd.DataFrame, image: str, title: str) -> dict[str, Writer]:
    """Make the writers of events.csv, and of a figure of the estimates against the tolls."""

    def draw(path: Path) -> None:
        from gridrisk.report.plots.tolls import estimate_against_toll  # slow to import

        columns = frame.loc[frame["scored"], ["reported", *ESTIMATES]].to_numpy().T
        estimate_against_toll(title, *columns).savefig(path, dpi=130)

    return {"events.csv": partial(write_csv, {str(k): v for k, v in frame.items()}), image: draw}
