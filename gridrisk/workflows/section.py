"""The amplification along one cross-section of fill or slope."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridrisk.core.stamp import stamp
from gridrisk.hazard.site.section_response import (
    REFERENCE_KM,
    REFERENCE_MAGNITUDE,
    SectionResponse,
    section_response,
)
from gridrisk.hazard.spectra.strong_motion import PERIODS_S
from gridrisk.io.config.sections import read_section
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.results.folders import ResultFolder, Writer
from gridrisk.results.result import Result, finish

RATIOS = {
    "irregularity": "C(T): response spectrum over that of the same layers laid flat",
    "amplification": "Response spectrum over that of the outcropping half-space",
    "pga_irregularity": "Peak acceleration over that of the same layers laid flat",
    "pga_amplification": "Peak acceleration over that of the outcropping half-space",
}


def section(file: PathLike, *, out: PathLike | None = None, overwrite: bool = False) -> xr.Dataset:
    """Solve a cross-section file for `irregularity(x_m, period_s)`, which is C(T).

    `amplification` is over the outcropping half-space, and the `pga_` variables are both ratios
    for peak acceleration. `gridrisk.summary` gives their means over the section's `site_m`.
    """
    folder = (
        None if out is None else ResultFolder.reserve(out, "summary.json", "section", overwrite)
    )
    with Reading() as reading:
        response = section_response(read_section(file, reading))
        reading.notes.assume(
            "Vertical SH waves shake linear soil across the section, with the spectrum of "
            f"magnitude {REFERENCE_MAGNITUDE:g} at {REFERENCE_KM:g} km."
        )
        result = _dataset(response)
        files: dict[str, Writer] = {
            "section.csv": result[["irregularity", "amplification"]].to_dataframe().to_csv,
            "section.png": lambda path: _draw(response, path),
        }
        return finish(Result(result, _facts(response, result)), reading, folder, files)


def _dataset(response: SectionResponse) -> xr.Dataset:
    variables = {}
    for name, meaning in RATIOS.items():
        values = getattr(response, name)
        attributes = {"units": "1", "long_name": meaning}
        variables[name] = (("x_m", "period_s")[: values.ndim], values, attributes)
    coordinates = {
        "x_m": ("x_m", response.x_m, {"units": "m"}),
        "period_s": ("period_s", PERIODS_S.copy(), {"units": "s"}),
        "elevation_m": ("x_m", response.section.tops_m(response.x_m)[0], {"units": "m"}),
    }
    return xr.Dataset(variables, coordinates)


def _facts(response: SectionResponse, result: xr.Dataset) -> dict[str, Any]:
    ground = response.section
    means = {name: np.asarray(response.site_mean(getattr(response, name))) for name in RATIOS}
    along = ("x_m", "elevation_m", "pga_irregularity", "pga_amplification")
    layers = zip(
        ground.layer_names, ground.vs_m_s, ground.density_t_m3, ground.damping, strict=True
    )
    return {
        **stamp("section"),
        "name": ground.name,
        "layers": [
            {"name": name, "vs_m_s": vs, "density_t_m3": density, "damping": damping}
            for name, vs, density, damping in layers
        ],
        "period_s": PERIODS_S.tolist(),
        "site": {"x_m": list(ground.site_m), **{k: mean.tolist() for k, mean in means.items()}},
        "surface": {name: result[name].values.tolist() for name in along},
    }


def _draw(response: SectionResponse, path: Path) -> None:
    from gridrisk.report.plots.section import draw_section

    draw_section(response, path)
