"""The curve of tolls against closed forms and simulation."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from gridrisk.loss import uncertainty
from gridrisk.loss.exceedance import EventTolls
from gridrisk.loss.fatality import LogError


def tolls(rates, central, error, people=1e30):
    rates, central = np.array(rates, float), np.array(central, float)
    return EventTolls(
        rates, central, np.full(len(rates), people), ((error, np.arange(len(rates))),)
    )


def test_gutenberg_richter_with_a_lognormal_error_follows_cornells_closed_form():
    """With 10^(4 − M) a year above M and tolls of 10^(1.25 M − 5), the rate above n is n^−0.8."""
    edges = np.arange(-2, 16, 0.001)
    central = 10 ** (1.25 * (edges[:-1] + 0.0005) - 5)
    found = tolls(-np.diff(10 ** (4 - edges)), central, LogError(log10_sd=0.5, log10_mean=0.2))
    deaths = np.array([1.0, 30, 1e3, 1e5])
    assert found.central_rate(deaths) == pytest.approx(deaths**-0.8, rel=2e-3)
    lift = math.exp((0.8 * 0.5 * math.log(10)) ** 2 / 2) * 10 ** (-0.8 * 0.2)
    assert [*map(found.scattered_rate, deaths)] == pytest.approx(lift * deaths**-0.8, rel=1e-4)
    assert found.central_toll(475) == pytest.approx(475**1.25, rel=3e-3)
    assert found.scattered_toll(475) == pytest.approx((475 * lift) ** 1.25, rel=1e-4)


def test_a_few_earthquakes_make_steps():
    found = tolls([1 / 475, 0.09, 0.5, 0], [1000, 10, 0, 1e6], LogError(log10_sd=0))
    steps = found.central_rate(np.array([1, 10, 999, 1000]))
    assert steps == pytest.approx([0.09 + 1 / 475, 1 / 475, 1 / 475, 0])
    assert [found.central_toll(years) for years in (1, 10, 11, 474, 475, 1e9)] == [
        *(0, 0, 10, 10, 1000, 1000)
    ]
    assert [found.scattered_toll(years) for years in (10, 11, 500)] == pytest.approx(
        [0, 10, 1000], rel=1e-5
    )


def test_the_mean_of_a_lognormal_toll_is_held_by_the_people():
    sigma, cap = math.log(10), 5000
    free, held = (tolls([1], [100], LogError(log10_sd=1), people) for people in (1e30, cap))
    assert free.scattered_mean[0] == pytest.approx(100 * math.exp(sigma**2 / 2), rel=1e-6)
    z = math.log(cap / 100) / sigma
    limited = 100 * math.exp(sigma**2 / 2) * norm.cdf(z - sigma) + cap * norm.sf(z)
    assert held.scattered_mean[0] == pytest.approx(limited, rel=1e-3)
    assert held.scattered_rate(cap) == 0 < held.scattered_rate(cap - 1)


def test_a_spread_agrees_with_simulated_years():
    spread = uncertainty.CalibratedError(offset=(-6, -5, -4, -2), sd=(4, 3.5, 4.5, 6), power=0.1)
    rates, central, years = np.array([2, 0.5, 0.1]), np.array([0.3, 40, 9000]), 400_000
    random = np.random.default_rng(1)
    struck = np.repeat(central, random.poisson(rates * years))
    dead = np.minimum(uncertainty.toll(spread, struck, random.normal(size=len(struck))), 2e5)
    found = tolls(rates, central, spread, 2e5)
    for deaths in (1, 100, 10_000):
        assert found.scattered_rate(deaths) == pytest.approx((dead > deaths).sum() / years, 0.03)
    assert rates @ found.scattered_mean == pytest.approx(dead.sum() / years, rel=0.03)
