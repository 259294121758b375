"""The public fire functions, against the published constants and against `assess`."""

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from gridrisk import GridriskError, data, loss
from gridrisk.grid.meshes.mesh_set import MeshSet
from tests.city import assessed, block
from tests.loss.fire.test_fire import eq_30, hamada_minutes

TOWN = {"house_m": 10, "gap_m": 3, "wind_m_s": 12}


def test_each_element_has_its_own_wind():
    speeds = loss.fire_spread_speed_m_min(10, 3, [0, 6, 12, 20], retardant_pct=0)
    assert 60 * speeds[:2] == pytest.approx(np.array([[88] * 3, [241, 106, 100]]), abs=0.5)
    assert speeds[2:] == pytest.approx(13 / np.array([hamada_minutes(12), hamada_minutes(20)]))


def test_the_defaults_are_those_of_a_study():
    usual = data.load("study_defaults")["meshes"]
    stated = {name: usual[name] for name in ("retardant_pct", "water_m3")} | TOWN
    assert (loss.fire_spread_speed_m_min(**TOWN) == loss.fire_spread_speed_m_min(**stated)).all()
    assert loss.burn_probability(1, 60, **TOWN) == loss.burn_probability(1, 60, **stated)


def test_burn_probability_is_poisson_over_the_half_ellipses_of_eq_30():
    leeward, crosswind, windward = eq_30(120, hamada_minutes(12, 50))
    km2 = math.pi / 2 * crosswind * (leeward + windward) / 1e6
    assert loss.burn_probability(2, 120, **TOWN) == pytest.approx(1 - math.exp(-2 * km2))
    assert loss.burn_probability(2, 0, **TOWN) == 0
    assert loss.burn_probability(2, 120, **TOWN | {"gap_m": 21}) == 0


def test_data_arrays_keep_their_coordinates_and_their_unknowns():
    gaps = xr.DataArray([3, np.nan, 25], coords={"x": [5, 6, 7]})
    speeds = loss.fire_spread_speed_m_min(10, gaps, 12)
    assert (speeds.dims, speeds.units) == (("x", "direction"), "m/min")
    expected = [13 / hamada_minutes(12, 50)[2], np.nan, 0]
    np.testing.assert_allclose(speeds.sel(direction="windward"), expected)
    chance = loss.burn_probability(1, 60, **TOWN | {"gap_m": gaps})
    np.testing.assert_allclose(chance.loc[5:7], [loss.burn_probability(1, 60, **TOWN), np.nan, 0])


@pytest.mark.parametrize(
    "wrong",
    [{"wind_m_s": 72}, {"gap_m": -1}, {"house_m": "ten"}, {"minutes": -1}, {"speed_factor": 0}],
)
def test_a_wrong_value_is_refused_by_its_name(wrong):
    with pytest.raises(GridriskError, match=f"`{next(iter(wrong))}`"):
        loss.burn_probability(**{"outbreaks_per_km2": 1, "minutes": 60} | TOWN | wrong)


@pytest.mark.parametrize("wind", [3, 12])
def test_both_agree_with_assess_in_the_middle_of_a_uniform_town(tmp_path, wind):
    codes, town = block(5, 5), {"house_m": 8, "gap_m": 4, "retardant_pct": 20, "water_m3": 300}
    weather = f"[fire]\nwind_m_s = {wind}\nminutes = 150\nspeed_factor = 0.5"
    table, summary = assessed(tmp_path, {"mesh": codes, "houses": 1500} | town, weather)
    town |= {"wind_m_s": wind, "speed_factor": 0.5}
    speeds = list(summary["fire"]["median_speed_m_h"].values())
    assert 60 * loss.fire_spread_speed_m_min(**town) == pytest.approx(speeds)
    per_km2 = 1e6 * table["outbreaks"][12] / MeshSet.of_codes(codes).areas_m2[12]
    expected = loss.burn_probability(per_km2, 150, **town)
    assert table["burn_probability"][12] == pytest.approx(expected, rel=0.025)


def _small_fire():
    """Run both kernels on one mesh that holds a firebreak."""
    import shapely

    from tests.loss.fire import test_fire as case

    fire = case.town(case.square(1), minutes=30, breaks=[shapely.box(40, -60, 70, 60)])
    tile = fire.tile(np.arange(1), np.ones((1, 1)))
    few = {name: getattr(tile, name)[26:30] for name in ("points", "owner", "radius")}
    known = case.Ignitions(np.array([0.5]), np.array([0.5]), np.zeros(1, int), np.zeros(1))
    minutes = case.replace(fire.known(known, 0), radius=12, cuts=40).spread()[1][2]
    reached = minutes[np.isfinite(minutes)]
    return [case.replace(tile, **few).burn()[1].item(), reached.size, float(reached.mean())]


def test_the_kernels_give_the_same_numbers_with_the_compiler_off():
    code = f"from {__name__} import _small_fire; print(*_small_fire())"
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    compiled = _small_fire()
    assert min(compiled) > 0
    assert [*map(float, done.stdout.split())] == pytest.approx(compiled, rel=1e-6)
