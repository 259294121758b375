"""A DataFrame or GeoDataFrame is read as the file that holds the same table."""

import subprocess
import sys
from datetime import date
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from gridrisk import GridriskError
from gridrisk.io.tables.table import open_table
from gridrisk.io.vectors.features import read_features

LON, LAT = [136.9, 137.25, 135.123], [35.18, 34.75, 34.001]


@pytest.fixture
def read(reading):
    return lambda source, role="site table": open_table(source, role, reading, ())


def points(crs=4326, **columns):
    frame = gpd.GeoDataFrame({"n": [1, 2, 3], **columns}, geometry=gpd.points_from_xy(LON, LAT))
    return frame.set_crs(4326).to_crs(crs) if crs else frame


@pytest.mark.parametrize(
    "text",
    [
        "name,Vs30 (km/s),n\nNaka,0.25,3\nKita,,4\nKo,1.234,5\n",
        "name,Vs30,n\n,km/s,-\nNaka,0.25,3\nKita,0.5,4\n",
        "name,Vs30,n\n#adm1+name,#indicator,#population\nNaka,250,3\nKita,500,4\n",
        'name,Vs30,n\nNaka,"1,250.5",3\n,,\nKita,*,４\nSource: a survey,,\n',
        "#name,Vs30,n,\nNaka,250,3,\nKita,500,4,\n",
    ],
)
@pytest.mark.parametrize("options", [{}, {"dtype": str}, {"dtype_backend": "numpy_nullable"}])
def test_a_frame_gives_what_its_file_gives(tmp_path, read, text, options):
    (path := tmp_path / "t.csv").write_text(text, encoding="utf-8")
    file, frame = read(path), read(pd.read_csv(path, **options))
    assert frame.columns == file.columns
    assert frame.texts("name") == file.texts("name")
    for name, unit in (("vs30", "m/s"), ("n", None)):
        found, wanted = (t.numbers(t.require(name), missing=True, unit=unit) for t in (frame, file))
        np.testing.assert_array_equal(found, wanted)


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float64", "Float32", "category", object])
def test_a_float_is_never_read_as_thousands(read, dtype):
    # As text, the other column and the bare 12 would each make the point a thousands separator.
    frame = pd.DataFrame({"x": pd.Series([1.234, 12, 1.23]).astype(dtype), "y": ["0,5"] * 3})
    assert read(frame).numbers("x", low=0).tolist() == [1.234, 12, 1.23]
    with pytest.raises(GridriskError, match="below the least"):
        read(frame).numbers("x", low=10)


def test_text_follows_the_rules_of_a_comma_separated_file(read):
    assert read(pd.DataFrame({"x": ["1.234", "2.345"]})).numbers("x").tolist() == [1.234, 2.345]
    with pytest.raises(GridriskError, match=r"row \.loc\[0\].*'1,234' is ambiguous"):
        read(pd.DataFrame({"x": ["1,234", "2,345"]})).numbers("x")


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([1, np.nan, 3]),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([1, None, 3], dtype="UInt8"),
        pd.Series([1, None, 3], dtype="Float32"),
        pd.Series([1, None, 3], dtype="float16"),
        pd.Series([1, None, 3], dtype="category"),
        pd.Series([1, np.nan, 3], dtype="Sparse[float]"),
        pd.Series(["1", None, "3"], dtype="string"),
        pd.Series(["1", None, "3"], dtype="category"),
        pd.Series([Decimal(1), pd.NA, np.int16(3)], dtype=object),
        pd.Series([1.0, pd.NaT, "3"], dtype=object),
        pd.Series([1, Decimal("NaN"), 3], dtype=object),
    ],
    ids=lambda column: str(column.dtype),
)
def test_every_kind_of_missing_value_is_unknown_and_not_zero(read, column):
    table = read(pd.DataFrame({"name": list("abc"), "x": column}))
    np.testing.assert_array_equal(table.numbers("x", missing=True), [1, np.nan, 3])
    assert table.texts("x") == ["1", "", "3"]
    with pytest.raises(GridriskError, match=r"row \.loc\[1\], column 'x': an empty cell"):
        table.numbers("x")


@pytest.mark.parametrize(
    "values",
    [
        [True, False],
        [np.inf, 1],
        [1 + 2j, 1],
        [[1], [2]],
        [np.arange(2), np.arange(3)],
        [{"a": 1}, {}],
        [10**400, 1],
        pd.to_timedelta([1, 2], "s"),
        pd.to_datetime(["2020-01-01", "2020-01-02"]),
        pd.cut([1, 5], 2),
    ],
    ids=range(10),
)
def test_what_is_no_number_is_refused_only_if_it_is_used(read, values):
    column = pd.Series(values, dtype=object if isinstance(values, list) else None)
    table = read(pd.DataFrame({"n": [1, 2], "x": column}))
    assert table.numbers("n").tolist() == [1, 2]
    with pytest.raises(GridriskError, match=r"`site_table` DataFrame, row .* is not a number"):
        table.numbers("x")


@pytest.mark.parametrize("dtype", ["int64", "uint32", "Int64", "float64", str, "category"])
def test_mesh_codes_may_be_integers(read, dtype):
    codes = [523667011, 523667012]
    assert read(pd.DataFrame({"mesh": codes}).astype(dtype)).mesh_codes("mesh").tolist() == codes


@pytest.mark.parametrize("code", [523667011, 52366701])
def test_mesh_codes_that_float32_has_rounded_are_refused(read, code):
    with pytest.raises(GridriskError, match="lost digits"):
        read(pd.DataFrame({"mesh": [code]}, dtype="float32")).mesh_codes("mesh")


def test_named_index_levels_are_columns(read):
    frame = pd.DataFrame({"ward": ["a", "b"], "mesh": [52366701, 52366702], "n": [3, 4]})
    for keys in (["mesh"], ["ward", "mesh"]):
        table = read(frame.set_index(keys))
        assert table.mesh_codes("mesh").tolist() == frame.mesh.tolist()
        assert table.texts("ward") == ["a", "b"]
    assert read(frame.set_index("mesh", drop=False)).columns == ["ward", "mesh", "n"]


def test_an_unnamed_index_is_a_column_unless_it_only_counts_rows(read):
    assert read(pd.DataFrame({"n": [3, 4]}, index=[7, 2])).columns == ["n"]
    assert read(pd.DataFrame({"n": [3, 4]}, index=["a", "b"])).texts("index") == ["a", "b"]


def test_labels_that_are_not_text_become_headers(read):
    frame = pd.DataFrame([[1, 2, 3, 4]], columns=["n", 2020, date(2020, 1, 2), None])
    assert read(frame).columns == ["n", "2020", "2020-01-02"]
    frame = pd.DataFrame([[1, 2, 3]], columns=["n", 2020, np.nan])
    assert read(frame).columns == ["n", "2020"]
    labels = pd.MultiIndex.from_tuples([("name", ""), ("depth", "(m)")])
    table = read(pd.DataFrame([["a", 1500]], columns=labels))
    assert table.numbers(table.require("depth_km")).tolist() == [1.5]


def test_a_repeated_label_is_refused_only_if_it_is_used(read):
    table = read(pd.DataFrame([[1, 2, 3]], columns=["x", "n", "x"]))
    assert table.numbers("n").tolist() == [2]
    with pytest.raises(GridriskError, match="DataFrame has 2 columns named 'x'"):
        table.numbers("x")


@pytest.mark.parametrize(
    ("frame", "fault"),
    [
        (pd.DataFrame(), "has no rows"),
        (pd.DataFrame(columns=["n"]), "has no rows"),
        (gpd.GeoDataFrame(), "has no rows"),
        (pd.DataFrame(index=range(3)), "has no named column"),
        (pd.DataFrame({"n": [np.nan], "m": [None]}), "has no rows of data"),
        (pd.DataFrame(np.ones((2, 2))), "the column labels: found numbers"),
        (pd.DataFrame({"n": [1, 2, 3]}, index=["a", "b", "Total"]), "marks a row of totals"),
    ],
)
def test_a_frame_without_a_table_is_refused_by_its_argument(read, frame, fault):
    with pytest.raises(GridriskError, match=f"the `site_table` (Geo)?DataFrame.*{fault}"):
        read(frame)


@pytest.mark.parametrize(
    ("index", "row"),
    [
        ([10, 20], "row .loc[20]"),
        (["a", "b"], "row .loc['b']"),
        ([5, 5], "row .iloc[1]"),
        (pd.MultiIndex.from_tuples([("a", 1), ("a", 2)]), "row .loc[('a', 2)]"),
    ],
)
def test_a_row_is_named_as_pandas_finds_it(read, index, row):
    table = read(pd.DataFrame({"n": [1, 2]}, index=index), "population 2")
    assert table.where(1, "n") == f"the `population` DataFrame (input 2), {row}, column 'n'"
    assert "`population` の DataFrame" in table.where(1, "n").text("ja")


@pytest.mark.parametrize("crs", [4326, "OGC:CRS84", 3857, 6675, 32653, "ESRI:54009", 4807])
def test_points_in_any_crs_stand_for_longitude_and_latitude(read, crs):
    table = read(points(crs))
    np.testing.assert_allclose(table.longitudes("lon"), LON, atol=1e-7)
    np.testing.assert_allclose(table.latitudes("lat"), LAT, atol=1e-7)


def test_the_active_geometry_is_used_whatever_its_name(read, reading):
    frame = points().assign(site=gpd.points_from_xy([1, 2, 3], LAT, crs=4326))
    assert read(frame.set_geometry("site")).longitudes("lon").tolist() == [1, 2, 3]
    assert "'geometry'" in reading.notes.find("core.unused_columns")[0]


def test_points_outrank_columns_that_disagree(read, reading):
    rounded = points(lon=np.round(LON, 2), lat=np.round(LAT, 2))
    assert read(rounded).longitudes("lon").tolist() == LON and not reading.notes.warnings
    assert read(points(longitude=[136.9, 0, 0], lat=LAT)).longitudes("lon").tolist() == LON
    assert "disagrees with the geometry in 2 row(s)" in reading.notes.warnings[0]


def test_a_row_without_a_point_keeps_its_columns_or_is_refused(read):
    frame = points(3857, lon=LON, lat=LAT)
    frame.loc[1, "geometry"], frame.loc[2, "geometry"] = None, shapely.Point()
    assert read(frame).longitudes("lon").tolist() == LON
    with pytest.raises(GridriskError, match=r"row \.loc\[1\], column 'lon': an empty cell"):
        read(frame.drop(columns="lon")).longitudes("lon")


def test_a_missing_crs_is_never_guessed(read, reading):
    plain = pd.DataFrame({"n": [1, 2, 3], "geometry": shapely.points(LON, LAT)})
    for frame in (points(None), plain):
        with pytest.raises(GridriskError, match=r"no column named 'lon'.*no CRS.*set_crs"):
            read(frame).require("lon")
    with pytest.raises(GridriskError, match=r"`site` GeoDataFrame has no CRS.*set_crs"):
        read_features(reading.file("site", points(None)), reading)
    assert read(points(None, lon=LON)).longitudes("lon").tolist() == LON


def test_metres_labelled_as_degrees_are_refused(read):
    with pytest.raises(GridriskError, match=r"`site_table` GeoDataFrame, row \.loc\[0\]"):
        read(points(3857).set_crs(4326, allow_override=True)).latitudes("lat")


def test_polygons_do_not_stand_for_points(read):
    frame = points(3857)
    with pytest.raises(GridriskError, match="not all single points"):
        read(frame.set_geometry(frame.buffer(10))).require("lon")


def test_the_callers_frame_is_left_as_it_is(read):
    frame = points(3857, lon=[0, 0, 0], text=[" a ", None, "NA"], x=[1, np.nan, 3])
    frame = frame.assign(time=pd.date_range("2020", periods=3, tz="Asia/Tokyo")).set_index("n")
    before = frame.copy(deep=True)
    table = read(frame)
    table.texts("text"), table.numbers("x", missing=True), table.longitudes("lon")
    pd.testing.assert_frame_equal(frame, before)
    assert frame.crs == before.crs


def test_the_record_of_a_frame_changes_with_its_values_labels_and_crs(reading):
    frame = points()
    others = [frame.assign(n=[1, 2, 4]), frame.rename(columns={"n": "m"}), frame[::-1]]
    for number, each in enumerate([frame, frame.copy(), *others, points(None)]):
        reading.file(f"site {number}", each)
    inputs = list(reading.inputs().values())
    assert inputs[0]["sha256"] == inputs[1]["sha256"] and inputs[0]["rows"] == 3
    assert len({each["sha256"] for each in inputs}) == 5


def test_a_dataframe_does_not_import_geopandas():
    script = (
        "import sys, pandas as pd, gridrisk\n"
        "quake = pd.DataFrame({'mag': [5.5], 'lat': [35.0], 'lon': [137.0]})\n"
        "gridrisk.estimate(event=quake, density=100)\n"
        "assert 'geopandas' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True)
