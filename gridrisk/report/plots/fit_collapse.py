"""Surveyed collapse rates with the fitted curves, and the residuals."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gridrisk.fit.collapse import CollapseFit
from gridrisk.report.plots.fit_panels import FIT, OTHER, dots, panels

SYMBOLS = {"i0": "I0", "i100": "I100", "n": "n", "im": "Im", "iu": "Iu"}


def figure(frame: pd.DataFrame, fit: CollapseFit, other: CollapseFit | None, scale: str) -> Figure:
    figure, axes = panels(f"Collapse curve; rms residual {fit.rms_pct:.1f} percentage points")
    above, below, style = axes["fit"], axes["residual"], dots(len(frame))
    levels = np.linspace(frame["intensity"].min() - 1, frame["intensity"].max() + 1, 300)
    above.scatter(frame["intensity"], frame["collapse_pct"], label="surveyed", zorder=3, **style)
    above.plot(levels, fit(levels), color=FIT, label=f"fit: {_values(fit)}")
    if other:
        above.plot(levels, other(levels), "--", color=OTHER, label=f"other form: {_values(other)}")
    above.set(ylabel="Collapse (%)")
    above.legend(loc="upper left")
    below.scatter(frame["intensity"], frame["residual"], **style)
    below.set(xlabel=f"Intensity ({scale})", ylabel="Surveyed − fit")
    return figure


def _values(fit: CollapseFit) -> str:
    return ", ".join(f"{SYMBOLS[name]} = {value:.2f}" for name, value in fit.values.items())
