"""No result of `assess` depends on how its work is cut up, or on who does it."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
import xarray as xr
from affine import Affine
from pyproj import CRS

import gridrisk
from gridrisk.grid import lattice
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import WGS84, Grid
from gridrisk.grid.meshes import mesh_set as meshes_module
from gridrisk.grid.meshes.mesh_overlay import cells_touched, counts_on, means_on
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.grid.regridding.counts import CellCounts, PointCounts, PolygonCounts
from gridrisk.grid.regridding.fields import CellField, PointField, PolygonField
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.loss.fire.burning import Fire
from gridrisk.parallel.workers import SERIAL, Workers
from gridrisk.report.qgis import vectors
from gridrisk.workflows.assess import burning, maps, pieces
from tests.city import LOOSE_SAND, SOUTH, WEST, block, write_study
from tests.support import command, command_json

ROWS, COLS = 9, 12
UTM = CRS.from_epsg(32653)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """An uneven town with holes and a river, whose fires run over several meshes."""
    folder, rng = tmp_path_factory.mktemp("town"), np.random.default_rng(3)
    codes = rng.permutation(block(ROWS, COLS))[:-6]
    count = len(codes)
    town = {
        "mesh": codes,
        "houses": rng.choice([0, 90, 700, 1100, 1200, 1300], count),
        "zone": rng.choice(["north", "south", ""], count),
        "profile": rng.choice(["loose", "firm", ""], count),
        "fill_m": rng.choice([0, 0, 4], count),
        "retardant_pct": rng.uniform(0, 100, count).round(),
        "old_pct": rng.uniform(0, 60, count).round(),
    }
    (folder / "soil.csv").write_text(LOOSE_SAND + "firm,0,12,sand,30,0.4,1.9,6\n")
    river = [[WEST + 0.031, SOUTH - 0.01], [WEST + 0.046, SOUTH + 0.024]]
    line = {"type": "LineString", "coordinates": river}
    feature = {"type": "Feature", "properties": {"width_m": 40}, "geometry": line}
    (folder / "river.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    centres = MeshSet.of_codes(codes).centres
    lon, lat = (centre[town["houses"] > 1000][:3] for centre in centres)
    fires = pd.DataFrame({"lon": lon, "lat": lat, "minute": [0, 30, 100]})
    fires.to_csv(folder / "fires.csv", index=False)
    settings = (
        'soil = "soil.csv"\n[ground]\nresponse = "equivalent-linear"\n[risk]\nlimits = "quantile"\n'
        '[fire]\nwind_m_s = 14\nwind_from_deg = 280\nminutes = 150\nbreaks = "river.geojson"\n'
        'ignitions = "fires.csv"\n[[scenario]]\nname = "even"\npga_gal = 330'
    )
    return write_study(folder, town, settings, 'fault = "nobi-1891"')


def written(study, out, **options):
    """Every number and table that a run writes."""
    gridrisk.assess(study, out=out, skip="report,maps,styles,project", **options)
    found = {
        path.relative_to(out).as_posix(): path.read_bytes()
        for path in out.rglob("*")
        if path.suffix in (".csv", ".tif", ".json")
    }
    for layer in ("meshes", "meshes_s", "meshes_even"):
        table = pyogrio.read_dataframe(out / "results.gpkg", layer=layer)
        found[layer] = (
            table.to_csv(),
            pyogrio.read_info(out / "results.gpkg", layer)["total_bounds"],
        )
    return found


def differing(one, other):
    return [name for name in one.keys() | other.keys() if one.get(name) != other.get(name)]


@pytest.fixture(scope="module")
def whole(study, tmp_path_factory):
    """In one batch and one tile, with the whole town in reach of every fire, on one thread."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(burning, "TILE", 100)
        patch.setattr(Fire, "halo", 100)
        patch.setattr(Workers, "local", lambda progress: SERIAL)
        found = written(study, out := tmp_path_factory.mktemp("whole"))
    # The halo also sets how much empty margin this map has.
    del found["fire_arrival.tif"]
    return found, arrivals(out)


def arrivals(out):
    with rasterio.open(out / "fire_arrival.tif") as file:
        minutes = file.read(1)
        rows, cols = np.nonzero(np.isfinite(minutes))
        return np.array([*file.transform * (cols, rows), minutes[rows, cols]]).round(9)


def assert_same(whole, study, out, **options):
    assert differing(whole[0], written(study, out, **options)) == ["fire_arrival.tif"]
    np.testing.assert_allclose(arrivals(out), whole[1], rtol=0, atol=2e-9)


@pytest.mark.parametrize(("tile", "batch"), [(1, 7), (5, 50)])
def test_tiles_and_batches_change_no_file(study, whole, tmp_path, monkeypatch, tile, batch):
    monkeypatch.setattr(burning, "TILE", tile)
    monkeypatch.setattr(pieces, "MESHES_AT_ONCE", batch)
    monkeypatch.setattr(vectors, "MESHES_AT_ONCE", 4 * batch)
    assert_same(whole, study, tmp_path)


def test_without_its_halo_a_tile_would_miss_expected_and_known_fires(study, monkeypatch):
    right = gridrisk.assess(study)
    monkeypatch.setattr(burning, "TILE", 2)
    monkeypatch.setattr(Fire, "halo", 0)
    cut = gridrisk.assess(study)
    unlit = right["arrival_min"].isnull()
    assert cut["arrival_min"].count() < 0.7 * right["arrival_min"].count()
    assert cut["burned"].where(unlit).sum() < 0.97 * right["burned"].where(unlit).sum()


def test_a_cluster_writes_the_same_files_and_each_long_stage_reports(
    study, whole, tmp_path, monkeypatch, cluster
):
    monkeypatch.setattr(burning, "TILE", 4)
    monkeypatch.setattr(pieces, "MESHES_AT_ONCE", 30)
    last = {}

    def progress(what, done, total):
        last[what] = done, total

    assert_same(whole, study, tmp_path, scheduler=cluster.address, progress=progress)
    assert last.pop("Writing files")
    assert last == {
        "Spreading known fires": (3, 3),
        "Shaking: even": (4, 4),
        "Shaking: s": (4, 4),
        "Spreading fire": (9, 9),
    }


def test_the_commands_take_a_scheduler(tmp_path, cluster):
    study = write_study(tmp_path, {"mesh": block(2, 2), "houses": 900})
    for verb in (["assess", study], ["compare", study, study]):
        assert command_json(*verb, "--scheduler", cluster.address) == command_json(*verb)
        done = command(*verb, "--scheduler", "no address", "--out", tmp_path / "out")
        assert done.exit_code == 2 and "not an address" in done.stderr
    assert not (tmp_path / "out").exists()


def test_any_window_of_a_lazy_map_is_that_of_the_whole(monkeypatch):
    rng = np.random.default_rng(4)
    meshes = MeshSet.of_codes(rng.permutation(block(ROWS, COLS))[:60])
    values = rng.uniform(size=(2, 60)).astype(np.float32)
    dense = np.full((2, *meshes.grid.shape), np.nan, np.float32)
    dense[:, meshes.rows, meshes.cols] = values
    monkeypatch.setattr(maps, "EAGER_CELLS", 0)
    lazy = maps.as_maps(meshes, {"burned": values}, ["a", "b"])["burned"]
    keys = [0, -1, slice(None), slice(1, 7, 3), slice(None, None, -2), slice(1, 1), [1, 0, 1]]
    for _ in range(150):
        key = tuple(keys[n] for n in rng.integers(len(keys), size=3))
        np.testing.assert_array_equal(lazy[key].values, xr.DataArray(dense)[key].values)


def test_meshes_far_apart_cost_no_array_of_the_grid_between_them(tmp_path):
    codes = np.append(block(2, 2, 24.5, 123.5), block(2, 2, 45, 145))
    transform = Affine(0.1, 0, 123, 0, -0.1, 46)
    shape = {"height": 220, "width": 230, "count": 1, "dtype": "float32"}
    with rasterio.open(tmp_path / "a.tif", "w", crs=WGS84, transform=transform, **shape) as file:
        file.write(np.full((1, 220, 230), 384, np.float32))
    layers = '[layers]\npopulation = "a.tif"'
    study = write_study(tmp_path, {"mesh": codes, "houses": 900}, layers, 'pga = "a.tif"')
    gridrisk.assess(study)  # compiles
    tracemalloc.start()
    try:
        result = gridrisk.assess(study)
        corner = result.isel(scenario=0, y=slice(2), x=slice(-2, None)).load()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert corner["population"].values == pytest.approx(1)
    assert corner["pga_gal"].values == pytest.approx(384)
    assert corner["burned"].min() > 1
    assert peak < result["houses"].size  # a byte a cell


def sources(meshes):
    """Counts and fields that lie inside the meshes' grid, each with the total of its counts."""
    rng, grid = np.random.default_rng(5), meshes.grid
    x, y = (float(v) for v in Grid(UTM, Affine.identity(), 1, 1).pixels(*grid.xy(1.3, 1.2)))
    values = rng.uniform(1, 9, (1, 23, 37)).astype(np.float32)
    values[:, 5:15, 8:20] = np.nan
    cells = Cells.of_array(values, Grid(UTM, Affine(130, 0, x, 0, -130, y), 23, 37))
    # Some of the points lie on the lines between meshes.
    lon, lat = grid.xy(rng.integers(2, 2 * COLS - 2, 40) / 2, rng.integers(2, 2 * ROWS - 2, 40) / 2)
    discs = shapely.buffer(shapely.points(x + np.array([900, 3000]), y - 1500), [700, 1400])
    polygons, each = Polygons.of(discs, UTM), rng.uniform(1, 9, 40)
    return {
        "cells": (CellCounts(cells), CellField(cells)),
        "points": (PointCounts(lon, lat, WGS84, each), PointField(lon, lat, each[None])),
        "polygons": (PolygonCounts(polygons, each[:2]), PolygonField(polygons, each[None, :2])),
    }


@pytest.mark.parametrize("kind", ["cells", "points", "polygons"])
def test_a_layer_read_in_windows_keeps_its_total_and_its_places(kind, monkeypatch):
    monkeypatch.setattr(lattice, "MAX_STRIDE", 3)
    meshes = MeshSet.of_codes(block(ROWS, COLS))
    counts, field = sources(meshes)[kind]
    at_once, touched = counts_on(meshes, counts), cells_touched(meshes.grid, counts)
    monkeypatch.setattr(meshes_module, "WINDOW_CELLS", 9)
    found = counts_on(meshes, counts)
    assert np.nansum(found) == pytest.approx(counts.total(), rel=1e-6)
    # A polygon is clipped to each window in its own CRS, which moves its slivers a little.
    assert found == pytest.approx(at_once, rel=1e-5, abs=1e-6, nan_ok=True)
    mean = field.on(meshes.grid)[0][0, meshes.rows, meshes.cols]
    assert means_on(meshes, field) == pytest.approx(mean, rel=1e-5, nan_ok=True)
    np.testing.assert_array_equal(cells_touched(meshes.grid, counts), touched)
