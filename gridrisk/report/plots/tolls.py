"""Estimates against reported tolls."""

import numpy as np
from matplotlib.figure import Figure

from gridrisk.fit.scores import scores
from gridrisk.report.fonts import lettering

_HELD, _MISSED, _BAND = "#1565c0", "#d95f02", "#455a64"
_ROWS = {"deaths_100_or_more": "100 or more", "any_deaths": "Any deaths", "no_deaths": "No deaths"}


def estimate_against_toll(
    title: str, reported: np.ndarray, expected: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Figure:
    """Plot estimates against tolls. The axes are logarithmic in deaths + 0.5, so 0 has a place."""
    decades = int(np.log10(max(reported.max(initial=0), expected.max(initial=0), 100))) + 1
    ends, ticks = np.array([-0.5, decades + 0.1]), np.append(0, 10 ** np.arange(decades + 1))
    held = (low <= reported) & (reported <= high)
    with lettering():
        figure = Figure(figsize=(7.2, 7.6), layout="constrained")
        axes = figure.subplots()
        for factor, name in ((10, "tenfold"), (3, "threefold")):
            band = ends - np.log10(factor), ends + np.log10(factor)
            shade = 0.08 if factor == 10 else 0.16
            axes.fill_between(ends, *band, color=_BAND, alpha=shade, lw=0, label=f"Within {name}")
        axes.plot(ends, ends, color=_BAND, lw=0.8)
        for members, colour, marker, name in (
            (held, _HELD, "o", "Toll inside the 70 % range"),
            (~held, _MISSED, "^", "Toll outside it"),
        ):
            x, y = np.log10(reported[members] + 0.5), np.log10(expected[members] + 0.5)
            axes.scatter(x, y, 18, colour, marker=marker, alpha=0.55, lw=0, label=name)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(np.log10(ticks + 0.5), [f"{tick:,}" for tick in ticks])
        axes.set(xlim=ends, ylim=ends, aspect=1, xlabel="Reported deaths", ylabel="Expected deaths")
        found = scores(reported, expected, low, high)
        shares = (
            f"{name} {100 * found[key]['within_tenfold']:.0f} % of {found[key]['events']:,}"
            for key, name in _ROWS.items()
            if found[key]["events"]
        )
        figure.suptitle(title, wrap=True)
        axes.set_title(f"Within tenfold: {'; '.join(shares).lower() or 'no events'}", fontsize=9)
        figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=8.5)
    return figure
