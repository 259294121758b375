"""Zones and other vector layers given as a GeoDataFrame."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gridrisk
from gridrisk import GridriskError
from gridrisk.io.vectors.features import read_features
from gridrisk.io.vectors.overlapping import counted_once
from gridrisk.io.vectors.vector import read_vector_or_lines
from gridrisk.io.vectors.zones import read_zones

pytestmark = pytest.mark.filterwarnings("ignore::gridrisk.GridriskWarning")

BOXES = [shapely.box(136.8 + n / 10, 35, 136.9 + n / 10, 35.1) for n in range(3)]


def wards(shapes=BOXES, **columns):
    return gpd.GeoDataFrame(columns or {"name": ["中区", "NA", "Kita"]}, geometry=shapes, crs=4326)


@pytest.mark.parametrize("crs", [4326, 6675, 3857])
def test_zones_give_the_sums_that_their_file_gives(tmp_path, crs):
    frame = wards().to_crs(crs)
    frame.to_file(path := tmp_path / "wards.gpkg")
    before = frame.copy(deep=True)
    found, wanted = (
        gridrisk.summary(gridrisk.estimate(magnitude=7, lat=35, lon=137, density=500, zones=each))
        for each in (frame, path)
    )
    assert found["zones"] == wanted["zones"] and found["zones"][0]["deaths"] > 0
    assert found["inputs"]["zones"]["file"] == "the `zones` GeoDataFrame"
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("frame", "column", "names"),
    [
        (wards(name=list("aab")).dissolve("name"), None, ["a", "b"]),
        (wards(n=[1, 2, 3]).set_axis(["Naka", "Kita", "Ko"]), None, ["Naka", "Kita", "Ko"]),
        (wards(name=pd.Categorical(list("cab"))), None, ["c", "a", "b"]),
        (wards(name=pd.array(["a", None, "b"], "string")), None, ["a", "feature 2", "b"]),
        (wards(code=[23101, 23101, 23102]), "code", ["23101", "23102"]),
        (wards(code=[23101, np.nan, 23102]), "code", ["23101", "feature 2", "23102"]),
        (
            wards(NAME_1=list("aab"), NAME_2=list("xyz")).set_index(["NAME_1", "NAME_2"]),
            "NAME_1",
            ["a", "b"],
        ),
        (wards()[["geometry"]], None, ["feature 1", "feature 2", "feature 3"]),
        (wards().rename_geometry("outline")[::-1], None, ["Kita", "NA", "中区"]),
        (pd.DataFrame(wards()), None, ["中区", "NA", "Kita"]),
        (wards(list(shapely.force_3d(BOXES, 5))), None, ["中区", "NA", "Kita"]),
    ],
    ids=range(11),
)
def test_names_come_from_columns_or_the_index(reading, frame, column, names):
    assert read_zones(frame, column, reading).names == names


@pytest.mark.parametrize(
    ("frame", "fault"),
    [
        (wards().set_crs(None, allow_override=True), "has no CRS.*set_crs"),
        (pd.DataFrame({"name": ["a"], "geometry": BOXES[:1]}), "has no CRS.*GeoDataFrame"),
        (pd.DataFrame({"name": ["a"], "geometry": [BOXES[0].wkt]}), "has no geometry"),
        (wards()[:0], "has 0 features"),
        (wards([None] * 3), "has no polygon"),
        (wards([box.centroid for box in BOXES]), "are not polygons"),
        (wards([*BOXES[:2], BOXES[2].exterior]).set_index("name"), r"\.loc\['Kita'\] is a Line"),
        (wards().to_crs(3857).set_crs(4326, allow_override=True), "out of range for the CRS"),
    ],
    ids=range(8),
)
def test_faults_name_the_argument(reading, frame, fault):
    with pytest.raises(GridriskError, match=f"the `zones` (Geo)?DataFrame.*{fault}"):
        read_zones(frame, None, reading)


def test_a_polygon_is_repaired_in_a_copy(reading):
    bow = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    frame = wards([*BOXES[:2], bow]).set_index("name")
    assert shapely.is_valid(read_zones(frame, None, reading).polygons.parts).all()
    assert "the first being row .loc['Kita']" in reading.notes.find("vectors.repaired")[0]
    assert frame.geometry["Kita"] is bow and not shapely.is_prepared(frame.geometry).any()


def test_overlaps_name_rows_by_their_labels(reading):
    frame = wards([BOXES[0], shapely.box(136.85, 35, 137, 35.1), BOXES[2]]).set_index("name")
    layer = read_features(reading.file("population", frame), reading)
    counted_once(layer.where, np.array([10.0, 20, 30]), layer.table, reading.notes)
    assert "row .loc['中区'] and row .loc['NA']" in reading.notes.warnings[0]


def test_lines_keep_their_shapes(reading):
    frame = wards([shapely.LineString(box.exterior) for box in BOXES], mmi=[7, 7.5, 8])
    lines = read_vector_or_lines(reading.file("intensity", frame), reading)
    assert shapely.equals(lines.shapes, frame.geometry.to_numpy()).all()
    assert lines.table.intensities("mmi").tolist() == [7, 7.5, 8]
