"""A survey with its fitted isoseismals, the attenuation curve, and the residuals."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from gridrisk.fit.isoseismals.survey import Contours, IntensityPoints
from gridrisk.grid.zonal.polygons import polygon_parts
from gridrisk.hazard.intensity.isoseismals import STEP_KM, Isoseismals
from gridrisk.report.plots.fit_panels import FIT, dots, panels


def figure(
    frame: pd.DataFrame,
    data: Contours | IntensityPoints,
    pattern: Isoseismals,
    facts: dict[str, Any],
) -> Figure:
    mapped, scale = "east_km" in frame, facts["scale"]
    figure, axes = panels(_title(facts), beside=mapped)
    if mapped:
        _map(axes["side"], data, pattern, facts)
    fit, below, style = axes["fit"], axes["residual"], dots(len(frame))
    radii, measure = frame["radius_km"], "Equal-area radius"
    if len(pattern.curves) == 2:  # each axis's curve is by true distance
        radii = np.hypot(*(frame[["east_km", "north_km"]].to_numpy() - pattern.offset_km).T)
        measure = "Distance from the centre"
    radii = np.maximum(radii, 0.5)
    fit.scatter(radii, frame["intensity"], label="surveyed", **style)
    if isinstance(data, Contours) and mapped:
        fit.plot(data.radius_km, data.intensity, "ko", label="equal-area radius")
    span = np.geomspace(min(radii.min() / 1.5, 2), radii.max() * 1.2, 200)
    names = ["fit"] if len(pattern.curves) == 1 else ["fit, long axis", "fit, short axis"]
    for curve, name, line in zip(pattern.curves, names, ("-", "--"), strict=False):
        values = np.interp(span, np.arange(len(curve)) * STEP_KM, curve)
        fit.plot(span, values, line, color=FIT, label=name)
    fit.set(xscale="log", ylabel=f"Intensity ({scale})")
    fit.legend(loc="lower left")
    below.scatter(radii, frame["residual"], **style)
    below.set(xlabel=f"{measure} (km)", ylabel="Surveyed − fit")
    below.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    return figure


def _title(facts: dict[str, Any]) -> str:
    ellipse = facts["ellipse"]
    shape = {"circle": "Circles", "two-axis": "A law for each axis"}.get(
        facts["shape"], "An ellipse for each intensity"
    )
    if facts["shape"] == "ellipse":
        shape = (
            f"Ellipses of p = {ellipse['p']:.3f}, q = {ellipse['q']:.3f}, "
            f"azimuth {ellipse['azimuth_deg']:.0f}°"
        )
    return f"{shape}; rms residual {facts['rms']:.2f} degrees of intensity"


def _map(
    axes: Axes, data: Contours | IntensityPoints, pattern: Isoseismals, facts: dict[str, Any]
) -> None:
    colours = ScalarMappable(
        Normalize(data.intensity.min() - 0.5, data.intensity.max() + 0.5), colormaps["YlOrRd"]
    )
    if isinstance(data, IntensityPoints):
        order = np.argsort(data.intensity)
        style = dots(len(order))
        style.update(color=colours.to_rgba(data.intensity[order]), alpha=1)
        axes.scatter(data.east_km[order], data.north_km[order], **style)
    else:
        assert data.regions is not None
        shades = colours.to_rgba(data.intensity)
        for part, level in list(zip(*polygon_parts(data.regions), strict=True))[::-1]:
            axes.fill(*shapely.get_coordinates(part.exterior).T, color=shades[level], alpha=0.8)
            for hole in part.interiors:
                axes.fill(*shapely.get_coordinates(hole).T, color="white", alpha=0.6)
    if isinstance(data, IntensityPoints):  # the weakest ellipses may lie far beyond the points
        reach = 1.1 * max(np.abs(data.east_km).max(), np.abs(data.north_km).max())
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    for index, ring in enumerate(facts["isoseismals"]):
        east, north = np.add(pattern.outline_km(ring["intensity"]), np.c_[list(pattern.offset_km)])
        axes.fill(east, north, fill=False, lw=0.9, label="fit" * (not index))
        axes.annotate(f"{ring['intensity']:g}", (east[0], north[0]), fontsize=9)
    axes.plot(0, 0, "k*", markersize=9, label="epicentre")
    axes.set(aspect="equal", xlabel="km east of the epicentre", ylabel="km north")
    axes.legend(loc="upper left")
    axes.figure.colorbar(colours, ax=axes, label=f"Surveyed ({facts['scale']})", shrink=0.7)
