"""Many earthquakes, held to `estimate` one at a time. Every input here is synthetic."""

import math

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine
from pyproj import CRS

import gridrisk
from gridrisk import GridriskError
from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.geometry import GEOD, Grid
from gridrisk.grid.regridding import overlay
from gridrisk.hazard.intensity.isoseismals import Isoseismals
from gridrisk.loss.kernels import event_set
from gridrisk.parallel import cluster
from gridrisk.parallel.workers import Threads, Workers
from gridrisk.workflows.annual import reach
from tests.support import command, command_json, warned, write_polygons, write_raster

# Astride the border of Nepal and India.
PLACE = Affine(0.05, 0, 83, 0, -0.05, 28.5)
EVENTS = pd.DataFrame(
    {
        "id": ["small", "=great", "off the edge", "deep"],
        "magnitude": [5.63, 7.9, 6.85, 7.1],
        "lat": [27.31, 27.62, 28.61, 26.9],
        "lon": [84.47, 84.13, 85.2, 83.6],
        "depth_km": [6, np.nan, 14, 55],
        "strike": [np.nan, 290, np.nan, 35],
        "annual_rate": [0.2, 0.002, 0.01, 0.004],
    }
)
SMOOTH, STEPPED = 0.002, 0.02


@pytest.fixture(scope="module")
def layers(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("annual"), np.random.default_rng(3)
    people = random.lognormal(7, 1.3, (50, 60)).astype(np.float32)
    people[:6, :9], people[40:, 50:] = np.nan, 0
    shares = random.dirichlet([1, 1, 1], (50, 60)).transpose(2, 0, 1).astype(np.float32)
    soil = random.uniform(-0.5, 1, (50, 60)).astype(np.float32)
    shares[:, 20:24, 20:26], soil[15:19, 28:33] = np.nan, np.nan
    types = ("adobe", "brick", "rc-good-infill")
    return {
        "population": write_raster(folder / "people.tif", people, PLACE),
        "buildings": write_raster(folder / "types.tif", shares, PLACE, names=types),
        "site": write_raster(folder / "soil.tif", soil, PLACE),
    }


def saved(folder, events):
    pd.DataFrame(events).to_csv(folder / "table.csv", index=False)
    return folder / "table.csv"


def assert_as_estimated(folder, events, tolerance=SMOOTH, **options):
    """Each toll, and the map of them all, in which every earthquake is given the same weight."""
    events, singles = pd.DataFrame(events), []
    for row in events.replace(np.nan, None).to_dict("records"):
        quake = {name: row[name] for name in ("magnitude", "lat", "lon")}
        shape = {"azimuth": row.get("strike"), "axis_ratio": row.get("axis_ratio")}
        singles.append(gridrisk.estimate(**quake, depth=row.get("depth_km"), **shape, **options))
    tolls = np.array([gridrisk.summary(one)["deaths"]["expected"] for one in singles])
    assert (tolls > 0).sum() >= len(tolls) / 2
    rates = 1e-3 / np.maximum(tolls, 1e-3)
    result = gridrisk.annual(saved(folder, events.assign(annual_rate=rates)), **options)
    assert result["event_deaths"].values == pytest.approx(tolls, rel=tolerance, abs=1e-4)
    return result, singles, rates


def assert_maps_add_up(result, singles, rates, tolerance=SMOOTH):
    found = result["deaths_per_year"]
    left = found.fillna(0).values.astype(float)
    for one, rate in zip(singles, rates, strict=True):
        there = one["deaths"].reindex_like(found, method="nearest", tolerance=1e-6)
        left -= rate * there.fillna(0).values
    assert np.abs(left).sum() < tolerance * found.sum()
    assert (found.isnull() == result["population"].isnull()).all()


@pytest.mark.parametrize(
    ("given", "models", "tolerance"),
    [
        ((), {}, SMOOTH),
        (("buildings", "site"), {}, SMOOTH),
        (("buildings",), {"fatality": "shiono-1991", "attenuation": "iran", "vs30": 250}, SMOOTH),
        (("site",), {"fatality": "shiono-1995", "attenuation": "tangshan"}, SMOOTH),
        (("buildings", "site"), {"fatality": "xia-2022", "attenuation": "china-east"}, SMOOTH),
        ((), {"fatality": "xia-2022-means", "attenuation": "china-tibet"}, STEPPED),
        (("site",), {"fatality": "pager"}, STEPPED),
    ],
)
def test_tolls_and_map_are_those_of_estimate(tmp_path, layers, given, models, tolerance):
    options = {name: layers[name] for name in ("population", *given)} | models
    assert_maps_add_up(*assert_as_estimated(tmp_path, EVENTS, tolerance, **options), tolerance)


def test_similar_ellipses_on_a_projected_grid(tmp_path, layers):
    events = EVENTS[1:2].assign(axis_ratio=2.5)
    grid = {"crs": "EPSG:32645", "cell": "4km", "population": layers["population"]}
    assert_maps_add_up(*assert_as_estimated(tmp_path, events, **grid))


def test_a_fitted_law_is_centred_off_the_epicentre_and_may_not_turn(tmp_path, layers):
    law, rings = tmp_path / "law.toml", [(9, 12, 7), (8, 30, 20), (6, 90, 75)]
    text = 'format = 1\nkind = "attenuation"\nformula = "rings"\nscale = "MSK"\npeak = 9.8\n'
    text += "centre = { east_km = 40, north_km = -25 }\nellipse = { azimuth_deg = 70 }\n"
    for ring in rings:
        text += "[[rings]]\nintensity = {}\nlong_km = {}\nshort_km = {}\n".format(*ring)
    law.write_text(text)
    options = {"attenuation": law, "population": layers["population"]}
    assert_maps_add_up(*assert_as_estimated(tmp_path, EVENTS[:1], **options))
    law.write_text(text + "turn_deg = 20\n")
    with pytest.raises(GridriskError, match="describes one earthquake"):
        gridrisk.annual(saved(tmp_path, EVENTS), **options)


def test_the_world_serves_earthquakes_far_apart_and_across_the_antimeridian(tmp_path):
    events = {
        "magnitude": [7.0, 7.4, 6.8],
        "lat": [-16.7, -17.0, -41.2],
        "lon": [179.9, -179.8, 175],
    }
    result = assert_as_estimated(tmp_path, events)[0]
    assert result.sizes["x"] < 400
    summary = gridrisk.summary(result)
    yearly = summary["deaths_per_year"]
    assert float(result["deaths_per_year"].sum()) == pytest.approx(yearly["expected"], rel=1e-5)
    assert yearly["by_country"] == pytest.approx({"FJ": 2e-3, "NZ": 1e-3}, rel=SMOOTH)


def test_an_earthquake_at_a_pole(tmp_path):
    people = np.ones((30, 180), np.float32)
    path = write_raster(tmp_path / "cap.tif", people, Affine(2, 0, -180, 0, -0.05, 90))
    events = {"magnitude": [6.5], "lat": [89.95], "lon": [10]}
    assert_as_estimated(tmp_path, events, population=path, buildings={"adobe": 100})


def test_people_on_the_rim_of_a_world_projection_are_counted(tmp_path):
    """Mollweide's rim cuts through these cells at 180°, so some corners are not on the Earth."""
    place, crs = Affine(10_000, 0, 17_400_000, 0, -10_000, -1_900_000), "ESRI:54009"
    grid = Grid(CRS(crs), place, 30, 30)
    on_earth = np.isfinite(grid.lonlat(*np.meshgrid(np.arange(30) + 0.5, np.arange(30) + 0.5))[0])
    assert 0.1 < on_earth.mean() < 0.9
    path = write_raster(tmp_path / "rim.tif", np.float32(1000) * on_earth, place, crs)
    events = {"magnitude": [7.0], "lat": [-16.7], "lon": [179.6]}
    assert_as_estimated(tmp_path, events, 0.01, population=path)


def test_places_are_within_50_m_of_the_geodesics():
    random = np.random.default_rng(0)
    for lon, lat, azimuth in random.uniform((-180, -90, 0), (180, 90, 360), (200, 3)):
        corner = geocentric_km(*GEOD.fwd(lon, lat, azimuth, 1e6)[:2]).astype(np.float32)
        frame = event_set._frame(Isoseismals(lon, lat, np.zeros((1, 2))))
        north, east = event_set._place(corner.reshape(1, 1, 3), 0, 0, *frame)
        turn = math.radians(azimuth)
        assert math.hypot(north - 1e3 * math.cos(turn), east - 1e3 * math.sin(turn)) < 0.05


@pytest.mark.parametrize("fatality", ["calibrated", "pager", "shiono-1991"])
def test_the_scatter_gives_the_chances_of_an_estimate(tmp_path, layers, fatality):
    options = {"population": layers["population"], "fatality": fatality}
    events = EVENTS[["magnitude", "lat", "lon"]][[False, True, False, True]].assign(
        lat=[28.2, 26.3]
    )
    result, singles, rates = assert_as_estimated(tmp_path, events, STEPPED, **options)
    chances = [gridrisk.summary(one)["deaths"]["probabilities"]["1000+"] for one in singles]
    found = result["exceedance_with_scatter"].sel(toll=1000, method="nearest")
    assert float(found) == pytest.approx(rates @ chances, rel=0.01)


def test_threads_batches_tiles_and_workers_change_nothing(tmp_path, layers, monkeypatch, request):
    table = saved(tmp_path, pd.concat([EVENTS.drop(columns="id")] * 3))

    def run(size, threads=1, **options):
        with monkeypatch.context() as patched:
            patched.setattr(reach, "BATCH_EVENTS", size)
            if not options:
                patched.setattr(cluster, "workers", lambda *_: Workers(Threads(threads)))
            return gridrisk.annual(table, **layers, **options).drop_attrs()

    plain = run(5)
    assert run(5, threads=3).identical(plain)
    assert run(5, scheduler=request.getfixturevalue("cluster").address).identical(plain)
    monkeypatch.setattr(overlay, "TILE_CELLS", 1500)
    tiled = run(200)
    for name in plain.data_vars:
        np.testing.assert_allclose(tiled[name], plain[name], rtol=1e-6)


def test_files_agree_with_the_summary(tmp_path, layers):
    far = {"id": ["far", "farther"], "magnitude": 7, "lat": -30, "lon": [0, 9], "annual_rate": 0.1}
    deep = EVENTS[:2].assign(id=["a", "b"], magnitude=8.5, depth_km=[120, 130])
    table = saved(tmp_path, pd.concat([EVENTS, pd.DataFrame(far), deep]))
    boxes = [shapely.box(83.02, 26.5, 84.21, 28), shapely.box(84.21, 27, 85.5, 28.2)]
    zones = write_polygons(tmp_path / "zones.gpkg", boxes, name=["西", "east"])
    out = tmp_path / "out"
    arguments = ("annual", table, "--population", layers["population"], "--zones", zones)
    summary = command_json(*arguments, "--out", out)
    total = summary["deaths_per_year"]["expected"]

    assert (summary["format"], summary["kind"]) == (1, "annual")
    assert {"events", "population", "zones"} == set(summary["inputs"])
    assert sorted(path.name for path in out.iterdir()) == summary["files"]
    assert {"deaths_per_year.qml", "exceedance.png", "project.qgs"} < set(summary["files"])
    assert warned(summary, "2 of the 8 earthquakes", "'far'")
    assert warned(summary, "'a' and 1 more", "Depth 120 km")

    events, by_zone, curve = (
        pd.read_csv(out / f"{n}.csv") for n in ("events", "zones", "exceedance")
    )
    assert events["id"][1] == "'=great" and events["depth_km"][1] == 10
    assert events["deaths"][4:6].tolist() == [0, 0]
    assert events["deaths"] @ events["rate_per_year"] == pytest.approx(total)
    assert by_zone["name"].tolist() == ["西", "east", "outside"]
    assert by_zone["deaths_per_year"].min() > 0
    assert by_zone["deaths_per_year"].sum() == pytest.approx(total, rel=1e-6)
    greater = events["deaths"].values > curve["more_deaths_than"].values[:, None]
    assert curve["rate_per_year_central"].values == pytest.approx(greater @ events["rate_per_year"])
    maps = {}
    for name in ("deaths_per_year", "individual_risk", "population"):
        with rasterio.open(out / f"{name}.tif") as file:
            maps[name] = file.read(1).astype(float)
    assert np.nansum(maps["deaths_per_year"]) == pytest.approx(total, rel=1e-6)
    assert np.nansum(maps["individual_risk"] * maps["population"]) == pytest.approx(total, rel=1e-6)

    assert command(*arguments, "--out", out).exit_code == 2
    shown = command(*arguments).stdout
    assert "Expected deaths per year" in shown and "475 years" in shown and "西" in shown


def test_a_table_that_harms_nobody_still_gives_every_file(tmp_path, layers):
    table = saved(tmp_path, EVENTS[:1].assign(magnitude=2))
    summary = command_json(
        "annual", table, "--population", layers["population"], "--out", tmp_path / "o"
    )
    assert summary["deaths_per_year"]["expected"] == summary["deaths_per_year"]["with_scatter"] == 0
    assert warned(summary, "1 of the 1 earthquakes") and "exceedance.png" in summary["files"]


@pytest.mark.parametrize(
    ("events", "more", "message"),
    [
        (EVENTS.assign(lat=EVENTS["lon"], lon=EVENTS["lat"]), (), "order of latitude"),
        (EVENTS, ("--axis-ratio", 2), "Earthquake 'small': --axis-ratio needs --azimuth"),
        (EVENTS, ("--cell", "20m"), "Choose a larger cell size"),
    ],
)
def test_bad_input_leaves_nothing(tmp_path, layers, events, more, message):
    people, out = layers["population"], tmp_path / "out"
    result = command("annual", saved(tmp_path, events), "--population", people, *more, "--out", out)
    assert result.exit_code == 2 and message in result.stderr and not out.exists()


def test_damage_past_the_edge_of_the_data_is_told(tmp_path):
    people = np.full((200, 200), 100, "float32")
    path = write_raster(tmp_path / "people.tif", people, Affine(0.02, 0, 44, 0, -0.02, 40))
    table = tmp_path / "events.csv"
    table.write_text("id,magnitude,lat,lon,rate\nmiddle,6,38,46,0.01\n")
    assert not warned(gridrisk.summary(gridrisk.annual(table, population=path)), "past the edge")
    # Two equal discs, of which one is cut in half.
    table.write_text(table.read_text() + "rim,6,38,48,0.01\n")
    summary = gridrisk.summary(gridrisk.annual(table, population=path))
    assert warned(summary, "past the edge", "'rim'", "25% lies outside")


def test_a_column_that_looks_like_the_depth_is_not_passed_over_in_silence(tmp_path):
    table = tmp_path / "events.csv"
    table.write_text("magnitude,lat,lon,rate,hypocentre depth\n6,38,46,0.01,80\n")
    assert warned(gridrisk.summary(gridrisk.annual(table)), "'hypocentre depth' was not used")
    from_frame = gridrisk.summary(gridrisk.annual(pd.read_csv(table)))
    assert warned(from_frame, "'hypocentre depth' was not used")
