"""Downloads as they come: zips of several files, geodatabases, TopoJSON, and formats not read."""

import json
import zipfile

import geopandas
import numpy as np
import pytest
import shapely
from rasterio.transform import from_origin

from gridrisk.core.errors import GridriskError
from gridrisk.io.files.reading import Reading
from gridrisk.io.layers.sources import open_layer
from gridrisk.io.vectors.zones import read_zones
from tests.support import estimated, write_polygons, write_raster

HALVES = [shapely.box(45.9, 37.9, 46, 38.1), shapely.box(46, 37.9, 46.1, 38.1)]
CELLS = from_origin(45.9, 38.1, 0.1, 0.1)
QUAKE = {"magnitude": 7, "lat": 38, "lon": 46}


def zipped(path, folder, inside=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted(folder.rglob("*")):
            archive.write(file, inside + file.relative_to(folder).as_posix())
    return path


@pytest.fixture(scope="module")
def download(tmp_path_factory):
    folder = tmp_path_factory.mktemp("download")
    write_polygons(folder / "level0.shp", [shapely.union_all(HALVES)], name=["all"])
    write_polygons(folder / "level1.shp", HALVES, name=["west", "east"])
    (folder / "level1.xml").write_text("<metadata/>")
    frame = geopandas.GeoDataFrame({"name": ["w", "e"]}, geometry=HALVES, crs=4326)
    frame.to_file(folder / "units.gpkg", layer="units")
    frame[:1].to_file(folder / "units.gpkg", layer="first")
    write_raster(folder / "people.tif", np.full((2, 2), 100.0), CELLS)
    write_raster(folder / "years.tif", np.ones((2, 2, 2)) * [[[1]], [[2]]], CELLS, names=("a", "b"))
    (folder / "towns.csv").write_text("lon,lat,population\n45.95,38,70\n")
    return zipped(tmp_path_factory.mktemp("zip") / "levels.zip", folder, "data/")


def zones_of(source):
    with Reading() as reading:
        return read_zones(source, None, reading).names, reading.notes.assumptions


@pytest.mark.parametrize(
    ("member", "names"),
    [
        *((form, ["west", "east"]) for form in ("level1", "LEVEL1.shp", "data/level1.shp")),
        ("data\\level1", ["west", "east"]),
        ("level0", ["all"]),
        ("units", ["w", "e"]),
        ("units.gpkg::First", ["w"]),
    ],
)
def test_a_member_is_picked_by_stem_name_or_path(download, member, names):
    assert zones_of(f"{download}::{member}")[0] == names


@pytest.mark.parametrize(("member", "total"), [("people", 400), ("years.tif::b", 8), ("towns", 70)])
def test_a_member_may_be_a_raster_or_a_table(download, member, total):
    summary = estimated(population=f"{download}::{member}", zones=f"{download}::level1", **QUAKE)
    assert summary["population"]["total"] == pytest.approx(total)


def test_the_members_are_listed_where_none_is_named(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    for name in ("a", "b"):
        write_polygons(folder / f"{name}.shp", HALVES, name=["west", "east"])
    path = zipped(tmp_path / "two.zip", folder)
    for source in (path, f"{path}::c"):
        with pytest.raises(GridriskError, match=r"a\.shp, b\.shp.*two\.zip::NAME"):
            zones_of(source)
    write_raster(folder / "a.tif", np.ones((2, 2)), CELLS)
    for source in (zipped(path, folder), f"{path}::a"):
        with pytest.raises(GridriskError, match=r"a\.shp, a\.tif.*two\.zip::NAME"):
            zones_of(source)


def test_one_layer_in_several_formats_is_read_once_and_the_rest_are_named(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    for suffix in ("shp", "geojson"):
        write_polygons(folder / f"N03.{suffix}", HALVES, name=["west", "east"])
    names, assumptions = zones_of(zipped(tmp_path / "N03.zip", folder))
    assert names == ["west", "east"]
    assert "N03.shp was read and these were not: N03.geojson." in assumptions[0]


def test_a_geodatabase_as_a_folder_or_zipped(tmp_path):
    (tmp_path / "in").mkdir()
    folder = tmp_path / "in" / "adm.gdb"
    frame = geopandas.GeoDataFrame({"name": ["西", "東"]}, geometry=HALVES, crs=4326)
    frame.to_file(folder, layer="adm1", driver="OpenFileGDB")
    inside, bare = zipped(tmp_path / "a.zip", folder.parent), zipped(tmp_path / "b.gdb.zip", folder)
    for source in (folder, f"{folder}/", inside, bare, f"{inside}::adm", f"{bare}::adm1"):
        assert zones_of(source)[0] == ["西", "東"]
    frame[:1].to_file(folder, layer="adm0", driver="OpenFileGDB")
    assert zones_of(f"{zipped(inside, folder.parent)}::adm.gdb::adm0")[0] == ["西"]
    with pytest.raises(GridriskError, match="adm1, adm0"):
        zones_of(folder)


@pytest.mark.parametrize("name", ["zones.topojson", "zones.topo.json"])
def test_topojson_is_taken_to_be_in_degrees(tmp_path, name):
    area = {"type": "Polygon", "arcs": [[0]], "properties": {"name": "west"}}
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.1, 0.1], "translate": [45.9, 37.9]},
        "objects": {"z": {"type": "GeometryCollection", "geometries": [area]}},
        "arcs": [[[0, 0], [1, 0], [0, 2], [-1, 0], [0, -2]]],
    }
    (tmp_path / name).write_text(json.dumps(topology))
    people = write_raster(tmp_path / "p.tif", np.full((2, 2), 100.0), CELLS)
    summary = estimated(population=people, zones=tmp_path / name, **QUAKE)
    assert [zone["population"] for zone in summary["zones"]] == pytest.approx([200, 200])
    assert any("states no CRS" in line for line in summary["assumptions"])


def test_kmz(tmp_path):
    ring = " ".join(f"{x},{y},0" for x, y in HALVES[0].exterior.coords)
    with zipfile.ZipFile(tmp_path / "zones.kmz", "w") as archive:
        archive.writestr("files/legend.kml", "<kml/>")
        archive.writestr(
            "doc.kml",
            '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><Placemark>'
            f"<name>西区</name><Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}"
            "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Folder>"
            "</Document></kml>",
        )
    assert zones_of(tmp_path / "zones.kmz")[0] == ["西区"]


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.7z", b"7z\xbc\xaf\x27\x1c", "7z archive.*Unpack"),
        ("a.zip", b"Rar!\x1a\x07", "RAR archive"),
        ("a.tif.bz2", b"BZh91AY&SY", "bzip2"),
        ("nepal.osm.pbf", b"\0\0\0\x0e\n\tOSMHeader", "OpenStreetMap.*shapefiles"),
        ("a.qgz", b"PK\x03\x04", "QGIS project"),
        ("a.qml", b"<!DOCTYPE qgis PUBLIC 'x'>", "QGIS style"),
        ("a.mdb", b"\0\x01\0\0Standard Jet DB", "Access"),
        ("a.parquet", b"PAR1\x15\x04", "Parquet"),
        ("a.dbf", b"\x03\x7c\x01\x01", r"Give the \.shp"),
        ("a.tif", b"\n<!DOCTYPE html><title>404</title>", "web page.*download again"),
        ("a.zip", b"<html><body>Sign in", "web page"),
        ("a.tif", b'<?xml version="1.0"?>\n<Error><Code>AccessDenied', "server's error"),
        ("a.geojson", b'{"error": {"code": 400}}', "server's error"),
        ("a.gpkg", b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
        ("grid.xml", b'<?xml version="1.0"?><shakemap_grid>', "ShakeMap XML grid"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, start, words):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(GridriskError, match=words), Reading() as reading:
        open_layer(tmp_path / name, "population", reading)


def test_an_unread_format_inside_a_zip_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("NPL_adm.mdb", "x")
    with pytest.raises(GridriskError, match=r"NPL_adm\.mdb, which is a Microsoft Access"):
        zones_of(tmp_path / "a.zip")
