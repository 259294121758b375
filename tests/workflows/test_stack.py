import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import shapely
import xarray as xr
from affine import Affine
from jismesh import utils as jismesh
from pyproj import Geod
from rasterio.transform import from_origin

import gridrisk
from gridrisk import GridriskError
from tests.support import command, command_json, estimated, warned, write_polygons, write_raster

NORTH_UP = from_origin(-70.6, -33.0, 0.02, 0.02)
QUAKE = {"magnitude": 7, "lat": -33.31, "lon": -70.23, "attenuation": "iran", "buildings": "adobe"}
PEOPLE = np.random.default_rng(0).integers(0, 900, (30, 40)).astype("float32")
PEOPLE[:5, :7] = np.nan
TOTAL = float(np.nansum(PEOPLE))


def stacked(**arguments):
    result = gridrisk.stack(**arguments)
    return result, gridrisk.summary(result)


def cell_km2():
    tops = -33.0 - 0.02 * np.arange(30)
    boxes = (shapely.box(0, top - 0.02, 0.02, top) for top in tops)
    return np.array([[Geod(ellps="WGS84").geometry_area_perimeter(b)[0] / 1e6] for b in boxes])


def scaled(path):
    stored = np.where(np.isnan(PEOPLE), -32768, (np.nan_to_num(PEOPLE) - 100) * 10).astype("int16")
    with rasterio.open(write_raster(path, stored, NORTH_UP, nodata=-32768), "r+") as file:
        file.scales, file.offsets = [0.1], [100]
    return path


def masked(path):
    with rasterio.open(write_raster(path, np.nan_to_num(PEOPLE, nan=77), NORTH_UP), "r+") as file:
        file.write_mask(~np.isnan(PEOPLE))
    return path


def zipped(path):
    (path.parent / "in").mkdir()
    write_raster(path.parent / "in" / "p.tif", PEOPLE, NORTH_UP)
    (path.parent / "in" / "readme.txt").write_text("About this file")
    return shutil.make_archive(path.with_suffix(""), "zip", path.parent / "in")


def netcdf(path):
    rasterio.shutil.copy(
        write_raster(path, PEOPLE, NORTH_UP), path.with_suffix(".nc"), driver="netCDF"
    )
    return path.with_suffix(".nc")


def netcdf_by_longitude(path, rows=slice(None), **other_axes):
    lat, lon = -33.01 - 0.02 * np.arange(30), -70.59 + 0.02 * np.arange(40)
    coords = {
        "lon": ("lon", lon, {"units": "degrees_east"}),
        "lat": ("lat", lat[rows], {"units": "degrees_north"}),
    }
    layer = xr.DataArray(PEOPLE[rows].T, coords, ("lon", "lat"), name="n")
    layer.expand_dims(other_axes).to_netcdf(path.with_suffix(".nc"))
    return path.with_suffix(".nc")


def netcdf_edited_in_xarray(path):
    """Clipped and sorted, which leaves the stored GeoTransform as it was."""
    wider = np.pad(PEOPLE, ((0, 3), (9, 0)))
    whole = gridrisk.stack(
        population=write_raster(path, wider, from_origin(-70.78, -33, 0.02, 0.02))
    )
    whole.population[:30, 9:].sortby("y").to_netcdf(path.with_suffix(".nc"))
    return path.with_suffix(".nc")


def with_nodata(value, dtype="float32", suffix=".tif", **profile):
    values = np.nan_to_num(PEOPLE.astype(float), nan=value).astype(dtype)
    return lambda p: write_raster(p.with_suffix(suffix), values, NORTH_UP, nodata=value, **profile)


FORMS = {
    "south-up": lambda p: write_raster(p, PEOPLE[::-1], Affine(0.02, 0, -70.6, 0, 0.02, -33.6)),
    "east-to-west": lambda p: write_raster(
        p, PEOPLE[:, ::-1], Affine(-0.02, 0, -69.8, 0, -0.02, -33)
    ),
    "transposed": lambda p: write_raster(p, PEOPLE.T, Affine(0, 0.02, -70.6, -0.02, 0, -33)),
    "0-360": lambda p: write_raster(p, PEOPLE, from_origin(289.4, -33, 0.02, 0.02)),
    "-9999": with_nodata(-9999),
    "+999": with_nodata(999, "uint16"),
    "float32 limit": with_nodata(-3.4028230607370965e38),
    "float64 limit": with_nodata(-1.7e308, "float64"),
    "ascii grid": with_nodata(-9999, suffix=".txt", driver="AAIGrid"),
    "per km2": lambda p: write_raster(p, PEOPLE / cell_km2(), NORTH_UP, units=["persons/km²"]),
    "per ha": lambda p: write_raster(
        p, PEOPLE / cell_km2() / 100, NORTH_UP, units=["people per ha"]
    ),
    "scale and offset": scaled,
    "mask": masked,
    "zip": zipped,
    "netcdf": netcdf,
    "netcdf edited in xarray": netcdf_edited_in_xarray,
    "netcdf (time, lon, lat)": lambda p: netcdf_by_longitude(p, time=[2020]),
    "netcdf (lon, lat)": netcdf_by_longitude,
    "netcdf (lon, lat), south-up": lambda p: netcdf_by_longitude(p, slice(None, None, -1)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_raster_gives_the_same_answer(tmp_path, form):
    plain = estimated(population=write_raster(tmp_path / "a.tif", PEOPLE, NORTH_UP), **QUAKE)
    other = estimated(population=FORMS[form](tmp_path / "b.tif"), **QUAKE)
    assert other["population"]["total"] == pytest.approx(TOTAL, rel=1e-6)
    tolerance = 0.01 if form == "transposed" else 1e-5  # a rotated grid is regridded
    assert other["deaths"]["expected"] == pytest.approx(plain["deaths"]["expected"], rel=tolerance)


@pytest.mark.parametrize("driver", ["netCDF", "AAIGrid"])
def test_a_raster_cut_short_is_refused(tmp_path, driver):
    path = tmp_path / "cut"
    whole = write_raster(tmp_path / "a.tif", np.ones((200, 200), "float32"), NORTH_UP)
    rasterio.shutil.copy(whole, path, driver=driver)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(GridriskError, match="truncated"):
        gridrisk.stack(population=path)


@pytest.mark.parametrize("west", [-180, 0, -179.75])
@pytest.mark.parametrize("lon", [179.9, -179.9, 0.1])
@pytest.mark.parametrize("cell", [None, "10km"])
def test_a_world_raster_is_read_across_its_seam(tmp_path, west, lon, cell):
    world = write_raster(
        tmp_path / "w.tif", np.full((80, 1440), 100, "float32"), from_origin(west, 0, 0.25, 0.25)
    )
    quake = {**QUAKE, "lat": -10, "lon": lon}
    summary = estimated(population=world, population_unit="density", cell=cell, **quake)
    expected = estimated(density=100, **quake)["deaths"]["expected"]
    assert summary["deaths"]["expected"] == pytest.approx(expected, rel=0.005)
    assert summary["grid"]["columns"] < 80
    assert not warned(summary, "edge")


def test_the_unit_is_the_files_own_or_is_stated(tmp_path):
    plain = write_raster(tmp_path / "nepal_popdens.tif", PEOPLE, NORTH_UP)
    _, summary = stacked(population=plain)
    assert "read as counts" in summary["assumptions"][0]
    assert warned(summary, "suggests a density")
    _, summary = stacked(population=plain, population_unit="density")
    assert summary["population"]["total"] == pytest.approx(np.nansum(PEOPLE * cell_km2()), rel=1e-6)
    stated = write_raster(tmp_path / "b.tif", PEOPLE, NORTH_UP, units=["people km-2"])
    assert warned(stacked(population=stated, population_unit="count")[1], "people km-2")


def test_densities_read_as_counts_are_implausible(tmp_path):
    fine = from_origin(500_000, 3_000_000, 100, 100)
    path = write_raster(tmp_path / "p.tif", np.full((100, 100), 800.0), fine, "EPSG:32645")
    assert warned(stacked(population=path)[1], "implausible")
    assert not stacked(population=path, population_unit="density")[1]["warnings"]


def test_an_undeclared_nodata_value_is_noticed(tmp_path):
    path = write_raster(tmp_path / "p.tif", np.nan_to_num(PEOPLE, nan=999), NORTH_UP)
    assert warned(stacked(population=path)[1], "999", "nodata")


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_polygons_share_their_people_by_area(tmp_path, suffix):
    holed = shapely.box(500e3, 3000e3, 503e3, 3001e3) - shapely.box(
        500.25e3, 3000.25e3, 500.75e3, 3000.75e3
    )
    speck = shapely.box(503_400, 3_000_400, 503_401, 3_000_401)
    path = write_polygons(
        tmp_path / f"p{suffix}", [holed, speck], "EPSG:32645", population=[275, 9]
    )
    result, _ = stacked(population=path, cell="1km")
    assert result.population.values.tolist() == [pytest.approx([75, 100, 100, 9], rel=1e-4)]


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Polygon([(179.5, -17), (-179.5, -17), (-179.5, -16), (179.5, -16)]),
        shapely.box(179.5, -17, 180, -16) | shapely.box(-180, -17, -179.5, -16),
        shapely.box(179.5, -17, 180.5, -16),
    ],
)
@pytest.mark.parametrize("crs", [None, "EPSG:32760"])
def test_polygons_across_the_antimeridian(tmp_path, shape, crs):
    path = write_polygons(tmp_path / "p.geojson", [shape], population=[1e6])
    summary = estimated(
        population=path, crs=crs, **{**QUAKE, "magnitude": 6, "lat": -16.5, "lon": 180}
    )
    km2 = Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(0, -17, 1, -16))[0] / 1e6
    even = estimated(density=1e6 / km2, **{**QUAKE, "magnitude": 6})
    assert summary["deaths"]["expected"] == pytest.approx(even["deaths"]["expected"], rel=0.01)
    assert summary["grid"]["columns"] < 60


def test_a_polygon_larger_than_the_reach_gives_only_its_share(tmp_path):
    box = shapely.box(-76, -39, -65, -28).segmentize(0.1)
    km2 = abs(Geod(ellps="WGS84").geometry_area_perimeter(box)[0]) / 1e6
    path = write_polygons(tmp_path / "p.gpkg", [box], population=[100 * km2])
    summary = estimated(population=path, **QUAKE)
    assert summary["population"]["total"] < 50 * km2
    expected = estimated(density=100, **QUAKE)["deaths"]["expected"]
    assert summary["deaths"]["expected"] == pytest.approx(expected, rel=0.003)


def test_points_land_in_their_cells_even_on_cell_lines(tmp_path):
    (tmp_path / "p.csv").write_text("Lon;Lat;Population\n179,95;-16,05;1.200\n-179,8;-16,2;30\n")
    result, summary = stacked(population=tmp_path / "p.csv", cell="0.1deg")
    assert summary["population"]["total"] == 1230
    assert result.sizes["x"] <= 4
    assert result.population.sel(y=-16.05, method="nearest").values[0] == 1200


@pytest.mark.parametrize("level", [3, 4, 5])
def test_mesh_codes_land_on_their_exact_cells(tmp_path, level):
    places = [(35.17, 136.88), (35.05, 137.01), (35.33, 136.5)]
    codes = [jismesh.to_meshcode(lat, lon, level) for lat, lon in places]
    rows = "".join(f"{code},{people}\n" for people, code in enumerate(codes, 1))
    (tmp_path / "p.csv").write_text("mesh,population\n" + rows)
    result, _ = stacked(population=tmp_path / "p.csv")
    for people, code in enumerate(codes, 1):
        lat, lon = jismesh.to_meshpoint(code, 0.5, 0.5)
        assert result.population.sel(y=lat, x=lon, method="nearest", tolerance=1e-8) == people
    finer, _ = stacked(population=tmp_path / "p.csv", cell="250m")
    assert (finer.population > 0).sum() == 3 * 4 ** (5 - level)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mesh,population\n52366712,5\n52366712,6\n", "52366712"),
        ("lon,lat,population\n10,20,5\n10,21,-6\n", "row 3, column 'population'"),
        ("lon,lat,population\n10,20,5\n10,21,\n", "row 3, column 'population'"),
        ("lon,lat,population\n35,136,5\n", "row 2, column 'lat'"),
        ("lon,lat,households\n10,20,5\n", "`column`"),
        ("lon,lat,density\n10,20,5\n", "no area"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(GridriskError, match=message):
        gridrisk.stack(population=tmp_path / "p.csv")


def test_a_crs_that_cannot_hold_the_people_is_refused(tmp_path):
    world = write_raster(tmp_path / "w.tif", np.ones((18, 36)), from_origin(-180, 90, 10, 10))
    with pytest.raises(GridriskError, match="cannot show"):
        gridrisk.stack(population=world, crs="+proj=ortho +datum=WGS84", cell="100km")


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [
        (
            "population/npl_ppp_2020_1km_Aggregated_UNadj.tif",
            {"cell": "500m", "crs": "EPSG:32645"},
            29_136_808,
        ),
        ("population/jpn_ppp_2020_1km_Aggregated_UNadj.tif", {"cell": "5km"}, 126_476_458),
        (
            "population/worldpop_2026_global_0p1deg.tif",
            {"cell": "50km", "crs": "ESRI:54009"},
            8_264_680_158,
        ),
        ("japan/census/1km_mesh_2018_27.shp", {"column": "PTN_2015"}, 8_819_864),
        ("japan/nagoya/census_2020.csv", {}, 2_320_709),
        ("japan/census/tblT000847H34.csv", {"cell": "1km"}, 2_843_990),
    ],
)
def test_real_files_keep_their_totals(real_data, name, options, total):
    result, summary = stacked(population=real_data / name, **options)
    assert summary["population"]["source"] == pytest.approx(total, rel=1e-7)
    assert np.nansum(result.population, dtype=float) == pytest.approx(total, rel=1e-6)
    assert not summary["warnings"]


def test_a_stored_stack_is_plain_geotiffs_and_gives_the_same_estimate(tmp_path):
    people = write_raster(tmp_path / "p.tif", PEOPLE, NORTH_UP)
    options = ["--population", people, "--buildings", "adobe=80,brick=20", "--vs30", 300]
    summary = command_json("stack", *options, "--out", tmp_path / "s")
    assert summary == json.loads((tmp_path / "s" / "stack.json").read_text())
    with rasterio.open(tmp_path / "s" / "buildings.tif") as file:
        assert (file.descriptions, file.transform) == (("adobe", "brick"), NORTH_UP)
    quake = {**QUAKE, "attenuation": "turkey", "buildings": None}
    direct = estimated(**{**quake, "buildings": "adobe=80,brick=20"}, population=people, vs30=300)
    for stack in (tmp_path / "s", gridrisk.stack(stack=tmp_path / "s")):
        stored = estimated(stack=stack, **quake)
        assert stored["deaths"]["by_type"] == pytest.approx(direct["deaths"]["by_type"], rel=1e-5)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda s: (s / "stack.json").write_text('{"format": 2}'), "format 2"),
        (lambda s: (s / "stack.json").write_text("{"), "not valid JSON"),
        (lambda s: (s / "buildings.tif").unlink(), "buildings.tif does not exist"),
        (lambda s: (s / "population.tif").unlink(), "not a stack"),
    ],
)
def test_a_damaged_stack_is_refused(tmp_path, damage, message):
    gridrisk.example("tangshan", tmp_path / "s")
    damage(tmp_path / "s")
    result = command(
        "estimate", "--magnitude", 7, "--lat", 39.6, "--lon", 118, "--stack", tmp_path / "s"
    )
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_shipped_sample_is_what_the_example_writes_and_says_it_is_synthetic(tmp_path):
    sample = Path(__file__).parents[2] / "sample_rasters" / "tangshan"
    assert command("example", "tangshan", tmp_path / "t").exit_code == 0
    for name in ("population.tif", "buildings.tif", "site.tif"):
        with rasterio.open(sample / name) as shipped, rasterio.open(tmp_path / "t" / name) as made:
            np.testing.assert_allclose(shipped.read(), made.read(), rtol=1e-4)
            assert "SYNTHETIC" in shipped.tags()["TIFFTAG_IMAGEDESCRIPTION"]
    models = {"attenuation": "tangshan", "fatality": "shiono-1995"}
    summary = estimated(magnitude=7.8, lat=39.6, lon=118.2, stack=sample, **models)
    assert "SYNTHETIC" in summary["label"]
    # Shiono 1995 calculates 124,000 in the city and 75,000 in the district.
    assert summary["deaths"]["expected"] == pytest.approx(199_000, rel=0.15)


def test_synthetic_people_stay_labelled_when_taken_out_of_their_stack(tmp_path):
    label = gridrisk.summary(gridrisk.example("tangshan", tmp_path / "data"))["label"]
    again = gridrisk.stack(population=tmp_path / "data" / "population.tif")
    assert "SYNTHETIC" in label and gridrisk.summary(again)["label"] == label
