import math

import numpy as np
import pytest
from pyproj import Geod

from gridrisk.hazard.site import soil


def test_what_is_missing_follows_from_n_and_what_is_measured_stays():
    rows = [
        soil.SoilLayer("", 0, 2, soil.CLAY, 0),
        soil.SoilLayer("", 2, 5, soil.SAND, 10),
        soil.SoilLayer("", 5, math.inf, soil.SAND, 10, vs_m_s=444, density_t_m3=2.1, damping=0),
    ]
    profiles = soil.pack([soil.Log("a", rows, 0)])
    assert profiles.layers["vs_m_s"] == pytest.approx([103.62, 212.54, 444], abs=0.01)
    assert profiles.layers["density_t_m3"] == pytest.approx([1.635, 1.809, 2.1], abs=0.001)
    assert profiles.layers["damping"][-1] == 0
    assert (profiles.water_table_m[0], profiles.flags[0]) == (0, ())


def test_a_soft_log_is_carried_down_to_bedrock_without_a_jump():
    profiles = soil.pack([soil.Log("a", [soil.SoilLayer("", 0, 6, soil.CLAY, vs_m_s=100)])])
    layers = profiles.layers
    assert set(profiles.flags[0]) == {"short", "soft-base", "no-water"}
    assert (layers["top_m"][1:] == layers["bottom_m"][:-1]).all()
    assert np.diff(layers["vs_m_s"]).max() <= 25
    assert (layers["top_m"][-1], profiles.base_vs_m_s[0], profiles.logged_m[0]) == (36, 400, 6)


def test_the_nearest_log_is_the_one_that_a_full_search_finds():
    random = np.random.default_rng(1)
    places, points = random.uniform((179.5, 60), (180.5, 61), (2, 50, 2))
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    rows = [soil.SoilLayer("", 0, 1, soil.SAND, 5)]
    unplaced = soil.Log("nowhere", rows)
    profiles = soil.pack([unplaced, *(soil.Log("", rows, 1, *place) for place in places)])
    index, km = soil.nearest(profiles, *points.T)
    geod = Geod(ellps="WGS84")
    metres = np.array([[geod.inv(*point, *place)[2] for place in places] for point in points])
    assert (index == 1 + metres.argmin(axis=1)).all()
    assert km == pytest.approx(metres.min(axis=1) / 1000)
    assert soil.nearest(soil.pack([unplaced]), 0, 0)[0] == -1
