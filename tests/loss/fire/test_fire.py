"""Fire spread, against eq. 30 and plane geometry."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import CRS
from shapely import affinity

from gridrisk import data
from gridrisk.grid.geometry import GEOD, Grid
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.loss.fire import burning as fire_module
from gridrisk.loss.fire.burning import Fire, Ignitions
from gridrisk.loss.fire.firebreaks import Breaks, wider_than
from gridrisk.loss.fire.speed import SpreadSpeed
from gridrisk.parallel.workers import SERIAL
from gridrisk.workflows.assess import burning
from tests.city import block

SPREAD = SpreadSpeed(**data.load("city")["spread"])
PLANE = CRS(proj="tmerc", lon_0=137, lat_0=35, datum="WGS84")
HOUSE_M, GAP_M = 10.0, 3.0


def square(side):
    """Meshes of 500 m around the origin of PLANE."""
    grid = Grid(PLANE, Affine(500, 0, -250 * side, 0, -500, 250 * side), side, side)
    return MeshSet.of_cells(grid, *np.divmod(np.arange(side * side), side))


def town(meshes, wind=12.0, wind_from=270.0, minutes=120.0, breaks=(), retardant=0.0, water=0.0):
    one = np.ones(len(meshes))
    speeds = SPREAD.speeds_m_min(HOUSE_M * one, GAP_M * one, retardant * one, water * one, wind)
    walls = Breaks.on(meshes, wider_than(np.array(breaks), 20, PLANE) if breaks else None)
    return Fire(meshes, 1000 * one, HOUSE_M * one, GAP_M * one, speeds, walls, wind_from, minutes)


def probability(fire, outbreaks):
    return burning.probability(fire, outbreaks, SERIAL)


def arrival_of(fire, fires):
    return burning.arrival(fire, fires, SERIAL)


def hamada_minutes(v, retardant_pct=0):
    """Leeward, crosswind and windward, written out from the published constants."""
    times = []
    for g, c in (
        (1.6 * (1 + 0.1 * v + 0.007 * v * v), 25 + 2.5 * v),
        (1 + 0.005 * v * v, 5 + 0.25 * v),
        (1 + 0.002 * v * v, 5 + 0.2 * v),
    ):
        t, u = (3 + 0.375 * 10 + 8 * 3 / c) / g, (5 + 0.625 * 10 + 16 * 3 / c) / g
        times.append(t * (1 - retardant_pct / 100) + u * retardant_pct / 100)
    return np.array(times)


def eq_30(minutes, times):
    return (HOUSE_M / 2 + GAP_M) + (minutes - times) * (HOUSE_M + GAP_M) / times


def burnt(fire, x=0.0, y=0.0, crs=PLANE):
    """The x, y and minute of each cell that a fire from one place reaches."""
    col, row = fire.meshes.grid.pixels([x], [y], crs)
    mesh = fire.meshes.at(row.astype(int), col.astype(int))
    arrival = arrival_of(fire, Ignitions(col, row, mesh, np.zeros(1)))
    rows, cols = np.nonzero(np.isfinite(arrival.minutes))
    return *arrival.grid.xy(cols + 0.5, rows + 0.5), arrival.minutes[rows, cols]


def minute_at(cells, x, y):
    return cells[2][np.hypot(cells[0] - x, cells[1] - y).argmin()]


def test_speeds_are_hamadas_and_a_calm_fire_is_round():
    house = np.array([HOUSE_M]), np.array([GAP_M]), np.zeros(1), np.zeros(1)
    unblended = SPREAD.model_copy(update={"round_below_m_s": 0})
    assert 60 * unblended.speeds_m_min(*house, 3)[0, 0] == pytest.approx(227, abs=0.5)
    assert np.ptp(SPREAD.speeds_m_min(*house, 0)) == 0
    assert SPREAD.speeds_m_min(*house, 9.999)[0] == pytest.approx(13 / hamada_minutes(10), 1e-3)


@pytest.mark.parametrize(
    ("wind", "wind_from"), [(10, 0), (12, 17), (15, 45), (20, 101), (12, 203.5), (15, 315)]
)
def test_one_fires_reach_on_jis_meshes_is_that_of_eq_30(wind, wind_from):
    fire = town(MeshSet.of_codes(block(13, 13)), wind, wind_from, 150, retardant=40)
    lon, lat = 136.9153, 35.1527
    x, y, _ = burnt(fire, lon, lat, fire.meshes.grid.crs)
    azimuth, _, metres = GEOD.inv(np.full(len(x), lon), np.full(len(x), lat), x, y)
    turn = np.radians(azimuth - wind_from - 180)
    downwind, across = metres * np.cos(turn), metres * np.sin(turn)
    found = [downwind.max(), across.max(), -downwind.min(), -across.min()]
    assert found == pytest.approx(eq_30(150, hamada_minutes(wind, 40))[[0, 1, 2, 1]], rel=0.03)


@pytest.mark.parametrize(("wind_from", "minutes"), [(270, 120), (33, 120), (200, 40)])
def test_burn_probability_in_a_uniform_town_is_the_poisson_closed_form(wind_from, minutes):
    fire = town(square(9), wind_from=wind_from, minutes=minutes)
    leeward, crosswind, windward = eq_30(minutes, hamada_minutes(12))
    meshes_in_reach = math.pi / 2 * crosswind * (leeward + windward) / 500**2
    outbreaks = np.array([0.01, 0.5, 0.0])
    found = probability(fire, outbreaks[:, None] * np.ones(81))[:, 40]
    assert found == pytest.approx(1 - np.exp(-outbreaks * meshes_in_reach), rel=0.025)


def test_burn_probability_agrees_with_fires_lit_one_by_one(monkeypatch):
    """The forward march, from a net of places, checks the backward one in an uneven town."""
    monkeypatch.setattr(fire_module, "ARRIVAL_CELL_M", 25)
    meshes, rng = square(5), np.random.default_rng(1)
    road = affinity.rotate(shapely.box(280, -100, 310, 1500), 20)
    fire = town(meshes, 8, 250, 150, [road], retardant=rng.uniform(0, 100, 25))
    outbreaks = np.where(np.arange(25) == 11, 1e-3, 0)
    down, right = (np.array(np.divmod(np.arange(64), 8)) + 0.5) / 8
    shares = [
        arrival_of(
            fire, Ignitions(np.array([1 + x]), np.array([2 + y]), np.array([11]), np.zeros(1))
        )
        for x, y in zip(right, down, strict=True)
    ]
    expected = np.mean([arrival.share for arrival in shares], axis=0)
    found = probability(fire, outbreaks[None])[0] / 1e-3
    assert expected[12] > 5 * expected[10] > 0
    assert found == pytest.approx(expected, abs=0.04)
    assert found.sum() == pytest.approx(expected.sum(), rel=0.05)


def test_a_fire_changes_speed_with_the_houses_it_meets():
    meshes = square(7)
    cells = burnt(town(meshes, minutes=200, retardant=np.where(meshes.cols > 3, 100.0, 0)))
    bare, clad = (hamada_minutes(12, share)[0] / 13 for share in (0, 100))
    assert minute_at(cells, 1005, 5) == pytest.approx(255 * bare + 755 * clad, rel=0.01)


def test_a_fire_that_meets_far_faster_houses_outruns_its_lattice_and_is_still_right():
    meshes = square(7)
    fire = town(meshes)
    slow = np.where(meshes.cols > 3, 1, 0.1)[:, None]
    x, _, _ = burnt(replace(fire, speeds_m_min=fire.speeds_m_min * slow), x=240)
    speed = 13 / hamada_minutes(12)[0]
    assert x.max() == pytest.approx(250 + speed * 120 - 100, rel=0.03)


def test_stored_water_slows_a_fire_but_does_not_stop_it():
    dry, wet = (burnt(town(square(7), water=water))[0].max() for water in (0, 1e6))
    assert wet == pytest.approx(dry / 2, rel=0.03)


@pytest.mark.parametrize("angle", [0, 7, 30, 45, 63, 90, 135])
@pytest.mark.parametrize(("width_m", "stops"), [(21, True), (20, False)])
def test_a_break_stops_fire_at_any_angle_if_wider_than_20_m(angle, width_m, stops):
    strip = affinity.rotate(shapely.box(400, -9000, 400 + width_m, 9000), angle, origin=(0, 0))
    meshes = square(7)
    fire = town(meshes, wind_from=(280 - angle) % 360, minutes=200, breaks=[strip])
    normal = np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))])
    x, y, _ = burnt(fire)
    assert ((normal @ [x, y]).max() < 401) == stops
    beyond = normal @ meshes.grid.xy(meshes.cols + 0.5, meshes.rows + 0.5) > 780
    chance = probability(fire, np.where(np.arange(49) == 24, 50.0, 0)[None])[0]
    assert (chance[beyond].max() == 0) == stops


def test_a_detailed_break_that_is_prepared_in_tiles_has_no_seam():
    river = shapely.segmentize(affinity.rotate(shapely.box(300, -2500, 322, 2500), 10), 0.5)
    wide = wider_than(np.array([river]), 20, PLANE).parts
    assert len(wide) > 4
    assert shapely.area(wide).sum() == pytest.approx(22 * 5000, rel=1e-3)
    x, y, _ = burnt(town(square(7), minutes=300, breaks=[river]))
    assert (x < 311 - y * math.tan(math.radians(10))).all()


def test_a_road_beside_a_canal_counts_with_both_widths():
    strips = [shapely.box(300, -9000, 312, 9000), shapely.box(312, -9000, 324, 9000)]
    assert burnt(town(square(7), breaks=strips))[0].max() < 300


def test_a_fire_goes_round_the_end_of_a_break_by_the_shortest_way():
    fire = town(square(7), wind=0, minutes=700, breaks=[shapely.box(200, -9000, 230, 300)])
    way_m = math.hypot(200, 300) + 30 + math.hypot(405 - 230, 300 - 5)
    minutes = (way_m + HOUSE_M / 2) / fire.speeds_m_min[0, 0]
    assert minute_at(burnt(fire), 405, 5) == pytest.approx(minutes, rel=0.05)


def test_an_empty_mesh_stops_a_fire():
    fire = town(square(7), minutes=300)
    x, _, _ = burnt(replace(fire, houses=np.where(fire.meshes.cols == 4, 0, 1000.0)))
    assert 240 < x.max() < 250


def test_an_enclosed_block_burns_only_from_its_own_outbreaks():
    ring = shapely.box(-290, -290, 290, 290).difference(shapely.box(-250, -250, 250, 250))
    outbreaks = np.where(np.arange(9) == 4, 0.7, 30.0)
    chance = probability(town(square(3), minutes=600, breaks=[ring]), outbreaks[None])
    assert chance[0, 4] == pytest.approx(1 - math.exp(-0.7), rel=0.03)


def test_where_fire_cannot_spread_each_outbreak_burns_one_house():
    fire = town(square(3))
    apart = SPREAD.speeds_m_min(fire.house_m, np.full(9, 21.0), np.zeros(9), np.zeros(9), 12)
    chance = probability(replace(fire, speeds_m_min=apart), np.full((1, 9), 2.0))
    assert 1000 * chance == pytest.approx(2)


def test_a_mesh_depends_neither_on_far_meshes_nor_on_how_the_work_is_split(monkeypatch):
    outbreaks = np.random.default_rng(2).uniform(0, 0.3, (9, 9))
    whole = probability(town(square(9), minutes=60), outbreaks.reshape(1, -1)).reshape(9, 9)
    monkeypatch.setattr(burning, "TILE", 2)
    part = probability(town(square(7), minutes=60), outbreaks[1:-1, 1:-1].reshape(1, -1))
    assert part.reshape(7, 7)[2:-2, 2:-2] == pytest.approx(whole[3:-3, 3:-3], rel=1e-6)
