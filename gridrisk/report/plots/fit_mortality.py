"""Death rates by intensity with the fitted function and the class means, and the residuals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gridrisk.loss.fatality import FromIntensity
from gridrisk.report.plots.fit_panels import FIT, dots, panels


def figure(frame: pd.DataFrame, model: FromIntensity, facts: dict[str, Any]) -> Figure:
    deadly, magnitude = frame[frame["rate"] > 0], float(frame["magnitude"].median())
    figure, axes = panels(
        f"Death rates of {facts['events']} events; {len(frame) - len(deadly)} zeros are not shown"
    )
    above, below, style = axes["fit"], axes["residual"], dots(len(deadly))
    style["alpha"] = 0.45  # whole intensities pile up
    above.scatter(deadly["intensity"], deadly["rate"], label="events", **style)
    levels = np.linspace(frame["intensity"].min() - 0.4, frame["intensity"].max() + 0.4, 600)
    at = f" at M {magnitude:.1f}" * model.uses_magnitude
    above.plot(levels, model.rate(levels, magnitude), color=FIT, label=f"{model.formula}{at}")
    for name, marker, records in (
        ("mean", "k_", facts["by_intensity"]),
        ("published mean", "kx", [row.get("published") or {} for row in facts["by_intensity"]]),
    ):
        means = np.array([record.get("mean") for record in records], float)
        if not np.isnan(means).all():
            classes = [row["intensity"] for row in facts["by_intensity"]]
            above.plot(classes, means, marker, markersize=11, label=name)
    above.set(yscale="log", ylim=(deadly["rate"].min() / 3, 1), ylabel="Deaths per person")
    above.legend(loc="upper left")
    seen = deadly[deadly["fitted"] > 0]
    below.scatter(seen["intensity"], np.log10(seen["rate"] / seen["fitted"]), **style)
    if lost := len(deadly) - len(seen):
        below.set_title(f"The fit gives zero for {lost} more", fontsize=9, loc="left")
    below.set(xlabel=f"Intensity ({facts['scale']})", ylabel="log (rate / fit)")
    return figure
