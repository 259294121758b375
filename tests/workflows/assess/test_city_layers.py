"""A study's layers: joined by mesh code, or overlaid on a projected grid."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

from gridrisk import GridriskError
from tests.city import SOUTH, WEST, assessed, block
from tests.support import warned, write_polygons, write_raster

UTM = {"transform": Affine(500, 0, 330_000, 0, -500, 3_070_000), "crs": "EPSG:32645"}


def test_a_census_download_serves_as_the_mesh_table_and_joins_to_another(tmp_path, real_data):
    path = real_data / "japan/census/tblT001101H5130.txt"
    raw = pd.read_csv(path, encoding="cp932", skiprows=[1])
    table, summary = assessed(tmp_path, str(path), "[houses]\nper_household = 0.5", "pga_gal = 50")
    assert summary["population"] == raw["T001101001"].sum()
    assert summary["houses"] == raw["T001101034"].sum() / 2
    others = [str(path), str(path.with_name("tblT001101H5030.txt"))]
    town = {"mesh": [*raw["KEY_CODE"][5:8], 513077774, 503000002, 523646472], "houses": 1}
    table, _ = assessed(tmp_path, town, f"[layers]\npopulation = {json.dumps(others)}")
    np.testing.assert_array_equal(table["population"], [*raw["T001101001"][5:8], 0, 18, np.nan])


def test_a_kilometre_shapefile_is_split_among_its_quarters(tmp_path, real_data):
    import geopandas

    path = real_data / "japan/census/1km_mesh_2018_27.shp"
    kilometre = geopandas.read_file(path).iloc[700]
    town = {"mesh": int(kilometre["MESH_ID"]) * 10 + np.arange(1, 5), "houses": 1}
    layer = f'[layers]\npopulation = {{ file = {json.dumps(str(path))}, column = "PTN_2015" }}'
    table, _ = assessed(tmp_path, town, layer)
    assert table["population"].tolist() == pytest.approx([kilometre["PTN_2015"] / 4] * 4)


def test_wards_come_from_the_national_boundaries(tmp_path, real_data):
    census = pd.read_csv(real_data / "japan/nagoya/census_2020.csv")
    path = json.dumps(str(real_data / "japan/boundaries/N03-21_23_210101.json"))
    table, _ = assessed(tmp_path, {"mesh": census["mesh"], "houses": 1}, f"[layers]\nzone = {path}")
    assert (table["zone"] == census["ward"]).mean() > 0.97


def test_j_shis_quarters_average_by_travel_time_without_the_sea(tmp_path):
    (code,) = block(1, 1)
    rows = zip((1, 2, 3, 4), (8, 8, 0, 8), (200, 600, 0, "-"), strict=True)
    lines = [f"{code}{quarter},{kind},{vs30},1" for quarter, kind, vs30 in rows]
    (tmp_path / "z.csv").write_text("\n".join(["# VER. = 4", "# CODE, JCODE, AVS, ARV", *lines]))
    town, fault = {"mesh": [code], "houses": 1}, 'fault = "mikawa-1945"'
    joined, _ = assessed(tmp_path, town, '[layers]\nvs30 = "z.csv"', fault)
    typed, _ = assessed(tmp_path, town | {"vs30": 300}, "", fault)
    assert joined["ground"][0] == "vs30"
    assert joined["pga_gal"][0] == pytest.approx(typed["pga_gal"][0])


@pytest.mark.parametrize(("unit", "gal"), [("", 1), ("g", 980.665), ("m/s^2", 100)])
def test_a_raster_of_acceleration_leaves_its_gaps_unknown(tmp_path, unit, gal):
    values = np.array([[300, 500, -1]]) / np.array([gal, gal, 1])
    transform = Affine(1 / 160, 0, WEST, 0, -1 / 240, SOUTH + 1 / 240)
    write_raster(tmp_path / "a.tif", values, transform, units=[unit], nodata=-1)
    table, summary = assessed(tmp_path, {"mesh": block(1, 4), "houses": 900}, "", 'pga = "a.tif"')
    np.testing.assert_allclose(table["pga_gal"], [300, 500, np.nan, np.nan], rtol=1e-4)
    assert table[["destroyed", "burned", "deaths", "risk_score"]][2:].isna().all(axis=None)
    assert warned(summary, "2 of 4 meshes is unknown")
    with pytest.raises(GridriskError, match="none of the study's meshes"):
        assessed(tmp_path, {"mesh": block(1, 1, 36), "houses": 9}, "", 'pga = "a.tif"')


def test_a_projected_raster_keeps_its_grid_and_takes_other_layers(tmp_path):
    houses = np.array([[900, 800], [np.nan, 0]], np.float32)
    write_raster(tmp_path / "h.tif", [houses, houses * 0 + 4], names=["houses", "fill_m"], **UTM)
    wards = [
        shapely.box(329e3, 3069e3, 330_400, 3071e3),
        shapely.box(330_400, 3069e3, 332e3, 3071e3),
    ]
    write_polygons(tmp_path / "w.gpkg", wards, UTM["crs"], name=["west", "east"], pop=[2800, 0])
    table, _ = assessed(tmp_path, "h.tif", '[layers]\nzone = "w.gpkg"\npopulation = "w.gpkg"')
    assert table["mesh"].tolist() == ["E330000N3069500", "E330500N3069500", "E330500N3069000"]
    assert table["zone"].tolist() == ["west", "east", "east"]
    assert table["population"].tolist() == pytest.approx([200, 0, 0], rel=1e-3)
    assert (table["destroyed_fill_pct"] > 0).all()
    with rasterio.open(tmp_path / "out/s/risk_score.tif") as file:
        assert (file.transform, file.crs.to_epsg()) == (UTM["transform"], 32645)


@pytest.mark.parametrize("kind", ["degrees", "mercator", "polygons", "points"])
def test_any_layer_of_houses_lands_whole_on_500_m_cells_in_utm(tmp_path, kind):
    name = {"polygons": "h.geojson", "points": "h.csv"}.get(kind, "h.tif")
    if kind == "degrees":
        write_raster(tmp_path / name, np.full((5, 4), 150.0), Affine(2e-3, 0, 85.3, 0, -2e-3, 27.7))
    elif kind == "mercator":
        transform = Affine(500, 0, 9_495_000, 0, -500, 3_211_000)
        write_raster(tmp_path / name, np.full((2, 2), 750.0), transform, "EPSG:3857")
    elif kind == "polygons":
        blocks = [shapely.box(85.3, 27.7, 85.31, 27.71), shapely.box(85.32, 27.7, 85.33, 27.705)]
        write_polygons(tmp_path / name, blocks, mesh=[1, 2], houses=[2000, 1000], gap_m=[3, 5])
    else:
        (tmp_path / name).write_text("lon,lat,houses\n85.3,27.7,1000\n85.35,27.72,2000\n")
    table, summary = assessed(tmp_path, name)
    assert table["houses"].sum() == pytest.approx(3000, rel=1e-5)
    assert (summary["grid"]["crs"], summary["grid"]["cell_km"]) == ("EPSG:32645", [0.5, 0.5])
    assert summary["scenarios"]["s"]["burned"] > 0


def test_premises_given_as_points_are_counted(tmp_path):
    (tmp_path / "f.csv").write_text(
        "lon,lat\n" + "".join(f"{WEST + 1e-4 * n},{SOUTH + 0.001}\n" for n in range(1, 11))
    )
    table, _ = assessed(
        tmp_path, {"mesh": block(1, 2), "houses": 100}, '[layers]\nfactories = "f.csv"'
    )
    assert table["outbreaks"][0] - table["outbreaks"][1] == pytest.approx(2 * 0.033)


def test_a_study_is_advised_of_its_own_keys_and_not_of_options_that_assess_lacks(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "odd.csv").write_bytes(b"mesh,houses,zone\n523656281,1,\x81\x8d\x90\xff\n")
    (tmp_path / "wide.csv").write_text("lon,lat,houses\n-40,-60,1\n40,60,1\n0,0,1\n40,0,1\n")
    with pytest.raises(GridriskError, match='in a study file, as encoding = "cp932"'):
        assessed(tmp_path, "odd.csv")
    for meshes, settings, cause in (
        ("folder", "", "folder .*holds no raster"),
        ("wide.csv", "", "Split it"),
        ("wide.csv", 'crs = "EPSG:4978"', "neither geographic nor projected"),
    ):
        with pytest.raises(GridriskError, match=cause) as refusal:
            assessed(tmp_path, meshes, settings)
        assert " --" not in f" {refusal.value}"
