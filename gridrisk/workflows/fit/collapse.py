"""A collapse curve from surveyed collapse rates."""

from dataclasses import replace
from typing import Any

import pandas as pd

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.exposure.taxonomy import require_type
from gridrisk.fit import collapse
from gridrisk.fit.collapse import CollapseFit, Family
from gridrisk.fit.solve import Bootstrap, Progress
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.surveys.fit_tables import Rows, read_collapse_rates
from gridrisk.loss.fragility import FORMULAS
from gridrisk.workflows.fit import fitting


def fit_collapse(
    survey: Rows,
    *,
    building_type: str | None = None,
    scale: str | None = None,
    samples: int = fitting.SAMPLES,
    seed: int | None = None,
    progress: Progress | None = None,
    encoding: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Fit Shiono 1995's eq. 8, and the 1991 paper's Im and Iu; see `gridrisk fit collapse`.

    The model is eq. 8 or, given `building_type`, Im and Iu for that type. The result has each
    row's `intensity`, `collapse_pct`, `fitted` and `residual`; `gridrisk.summary` gives the rest.
    """
    folder = fitting.reserve(out, "collapse", overwrite)
    building = None if building_type is None else require_type(building_type, "--type")
    sd = data.load("models/collapse/shiono-1991")["sd"]
    with Reading(encoding) as reading:
        notes = reading.notes
        bootstrap = fitting.bootstrap(samples, seed, notes, progress)
        frame, own_scale = read_collapse_rates(survey, building, scale, reading)
        intensity, percent = frame.to_numpy().T

        def fitted(family: Family, bootstrap: Bootstrap) -> CollapseFit:
            collapse.check(intensity, percent, family)
            return collapse.fit_curve(intensity, percent, family, bootstrap)

        power, score = collapse.POWER, collapse.by_score(sd)
        main, second = (score, power) if building else (power, score)
        fit = fitted(main, bootstrap)
        for doubt in fit.doubts:
            notes.warn(doubt)
        other = None
        try:
            other = fitted(second, replace(bootstrap, samples=0))
            reason = other.doubts[0] if other.doubts else ""
        except GridriskError as error:
            reason = str(error)
        if reason:
            other = None
            notes.assume(f"{', '.join(second.names)} are not given. {reason}")

        if building:
            method = "Shiono, Krimgold and Ohta 1991, section 2.3.2"
            fields = {"formula": "damage-score", "sd": sd, "types": {building: fit.values}}
        else:
            method, fields = "Shiono 1995, eqs. 8 and 9", {"formula": "power", **fit.values}
        # Once nearly all has fallen, the curve holds for any stronger shaking.
        top = max(intensity.max() + 0.5, 12.5 * (percent.max() >= 80))
        valid = {"intensity": (intensity.min() - 0.5, top), "provenance": "derived"}
        model = FORMULAS[fields["formula"]].model_validate(
            {**fitting.credit(survey, method, notes.warnings), **fields}
            | {"scale": own_scale, "valid": valid}
        )
        frame["fitted"] = fit(intensity)
        frame["residual"] = percent - frame["fitted"]
        facts = {
            "scale": own_scale,
            "type": building,
            "count": len(frame),
            **fit.values,
            **(other.values if other else dict.fromkeys(second.names)),
            "correlation": fit.correlation,
            "rms_pct": fit.rms_pct,
            "other_rms_pct": other and other.rms_pct,
            "intervals": fit.intervals,
            "bootstrap": bootstrap.describe(),
        }

        def draw() -> Any:
            from gridrisk.report.plots.fit_collapse import figure

            return figure(frame, fit, other, own_scale)

        result = fitting.finish(
            "collapse", frame, facts, {"collapse": model}, draw, reading, folder
        )
    return result
