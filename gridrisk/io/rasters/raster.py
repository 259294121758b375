"""An open raster, whatever its source: north-up cells, with NaN for nodata, and their bands."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Grid
from gridrisk.io.rasters import bands

SUFFIXES = (
    *(".tif", ".tiff", ".asc", ".nc", ".nc4", ".grd", ".img", ".vrt", ".xyz"),
    *(".bil", ".flt", ".fit"),
)


@dataclass(frozen=True)
class Raster:
    """A raster whose cells are read on demand.

    `variable` names what all the bands hold, and `aliases` are second names for the bands.
    """

    name: str
    cells: Cells
    band_names: tuple[str, ...]
    units: tuple[str, ...]
    tags: dict[str, str] = field(default_factory=dict)
    variable: str = ""
    aliases: tuple[str, ...] = ()
    nodata: float | None = None

    @property
    def file(self) -> str:
        """The name of the file, without its folder."""
        return Path(self.name).name

    def single(self, band: str | None, how: str) -> "Raster":
        """Return the band of that name or number or, given None, the only band.

        `how` is the advice on choosing a band, for the error if there are several.
        """
        if band is None:
            if len(names := bands.numbered(self.band_names)) > 1:
                raise GridriskError(
                    f"{self.name} has {len(names)} bands ({bands.listing(names)}). {how}"
                )
            return self
        index = bands.band_index(band, self.band_names, self.aliases, self.name)
        one = slice(index, index + 1)
        cells = self.cells.mapped(1, lambda block, _: block[one])
        own, units, aliases = self.band_names[one], self.units[one], self.aliases[one]
        return replace(self, cells=cells, band_names=own, units=units, aliases=aliases)

    def picked(self, wanted: Sequence[str], notes: Notes) -> "Raster":
        """Return the band that the user asked for, if any, and note the bands left unread."""
        raster, names = self, bands.numbered(self.band_names)
        for band in wanted:
            if band != self.variable or band in names:
                raster = raster.single(band, "")
        if raster.cells.bands < len(names):
            taken = raster.band_names[0] or wanted[-1]
            others = bands.listing([name for name in names if name != taken])
            notes.assume("layers.one_band", file=self.file, band=taken, others=others)
        return raster

    def refuse(self, wrong: np.ndarray, block: np.ndarray, grid: Grid, problem: str) -> None:
        """Raise an error that names the first `wrong` cell of a one-band block, if any."""
        if wrong.any():
            row, col = divmod(int(wrong.argmax()), grid.width)
            raise GridriskError(
                f"{self.name}: {grid.describe_cell(row, col)} holds {block[0, row, col]:g}, "
                f"{problem}. If that value means 'no data', declare it as the file's nodata "
                "(rio edit-info FILE --nodata VALUE), or in Python open it with masked=True."
            )


def damaged(path: Path | str) -> GridriskError:
    """Make the error for a raster whose cells cannot be read."""
    return GridriskError(
        f"{path} is truncated or damaged: its cells cannot be read. Fetch it again."
    )


def stated_unit(tags: dict[str, str]) -> str:
    """Return the unit in a raster's metadata, or an empty text.

    A coordinate's unit is ignored, since xarray's arithmetic can leave one on the values.
    """
    unit = tags.get("units") or tags.get("unit") or ""
    return "" if str(unit) in ("degrees_east", "degrees_north") else unit
