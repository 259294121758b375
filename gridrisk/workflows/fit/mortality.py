"""Death rates by intensity, from Xia et al.'s 60 events or from a user's."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.fit import mortality
from gridrisk.fit.mortality import Facts
from gridrisk.fit.solve import Bootstrap, Progress
from gridrisk.hazard.intensity.scales import Scale, convert
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.surveys.fit_tables import Rows, read_death_rates, xia_table
from gridrisk.loss import fatality
from gridrisk.loss.fatality import FromIntensity
from gridrisk.workflows.fit import fitting

FORMULAS = ("log-linear", "intensity-power", "classes")
POWER_TERMS = ("offset", "factor", "intensity_power", "magnitude_power")
FEW_EARTHQUAKES = 5
# Observed over fitted rates, on average, past which the difference is worth a warning.
NOTABLE_BIAS = 1.2


def fit_mortality(
    rates: Rows | None = None,
    *,
    append: bool = False,
    formula: str = "log-linear",
    scale: str | None = None,
    samples: int = fitting.SAMPLES,
    seed: int | None = None,
    progress: Progress | None = None,
    encoding: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Repeat Xia et al. 2022 on their Table 1, on `rates`, or with `append` on both.

    The result has a row for each intensity of each event, with its `rate` and the `fitted` one.
    `gridrisk.summary(result)` gives the statistics and coefficients; see `gridrisk fit mortality`.
    """
    folder = fitting.reserve(out, "mortality", overwrite)
    formula = fitting.chosen("formula", formula, FORMULAS)
    if rates is None and (append or scale):
        raise GridriskError("--append and --scale need a file of your own events.")
    with Reading(encoding) as reading:
        notes = reading.notes
        bootstrap = fitting.bootstrap(samples, seed, notes, progress)
        rows, own_scale = _rows(rates, append, scale, reading)
        facts = {
            "scale": own_scale,
            "events": rows["event"].nunique(),
            "count": len(rows),
            **_statistics(rows, formula, bootstrap),
            "bootstrap": bootstrap.describe(),
        }
        if rates is None or append:
            _add_published(facts)
        model = _model(formula, rows, facts, "Xia et al. 2022" if rates is None else rates, notes)
        frame = rows[["event", "magnitude", "intensity", "rate"]].copy()
        for magnitude, own in frame.groupby("magnitude"):
            frame.loc[own.index, "fitted"] = model.rate(own["intensity"].to_numpy(), magnitude)

        def draw() -> Any:
            from gridrisk.report.plots.fit_mortality import figure

            return figure(frame, model, facts)

        result = fitting.finish(
            "mortality", frame, facts, {"fatality": model}, draw, reading, folder
        )
    return result


def _rows(
    rates: Rows | None, append: bool, scale: str | None, reading: Reading
) -> tuple[pd.DataFrame, Scale]:
    if rates is None:
        return xia_table(), "CSIS"
    rows, own_scale = read_death_rates(rates, scale, reading)
    if not append:
        return rows, own_scale
    rows["intensity"] = convert(rows["intensity"].to_numpy(), own_scale, "CSIS")
    return pd.concat([xia_table(), rows], ignore_index=True), "CSIS"


def _statistics(rows: pd.DataFrame, formula: str, bootstrap: Bootstrap) -> Facts:
    mortality.check(rows)
    notes, ratios = bootstrap.notes, mortality.ratios(rows)
    if (count := rows["earthquake"].nunique()) < FEW_EARTHQUAKES:
        notes.warn(
            f"{count} earthquake(s) are too few to show how rates differ from one to the next."
        )
    if not mortality.fixes_magnitude(rows):
        notes.warn("The data cannot fix the effect of magnitude, which is left out of the fits.")
    if zeros := int((rows["rate"] == 0).sum()):
        notes.assume(
            f"{zeros} rates of zero count in eq. 2 and in mean_with_zeros, and nowhere else."
        )
    log_linear, power = mortality.log_linear(rows, bootstrap), None
    try:
        wanted = formula == "intensity-power"
        power = mortality.power(rows, bootstrap if wanted else replace(bootstrap, samples=0))
    except GridriskError as error:
        if wanted:
            raise
        notes.warn(str(error))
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


def _add_published(facts: Facts) -> None:
    """Put the paper's figures under `published`, in the record of each that is recomputed."""
    paper = data.load("xia_2022")
    for name, keys in (
        ("by_intensity", ["intensity"]),
        ("ratios", ["intensity"]),
        ("correlations", ["of", "with"]),
    ):
        printed = {tuple(row.pop(key) for key in keys): row for row in paper[name]}
        for row in facts[name]:
            row["published"] = printed.get(tuple(row[key] for key in keys))
    for name in ("ratios_overall", "eq1", "eq2"):
        if facts[name]:
            facts[name]["published"] = paper[name]
    if not facts["eq2"]:
        return
    intensity, magnitude, rate = xia_table()[["intensity", "magnitude", "rate"]].to_numpy().T
    corrected = data.load("models/fatality/xia-2022")
    for name, terms in (("as_printed", paper["eq2"]), ("corrected", corrected)):
        offset, factor, of_intensity, of_magnitude = (terms[key] for key in POWER_TERMS)
        fitted = offset + factor * intensity**of_intensity * magnitude**of_magnitude
        facts["eq2"][name] = {key: terms[key] for key in POWER_TERMS}
        facts["eq2"][name] |= mortality.agreement(rate, fitted)


def _model(
    formula: str, rows: pd.DataFrame, facts: Facts, source: Rows, notes: Notes
) -> FromIntensity:
    low, high = rows["intensity"].min() - 0.5, rows["intensity"].max() + 0.5
    if formula == "log-linear":
        fields = {**{key: facts["log_linear"][key] for key in "abc"}, "lowest": low}
        # Carried on, the line would kill everyone at XII.
        fields["max_rate"] = max(rows["rate"].max(), xia_table()["rate"].max())
        typical = 10 ** (fields["a"] + rows[["intensity", "magnitude"]] @ [fields[k] for k in "bc"])
        if (factor := (rows["rate"] / typical).mean()) > NOTABLE_BIAS:
            notes.warn(
                "The log-linear model gives the typical rate, not the mean: the observed rates "
                f"average {factor:.1f} times it, so it understates expected deaths. For the mean, "
                "use --formula classes or intensity-power."
            )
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
        fitting.credit(source, f"the formula '{formula}'", notes.warnings)
        | {**fields, "formula": formula, "scale": facts["scale"], "valid": valid}
    )
    assert isinstance(model, FromIntensity)
    return model


def _classes(classes: list[Facts]) -> Facts:
    levels, means = ([row[key] for row in classes] for key in ("intensity", "mean_with_zeros"))
    if (np.diff(levels) != 1).any() or (np.diff(means) < 0).any():
        raise GridriskError(
            "--formula classes needs a rate at every intensity in the range, and means that rise "
            "with it. Use log-linear, which smooths them."
        )
    return {"first": levels[0], "rates": means}
