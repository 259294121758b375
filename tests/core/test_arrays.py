import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import xarray as xr

from gridrisk import GridriskError
from gridrisk.core.arrays import Argument, elementwise


def product(a, b=2):
    arguments = Argument("a", a, 0, 100), Argument("b", b)
    return elementwise(np.multiply, *arguments, name="product", units="m")


def raster(values, x=(0.5, 1.5)):
    layer = xr.DataArray([values], coords={"y": [0.5], "x": list(x)}, attrs={"units": "gal"})
    return layer.rio.write_crs(32654)


def test_numbers_give_a_float_and_arrays_broadcast():
    assert product(3) == 6 and isinstance(product(np.float32(3)), float)
    assert product([[1], [2]], [1, 10]).tolist() == [[1, 10], [2, 20]]
    assert product([]).shape == (0,)


@pytest.mark.parametrize(
    "values",
    [[1, np.nan], np.ma.masked_equal([1, -9999], -9999), pd.Series([1, None], dtype="Int64")],
)
def test_unknown_stays_unknown(values):
    np.testing.assert_array_equal(product(values), [2, np.nan])


@pytest.mark.parametrize("lazy", [False, True])
def test_a_raster_keeps_its_place_and_loses_its_nodata(lazy):
    layer = raster([3, -9999]).rio.write_nodata(-9999)
    found = product(layer.chunk() if lazy else layer)
    assert (found.chunks is not None, found.rio.crs.to_epsg()) == (lazy, 32654)
    assert (found.name, found.attrs["units"], found.x.values.tolist()) == (
        "product",
        "m",
        [0.5, 1.5],
    )
    np.testing.assert_array_equal(found, [[6, np.nan]])
    assert layer.attrs["units"] == "gal"


def test_a_formula_may_give_a_row_for_each_cell():
    def powers(a):
        return np.column_stack([a, a**2])

    along = "power", [1, 2]
    found = elementwise(powers, Argument("a", raster([2, 3])), name="p", units="1", along=along)
    assert found.sel(power=2).values.tolist() == [[4, 9]]
    assert elementwise(powers, Argument("a", 3), name="p", units="1", along=along).tolist() == [
        3,
        9,
    ]


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [
        ("7", 1, "`a` must be a number"),
        (None, 1, "`a` must be a number"),
        ([[1], [1, 2]], 1, "`a` must be a number"),
        (1, True, "`b` must be a number"),
        ([1, 101], 1, "`a` holds 101"),
        (1, np.inf, "`b` holds inf"),
        ([1, 2], [1, 2, 3], "shapes do not match"),
        (raster([1, 2]), raster([1, 2], x=(1.5, 2.5)), "not on the same coordinates"),
        (raster([1, 2]), [1, 2, 3], "named dimensions"),
    ],
)
def test_bad_values_are_refused_by_name(a, b, words):
    with pytest.raises(GridriskError, match=words):
        product(a, b)
