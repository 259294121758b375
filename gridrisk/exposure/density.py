"""The units of a population layer, and the conversion of densities to numbers of people."""

from dataclasses import dataclass

import numpy as np

from gridrisk.core.note import Note
from gridrisk.grid.areas import cell_areas_km2
from gridrisk.grid.geometry import Grid

# For each unit, the area in km² that a value counts people in. It is 0 for plain counts.
UNITS = {"count": 0.0, "density": 1.0, "per-km2": 1.0, "per-hectare": 0.01, "per-mi2": 2.58998811}
UNITS["per-acre"] = UNITS["per-mi2"] / 640
_AREA_NAMES = {1.0: "km²", 0.01: "hectare", UNITS["per-mi2"]: "square mile", 1e-6: "m²"}
_AREA_NAMES[UNITS["per-acre"]] = "acre"


@dataclass(frozen=True)
class PopulationUnit:
    """A value of 1 means `people` in an area of `km2`, or just that many people if `km2` is 0."""

    km2: float = 0.0
    people: float = 1.0

    @property
    def note(self) -> Note:
        """The unit in words, such as "people per km²"."""
        if self.km2:
            return Note("population.people_per", area=_AREA_NAMES[self.km2])
        return Note("population.counts")

    def of_raster(self, values: np.ndarray, grid: Grid) -> np.ndarray:
        """Convert the values of a raster to people per cell, by each cell's true area."""
        values = values if self.people == 1 else values * self.people
        return values * (cell_areas_km2(grid) / self.km2) if self.km2 else values

    def cell_factors(self, grid: Grid, rows: np.ndarray, cols: np.ndarray) -> np.ndarray | float:
        """Return the factors that convert densities in some cells to counts. For counts it is 1."""
        if not self.km2:
            return 1.0
        return np.asarray(np.broadcast_to(cell_areas_km2(grid), grid.shape)[rows, cols] / self.km2)
