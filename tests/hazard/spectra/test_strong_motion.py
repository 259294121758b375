from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.geometry import GEOD
from gridrisk.hazard.source.fault import (
    Fault,
    closest_distance_km,
    patches_km,
    positions_km,
    rectangle,
)
from gridrisk.hazard.spectra import strong_motion as motion
from gridrisk.hazard.spectra.envelopes import DISTANCES_KM, Subfaults
from gridrisk.hazard.spectra.strong_motion import PERIODS_S
from scripts import check_kobe
from tests.hazard.spectra import rupture_cases as cases
from tests.hazard.spectra.rupture_cases import TABLE, around, as_point, northward, pga, spectrum

BOTH = pytest.mark.parametrize("table", [None, TABLE], ids=["kanno", "table"])


def test_the_kernel_equals_the_papers_equations_summed_plainly():
    """Eqs. 2 to 5 on a flat Earth, with 125 m subfaults and the paper's flat-topped envelope."""
    north, depth = (a.ravel() for a in np.mgrid[0.0625:24:0.125, 4.0625:16:0.125])
    fault, ds = northward(6.5, 24, 12), 0.125 / 2.5
    for x, y in [(3, 20), (0, -8), (15, 40), (40, 0)]:
        km = np.sqrt(x**2 + (north - y) ** 2 + depth**2)
        arrival = np.hypot(north, depth - 10) / 2.5 + km / 3.5
        d = 0.013 * 10 ** (0.42 * 6.5) + 0.24 * np.sqrt(x**2 + (12 - y) ** 2 + 10**2)
        sv = 10 ** (0.6 * 6.5 - 1.1 * np.log10(km) - 1.7)
        height = d / (len(km) * (2 * ds + 0.24 * km)) * sv
        peak = max(
            height @ ((t >= arrival) * np.clip(1 - (t - arrival - ds) / (0.24 * km), 0, 1))
            for t in np.linspace(arrival.min(), arrival.max(), 150)
        )
        site = around(fault, np.degrees(np.arctan2(x, y)), np.hypot(x, y))
        found = spectrum(fault, site, table=TABLE)[0, PERIODS_S == 1.0]
        assert found == pytest.approx(2 * 2 * np.pi * peak, rel=0.02)


def test_it_converges_as_subfaults_shrink():
    errors = cases.convergence(northward(), (0.6, 0.3, 0.15, 0.075), count=40)
    assert errors == sorted(errors, reverse=True)
    assert errors[2] < 0.02


@BOTH
def test_it_tends_to_the_point_source(table):
    near, middle, far = (cases.far_field(km, table) for km in (30, 200, 1000))
    assert near > middle > far
    assert far < 0.15


@BOTH
def test_it_is_stronger_in_the_direction_of_rupture(table):
    assert cases.directivity(20, table) > 1.5


def test_rupture_from_the_middle_shakes_both_ends_alike():
    fault = northward()
    fault = replace(fault, rupture=Fault(rectangle((136, 35, 10), 0, 90, (-25, 25), (-8, 8))))
    ahead, behind = pga(fault, around(fault, [0, 180], 40))
    assert ahead == pytest.approx(behind, rel=0.005)


@pytest.mark.parametrize(
    "fault", [northward(), northward(8, 300, 18), northward(8.2, 200, 100, dip=12, depth=20)]
)
def test_sites_equally_far_from_the_fault_average_to_kanno(fault):
    """So the near-source term counts once: not twice, and not never."""
    random = np.random.default_rng(1)
    corners = fault.planes[0, :, :2]
    lon, lat = random.uniform(corners.min(axis=0) - 1.1, corners.max(axis=0) + 1.1, (5000, 2)).T
    km = np.maximum(closest_distance_km(fault, lon, lat), 2)
    plain = motion.peak_acceleration_gal(motion.kanno_gal(fault, km))
    misfit = np.log(pga(fault, (lon, lat)) / plain)
    for low, high in [(0, 15), (15, 40), (40, 90)]:
        assert abs(misfit[(km >= low) & (km < high)].mean()) < 0.1


def test_a_site_does_not_depend_on_the_others():
    fault = northward()
    lon, lat = cases.scattered(fault, 2100)
    whole = spectrum(fault, (lon, lat))
    parts = [spectrum(northward(), (lon[part], lat[part])) for part in np.s_[:1, 1:900, 900:]]
    np.testing.assert_array_equal(np.concatenate(parts), whole)
    assert spectrum(fault, ([], [])).shape == (0, len(PERIODS_S))


def test_cutting_a_plane_in_two_changes_nothing():
    fault = northward()
    halves = [rectangle((136, 35, 10), 0, 90, span, (-8, 8)) for span in ((13, 50), (0, 13))]
    sites = cases.scattered(fault, 100)
    cut = replace(fault, rupture=Fault(halves))
    np.testing.assert_allclose(pga(cut, sites), pga(fault, sites), rtol=0.04)


def test_the_antimeridian_changes_nothing():
    here, there = northward(dip=30), northward(dip=30, lon=179.98)
    found = [pga(fault, cases.scattered(fault, 50)) for fault in (here, there)]
    np.testing.assert_allclose(*found, rtol=0.03)


def test_a_long_fault_follows_the_curve_of_the_earth():
    plane = rectangle((136, 35, 0), 90, 90, (-500, 500), (0, 20))
    tops = patches_km(plane[None])[:, 0]
    assert np.linalg.norm(tops, axis=1) == pytest.approx(np.linalg.norm(tops[0]), abs=0.2)


@given(st.floats(5, 90), st.floats(0, 360), st.floats(0, 3000))
def test_any_site_gets_a_finite_spectrum_and_its_true_distance(dip, azimuth, km):
    fault = northward(dip=dip, depth=8)
    site = around(fault, azimuth, km)
    peaks, closest = Subfaults(fault).peaks(geocentric_km(*site), 1 / DISTANCES_KM[:, None])
    assert 0 < peaks[0, 0] < np.inf
    assert closest == pytest.approx(np.maximum(closest_distance_km(fault, *site), 2), rel=0.002)


@pytest.mark.parametrize(("part", "depth"), [("shallow", 30), ("deep", 60)])
def test_a_point_gives_the_published_table(real_data, part, depth):
    rows = pd.read_csv(real_data / f"coefficients/kanno2006_{part}.csv", index_col="IMT")
    fault = as_point(northward(depth=depth))
    found = (spectrum(fault, (136, 35)) * motion.vs30_amplification([250]))[0]
    for period in (0.1, 0.3, 1, 5):
        a, b, c, d, _, p, q = rows.loc[f"{period:g}"]
        log_sa = a * 7 + b * depth - np.log10(depth + d * 10**3.5) + c + p * np.log10(250) + q
        assert found[period == PERIODS_S] == pytest.approx(10**log_sa)


def test_spectrum_intensity_is_near_kannos_own_peak_acceleration():
    fault, km = northward(), np.array([5.0, 30, 100])
    log_pga = 0.556 * 7 - 0.00307 * km - np.log10(km + 0.00547 * 10**3.5) + 0.256
    published = 10 ** (log_pga - 0.5514 * np.log10(400) + 1.349)
    surface = motion.kanno_gal(fault, km) * motion.vs30_amplification(400)
    assert motion.peak_acceleration_gal(surface) == pytest.approx(published, rel=0.15)


def test_peak_acceleration_integrates_from_a_tenth_to_half_a_second():
    assert motion.peak_acceleration_gal(1000 * PERIODS_S) == pytest.approx(1.2 * 500 * 0.24)


def test_a_megathrust_that_starts_deep_is_still_a_plate_interface():
    shallow = northward(8.2, 200, 150, dip=15, depth=29)
    deep = replace(shallow, depth_km=33)
    sites = around(shallow, 0, [50, 100])
    assert pga(deep, sites) == pytest.approx(pga(shallow, sites), rel=0.1)


def test_unknown_vs30_stays_unknown():
    assert np.isnan(motion.vs30_amplification([np.nan])).all()


def test_extrapolation_is_warned_of_and_bad_sites_are_refused():
    fault, notes = as_point(northward(9)), Notes()
    motion.bedrock_spectrum_gal(fault, *GEOD.fwd(136, 35, 0, 600e3)[:2], notes)
    assert "magnitude 9 is outside" in notes.warnings[0]
    assert "more than 500 km" in notes.warnings[1]
    with pytest.raises(GridriskError, match="longitude"):
        spectrum(fault, (np.nan, 35))


def test_depth_is_measured_down_from_the_ellipsoid():
    surface, below = positions_km(np.array([[136, 35, 0.0], [136, 35, 12]]))
    assert np.linalg.norm(surface) - np.linalg.norm(below) == pytest.approx(12)


@pytest.mark.parametrize("rupture", check_kobe.RUPTURES)
def test_kobe_1995(real_data, rupture):
    stations = check_kobe.compare(real_data, rupture)
    residual = np.log10(stations["pga_gal"] / stations["subfaults_gal"])
    assert len(residual) == 20
    assert abs(residual.mean()) <= 0.15
    assert residual.std() <= 0.30
