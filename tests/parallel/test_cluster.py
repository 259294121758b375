"""Real workers give, bit for bit, what is found here. The layers are synthetic."""

import gzip
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
import xarray as xr
from rasterio.transform import from_origin

import gridrisk
from gridrisk.grid.regridding import overlay
from gridrisk.parallel import dask_pool
from gridrisk.workflows.validate import catalogue
from tests.clusters import ROOT
from tests.support import command, warned, write_polygons, write_raster

QUAKE = {"magnitude": 7.2, "lat": 27.4, "lon": 85.3, "time": "2015-04-25T06:11:00Z"}
CORNER = from_origin(84.8, 27.9, 0.01, 0.01)


@pytest.fixture(autouse=True)
def _small_tiles(monkeypatch):
    monkeypatch.setattr(overlay, "TILE_CELLS", 2500)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("layers"), np.random.default_rng(5)
    people = rng.gamma(0.5, 400, (100, 120)).clip(max=9000).astype("float32")
    people[60:80, 80:100] = 9999  # warned of by the reader, and so on a worker
    shares = rng.dirichlet((1, 1), (100, 120)).transpose(2, 0, 1).astype("float32")
    discs = [shapely.Point(x, 27.4).buffer(0.25) for x in (85.1, 85.7)]
    points = np.column_stack([rng.uniform(84.9, 85.9, 300), rng.uniform(27, 27.8, 300)]).round(2)
    shaking = np.add.outer(np.linspace(5, 7, 100), np.linspace(0, 2.5, 120)).astype("float32")
    # JIS meshes of 1 km in Nagoya.
    meshes = [f"5236{a}{b}{c}{d}" for a in "56" for b in "67" for c in range(10) for d in range(10)]
    tables = {
        "points": ["lon,lat,population,vs30"]
        + [f"{x},{y},{100 + k},{200 + k}" for k, (x, y) in enumerate(points)],
        "meshes": ["mesh,population,vs30"]
        + [f"{mesh},{k},{200 + k}" for k, mesh in enumerate(meshes)],
        "geology": ["class,increment", "1,0", "2,0.5", "3,1"],
        "events": ["id,time,lat,lon,depth_km,magnitude,deaths", "sea,2001-01-01,0,-140,10,6,0"]
        + [f"e{k},2001-01-01,{27 + k / 40},85.3,10,{5 + k / 20},{k}" for k in range(30)],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    classes = rng.integers(1, 4, people.shape, "uint8")
    found = {
        "people": write_raster(folder / "people.tif", people, CORNER, tiled=True),
        "shares": write_raster(folder / "shares.tif", shares, CORNER, names=("adobe", "brick")),
        "classes": write_raster(folder / "classes.tif", classes, CORNER),
        "mmi": write_raster(folder / "mmi.tif", shaking, CORNER),
        "discs": write_polygons(
            folder / "discs.gpkg", discs, name=["a", "b"], population=[1e5, 2e6], type=["stone"] * 2
        ),
        "packed": folder / "packed.tif.gz",
        "netcdf": folder / "people.nc",
    }
    found["packed"].write_bytes(gzip.compress(found["people"].read_bytes()))
    lazy = rioxarray.open_rasterio(found["people"], chunks=50).squeeze("band", drop=True)
    lazy.to_dataset(name="population").to_netcdf(found["netcdf"])
    tabular = {name: folder / f"{name}.csv" for name in tables}
    return found | tabular | {"dask": lazy, "numpy": lazy.compute()}


def given(files, case):
    return {name: files.get(value, value) for name, value in case.items()}


def assert_identical(one, other):
    assert gridrisk.summary(one) == gridrisk.summary(other)
    if isinstance(one, pd.DataFrame):
        pd.testing.assert_frame_equal(one, other, check_exact=True)
    else:
        xr.testing.assert_equal(one, other)


class Killer:
    """A progress callback that kills a worker while most of a stage is yet to be sent out."""

    def __init__(self, cluster, stage):
        self.cluster, self.stage, self.left = cluster, stage, 0

    def __call__(self, what, done, total):
        if what == self.stage and not self.left:
            self.cluster.kill(self.cluster.workers[0])
            self.left = total - done

    @property
    def struck_in_mid_run(self):
        return self.left > 2 * 2 * dask_pool.ITEMS_PER_THREAD


@pytest.mark.parametrize(
    "case",
    [
        {"population": "people", "buildings": "shares", "zones": "discs"},
        {"population": "packed", "buildings": "classes", "cell": "1500m", "crs": "EPSG:32645"},
        {"population": "netcdf", "site": "classes", "site_table": "geology"},
        {"population": "dask", "shakemap": "mmi"},
        {"population": "numpy", "buildings": "discs", "vs30": "points"},
        {"population": "discs", "cell": "1km", "attenuation": "china-east", "azimuth": 30},
        {"population": "points", "cell": "1km", "fatality": "pager"},
        {"population": "meshes", "vs30": "meshes", "cell": "250m", "lat": 35.2, "lon": 136.9},
        {"density": 100, "buildings": "brick=100", "attenuation": "iran", "cell": "3km"},
        {"zones": "discs"},
    ],
    ids=str,
)
def test_every_kind_of_layer_is_estimated_in_tiles(cluster, files, case):
    options, stages = QUAKE | given(files, case), set()
    near = gridrisk.estimate(**options)  # first, so that the workers find the kernels compiled
    far = gridrisk.estimate(
        **options, scheduler=cluster.address, progress=lambda what, *_: stages.add(what)
    )
    assert "Shaking" in stages  # which is told only of several tiles
    assert gridrisk.summary(far)["deaths"]["expected"] > 1
    assert_identical(far, near)


def test_a_stack_by_a_relative_name_keeps_its_readers_warning(cluster, files, monkeypatch):
    monkeypatch.chdir(files["people"].parent)
    options = {"population": "people.tif", "buildings": "shares.tif"}
    far = gridrisk.stack(**options, scheduler=cluster.address)
    assert warned(gridrisk.summary(far), "hold exactly 9999")
    assert_identical(far, gridrisk.stack(**options))


def test_a_bad_cell_is_the_same_error_and_leaves_no_result(cluster, files, tmp_path):
    people = np.ones((100, 120), "float32")
    people[70, 90] = -5
    bad = write_raster(tmp_path / "bad.tif", people, CORNER)
    near = command("stack", "--population", bad, "--out", tmp_path / "out")
    far = command(
        "stack", "--population", bad, "--out", tmp_path / "out", "--scheduler", cluster.address
    )
    assert (far.exit_code, far.stderr) == (2, near.stderr)
    assert "holds -5" in far.stderr
    assert list(tmp_path.iterdir()) == [bad]


def test_a_lazy_result_is_computed_by_the_callers_own_client(cluster, files):
    import distributed

    options = QUAKE | given(files, {"buildings": "shares", "site": "classes"})
    with distributed.Client(cluster.address):
        held = files["dask"].persist()
        far = gridrisk.estimate(**options, population=held)["deaths"].compute()
        named = gridrisk.estimate(**options, population=held, scheduler=cluster.address)
    near = gridrisk.estimate(**options, population=files["numpy"])
    np.testing.assert_allclose(far, near["deaths"], rtol=1e-5)
    np.testing.assert_array_equal(named["deaths"], near["deaths"])


def test_seeded_samples_are_the_same_on_two_workers_one_and_with_a_kill(cluster, files):
    options = QUAKE | {"population": files["people"], "cell": "0.03deg", "samples": 24, "seed": 7}
    near, killer = gridrisk.estimate(**options), Killer(cluster, "Sampling")
    for progress in (None, killer, None):
        far = gridrisk.estimate(**options, scheduler=cluster.address, progress=progress)
        assert_identical(far, near)
    assert killer.struck_in_mid_run
    assert [worker.poll() is None for worker in cluster.workers] == [False, True]


def test_tiles_outlive_a_worker(cluster, files, monkeypatch):
    monkeypatch.setattr(overlay, "TILE_CELLS", 600)
    options = QUAKE | given(files, {"population": "people", "buildings": "shares"})
    killer = Killer(cluster, "Shaking")
    far = gridrisk.estimate(**options, scheduler=cluster.address, progress=killer)
    assert killer.struck_in_mid_run
    assert_identical(far, gridrisk.estimate(**options))


def test_a_catalogue_outlives_a_worker(cluster, files, monkeypatch):
    monkeypatch.undo()  # workers cut their own earthquakes into tiles of the usual size
    monkeypatch.setattr(catalogue, "LEAST_BATCHES", 15)
    options, killer = given(files, {"population": "people"}), Killer(cluster, "Estimating")
    far = gridrisk.validate(files["events"], **options, scheduler=cluster.address, progress=killer)
    assert killer.left == 29
    assert warned(gridrisk.summary(far), "'sea'", "off the population")
    assert_identical(far, gridrisk.validate(files["events"], **options))


def test_an_unreachable_scheduler_is_one_line_and_leaves_no_result(files, tmp_path):
    script = (
        "import sys; from gridrisk.cli.app import main; import gridrisk; gridrisk.validate\n"
        "assert 'distributed' not in sys.modules\n"
        "from gridrisk.parallel import dask_pool; dask_pool.CONNECT_S = 0.3; main()"
    )
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        arguments = ("validate", files["events"], "--out", tmp_path / "o", "--scheduler", address)
        done = subprocess.run(
            [sys.executable, "-c", script, *arguments], capture_output=True, text=True, cwd=ROOT
        )
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert f"Cannot reach a dask scheduler at {address}" in done.stderr
    assert not list(tmp_path.iterdir())
