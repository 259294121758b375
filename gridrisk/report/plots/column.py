"""One borehole as an engineer reads it: soil, N, Vs and FL by depth, and the transfer function."""

import textwrap
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullFormatter

from gridrisk.hazard.site.soil import LIQUEFIABLE_DEPTH_M
from gridrisk.report.fonts import lettering

Rows = list[dict[str, Any]]

_FILLS = {
    "clay": ("#a9c8e0", "--"),
    "silt": ("#c4dfd3", "-"),
    "sand": ("#f5e08c", ".."),
    "gravel": ("#e3b47c", "o"),
    "rock": ("#bdb4c9", "x"),
    "unknown": ("#eeeeee", ""),
}
_INK, _WATER, _DANGER, _ASSUMED = "#222222", "#1565c0", "#c62828", "#8a8a8a"
_DEEPEST_SHOWN_M = 50.0
_MOST_N, _MOST_FL = 50, 2.0


def draw_column(summary: dict[str, Any], path: Path) -> None:
    """Draw the figure of a soil column from the summary of `site`."""
    column = summary["column"]
    end_m = summary["logged_m"] or column[-1]["top_m"] + 2
    floor_m = min(max(end_m, LIQUEFIABLE_DEPTH_M) + 1, _DEEPEST_SHOWN_M)
    shown = [
        {**row, "bottom_m": min(row["bottom_m"] or floor_m, floor_m)}
        for row in column
        if row["top_m"] < floor_m
    ]
    logged = [row for row in shown if row["logged"]]
    with lettering():
        figure = Figure(figsize=(13, 8), layout="constrained")
        grid = figure.add_gridspec(2, 5, width_ratios=[2.3, 1.3, 1.3, 1.7, 3.2])
        soil = figure.add_subplot(grid[:, 0])
        blows, velocity, safety = (figure.add_subplot(grid[:, i], sharey=soil) for i in (1, 2, 3))
        soil.set(ylim=(floor_m, 0), ylabel="Depth (m)")
        soil.yaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10], integer=True))
        _soil(soil, logged, floor_m)
        _blows(blows, logged)
        _velocity(velocity, shown)
        _safety(safety, summary["layers"], floor_m)
        for axes in (blows, velocity, safety):
            axes.tick_params(labelleft=False)
            axes.xaxis.tick_top()
            axes.grid(color="#e4e4e4")
            axes.axhline(summary["water_table_m"], color=_WATER, linewidth=1, linestyle="--")
        _transfer(figure.add_subplot(grid[0, 4]), summary["transfer"])
        _remarks(figure.add_subplot(grid[1, 4]), summary, end_m > floor_m)
        figure.suptitle(
            f"{_cut(summary['profile'], 50)}:  {summary['verdict']} at {summary['pga_gal']:g} gal, "
            f"{summary['method']}{', inland motion' * summary['inland']}",
            fontsize=14,
        )
        figure.savefig(path, dpi=130)


def _cut(text: str, most: int) -> str:
    # A file name in another system's encoding holds code points that no font can take.
    text = " ".join(text.encode(errors="replace").decode().split())
    return text if len(text) <= most else text[: most - 1] + "…"


def _soil(axes: Axes, rows: Rows, floor_m: float) -> None:
    axes.set(xlim=(0, 1), xticks=[], title="Soil")
    line_m, free_m = floor_m / 55, 0.0
    for (name, kind), group in groupby(rows, lambda row: (row["soil"], row["kind"])):
        layers = list(group)
        top, bottom = layers[0]["top_m"], layers[-1]["bottom_m"]
        colour, hatch = _FILLS[kind]
        axes.axhspan(top, bottom, xmax=0.2, fc=colour, ec="#666666", hatch=hatch, linewidth=0.6)
        axes.axhline(bottom, color="#cccccc", linewidth=0.5, xmin=0.2, xmax=0.23)
        # The name of a thin bed moves down out of the way, or is left out if that is too far.
        middle = (top + bottom) / 2
        place = max(middle, free_m + line_m / 2)
        if place < min(middle + 3 * line_m, floor_m):
            axes.plot([0.2, 0.25], [middle, place], color="#666666", linewidth=0.5)
            label = _cut(name or "not given", 30 if name.isascii() else 17)
            axes.text(0.26, place, label, va="center", fontsize=8.5, clip_on=True)
            free_m = place + line_m / 2
    if (end_m := rows[-1]["bottom_m"]) < floor_m - 2 * line_m:
        place = (max(end_m, free_m) + floor_m) / 2
        axes.text(0.5, place, "not logged", ha="center", va="center", color=_ASSUMED)


def _steps(rows: Rows, key: str) -> tuple[np.ndarray, np.ndarray]:
    values = np.array([row[key] for row in rows], float)
    return np.repeat(values, 2), np.ravel([(row["top_m"], row["bottom_m"]) for row in rows])


def _blows(axes: Axes, rows: Rows) -> None:
    axes.set(xlim=(0, _MOST_N * 1.08), xticks=range(0, _MOST_N + 1, 10), title="N value")
    values, depths = _steps(rows, "n_value")
    axes.fill_betweenx(depths, np.minimum(values, _MOST_N), color="#dddddd")
    axes.plot(np.minimum(values, _MOST_N), depths, color=_INK, linewidth=1.2)
    beyond = depths.reshape(-1, 2).mean(axis=1)[values[::2] > _MOST_N]
    axes.plot(np.full(len(beyond), _MOST_N * 1.03), beyond, ">", color=_INK, markersize=4)


def _velocity(axes: Axes, rows: Rows) -> None:
    values, depths = _steps(rows, "vs_m_s")
    axes.set(xlim=(0, 1.1 * values.max()), title="Vs (m/s)")
    known = 2 * sum(row["logged"] for row in rows)
    axes.plot(values[:known], depths[:known], color=_INK, linewidth=1.2)
    if known < len(values):
        axes.plot(values[known - 1 :], depths[known - 1 :], ":", color=_ASSUMED, label="assumed")
        axes.legend(loc="best", fontsize=8, frameon=False)


def _safety(axes: Axes, slices: Rows, floor_m: float) -> None:
    axes.set(xlim=(0, _MOST_FL * 1.05), xticks=[0, 0.5, 1, 1.5, 2], title="FL")
    axes.plot([1, 1], [0, LIQUEFIABLE_DEPTH_M], color=_DANGER, linewidth=0.8)
    values, depths = _steps(slices, "fl")
    axes.fill_betweenx(depths, np.minimum(values, 1), 1, color=_DANGER, alpha=0.25, linewidth=0)
    fl, middles = values[::2], np.array([row["depth_m"] for row in slices])
    axes.plot(np.minimum(fl, _MOST_FL), middles, color=_INK, linewidth=0.8)
    for chosen, style, colour in (
        (fl < 1, "o", _DANGER),
        ((fl >= 1) & (fl <= _MOST_FL), "o", _INK),
        (fl > _MOST_FL, ">", _INK),
    ):
        axes.plot(np.minimum(fl[chosen], _MOST_FL), middles[chosen], style, color=colour, ms=3.5)
    for state, group in groupby(slices, lambda row: row["state"]):
        rows = list(group)
        top, bottom = rows[0]["top_m"], rows[-1]["bottom_m"]
        if state != "assessed":
            hatch = "//" if state.startswith("unknown") else ""
            axes.axhspan(top, bottom, fc="#f3f3f3", ec="#d5d5d5", hatch=hatch, linewidth=0.5)
            if bottom - top > floor_m / 50:
                axes.text(0.05, (top + bottom) / 2, state, va="center", fontsize=7.5, c="#555555")


def _transfer(axes: Axes, transfer: dict[str, Any]) -> None:
    frequency, amplification = transfer["frequency_hz"], transfer["amplification"]
    axes.semilogx(frequency, amplification, color=_INK, linewidth=1.3)
    axes.axhline(1, color=_ASSUMED, linewidth=0.8)
    axes.set(xlim=(frequency[0], frequency[-1]), ylim=(0, 1.15 * max(amplification)))
    axes.set(xlabel="Frequency (Hz)", ylabel="Surface / outcropping half-space")
    axes.set(title="Linear amplification", xticks=[0.1, 0.2, 0.5, 1, 2, 5, 10, 20])
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="#e4e4e4")
    if peak := transfer["first_peak"]:
        label = f"first peak: {peak['amplification']:.1f} at {peak['frequency_hz']:.2f} Hz"
        axes.plot(peak["frequency_hz"], peak["amplification"], "o", color=_WATER, label=label)
        axes.legend(loc="lower left", fontsize=9, frameon=False)


def _remarks(axes: Axes, summary: dict[str, Any], cut_off: bool) -> None:
    base, prefix = summary["column"][-1], f"Profile {summary['profile']}: "
    lines = [
        f"Water table (dashed blue): {summary['water_table_m']:g} m.",
        f"Half-space: {base['vs_m_s']:.0f} m/s from {base['top_m']:.1f} m"
        f"{' (assumed)' * (not base['logged'])}.",
        *[f"The column is drawn to {_DEEPEST_SHOWN_M:g} m only."] * cut_off,
        *(f"Warning: {text.removeprefix(prefix)}" for text in summary["warnings"]),
        *(f"Assumed: {text}" for text in summary["assumptions"]),
    ]
    wrapped = [
        part
        for line in lines
        for part in textwrap.wrap(_cut(line, 400), 62, subsequent_indent="   ")
    ]
    if len(wrapped) > 20:
        wrapped[19:] = ["More in summary.json."]
    axes.axis("off")
    axes.text(0, 0.98, "\n".join(wrapped), va="top", fontsize=8, linespacing=1.4, in_layout=False)
