"""The verb `fit_collapse`, which fits a fragility curve to surveyed collapse rates."""

from dataclasses import replace
from typing import Unpack

import pandas as pd

from gridrisk import data
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import quoted
from gridrisk.exposure.taxonomy import class_name
from gridrisk.fit.collapse import POWER, CollapseFit, Family, by_score, fit_curve
from gridrisk.fit.solve import Bootstrap
from gridrisk.io.files.reading import TableInput
from gridrisk.io.surveys.fit_tables import read_collapse_rates
from gridrisk.loss.fragility import FORMULAS
from gridrisk.workflows.fit.fitting import FitRun, plot
from gridrisk.workflows.options import kinds
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import FitCollapseOptions


@verb(survey=kinds.TABLE)
def fit_collapse(survey: TableInput, **options: Unpack[FitCollapseOptions]) -> pd.DataFrame:
    """Fit a fragility curve to the percentages of buildings that collapsed at each intensity.

    The model is the power curve of Shiono 1995 (eq. 8), which serves for all building types. Given
    `building_type`, it is the damage-score curve of Shiono, Krimgold and Ohta 1991 for that type,
    which may be a built-in type or a class of your own.

    Parameters
    ----------
    survey : path or DataFrame
        A table with the columns `intensity` and `collapse_pct`, and optionally `type`.
    **options

    Returns
    -------
    pandas.DataFrame
        The `intensity`, `collapse_pct`, `fitted` percentage and `residual` of each row. Pass it to
        another verb as `collapse`. `gridrisk.summary` gives the coefficients and their intervals.

    Examples
    --------
    >>> import gridrisk, pandas as pd
    >>> rates = {"msk": [6, 7, 8, 9, 10, 11], "collapse_pct": [1.3, 5.4, 14.3, 30, 54.5, 90]}
    >>> fit = gridrisk.fit_collapse(pd.DataFrame(rates), samples=0)
    >>> [round(gridrisk.summary(fit)[name], 1) for name in ("i0", "i100", "n")]
    [4.3, 11.2, 3.1]
    """
    if (building := options.get("building_type")) is not None:
        building = class_name(building, option("building_type"))
    sd = data.load("models/collapse/shiono-1991")["sd"]
    main, second = (by_score(sd), POWER) if building else (POWER, by_score(sd))
    with FitRun("collapse", options) as run:
        frame, scale = read_collapse_rates(survey, building, options.get("scale"), run)
        intensity, percent = frame.to_numpy().T
        fit = fit_curve(intensity, percent, main, run.bootstrap)
        for doubt in fit.doubts:
            run.notes.warn(doubt)
        other = _other_form(frame, second, run.bootstrap)

        if building:
            method = "Shiono, Krimgold and Ohta 1991, section 2.3.2"
            fields = {"formula": "damage-score", "sd": sd, "types": {building: fit.values}}
        else:
            method, fields = "Shiono 1995, eqs. 8 and 9", {"formula": "power", **fit.values}
        # Once nearly all the buildings have collapsed, the curve holds for any stronger shaking.
        top = max(intensity.max() + 0.5, 12.5 * (percent.max() >= 80))
        valid = {"intensity": (intensity.min() - 0.5, top), "provenance": "derived"}
        model = FORMULAS[fields["formula"]].model_validate(
            run.credit(survey, method) | fields | {"scale": scale, "valid": valid}
        )
        frame["fitted"] = fit(intensity)
        frame["residual"] = percent - frame["fitted"]
        facts = {
            "scale": scale,
            "type": building,
            "count": len(frame),
            **fit.values,
            **(other.values if other else dict.fromkeys(second.names)),
            "correlation": fit.correlation,
            "rms_pct": fit.rms_pct,
            "other_rms_pct": other and other.rms_pct,
            "intervals": fit.intervals,
            "bootstrap": run.bootstrap.describe(),
        }
        files = {"fit.png": plot("fit_collapse", frame, fit, other, scale)}
        return run.finish(frame, facts, {"collapse": model}, files)


def _other_form(rates: pd.DataFrame, family: Family, bootstrap: Bootstrap) -> CollapseFit | None:
    """Fit the family that is reported but not written, or note why the data do not fix it."""
    intensity, percent = rates.to_numpy().T
    try:
        fit = fit_curve(intensity, percent, family, replace(bootstrap, samples=0))
        if not fit.doubts:
            return fit
        reason = fit.doubts[0]
    except GridriskError as error:
        reason = quoted(str(error))
    bootstrap.notes.assume("fit.no_other_form", names=family.names, reason=reason)
    return None
