"""A study that is given as a dict, with frames and objects, equals the same study in files."""

import copy
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray
import xarray as xr

import gridrisk
from gridrisk import GridriskError, hazard

CODES = [523657921, 523657922, 523657923]
MESHES = pd.DataFrame({"mesh": CODES, "houses": [400, 250, 900], "zone": ["a", "a", "b"]})
SIZED = {"magnitude": 7.0, "lat": 35.2, "lon": 136.9, "depth_km": 12.0}


RUPTURE = hazard.Source(**SIZED).with_rupture(30, 80).rupture


def assessed(**keys):
    return gridrisk.assess({"meshes": MESHES, "scenario": [{"name": "A", "pga_gal": 400}]} | keys)


def test_the_nagoya_example_gives_the_same_maps_from_frames(tmp_path, monkeypatch):
    gridrisk.example("nagoya", tmp_path / "city")
    monkeypatch.chdir(tmp_path / "city")
    study = tomllib.loads((tmp_path / "city/study.toml").read_text(encoding="utf-8"))
    study["scenario"], study["fire"]["minutes"] = study["scenario"][:1], 30
    from_files = gridrisk.assess(study)
    study |= {"meshes": pd.read_csv("meshes.csv"), "soil": pd.read_csv("soil.csv", comment="#")}
    study["fire"]["breaks"] = gpd.read_file("breaks.geojson")
    study["curves"] = tomllib.loads((tmp_path / "city/curves.toml").read_text(encoding="utf-8"))
    from_frames = gridrisk.assess(study)
    xr.testing.assert_allclose(from_frames, from_files)
    assert float(from_frames["burned"].sum()) > 0
    assert gridrisk.summary(from_frames)["inputs"]["meshes"]["rows"] == len(study["meshes"])


def test_a_dict_gives_what_its_file_gives_and_is_left_as_it_was(tmp_path):
    MESHES.to_csv(tmp_path / "m.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'meshes = "m.csv"\n[[scenario]]\nname = "A"\npga_gal = 400'
    )
    scenario = {"name": "A", "pga_gal": np.int64(400), "fault": None}
    study = {"format": 1, "meshes": tmp_path / "m.csv", "scenario": (scenario,)}
    before = copy.deepcopy(study)
    xr.testing.assert_equal(gridrisk.assess(study), gridrisk.assess(tmp_path))
    assert study == before


def test_a_source_shakes_as_the_same_fault_does_by_its_keys():
    by_keys = assessed(scenario=[{"name": "A", **SIZED, "strike_deg": 30, "dip_deg": 80}])
    source = hazard.Source(**SIZED).with_rupture(30, 80)
    xr.testing.assert_allclose(assessed(scenario=[{"name": "A", "fault": source}]), by_keys)


def test_a_soil_profile_gives_the_pl_of_the_public_function():
    sand = hazard.SoilProfile([20], soil="sand", n_value=8, water_table_m=2)
    pl = gridrisk.meshes(assessed(soil=sand))["pl"]
    assert pl.tolist() == pytest.approx([hazard.liquefaction_pl(sand, 400)] * 3)


def test_acceleration_and_layers_may_be_frames_and_arrays(tmp_path):
    pga = pd.DataFrame({"mesh": CODES, "pga_gal": [300.0, 400, 500]})
    result = assessed(scenario=[{"name": "A", "pga": pga}])
    assert gridrisk.meshes(result)["pga_gal"].tolist() == [300, 400, 500]
    result["pga_gal"].sel(scenario="A", drop=True).rio.to_raster(tmp_path / "pga.tif")
    with rioxarray.open_rasterio(tmp_path / "pga.tif") as array:
        again = assessed(scenario=[{"name": "A", "pga": array}], layers={"houses": result.houses})
    np.testing.assert_allclose(again["destroyed"], result["destroyed"], rtol=1e-5)


def test_compare_names_the_study_that_is_wrong_and_refuses_a_result():
    base = {"meshes": MESHES, "scenario": {"name": "A", "pga_gal": 400}}
    with pytest.raises(GridriskError, match=r"the `plan` dict: 'fire\.wnd'"):
        gridrisk.compare(base, base | {"fire": {"wnd": 3}})
    with pytest.raises(GridriskError, match="`base` cannot be of type Dataset"):
        gridrisk.compare(assessed(), base)


def test_known_fires_may_be_a_frame():
    first = gridrisk.meshes(assessed()).iloc[:1]
    result = assessed(fire={"ignitions": first[["lon", "lat"]], "outbreak_factor": 0})
    assert gridrisk.summary(result)["scenarios"]["A"]["outbreaks"] == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mesh": 1}, "the `study` dict: 'mesh' is not a key. Did you mean 'meshes'"),
        ({"meshes": MESHES.assign(houses=[1, -2, 3])}, "the `meshes` DataFrame.*houses"),
        ({"soil": hazard.Source(**SIZED)}, "the `soil` Source is not of a type"),
        ({"curves": MESHES}, "curves"),
        ({"label": MESHES}, "'label' cannot be a DataFrame"),
        ({"scenario": [{"name": "A", "fault": MESHES}]}, "fault"),
        ({"layers": {"vs30": np.ones(3)}}, "'layers.vs30' has values without places"),
        ({"scenario": {"name": "A", "fault": RUPTURE}}, "`rupture` of a Source"),
        ({"fire": object()}, "'fire' must be a table"),
    ],
)
def test_a_wrong_dict_is_refused_by_its_key(keys, message):
    with pytest.raises(GridriskError, match=message):
        assessed(**keys)
