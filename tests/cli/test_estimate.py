import json
import os
import subprocess
import sys

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin

import gridrisk
from gridrisk.io.rasters import gdal as rasters
from tests.support import command, command_json, estimated, warned, write_raster

CELLS = from_origin(84, 29, 0.01, 0.01)
EVEN = np.full((200, 200), 100, "float32")
QUAKE = {"--magnitude": 6, "--lat": 28, "--lon": 85}


@pytest.fixture
def people(tmp_path):
    return write_raster(tmp_path / "people.tif", EVEN, CELLS)


def line(options):
    return [part for pair in {**QUAKE, **options}.items() if pair[1] is not None for part in pair]


def test_nepal_as_a_user_runs_it(real_data, tmp_path):
    raster = real_data / "population" / "npl_ppp_2020_1km_Aggregated_UNadj.tif"
    options = {"--magnitude": 7.8, "--lat": 28.23, "--lon": 84.73, "--population": raster}
    out = tmp_path / "ゴルカ 2015"
    arguments = [
        sys.executable,
        "-m",
        "gridrisk",
        "estimate",
        *line(options),
        "--json",
        "--out",
        out,
    ]
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=True)
    summary = json.loads(done.stdout)
    assert summary == json.loads((out / "summary.json").read_text())
    assert summary["deaths"]["low"] < summary["deaths"]["expected"] < summary["deaths"]["high"]
    assert "edge of the population data" in done.stderr
    with rasterio.open(raster) as source, rasterio.open(out / "deaths.tif") as deaths:
        assert deaths.read(masked=True).sum() == pytest.approx(
            summary["deaths"]["expected"], rel=1e-4
        )
        assert (deaths.crs, deaths.res) == (source.crs, source.res)
    for name, unit in (("intensity", "MMI"), ("collapse", "%"), ("population", "people per cell")):
        with rasterio.open(out / f"{name}.tif") as file:
            assert file.units == (unit,)


def cut_short(path, driver="GTiff", **profile):
    noise = np.random.default_rng(0).random((200, 2000), "float32")
    data = write_raster(path, noise, CELLS, driver=driver, **profile).read_bytes()
    path.write_bytes(data[: len(data) * 9 // 10])
    return path


def with_cell(path, value):
    values = EVEN.copy()
    values[100, 100] = value
    return write_raster(path, values, CELLS)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"--population": lambda p: write_raster(p, EVEN, CELLS, crs=None)}, "no CRS"),
        ({"--population": lambda p: write_raster(p, EVEN, None)}, "no geotransform"),
        (
            {"--population": lambda p: write_raster(p, EVEN, from_origin(5e5, 3e6, 9, 9))},
            "real CRS",
        ),
        ({"--population": cut_short}, "truncated"),
        ({"--population": lambda p: cut_short(p, tiled=True, compress="lzw")}, "truncated"),
        ({"--population": lambda p: cut_short(p.with_suffix(".bil"), "ENVI")}, "truncated"),
        (
            {"--population": lambda p: (p.write_text("<html>Not found</html>"), p)[1]},
            "a web page",
        ),
        (
            {"--population": lambda p: with_cell(p, -3)},
            "latitude 27.9950, longitude 85.0050 holds -3",
        ),
        ({"--population": lambda p: with_cell(p, np.inf)}, "holds inf"),
        ({"--population": lambda p: write_raster(p, [EVEN, EVEN], CELLS)}, "--column"),
        ({"--population": "nowhere.tif"}, "does not exist"),
        ({"--lat": 95}, "latitude 95 is out of range"),
        ({"--lon": 400}, "longitude 400 is out of range"),
        ({"--lon": None}, "needs --lon"),
        ({"--magnitude": "nan"}, "magnitude must be a number"),
        ({"--magnitude": "big"}, "--magnitude"),
        ({"--magnitude": 78}, "magnitude 78 is out of range"),
        ({"--depth": 15000}, "Depth is in km"),
        ({"--time": "yesterday"}, "yesterday"),
        ({"--buildings": "adobe=50,bricks=50"}, "Did you mean 'brick'"),
        ({"--buildings": "adobe=50,brick=30"}, "add up to 80"),
        ({"--buildings": "adobe=120,brick=-20"}, "not negative"),
        ({"--buildings": "adobe=50,adobe=50"}, "twice"),
        ({"--lat": -28}, "does not overlap"),
        ({"--cell": "1m"}, "past the limit"),
        ({"--cell": "0km"}, "out of range"),
        ({"--cell": "5"}, "with a unit"),
        ({"--crs": "EPSG:99999"}, "not a CRS"),
        ({"--attenuation": "turky"}, "Did you mean 'turkey'"),
        ({"--axis-ratio": 2}, "needs --azimuth"),
        ({"--axis-ratio": 0.5, "--azimuth": 0}, "long over short"),
        ({"--density": 5}, "one of"),
        ({"--population": None, "--density": -5}, "out of range"),
        ({"--zone-name": "name"}, "needs --zones"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_leaves_nothing(tmp_path, people, options, cause):
    options = {k: v(tmp_path / "bad.tif") if callable(v) else v for k, v in options.items()}
    before = set(tmp_path.iterdir())
    result = command(
        "estimate", *line({"--population": people, "--out": tmp_path / "o/p", **options})
    )
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert set(tmp_path.iterdir()) == before


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_a_full_disk_leaves_the_earlier_result(tmp_path, people):
    options = line({"--population": people, "--out": tmp_path / "out"})
    earlier = command_json("estimate", *options)
    program = (
        "import resource, sys; from gridrisk.cli.app import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)); main()"
    )
    arguments = [sys.executable, "-c", program, "estimate", *options, "--site", 1, "--overwrite"]
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "cannot be written" in done.stderr
    assert json.loads((tmp_path / "out" / "summary.json").read_text()) == earlier
    assert {path.name for path in tmp_path.iterdir()} == {"out", "people.tif"}


def test_only_the_window_in_reach_is_read(tmp_path, monkeypatch):
    path = tmp_path / "world.tif"
    size = {"height": 18_000, "width": 36_000, "count": 1, "dtype": "float32", "tiled": True}
    with rasterio.open(
        path,
        "w",
        crs="EPSG:4326",
        transform=from_origin(-180, 90, 0.01, 0.01),
        sparse_ok=True,
        **size,
    ) as file:
        file.write(EVEN, 1, window=((6100, 6300), (26_400, 26_600)))
    read, cells = rasters._read, []
    monkeypatch.setattr(rasters, "_read", lambda *a: cells.append(np.prod(a[2].shape)) or read(*a))
    summary = command_json("estimate", *line({"--population": path, "--attenuation": "turkey"}))
    assert summary["deaths"]["expected"] > 100
    assert sum(cells) < 100_000
    assert list(summary["exposure"]) == [str(level) for level in range(5, 13)]


def test_warnings(people):
    run = {"magnitude": 6, "lat": 28, "lon": 85, "population": people}
    run |= {"buildings": "brick", "attenuation": "turkey", "fatality": "shiono-1991"}
    assert estimated(**run)["warnings"] == []
    assert warned(estimated(**{**run, "lat": 28.95}), "Damaging shaking", "edge")
    assert warned(estimated(**{**run, "magnitude": 5.5}), "Magnitude 5.5", "valid range")
    assert warned(estimated(**run, depth=120), "Depth 120 km", "valid range")
    assert warned(estimated(**run, site=4.5), "the scale ends at XII")
    assert warned(estimated(**run, azimuth=30), "no effect")
    assert warned(estimated(**{**run, "attenuation": "china-east"}), "circles of the same area")
    assert warned(estimated(**{**run, "attenuation": "tangshan"}), "7.8 only")
    assert warned(estimated(**{**run, "fatality": "xia-2022"}), "clipped to zero")
    endless = {**run, "population": None, "density": 1, "attenuation": "tangshan"}
    assert warned(estimated(**{**endless, "fatality": "shiono-1995"}), "ends at 529 km")
    with pytest.warns(gridrisk.GridriskWarning, match="valid range"):
        gridrisk.estimate(**run, depth=120)


def test_the_python_result_is_a_dataset_with_units_and_a_crs(people):
    result = gridrisk.estimate(
        magnitude=6, lat=28, lon=85, population=people, buildings={"adobe": 1}
    )
    assert set(result) == {"population", "intensity", "collapse", "deaths"}
    assert all(layer.attrs["units"] and layer.attrs["long_name"] for layer in result.values())
    assert result.deaths.rio.crs == "EPSG:4326"
    halved = result.population.coarsen(x=2, y=2, boundary="trim").sum().rio.write_crs(4326)
    again = estimated(magnitude=6, lat=28, lon=85, population=halved, buildings="adobe")
    assert again["deaths"]["expected"] == pytest.approx(float(result.deaths.sum()), rel=0.005)
    with pytest.raises(TypeError, match="Did you mean 'population'"):
        gridrisk.estimate(magnitude=6, lat=28, lon=85, populaton=people)


def test_help_imports_no_numerical_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "gridrisk", "estimate", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "--magnitude" in done.stdout
    assert "numpy" not in done.stderr
