"""Rasters read from several threads, after their `Reading`, and in a pickled copy."""

import gzip
import os
import pickle
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import dask.array
import numpy as np
import pytest
import rioxarray
import xarray as xr
from rasterio.transform import from_origin

from gridrisk import GridriskError
from gridrisk.grid.geometry import WGS84, Grid, Window
from gridrisk.grid.stack import dataset
from gridrisk.io.files import handles
from gridrisk.io.files.reading import Reading
from gridrisk.io.layers.sources import open_layer
from tests.support import write_raster

VALUES = np.random.default_rng(0).random((96, 128)).astype(np.float32)
GRID = Grid(WGS84, from_origin(46, 38, 0.01, 0.01), *VALUES.shape)


def array(values=VALUES):
    return dataset(GRID, {"population": values})["population"]


def tiff(name="p.tif", values=VALUES, **profile):
    return write_raster(name, values, GRID.transform, **profile)


def zipped(*paths):
    with zipfile.ZipFile("p.zip", "w") as archive:
        for path in paths:
            archive.write(path)
    return "p.zip"


def gzipped():
    Path("p.tif.gz").write_bytes(gzip.compress(tiff().read_bytes()))
    return "p.tif.gz"


def netcdf(by_gdal=False):
    both = dataset(GRID, {"site": VALUES + 1, "population": VALUES})
    if by_gdal:
        del both["spatial_ref"].attrs["GeoTransform"]
    both.to_netcdf("p.nc")
    return "p.nc"


SOURCES = {
    "tiff": lambda: tiff(tiled=True, blockxsize=16, blockysize=16, compress="deflate"),
    "gzip": gzipped,
    "zip with a header": lambda: zipped(tiff("p.img", driver="ENVI"), "p.hdr"),
    "netcdf by xarray": lambda: f"{netcdf()}::population",
    "netcdf by gdal": lambda: f"{netcdf(by_gdal=True)}::population",
    "zipped netcdf by xarray": lambda: f"{zipped(netcdf())}::population",
    "zipped netcdf by gdal": lambda: f"{zipped(netcdf(by_gdal=True))}::population",
    "numpy": array,
    "dask": lambda: array().chunk(40),
    "lazy xarray": lambda: xr.open_dataset(netcdf(), decode_coords="all")["population"],
    "lazy rioxarray": lambda: rioxarray.open_rasterio(tiff().absolute()),
}


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cells_of(source):
    with Reading() as reading:
        return open_layer(source, "population", reading).cells


def copied(value):
    return pickle.loads(cloudpickle.dumps(value))


def by_threads(cells):
    rows = [Window(row, row + 1, 0, GRID.width) for row in range(GRID.height)]
    with ThreadPoolExecutor(6) as pool:
        return np.concatenate(list(pool.map(cells.fetch, rows)), axis=1)[0]


@pytest.mark.parametrize("kind", SOURCES)
def test_cells_are_the_same_from_threads_after_closing_and_in_a_copy(kind, monkeypatch):
    with Reading() as reading:
        cells = open_layer(SOURCES[kind](), "population", reading).cells
        np.testing.assert_array_equal(by_threads(cells), VALUES)
    monkeypatch.chdir("..")
    np.testing.assert_array_equal(by_threads(copied(cells)), VALUES)
    np.testing.assert_array_equal(by_threads(cells), VALUES)


def test_a_dask_array_is_computed_only_where_it_is_read():
    seen = []

    def chunk(block_id):
        seen.append(block_id)
        return np.ones((48, 64), np.float32)

    lazy = dask.array.map_blocks(chunk, chunks=((48, 48), (64, 64)), meta=VALUES[:0, :0])
    cells = cells_of(array(lazy))
    assert seen == []
    assert cells.fetch(Window(50, 52, 0, 3)).sum() == 6
    assert seen == [(1, 0)]


def test_a_file_changed_since_it_was_opened_is_not_read():
    cells = cells_of(tiff())
    tiff(values=VALUES.astype(float))
    with pytest.raises(GridriskError, match=r"p\.tif has been changed"):
        cells.fetch(GRID.whole)


@pytest.mark.parametrize("kind", ["tiff", "gzip", "netcdf by xarray", "lazy rioxarray"])
def test_a_copy_says_what_must_be_shared_if_its_file_is_missing(kind):
    copy = copied(cells_of(SOURCES[kind]()))
    for path in Path().iterdir():
        path.unlink()
    with pytest.raises(GridriskError, match=r"cannot read /.*/p\..*shared storage"):
        copy.fetch(GRID.whole)


def test_a_copy_takes_an_equal_file_but_not_one_with_another_cell_or_header():
    cells = cells_of(tiff("p.img", driver="ENVI"))
    same, other_cell, other_header = (copied(cells) for _ in range(3))
    os.utime("p.img", (0, 0))
    np.testing.assert_array_equal(same.fetch(GRID.whole)[0], VALUES)
    np.where(VALUES[50, 50] == VALUES, 0, VALUES).tofile("p.img")
    with pytest.raises(GridriskError, match="not the one that this run opened"):
        other_cell.fetch(GRID.whole)
    VALUES.tofile("p.img")
    Path("p.hdr").write_text(Path("p.hdr").read_text() + "data ignore value = 0.5\n")
    with pytest.raises(GridriskError, match="not the one that this run opened"):
        other_header.fetch(GRID.whole)


def test_a_file_too_large_to_compare_must_keep_its_time(monkeypatch):
    monkeypatch.setattr(handles, "COMPARED_WHOLE_BYTES", 1000)
    cells = cells_of(tiff())
    first, second = copied(cells), copied(cells)
    np.testing.assert_array_equal(first.fetch(GRID.whole)[0], VALUES)
    os.utime("p.tif", (0, 0))
    with pytest.raises(GridriskError, match="rsync -a"):
        second.fetch(GRID.whole)
