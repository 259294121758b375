"""Statistics of the exposure layers, gathered tile by tile, and the checks made on them."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.exposure.joining import PEOPLE, tell_overlaps
from gridrisk.exposure.layers import Buildings, Population
from gridrisk.grid.geometry import Grid
from gridrisk.grid.meshes import jis
from gridrisk.grid.regridding.fields import CellField, Field, Shares
from gridrisk.grid.regridding.overlay import Overlay, Tile

TOLERANCE = 1e-6
# Assumed limits of plausibility. The densest square kilometres on Earth hold about 200,000 people.
DENSEST_KM2, DENSEST_BLOCK, DENSEST_CITY, SPARSEST_LAND = 300_000, 3_000_000, 45_000, 0.01
CITY_KM2, PEOPLE_ON_EARTH = 50, 1e10


@dataclass(frozen=True)
class FieldStatistics:
    """The extremes of each band of a building or soil layer, and its sum weighted by people."""

    low: np.ndarray
    high: np.ndarray
    by_people: np.ndarray
    has_gaps: bool
    unknown_people: float
    overlapped_people: float

    @classmethod
    def of(cls, tile: Tile, name: str) -> Self:
        values, population = tile.fields[name], tile.population
        known = ~np.isnan(values[0])
        has_gaps = not known.all()
        cells = known if has_gaps else ...
        weights = np.fmax(population[cells], 0) + np.float32(1e-9)
        return cls(
            np.fmin.reduce(values, axis=(1, 2)),
            np.fmax.reduce(values, axis=(1, 2)),
            np.array([(band[cells] * weights).sum(dtype=float) for band in values]),
            has_gaps,
            tile.unknown[name],
            tile.overlapped[name],
        )

    def __add__(self, other: Self) -> "FieldStatistics":
        return FieldStatistics(
            np.fmin(self.low, other.low),
            np.fmax(self.high, other.high),
            self.by_people + other.by_people,
            self.has_gaps or other.has_gaps,
            self.unknown_people + other.unknown_people,
            self.overlapped_people + other.overlapped_people,
        )

    @property
    def constant(self) -> np.ndarray | None:
        """Each band's value, if the field is the same everywhere."""
        even = not self.has_gaps and (self.high - self.low < 1e-6).all()
        return self.high.astype(float) if even else None

    @property
    def present(self) -> np.ndarray:
        """The bands that are anywhere above zero, or all if none is."""
        found = self.high > 0
        return found if found.any() else ~found


@dataclass(frozen=True)
class TileStatistics:
    """The statistics of one tile or, added together, of several.

    `total` is the people on the grid and `read` those read from the source. `inhabited` counts the
    cells with people, and `fullest` is the most in one cell. `site_sums` holds the site increment
    summed over all cells, and over the inhabited ones.
    """

    total: float
    read: float
    inhabited: int
    fullest: float
    site_sums: np.ndarray
    fields: dict[str, FieldStatistics]

    @classmethod
    def of(cls, tile: Tile) -> Self:
        people, sums = tile.population, np.zeros(2)
        inhabited = people > 0
        if "site" in tile.fields:
            site = tile.fields["site"][0]
            sums[:] = np.nansum(site, dtype=float), np.nansum(site[inhabited], dtype=float)
        return cls(
            tile.total,
            tile.read,
            int(np.count_nonzero(inhabited)),
            float(np.fmax.reduce(people, axis=None, initial=0)),
            sums,
            {name: FieldStatistics.of(tile, name) for name in tile.fields},
        )

    def __add__(self, other: Self) -> "TileStatistics":
        return TileStatistics(
            self.total + other.total,
            self.read + other.read,
            self.inhabited + other.inhabited,
            max(self.fullest, other.fullest),
            self.site_sums + other.site_sums,
            {name: field + other.fields[name] for name, field in self.fields.items()},
        )

    def totals(self, overlay: Overlay, notes: Notes) -> dict[str, float]:
        """Return the summary's `population`, and warn of people whom a layer misses.

        It is an error if the grid has lost people, or if a layer misses all of them.
        """
        total, source = self.total, overlay.source_total(self.total, self.read)
        if abs(total - source) > TOLERANCE * source:
            raise GridriskError(
                f"The CRS '{overlay.grid.crs.name}' cannot show the whole of the population layer: "
                f"{total:,.0f} of its {source:,.0f} people land on the grid. Choose a CRS that "
                "suits the area."
            )
        self.check_overlap(overlay)
        for name, field in self.fields.items():
            if field.overlapped_people >= 0.5:
                notes.warn("joining.fields_overlap", layer=name, people=field.overlapped_people)
        totals = {"source": source, "total": total}
        for name in ("buildings", "site"):
            unknown = self.fields[name].unknown_people if name in self.fields else 0.0
            totals[f"unknown_{name}"] = unknown if unknown > TOLERANCE * total else 0.0
        if totals["unknown_buildings"]:
            notes.warn("population.unknown_buildings", people=totals["unknown_buildings"])
        if totals["unknown_site"]:
            notes.warn("soil.unknown", people=totals["unknown_site"])
        return totals

    def buildings(self, given: Buildings) -> tuple[tuple[str, ...], np.ndarray | None]:
        """Return the types that are present, and their shares if these are the same everywhere."""
        if isinstance(given.shares, np.ndarray):
            return given.types, given.shares
        field = self.fields["buildings"]
        mix = None if field.constant is None else field.constant[field.present]
        return tuple(np.array(given.types)[field.present].tolist()), mix

    def check_overlap(self, overlay: Overlay) -> None:
        """Refuse a building or soil layer that has no value anywhere on the grid."""
        for name, field in self.fields.items():
            if self.total and np.isnan(field.high[0]):
                raise GridriskError(
                    f"The {name} layer does not overlap the population here, or has no value where "
                    f"it does. {_why_apart(overlay.fields.get(name))}"
                )

    def check_people(self, given: Population | None, grid: Grid, notes: Notes) -> None:
        """Warn of population files that overlap, and of an implausible population."""
        if given:
            tell_overlaps(given.overlaps, grid, notes, PEOPLE)
        self._warn_if_implausible(given.read_as if given else (), grid, notes)

    def _warn_if_implausible(self, read_as: tuple[Note, ...], grid: Grid, notes: Notes) -> None:
        """Warn of impossible densities, which is how a mistaken unit usually shows."""
        total, cell_km2 = self.total, math.prod(grid.cell_km())
        if not total:
            notes.warn("population.nobody")
            return
        inhabited_km2 = self.inhabited * cell_km2
        peak, mean = self.fullest / cell_km2, total / inhabited_km2
        if total > PEOPLE_ON_EARTH:
            finding = Note("population.too_many", people=total)
        elif peak > (DENSEST_KM2 if cell_km2 > 0.2 else DENSEST_BLOCK):
            finding = Note("population.too_dense", per_km2=peak)
        elif inhabited_km2 > CITY_KM2 and not SPARSEST_LAND < mean < DENSEST_CITY:
            finding = Note("population.odd_mean", per_km2=mean)
        else:
            return
        if read_as:
            files = reduce(lambda a, b: Note("population.and_next", first=a, next=b), read_as)
            finding = Note("population.after_reading", finding=finding, files=files)
        notes.warn("population.implausible", finding=finding)


def _why_apart(field: Field | None) -> str:
    field = field.amounts if isinstance(field, Shares) else field
    if isinstance(field, CellField) and field.cells.grid.crs == jis.TOKYO:
        return (
            "It is on the old Tokyo datum, as mesh codes that end in N are, so each mesh lies "
            "about 450 m north-west of today's mesh of the same number. Give a wider area of it, "
            "or download the world geodetic (世界測地系) edition."
        )
    return "Check its CRS and its extent."
