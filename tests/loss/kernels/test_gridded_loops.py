"""The kernel on random tables against their plain interpolation, across batches and lanes."""

import numpy as np
import pytest

from gridrisk.grid.lattice import Lattice
from gridrisk.hazard.intensity.shaking import Shaking
from gridrisk.loss.chain import BINS, BINS_PER_DEGREE
from gridrisk.loss.kernels import gridded, gridded_loops

SHAPE = (3, 2 * gridded_loops.BATCH + 7)
VALID_RADIUS, END_RADIUS = 200, 400


@pytest.mark.parametrize("districts", [1, 3])
@pytest.mark.parametrize("types", [1, 2, 4, 5, 11, 12, 13, 30])
@pytest.mark.parametrize("pieces", [1, 17])
def test_maps_and_tallies_equal_plain_interpolation(types, districts, pieces):
    rng = np.random.default_rng(types)
    # The radius is the column, and intensity does not fall with it, so pieces change nothing.
    down, across = np.mgrid[: SHAPE[0] + 1, : SHAPE[1] + 1].astype(float)
    across[0, 100] = np.nan
    shaking = Shaking(
        Lattice(np.array([across, 0 * down]), 1),
        np.full((1, 600), 7, np.float32),
        np.full(gridded_loops.BATCH + 30, pieces, np.int32),
        valid_radius=VALID_RADIUS,
        end_radius=END_RADIUS,
    )
    rates, index = rng.random((districts, BINS, types, 4)) / 2, rng.integers(0, districts, SHAPE)
    shares = rng.dirichlet(np.ones(types), SHAPE).astype(np.float32)
    people, site = rng.random((2, *SHAPE), np.float32)
    people[1, ::5] = np.nan
    found = gridded.losses(shaking, rates, people, shares.transpose(2, 0, 1), site, index)

    unknown, column = np.zeros(SHAPE, bool), np.arange(SHAPE[1])
    unknown[0, 99:101] = True
    place = (7 + site).astype(float) * BINS_PER_DEGREE
    bins, weight = place.astype(int), shares * ((column < END_RADIUS) & ~unknown)[..., None]
    table, part = rates[index, bins], place[..., None] % 1
    collapse, rate = (weight * (table[..., n] + part * table[..., n + 1]) for n in (0, 2))
    for ours, plain in (
        (found.intensity, 7 + site),
        (found.collapse_pct, collapse.sum(axis=2)),
        (found.amounts[0], people * rate.sum(axis=2)),
    ):
        np.testing.assert_allclose(ours, np.where(unknown, np.nan, plain), rtol=1e-6)

    known = np.where(unknown, 0, np.nan_to_num(people)).astype(float)
    for ours, fraction in ((found.people, shares), (found.dead, rate)):
        plain = np.zeros((BINS, types))
        np.add.at(plain, bins, known[..., None] * fraction)
        np.testing.assert_allclose(ours, plain, rtol=1e-10)
    dead = known * rate.sum(axis=2)
    assert [*found.deaths_by_place.values()] == pytest.approx(
        np.bincount(index.ravel(), dead.ravel())
    )
    assert found.deaths_past_valid_radius == pytest.approx(dead[:, VALID_RADIUS:].sum())
    assert found.people_past_end == pytest.approx(known[:, END_RADIUS:].sum())
    assert found.people_unknown_shaking == pytest.approx(people[unknown].sum())
