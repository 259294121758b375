"""The verb `fit_mortality`, which fits death rates by intensity as Xia et al. 2022 do."""

from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import quoted
from gridrisk.fit import mortality
from gridrisk.fit.mortality import POWER_TERMS, Facts, xia_table
from gridrisk.fit.solve import Bootstrap
from gridrisk.hazard.intensity.scales import Scale, convert
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.surveys.fit_tables import read_death_rates
from gridrisk.loss import fatality
from gridrisk.loss.fatality import FromIntensity
from gridrisk.workflows.fit.fitting import FitRun, chosen, plot
from gridrisk.workflows.options import kinds
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import FitMortalityOptions

FORMULAS = ("log-linear", "intensity-power", "classes")
FEW_EARTHQUAKES = 5
# A warning is given if the observed rates average more than this multiple of the fitted ones.
NOTABLE_BIAS = 1.2


@verb(rates=kinds.TABLE)
def fit_mortality(
    rates: TableInput | None = None, **options: Unpack[FitMortalityOptions]
) -> pd.DataFrame:
    """Fit a fatality model that gives the death rate directly from intensity and magnitude.

    The fit also repeats the statistics of Xia et al. 2022, on their 60 events, on your own or, with
    `append`, on both.

    Parameters
    ----------
    rates : path or DataFrame, optional
        A table with the columns `magnitude`, `intensity` and `rate`, in deaths per person. It may
        also have `event`, `deaths` and `year`. The default is Table 1 of Xia et al.
    **options

    Returns
    -------
    pandas.DataFrame
        A row for each intensity of each event, with its observed `rate` and the `fitted` one. Pass
        it to another verb as `fatality`. `gridrisk.summary` gives the statistics and coefficients.

    Examples
    --------
    The death rate grows almost sixfold with each degree of intensity.

    >>> import gridrisk
    >>> fit = gridrisk.fit_mortality(formula="classes", samples=0)
    >>> round(10 ** gridrisk.summary(fit)["log_linear"]["b"], 1)
    5.8
    """
    formula, append = chosen("formula", options["formula"], FORMULAS), options["append"]
    if rates is None and (append or options.get("scale")):
        raise GridriskError(
            f"{option('append')} and {option('scale')} need a file of your own events."
        )
    with FitRun("mortality", options) as run:
        rows, scale = _rows(rates, append, options.get("scale"), run)
        facts = {
            "scale": scale,
            "events": rows["event"].nunique(),
            "count": len(rows),
            **_statistics(rows, formula, run.bootstrap),
            "bootstrap": run.bootstrap.describe(),
        }
        if rates is None or append:
            mortality.add_published(facts)
        model = _model(formula, rows, facts, "Xia et al. 2022" if rates is None else rates, run)
        frame = rows[["event", "magnitude", "intensity", "rate"]].copy()
        for magnitude, own in frame.groupby("magnitude"):
            frame.loc[own.index, "fitted"] = model.rate(own["intensity"].to_numpy(), magnitude)
        files = {"fit.png": plot("fit_mortality", frame, model, facts)}
        return run.finish(frame, facts, {"fatality": model}, files)


def _rows(
    rates: TableInput | None, append: bool, scale: str | None, reading: Reading
) -> tuple[pd.DataFrame, Scale]:
    """Gather the rates to fit, and their scale. Rows that join Xia's are converted to CSIS."""
    if rates is None:
        return xia_table(), "CSIS"
    rows, own_scale = read_death_rates(rates, scale, reading)
    if not append:
        return rows, own_scale
    rows["intensity"] = convert(rows["intensity"].to_numpy(), own_scale, "CSIS")
    return pd.concat([xia_table(), rows], ignore_index=True), "CSIS"


def _statistics(rows: pd.DataFrame, formula: str, bootstrap: Bootstrap) -> Facts:
    """Compute the paper's tables and fits. Eq. 2 is bootstrapped only if it is the model."""
    mortality.check(rows)
    notes, ratios = bootstrap.notes, mortality.ratios(rows)
    if (count := rows["earthquake"].nunique()) < FEW_EARTHQUAKES:
        notes.warn("fit.few_earthquakes", count=count)
    if not mortality.fixes_magnitude(rows):
        notes.warn("fit.no_magnitude_effect")
    if zeros := int((rows["rate"] == 0).sum()):
        notes.assume("fit.zero_rates", count=zeros)
    log_linear, power = mortality.log_linear(rows, bootstrap), None
    try:
        wanted = formula == "intensity-power"
        power = mortality.power(rows, bootstrap if wanted else replace(bootstrap, samples=0))
    except GridriskError as error:
        if wanted:
            raise
        notes.warn(quoted(str(error)))
    by_event = [row["by_event"]["mean"] for row in ratios if row["by_event"]["count"]]
    return {
        "by_intensity": mortality.by_intensity(rows),
        "ratios": ratios,
        "ratios_overall": {
            "of_means": mortality.spread([row["of_means"] for row in ratios]),
            "by_event": mortality.spread(by_event),
        },
        "correlations": mortality.correlations(rows),
        "eq1": mortality.deaths_by_magnitude(rows),
        "eq2": power,
        "log_linear": log_linear,
    }


def _model(
    formula: str, rows: pd.DataFrame, facts: Facts, source: TableInput, run: FitRun
) -> FromIntensity:
    """Build the fatality model of the chosen formula, valid over the range of the data."""
    low, high = rows["intensity"].min() - 0.5, rows["intensity"].max() + 0.5
    if formula == "log-linear":
        fields = {**{key: facts["log_linear"][key] for key in "abc"}, "lowest": low}
        # Without a cap, the line would reach a death rate of 1 by intensity XII.
        fields["max_rate"] = max(rows["rate"].max(), xia_table()["rate"].max())
        factor = mortality.mean_over_typical(rows, *(fields[key] for key in "abc"))
        if factor > NOTABLE_BIAS:
            run.notes.warn("fit.typical_rate", factor=factor)
    elif formula == "intensity-power":
        fields = {key: facts["eq2"][key] for key in POWER_TERMS}
    else:
        fields = _classes(facts["by_intensity"])
    valid = {
        "magnitude": (rows["magnitude"].min(), rows["magnitude"].max()),
        "intensity": (low, high),
        "provenance": "derived",
    }
    model = fatality.FORMULAS[formula].model_validate(
        run.credit(source, f"the formula '{formula}'")
        | {**fields, "formula": formula, "scale": facts["scale"], "valid": valid}
    )
    assert isinstance(model, FromIntensity)
    return model


def _classes(classes: list[Facts]) -> Facts:
    """Return the keys of a model that gives each intensity class its mean rate."""
    levels, means = ([row[key] for row in classes] for key in ("intensity", "mean_with_zeros"))
    if (np.diff(levels) != 1).any() or (np.diff(means) < 0).any():
        raise GridriskError(
            f"{option('formula', 'classes')} needs a rate at every intensity in the range, and "
            "means that rise with it. Use log-linear, which smooths them."
        )
    return {"first": levels[0], "rates": means}
