import gzip
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.shaking.shakemap import is_shakemap, read_shakemap

MMI = [[1, 2, 3], [4, 5, 6]]


def grid_xml(lons=(10, 10.5, 11), order=range(6)):
    rows = [f"{lons[n % 3]} {41 - n // 3} 0.3 {n + 1}\n" for n in order]
    return f"""<shakemap_grid xmlns="urn:shakemap" shakemap_event_type="ACTUAL">
<event event_id="xx1" magnitude="7" lat="40.5" lon="10.5" event_timestamp="2001-02-03T04:05:06UTC"/>
<grid_specification lon_min="{lons[0]}" lon_max="{lons[2]}" lat_min="40" lat_max="41"
 nominal_lon_spacing="0.49" nlon="3" nlat="2"/>
<grid_field index="4" name="MMI"/><grid_field index="3" name="PGA"/>
<grid_field index="1" name="LON"/><grid_field index="2" name="LAT"/>
<grid_data>
{"".join(rows)}</grid_data></shakemap_grid>"""


GRID = grid_xml()


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("shakemap") / "map"

    def write(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [GRID, GRID.replace("\n", "\r\n"), GRID.encode("utf-16"), gzip.compress(GRID.encode())],
    ids=["plain", "crlf", "utf-16", "gzip"],
)
def test_cells_are_centred_on_the_nodes(write, content):
    assert is_shakemap(write(content))
    shakemap = read_shakemap(write(content), Notes())
    assert tuple(shakemap.grid.transform)[:6] == (0.5, 0, 9.75, 0, -1, 41.5)
    assert (shakemap.mmi.tolist(), shakemap.mmi.dtype) == (MMI, np.float32)
    assert (shakemap.event.id, shakemap.event.time.hour) == ("xx1", 4)


@given(st.permutations(range(6)))
def test_the_order_of_rows_does_not_matter(write, order):
    assert read_shakemap(write(grid_xml(order=order)), Notes()).mmi.tolist() == MMI


@pytest.mark.parametrize("lons", [(179, 180, 181), (179, -180, -179), (-181, -180, -179)])
def test_longitude_runs_on_past_the_antimeridian(write, lons):
    shakemap = read_shakemap(write(grid_xml(lons)), Notes())
    assert tuple(shakemap.grid.transform)[:3] == (1, 0, 178.5)
    assert shakemap.mmi.tolist() == MMI


def test_grid_xml_is_picked_from_a_zip(tmp_path):
    path = tmp_path / "products.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("event.xml", "<earthquake/>")
        archive.writestr("rock_grid.xml", GRID.replace("0.3 6", "0.3 5"))
        archive.writestr("uncertainty.xml", GRID.replace("MMI", "STDMMI"))
        archive.writestr("grid.xml", GRID)
    assert is_shakemap(path)
    assert read_shakemap(path, Notes()).mmi.tolist() == MMI


@pytest.mark.parametrize(
    "content", [b"II*\0\x08\0\0\0", "<VRTDataset/>", gzip.compress(b"ncols 3", mtime=0)]
)
def test_rasters_are_not_shakemaps(write, content):
    assert not is_shakemap(write(content))


FAULTS = {
    "cut short": GRID[:-40],
    "has 5 rows of data": grid_xml(order=range(5)),
    "has 0 rows of data": grid_xml(order=[]),
    "line 13: .* comes twice": grid_xml(order=[0, 1, 2, 3, 4, 4]),
    "line 9: .* not a node": GRID.replace("10.5 41", "10.75 41"),
    "line 10: .* not a node": GRID.replace("11 41", "nan 41"),
    "line 9 has 3 values for 4 fields": GRID.replace("0.3 2", "2"),
    "line 9: '2,5' is not a number": GRID.replace("0.3 2", "0.3 2,5"),
    "line 9: an MMI of 99": GRID.replace("0.3 2", "0.3 99"),
    "uncertainty grid": GRID.replace("MMI", "STDMMI").replace("PGA", "STDPGA"),
    "fields are: LON, LAT, PGA, PGV": GRID.replace("MMI", "PGV"),
    "no grid_field with index '4'": GRID.replace('index="4"', 'index="9"'),
    "nlon in grid_specification is missing": GRID.replace('nlon="3"', ""),
    "gives no area": GRID.replace('lat_max="41"', 'lat_max="40"'),
    "entities": '<!DOCTYPE g [<!ENTITY a "b">]>' + GRID,
    "not a ShakeMap grid": "<earthquake/>",
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults(write, message):
    with pytest.raises(GridriskError, match=f"map.*{message}"):
        read_shakemap(write(FAULTS[message]), Notes())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("06UTC", "06XYZ", "without the time"),
        ('magnitude="7"', "", "without the event"),
        ("ACTUAL", "SCENARIO", "scenario"),
    ],
)
def test_doubts_about_the_event_leave_the_shaking_usable(write, old, new, message):
    notes = Notes()
    assert read_shakemap(write(GRID.replace(old, new)), notes).mmi.tolist() == MMI
    assert message in notes.warnings[0]


def test_size_limit(write, monkeypatch):
    monkeypatch.setattr(limits, "SHAKEMAP_BYTES", 100)
    with pytest.raises(GridriskError, match="past the limit"):
        read_shakemap(write(GRID), Notes())


@pytest.mark.parametrize(
    ("name", "shape", "dlon", "corners", "magnitude"),
    [
        ("northridge_1994", (348, 421), 1 / 120, (4.17, 3.56), 6.6),
        ("tanimbar_2023", (481, 487), 1 / 60, (3.2, 3.3), 7.6),
    ],
)
def test_real_grids(real_data, name, shape, dlon, corners, magnitude):
    path, notes = real_data / "shakemap" / name / "grid.xml.gz", Notes()
    assert is_shakemap(path)
    shakemap = read_shakemap(path, notes)
    assert shakemap.mmi.shape == shakemap.grid.shape == shape
    assert shakemap.grid.transform.a == pytest.approx(dlon)
    assert (shakemap.mmi[0, 0], shakemap.mmi[-1, -1]) == pytest.approx(corners)
    assert (shakemap.event.magnitude, notes.warnings) == (magnitude, [])
