"""The figure of a cross-section: its layers, and its amplification along the surface."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from gridrisk.hazard.site.section import Section
from gridrisk.hazard.site.section_response import SectionResponse
from gridrisk.hazard.spectra.strong_motion import PERIODS_S
from gridrisk.report.fonts import lettering


@lettering()
def draw_section(response: SectionResponse, path: Path) -> None:
    figure = Figure(figsize=(10, 8.5), layout="constrained")
    spectra, peaks, ground = figure.subplots(3, sharex=True, height_ratios=(3, 2, 2.4))
    figure.suptitle(response.section.name)

    reach = max(1.5, response.irregularity.max(), 1 / response.irregularity.min())
    cells = spectra.pcolormesh(
        response.x_m,
        PERIODS_S,
        response.irregularity.T,
        norm=LogNorm(1 / reach, reach),
        cmap="RdBu_r",
        shading="gouraud",
    )
    spectra.set(yscale="log", ylabel="Period (s)", ylim=PERIODS_S[[0, -1]])
    spectra.set_yticks([0.1, 0.2, 0.5, 1, 2, 5], ["0.1", "0.2", "0.5", "1", "2", "5"])
    spectra.yaxis.set_minor_locator(NullLocator())
    bar = figure.colorbar(cells, cax=spectra.inset_axes((1.03, 0, 0.03, 1)))
    ticks = [tick for tick in (0.2, 0.33, 0.5, 0.7, 1, 1.4, 2, 3, 5) if 1 / reach <= tick <= reach]
    bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    bar.ax.yaxis.set_minor_locator(NullLocator())
    bar.set_label("C(T): response over that of\nthe same layers laid flat")

    as_flat = response.pga_amplification / response.pga_irregularity
    peaks.plot(response.x_m, response.pga_amplification, color="#b2182b", label="This section")
    peaks.plot(response.x_m, as_flat, "--", color="0.3", label="Each point's layers\nlaid flat")
    peaks.axvspan(*response.section.site_m, color="0.93", zorder=0, label="Averaged for a mesh")
    peaks.set(ylabel="Peak acceleration over\nthe half-space's")
    peaks.set_ylim(0, 1.1 * max(as_flat.max(), response.pga_amplification.max()))
    peaks.grid(alpha=0.3)
    peaks.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    _draw_layers(ground, response.section)
    figure.savefig(path, dpi=110, format="png")


def _draw_layers(axes: Axes, section: Section) -> None:
    x = section.corners_m()
    tops = section.tops_m(x)
    relief = max(float(np.ptp(tops)), 5.0)
    edges = [*tops, np.full(len(x), tops.min() - 0.25 * relief)]
    colours = [*colormaps["YlOrBr"](np.linspace(0.2, 0.65, len(tops) - 1)), "0.72"]
    bands = [
        axes.fill_between(x, edges[layer], edges[layer + 1], color=colour, ec="0.2", lw=0.6)
        for layer, colour in enumerate(colours)
    ]
    labels = [
        f"{name[:24]}, {vs:.0f} m/s"
        for name, vs in zip(section.layer_names, section.vs_m_s, strict=True)
    ]
    axes.legend(bands, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set(xlabel="x (m)", ylabel="Elevation (m)", xlim=section.extent_m)
    axes.set_ylim(edges[-1][0], tops.max() + 0.1 * relief)
