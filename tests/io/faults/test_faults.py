import gzip
import json

import numpy as np
import pytest

from gridrisk.core.errors import GridriskError
from gridrisk.hazard.source.fault import closest_distance_km, nearest_km, positions_km, sides_km
from gridrisk.hazard.spectra.strong_motion import PERIODS_S
from gridrisk.io.faults.reader import built_in, read_fault, read_spectrum_table
from gridrisk.io.files.reading import Reading

START = "magnitude = 7\nhypocentre = { lon = 136, lat = 35, depth_km = 10 }\n"
PLANE = """[[plane]]
lon = 136
lat = 34.8
top_km = 1
strike_deg = 0
dip_deg = 90
length_km = 40
width_km = 15
"""
RING = [[136, 34.8, 0], [136, 35.2, 0], [136, 35.2, 15], [136, 34.8, 15], [136, 34.8, 0]]
# Synthetic, in the USGS's layout: rows are subfaults' centres, and the first column did not slip.
FSP = """% Event : SYNTHETIC 2020/01/01 [nobody]
% Loc : LAT = 0.0 LON = 179.99 DEP = 7.5
% Size : LEN = 33.3 km WID = 10 km Mw = 6.5 Mo = 7.1e+18 Nm
% Mech : STRK = 90 DIP = 90 RAKE = 0 Htop = 0 km
% Rupt : HypX = 5 km Hypz = 5 km avTr = 1 s avVr = -99.0 km/s
% Nsbfs = 6 subfaults
% Coordinates are given for center of each subfault or segment: |'|
% LAT LON X==EW Y==NS Z SLIP
""" + "".join(
    f"0.0 {lon} 0 0 {z} {slip}\n"
    for z in (2.5, 7.5)
    for lon, slip in ((179.85, 0), (179.95, 1), (-179.95, 2))
)


def load(source):
    with Reading() as reading:
        return read_fault(source, reading), reading.notes


@pytest.fixture
def written(tmp_path):
    def write(text, name="fault.toml"):
        (tmp_path / name).write_text(text)
        return load(tmp_path / name)

    return write


def sides(fault):
    return np.transpose(sides_km(positions_km(fault.planes)))


def rupture(ring, **metadata):
    geometry = {"type": "MultiPolygon", "coordinates": [[ring]]}
    metadata = {"mag": 7, "lon": 136, "lat": 35, "depth": 10, **metadata}
    return json.dumps({"metadata": metadata, "features": [{"geometry": geometry}]})


@pytest.mark.parametrize("name", built_in())
def test_a_shipped_fault_reads_by_name_and_as_a_copy(name, written):
    fault, notes = load(name.upper())
    np.testing.assert_array_equal(written(built_in()[name].read_text())[0].planes, fault.planes)
    assert not notes.warnings


@pytest.mark.parametrize(
    ("name", "file"), [("tonankai-1944", "s1944TONANKkiku"), ("mikawa-1945", "s1945MIKAWAkiku")]
)
def test_shipped_faults_are_those_of_srcmod(real_data, name, file):
    ours, theirs = load(name)[0], load(real_data / f"japan/faults/{file}.fsp")[0]
    assert (ours.magnitude, *ours.hypocentre) == (theirs.magnitude, *theirs.hypocentre)
    assert ours.rupture.rupture_km_s == theirs.rupture.rupture_km_s
    apart = np.linalg.norm(positions_km(ours.planes) - positions_km(theirs.planes), axis=-1)
    assert apart.max() < 0.015 * sides(ours).max()


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("s1944TONANKkiku", [(140, 80)]),
        ("s1945MIKAWAkiku", [(25, 15)]),
        ("s1948FUKUIJichi", [(24, 18), (30, 18)]),
        ("s1995KOBEJAwald", [(20, 20), (40, 20)]),
    ],
)
def test_real_fsp_files_give_their_size_and_hold_their_hypocentre(real_data, file, expected):
    fault, notes = load(real_data / f"japan/faults/{file}.fsp")
    np.testing.assert_allclose(sides(fault), expected, rtol=0.005)
    start = positions_km(fault.hypocentre)[None]
    assert np.linalg.norm(nearest_km(fault.planes, start) - start) < 0.5
    assert not notes.warnings


def test_kobe_is_the_same_fault_in_both_formats(real_data):
    files = ("kobe1995/rupture.json", "faults/s1995KOBEJAwald.fsp")
    one, other = (load(real_data / "japan" / file)[0] for file in files)
    assert closest_distance_km(other, *one.planes[:, :2, :2].reshape(-1, 2).T).max() < 1.5


def test_real_shakemap_ruptures(real_data):
    izmit = load(real_data / "events/rupture_izmit_1999.json")[0]
    assert (len(izmit.planes), izmit.magnitude) == (9, 7.6)
    assert sides(izmit)[:, 1] == pytest.approx(20, rel=0.001)
    point, notes = load(real_data / "events/rupture_augusta_1990_point.json")
    assert (len(point.planes), list(point.hypocentre)) == (0, [15.438, 37.3, 11.1])
    assert not notes.warnings


def test_an_fsp_of_centres_across_the_antimeridian_loses_its_idle_edge(written, tmp_path):
    fault, notes = written(FSP, "a.fsp")
    expected = [[179.9, 0, 0], [-179.9, 0, 0], [-179.9, 0, 10], [179.9, 0, 10]]
    np.testing.assert_allclose(fault.planes[0], expected, atol=0.002)
    assert "hardly slipped" in notes.assumptions[0]
    assert fault.rupture.rupture_km_s == 2.5
    (tmp_path / "a.fsp.gz").write_bytes(gzip.compress(FSP.replace("\n", "\r\n").encode()))
    np.testing.assert_array_equal(load(tmp_path / "a.fsp.gz")[0].planes, fault.planes)


def test_a_plane_dips_to_the_right_of_its_strike(written):
    plane = written(START + PLANE.replace("= 90", "= 30"))[0].planes[0]
    assert plane[3] == pytest.approx([136 + 12.99 / 91.5, 34.8, 8.5], abs=0.001)


@pytest.mark.parametrize(
    ("setting", "expected"), [("crustal", (49, 17)), ("interface", (41.5, 37.6))]
)
def test_a_plane_is_sized_from_the_magnitude_and_stays_underground(written, setting, expected):
    text = f'setting = "{setting}"\n{START}[[plane]]\nstrike_deg = 20\ndip_deg = 90'
    fault, notes = written(text)
    assert sides(fault)[0] == pytest.approx(expected, rel=0.01)
    assert fault.planes[0, 0, 2] == pytest.approx(max(0, 10 - expected[1] / 2), abs=0.05)
    assert "from the magnitude" in notes.assumptions[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (START, "taken as a point"),
        (START.replace("136", "136.3") + PLANE, "27 km from the nearest plane"),
        (START.replace("= 7", "= 9") + PLANE, "Check the magnitude and the size"),
    ],
)
def test_doubtful_faults_are_warned_of(written, text, words):
    assert words in written(text)[1].warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (START + PLANE + PLANE.replace("= 90", "= 120"), "plane 2, dip_deg is '120'"),
        (START + PLANE.replace("= 40", "= -40"), "plane 1, length_km"),
        (START + PLANE.replace("top_km = 1", "top_km = -1"), "plane 1, top_km"),
        (START + PLANE.replace("= 15", "= nan"), "plane 1, width_km"),
        (START + PLANE.replace("dip_deg", "dip"), "plane 1, dip is not a key"),
        (START + PLANE.replace("lat = 34.8\n", ""), "plane 1: it needs lat"),
        (START + PLANE + PLANE, "plane 2 repeats plane 1"),
        (START + PLANE + PLANE.replace("136", "163"), "plane 2: it is more than 100 km"),
        (START + PLANE + "[[plane]]\nstrike_deg = 0\ndip_deg = 9", "plane 2 needs its place"),
        (START + PLANE.replace("[[plane]]", "[plane]"), "double brackets"),
        (START + PLANE.replace("34.8", "-34.8"), "hypocentre is"),
        (
            START + "[[plane]]\ntop_km = 0\ndip_deg = 90\ntrace = [[136, 35], [136, 35]]",
            "plane 1, trace points 1 and 2: it measures 0",
        ),
        ("format = 2\n" + START, "format 2"),
        (PLANE, "magnitude is missing"),
        (rupture([RING[i] for i in (0, 1, 3, 2, 0)]), "ring 1, points 1 and 2: its edges cross"),
        (rupture([RING[i] for i in (3, 2, 1, 0, 3)]), "top edge is below"),
        (rupture([[x, y, z * 1000] for x, y, z in RING]), "depths in km"),
        (rupture([[y, x, z] for x, y, z in RING]), "longitude, then latitude"),
        (rupture([[x, y, 5] for x, y, _ in RING]), "ring 1, points 1 and 2: it measures"),
        (rupture([point[:2] for point in RING]), "ring 1: every point"),
        (rupture(RING[:3]), "ring 1 has 3 corners"),
        (rupture(RING, mag=None), "magnitude is missing"),
        (rupture(RING)[:-9], "not valid JSON"),
        ('{"metadata": {"reference": ""}}', "no 'metadata' with mag"),
        (FSP.rsplit("\n", 2)[0], "5 of 6 subfaults"),
        (FSP.replace("0.0 -179.95 0 0 7.5", "1.0 -179.95 0 0 7.5"), "line 14"),
        (FSP.replace("179.85 0 0 2.5", "179.85 0 0 deep"), "line 9"),
        (FSP.replace("WID = 10", "WID = -10"), "WID = -10"),
        (FSP.replace("Mw = 6.5", "Mw = 6,5"), "no number is given for Mw"),
        ("<earthquake/>", "not a fault file"),
    ],
    ids=lambda value: value[-30:],
)
def test_an_impossible_fault_is_refused_by_its_place(written, text, words):
    with pytest.raises(GridriskError) as error:
        written(text, "fault.txt")
    assert "fault.txt" in str(error.value)
    assert words in str(error.value)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(GridriskError, match="Did you mean 'tonankai-1944'"):
        load("tonankai")


def table(tmp_path, text):
    (tmp_path / "abc.csv").write_text(text)
    with Reading() as reading:
        return read_spectrum_table(tmp_path / "abc.csv", reading)


def test_a_spectrum_table_is_incident_velocity(tmp_path):
    found = table(tmp_path, "period_s,a,b,c\n5,0.5,1,1.5\n0.1,0.5,1,1.5\n")
    # Sv = 10 cm/s at M 7 and 10 km; an outcrop doubles it.
    assert found.outcrop_gal(7, np.array([10.0]))[0] == pytest.approx(20 * 2 * np.pi / PERIODS_S)
    harder = table(tmp_path, "period_s,a,b,c,vs_m_s\n5,0.5,1,1.5,1200\n0.1,0.5,1,1.5,1200\n")
    assert harder.outcrop_gal(7, np.array([10.0]))[0, 0] == pytest.approx(400 * np.pi * 2**0.3199)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0.1,0.5,1,1\n2,0.5,1,1", "must reach from 0.1 to 5 s"),
        ("0.1,0.5,1,1\n5,0.5,-1,1", "row 3, column 'b'"),
        ("0.1,0.5,1,1\n0.1,0.5,1,1", "both row 2 and row 3"),
    ],
)
def test_a_bad_spectrum_table_is_refused(tmp_path, rows, words):
    with pytest.raises(GridriskError, match=words):
        table(tmp_path, "period_s,a,b,c\n" + rows)
