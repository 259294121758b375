"""The GIS files of a result, read by libraries that did not write them."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
import xarray as xr
from jismesh.utils import to_meshpoint
from pyproj import Geod
from rio_cogeo.cogeo import cog_validate

import gridrisk
from gridrisk.report.outputs import KINDS
from gridrisk.report.qgis import vectors
from tests import gis_cases
from tests.gis_cases import GIS_ONLY, NAMES, QUAKE, SCENARIOS
from tests.support import command, command_json

SMALL = ["estimate", "--magnitude", 6, "--lat", 35, "--lon", 135, "--density", 100]


@pytest.fixture(scope="module")
def estimated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("estimate")
    inputs = gis_cases.estimate_inputs(folder)
    out = folder / "out"
    return out, gridrisk.estimate(**inputs, out=out, skip=GIS_ONLY, netcdf=True)


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assess")
    out = folder / "out"
    return out, gridrisk.assess(gis_cases.study(folder), out=out, skip=GIS_ONLY, netcdf=True)


def layer(out, name):
    return geopandas.read_file(out / "results.gpkg", layer=name)


def test_every_raster_is_a_styled_cog_that_names_its_inputs(estimated, assessed):
    for out, result in (estimated, assessed):
        paths = list(out.rglob("*.tif"))
        assert len(paths) >= 4
        for path in paths:
            assert cog_validate(path, strict=True, quiet=True)[0]
            assert path.with_suffix(".qml").exists()
            with rasterio.open(path) as file:
                assert file.crs and file.units[0] and file.descriptions[0]
                tags = file.tags()
            assert json.loads(tags["gridrisk_inputs"]) == gridrisk.summary(result)["inputs"]
            assert ("gridrisk_scenario" in tags) == (path.parent != out)


def test_meshes_carry_every_column_and_lie_on_the_jis_grid(assessed):
    out, result = assessed
    for scenario in gridrisk.summary(result)["scenarios"].values():
        table = pd.read_csv(out / scenario["folder"] / "meshes.csv")
        meshes = layer(out, f"meshes_{scenario['folder']}")
        assert list(meshes.columns) == [*table.columns, "geometry"]
        for name in table.select_dtypes("number").dropna(axis=1, how="all"):
            np.testing.assert_allclose(meshes[name], table[name], rtol=1e-6)
        assert meshes["deaths"].isna().sum() == (scenario["folder"] == "mapped")
        assert set(meshes["zone"]) == set(NAMES)
        corners = [
            [*to_meshpoint(int(code), 0, 0), *to_meshpoint(int(code), 1, 1)]
            for code in table["mesh"]
        ]
        np.testing.assert_allclose(meshes.bounds, np.array(corners)[:, [1, 0, 3, 2]], 0, 1e-9)
        with rasterio.open(out / scenario["folder"] / "destroyed.tif") as file:
            np.testing.assert_allclose(file.bounds, meshes.total_bounds, 0, 1e-9)
            sampled = np.ravel(list(file.sample(zip(table["lon"], table["lat"], strict=True))))
        np.testing.assert_allclose(sampled, table["destroyed"], rtol=1e-6)


def test_a_studys_zones_are_their_meshes(assessed):
    out, _ = assessed
    meshes, zones = layer(out, "meshes_mapped"), layer(out, "zones_mapped").set_index("name")
    for name, part in meshes.groupby("zone"):
        assert zones["deaths"][name] == pytest.approx(part["deaths"].sum())
        assert zones.geometry[name].symmetric_difference(part.union_all()).area < 1e-12


def test_only_a_scenario_with_a_fault_has_one(assessed):
    faults, epicentres = layer(assessed[0], "faults"), layer(assessed[0], "epicentre")
    assert list(faults["scenario"]) == list(epicentres["scenario"]) == SCENARIOS[:1]
    (x0, y0), (x1, y1) = shapely.get_coordinates(faults.geometry)[:2]
    azimuth, _, metres = Geod(ellps="WGS84").inv(x0, y0, x1, y1)
    assert azimuth == pytest.approx(30, abs=0.5)
    assert metres / 1000 == pytest.approx(10 ** (-2.44 + 0.59 * 7), rel=0.01)


def test_an_estimates_layers_agree_with_its_summary(estimated):
    out, result = estimated
    summary, zones = gridrisk.summary(result), layer(out, "zones")
    assert list(zones["name"]) == NAMES
    assert list(zones["deaths"]) == [zone["deaths"] for zone in summary["zones"][:3]]
    assert layer(out, "cells")["deaths"].sum() == pytest.approx(summary["deaths"]["expected"], 1e-5)
    assert layer(out, "epicentre").geometry[0] == shapely.Point(QUAKE["lon"], QUAKE["lat"])
    assert "Tangshan" in set(layer(out, "towns")["name"])
    assert pyogrio.read_info(out / "results.gpkg", "cells")["dataset_metadata"]["gridrisk_inputs"]


@pytest.mark.parametrize("lon", [60, 179.9])
def test_isoseismals_have_the_radii_of_the_law(tmp_path, lon):
    """The 1991 paper's law for Turkey, at M 7."""
    quake = {"magnitude": 7, "lat": 40, "lon": lon, "attenuation": "turkey", "density": 1}
    gridrisk.estimate(**quake, cell="2km", crs="EPSG:4326", out=tmp_path, skip=GIS_ONLY)
    lines = layer(tmp_path, "isoseismals").set_index("intensity")
    for level in (5, 6.5, 8):
        x, y = shapely.get_coordinates(lines.geometry[level]).T
        km = Geod(ellps="WGS84").inv(np.full(len(x), lon), np.full(len(x), 40), x, y)[2] / 1000
        c = -0.355 * 49 + 4.365 * 7 - 7.28
        intensity = 0.05 * 49 + 0.35 * 7 + 4.6 - 0.005 * km - c * np.log10(1 + km / 15)
        np.testing.assert_allclose(intensity, level, atol=0.02)
        assert lines.geometry[level].convex_hull.contains(layer(tmp_path, "epicentre").geometry[0])


def test_netcdf_holds_the_result_for_xarray_and_for_gdal(estimated, assessed):
    for out, result in (estimated, assessed):
        with xr.open_dataset(out / "results.nc", decode_timedelta=False) as saved:
            assert saved.attrs["Conventions"] == "CF-1.8"
            for name in result.data_vars:
                np.testing.assert_array_equal(saved[name], result[name])
            if "scenario" in result.dims:
                assert list(saved["scenario_name"].values) == SCENARIOS
                assert saved["pga_gal"].units == "cm s-2"
        with (
            rasterio.open(f'netcdf:"{out / "results.nc"}":population') as one,
            rasterio.open(out / "population.tif") as other,
        ):
            assert one.crs == other.crs and one.transform.almost_equals(other.transform, 1e-9)
            np.testing.assert_array_equal(one.read(), other.read())


@pytest.mark.parametrize(
    ("skip", "left"),
    [
        ("report,maps", {".tif", ".qml", ".gpkg", ".qgs"}),
        ("rasters,report,maps", {".gpkg", ".qgs"}),
        ("Styles, report,maps", {".tif", ".gpkg", ".qgs"}),
        ("gpkg,report,maps", {".tif", ".qml", ".qgs"}),
        ("project,report,maps", {".tif", ".qml", ".gpkg"}),
        ("rasters,gpkg,report", {".png"}),
        ("rasters,gpkg,maps", {".html"}),
        (",".join(KINDS), set()),
    ],
)
def test_any_kind_of_output_can_be_turned_off(tmp_path, skip, left):
    summary = command_json(*SMALL, "--out", tmp_path, "--skip", skip)
    assert sorted(path.name for path in tmp_path.iterdir()) == summary["files"]
    assert {path.suffix for path in tmp_path.iterdir()} == left | {".json"}
    if ".qgs" in left:
        project = (tmp_path / "project.qgs").read_text(encoding="utf-8")
        assert [end in project for end in (".tif", ".gpkg")] == [".tif" in left, ".gpkg" in left]
    if ".gpkg" in left:
        with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:
            tables = database.execute("SELECT table_name FROM gpkg_contents").fetchall()
        assert (("layer_styles",) in tables) == ("Styles" not in skip)


def test_too_many_cells_stay_rasters(tmp_path, monkeypatch):
    monkeypatch.setattr(vectors, "MOST_CELLS", 10)
    command_json(*SMALL, "--out", tmp_path, "--skip", GIS_ONLY)
    names = pyogrio.list_layers(tmp_path / "results.gpkg")[:, 0]
    assert "cells" not in names and "isoseismals" in names


@pytest.mark.parametrize(
    ("options", "words"),
    [(["--skip", "raster"], "Did you mean 'rasters'"), (["--lang", "fr"], "en, ja")],
)
def test_a_bad_option_is_refused_and_nothing_is_written(tmp_path, options, words):
    done = command(*SMALL, "--out", tmp_path / "out", *options)
    assert done.exit_code == 2 and words in done.stderr and not list(tmp_path.iterdir())


def test_netcdf_needs_a_folder():
    assert "--netcdf needs --out" in command(*SMALL, "--netcdf").stderr


def test_a_run_without_files_loads_no_writer():
    script = (
        "import sys, gridrisk; gridrisk.estimate(magnitude=6, lat=35, lon=135, density=100); "
        "print([m for m in sys.modules if m.startswith(('gridrisk.report.', 'netCDF4'))])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout.strip() == b"['gridrisk.report.outputs']"  # it checks the options
