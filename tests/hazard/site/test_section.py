from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.core.errors import GridriskError
from gridrisk.hazard.site.fill import fill_factor
from gridrisk.hazard.site.section_response import section_response
from gridrisk.hazard.site.section_solver import surface_amplitude
from gridrisk.hazard.spectra.strong_motion import PERIODS_S, vs30_amplification
from tests.hazard.site import section_cases as cases
from tests.hazard.site.section_cases import ROCK, section

FILL = (180.0, 1.7, 0.04)


def test_flat_layers_match_pystrata():
    pytest.importorskip("pystrata")
    assert np.abs(cases.flat_errors(np.geomspace(0.2, 10, 14))).max() < 0.02


@pytest.mark.parametrize("filled", [False, True], ids=["canyon", "valley"])
def test_a_semicircle_matches_its_closed_form(filled):
    x, hz = np.linspace(-60, 60, 41), np.array([0.5, 2, 3, 4, 5, 7.5, 10])
    exact = cases.semicircle(x, hz, filled)
    assert np.ptp(exact) > 1
    np.testing.assert_allclose(cases.semicircle_amplitudes(x, hz, filled), exact, rtol=0.05)


def test_moving_the_boundaries_away_from_a_step_changes_little():
    """The two sides have different free fields, and Love waves run out through both."""
    x, hz = np.linspace(-40, 40, 17), np.array([1.0, 2, 3.75, 6])
    near, far = (
        surface_amplitude(
            section([[(-end, 12), (0, 12), (0, 5), (end, 5)], [(0, 0)]], [FILL, ROCK]), x, hz
        )
        for end in (40, 500)
    )
    assert (np.abs(near - far) < 0.05 * far.max(axis=0)).all()


lines = st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=2, max_size=6).map(
    lambda points: [(5 * x, z) for x, z in sorted(points, key=lambda point: point[0])]
)


@settings(max_examples=10)
@given(lines, lines)
def test_lines_within_one_material_scatter_nothing(one, other):
    """Walls, crossings and pinch-outs must leave no crack in the mesh."""
    ground = section([[(0, 10), (60, 10)], one, other], [ROCK] * 3)
    found = surface_amplitude(ground, np.linspace(0, 60, 61), np.array([1.0, 10]))
    np.testing.assert_allclose(found, 1, atol=0.005)


def test_a_retaining_wall_converges():
    surface, bottom = [(0, 9), (31.234, 9), (31.234, 2), (60, 1)], [(0, 9), (20, 0), (60, 3)]
    wall = section([surface, bottom], [FILL, ROCK])
    x, hz = np.linspace(0, 60, 61), np.array([2, 5, 9.0])
    fine = surface_amplitude(wall, x, hz, fineness=2)
    np.testing.assert_allclose(surface_amplitude(wall, x, hz), fine, atol=0.02 * fine.max())


def test_amplification_grows_with_the_thickness_of_fill():
    hz = np.geomspace(2, 10, 12)
    valleys = map(cases.filled_valley, (2, 6, 15))
    thin, middle, thick = (surface_amplitude(v, np.zeros(1), hz).mean() for v in valleys)
    assert 1 < thin < middle < thick


def test_the_fill_factor_is_equation_24():
    assert fill_factor([0, 10]) == pytest.approx([1.6, 4.5])


def test_a_flat_section_adds_nothing_to_a_log_and_replaces_any_other_ground():
    flat = section([[(0, 0), (40, 0)], [(0, -9)]], [(300, 1.8, 0.05), (700, 2.0, 0)])
    response = section_response(flat)
    np.testing.assert_allclose(response.irregularity, 1, atol=0.005)
    assert PERIODS_S[response.amplification[0].argmax()] == pytest.approx(4 * 9 / 300, abs=0.011)
    logged, other = response.mesh_amplification(np.full((2, 40), 7.0), np.array([True, False]))
    assert logged == pytest.approx(7, rel=0.005)
    assert other == pytest.approx(vs30_amplification(700) * response.amplification[0], rel=0.005)
    stretch = replace(response, section=replace(flat, site_m=(10, 20)))
    assert stretch.site_mean(response.x_m) == pytest.approx(15)


def test_too_large_a_section_is_refused():
    wide = section([[(0, 0), (15_000, 0)], [(0, -200)]], [(60, 1.5, 0.03), ROCK])
    with pytest.raises(GridriskError, match="shorter stretch"):
        section_response(wide)
