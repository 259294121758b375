"""Converts arrays on a grid to xarray objects, and finds the grid of an xarray object."""

from collections.abc import Mapping

import numpy as np
import rioxarray  # noqa: F401  (adds the .rio accessor)
import xarray as xr
from affine import Affine
from pyproj import CRS

from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import Grid
from gridrisk.grid.layout import on_earth

ATTRIBUTES = {
    "population": ("people per cell", "Population"),
    "buildings": ("fraction", "Share of occupants by construction type"),
    "site": ("intensity units", "Site increment of intensity"),
}


def dataset(
    grid: Grid,
    layers: dict[str, np.ndarray],
    types: tuple[str, ...] = (),
    attributes: Mapping[str, tuple[str, str]] = ATTRIBUTES,
) -> xr.Dataset:
    """Make a Dataset of (y, x) layers and, with `types`, of (type, y, x) ones.

    `attributes` gives each layer's units and long name.
    """
    x, y = grid.xy(np.arange(grid.width) + 0.5, 0)[0], grid.xy(0, np.arange(grid.height) + 0.5)[1]
    # The CRS goes on first because rioxarray copies whatever data it is given.
    empty = xr.Dataset(coords={"y": y, "x": x, **({"type": list(types)} if types else {})})
    result = empty.rio.write_crs(grid.crs).rio.write_transform(grid.transform)
    result = result.rio.write_coordinate_system()
    for name, values in layers.items():
        units, long_name = attributes[name]
        result[name] = xr.Variable(
            ("type", "y", "x")[-values.ndim :],
            values,
            attrs={"units": units, "long_name": long_name},
            encoding={"grid_mapping": "spatial_ref", "_FillValue": np.nan},
        )
    return result


def grid_of(layer: xr.DataArray, what: str) -> Grid:
    """Return the grid of a layer whose last two dimensions are y and x."""
    if layer.rio.crs is None:
        raise GridriskError(f"{what} has no CRS. Set one with .rio.write_crs().")
    stored, axes = layer.rio.transform(), []
    for dim, step in zip(layer.dims[-2:], (stored.e, stored.a), strict=True):
        if dim not in layer.coords:
            raise GridriskError(f"{what} has no coordinates along '{dim}'.")
        centres = layer[dim].values.astype(float)
        # The stored transform goes stale when a user slices or coarsens: trust the coordinates.
        if centres.size > 1:
            step = (centres[-1] - centres[0]) / (centres.size - 1)
            if not step or np.abs(np.diff(centres) - step).max() > 0.01 * abs(step):
                raise GridriskError(f"{what} is not evenly spaced along '{dim}'.")
        axes.append((step, centres[0] - step / 2))
    (dy, top), (dx, left) = axes
    crs = on_earth(CRS.from_user_input(layer.rio.crs), what)
    grid = Grid(crs, Affine(dx, 0, left, 0, dy, top), *layer.shape[-2:])
    exact = Grid(crs, stored, *grid.shape)
    return exact if exact.window_of(grid) == grid.whole else grid
