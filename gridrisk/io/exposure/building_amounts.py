"""The numbers of a building layer, shares or counts, as amounts in proportion to occupants."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure.taxonomy import occupants, require_type, to_fractions

Mix = Mapping[str, float]


def read_pairs(given: str | Mix, option: str) -> dict[str, float]:
    """'adobe=80,brick=20' as a dict; a type alone stands for 100."""
    if not isinstance(given, str):
        items = [(str(name), str(value)) for name, value in given.items()]
    elif not re.search("[=,]", given := unicodedata.normalize("NFKC", given)):
        items = [(given, "100")]
    else:
        parts = (part.partition("=") for part in re.split("[,;、]", given) if part.strip())
        items = [(name, value) for name, _, value in parts]
    pairs: dict[str, float] = {}
    for text, value in items:
        name = require_type(text, option)
        if name in pairs:
            raise GridriskError(f"{option} names '{name}' twice.")
        try:
            pairs[name] = float(value.strip().rstrip("%"))
        except ValueError:
            pairs[name] = np.nan
        if not 0 <= pairs[name] < np.inf:
            raise GridriskError(
                f"{option}: '{name}' needs a number that is not negative, not '{value}'. "
                "Write it as adobe=80,brick=20."
            )
    return pairs


@dataclass(frozen=True)
class Amounts:
    """`unit` is --buildings-unit, and `per_building` is --occupants."""

    unit: str | None
    per_building: dict[str, float]
    notes: Notes

    @property
    def counted(self) -> bool:
        return self.unit == "count"

    def of(
        self, values: np.ndarray, types: tuple[str, ...], where: Callable[[int], str]
    ) -> np.ndarray:
        if not self.counted:
            return to_fractions(values, where)
        usual = data.load("defaults")["occupants"]
        assumed = {
            name: usual["concrete" if name.startswith("rc-") else "house"]
            for name in types
            if name not in self.per_building
        }
        if assumed:
            listing = ",".join(f"{name}={value:g}" for name, value in assumed.items())
            self.notes.warn(
                f"Occupants per building were assumed: {listing}. Set them with --occupants."
            )
        people = np.array([(assumed | self.per_building)[name] for name in types])
        if not people.all():
            raise GridriskError("--occupants must be above 0 for every type.")
        return occupants(values, people, where)
