"""Several files, or a folder, as one layer: nobody is lost, and nobody is doubled in silence."""

import os
import shutil
import zipfile

import numpy as np
import pytest
import rasterio
import rioxarray
import shapely
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import from_origin

import gridrisk
from gridrisk.core.errors import GridriskError
from gridrisk.grid.regridding import overlay
from gridrisk.io.files import handles
from tests.support import command_json, estimated, warned, write_polygons, write_raster

pytestmark = pytest.mark.filterwarnings("ignore::gridrisk.GridriskWarning")

PEOPLE = np.random.default_rng(1).integers(1, 200, (20, 40)).astype("float32")
QUAKE = {"magnitude": 7, "lat": 37.9, "lon": 46.2, "fatality": "shiono-1991"}
ESTAT = "KEY_CODE,HTKSYORI,HTKSAKI,GASSAN,T000000001\n,,,,　人口（総数）\n"


def tile(path, values, col=0, row=0, cell=0.01, **profile):
    path.parent.mkdir(exist_ok=True)
    place = from_origin(46 + col * 0.01, 38 - row * 0.01, cell, cell)
    return write_raster(path, np.asarray(values, "float32"), place, **profile)


def census(path, people):
    path.parent.mkdir(exist_ok=True)
    path.write_text(ESTAT + "".join(f"{c},0,,,{n}\n" for c, n in people.items()), "cp932")
    return path


def stacked(**layers):
    result = gridrisk.stack(**layers)
    return result, gridrisk.summary(result)


def total(summary):
    return summary["population"]["total"]


@pytest.fixture
def halves(tmp_path):
    """Two tiles that share four columns."""
    folder = tmp_path / "tiles"
    return [tile(folder / "a.tif", PEOPLE[:, :22]), tile(folder / "b.tif", PEOPLE[:, 18:], 18)]


def test_two_census_blocks_on_the_command_line_are_both_read(tmp_path):
    one = census(tmp_path / "block5236.txt", {523667121: 10_000})
    other = census(tmp_path / "block5237.txt", {523760101: 50})
    summary = command_json("stack", "--population", one, "--population", other)
    assert (total(summary), summary["jis_meshes"], summary["warnings"]) == (10_050, True, [])
    assert [entry["file"] for entry in summary["inputs"].values()] == [one.name, other.name]


@given(st.integers(1, 19), st.integers(1, 39), st.integers(0, 3), st.permutations(range(4)))
def test_any_cut_into_tiles_gives_the_whole_back(tmp_path_factory, row, col, margin, order):
    folder = tmp_path_factory.mktemp("tiles")
    top, left = max(row - margin, 0), max(col - margin, 0)
    cuts = [(r, c) for r in ((0, row), (top, 20)) for c in ((0, col), (left, 40))]
    files = [
        tile(folder / f"{n}.tif", PEOPLE[r[0] : r[1], c[0] : c[1]], c[0], r[0])
        for n, (r, c) in zip(order, cuts, strict=True)
    ]
    result, summary = stacked(population=sorted(files))
    assert np.array_equal(result["population"], PEOPLE)
    assert summary["grid"]["transform"] == pytest.approx([0.01, 0, 46, 0, -0.01, 38])
    assert warned(summary, "overlap") == bool(margin)


def test_shared_margins_count_once_and_their_people_are_given(halves):
    summary = stacked(population=halves[0].parent)[1]
    assert total(summary) == PEOPLE.sum()
    assert warned(summary, f"{PEOPLE[:, 18:22].sum():,.0f} people of b.tif", "counted once")


def test_a_rasters_zeros_and_gaps_hide_nobody(tmp_path):
    west, east = PEOPLE.copy(), PEOPLE.copy()
    west[:, 20:], east[:, :20] = 0, np.nan
    tile(tmp_path / "west.tif", west), tile(tmp_path / "east.tif", east)
    summary = stacked(population=tmp_path)[1]
    assert (total(summary), summary["warnings"]) == (PEOPLE.sum(), [])


def test_two_countries_each_bring_their_part_of_a_border_cell(tmp_path):
    west, east = PEOPLE.copy(), PEOPLE.copy()
    west[:, 21:], east[:, :20] = np.nan, np.nan
    west[:, 20] *= 0.25
    east[:, 20] *= 0.75
    result, summary = stacked(
        population=[tile(tmp_path / "w.tif", west), tile(tmp_path / "e.tif", east)]
    )
    assert np.array_equal(result["population"], PEOPLE)
    assert warned(summary, "border cells", f"{east[:, 20].sum():,.0f} people")


def test_the_first_file_counts_where_two_disagree(tmp_path):
    town = tile(tmp_path / "town.tif", np.full((20, 20), 3), 10, 5, cell=0.005)
    country = tile(tmp_path / "country.tif", PEOPLE)
    hidden = PEOPLE[5:15, 10:20].sum()
    summary = stacked(population=[town, country])[1]
    assert total(summary) == pytest.approx(PEOPLE.sum() - hidden + 1200, rel=1e-6)
    assert warned(summary, f"{hidden:,.0f} people of country.tif", "left out")
    summary = stacked(population=[country, town])[1]
    assert total(summary) == pytest.approx(PEOPLE.sum(), rel=1e-6)
    assert warned(summary, "1,200 people of town.tif", "left out")


def test_tiles_either_side_of_the_antimeridian_stay_side_by_side(tmp_path):
    for name, west in (("a", -180), ("b", 179.8)):
        write_raster(tmp_path / f"{name}.tif", PEOPLE[:, :20], from_origin(west, -17, 0.01, 0.01))
    result, summary = stacked(population=tmp_path)
    assert result["population"].shape == (20, 40)
    assert (total(summary), summary["warnings"]) == (2 * PEOPLE[:, :20].sum(), [])


@pytest.fixture
def mixture(tmp_path):
    """A raster, one in UTM, polygons and points, none on another."""
    utm = from_origin(630_000, 4_205_000, 500, 500)
    (tmp_path / "camps.csv").write_text("lon,lat,population\n46.1,37.7,700\n46.3,37.72,300\n")
    return [
        tile(tmp_path / "plain.tif", PEOPLE),
        write_raster(tmp_path / "utm.tif", PEOPLE, utm, "EPSG:32638"),
        write_polygons(
            tmp_path / "north.gpkg", [shapely.box(46, 38.1, 46.3, 38.2)], population=[9e3]
        ),
        tmp_path / "camps.csv",
    ]


def test_a_mixture_has_the_people_and_the_deaths_of_its_files(mixture, monkeypatch):
    options = {**QUAKE, "buildings": "adobe", "cell": "1km", "crs": "EPSG:32638"}
    apart = sum(estimated(population=file, **options)["deaths"]["expected"] for file in mixture)
    joined = estimated(population=mixture, **options)
    assert total(joined) == pytest.approx(2 * PEOPLE.sum() + 10_000, rel=1e-6)
    assert joined["deaths"]["expected"] == pytest.approx(apart, rel=1e-3)
    assert not warned(joined, "overlap")
    monkeypatch.setattr(overlay, "TILE_CELLS", 900)
    tiled = estimated(population=mixture, **options)
    assert tiled["deaths"]["expected"] == pytest.approx(joined["deaths"]["expected"], rel=1e-5)


def test_a_mixture_meets_a_finer_soil_map_as_its_files_do(mixture, tmp_path):
    soil = tile(tmp_path / "soil.tif", np.indices((200, 200))[1] % 2, -10, -30, cell=0.005)
    options = {**QUAKE, "buildings": "brick", "cell": "0.005deg", "site": soil}
    apart = sum(
        estimated(population=file, **options)["deaths"]["expected"] for file in mixture[::2]
    )
    joined = estimated(population=mixture[::2], **options)
    assert joined["deaths"]["expected"] == pytest.approx(apart, rel=1e-3)


def test_polygons_outrank_a_raster_and_points_are_added_with_a_warning(tmp_path):
    ward = write_polygons(tmp_path / "w.gpkg", [shapely.box(46, 37.9, 46.1, 38)], population=[50])
    (camp := tmp_path / "camp.csv").write_text("lon,lat,population\n46.305,37.905,700\n47,37,1\n")
    summary = stacked(population=[tile(tmp_path / "r.tif", PEOPLE), camp, ward], cell="2km")[1]
    assert total(summary) == pytest.approx(PEOPLE.sum() - PEOPLE[:10, :10].sum() + 751, rel=1e-6)
    assert warned(summary, "700 people at the points of camp.csv", "counted twice")


def test_polygons_in_two_files_and_systems_share_no_ground(tmp_path):
    import geopandas

    first = write_polygons(
        tmp_path / "a.gpkg", [shapely.box(46, 38, 46.2, 38.1)], population=[1000]
    )
    shapes = geopandas.GeoSeries([shapely.box(46.1, 38, 46.3, 38.1)], crs=4326).to_crs(3857)
    second = write_polygons(tmp_path / "b.gpkg", shapes, "EPSG:3857", population=[600])
    summary = stacked(population=[first, second])[1]
    assert total(summary) == pytest.approx(1300, rel=1e-4)
    assert warned(summary, "300 people of b.gpkg")


def test_a_mesh_on_a_prefectures_border_is_the_sum_of_its_parts(tmp_path):
    aichi = census(tmp_path / "23.txt", {523667121: 100, 523667122: 40, 523667123: 7})
    gifu = census(tmp_path / "21.txt", {523667122: 60, 523667123: 7, 523667124: 5})
    result, summary = stacked(population=[aichi, gifu])
    assert result["population"].values.tolist() == [[14, 5], [100, 100]]
    assert warned(summary, "67 people of 21.txt", "added")


@pytest.mark.parametrize("twin", ["same", "copy", "zipped", "resaved"])
def test_the_same_census_twice_counts_once(tmp_path, twin):
    first = other = census(tmp_path / "a.txt", {523667121: 100, 523667122: 40})
    if twin == "copy":
        other = shutil.copy(first, tmp_path / "b.txt")
    elif twin == "zipped":
        with zipfile.ZipFile(other := tmp_path / "b.zip", "w") as archive:
            archive.write(first, "a.txt")
    elif twin == "resaved":
        (other := tmp_path / "b.csv").write_text("mesh,population\n523667122,40\n523667121,100\n")
    summary = stacked(population=[first, other])[1]
    assert total(summary) == 140
    assert warned(summary, "overlap", "counted once")


def test_two_censuses_of_one_place_are_not_added(tmp_path):
    codes = range(523667121, 523667125)
    files = [census(tmp_path / f"T{n}.txt", dict.fromkeys(codes, n)) for n in (10, 11)]
    summary = stacked(population=files)[1]
    assert total(summary) == 40
    assert warned(summary, "44 people of T11.txt", "left out")
    with pytest.raises(GridriskError, match="several years or variables"):
        stacked(population=tmp_path)


@pytest.mark.parametrize("names", [("pop_2015", "pop_2020"), ("males", "females")])
def test_a_folder_of_years_or_variables_is_refused(tmp_path, names):
    for factor, name in enumerate(names, 1):
        tile(tmp_path / f"{name}.tif", PEOPLE * factor)
    with pytest.raises(GridriskError, match="overlap almost wholly"):
        stacked(population=tmp_path)


def test_a_folders_other_files_are_skipped_and_named(tmp_path):
    tile(tmp_path / "sub" / "a.tif", PEOPLE)
    write_polygons(tmp_path / "index.shp", [shapely.box(46, 37, 47, 38)], tile=["a"])
    for name in ("README.txt", "notes.txt", "meta.json", "map.pdf", "more.7z", ".DS_Store"):
        (tmp_path / name).write_text("Made in 2020, by hand.")
    (tmp_path / "sources.csv").write_text("country,year\nIran,2016\n")
    summary = stacked(population=tmp_path)[1]
    assert total(summary) == PEOPLE.sum()
    assert "README.txt, map.pdf, meta.json, notes.txt" in " ".join(summary["assumptions"])
    assert all(warned(summary, name, "skipped") for name in ("more.7z", "index.shp", "sources.csv"))
    assert not warned(summary, "index.dbf")


@pytest.mark.parametrize("encoding", ["cp932", "utf-16"])
def test_a_folders_text_tables_are_told_from_its_notes(tmp_path, encoding):
    (tmp_path / "a.txt").write_text("メッシュコード,人口\n5236671211N,1200\n", encoding)
    (tmp_path / "about.txt").write_text("Each mesh is of 250 m.\nCensus of 2020\n", encoding)
    summary = stacked(population=tmp_path)[1]
    assert (total(summary), summary["warnings"]) == (1200, [])


def test_an_empty_download_among_census_files_is_warned_of(tmp_path):
    census(tmp_path / "tblT5236.txt", {523667121: 100})
    (tmp_path / "tblT5237.txt").touch()
    assert warned(stacked(population=tmp_path)[1], "tblT5237.txt", "missing")


def test_a_damaged_tile_stops_the_run(halves):
    halves[1].write_bytes(halves[1].read_bytes()[:100])
    with pytest.raises(GridriskError, match=r"b\.tif"):
        stacked(population=halves[0].parent)


def test_an_empty_folder_or_list_is_refused(tmp_path):
    with pytest.raises(GridriskError, match="that holds no raster"):
        stacked(population=tmp_path)
    with pytest.raises(GridriskError, match="is empty"):
        stacked(population=[])


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="counts open files")  # noqa: PTH112
def test_many_tiles_are_not_all_kept_open_nor_all_remarked_on(tmp_path, monkeypatch):
    monkeypatch.setattr(handles, "MOST_OPEN", 4)
    for col in range(40):
        tile(tmp_path / f"{col:02}.tif", PEOPLE[:, col : col + 1], col)
    counts = [len(os.listdir("/proc/self/fd"))]  # noqa: PTH208

    def progress(*_):
        counts.append(len(os.listdir("/proc/self/fd")))  # noqa: PTH208

    result, summary = stacked(population=tmp_path, out=tmp_path / "out", progress=progress)
    assert np.array_equal(result["population"], PEOPLE)
    assert counts[1:] and max(counts) < counts[0] + 15
    assert len(summary["inputs"]) == 40
    assert summary["assumptions"] == [
        "00.tif (+39 more) states no unit, so it was read as counts of people."
    ]


def test_dask_tiles_are_not_read_until_asked_for(halves):
    from dask.callbacks import Callback

    arrays, runs = [rioxarray.open_rasterio(path, chunks=10)[0] for path in halves], []
    with Callback(start=runs.append):
        result = gridrisk.stack(population=arrays)
    assert result["population"].chunks and not runs
    assert np.array_equal(result["population"], PEOPLE)
    assert warned(gridrisk.summary(result), "counted once")


def test_a_cluster_gives_the_same_for_joined_files(halves, mixture, cluster, monkeypatch):
    monkeypatch.setattr(overlay, "TILE_CELLS", 900)
    options = {**QUAKE, "population": halves + mixture[1:], "buildings": "adobe", "cell": "1km"}
    here, there = estimated(**options), estimated(scheduler=cluster.address, **options)
    assert there["deaths"]["expected"] == pytest.approx(here["deaths"]["expected"], rel=1e-9)
    assert there["warnings"] == here["warnings"]


def test_annual_and_validate_join_too(halves, tmp_path):
    whole = tile(tmp_path / "whole.tif", PEOPLE)
    (rates := tmp_path / "rates.csv").write_text("id,magnitude,lat,lon,rate\na,7,37.9,46.2,0.01\n")
    joined, one = (
        command_json("annual", rates, *files)
        for files in (
            ["--population", halves[0], "--population", halves[1]],
            ["--population", whole],
        )
    )
    assert joined["population"] == one["population"]
    assert warned(joined, "counted once")
    (past := tmp_path / "past.csv").write_text("id,magnitude,lat,lon,deaths\na,7,37.9,46.2,900\n")
    joined, one = (gridrisk.validate(past, population=p) for p in (halves[0].parent, whole))
    assert joined.select_dtypes("number").equals(one.select_dtypes("number"))
    assert warned(gridrisk.summary(joined), "counted once")


def test_buildings_and_soil_are_joined_and_the_first_file_counts(tmp_path):
    west = write_polygons(tmp_path / "w.gpkg", [shapely.box(46, 37.8, 46.25, 38)], type=["adobe"])
    east = tile(tmp_path / "e.tif", np.full((1, 20, 20), 100), 20, names=["wood-panel"])
    soft = tile(tmp_path / "vs30" / "a.tif", np.full((20, 20), 76))
    tile(tmp_path / "vs30" / "b.tif", np.full((20, 20), 0.76), 20, units=["km/s"])
    result, summary = stacked(
        population=tile(tmp_path / "p.tif", PEOPLE), buildings=[west, east], vs30=soft.parent
    )
    assert summary["building_types"] == ["adobe", "wood-panel"]
    assert result["buildings"][0, 7].values == pytest.approx([1] * 25 + [0] * 15, abs=1e-5)
    assert result["site"][7].values == pytest.approx([3.47 * 0.65] * 20 + [0] * 20, abs=1e-3)
    assert summary["warnings"] == [
        f"The buildings files overlap where {PEOPLE[:, 20:25].sum():,.0f} people live. The first "
        "file that has a value there was used."
    ]


@pytest.mark.parametrize("given", [{"buildings": ["adobe", "brick"]}, {"vs30": ["300", "400"]}])
def test_several_constants_are_refused(halves, given):
    with pytest.raises(GridriskError, match="or files to be joined"):
        stacked(population=halves, **given)


def test_real_census_blocks_add_up_to_their_rows(real_data):
    files = sorted((real_data / "japan" / "census").glob("tblT001101H*.txt"))
    rows = [line.split(",") for f in files for line in f.read_text("cp932").splitlines()[2:]]
    summary = stacked(population=files)[1]
    assert (total(summary), summary["warnings"]) == (sum(int(row[4]) for row in rows), [])


def test_a_real_raster_in_tiles_gives_the_same_toll(real_data, tmp_path):
    whole = real_data / "population" / "npl_ppp_2020_1km_Aggregated_UNadj.tif"
    with rasterio.open(whole) as file:
        for left, right in ((0, 620), (600, file.width)):
            place = file.transform * file.transform.translation(left, 0)
            values = file.read(1)[:, left:right]
            write_raster(tmp_path / f"{left}.tif", values, place, nodata=file.nodata)
    quake = {"magnitude": 7.8, "lat": 28.23, "lon": 84.73}
    joined, one = (estimated(population=source, **quake) for source in (tmp_path, whole))
    assert joined["deaths"]["expected"] == pytest.approx(one["deaths"]["expected"], rel=1e-6)
