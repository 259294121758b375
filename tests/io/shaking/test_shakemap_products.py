"""Each form in which a ShakeMap is downloaded gives its intensity, or is named."""

import gzip
import json
import zipfile

import numpy as np
import pytest
import shapely
from rasterio.transform import from_origin

from gridrisk import GridriskError
from gridrisk.io.files.reading import Reading
from gridrisk.io.shaking.intensity import read_intensity
from gridrisk.io.shaking.shakemap_products import open_pga
from tests.io.shaking.test_shakemap import GRID
from tests.support import estimated, warned, write_polygons, write_raster

MMI = np.array([[5.5, 6.1, 6.6], [7.2, 8.4, 999]], "<f4")
HEADERS = {
    ".flt": "BYTEORDER LSBFIRST\nLAYOUT BIL\nNROWS 2\nNCOLS 3\nNBANDS 1\nNBITS 32\n"
    "PIXELTYPE FLOAT\nULXMAP 45\nULYMAP 39\nXDIM 0.5\nYDIM 0.5\nNODATA 999.0\n",
    ".fit": "ncols 3\nnrows 2\nxllcorner 44.75\nyllcorner 38.25\ncellsize 0.5\n"
    "NODATA_value 999\nbyteorder LSBFIRST\n",
}
VERSIONS = {
    4: {"mmi_mean.flt": MMI, "mmi_std.flt": MMI * 0 + 1.1, "pga_mean.flt": MMI * 0 - 1.5},
    3: {"mi.fit": MMI, "mi_std.fit": MMI * 0 + 1.1, "pga.fit": MMI * 0 + 9, "pgv.fit": MMI * 0 + 7},
}


def read(source, scale=None):
    with Reading() as reading:
        return read_intensity(source, scale, reading), reading.notes


def zipped(folder, name):
    with zipfile.ZipFile(folder.parent / name, "w") as archive:
        for file in folder.iterdir():
            archive.write(file, file.name)
    return folder.parent / name


def rasters(tmp_path, version):
    (folder := tmp_path / "unpacked").mkdir()
    for name, values in VERSIONS[version].items():
        values.tofile(folder / name)
        (folder / name).with_suffix(".hdr").write_text(HEADERS[name[-4:]])
    return folder, zipped(folder, "raster.zip")


@pytest.fixture
def shapes(tmp_path):
    """shape.zip as version 4 writes it: rings that do not overlap, with GRID_CODE left at 0."""
    (folder := tmp_path / "shape").mkdir()
    inner = shapely.box(45.9, 37.9, 46.1, 38.1)
    rings = [shapely.box(45.5, 37.5, 46.5, 38.5) - inner, inner]
    for name, values in {"mi": [6.2, 8.4], "pgv": [4.0, 12.0]}.items():
        write_polygons(folder / f"{name}.shp", rings, AREA=0.0, GRID_CODE=0, PARAMVALUE=values)
    return folder, zipped(folder, "shape.zip")


@pytest.fixture
def people(tmp_path):
    cells = from_origin(45.5, 38.5, 0.05, 0.05)
    return write_raster(tmp_path / "people.tif", np.full((20, 20), 100.0), cells)


@pytest.mark.parametrize("version", VERSIONS)
def test_rasters_are_read_zipped_unpacked_or_as_a_folder(tmp_path, version):
    folder, archive = rasters(tmp_path, version)
    name = next(iter(VERSIONS[version]))
    header = (folder / name).with_suffix(".hdr")
    for source in (archive, folder, tmp_path, folder / name, header, f"{archive}::{name[:-4]}"):
        found, notes = read(source)
        np.testing.assert_array_equal(found.values, np.where(MMI > 12, np.nan, MMI))
        assert tuple(found.grid.transform)[:6] == (0.5, 0, 44.75, 0, -0.5, 39.25)
        assert (found.scale, found.grid.crs.to_epsg(), notes.warnings) == ("MMI", 4326, [])


@pytest.mark.parametrize("version", VERSIONS)
def test_a_raster_of_anything_else_is_named_though_its_values_could_be_intensity(tmp_path, version):
    folder, archive = rasters(tmp_path, version)
    for name in list(VERSIONS[version])[1:]:
        for source in (folder / name, f"{archive}::{name}"):
            with pytest.raises(GridriskError, match=r"(deviation|peak ground \w+), not its inten"):
                read(source, "MMI")


def test_a_raster_that_is_cut_short_or_has_lost_its_header_is_refused(tmp_path):
    folder, _ = rasters(tmp_path, 4)
    (folder / "mmi_mean.flt").write_bytes(MMI.tobytes()[:-6])
    with pytest.raises(GridriskError, match="truncated"):
        read(folder)
    (folder / "mmi_mean.hdr").unlink()
    with pytest.raises(GridriskError, match=r"no mmi_mean\.hdr beside it"):
        read(folder)


def test_acceleration_comes_in_gal_from_each_form(tmp_path):
    (grid := tmp_path / "grid.xml").write_text(GRID)
    sources = {grid: 0.3 * 9.80665}
    for version, gal in {3: 9 * 9.80665, 4: np.exp(-1.5) * 980.665}.items():
        (tmp_path / str(version)).mkdir()
        sources |= dict.fromkeys(rasters(tmp_path / str(version), version), gal)
    for source, gal in sources.items():
        with Reading() as reading:
            cells = open_pga(source, "pga", reading).cells
            assert cells.read(cells.grid.whole) == pytest.approx(gal, rel=1e-6)
            assert "converted to gal" in reading.notes.assumptions[-1]


def test_polygons_give_each_person_their_own_ring(shapes, people):
    folder, archive = shapes
    for source in (archive, folder, folder / "mi.shp"):
        summary = estimated(shakemap=source, population=people)
        exposed = {level: count for level, count in summary["exposure"].items() if count}
        assert exposed == pytest.approx({"6": 38_400, "8": 1_600})
        assert not any("not used" in line for line in summary["assumptions"])
    with pytest.raises(GridriskError, match="peak ground velocity, not its intensity"):
        read(f"{archive}::pgv")


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32638", "EPSG:3857"])
def test_nested_isoseismals_in_any_order_and_crs_take_the_highest(tmp_path, people, crs):
    import geopandas

    boxes = [shapely.box(45.9, 37.9, 46.1, 38.1), shapely.box(45.7, 37.7, 46.3, 38.3)]
    drawn = geopandas.GeoSeries(boxes, crs=4326).segmentize(0.01).to_crs(crs)
    path = write_polygons(tmp_path / "survey.gpkg", drawn, crs, MSK=["IX", "VII"])
    summary = estimated(shakemap=path, population=people)
    counts = [summary["exposure"][level] for level in "789"]
    assert counts == pytest.approx([12_800, 0, 1_600], rel=0.002)
    assert summary["scale"] == "MSK"
    assert summary["population"]["unknown_shaking"] == pytest.approx(25_600, rel=0.002)
    assert any("highest intensity holds" in line for line in summary["assumptions"])


def test_polygons_and_lattices_join_across_the_antimeridian(tmp_path):
    halves = [shapely.box(179, -18, 180, -17), shapely.box(-180, -18, -179, -17)]
    drawn = write_polygons(tmp_path / "fiji.gpkg", halves, mmi=[7, 8])
    rows = [f"{lon},{lat},{7 + (lon < 0)}\n" for lon in (179.5, -179.5) for lat in (-17, -18)]
    (table := tmp_path / "fiji.csv").write_text("lon,lat,mmi\n" + "".join(rows))
    for source in (drawn, table):
        found, _ = read(source)
        cells, _ = found.grid.cells([179.5, -179.5], [-17.2, -17.2])
        assert found.values[cells].tolist() == [7, 8]
        assert found.grid.transform.a * found.grid.width == pytest.approx(2)


def test_a_guessed_column_is_named_and_a_missing_one_is_asked_for(tmp_path):
    box = [shapely.box(45, 37, 46, 38)]
    found, notes = read(write_polygons(tmp_path / "a.gpkg", box, gridcode=[7], code=[3]))
    assert np.unique(found.values).tolist() == [7]
    assert "The intensities of a.gpkg are in its column 'gridcode'." in notes.assumptions
    with pytest.raises(GridriskError, match=r"no column named 'intensity'.*'pga'"):
        read(write_polygons(tmp_path / "b.gpkg", box, pga=[7]))


NODES = [(10 + col / 60, 41 - row / 60, 3 + col / 8) for row in range(4) for col in range(40)]
XYZ_HEADER = (
    "x1 6.7 40.98 10.3 JAN 17 1994 04:30:55 PST 10 40.95 10.65 41 "
    "(Process time: Wed Aug 19 23:55:49 2009) Somewhere\n"
)


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("grid.xyz", XYZ_HEADER, "{:.4f} {:.4f} 1.5 2.5 {} 3 4 5\n"),
        ("grid.xyz.gz", XYZ_HEADER, "{:.4f},{:.4f},1.5,2.5,{}\n"),
        ("bare.xyz", "", "{:.4f} {:.4f} {}\n"),
        ("named.xyz", "# lat lon pga mmi\n", "{1:.3f}\t{0:.3f}\t9\t{2}\n"),
        ("table.csv", "Longitude,Latitude,PGA,MMI\n", "{:.4f},{:.4f},9,{}\n"),
    ],
)
def test_a_lattice_is_read_in_any_order_and_with_gaps(tmp_path, name, header, row):
    text = (header + "".join(row.format(*node) for node in NODES[:0:-1])).encode()
    (path := tmp_path / name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    found, notes = read(path)
    expected = np.reshape([np.nan] + [node[2] for node in NODES[1:]], (4, 40))
    np.testing.assert_array_equal(found.values, expected)
    assert tuple(found.grid.transform)[:6] == pytest.approx(
        (1 / 60, 0, 10 - 1 / 120, 0, -1 / 60, 41 + 1 / 120), abs=1e-4
    )
    assert not notes.warnings
    if header == XYZ_HEADER:
        assert (found.event.magnitude, found.event.time.hour) == (6.7, 12)


@pytest.mark.parametrize("decimals", [1, 2, 5])
def test_scattered_points_are_not_taken_for_a_map(tmp_path, decimals):
    points = np.random.default_rng(0).uniform(30, 33, (60, 2)).round(decimals)
    (path := tmp_path / "felt.csv").write_text(
        "lon,lat,mmi\n" + "".join(f"{x},{y},6\n" for x, y in points)
    )
    with pytest.raises(GridriskError, match="not in regular rows and columns"):
        read(path)


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    one = {"type": "Feature", "properties": properties, "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "features": [one]}).encode()


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("cont_mmi.json", feature("LineString", [[1, 2], [3, 4]], value=6), "contour lines"),
        ("stationlist.json", feature("Point", [1, 2], intensity=6), "list of stations"),
        ("us1000.geojson", feature("Point", [1, 2], mag=6, mmi=7), "`event`"),
        ("event.xml", b'<earthquake id="a" lat="1"/>', "`event`"),
        ("shake_result.hdf", b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF file"),
        ("coverage_mmi_low_res.covjson", b'{"type": "Coverage"}', "CoverageJSON"),
        ("renamed.json", b'{"type": "Coverage", "domain": {}}', "CoverageJSON"),
        ("shakemap.kmz", b"PK\x05\x06" + bytes(18), "Google Earth"),
        ("intensity.jpg", b"\xff\xd8\xff\xe0", "picture"),
        ("intensity.pdf", b"%PDF-1.4", "picture"),
        ("info.json", b'{"input": {}}', "describes a ShakeMap"),
    ],
)
def test_other_products_are_named_with_what_to_download(tmp_path, name, content, named):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(GridriskError, match=f"{named}.*Download grid.xml"):
        read(tmp_path / name)


def test_the_grid_for_rock_is_warned_of(tmp_path):
    (tmp_path / "rock_grid.xml").write_text(GRID)
    assert "grid for rock" in read(tmp_path / "rock_grid.xml")[1].warnings[0]


def test_northridge_gives_one_exposure_as_a_grid_as_rows_and_as_polygons(real_data, tmp_path):
    from rasterio.features import shapes

    folder = real_data / "shakemap" / "northridge_1994"
    run = {"population": folder / "population_gpw.tif"}
    text = gzip.decompress((folder / "grid.xml.gz").read_bytes()).decode()
    rows = text.split("<grid_data>\n")[1].split("</grid_data>")[0]
    (tmp_path / "grid.xyz").write_text(XYZ_HEADER.replace("40.98 10.3", "34.2 -118.5") + rows)
    grid, _ = read(folder)
    rings, levels = zip(*shapes(np.round(grid.values), transform=grid.grid.transform), strict=True)
    write_polygons(tmp_path / "mi.shp", map(shapely.geometry.shape, rings), PARAMVALUE=levels)
    whole = estimated(shakemap=folder, **run)["exposure"]
    for name, within in {"grid.xyz": 0.002, "mi.shp": 0.05}.items():
        assert estimated(shakemap=tmp_path / name, **run)["exposure"] == pytest.approx(
            whole, rel=within, abs=20_000
        )


def test_a_real_raster_and_real_contours(real_data):
    folder = real_data / "shakemap" / "northridge_1994"
    summary = estimated(shakemap=folder / "raster_v4", population=folder / "population_gpw.tif")
    # Version 3's map of the same earthquake has 5.1 million people at VII and over.
    assert 3e6 < sum(summary["exposure"][level] for level in "789") < 8e6
    assert summary["place"].endswith("California")
    assert not warned(summary, "intensity-scale")
    with pytest.raises(GridriskError, match=r"contour lines.*grid\.xml"):
        read(real_data / "shakemap" / "hebgen_lake_1959" / "cont_mmi.json")


def test_a_users_own_raster_is_still_the_one_read_from_a_zip_with_polygons(tmp_path):
    for stem in ("shaking", "pga"):
        (folder := tmp_path / stem).mkdir()
        write_raster(folder / "shaking.tif", np.full((2, 2), 7.5), from_origin(45, 39, 1, 1))
        write_polygons(folder / f"{stem}.shp", [shapely.box(45, 37, 47, 39)], value=[3])
        assert read(zipped(folder, "maps.zip"))[0].values.tolist() == [[7.5, 7.5]] * 2
