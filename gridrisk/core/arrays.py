"""How the public science functions take numbers, NumPy arrays and DataArrays alike."""

import math
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.core.units import factor as unit_factor

if TYPE_CHECKING:
    import xarray as xr

Values: TypeAlias = "ArrayLike | xr.DataArray"


_UNITS = {
    **{"_m_s": "m/s", "_t_m3": "t/m3", "_pct": "%", "_hz": "Hz", "minutes": "min"},
    **{f"_{unit}": unit for unit in ("gal", "km", "m", "mm", "m3", "s")},
}


class Argument(NamedTuple):
    """A caller's values, with the name and the range by which they are checked.

    An infinite value is refused unless `endless` is true.
    """

    name: str
    values: Any
    low: float = -math.inf
    high: float = math.inf
    endless: bool = False

    def check_units(self) -> None:
        """Refuse a DataArray whose `units` are not those that end the argument's name.

        It is not converted, because xarray keeps the attribute of values that a caller has scaled.
        """
        stated = str(getattr(self.values, "attrs", {}).get("units", ""))
        wanted = next((unit for end, unit in _UNITS.items() if self.name.endswith(end)), "")
        same = stated.casefold() == wanted.casefold()
        if stated and wanted and not same and unit_factor(stated, wanted) != 1:
            raise GridriskError(
                f"`{self.name}` must be in {wanted}, but its `units` attribute is '{stated}'. "
                "Convert the values, and correct the attribute."
            )

    def array(self) -> np.ndarray:
        """Return the values as float64, with NaN where they are masked or missing."""
        self.check_units()
        values = self.values
        try:
            if type(values).__module__.startswith("pandas") and hasattr(values, "to_numpy"):
                values = np.array(values.astype(object).where(values.notna(), np.nan).tolist())
            found = np.ma.asarray(values)
        except (TypeError, ValueError, AttributeError):
            found = np.ma.asarray(None)
        if found.dtype.kind not in "iuf":
            kind = type(self.values).__name__ + f" of {found.dtype.name}" * (found.ndim > 0)
            raise GridriskError(f"`{self.name}` must be a number or numbers, not {kind}.")
        numbers = np.ma.filled(found.astype(float), np.nan)
        wrong = (
            (numbers < self.low) | (numbers > self.high) | (np.isinf(numbers) & (not self.endless))
        )
        if wrong.any():
            raise GridriskError(
                f"`{self.name}` holds {numbers[wrong][0]:g}, which is out of range ({self.low:g} "
                f"to {self.high:g}). Check its unit, and give unknown values as NaN."
            )
        return numbers


def elementwise(
    compute: Callable[..., np.ndarray],
    *arguments: Argument,
    name: str,
    units: str,
    along: tuple[str, Sequence[Any]] | None = None,
    notes: Notes | None = None,
) -> Any:
    """Apply a formula to checked and broadcast values, and return the kind of thing given.

    `compute` takes one flat float64 array for each argument, with no NaN, and returns a value for
    each element. The result is NaN wherever an argument is. It is a float for numbers, an array
    for arrays, and a DataArray with this `name` and `units` if any argument is a DataArray. With
    `along`, a dimension's name and labels, `compute` returns a row of values for each element.
    The warnings in `notes`, to which `compute` may add, are raised in Python.
    """
    extra, returned = (len(along[1]),) if along else (), False

    def on_arrays(*values: Any) -> np.ndarray:
        arrays = [
            argument._replace(values=each).array()
            for argument, each in zip(arguments, values, strict=True)
        ]
        try:
            arrays = list(np.broadcast_arrays(*arrays))
        except ValueError:
            shapes = (f"`{a.name}` {x.shape}" for a, x in zip(arguments, arrays, strict=True))
            raise GridriskError(f"These shapes do not match: {', '.join(shapes)}.") from None
        known = ~np.any([np.isnan(array) for array in arrays], axis=0)
        result = np.full((*known.shape, *extra), np.nan)
        if known.any():
            result[known] = compute(*(array[known] for array in arrays))
        if notes and returned:  # dask does the work later
            notes.emit()
        return result

    if any(_is_data_array(argument.values) for argument in arguments):
        result: Any = _on_data_arrays(on_arrays, arguments, along)
        result = result.rename(name).assign_attrs(units=units)
    else:
        result = on_arrays(*(argument.values for argument in arguments))
        result = result if result.ndim else float(result)
    returned = True
    if notes:
        notes.emit()
    return result


def _is_data_array(values: object) -> bool:
    return "xarray" in sys.modules and isinstance(values, sys.modules["xarray"].DataArray)


def _on_data_arrays(
    on_arrays: Callable[..., np.ndarray],
    arguments: Sequence[Argument],
    along: tuple[str, Sequence[Any]] | None,
) -> "xr.DataArray":
    import xarray as xr

    first = next(argument.values for argument in arguments if _is_data_array(argument.values))
    inputs = [_labelled(argument, first) for argument in arguments]
    try:
        inputs = list(xr.align(*inputs, join="exact", copy=False))
    except ValueError:
        names = " and ".join(f"`{a.name}`" for a in arguments if _is_data_array(a.values))
        raise GridriskError(f"{names} are not on the same coordinates.") from None
    result: xr.DataArray = xr.apply_ufunc(
        on_arrays,
        *inputs,
        output_core_dims=[[along[0]] if along else []],
        keep_attrs=True,  # the CRS is in the attributes of a coordinate
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {along[0]: len(along[1])} if along else {}},
    )
    result.attrs = {key: first.attrs[key] for key in ("grid_mapping", "crs") if key in first.attrs}
    if "grid_mapping" in first.encoding:
        result.encoding["grid_mapping"] = first.encoding["grid_mapping"]
    return result.assign_coords({along[0]: list(along[1])}) if along else result


def _labelled(argument: Argument, like: "xr.DataArray") -> "xr.DataArray":
    """Return an argument as a DataArray without its nodata. A plain array takes `like`'s axes."""
    import xarray as xr

    values = argument.values
    if _is_data_array(values):
        argument.check_units()
        nodata = values.attrs.get("_FillValue")
        return values if nodata is None else values.where(values != nodata)
    array = argument.array()
    if array.ndim and array.shape != like.shape:
        raise GridriskError(
            f"`{argument.name}` has the shape {array.shape} beside a DataArray of {like.shape}. "
            "Give it as a DataArray with named dimensions."
        )
    return xr.DataArray(array, dims=like.dims if array.ndim else ())
