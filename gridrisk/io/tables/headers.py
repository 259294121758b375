"""A table's columns by name, however they are spelled, and the units that they state."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gridrisk.core import units
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.io.files.text import shown
from gridrisk.io.tables.formats.subheaders import Subheaders

LAT_NAMES = (
    *("lat", "latitude", "centroid_lat", "epi_lat", "latitud", "latitudine", "breite", "enlem"),
    *("lintang", "широта", "緯度", "纬度", "北緯", "위도"),
)
LON_NAMES = (
    *("lon", "longitude", "long", "lng", "centroid_lon", "epi_lon", "longitud", "longitudine"),
    *("länge", "boylam", "bujur", "долгота", "経度", "经度", "經度", "東経", "경도"),
)
_PLAIN = (None, "angle")


@dataclass
class Header:
    """It remembers how each column was asked for, since the name "depth_km" asks for a unit."""

    source: str
    names: list[str]
    under: Subheaders = field(default_factory=Subheaders)
    _asked_in: dict[str, str] = field(default_factory=dict)
    _found_bare: set[str] = field(default_factory=set)

    def find(self, names: Sequence[str]) -> str | None:
        """Find the column of the first of `names` to match in full, or else but for its unit."""
        for bare, matches in enumerate((self._named, self._named_with_unit)):
            for name in names:
                found = matches(name)
                if len(found) > 1:
                    raise GridriskError(
                        f"{self.source} has {len(found)} columns named '{name}' "
                        f"({', '.join(found)}). Rename or delete all but one."
                    )
                if found:
                    asked = (units.named_in(each)[1] for each in (name, *names))
                    self._asked_in.setdefault(found[0], next(filter(None, asked), ""))
                    self._found_bare.update(found * bare)
                    return found[0]
        return None

    def _named(self, name: str) -> list[str]:
        if found := [column for column in self.names if fold(column) == fold(name)]:
            return found
        aliases = [*self.under.labels.items(), *self.under.tagged_as.items()]
        return [column for column, alias in aliases if fold(alias) == fold(name)]

    def _named_with_unit(self, name: str) -> list[str]:
        bare, wanted = units.named_in(name)
        found = []
        for column in self.names:
            own, stated = units.split(column, units.quantity_of(wanted))
            stated = self.under.units.get(column, stated)
            fits = not wanted or units.factor(stated, wanted) is not None
            if stated and fits and fold(own) == fold(bare):
                found.append(column)
        return found

    def unit(self, column: str, quantity: str | None = None) -> str:
        """Return the unit in the row of units or in the column's name, or "" if there is none."""
        return self.under.units.get(column) or units.split(column, quantity)[1]

    def asked_in(self, column: str) -> str:
        """Return the unit in the name by which the column was found."""
        return self._asked_in.get(column, "")

    def factor(self, column: str, stated: str, wanted: str) -> float:
        """Return the factor from the unit `stated` to `wanted`, which is "" for a plain number."""
        if not stated or fold(stated) == fold(wanted):
            return 1.0
        if (factor := units.factor(stated, wanted or "count")) is not None:
            return factor
        # A reader that gave the whole header, unit and all, knows what it holds.
        known = column not in self._found_bare and stated == units.split(column)[1]
        if not wanted and (known or stated == "fraction" or units.quantity_of(stated) in _PLAIN):
            return 1.0
        needed = f"cannot be converted to {wanted}" if wanted else "is not a plain number"
        raise GridriskError(
            f"{self.source}, column '{column}' is in {shown(stated)}, which {needed}. "
            "Check that it is the right column, or correct its unit."
        )
