"""The figure of how often a toll is exceeded."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from gridrisk.report.fonts import lettering
from gridrisk.report.plots.fit_panels import DATA, FIT

# The scatter's tail goes on for ever; it is drawn for this many decades below the highest rate.
LEAST_DECADES, MOST_DECADES = 4, 7


@lettering()
def draw_exceedance(
    facts: dict[str, Any], tolls: np.ndarray, rate_per_year: np.ndarray, path: Path
) -> None:
    """Draw the exceedance curves. The central one comes from each toll, so its steps are exact."""
    curve, yearly = facts["exceedance"], facts["deaths_per_year"]
    deaths, central, scattered = (np.array(curve[k]) for k in ("deaths", "central", "with_scatter"))
    top = math.floor(math.log10(max(central[0], scattered[0], 1e-9))) + 1
    rarest = math.floor(math.log10(central[central > 0].min(initial=10.0**top)))
    bottom = min(max(rarest - 1, top - MOST_DECADES), top - LEAST_DECADES)
    drawn = deaths[np.maximum(central, scattered) >= 10.0**bottom]
    right = math.floor(math.log10(drawn.max(initial=1))) + 1

    figure = Figure(figsize=(9.5, 5.6), layout="constrained")
    axes = figure.subplots()
    order = np.argsort(-tolls, kind="stable")
    steps = np.append(tolls[order], 0).repeat(2)[:-1], np.cumsum(rate_per_year[order]).repeat(2)
    for x, rates, name, mean, style in (
        (steps[0], np.append(0, steps[1]), "Central tolls", "expected", {"color": DATA}),
        (deaths, scattered, "With the model's scatter", "with_scatter", {"color": FIT, "ls": "--"}),
    ):
        label = f"{name}: {float(f'{yearly[mean]:.2g}'):,.10g} deaths a year"
        # A toll or a rate of zero is drawn as running off the axes.
        axes.loglog(
            np.maximum(x, 0.1), np.maximum(rates, 10.0 ** (bottom - 1)), label=label, **style
        )
    powers = range(bottom, top + 1)
    axes.set_xticks(10.0 ** np.arange(right + 1), [_plain(n) for n in range(right + 1)])
    axes.set_yticks([10.0**n for n in powers], [_plain(n) for n in powers])
    axes.set(xlim=(1, 10.0**right), ylim=(10.0**bottom, 10.0**top))
    axes.set(xlabel="Deaths in one earthquake, from shaking alone")
    axes.set(ylabel="Earthquakes a year that kill more")
    years = axes.secondary_yaxis("right", ylabel="Return period (years)")
    years.set_yticks([10.0**n for n in powers], [_plain(-n) for n in powers])
    for axis in (axes.xaxis, axes.yaxis, years.yaxis):
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right")
    figure.suptitle("How often a toll is exceeded")
    source = f"{facts['events']['count']:,} earthquakes of {facts['inputs']['events']['file']}"
    lines = [f"{source}; fatality model {facts['models']['fatality']['name']}", facts["label"]]
    axes.set_title("\n".join(textwrap.fill(line, 100) for line in lines if line), fontsize=9)
    figure.savefig(path, dpi=120, format="png")


def _plain(power: int) -> str:
    return f"{10.0**power:,.{max(-power, 0)}f}"
