"""Print the finite-element checks, and draw amplification against the thickness of fill.

    python -m scripts.check_sections

Run it from the top of the repository. It needs pystrata, and writes docs/images/fill-thickness.png.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from gridrisk.hazard.site.fill import fill_factor
from gridrisk.hazard.site.section_response import section_response
from gridrisk.hazard.spectra.random_vibration import FREQUENCY_HZ
from tests.hazard.site import section_cases as cases

IMAGE = Path(__file__).parents[1] / "docs" / "images" / "fill-thickness.png"
THICKNESS_M = np.array([1, 2, 3, 4, 6, 8, 10, 12.5, 15, 17.5, 20, 25])


def print_checks() -> None:
    frequency_hz, x_m = np.geomspace(0.2, 10, 60), np.linspace(-60, 60, 41)
    print(f"Flat layers: largest error {np.abs(cases.flat_errors(frequency_hz)).max():.1%}")
    for name, filled in (("Canyon", False), ("Valley", True)):
        found = cases.semicircle_amplitudes(x_m, frequency_hz, filled)
        error = found / cases.semicircle(x_m, frequency_hz, filled) - 1
        print(f"{name}: largest error {np.abs(error).max():.1%}")


def draw_fill() -> None:
    band = (FREQUENCY_HZ >= 0.2) & (FREQUENCY_HZ <= 10)
    rows = []
    for thickness in THICKNESS_M:
        response = section_response(cases.filled_valley(thickness))
        middle = len(response.x_m) // 2
        rows.append(
            (
                response.fourier[middle, band].max(),
                response.amplification[middle].max(),
                response.pga_amplification[middle],
            )
        )
        print(f"H {thickness:4g} m: Ya {fill_factor(thickness):.2f}", *np.round(rows[-1], 2))
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 25], fill_factor([0, 25]), "k--", label="Ya = 1.60 + 0.29 H, as in the paper")
    names = (
        "Highest Fourier ratio, 0.1 to 5 s",
        "Highest response-spectrum ratio",
        "Peak acceleration",
    )
    for values, name, marker in zip(np.transpose(rows), names, "^so", strict=True):
        axes.plot(THICKNESS_M, values, marker=marker, label=name)
    axes.set(xlabel="Thickness of fill, H (m)", ylabel="Surface over outcropping sandstone")
    axes.set(xlim=(0, 26), ylim=(0, None), title="The middle of a synthetic filled valley")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    IMAGE.parent.mkdir(exist_ok=True)
    figure.savefig(IMAGE, dpi=100)


if __name__ == "__main__":
    print_checks()
    draw_fill()
