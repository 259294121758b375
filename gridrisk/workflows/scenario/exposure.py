"""People, buildings and soil on a grid, in the form that the kernel takes, a tile at a time."""

import operator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.exposure.layers import Layers, Population
from gridrisk.exposure.settlement_classes import SettlementClasses
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.exposure.tile_statistics import TileStatistics
from gridrisk.grid.geometry import Grid, Window
from gridrisk.grid.regridding.overlay import Overlay, Tile
from gridrisk.parallel.workers import SERIAL, Workers


@dataclass(frozen=True)
class ExposureTile:
    """The arguments of `kernel.losses` on one window. `unbuilt` cells have no collapse rate."""

    grid: Grid
    population: np.ndarray
    types: tuple[str, ...]
    shares: np.ndarray
    site: np.ndarray
    classes: SettlementClasses | None
    unbuilt: np.ndarray | None


@dataclass(frozen=True)
class Exposure:
    """The layers of a run. `mix` and `site` are the shares and the increment, if they are uniform.

    Otherwise they come from the overlay's fields or, with `world_buildings`, from each class.
    `statistics` is set where the layers had to be read beforehand, and `held` if they are one tile.
    """

    overlay: Overlay
    types: tuple[str, ...]
    mix: np.ndarray | None
    site: float | None
    site_factor: float
    generic: bool
    world_buildings: bool
    world_people: bool
    by_country: bool
    statistics: TileStatistics | None
    given: Population | None
    held: ExposureTile | None = None

    @classmethod
    def of(
        cls,
        overlay: Overlay,
        layers: Layers,
        by_country: bool,
        site_factor: float,
        workers: Workers | None,
    ) -> "Exposure":
        """Prepare the layers. Buildings that vary are read first, since their gaps take the
        average.

        Without `workers` that is put off, where it can be, until a tile has people in a gap.
        """
        types, shares, site = layers.buildings.types, layers.buildings.shares, layers.site.increment
        mix = shares if isinstance(shares, np.ndarray) else None
        increment = site if isinstance(site, float) else None
        only = overlay.tile(overlay.grid.whole) if len(overlay.windows) == 1 else None
        statistics = TileStatistics.of(only) if only else None
        if mix is None and statistics is None and (workers or layers.buildings.assumed):
            statistics = _counted(overlay, workers or SERIAL)
        if statistics:
            statistics.check_overlap(overlay)
            types, mix = statistics.buildings(layers.buildings)
            if (spread := statistics.fields.get("site")) and spread.constant is not None:
                increment = float(spread.constant[0])
            varying = [name for name, v in (("buildings", mix), ("site", increment)) if v is None]
            overlay = replace(overlay, fields={name: overlay.fields[name] for name in varying})
        generic = layers.is_default_mix(types, mix)
        from_world = generic and layers.world
        exposure = cls(
            overlay,
            TYPES if from_world else types,
            None if from_world else mix,
            None if increment is None else increment * site_factor,
            site_factor,
            generic,
            from_world,
            layers.world_year is not None,
            from_world or by_country,
            statistics,
            layers.population and replace(layers.population, counts=overlay.people),
        )
        return replace(exposure, held=exposure._ready(only, overlay.grid)) if only else exposure

    @property
    def grid(self) -> Grid:
        return self.overlay.grid

    def tile(self, window: Window) -> tuple[ExposureTile, TileStatistics | None]:
        """Read a window of `overlay.windows` or the whole grid, with its statistics if there are
        none.
        """
        if self.held:
            return self.held, None
        tile = self.overlay.tile(window)
        statistics = None if self.statistics else TileStatistics.of(tile)
        return self._ready(tile, self.grid.cut(window)), statistics

    def _ready(self, tile: Tile, grid: Grid) -> ExposureTile:
        people, shares, unbuilt = tile.population, self.mix, None
        classes = SettlementClasses.of(grid) if self.by_country else None
        if classes and self.world_buildings:
            shares = classes.mixes
            unbuilt = people == 0 if self.world_people else None  # the sea has no buildings
        elif shares is None:
            shares = tile.fields["buildings"]
            if (unknown := np.isnan(shares[0])).any():
                unbuilt = unknown & ~(people > 0)
                shares[:, unknown] = self._average[:, None] if (unknown != unbuilt).any() else 0
            if self.statistics and len(self.types) < len(shares):
                shares = shares[self.statistics.fields["buildings"].present]
        site = np.asarray(self.site)
        if self.site is None:
            site = np.nan_to_num(tile.fields["site"][0] * np.float32(self.site_factor), copy=False)
        return ExposureTile(grid, people, self.types, shares, site, classes, unbuilt)

    @cached_property
    def _average(self) -> np.ndarray:
        """The mix of the people whose buildings are known."""
        spread = (self.statistics or _counted(self.overlay, SERIAL)).fields["buildings"]
        mix = spread.by_people if spread.by_people.any() else spread.present
        return np.asarray(mix / mix.sum())

    def totals(
        self, statistics: TileStatistics, own_people: bool, notes: Notes
    ) -> dict[str, float]:
        """Return the summary's `population`, with every warning about the layers."""
        totals = statistics.totals(self.overlay, notes)
        if own_people:
            statistics.check_people(self.given, self.grid, notes)
        if self.generic and self.mix is not None:
            mix = zip(self.types, self.mix * 100, strict=True)
            notes.warn(
                "buildings.generic_mix",
                mix=",".join((f"{name}={share:.0f}" for name, share in mix)),
            )
        return totals

    def soil(self, statistics: TileStatistics) -> "AppliedIncrement":
        if self.site is not None:
            return AppliedIncrement(self.site, self.site, self.site, True)
        spread, factor = statistics.fields["site"], self.site_factor
        if spread.constant is not None:
            return replace(self, site=float(spread.constant[0]) * factor).soil(statistics)
        peak = np.fmax(spread.high[0], 0) if spread.has_gaps else spread.high[0]
        means = statistics.site_sums * factor / (self.grid.size, max(statistics.inhabited, 1))
        return AppliedIncrement(float(means[0]), float(means[1]), float(peak) * factor, False)


def _counted(overlay: Overlay, workers: Workers) -> TileStatistics:
    parts = workers.map(
        "Reading", lambda window: TileStatistics.of(overlay.tile(window)), overlay.windows
    )
    return reduce(operator.add, parts)


@dataclass(frozen=True)
class AppliedIncrement:
    """The increment that was applied."""

    mean: float
    inhabited_mean: float
    peak: float
    uniform: bool
