import numpy as np
import pytest
import shapely
from affine import Affine

import gridrisk
from gridrisk import GridriskError, fit_fatality
from gridrisk.loss.kernels import gridded
from tests.fit import surveys as s
from tests.support import estimated, warned, write_polygons, write_raster

TANGSHAN = {"magnitude": 7.8, **s.PLACE, "attenuation": "tangshan"}
EVEN = {**TANGSHAN, "density": 300, "buildings": "brick=100"}
SQUARES = [
    shapely.box(x, y, x + 0.27, y + 0.23)
    for x in 117.7 + 0.27 * np.arange(4)
    for y in 39.3 + 0.23 * np.arange(3)
]


def fitted(zones, **options):
    return gridrisk.summary(fit_fatality(zones, **{"samples": 0, **options}))


def tolls(folder, options, n=2.2, f100=18, collapse="shiono-1995", shapes=SQUARES, name="z"):
    """Zones with the deaths that `estimate` gives for a known function."""
    model = folder / "known.toml"
    model.write_text(
        f'formula = "collapse-power"\nscale = "MSK"\ncollapse = "{collapse}"\n'
        f"n = {n}\nf100 = {f100}"
    )
    path = write_polygons(folder / f"{name}.geojson", shapes)
    deaths = [zone["deaths"] for zone in estimated(**options, fatality=model, zones=path)["zones"]]
    return write_polygons(path, shapes, deaths=deaths[:-1]), deaths[:-1]


@pytest.mark.parametrize(
    ("n", "f100", "options"),
    [
        (2.2, 18, {}),
        (0.8, 60, {"residual": "rates"}),
        (1.78, 25 / 0.9**1.78, {"anchor": "90:25"}),
        (4, 5, {"anchor": (100, 5), "residual": "rates"}),
    ],
)
def test_known_parameters(tmp_path, n, f100, options):
    summary = fitted(tolls(tmp_path, EVEN, n, f100)[0], **EVEN, **options)
    assert (summary["n"], summary["f100"]) == pytest.approx((n, f100), rel=1e-3)


def test_layers_by_cell_and_the_round_trip(tmp_path):
    random, transform = np.random.default_rng(0), Affine(0.02, 0, 117.4, 0, -0.02, 40.2)
    adobe, people, site = random.uniform(0, 1, (3, 60, 80)).astype("float32")
    adobe[20:25] = people[40] = np.nan
    names = ("adobe", "wood-panel")
    options = {
        **TANGSHAN,
        "attenuation": "china-east",
        "azimuth": 40,
        "population": write_raster(tmp_path / "p.tif", people * 900, transform),
        "buildings": write_raster(tmp_path / "b.tif", [adobe, 1 - adobe], transform, names=names),
        "site": write_raster(tmp_path / "s.tif", site, transform),
    }
    zones, deaths = tolls(tmp_path, options, collapse="shiono-1991")
    curve = tmp_path / "mine.toml"
    curve.write_text(gridrisk.models("shiono-1991", kind="collapse")["toml"][0], encoding="utf-8")
    summary = fitted(zones, **options, collapse=curve, out=tmp_path / "out")
    assert (summary["n"], summary["f100"]) == pytest.approx((2.2, 18), rel=1e-3)
    curve.unlink()
    again = estimated(**options, fatality=tmp_path / "out/fatality.toml", zones=zones)["zones"]
    assert [zone["deaths"] for zone in again[:-1]] == pytest.approx(deaths, rel=1e-3)


def test_the_built_in_world_and_its_buildings(tmp_path):
    zones, _ = tolls(tmp_path, TANGSHAN, collapse="shiono-1991")
    summary = fitted(zones, **TANGSHAN, fatality="shiono-1991")
    assert (summary["n"], summary["f100"]) == pytest.approx((2.2, 18), rel=1e-3)


def test_a_map_of_whole_classes(tmp_path):
    levels = np.tile(np.linspace(6, 11.4, 50).round(), (50, 1))
    shaking = write_raster(tmp_path / "i.tif", levels, Affine(0.02, 0, 117.6, 0, -0.02, 40.1))
    options = {"shakemap": shaking, "intensity_scale": "MSK", "density": 200}
    summary = fitted(tolls(tmp_path, options)[0], **options)
    assert (summary["n"], summary["f100"]) == pytest.approx((2.2, 18), rel=1e-3)
    assert warned(summary, "3 zone(s)", "off the shaking map")


def test_several_earthquakes_of_one_zone_each(tmp_path):
    shared, text = {**s.PLACE, "density": 100, "attenuation": "china"}, ""
    for magnitude in (6.2, 7.0, 7.8):
        options = {**shared, "magnitude": magnitude}
        tolls(tmp_path, options, shapes=[shapely.Point(s.LON, s.LAT).buffer(0.3)], name=magnitude)
        text += f'[[earthquake]]\nzones = "{magnitude}.geojson"\nmagnitude = {magnitude}\n'
    (tmp_path / "all.toml").write_text(text)
    summary = fitted(tmp_path / "all.toml", **shared)
    assert (summary["n"], summary["f100"]) == pytest.approx((2.2, 18), rel=1e-3)
    assert [zone["earthquake"] for zone in summary["zones"]] == [1, 2, 3]
    (tmp_path / "all.toml").write_text(text + "magnitud = 7")
    with pytest.raises(GridriskError, match=r"earthquake 3.*Did you mean 'magnitude'"):
        fitted(tmp_path / "all.toml", **shared)


def test_tangshan_beside_a_separate_implementation(tmp_path):
    gridrisk.example("tangshan", tmp_path)
    summary = fitted(tmp_path / "zones.geojson", **TANGSHAN, stack=tmp_path, anchor="90:25")
    assert summary["n"] == pytest.approx(1.76, abs=0.02)
    assert summary["f100"] == pytest.approx(30.1, abs=0.1)
    assert warned(summary, "SYNTHETIC")
    # The other implementation has sharp outlines, which 5 km cells blur.
    zones = tmp_path / "zones.geojson"
    fine = fitted(zones, **TANGSHAN, population=zones, cell="500m", anchor="90:25")
    assert (fine["n"], fine["other_residual"]["n"]) == pytest.approx((1.76, 1.38), abs=0.02)


def test_the_bootstrap_shakes_nothing_again(tmp_path, monkeypatch):
    path, deaths = tolls(tmp_path, EVEN)
    write_polygons(path, SQUARES, deaths=np.random.default_rng(0).poisson(deaths))
    calls, losses = [], gridded.losses
    monkeypatch.setattr(gridded, "losses", lambda *inputs: calls.append(1) or losses(*inputs))
    low, high = fitted(path, **EVEN, samples=200)["intervals"]["n"]
    assert 2 < low < 2.2 < high < 2.4
    assert len(calls) == 1 + 2 * len(SQUARES)


def test_unknown_tolls_are_left_out(tmp_path):
    path, deaths = tolls(tmp_path, EVEN)
    deaths[4] = np.nan
    summary = fitted(write_polygons(path, SQUARES, deaths=deaths), **EVEN)
    assert (summary["n"], len(summary["zones"])) == (pytest.approx(2.2, rel=1e-3), 11)
    assert warned(summary, "Unknown is not zero")


TWINS = [shapely.box(118.3, 39.5, 118.6, 39.7), shapely.box(117.8, 39.5, 118.1, 39.7)]


@pytest.mark.parametrize(
    ("shapes", "deaths", "options", "message"),
    [
        (SQUARES[:1], [50], {}, "One zone cannot fix"),
        (TWINS, [900, 900], {"axis_ratio": 1}, "cannot fix n and F100"),
        (SQUARES, [0] * 12, {}, "No zone has any deaths"),
        (SQUARES, [1e7] * 12, {}, "deaths among"),
        (SQUARES, [5000] * 12, {}, "No fatality function fits"),
        (TWINS, [9, -1], {}, "feature 2"),
        (TWINS, [9, 9], {"anchor": "90"}, "as 90:25"),
        (TWINS, [9, 9], {"anchor": "0:25"}, "as 90:25"),
        (TWINS, [9, 9], {"fatality": "xia-2022"}, "no plain n"),
        (TWINS, [9, 9], {"attenuation": "iran", "magnitude": 4}, "No building collapses"),
    ],
)
def test_tolls_that_fix_no_function(tmp_path, shapes, deaths, options, message):
    with pytest.raises(GridriskError, match=message):
        fitted(write_polygons(tmp_path / "z.gpkg", shapes, deaths=deaths), **EVEN | options)


def test_one_zone_with_an_anchor_is_solved_and_doubted(tmp_path):
    path, _ = tolls(tmp_path, EVEN, 2, 25 / 0.81, shapes=SQUARES[:1])
    summary = fitted(path, **EVEN, anchor="90:25")
    assert summary["n"] == pytest.approx(2, rel=1e-3)
    assert warned(summary, "none to spare")
