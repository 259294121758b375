"""The fitted fatality function beside the 1995 paper's, and the zones' tolls against the fit."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gridrisk.report.plots.fit_panels import FIT, OTHER, dots, panels


def figure(frame: pd.DataFrame, facts: dict[str, Any]) -> Figure:
    title = f"Fatality function, by least squares on {facts['residual']}"
    figure, axes = panels("\n".join(filter(None, (title, facts["label"]))), beside=True)
    side, above, below, style = axes["side"], axes["fit"], axes["residual"], dots(len(frame))
    collapse = np.linspace(0, 100, 200)
    for terms, name, line, colour in (
        (facts, "fit", "-", FIT),
        (facts["published"], "Shiono 1995, Tangshan", "--", OTHER),
    ):
        label = f"{name}: n = {terms['n']:.2f}, F100 = {terms['f100']:.1f} %"
        rates = terms["f100"] * (collapse / 100) ** terms["n"]
        side.plot(collapse, rates, line, color=colour, label=label)
    if anchor := facts["anchor"]:
        side.plot(anchor["collapse_pct"], anchor["fatality_pct"], "ks", label="anchor")
    side.set(xlabel="Collapse (%)", ylabel="Deaths (% of people)")
    side.legend(loc="upper left")

    tolls = frame[["deaths", "fitted"]].to_numpy()
    ends = [tolls.min() / 8 - 0.2, tolls.max() * 8]
    above.plot(ends, ends, color=FIT, linewidth=1, label="equal")
    above.scatter(frame["fitted"], frame["deaths"], label="zones", zorder=3, **style)
    above.set_xscale("symlog", linthresh=1)
    above.set_yscale("symlog", linthresh=1)
    above.set(xlim=ends, ylim=ends, ylabel="Reported deaths")
    above.legend(loc="upper left")
    below.scatter(frame["fitted"], frame["deaths"] - frame["fitted"], **style)
    below.set(xlabel="Fitted deaths", ylabel="Reported − fit")
    return figure
