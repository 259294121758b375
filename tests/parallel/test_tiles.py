"""Tiling changes no result, and dask-backed layers stay lazy."""

from contextlib import contextmanager

import dask
import numpy as np
import pytest
import rasterio
import rioxarray
import shapely
import xarray as xr
from rasterio.transform import from_origin

import gridrisk
from gridrisk.grid import cells
from gridrisk.grid.regridding import overlay
from gridrisk.grid.zonal import sums
from gridrisk.io.rasters import cog
from gridrisk.parallel import disk_arrays
from tests.support import estimated, write_polygons, write_raster

QUAKE = {"magnitude": 7.2, "lat": 27.4, "lon": 85.3, "time": "2015-04-25T06:11:00Z"}
CORNER = from_origin(84.3, 28.2, 0.01, 0.01)
TYPES = ("adobe", "brick", "stone")


@contextmanager
def small_tiles(tile_cells=3000):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overlay, "TILE_CELLS", tile_cells)
        patch.setattr(sums, "TILE_CELLS", 2 * tile_cells)
        patch.setattr(cells, "PIECE_VALUES", 3 * tile_cells)
        patch.setattr(disk_arrays, "HELD_VALUES", 0)
        patch.setattr(disk_arrays, "STRIP_CELLS", tile_cells)
        patch.setattr(cog, "READ_COLUMNS", cog.TILE)
        yield


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Synthetic layers across the border of Nepal and India, each with a gap."""
    folder, rng = tmp_path_factory.mktemp("tiles"), np.random.default_rng(3)
    people = rng.gamma(0.5, 400, (170, 210)).astype("float32")
    people[:40, :70], people[100:120, 20:90] = np.nan, 0
    shares = np.zeros((3, 60, 70), "float32")
    shares[0] = rng.random((60, 70))
    shares[1], shares[:, 20:45, 25:50] = 1 - shares[0], np.nan
    soil = rng.normal(0, 0.4, (90, 100)).astype("float32")
    soil[:30, 60:] = np.nan
    utm = from_origin(240_000, 3_110_000, 2000, 2000)
    discs = [shapely.Point(x, 27.3).buffer(0.33) for x in (84.7, 85.4, 86.05)]
    points = np.column_stack([rng.uniform(84.4, 86.3, 900), rng.uniform(26.6, 28.1, 900)]).round(2)
    rows = (f"{x},{y},{100 + k},{200 + k}" for k, (x, y) in enumerate(points))
    (folder / "points.csv").write_text("\n".join(["lon,lat,population,vs30", *rows]))
    shaking = np.add.outer(np.linspace(5, 7, 40), np.linspace(0, 2.5, 50)).astype("float32")
    ring = rng.gamma(0.5, 90_000, (40, 3600)).astype("float32")
    return {
        "people": write_raster(folder / "people.tif", people, CORNER, tiled=True),
        "striped": write_raster(folder / "striped.tif", people, CORNER),
        "ring": write_raster(folder / "ring.tif", ring, from_origin(-180, -15, 0.1, 0.1)),
        "shares": write_raster(
            folder / "shares.tif", shares, from_origin(84.3, 28.2, 0.03, 0.03), names=TYPES
        ),
        "soil": write_raster(folder / "soil.tif", soil, utm, "EPSG:32645"),
        "discs": write_polygons(
            folder / "discs.gpkg", discs, name=list("abc"), population=[1e5, 2e6, 3e4]
        ),
        "points": folder / "points.csv",
        "mmi": write_raster(folder / "mmi.tif", shaking, from_origin(84.6, 28, 0.03, 0.03)),
    }


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, f"{path}.{key}")
    else:
        yield path, value


def assert_same(one, other):
    """To single precision, which is that of the maps and of a cell's covered fraction."""
    found, expected = (dict(leaves(gridrisk.summary(result))) for result in (one, other))
    assert found.keys() == expected.keys()
    for key, value in expected.items():
        close = pytest.approx(value, rel=2e-6, abs=1e-9) if isinstance(value, float) else value
        assert found[key] == close, key
    xr.testing.assert_allclose(one, other, rtol=1e-5, atol=1e-6)


def given(files, case):
    return {name: files.get(value, value) for name, value in case.items()}


LAYERS = [
    {"population": "people"},
    {"population": "striped", "buildings": "shares", "site": "soil"},
    {"population": "people", "buildings": "shares", "cell": "1500m", "crs": "EPSG:32645"},
    {"population": "people", "site": "soil", "cell": "800m", "crs": "EPSG:3035"},
    {"population": "discs", "cell": "1km"},
    {"population": "points", "cell": "0.01deg", "vs30": 300},
    {"population": "people", "vs30": "points"},
]
FIJI = {"population": "ring", "lat": -17, "lon": 179.9, "magnitude": 6.5, "cell": "2km"}


@pytest.mark.parametrize("case", LAYERS, ids=str)
def test_a_stack_is_the_same_in_tiles(files, case):
    whole = gridrisk.stack(**given(files, case))
    with small_tiles():
        assert whole["population"].size > 4 * overlay.TILE_CELLS
        assert_same(gridrisk.stack(**given(files, case)), whole)


@pytest.mark.parametrize(
    "case",
    [
        *LAYERS[:3],
        {"population": "people", "zones": "discs", "fatality": "pager"},
        {"population": "people", "shakemap": "mmi", "zones": "discs"},
        {"population": "people", "attenuation": "china-east", "azimuth": 30, "site": "soil"},
        {"population": "people", "samples": 10, "cell": "0.02deg"},
        {"density": 100, "buildings": "brick=100", "attenuation": "iran", "magnitude": 6},
        {"zones": "discs"},
        FIJI,
        FIJI | {"crs": "EPSG:3460"},
    ],
    ids=str,
)
def test_an_estimate_is_the_same_in_tiles(files, case):
    options = QUAKE | given(files, case)
    whole = gridrisk.estimate(**options)
    assert gridrisk.summary(whole)["deaths"]["expected"] > 1
    with small_tiles(whole["deaths"].size // 7):
        assert_same(gridrisk.estimate(**options), whole)


def test_the_files_are_the_same_in_tiles(files, tmp_path):
    options = QUAKE | given(files, {"population": "people", "zones": "discs", "cell": "600m"})
    gridrisk.estimate(**options, out=tmp_path / "whole", netcdf=True)
    with small_tiles(20_000):
        gridrisk.estimate(**options, out=tmp_path / "tiled", netcdf=True)
    one, other = tmp_path / "whole", tmp_path / "tiled"
    assert sorted(p.name for p in one.iterdir()) == sorted(p.name for p in other.iterdir())
    for path in one.glob("*.tif"):
        for level in ({}, {"overview_level": 0}):
            with rasterio.open(path, **level) as a, rasterio.open(other / path.name, **level) as b:
                np.testing.assert_allclose(a.read(), b.read(), rtol=1e-5, atol=1e-9)
    for name in ("deaths.png", "intensity.png"):
        assert (one / name).read_bytes() == (other / name).read_bytes()
    with xr.open_dataset(one / "results.nc") as a, xr.open_dataset(other / "results.nc") as b:
        xr.testing.assert_allclose(a, b)


@contextmanager
def no_computing():
    def refuse(*_, **__):
        raise AssertionError("a dask array was computed")

    with dask.config.set(scheduler=refuse):
        yield


def test_dask_backed_layers_stay_lazy_through_stack_and_estimate(files):
    people = rioxarray.open_rasterio(files["people"], chunks=64).squeeze("band", drop=True)
    layers = given(files, {"buildings": "shares", "site": "soil", "cell": "0.02deg"})
    with small_tiles(), no_computing():
        stack = gridrisk.stack(population=people, **layers)
        result = gridrisk.estimate(**QUAKE, stack=stack)
        toll = result["deaths"].sum()
    assert all(layer.data.npartitions > 1 for layer in (*stack.values(), *result.values()))
    eager = gridrisk.stack(population=people.compute(), **layers)
    expected = gridrisk.estimate(**QUAKE, stack=eager)
    assert float(toll) == pytest.approx(float(expected["deaths"].sum()), rel=1e-5)
    xr.testing.assert_allclose(result.compute(), expected, rtol=1e-5)
    assert gridrisk.summary(stack) == gridrisk.summary(eager)
    for key in ("exposure", "population"):
        found, wanted = (dict(leaves(gridrisk.summary(r)[key])) for r in (result, expected))
        assert found == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("layers", [{}, {"buildings": "shares"}, {"site": 0.5}], ids=str)
def test_a_corner_of_a_lazy_map_reads_only_a_corner(files, layers):
    people, read = rioxarray.open_rasterio(files["people"], chunks=20), set()

    def watched(block, block_id=None):
        read.add(block_id)
        return block

    lazy = people.copy(data=people.data.map_blocks(watched, meta=people.data._meta))
    # The small one ends inside the data. The large one has a corner clear of the gap in the shares.
    quake, corner = QUAKE | {"magnitude": 7.2 if "buildings" in layers else 5.5}, np.s_[-9:, -9:]
    with small_tiles(), no_computing():
        stack = gridrisk.stack(population=lazy, **given(files, layers))
        result = gridrisk.estimate(**quake, stack=stack)
    found = result["deaths"][corner].compute()
    assert 0 < len(read) < people.data.npartitions / 3
    expected = gridrisk.estimate(**quake, population=people.compute(), **given(files, layers))
    xr.testing.assert_allclose(found, expected["deaths"][corner], atol=0)


def test_a_lazy_result_is_of_the_layers_as_they_were(files):
    stack = gridrisk.stack(population=rioxarray.open_rasterio(files["people"], chunks=64))
    before = gridrisk.estimate(**QUAKE, stack=stack)
    stack["site"][:] = 1
    stack["population"] *= 2
    after = gridrisk.estimate(**QUAKE, stack=stack)
    for result, site, factor in ((before, 0, 1), (after, 1, 2)):
        toll = (
            factor * estimated(**QUAKE, population=files["people"], site=site)["deaths"]["expected"]
        )
        assert float(result["deaths"].sum()) == pytest.approx(toll, rel=1e-5)
        assert gridrisk.summary(result)["deaths"]["expected"] == pytest.approx(toll, rel=1e-5)


def test_a_lazy_result_warns_with_its_summary_and_a_saved_one_says_that_it_has_none(
    files, tmp_path
):
    people = rioxarray.open_rasterio(files["people"], chunks=64)
    result = gridrisk.estimate(**QUAKE, population=people)
    result.to_netcdf(tmp_path / "early.nc")
    with pytest.warns(gridrisk.GridriskWarning, match="runs past the edge"):
        toll = gridrisk.summary(result)["deaths"]["expected"]
    result.to_netcdf(tmp_path / "late.nc")
    with xr.open_dataset(tmp_path / "late.nc") as late:
        assert gridrisk.summary(late)["deaths"]["expected"] == toll
    with (
        xr.open_dataset(tmp_path / "early.nc") as early,
        pytest.raises(gridrisk.GridriskError, match="before its summary"),
    ):
        gridrisk.summary(early)
