"""The kernel, through the public function, against plain NumPy and ring integrals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Geod
from rasterio.transform import from_origin
from scipy.stats import norm

import gridrisk
from gridrisk.core import jit
from gridrisk.grid.geometry import Grid
from gridrisk.grid.stack import dataset
from gridrisk.loss.kernels import gridded
from tests import reference
from tests.support import estimated

AT = {"lat": 38.0, "lon": 46.3}
NAMES = tuple(reference.TYPES)
XIA_MEANS = [0, 0.00008422, 0.0004017, 0.003661, 0.01655, 0.1286, 0.2321]


def random_stack(seed, size=120, step=0.001, west=46.32, north=38.2):
    rng = np.random.default_rng(seed)
    grid = Grid(CRS(4326), from_origin(west, north, step, step), size, size)
    layers = {
        "population": rng.gamma(0.5, 100, grid.shape),
        "buildings": rng.dirichlet(np.ones(11), grid.shape).transpose(2, 0, 1),
        "site": rng.uniform(-1, 1.5, grid.shape),
    }
    return dataset(grid, layers, NAMES)


def bearings(result):
    lon, lat = np.meshgrid(result.x, result.y)
    azimuth, _, metres = Geod(ellps="WGS84").inv(lon * 0 + AT["lon"], lat * 0 + AT["lat"], lon, lat)
    return np.radians(azimuth), metres / 1000


@pytest.mark.parametrize("law", reference.CIRCULAR)
def test_every_cell_equals_plain_numpy(law):
    stack = random_stack(1)
    models = {"attenuation": law, "fatality": "shiono-1991", "azimuth": 20, "axis_ratio": 2}
    result = gridrisk.estimate(magnitude=7, stack=stack, **AT, **models)
    angle, km = bearings(result)
    off_axis = angle - np.radians(20)
    radius = km * np.hypot(np.cos(off_axis) / np.sqrt(2), np.sin(off_axis) * np.sqrt(2))
    intensity = reference.intensity(law, 7, radius) + stack.site.values
    level, shares = reference.msk(law, intensity), stack.buildings.values
    collapse = sum(
        100 * s * reference.collapse(level, n) for n, s in zip(NAMES, shares, strict=True)
    )
    deaths = (
        np.array([reference.death_rate(level, n) for n in NAMES]) * shares * stack.population.values
    )

    assert np.abs(result.intensity - intensity).max() < 0.003
    np.testing.assert_allclose(result.collapse, collapse, rtol=0.01)
    np.testing.assert_allclose(result.deaths, deaths.sum(axis=0), rtol=0.02)
    summary = gridrisk.summary(result)
    by_type = dict(zip(NAMES, deaths.sum(axis=(1, 2)), strict=True))
    assert summary["deaths"]["by_type"] == pytest.approx(by_type, rel=0.005)
    assert summary["deaths"]["expected"] == pytest.approx(float(result.deaths.sum()), rel=1e-5)
    for name, people in summary["exposure"].items():
        expected = stack.population.values[np.floor(intensity + 0.5) == int(name)].sum()
        assert people == pytest.approx(expected, rel=0.01, abs=300)
    states, collapsed = summary["damage_states"], (collapse * stack.population.values).sum()
    assert states["collapse"] == pytest.approx(collapsed / 100, rel=0.005)
    assert sum(states.values()) == pytest.approx(float(stack.population.sum()), rel=1e-5)


@pytest.mark.parametrize("law", reference.CHINA)
def test_two_axis_intensity_solves_the_ellipse_through_each_cell(law):
    stack = random_stack(2, size=20, step=0.1, west=45.33, north=39.02)[["population"]]
    result = gridrisk.estimate(magnitude=7, stack=stack, attenuation=law, azimuth=70, **AT)
    angle, km = bearings(result)
    off_axis = angle - np.radians(70)
    solve = np.vectorize(reference.china_intensity)
    expected = solve(law, 7, km * np.cos(off_axis), km * np.sin(off_axis))
    assert np.abs(result.intensity - expected).max() < 0.004


@pytest.mark.parametrize("law", [*reference.CIRCULAR, "china-east"])
@pytest.mark.parametrize("magnitude", [5.5, 6.5, 8.0])
@pytest.mark.parametrize(
    "ellipse", [{}, {"azimuth": 33, "axis_ratio": 2.5}], ids=["circle", "ellipse"]
)
def test_5_km_and_500_m_cells_both_give_the_ring_integral(law, magnitude, ellipse):
    def rate(level):
        return (reference.death_rate(level, "adobe") + reference.death_rate(level, "brick")) / 2

    models = {"attenuation": law, "fatality": "shiono-1991", "buildings": "adobe=50,brick=50"}
    # One fine grid for each shape and size is enough for the laws that reach far.
    fine = magnitude < 8 or law == "turkey"
    for cell in ("5km", "500m") if fine else ("5km",):
        summary = estimated(magnitude=magnitude, density=100, cell=cell, **AT, **models, **ellipse)
        expected = reference.ring_deaths(law, magnitude, rate)
        assert summary["deaths"]["expected"] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("magnitude", [5.5, 7.5])
@pytest.mark.parametrize("law", ["china-tibet", "turkey"])
@pytest.mark.parametrize(
    ("fatality", "rate"),
    [
        ("shiono-1995", lambda i, m: 0.301 * np.clip((i - 4.29) / 6.94, 0, 1) ** (3.11 * 1.78)),
        ("xia-2022", lambda i, m: np.clip(-0.005 + 1.245e-10 * abs(i) ** 10.13 * m**-1.42, 0, 1)),
        ("xia-2022-means", lambda i, m: np.take(XIA_MEANS, np.clip(i - 4.5, 0, 6).astype(int))),
    ],
)
def test_the_other_fatality_models_give_their_ring_integrals(fatality, rate, law, magnitude):
    shape = {"attenuation": law, "azimuth": 120}
    summary = estimated(magnitude=magnitude, density=100, fatality=fatality, **AT, **shape)
    expected = reference.ring_deaths(law, magnitude, lambda level: rate(level, magnitude))
    assert summary["deaths"]["expected"] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("lat", "lon", "crs"),
    [
        (38.013, 46.327, "EPSG:4326"),
        (38.013, 46.327, "EPSG:32638"),
        (61.2, -149.9, "EPSG:3857"),
        (34.2, -118.5, "EPSG:2229"),  # in feet
        (-17.0, 179.98, "EPSG:4326"),
        (28.2, 84.7, "ESRI:54009"),
        (89.9, 10.0, "EPSG:4326"),
        (-90.0, 0.0, "EPSG:3031"),
    ],
)
def test_the_total_does_not_depend_on_the_crs_or_on_where_the_cells_fall(lat, lon, crs):
    models = {"attenuation": "iran", "fatality": "shiono-1991", "buildings": "adobe"}
    summary = estimated(magnitude=6, lat=lat, lon=lon, density=100, crs=crs, cell="5km", **models)
    expected = reference.ring_deaths("iran", 6, lambda level: reference.death_rate(level, "adobe"))
    # The cells at a pole are wedges, whose pieces differ in area.
    assert summary["deaths"]["expected"] == pytest.approx(expected, rel=0.01 if lat > 89 else 0.005)
    r = np.arange(0.005, 200, 0.01)
    in_class = np.floor(reference.intensity("iran", 6, r) + 0.5) == 7
    assert summary["exposure"]["7"] == pytest.approx(2 * np.pi * r @ in_class, rel=0.01)


def test_the_reconnaissance_radius_is_where_one_percent_collapses():
    models = {"attenuation": "turkey", "fatality": "shiono-1991"}
    summary = estimated(magnitude=7, density=1, buildings="adobe=50,wood-panel=50", **AT, **models)
    level = 7 + 2 * (0.4 - 0.3 * norm.isf(0.01))
    radii = summary["reconnaissance_radius_by_type_km"]
    assert reference.intensity("turkey", 7, radii["adobe"]) == pytest.approx(level, abs=0.01)
    assert radii["wood-panel"] < summary["reconnaissance_radius_km"] < radii["adobe"]


def test_threads_and_strips_change_no_result(monkeypatch):
    def run():
        return gridrisk.estimate(magnitude=7, stack=random_stack(3, step=0.01), **AT)

    whole = run()
    monkeypatch.setattr(gridded, "STRIP_CELLS", 1000)
    cut = run()
    monkeypatch.setattr(jit, "thread_count", lambda: 1)
    assert run().identical(cut)
    assert cut.equals(whole)


scenarios = st.fixed_dictionaries(
    {
        "magnitude": st.floats(5, 9.5),
        "attenuation": st.sampled_from([*reference.CIRCULAR, *reference.CHINA]),
        "fatality": st.sampled_from(
            ["shiono-1991", "shiono-1995", "xia-2022", "xia-2022-means", "pager"]
        ),
        "stack": st.integers(0, 99).map(lambda seed: random_stack(seed, 8, 0.04, 46.1)),
    }
)


@given(scenarios, st.floats(0, 5))
def test_deaths_never_exceed_people(scenario, site):
    result = gridrisk.estimate(site=site, **AT, **scenario)
    assert ((result.deaths >= 0) & (result.deaths <= result.population)).all()
    assert gridrisk.summary(result)["deaths"]["high"] <= result.population.sum() * 1.000001


@given(scenarios, st.floats(0.01, 100))
def test_deaths_scale_with_population(scenario, factor):
    once = estimated(**AT, **scenario)["deaths"]["expected"]
    scenario["stack"]["population"].values *= factor
    assert estimated(**AT, **scenario)["deaths"]["expected"] == pytest.approx(
        factor * once, rel=1e-5
    )


@given(scenarios, st.floats(-2, 2), st.floats(0, 2))
def test_deaths_never_fall_as_the_site_increment_rises(scenario, site, rise):
    low, high = (estimated(site=s, **AT, **scenario)["deaths"] for s in (site, site + rise))
    assert high["expected"] >= low["expected"] * (1 - 1e-9)
