import csv
import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.tables.table import Table, read_table

CLEAN = "lon,lat,population\n136.9,35.25,1200\n137,-35.5,7\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def read(content, notes=None, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, notes or Notes(), **options)

    return read


def column(read, cells, delimiter=";", notes=None):
    rows = [f'"{cell}"{delimiter}x' for cell in cells]
    return read("\n".join([f"v{delimiter}name", *rows]), notes)


SAME_AS_CLEAN = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "european": "lon;lat;population\n136,9;35,25;1.200\n137;-35,5;7\n",
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200"),
    "full width": "ＬＯＮ,Lat,POPULATION\n１３６．９,35.25,１，２００\n137,−35.5,७\n",
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Population\nCensus, 2020\n\n" + CLEAN,
    "padded title": "Population,,\n,,\n" + CLEAN,
    "title, semicolons": "Census, 2020\n" + CLEAN.replace(",", ";").replace(".", ","),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "spaces": CLEAN.replace(",", " , "),
    "comments": "# made, by hand, today\n" + CLEAN + "# end\n",
    "comment header": "# version = 1\n# " + CLEAN,
    "footnote": CLEAN + "\nCounted in October\n",
    "source line": CLEAN + "Source: census\n",
    "trailing commas": "lon,lat,population\n136.9,35.25,1200,\n137,-35.5,7,\n",
    "index column": ",lon,lat,population\n0,136.9,35.25,1200\n1,137,-35.5,7",
}


@pytest.mark.parametrize("expect", [(), ("population", "mesh")])
@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_other_ways_of_saving_give_the_same_numbers(read, name, expect):
    notes = Notes()
    table = read(SAME_AS_CLEAN[name], notes, expect=expect)
    found = [table.numbers(table.require(name)).tolist() for name in ("lon", "lat", "population")]
    assert found == [[136.9, 137], [35.25, -35.5], [1200, 7]]
    assert not notes.warnings


@pytest.mark.parametrize("delimiter", ";\t")
@pytest.mark.parametrize("header", ["name;n", "name;n;remark"])
def test_commas_in_every_name_are_not_the_delimiter(read, delimiter, header):
    table = read(f"{header}\nKobe, Japan;1\nBam, Iran;2\n".replace(";", delimiter))
    assert table.texts("name") == ["Kobe, Japan", "Bam, Iran"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["港区", "名古屋市中区"]),
        ("cp932", ["砂", "シルト"]),
        ("gbk", ["唐山", "北京市"]),
        ("gbk", ["汶川县", "都江堰"]),
        ("cp1252", ["Concepción", "São Tomé"]),
        ("cp1252", ["Zürich", "Nîmes"]),
    ],
)
def test_code_pages_are_told_apart_and_noted(read, encoding, names):
    notes = Notes()
    table = read("\n".join(["name", *names]).encode(encoding), notes)
    assert table.texts("name") == names
    assert encoding in notes.assumptions[0].lower()


def test_an_unknown_code_page_asks_for_the_encoding(read):
    data = "name,n\nСпитак город,1\nБам,2\n".encode("cp1251")
    with pytest.raises(GridriskError, match=r"line 2.*`encoding`"):
        read(data)
    assert read(data, encoding="cp1251").texts("name")[1] == "Бам"
    with pytest.raises(GridriskError, match="Unknown encoding 'russian'"):
        read(data, encoding="russian")


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1,234", "1,234,567"], ";", [1234, 1234567]),
        (["1,234", "0,5"], ";", [1.234, 0.5]),
        (["1.234", "1.234,5"], ";", [1234, 1234.5]),
        (["1.234", "5.678"], ",", [1.234, 5.678]),
        (["1,234", "12"], ",", [1234, 12]),
        (["1.230", "12"], ";", [1230, 12]),
        (["12,34,567", "1'000", "1e3"], ";", [1234567, 1000, 1000]),
    ],
)
def test_decimal_marks_that_are_settled(read, cells, delimiter, expected):
    assert column(read, cells, delimiter).numbers("v").tolist() == expected


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [
        (["1,234", "5,678"], ","),
        (["1,234", "12"], ";"),
        (["1.234", "5.678"], ";"),
        (["1.230", "0"], "\t"),
        (["1.230", "12"], ","),
    ],
)
def test_decimal_marks_that_are_not(read, cells, delimiter):
    with pytest.raises(GridriskError, match=r"row 2, column 'v'.*ambiguous.*Write it as"):
        column(read, cells, delimiter).numbers("v")


def test_the_range_can_settle_the_decimal_mark(read):
    assert column(read, ["135.123"]).numbers("v", high=360).tolist() == [135.123]
    assert column(read, ["1.200"]).numbers("v", low=50).tolist() == [1200]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("many", "'many' is not a number"),
        ("inf", "not a number"),
        ("1e999", "not a number"),
        ("1_0", "not a number"),
        ("10²", "not a number"),
        ("1 2", "not a number"),
        ("", "an empty cell"),
        ("*", "where a number is needed"),
        ("-1", "below the least"),
        ("101", "above the most"),
        ("2,5", "different decimal marks"),
    ],
)
def test_bad_values_are_placed_as_an_editor_numbers_them(read, cell, message):
    table = read(f"Title\n\nv;name\n1.5;a\n\n{cell};b\n")
    with pytest.raises(GridriskError, match=rf"t\.csv, row 6, column 'v': .*{message}"):
        table.numbers("v", low=0, high=100)


def test_missing_values(read):
    table = column(read, ["3.0", "", "NA", "*", "－", "#N/A"])
    np.testing.assert_array_equal(table.numbers("v", missing=True), [3] + [np.nan] * 5)
    assert table.texts("v") == ["3", "", "NA", "", "", ""]
    assert (table.is_numeric("v"), table.is_numeric("name")) == (True, False)


def test_intensities(read):
    table = column(read, ["VII", "ix", "Ⅷ", "6,5", "VII–VIII", "Ⅹ度"])
    assert table.intensities("v").tolist() == [7, 9, 8, 6.5, 7.5, 10]
    for cell in ("XIII", "V-IX", "13", "5弱"):
        with pytest.raises(GridriskError, match="row 2"):
            column(read, [cell]).intensities("v")


def test_mesh_codes(read):
    cells = ["52366712", "52366712.0", "5.2366712E+07", "５２３６６７１２", "52,366,712"]
    assert column(read, cells).mesh_codes("v").tolist() == [52366712] * 5


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("5.23667E+07", "lost digits"),
        ("5,23667E+08", "lost digits"),
        ("52366712.5", "not a JIS"),
        ("52369912", "not a JIS"),
        ("9" * 30, "not a JIS"),
        ("523667121", "another size"),
    ],
)
def test_bad_mesh_codes(read, cell, message):
    with pytest.raises(GridriskError, match=f"row 3.*{message}"):
        column(read, ["52366712", cell]).mesh_codes("v")


def test_columns_are_found_however_spelled(read):
    table = read("Wood Panel,depth-KM,a,A\n1,2,3,4\n")
    assert table.find("stone", "wood_panel") == "Wood Panel"
    assert table.require("depth_km") == "depth-KM"
    assert table.find("stone") is None
    with pytest.raises(GridriskError, match=r"no column named 'stone'.*'Wood Panel', 'depth-KM'"):
        table.require("stone")
    with pytest.raises(GridriskError, match="2 columns named 'a'"):
        table.find("a")


@pytest.mark.parametrize(
    "keys", [list("abcb"), np.array([1, 2, 3, 2]), np.array([[1, 1], [1, 2], [2, 1], [1, 2]])]
)
def test_duplicate_keys_name_both_rows(read, keys):
    table = column(read, "1234")
    table.require_unique(keys[:3], "key")
    with pytest.raises(GridriskError, match="both row 3 and row 5"):
        table.require_unique(keys, "key")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1200", "1,200"), "row 2 has 4 cells"),
        (CLEAN + "138,3", "row 4 stops after 2 of 3"),
        (CLEAN + "Total,,1207\n", "row 4: 'Total' marks a row of totals"),
        ("name,n\n合計,3\na,1\nb,2\n", "row 2: '合計' marks a row of totals"),
        ('name,n\n"Kobe,1\nOsaka,2\n"Nara",3\n', "row 2: a quoted cell swallows"),
        ('name,n\nKobe,1\nOsaka,"2', "row 3: a quoted cell never ends"),
        ("136.9,35.25,1200\n137,35,7\n", "Add a header row"),
        ("lon,lat\n", "no rows of data"),
        ("\n \n", "has no table"),
        ("<!DOCTYPE html><html>", "web page"),
        ('{"type": "FeatureCollection"}', "JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "old .xls"),
        (CLEAN.encode() + bytes(3), "zero bytes"),
    ],
)
def test_broken_files(read, content, message):
    with pytest.raises(GridriskError, match=rf"t\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c\n1,2\n1,2,3\n", "from row 2, have fewer cells"),
        ("a,b,c\n1,2,3\n1\n1,2,3\n", "nothing past their first cell"),
        ("a,b,c\n1,2,\n1,2,000,\n1,2,\n", "row 3 has more cells"),
        ("1,2,3\na,b,c\n1,2,3\n", "row 1 looks like data"),
    ],
)
def test_doubtful_rows_are_warned_of(read, content, message):
    notes = Notes()
    read(content, notes, expect=["a"])
    assert message in notes.warnings[0]


@pytest.mark.parametrize("limit", ["TABLE_ROWS", "TABLE_BYTES"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(GridriskError, match="limit"):
        read(CLEAN)


def test_frames_get_the_same_checks():
    frame = pd.DataFrame(
        {
            "typed": [1.234, np.nan],
            "nullable": pd.array([3, None], dtype="Int64"),
            "text": ["1,200.5", None],
            "mixed": [2, "3"],
            "flag": [True, False],
            "mesh": [52366712.0, 52366713.0],
            "narrow": np.array([52366713, 52366721], dtype=np.float32),
        }
    )
    table = Table.from_frame(frame, Path("zones.gpkg"))
    for name, first in (("typed", 1.234), ("nullable", 3), ("text", 1200.5)):
        np.testing.assert_array_equal(table.numbers(name, missing=True), [first, np.nan])
    assert table.numbers("mixed").tolist() == [2, 3]
    assert table.texts("nullable") == ["3", ""]
    assert not table.is_numeric("flag")
    assert table.mesh_codes("mesh").tolist() == [52366712, 52366713]
    with pytest.raises(GridriskError, match=r"zones\.gpkg, feature 2, column 'typed'"):
        table.numbers("typed")
    with pytest.raises(GridriskError, match="lost digits"):
        table.mesh_codes("narrow")


@given(
    cents=st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=8),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_numbers_survive_any_locale(read, cents, marks, delimiter, encoding):
    stream = io.StringIO()
    cells = [f"{cent / 100:,.2f}".translate(str.maketrans(",.", marks)) for cent in cents]
    csv.writer(stream, delimiter=delimiter).writerows([("id", "v"), *enumerate(cells)])
    table = read(stream.getvalue().encode(encoding))
    assert table.numbers("v").tolist() == [cent / 100 for cent in cents]


@settings(max_examples=200)
@given(st.text('a1.,;\t"# \n', max_size=30))
def test_any_text_is_read_or_refused_by_name(read, text):
    try:
        table = read(text)
        assert all(len(table.texts(name)) == len(table) for name in table.columns)
    except GridriskError as error:
        assert "t.csv" in str(error)


def test_real_tables_agree_with_pandas(real_data):
    paths = [path for path in real_data.rglob("*.csv") if not path.name.startswith("tblT")]
    assert paths
    for path in paths:
        notes = Notes()
        table, frame = read_table(path, notes), pd.read_csv(path)
        assert (table.columns, len(table), notes.warnings) == (list(frame), len(frame), [])
        for name in frame.select_dtypes("number"):
            np.testing.assert_allclose(table.numbers(name, missing=True), frame[name], rtol=1e-12)
