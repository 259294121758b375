"""A layer on disk reads as the NumPy array that it stands for."""

import copy
import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from gridrisk import GridriskError
from gridrisk.grid.geometry import Window
from gridrisk.parallel import disk_arrays

VALUES = np.random.default_rng(0).random((3, 23, 31), np.float32)
VALUES[:, :8, :16], VALUES[1, 16:], VALUES[2, 9, 9] = np.nan, 0, np.nan


def spilled(values, folder=None):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(disk_arrays, "HELD_VALUES", 0)
        layer = disk_arrays.blank(values.shape, folder)
    for window in Window(0, 23, 0, 31).tiles(128, 8):
        layer[..., *window.slices] = values[..., *window.slices]
    return layer


def slices(size):
    ends = st.none() | st.integers(-size - 2, size + 2)
    return st.integers(-size, size - 1) | st.builds(slice, ends, ends, st.integers(1, 9))


@given(slices(3), slices(23), slices(31))
def test_any_slice_is_numpys(band, rows, cols):
    np.testing.assert_array_equal(spilled(VALUES)[band, rows, cols], VALUES[band, rows, cols])
    np.testing.assert_array_equal(spilled(VALUES[2])[rows, cols], VALUES[2][rows, cols])
    np.testing.assert_array_equal(spilled(VALUES[2])[rows], VALUES[2][rows])


def test_listed_cells_and_bands_are_numpys():
    flat = np.random.default_rng(1).integers(-1, 23 * 31, 500)
    np.testing.assert_array_equal(spilled(VALUES[1]).take(flat), VALUES[1].take(flat))
    kept = np.array([True, False, True])
    np.testing.assert_array_equal(spilled(VALUES)[kept], VALUES[kept])


def test_a_dataarray_of_it_can_be_sliced_copied_pickled_and_edited():
    layer = xr.DataArray(xr.Variable(("type", "y", "x"), disk_arrays.for_xarray(spilled(VALUES))))
    np.testing.assert_array_equal(layer[1, ::-2, [5, 1]], VALUES[1, ::-2][:, [5, 1]])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(layer)), VALUES)
    edited = copy.deepcopy(layer)
    edited[0] = 7
    assert float(edited[0].min()) == 7
    np.testing.assert_array_equal(layer, VALUES)


def test_it_leaves_no_file_and_names_a_folder_that_fails(tmp_path):
    layer = spilled(VALUES, tmp_path)
    assert not list(tmp_path.iterdir()) and layer[0, 22, 30] == VALUES[0, 22, 30]
    with pytest.raises(GridriskError, match="gone cannot be written"):
        spilled(VALUES, tmp_path / "gone")
