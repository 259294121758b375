import math
import zipfile

import numpy as np
import pandas as pd
import pytest

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.site import column, liquefaction, soil
from gridrisk.hazard.site.soil_names import SoilNames
from gridrisk.hazard.spectra import strong_motion
from gridrisk.io.boreholes.reader import read_soil
from gridrisk.io.boreholes.soil_names import read_soil_names
from gridrisk.io.files.reading import Reading

STRATUM = {
    "2.10": ("土質岩種区分", "土質岩種区分1"),
    "3.00": ("岩石土区分", "岩石土名"),
    "4.00": ("工学的地質区分名現場土質名", "工学的地質区分名現場土質名"),
}
HEADER = "profile,top_m,bottom_m,soil,n_value,vs_m_s,water_table_m\n"


def element(tag, **fields):
    return f"<{tag}>{''.join(f'<{tag}_{k}>{v}</{tag}_{k}>' for k, v in fields.items())}</{tag}>"


def boring(version="3.00", strata=((2, "粘土"), (5, "細砂")), tests=None, more="", datum=1):
    """A synthetic log at 136° 30′ E, 36° N. A test is its depth, blows and penetration."""
    tag, name = STRATUM[version]
    cm = 10 if version == "4.00" else 1
    tests = [(1, 2, 30 * cm), (3, 9, 30 * cm), (4, 50, 15 * cm)] if tests is None else tests
    return (
        f'<?xml version="1.0" encoding="Shift_JIS"?><ボーリング情報 DTD_version="{version}">'
        "<経度_度>136</経度_度><経度_分>30</経度_分><経度_秒>0</経度_秒><緯度_度>36</緯度_度>"
        f"<緯度_分>0</緯度_分><緯度_秒>0</緯度_秒><測地系>{datum}</測地系>"
        + "".join(element(tag, 下端深度=depth, **{name: text}) for depth, text in strata)
        + "".join(
            element("標準貫入試験", 開始深度=depth, 合計打撃回数=blows, 合計貫入量=drive)
            for depth, blows, drive in tests
        )
        + f"{more}</ボーリング情報>"
    )


def read(path, text=None, encoding="utf-8", **options):
    if text is not None:
        path.write_bytes(text.encode(encoding))
    with Reading() as reading:
        return read_soil(path, reading, **options), reading.notes


@pytest.mark.parametrize("encoding", ["cp932", "utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("version", STRATUM)
def test_every_version_gives_the_same_profile(tmp_path, version, encoding):
    text = boring(version, ((2, "粘土①"), (5, "ｼﾙﾄ質細砂")))
    profiles = read(tmp_path / "BED0001.XML", text, encoding)[0].profiles
    assert profiles.layers["n_value"][:3].tolist() == [2, 9, 100]
    assert profiles.layers["bottom_m"][:3] == pytest.approx([2, 3.6125, 5])
    assert profiles.layers["d50_mm"][:2].tolist() == [0.005, 0.07]
    assert (profiles.names, profiles.lon[0], profiles.lat[0]) == (["BED0001"], 136.5, 36)


@pytest.mark.parametrize(
    ("blows", "drive", "n_value"),
    [
        ("00", "", 0),
        ("自沈", 45, 0),
        (1, 60, 0.5),
        ("１２", "３０", 12),
        (50, 0, 300),
        ("50以上", "", 50),
        ("50以上", 20, 75),
        ("貫入不能", "", 300),
        ("?", 30, math.nan),
        (-1, 30, math.nan),
    ],
)
def test_blow_counts_as_drillers_write_them(tmp_path, blows, drive, n_value):
    text = boring(strata=[(2, "砂")], tests=[(1, blows, drive)])
    profiles = read(tmp_path / "a.xml", text)[0].profiles
    assert profiles.layers["n_value"][0] == pytest.approx(n_value, nan_ok=True)
    assert ("unread-tests" in profiles.flags[0]) == math.isnan(n_value)


@pytest.mark.parametrize(("version", "drive"), [("3.00", 300), ("4.00", 30)])
def test_a_full_drive_shows_a_unit_that_is_not_the_versions(tmp_path, version, drive):
    text = boring(version, [(4, "砂")], [(depth, 7, drive) for depth in (1, 2, 3)])
    assert read(tmp_path / "a.xml", text)[0].profiles.layers["n_value"][0] == 7


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        *[([none], None) for none in ("", -99.99, -9999, 999, 999.99, 9999)],
        ([-99.99, 4.2, 2.5], 2.5),
        ([0, 3.1], 3.1),
        ([0], 0),
        ([-0.4], 0),
    ],
)
def test_water_levels(tmp_path, levels, expected):
    rows = "".join(element("孔内水位", 測定年月日="2020-01-01", 孔内水位=x) for x in levels)
    profiles = read(tmp_path / "a.xml", boring(more=rows))[0].profiles
    assert ("no-water" in profiles.flags[0]) == (expected is None)
    assert profiles.water_table_m[0] == (soil.WATER_TABLE_M if expected is None else expected)


def test_the_tokyo_datum_moves_north_west(tmp_path):
    profiles = read(tmp_path / "a.xml", boring(datum="00"))[0].profiles
    assert profiles.lon[0] < 136.5
    assert profiles.lat[0] > 36
    assert soil.nearest(profiles, 136.5, 36)[1][0] == pytest.approx(0.44, abs=0.03)


def test_a_measured_velocity_outranks_n(tmp_path):
    text = boring(more=element("S波試験", 上端深度=0, 下端深度=1.5, 速度=77))
    layers = read(tmp_path / "a.xml", text)[0].profiles.layers
    assert layers["vs_m_s"][:2] == pytest.approx([77, 103.62 * 2**0.312])
    assert layers["bottom_m"][0] == 1.5


@pytest.mark.parametrize("zipped", [False, True])
def test_one_bad_log_never_stops_a_folder(tmp_path, zipped):
    files = {
        "a/BED0001.XML": boring(),
        "b/BED0001.XML": boring("4.00"),
        "cut.xml": boring()[:300],
        "empty.xml": "",
        "index.xml": "<gdata/>",
        "core.xml": boring(tests=[]),
        "bare.xml": boring(strata=[]),
        "slant.xml": boring(more="<掘進角度>45</掘進角度>"),
        "upside.xml": boring(strata=[(5, "砂"), (2, "砂")]),
        "notes.txt": "not a log",
    }
    path = tmp_path / "logs.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text.encode("cp932"))
        if not zipped:
            archive.extractall(path := tmp_path / "logs")
    ground, notes = read(path)
    assert ground.profiles.names == ["a/BED0001.XML", "b/BED0001.XML"]
    assert {log.name: log.reason for log in ground.skipped} == {
        "cut": "unreadable",
        "empty": "unreadable",
        "index": "not-a-log",
        "core": "no-spt",
        "bare": "no-layers",
        "slant": "inclined",
        "upside": "bad-depths",
    }
    assert "7 of 9 files" in notes.warnings[0]


def test_a_folder_with_no_usable_log_is_an_error(tmp_path):
    (tmp_path / "logs.tar.xz").write_bytes(b"cut")
    with pytest.raises(GridriskError, match=r"no boring log.*damaged"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Sand ", "sand"),
        ("sandy clay", "clay"),
        ("sand with clay", "sand"),
        ("sandstone", "rock"),
        ("砂質粘性土", "clay"),
        ("粘土質砂質土", "sand"),
        ("砂利・礫混りｼﾙﾄ", "silt"),
        ("凝灰質砂岩", "rock"),
        ("凝灰角礫岩", "rock"),
        ("玉石まじり砂れき", "gravel"),
        ("盛土(粘土)", "clay"),
        ("シルト（盛土）", "silt"),
        ("盛土", "sand"),
        ("砂・シルト互層", "sand"),
        ("空洞", "unknown"),
    ],
)
def test_soil_names(name, kind):
    assert soil.KINDS[SoilNames()[name].kind] == kind


def test_a_users_names_go_over_the_built_in_ones(tmp_path):
    own = tmp_path / "names.csv"
    own.write_text("name,soil,d50_mm,fines_pct\nAs1,sand,0.3,5\n盛土,clay,0.01,90\n", "utf-8")
    text = HEADER + "A,0,1,盛土,3,,1\nA,1,2,As1,3,,1\nA,2,,rock,,,1"
    layers = read(tmp_path / "soil.csv", text, soil_names=own)[0].profiles.layers
    assert layers["kind"].tolist() == [soil.CLAY, soil.SAND, soil.ROCK]
    own.write_text("name,soil\nAs1,sand\n")
    with pytest.raises(GridriskError, match=r"row 2.*needs both"):
        read_soil_names(own, None, Notes())


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("A,4,9,sand,5,,1", "top_m.*overlaps"),
        ("A,0,5,sand,5,,1", "top_m.*overlaps"),
        ("A,6,9,sand,5,,1", "top_m.*gap"),
        ("B,1,9,sand,5,,1", "top_m.*gap below the surface"),
        ("A,5,5,sand,5,,1", "bottom_m.*not below"),
        ("A,-5,9,sand,5,,1", "top_m.*below the least"),
        ("A,5,9,sand,5,-100,1", "vs_m_s"),
        ("A,5,9,sand,5,0,1", "vs_m_s"),
        ("A,5,9,sand,-1,,1", "n_value"),
        ("A,5,9,snad,5,,1", "soil.*not a known soil"),
        ("A,5,9,sand,5,,2", "water_table_m.*differs"),
        (",5,9,sand,5,,1", "profile"),
        ("A,5,,rock,5,,1\nA,9,12,sand,5,,1", "bottom_m.*half-space"),
    ],
)
def test_a_fault_names_its_row(tmp_path, second, words):
    with pytest.raises(GridriskError, match=f"soil.csv, row 3, column '{words}"):
        read(tmp_path / "soil.csv", f"{HEADER}A,0,5,sand,5,,1\n{second}\n")


def test_rows_come_in_any_order_and_a_misnamed_column_is_pointed_out(tmp_path):
    text = (
        "profile,top_m,bottom_m,soil,n_value,water_tabel\nA,5,,rock,,2\nB,0,,sand,1,\nA,0,5,砂,3,"
    )
    ground, notes = read(tmp_path / "soil.csv", text, "cp932")
    assert ground.profiles.soils == ["砂", "rock", "sand"]
    assert "If it is 'water_table_m'" in notes.warnings[0]


@pytest.fixture(scope="module")
def real(real_data):
    return read(real_data / "japan" / "boreholes")[0]


def test_every_real_log_gives_a_profile_or_a_reason(real):
    assert len(real.profiles) + len(real.skipped) == 1215
    assert {log.reason for log in real.skipped} == {"no-spt"}
    tested = np.flatnonzero(["no-spt" not in flags for flags in real.profiles.flags])
    assert len(tested) == 1134
    for method in liquefaction.METHODS:
        for pga_gal in range(100, 601, 25):
            pl = liquefaction.potential(real.profiles, tested, pga_gal, method).pl
            assert np.isfinite(pl).mean() >= 0.95


def test_real_columns_amplify_as_kannos_recorded_sites_of_their_vs30_do(real):
    profiles, periods = real.profiles, strong_motion.PERIODS_S
    layers = profiles.layers
    seconds = (layers["bottom_m"].clip(max=30) - layers["top_m"].clip(max=30)) / layers["vs_m_s"]
    vs30 = 30 / np.add.reduceat(seconds, profiles.start[:-1])
    bedrock = np.minimum(1, 0.2 / periods)
    outcrop = bedrock * strong_motion.vs30_amplification(profiles.base_vs_m_s)
    ratio = column.response(profiles, np.arange(len(profiles)), periods, outcrop).ratio
    ours = strong_motion.peak_acceleration_gal(outcrop * ratio)
    theirs = strong_motion.peak_acceleration_gal(bedrock * strong_motion.vs30_amplification(vs30))
    assert np.median(ours / theirs) == pytest.approx(1, abs=0.15)


def test_the_names_give_the_fines_that_the_laboratory_found(real, real_data):
    samples = pd.read_csv(real_data / "japan" / "boreholes" / "fukui_lab_tests.csv")
    samples = samples.dropna(subset=["top_m", "gravel_pct", "sand_pct"])
    index, km = soil.nearest(real.profiles, samples.lon, samples.lat)
    samples, index = samples[km < 0.002], index[km < 0.002]
    named = []
    for profile, depth_m in zip(index, (samples.top_m + samples.bottom_m) / 2, strict=True):
        layers = real.profiles.layers[real.profiles.rows(profile)]
        named.append(layers["fines_pct"][np.searchsorted(layers["bottom_m"], depth_m)])
    error = np.abs(named - (100 - samples.gravel_pct - samples.sand_pct)).dropna()
    assert len(error) > 800
    assert error.median() < 10
