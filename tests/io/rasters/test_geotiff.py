import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS
from rasterio.transform import from_origin
from rio_cogeo.cogeo import cog_validate

from gridrisk.grid.geometry import Grid
from gridrisk.grid.stack import dataset
from gridrisk.io.rasters import cog, geotiff
from gridrisk.results.layer_registry import attributes


def noise(crs=4326):
    grid = Grid(CRS(crs), from_origin(10, 20, 0.01, 0.01), 600, 300)
    values = np.random.default_rng(0).random(grid.shape, "float32")
    values[256:512] = np.nan
    return dataset(grid, {"deaths": values}, attributes=attributes(["deaths"])).deaths


@pytest.fixture(params=["deflated", "plain"])
def form(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setattr(geotiff, "ALWAYS_DEFLATED_CELLS", 0)
    return request.param


@pytest.mark.parametrize("crs", [6668, "ESRI:54009", 8857, "+proj=laea +lat_0=38 +datum=WGS84"])
def test_values_and_crs_come_back(tmp_path, form, crs):
    layer = noise(crs)
    geotiff.write_geotiff(layer, tmp_path / "d.tif")
    with rasterio.open(tmp_path / "d.tif") as file:
        np.testing.assert_array_equal(file.read(1), layer)
        assert CRS(file.crs).equals(CRS(crs), ignore_axis_order=True)
        assert bool(file.compression) == (form == "deflated")


@pytest.mark.parametrize("part", [0.0001, 0.3, 0.9, 0.9999])
def test_a_file_that_does_not_fit_is_an_error(tmp_path, form, part):
    resource = pytest.importorskip("resource")
    geotiff.write_geotiff(noise(), tmp_path / "whole.tif")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    room = int(part * (tmp_path / "whole.tif").stat().st_size)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        with pytest.raises(OSError, match=r"too large|disk full"):
            geotiff.write_geotiff(noise(), tmp_path / "cut.tif")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@given(
    height=st.sampled_from([1, 2, 255, 256, 257, 513, 1100]),
    width=st.sampled_from([2, 3, 257, 510, 700]),  # the validator takes a width of 256 for strips
    count=st.integers(1, 3),
    plain=st.booleans(),
    big=st.booleans(),
)
def test_any_shape_is_a_valid_cog(tmp_path_factory, height, width, count, plain, big):
    path = tmp_path_factory.mktemp("cog") / "b.tif"
    grid = Grid(CRS(32653), from_origin(5e5, 4e6, 100, 100), height, width)
    values = np.arange(count * grid.size, dtype="float32").reshape(count, *grid.shape)
    layer = dataset(grid, {"buildings": values}, ("a", "b", "c")[:count]).buildings
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(geotiff, "_worth_deflating", lambda _: not plain)
        patch.setattr(cog, "CLASSIC_BYTES", 0 if big else cog.CLASSIC_BYTES)
        geotiff.write_geotiff(layer, path)
    assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
    assert (path.read_bytes()[2] == 43) == big
    with rasterio.open(path) as file:
        np.testing.assert_array_equal(file.read(), values)
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.transform, file.descriptions) == (grid.transform, ("a", "b", "c")[:count])
        levels = len(file.overviews(1))
    for level in range(levels):
        with rasterio.open(path, overview_level=level) as small:
            picked, (rows, cols) = small.read(1), np.indices(small.shape) + 0.5
        # Each value says which cell it is: one within a pixel of where the overview shows it.
        assert np.abs(picked // width / height * len(picked) - rows).max() <= 1
        assert np.abs(picked % width / width * picked.shape[1] - cols).max() <= 1


def test_statistics_units_and_provenance_are_in_the_file(tmp_path, form):
    layer = noise()
    geotiff.write_geotiff(layer, tmp_path / "d.tif", "合成 <b>", {"gridrisk_kind": "estimate"})
    with rasterio.open(tmp_path / "d.tif") as file:
        tags, stored = file.tags(), file.tags(1)
        assert (file.units, file.descriptions) == (("deaths per cell",), ("Expected deaths",))
        assert np.isnan(file.nodata)
    assert (tags["gridrisk_kind"], tags["TIFFTAG_IMAGEDESCRIPTION"]) == ("estimate", "合成 <b>")
    known = layer.values[~np.isnan(layer.values)].astype(float)
    names = ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV", "VALID_PERCENT")
    assert [float(stored[f"STATISTICS_{name}"]) for name in names] == pytest.approx(
        [known.min(), known.max(), known.mean(), known.std(), 100 * 344 / 600], rel=1e-9
    )
    assert [path.name for path in tmp_path.iterdir()] == ["d.tif"]


def test_a_layer_with_no_known_cell_claims_no_statistics(tmp_path):
    geotiff.write_geotiff(noise()[256:512], tmp_path / "d.tif")
    with rasterio.open(tmp_path / "d.tif") as file:
        assert file.tags(1) == {"STATISTICS_VALID_PERCENT": "0.0"}


def test_an_editable_file_can_be_edited(tmp_path):
    geotiff.write_geotiff(noise(), tmp_path / "d.tif", editable=True)
    with rasterio.open(tmp_path / "d.tif", "r+") as file:
        file.write(np.full(file.shape, 2, "float32"), 1)
    with rasterio.open(tmp_path / "d.tif") as file:
        assert (file.read(1) == 2).all()
