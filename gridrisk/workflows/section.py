"""The amplification along one cross-section of fill or slope."""

from pathlib import Path
from typing import Any, Unpack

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
from gridrisk.io.config.dicts import SettingsInput
from gridrisk.io.config.sections import read_section
from gridrisk.io.files.reading import Reading
from gridrisk.results.folders import Writer, reserve
from gridrisk.results.result import Result, finish
from gridrisk.workflows.options.groups import FolderOptions
from gridrisk.workflows.options.kinds import SETTINGS
from gridrisk.workflows.options.verb import verb

RATIOS = {
    "irregularity": "C(T): response spectrum over that of the same layers laid flat",
    "amplification": "Response spectrum over that of the outcropping half-space",
    "pga_irregularity": "Peak acceleration over that of the same layers laid flat",
    "pga_amplification": "Peak acceleration over that of the outcropping half-space",
}


@verb(file=SETTINGS)
def section(file: SettingsInput, **options: Unpack[FolderOptions]) -> xr.Dataset:
    """Compute the amplification along a cross-section of fill or slope, by finite elements.

    Parameters
    ----------
    file : path or dict
        The surface and the layers under it, as a TOML file or as a dict with the same keys.
    **options

    Returns
    -------
    xarray.Dataset
        `irregularity(x_m, period_s)` is the response spectrum over that of the same layers laid
        flat, the paper's C(T). `amplification` is over that of the outcropping half-space. The
        `pga_` variables are both ratios for peak acceleration. `gridrisk.summary` gives their
        means over the section's `site_m`.

    Examples
    --------
    >>> import gridrisk
    >>> layers = [{"bottom_m": -10, "n_value": 5}, {"n_value": 50}]
    >>> flat = gridrisk.section({"surface_m": [(0, 0), (40, 0)], "layer": layers})
    >>> round(float(flat["pga_irregularity"].mean()), 1)
    1.0
    """
    folder = reserve("section", options)
    with Reading() as reading:
        response = section_response(read_section(file, reading))
        reading.notes.assume("sections.method", magnitude=REFERENCE_MAGNITUDE, km=REFERENCE_KM)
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
