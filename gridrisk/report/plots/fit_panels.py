"""What the fits' figures share: data against fit above, and residuals below."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

DATA, FIT, OTHER = "#2b6a99", "#c8452d", "#777777"


def panels(title: str, beside: bool = False) -> tuple[Figure, dict[str, Axes]]:
    """Make the axes "fit" and "residual", which share x, and with `beside` a square one, "side"."""
    figure = Figure(figsize=(11.5 if beside else 7, 5.8), layout="constrained")
    rows = [["side"] * beside + [name] for name in ("fit", "residual")]
    axes = figure.subplot_mosaic(rows, height_ratios=(2.6, 1))  # type: ignore[arg-type]
    axes["residual"].sharex(axes["fit"])
    axes["fit"].tick_params(labelbottom=False)
    axes["residual"].axhline(0, color=FIT, linewidth=1)
    for each in axes.values():
        each.grid(alpha=0.25)
    figure.suptitle(title, parse_math=False)
    return figure, axes


def dots(count: int) -> dict[str, Any]:
    """Return the style of markers that grow fainter as they crowd."""
    crowded = count > 200
    return {"s": 7 if crowded else 26, "alpha": 0.4 if crowded else 0.8, "color": DATA, "lw": 0}
