"""Zones and meshes come back as GeoDataFrames that agree with the files that a GIS opens."""

import copy
import json
import pickle
import shutil

import geopandas
import pandas as pd
import pytest
import xarray as xr
from geopandas.testing import assert_geodataframe_equal

import gridrisk
from gridrisk import GridriskError
from gridrisk.report.outputs import KINDS
from tests import gis_cases
from tests.gis_cases import GIS_ONLY, NAMES, SCENARIOS

pytestmark = pytest.mark.filterwarnings("ignore::gridrisk.GridriskWarning")


@pytest.fixture(scope="module")
def estimated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("estimate")
    inputs = gis_cases.estimate_inputs(folder)
    return folder / "out", gridrisk.estimate(**inputs, out=folder / "out", skip=GIS_ONLY), inputs


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assess")
    study = gis_cases.study(folder)
    return folder / "out", gridrisk.assess(study, out=folder / "out", skip=GIS_ONLY), study


def assert_as_stored(frame, out, layer):
    stored = geopandas.read_file(out / "results.gpkg", layer=layer)
    assert_geodataframe_equal(frame, stored, check_dtype=False, check_less_precise=True)


def test_an_estimates_zones_are_those_of_its_geopackage(estimated):
    out, result, inputs = estimated
    for source in (result, out, str(out), gridrisk.estimate(**inputs), copy.deepcopy(result)):
        assert_as_stored(gridrisk.zones(source), out, "zones")
    assert gridrisk.zones(result).name.tolist() == NAMES


@pytest.mark.parametrize("scenario", [None, *SCENARIOS])
@pytest.mark.parametrize("kind", ["zones", "meshes"])
def test_an_assessments_tables_are_those_of_its_geopackage(assessed, kind, scenario, tmp_path):
    out, result, _ = assessed
    scenarios = gridrisk.summary(result)["scenarios"]
    layer = f"{kind}_{scenarios[scenario]['folder']}" if scenario else kind
    bare = shutil.copytree(out, tmp_path / "bare", ignore=shutil.ignore_patterns("*.gpkg", "*.tif"))
    for source in (result, bare):
        assert_as_stored(getattr(gridrisk, kind)(source, scenario), out, layer)


def test_a_comparison_has_both_for_each_scenario(assessed, tmp_path):
    result = gridrisk.compare(assessed[2], assessed[2], out=tmp_path)
    for function in (gridrisk.zones, gridrisk.meshes):
        found = function(result, "mapped")
        assert found.lives_saved.sum() == 0
        assert_geodataframe_equal(found, function(tmp_path, "mapped"), check_dtype=False)
        with pytest.raises(GridriskError, match="Give `scenario`"):
            function(result)


def test_annual_zones_come_from_python_only(estimated, tmp_path):
    inputs = {key: estimated[2][key] for key in ("population", "zones", "buildings")}
    events = pd.DataFrame([{"magnitude": 7, "lat": 39.6, "lon": 118.2, "rate_per_year": 0.01}])
    result = gridrisk.annual(events, **inputs, out=tmp_path)
    rows = gridrisk.summary(result)["zones"][:-1]
    assert gridrisk.zones(result).deaths_per_year.tolist() == [r["deaths_per_year"] for r in rows]
    with pytest.raises(GridriskError, match="outlines of the zones"):
        gridrisk.zones(tmp_path)


def test_a_lazy_estimate_works_out_its_zones(estimated):
    out, _, inputs = estimated
    import rioxarray

    with rioxarray.open_rasterio(inputs["population"], chunks=30) as people:
        result = gridrisk.estimate(**inputs | {"population": people[0]})
        assert_as_stored(gridrisk.zones(result), out, "zones")


def test_a_result_can_still_be_pickled_and_saved(assessed, tmp_path):
    assessed[1].to_netcdf(tmp_path / "saved.nc")
    for copied in (pickle.loads(pickle.dumps(assessed[1])), xr.load_dataset(tmp_path / "saved.nc")):
        assert gridrisk.summary(copied) == gridrisk.summary(assessed[1])
        with pytest.raises(GridriskError, match="lost its zones and meshes"):
            gridrisk.meshes(copied)


def test_what_is_not_there_is_named(estimated, assessed, tmp_path):
    plain = gridrisk.estimate(magnitude=6, lat=35, lon=135, density=100)
    gridrisk.estimate(**estimated[2], out=tmp_path / "bare", skip=KINDS)
    cut = shutil.copytree(assessed[0], tmp_path / "cut")
    (cut / "worst.csv").write_bytes(b"\n".join((cut / "worst.csv").read_bytes().splitlines()[:9]))
    (later := tmp_path / "later").mkdir()
    (later / "summary.json").write_text(json.dumps(gridrisk.summary(plain) | {"format": 99}))
    for function, arguments, words in [
        (gridrisk.zones, [plain], "no zones. Run it with `zones`"),
        (gridrisk.meshes, [plain], "estimate has no meshes"),
        (gridrisk.zones, [estimated[1], "mapped"], "no scenarios"),
        (gridrisk.meshes, [assessed[1], "maped"], "Did you mean 'mapped'"),
        (gridrisk.meshes, [assessed[1], 0], "`scenario` must be a name"),
        (gridrisk.zones, [42], "`result` must be"),
        (gridrisk.zones, [xr.Dataset()], "no summary"),
        (gridrisk.zones, [tmp_path], "not a result folder"),
        (gridrisk.zones, [tmp_path / "bare"], "no results.gpkg"),
        (gridrisk.zones, [later], "later release"),
        (gridrisk.meshes, [cut], "8 rows for 107 meshes"),
        (gridrisk.summary, [42], "int carries no summary"),
    ]:
        with pytest.raises(GridriskError, match=words):
            function(*arguments)
