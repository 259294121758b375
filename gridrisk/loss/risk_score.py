"""Ranks and the comprehensive risk score (Taniguchi and Iida 1986, eq. 35)."""

from collections.abc import Mapping, Sequence

import numpy as np

ITEMS = {
    "shaking": "pga_gal",
    "liquefaction": "pl",
    "destroyed": "destroyed",
    "outbreaks": "outbreaks",
    "burned": "burned",
    "deaths": "deaths",
}
"""Each item, in the order of cause and effect, and the result that it ranks."""

COUNTED = ("destroyed", "outbreaks", "burned", "deaths")
TOP_RANK = 7


def quantile_limits(values: np.ndarray) -> tuple[float, ...]:
    """Find limits that leave zero at rank 0, and put a seventh of the rest in each other rank."""
    positive = values[values > 0]
    if not positive.size:
        return (0.0,) * TOP_RANK
    return (0.0, *np.quantile(positive, np.arange(1, TOP_RANK) / TOP_RANK).tolist())


def ranks(values: np.ndarray, limits: Sequence[float]) -> np.ndarray:
    """Count how many of the limits each value is above. An unknown value has the rank NaN."""
    return np.where(np.isnan(values), np.nan, np.searchsorted(limits, values))


def ranked(
    results: Mapping[str, np.ndarray],
    limits: Mapping[str, Sequence[float]],
    weights: Mapping[str, int],
) -> dict[str, np.ndarray]:
    """Make the layers of the risk score from the results: each rank, the score and its driver."""
    item_ranks = {item: ranks(results[name], limits[item]) for item, name in ITEMS.items()}
    layers = {f"rank_{item}": rank for item, rank in item_ranks.items()}
    layers["risk_score"], layers["driver"] = score(item_ranks, weights)
    return {name: values.astype(np.float32) for name, values in layers.items()}


def score(
    item_ranks: Mapping[str, np.ndarray], weights: Mapping[str, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Compute the weighted sum of the known ranks, and the driver: the item that adds most to it.

    Items are numbered from 1 in the order of ITEMS. A tie goes to the earlier item, as the cause of
    the later. The driver is 0 where the score is 0, and both are NaN where no rank is known.
    """
    terms = np.array([weights[item] * item_ranks[item] for item in ITEMS])
    unknown = np.isnan(terms).all(axis=0)
    terms = np.nan_to_num(terms, copy=False)
    total = terms.sum(axis=0)
    driver = np.where(total > 0, terms.argmax(axis=0) + 1, 0)
    return np.where(unknown, np.nan, total), np.where(unknown, np.nan, driver)
