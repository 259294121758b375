import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares, minimize

import gridrisk
from gridrisk import GridriskError, fit_isoseismals
from gridrisk.fit import solve
from gridrisk.fit.isoseismals.curve import best_curve
from tests.fit import surveys as s
from tests.support import warned

PAPER_AREAS = pd.DataFrame({"intensity": s.LEVELS, "area_km2": [46, 334, 1677, 7693, 37523]})


def fitted(survey, **options):
    return gridrisk.summary(fit_isoseismals(survey, **{**s.PLACE, "samples": 0, **options}))


def curve_of(summary, r_km):
    c = summary["attenuation"]
    return c["i0_plus_a"] + c["b"] * r_km + c["c"] * np.log10(r_km + c["d"])


def assert_ellipse(summary, p, azimuth, rel=0.01, degrees=1):
    assert summary["ellipse"]["p"] == pytest.approx(p, rel=rel)
    assert summary["ellipse"]["q"] == pytest.approx(1 / p, rel=rel)
    assert s.off_axis(summary["ellipse"]["azimuth_deg"], azimuth) < degrees


def run(folder, magnitude=7.8, **options):
    return gridrisk.estimate(
        **s.PLACE,
        **{"population": s.town(folder.parent), "fatality": "shiono-1995"} | options,
        magnitude=magnitude,
        attenuation=folder / "attenuation.toml",
    )


def test_the_papers_areas_give_its_curve():
    summary, radii = fitted(PAPER_AREAS), np.linspace(3.8, 110)
    assert curve_of(summary, radii) == pytest.approx(s.tangshan(radii), abs=0.03)
    assert summary["correlation"] == pytest.approx(1, abs=5e-4)
    assert summary["ellipse"]["azimuth_deg"] is None
    assert (np.diff(curve_of(summary, np.arange(1001.0))) <= 0).all()


@given(st.lists(st.floats(1, 12), min_size=6, max_size=6), st.floats(0.5, 300))
def test_no_data_make_the_curve_rise_or_leave_a_better_falling_one(levels, d):
    radii, levels = np.array([2, 9, 30, 80, 200, 700.0]), np.array(levels)
    curve = best_curve(radii, levels, np.ones(6), d)
    assert (np.diff(curve(np.arange(1001.0))) <= 1e-12).all()
    other = minimize(
        lambda x: np.sum((x[0] + x[1] / 1e3 * radii + x[2] * np.log10(radii + d) - levels) ** 2),
        [8, 0, -1],
        bounds=[(None, None), (None, None), (None, 0)],
        constraints={"type": "ineq", "fun": lambda x: -x[1] - 1e3 * x[2] / np.log(10) / (1e3 + d)},
    )
    assert np.sum((curve(radii) - levels) ** 2) <= other.fun + 1e-4


@settings(max_examples=10, phases=[Phase.generate])
@given(p=st.floats(1.03, 2.8), azimuth=st.floats(0, 180), directions=st.sampled_from([4, 360]))
def test_polygons_at_any_azimuth(tmp_path_factory, p, azimuth, directions):
    path = s.write(tmp_path_factory.mktemp("survey") / "a.gpkg", s.nested(p, azimuth))
    summary = fitted(path, directions=directions)
    assert_ellipse(summary, p, azimuth)
    assert summary["warnings"] == []


def bands(shapes):
    return list(shapely.difference(shapes, [shapely.Polygon(), *shapes[:-1]]))


def halves(shapes):
    sides = [shapely.box(-1e6, -1e6, 900, 1e6), shapely.box(900, -1e6, 1e6, 1e6)]
    return [shape.intersection(side) for side in sides for shape in shapes]


FORMS = {
    "bands": lambda: (bands(s.nested()), s.LEVELS),
    "bands in parts": lambda: (halves(bands(s.nested())), s.LEVELS * 2),
    "bands with no middle": lambda: (bands(s.nested())[1:], s.LEVELS[1:]),
    "a lake": lambda: (shapely.difference(s.nested(), s.ellipse(9, 9, 0, (70, 30))), s.LEVELS),
    "closed lines": lambda: (shapely.boundary(s.nested()), s.LEVELS),
    "lines in pieces": lambda: (halves(shapely.boundary(s.nested())), s.LEVELS * 2),
    "open lines": lambda: (halves(shapely.boundary(s.nested()))[:5], s.LEVELS),
    "roman numerals": lambda: (s.nested(), ["XI", "X", "IX", "VIII", "VII"]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_every_way_to_draw_isoseismals(tmp_path, form, crs):
    summary = fitted(s.write(tmp_path / "a.gpkg", *FORMS[form](), crs=crs))
    assert_ellipse(summary, 1.182, 64.6)
    radii = np.linspace(11, 105)
    assert curve_of(summary, radii) == pytest.approx(s.tangshan(radii), abs=0.03)


def test_outlying_parts_count_and_weaker_holes_do_not(tmp_path):
    shapes, hole = s.nested(), s.ellipse(5, 5, 0, (35, 15))
    island = s.ellipse(8, 8, 0, (-60, -50))
    area = (shapes[3].area + island.area - hole.area) / 1e6
    shapes[3] = shapes[3].union(island).difference(hole)
    summary = fitted(s.write(tmp_path / "a.geojson", shapes))
    assert summary["isoseismals"][3]["surveyed_km2"] == pytest.approx(area, rel=1e-4)


@pytest.mark.parametrize("lines", [False, True])
def test_across_the_antimeridian(tmp_path, lines):
    shapes, place = s.nested(1.5, 100), {"lat": -38, "lon": 179.9}
    path = s.write(tmp_path / "a.gpkg", shapely.boundary(shapes) if lines else shapes, **place)
    assert_ellipse(fitted(path, **place, out=tmp_path / "out"), 1.5, 100)
    west, _, east, _ = geopandas.read_file(tmp_path / "out/ellipses.gpkg").total_bounds
    assert east - west < 5


@pytest.mark.parametrize(("seed", "p", "azimuth"), [(0, 1.182, 64.6), (1, 1.5, 178), (2, 2, 90)])
def test_noisy_points(seed, p, azimuth):
    summary = fitted(s.points(p=p, azimuth=azimuth, seed=seed))
    assert_ellipse(summary, p, azimuth, rel=0.04, degrees=5)
    assert summary["rms"] == pytest.approx(0.4, rel=0.06)


def test_points_reach_the_minimum_that_another_solver_finds():
    result = fit_isoseismals(s.points(300), **s.PLACE, samples=0)

    def residuals(x):
        r = s.equal_area_radius(result["east_km"], result["north_km"], x[4], x[5])
        slope = x[1] - x[2] / np.log(10) / (1000 + x[3])
        return result["intensity"] - (x[0] + slope * r + x[2] * np.log10(r + x[3]))

    limits = ([0, -1, -30, 0.5, 1, 0], [90, 0, 0, 300, 3, 90])
    other = least_squares(residuals, [14, -1e-3, -3.5, 3, 1.3, 40], bounds=limits, x_scale="jac")
    assert_ellipse(gridrisk.summary(result), *other.x[4:], rel=1e-3, degrees=0.05)
    assert (result["residual"] ** 2).sum() == pytest.approx(2 * other.cost, rel=1e-4)


def test_intervals_are_seeded_span_north_and_match_the_scatter_of_surveys():
    survey, steps = s.points(400, azimuth=0), []
    one = fitted(survey, samples=100, progress=lambda *step: steps.append(step[1:]))["intervals"]
    assert steps == [(done, 100) for done in range(1, 101)]
    assert one == fitted(survey, samples=100)["intervals"]
    assert one != fitted(survey, samples=100, seed=1)["intervals"]
    assert 0 < np.diff(one["azimuth_deg"])[0] < 15
    scatter = np.std([fitted(s.points(400, seed=seed))["ellipse"]["p"] for seed in range(15)])
    assert np.diff(one["p"])[0] == pytest.approx(3.92 * scatter, rel=0.45)


TWISTED = [(6, 3, 20), (16, 8, 40), (30, 20, 70), (62, 40, 85), (120, 100, 120)]


def china_east(level):
    long = 10 ** ((5.7123 + 1.3626 * 7.8 - level) / 4.2903) - 25
    return s.ellipse(long, 10 ** ((3.6588 + 1.3626 * 7.8 - level) / 3.5406) - 13, 150)


@pytest.mark.parametrize(
    ("shapes", "levels", "options"),
    [
        (s.nested(), s.LEVELS, {}),
        (s.nested(1.6, 140, (25, -14)), s.LEVELS, {"free_centre": True}),
        (s.nested(1, 0, (2, 1)), s.LEVELS, {"free_centre": True, "shape": "circle"}),
        ([s.ellipse(*ring) for ring in TWISTED], s.LEVELS, {"shape": "per-intensity"}),
        ([s.ellipse(*r[:2], 35) for r in TWISTED], s.LEVELS, {"shape": "per-intensity"}),
        (
            [s.ellipse(*ring, (-9, 12)) for ring in TWISTED],
            s.LEVELS,
            {"shape": "per-intensity", "free_centre": True},
        ),
        ([china_east(i) for i in s.LEVELS[1:]], s.LEVELS[1:], {"shape": "two-axis"}),
    ],
)
def test_estimate_draws_the_surveyed_isoseismals_again(tmp_path, shapes, levels, options):
    out = tmp_path / "out"
    fitted(s.write(tmp_path / "a.gpkg", shapes, levels), **options, magnitude=7.8, out=out)
    result = run(out)
    written = geopandas.read_file(out / "ellipses.gpkg").to_crs(s.plane()).set_index("intensity")
    for shape, level in zip(shapes, levels, strict=True):
        assert s.intensity_at(result, shape) == pytest.approx(level, abs=0.05)
        assert written.geometry[level].symmetric_difference(shape).area < 0.04 * shape.area
    assert not warned(gridrisk.summary(result), "Magnitude")


def test_turned_ellipses_kill_as_many_as_straight_ones_of_their_areas(tmp_path):
    tolls = []
    for name, turned in (("straight", 0), ("turned", 0.3)):
        shapes = [s.ellipse(long, short, turned * turn) for long, short, turn in TWISTED]
        fitted(
            s.write(tmp_path / f"{name}.gpkg", shapes), shape="per-intensity", out=tmp_path / name
        )
        tolls.append(float(run(tmp_path / name, cell="5km")["deaths"].sum()))
    assert tolls[1] == pytest.approx(tolls[0], rel=0.01)


def test_a_moved_centre_lengthens_the_radius_from_the_epicentre(tmp_path):
    radii = []
    for name, centre in (("here", (0, 0)), ("there", (30, 0))):
        path = s.write(tmp_path / f"{name}.gpkg", s.nested(1.3, 90, centre))
        fitted(path, free_centre=True, out=tmp_path / name)
        radii.append(gridrisk.summary(run(tmp_path / name, cell="5km"))["reconnaissance_radius_km"])
    assert radii[1] - radii[0] == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("shape", ["ellipse", "per-intensity", "two-axis"])
def test_points_with_a_free_centre(shape):
    survey = s.points(p=1.5, azimuth=120, noise=0.2, centre=(20, -10))
    summary = fitted(survey, free_centre=True, shape=shape)
    assert summary["shape"] == shape
    centre = summary["centre"]
    assert (centre["east_km"], centre["north_km"]) == pytest.approx((20, -10), abs=1.5)
    ring = next(ring for ring in summary["isoseismals"] if ring["intensity"] == 8)
    assert ring["long_km"] == pytest.approx(1.5 * s.radius_km(8), rel=0.05)
    assert ring["short_km"] == pytest.approx(s.radius_km(8) / 1.5, rel=0.05)
    assert s.off_axis(ring["azimuth_deg"], 120) < 3


def test_a_law_warns_at_another_or_an_unstated_magnitude(tmp_path):
    fitted(PAPER_AREAS, magnitude=7.8, out=tmp_path / "a")
    fitted(PAPER_AREAS, out=tmp_path / "b")
    assert warned(gridrisk.summary(run(tmp_path / "a", 6.5, cell="5km")), "6.5", "7.8 only")
    assert warned(gridrisk.summary(run(tmp_path / "b", cell="5km")), "unstated magnitude")


def test_round_patterns_have_no_azimuth(tmp_path):
    surveys = [s.points(500, p=1, seed=seed) for seed in range(4)]
    for survey in [*surveys, s.write(tmp_path / "a.gpkg", s.nested(1))]:
        summary = fitted(survey)
        assert (summary["ellipse"]["p"], summary["ellipse"]["azimuth_deg"]) == (1, None)
        assert warned(summary, "round", "azimuth")


def test_a_transect_gives_no_ellipse():
    km = np.linspace(-100, 100, 60)
    noise = np.random.default_rng(0).normal(0, 0.1, 60)
    summary = fitted(s.table(km, km, s.tangshan(1.414 * np.abs(km)) + noise))
    assert summary["ellipse"]["azimuth_deg"] is None


@pytest.mark.parametrize("north_km", [1, 2, 2.5, 3, 5, 8])
def test_an_epicentre_a_few_km_out_hardly_changes_the_ellipse(tmp_path, north_km):
    survey = s.write(tmp_path / "a.gpkg", s.nested(1.3, 70, centre=(0, north_km)))
    assert_ellipse(fitted(survey), 1.3, 70, rel=0.1, degrees=3)


def test_an_epicentre_outside(tmp_path):
    far = s.write(tmp_path / "far.gpkg", s.nested(centre=(200, 0)))
    with pytest.raises(GridriskError, match="outside all the isoseismals, 200 km"):
        fitted(far)
    assert warned(fitted(far, free_centre=True), "epicentre lies outside")
    near = s.write(tmp_path / "near.gpkg", s.nested(centre=(15, 0)))
    assert warned(fitted(near), "outside", "11, 10", "`free_centre`")
    with pytest.raises(GridriskError, match="signs"):
        fitted(s.points(), lon=-s.LON)
    assert warned(fitted(s.points().query("lon > 118.5")), "epicentre lies outside")


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        (s.points(9), "Too few points"),
        (s.points(3).sample(40, replace=True, random_state=0), "3 distinct places"),
        (s.points(50).assign(intensity=7), "single intensity"),
        (PAPER_AREAS[:1], "single intensity"),
        (s.points(200).assign(intensity=lambda rows: 14 - rows["intensity"]), "does not clearly"),
        (s.points(200).assign(intensity=np.arange(200) % 5 + 4), "does not clearly"),
        (PAPER_AREAS.assign(area_km2=[46, 334, 300, 7693, 37523]), "must enclose"),
        (PAPER_AREAS.assign(area_km2=lambda rows: rows["area_km2"] * 1e6), "km²"),
        (PAPER_AREAS.assign(intensity=[11, 10, 10, 8, 7]), "row .loc.1. and row .loc.2."),
        (PAPER_AREAS.drop(columns="area_km2"), "'lon' or 'area_km2'"),
        (s.points(50).assign(event=["a", "b"] * 25), "event_id='a'"),
    ],
)
def test_data_that_fix_no_law(survey, message, tmp_path):
    with pytest.raises(GridriskError, match=message):
        fitted(survey, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_two_isoseismals_are_a_guess():
    assert warned(fitted(PAPER_AREAS[3:]), "too few")
    survey = s.points(200).assign(intensity=lambda rows: 7 + (rows["intensity"] > 7.3))
    assert warned(fitted(survey), "too few")


def test_no_convergence(monkeypatch):
    monkeypatch.setattr(solve, "MAX_EVALUATIONS", 12)
    with pytest.raises(GridriskError, match="did not converge"):
        fitted(s.points(100))


def test_real_contours_and_points(real_data):
    contours = real_data / "shakemap/hebgen_lake_1959/cont_mmi.json"
    summary = fitted(contours, lat=44.63, lon=-110.89)
    assert (summary["scale"], summary["correlation"] > 0.98) == ("MMI", True)
    # The Gorkha rupture ran east-south-east from the epicentre, past Kathmandu.
    gorkha = {"lat": 28.2305, "lon": 84.7314, "event_id": "20150425_M7.8_Gorkha"}
    summary = fitted(real_data / "intensity/points.csv", **gorkha, free_centre=True)
    assert summary["centre"]["east_km"] > 20
    assert warned(summary, "beyond 1,000 km")
