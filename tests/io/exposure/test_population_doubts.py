"""Population in forms that were once misread: other quantities, units, names and gaps."""

import zipfile

import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from affine import Affine
from pyproj import Geod

import gridrisk
from gridrisk.core.errors import GridriskError
from gridrisk.exposure.not_people import like_heights
from tests.support import warned, write_polygons, write_raster

CELLS = Affine(0.01, 0, 85, 0, -0.01, 28)
BOX = shapely.box(85, 27.6, 85.1, 27.7)
Y, X = np.mgrid[:100, :100]
HILLS = (1400 + 500 * np.sin(X / 9) * np.cos(Y / 7) + 3 * X).astype("f4")
TOWNS = np.random.default_rng(0).lognormal(5, 1.3, (100, 100)).astype("f4")


def stacked(population, **options):
    return gridrisk.summary(gridrisk.stack(population=population, **options))


def table(path, text):
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("name", "values", "nodata", "words"),
    [
        ("N27E085.tif", TOWNS, None, "elevations"),
        ("ASTGTMV003_x.tif", TOWNS, None, "elevations"),
        ("GHS_BUILT_S_E2020.tif", TOWNS, None, "land or soil"),
        ("a.tif", HILLS, None, "elevations"),
        (
            "a.tif",
            np.random.default_rng(0).integers(600, 2500, X.shape, "i2"),
            -32768,
            "elevations",
        ),
    ],
)
def test_a_raster_of_something_else_warns_until_confirmed(tmp_path, name, values, nodata, words):
    path = write_raster(tmp_path / name, values, CELLS, nodata=nodata)
    assert warned(stacked(path), words)
    assert not stacked(path, population_unit="count")["warnings"]


@pytest.mark.parametrize("values", [TOWNS, TOWNS.astype("i2"), np.full((100, 100), 900, "i2")])
def test_people_are_not_taken_for_elevations(tmp_path, values):
    path = write_raster(tmp_path / "pop_N27E085.tif", values, CELLS, nodata=-32768)
    assert not stacked(path)["warnings"]


def test_no_part_of_a_real_population_looks_like_elevations(real_data):
    for path in (real_data / "population").glob("*.tif"):
        with rasterio.open(path) as file:
            people = file.read(1, masked=True).astype("f4").filled(np.nan)
        rows, cols = (range(0, size, 80) for size in people.shape)
        assert not any(
            like_heights(people[r : r + 80, c : c + 80], None) for r in rows for c in cols
        )


@pytest.mark.parametrize("name", ["pop_per_acre", "people/acre", "PopPerAcre", "pop_per_ac"])
def test_people_per_acre(tmp_path, name):
    found = stacked(write_polygons(tmp_path / "d.gpkg", [BOX], **{name: [4]}), column=name)
    acres = Geod(ellps="WGS84").geometry_area_perimeter(BOX)[0] / 4046.8564224
    assert found["population"]["total"] == pytest.approx(4 * acres, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "per"),
    [
        ("pop_per_dunam", "dunam"),
        ("people/household", "household"),
        ("density_per_sqft", "sqft"),
        ("pop_per_cell", None),
        ("pop 2020/21", None),
    ],
)
def test_people_per_anything_else_warn(tmp_path, name, per):
    found = stacked(write_polygons(tmp_path / "d.gpkg", [BOX], **{name: [400]}), column=name)
    assert warned(found, f"per '{per}'") if per else not found["warnings"]


@pytest.mark.parametrize(
    ("header", "people"),
    [
        ("경도,위도,총인구수", 12.5),
        ("Boylam,Enlem,Nüfus (bin)", 12_500),
        ("Bujur,Lintang,Jumlah Penduduk (Ribu Jiwa)", 12_500),
        ("Länge,Breite,Einwohner (in 1000)", 12_500),
        ("经度,纬度,常住人口(万)", 125_000),
        (",,（単位：千人）\n経度,緯度,人口", 12_500),
    ],
)
def test_headers_in_other_languages(tmp_path, header, people):
    result = gridrisk.stack(population=table(tmp_path / "p.csv", f"{header}\n85.3,27.7,12.5\n"))
    assert gridrisk.summary(result)["population"]["total"] == pytest.approx(people)
    assert float(result.x.mean()) == pytest.approx(85.3, abs=0.1)


def test_mil_is_refused(tmp_path):
    with pytest.raises(GridriskError, match="'mil'"):
        stacked(table(tmp_path / "p.csv", "lon,lat,população (mil)\n85.3,27.7,12.5\n"))


def test_a_length_beside_x_and_y_is_no_longitude(tmp_path):
    result = gridrisk.stack(population=table(tmp_path / "p.csv", "x,y,Länge,pop\n9.2,48.8,30,7\n"))
    assert float(result.x.mean()) == pytest.approx(9.2, abs=0.1)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_geonames_dump_gives_only_its_towns(tmp_path, zipped):
    rows = [("A\tADM1", 9000), ("P\tPPLC", 800), ("P\tPPLX", 300), ("P\tPPL", 50), ("T\tMT", 0)]
    text = "".join(
        f'{k}\t"A\tA\tB,C\t27.{k}\t85.3\t{kind}\tNP\t\t3\t\t\t\t{n}\t\t9\tAsia/Kathmandu\t2024-01-01\n'
        for k, (kind, n) in enumerate(rows)
    )
    path = table(tmp_path / "NP.txt", text)
    if zipped:
        with zipfile.ZipFile(path := tmp_path / "NP.zip", "w") as file:
            file.writestr("readme.txt", "About")
            file.writestr("NP.txt", text)
    found = stacked(path)
    assert found["population"]["total"] == 850
    assert warned(found, "GeoNames", "2 towns")


@pytest.mark.parametrize("dims", [("lat", "lon"), ("lon", "lat")])
def test_netcdf_of_lat_and_lon_is_in_wgs_84(tmp_path, dims):
    axes = {"lat": 27.5 + np.arange(4) * 0.05, "lon": 85 + np.arange(4) * 0.05}
    file = xr.Dataset({"pop": (dims, np.full((4, 4), 20.0))}, axes, {"units": "degrees_east"})
    file.to_netcdf(tmp_path / "p.nc")
    result = gridrisk.stack(population=tmp_path / "p.nc")
    found = gridrisk.summary(result)
    assert (found["population"]["total"], found["warnings"]) == (320, [])
    assert float(result.x.min()) == pytest.approx(85)
    assert "p.nc states no CRS, so WGS 84 was assumed." in found["assumptions"]
    file.rename(lat="y", lon="x").to_netcdf(tmp_path / "xy.nc")
    with pytest.raises(GridriskError, match="no CRS"):
        stacked(tmp_path / "xy.nc")


def census_and_raster(folder, name):
    """Ten by ten meshes of 100 people less four in the middle, and 10 a mesh in two blocks."""
    codes = [f"503033{r}{c}" for r in range(10) for c in range(10) if not {r, c} <= {4, 5}]
    text = "KEY_CODE,T001\n,人口（総数）\n" + "".join(f"{code},100\n" for code in codes)
    cells = Affine(1 / 80, 0, 130, 0, -1 / 120, 34)
    wide = write_raster(folder / "wide.tif", np.full((80, 160), 10, "f4"), cells)
    return [table(folder / name, text), wide]


def test_the_census_of_a_block_counts_for_all_of_the_block(tmp_path):
    found = stacked(census_and_raster(tmp_path, "tblT001100S5030.txt"))
    assert found["population"]["total"] == pytest.approx(9600 + 64_000, rel=1e-4)


def test_people_who_show_through_a_prefectures_gaps_are_numbered(tmp_path):
    census, wide = census_and_raster(tmp_path, "tblT001100S40.txt")
    census.write_text(census.read_text("utf-8").replace(",100\n", ",50\n"), "utf-8")
    found = stacked([census, wide])
    assert found["population"]["total"] == pytest.approx(4800 + 128_000 - 960, rel=1e-4)
    assert warned(found, ": 40 people of wide.tif show through")
