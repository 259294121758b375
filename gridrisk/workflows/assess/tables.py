"""An assessment as columns: by mesh, by zone, and the riskiest meshes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.loss.risk_score import ITEMS
from gridrisk.workflows.assess.chain import Assessment
from gridrisk.workflows.assess.pieces import batches
from gridrisk.workflows.assess.town import Town

Columns = dict[str, np.ndarray]
Rows = slice | np.ndarray
Column = np.ndarray | Callable[[Rows], np.ndarray]

TOTALS = ("destroyed", "outbreaks", "burned", "lost", "deaths")
RISKIEST = 100
_NO_TEXT = np.array("", object)


@dataclass(frozen=True)
class MeshTable:
    """A row for each mesh. A column that is a function is worked out for the rows asked for."""

    length: int
    columns: dict[str, Column]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.column(name, slice(None))

    def column(self, name: str, at: Rows) -> np.ndarray:
        column = self.columns[name]
        return column(at) if callable(column) else column[at]

    def rows(self, at: Rows) -> Columns:
        return {name: self.column(name, at) for name in self.columns}

    def parts(self) -> Iterator[Columns]:
        return map(self.rows, batches(self.length))


def total(values: np.ndarray) -> float | None:
    """Sum the known values, or return None if none is known."""
    return None if np.isnan(values).all() else float(np.nansum(values))


def records(columns: Columns) -> list[dict[str, object]]:
    """Turn columns into rows for a summary, with None for what is unknown."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [
        {name: None if pd.isna(value) else value for name, value in zip(columns, row, strict=True)}
        for row in rows
    ]


def item_names(driver: np.ndarray) -> np.ndarray:
    return np.array(["", *ITEMS], object)[np.nan_to_num(driver).astype(int)]


def places(town: Town) -> dict[str, Column]:
    lon, lat = town.meshes.centres
    return {
        "mesh": town.meshes.ids,
        "zone": town.zone,
        "lon": lambda at: lon[at].round(6),
        "lat": lambda at: lat[at].round(6),
        "houses": town.houses,
        "population": town.population,
    }


def by_mesh(assessment: Assessment, scenario: int) -> MeshTable:
    ground, count = assessment.ground, len(assessment.town.meshes)
    results = {name: values[scenario] for name, values in assessment.results.items()}
    through_ground = assessment.faults[scenario] is not None
    profiles = np.array([*ground.profiles.names, ""], object)
    # Each set of items has a number, so that its name is spelled once and not for every mesh.
    sets = [" ".join(item for bit, item in enumerate(ITEMS) if n >> bit & 1) for n in range(64)]

    def unknown(at: Rows) -> np.ndarray:
        bits = (np.isnan(results[f"rank_{item}"][at]) << bit for bit, item in enumerate(ITEMS))
        return np.array(sets, object)[sum(bits)]

    columns: dict[str, Column] = {
        **places(assessment.town),
        "ground": ground.described if through_ground else np.broadcast_to(_NO_TEXT, count),
        "profile": lambda at: profiles[ground.log[at]],
        "log_distance_km": ground.log_km,
        **results,
        "driver": lambda at: item_names(results["driver"][at]),
        "unknown": unknown,
    }
    return MeshTable(count, columns)


def worst_by_mesh(assessment: Assessment) -> MeshTable:
    """Tabulate each mesh in the scenario that gives it its highest score."""
    worst, which = assessment.worst, assessment.worst_scenario
    names = np.array(["", *assessment.names], object)

    def of_worst(name: str) -> Column:
        values = assessment.results[name]
        return lambda at: np.take_along_axis(values[:, at], which[None, at], axis=0)[0]

    taken = ("pga_gal", "pl", *TOTALS, *(f"rank_{item}" for item in ITEMS))
    columns: dict[str, Column] = {
        **places(assessment.town),
        "risk_score": worst["worst_score"],
        "scenario": lambda at: names[np.nan_to_num(worst["worst_scenario"][at]).astype(int)],
        "driver": lambda at: item_names(worst["worst_driver"][at]),
        **{name: of_worst(name) for name in taken},
    }
    return MeshTable(len(which), columns)


def riskiest(table: MeshTable, count: int = RISKIEST) -> Columns:
    """List the riskiest meshes by score, then deaths, houses lost and code. They need a score."""
    score, best = table["risk_score"], np.empty(0, int)
    for part in batches(table.length):
        least = score[best[-1]] if len(best) == count else -np.inf
        best = np.append(best, part.start + np.flatnonzero(score[part] >= least))
        keys = [-np.nan_to_num(table.column(n, best)) for n in ("lost", "deaths", "risk_score")]
        best = best[np.lexsort([table.column("mesh", best).argsort().argsort(), *keys])[:count]]
    return {"position": np.arange(1, len(best) + 1)} | table.rows(best)


def zone_sums(town: Town, table: MeshTable, names: Iterable[str]) -> pd.DataFrame:
    """Count each zone's meshes and sum its columns. A study without zones gives an empty frame."""
    zone, zones = town.zones
    sums = {"meshes": np.bincount(zone)}
    for name in names:
        values = table[name]
        known = np.bincount(zone, ~np.isnan(values)) > 0
        sums[name] = np.where(known, np.bincount(zone, np.nan_to_num(values)), np.nan)
    frame = pd.DataFrame(sums, zones).sort_index()
    return frame if town.has_zones else frame[:0]


def positioned(frame: pd.DataFrame, by: list[str]) -> Columns:
    """Rank a frame of zones with the highest first, and return its columns."""
    frame = frame.sort_values(by, ascending=False, kind="stable")
    head = {"position": np.arange(1, len(frame) + 1), "name": frame.index.to_numpy(object)}
    return head | {str(name): column.to_numpy() for name, column in frame.items()}


def by_zone(assessment: Assessment, table: MeshTable) -> Columns:
    """Total the zones, in order of mean score. A zone's driver is the item that adds most to it."""
    town, ranks = assessment.town, {f"rank_{item}": item for item in ITEMS}
    frame = zone_sums(town, table, ("houses", "population", *TOTALS, *ranks))
    terms = frame[list(ranks)].rename(columns=ranks).fillna(0) * pd.Series(assessment.weights)
    (zone, zones), score = town.zones, table["risk_score"]
    highest = np.full(len(zones), np.nan, score.dtype)
    np.fmax.at(highest, zone, score)
    known, sums = (np.bincount(zone, each) for each in (~np.isnan(score), np.nan_to_num(score)))
    scores = {
        "mean_score": pd.Series(sums, zones) / pd.Series(known, zones),
        "max_score": pd.Series(highest, zones, float),
        "driver": terms.idxmax(axis=1).where(terms.max(axis=1) > 0, ""),
    }
    return positioned(
        frame.drop(columns=list(ranks)).join(pd.DataFrame(scores)), ["mean_score", "deaths"]
    )
