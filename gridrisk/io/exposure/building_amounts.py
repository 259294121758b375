"""Converting the numbers of a building layer, shares or counts, to shares of occupants."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure.taxonomy import Taxonomy, assumed_occupants, to_fractions, to_occupants

Mix = Mapping[str, float]


@dataclass(frozen=True)
class Amounts:
    """What the names and numbers of a building layer mean.

    `unit` is the option `buildings_unit`, and `per_building` is the option `occupants`.
    """

    unit: str | None
    per_building: dict[str, float]
    taxonomy: Taxonomy
    notes: Notes

    @property
    def counted(self) -> bool:
        """Whether the numbers are counts of buildings, as opposed to shares of occupants."""
        return self.unit == "count"

    def of(
        self, values: np.ndarray, types: tuple[str, ...], where: Callable[[int], str]
    ) -> np.ndarray:
        """Convert values by (type, place) to amounts that are in proportion to occupants."""
        if not self.counted:
            return to_fractions(values, where)
        rest, known = [t for t in types if t not in self.per_building], self.taxonomy.occupants
        if stated := {name: known[name] for name in rest if name in known}:
            self.notes.assume("buildings.occupants_from_fragility", pairs=_as_text(stated))
        if assumed := {name: assumed_occupants(name) for name in rest if name not in known}:
            self.notes.warn("buildings.occupants_assumed", pairs=_as_text(assumed))
        each = assumed | stated | self.per_building
        people = np.array([each[name] for name in types])
        if not people.all():
            raise GridriskError(f"{option('occupants')} must be above 0 for every type.")
        return to_occupants(values, people, where)


def _as_text(pairs: Mix) -> str:
    return ",".join(f"{name}={value:g}" for name, value in pairs.items())
