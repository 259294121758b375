"""Each zone's people by collapse rate, from the kernel that `estimate` runs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridrisk.grid.geometry import Grid, Window
from gridrisk.grid.zonal.sums import Cover
from gridrisk.hazard.intensity.shaking import Shaking
from gridrisk.loss.chain import CENTRES
from gridrisk.loss.kernels import gridded


class ZoneSums(NamedTuple):
    """By zone. `weakest` and `strongest` are the intensities that its people feel, or NaN."""

    people: np.ndarray
    unknown_shaking: np.ndarray
    rates: np.ndarray
    weakest: np.ndarray
    strongest: np.ndarray


def zone_sums(
    shaking: Shaking,
    grid: Grid,
    layers: tuple[np.ndarray, np.ndarray, np.ndarray],
    classes: np.ndarray | None,
    zones: Cover,
    count: int,
    at_ends: np.ndarray,
) -> ZoneSums:
    """Sum each zone's people, those whose shaking is unknown, and some rates over its people.

    `layers` are the kernel's population, shares and site, and with `classes` the shares are by
    class. `at_ends` holds the rates by (start or end of an intensity bin, bin, type, which
    rate). The kernel interpolates between a bin's ends, so two tallies give the sum of any rate
    exactly: the people, and how far along their bins they are.
    """
    population, shares, site = layers
    tables = np.zeros((2, *shares.shape[: classes is not None], *at_ends.shape[1:3], 4))
    tables[0, ..., 2] = tables[1, ..., 3] = 1
    people, unknown = np.zeros(count), np.zeros(count)
    sums, stride = np.zeros((count, at_ends.shape[-1])), shaking.places.stride
    weakest, strongest = np.full((2, count), np.nan)
    for zone, rows, cols, fraction in zones.coverage(grid):
        if not rows.size:
            continue
        # The window starts on a node of the lattice, so that the shaking is cut and not recomputed.
        top, left = rows.min() // stride * stride, cols.min() // stride * stride
        box = Window(top, rows.max() + 1, left, cols.max() + 1)
        window = (..., *box.slices)
        own = np.zeros_like(population[window])
        own[rows - top, cols - left] = np.nan_to_num(population[rows, cols]) * fraction
        here = replace(shaking, places=shaking.places.cut(box))
        cut = (
            shares[window] if shares.ndim == 3 else shares,
            site[window] if site.ndim else site,
            None if classes is None else classes[window],
        )
        whole, along = (gridded.losses(here, table, own, *cut) for table in tables)
        hit = np.nonzero(whole.dead)
        sums[zone] += (whole.dead - along.dead)[hit] @ at_ends[0][hit]
        sums[zone] += along.dead[hit] @ at_ends[1][hit]
        people[zone] += own.sum(dtype=float)
        unknown[zone] += whole.people_unknown_shaking
        weakest[zone] = np.fmin.reduce(CENTRES[hit[0]], initial=weakest[zone])
        strongest[zone] = np.fmax.reduce(CENTRES[hit[0]], initial=strongest[zone])
    return ZoneSums(people, unknown, sums, weakest, strongest)
