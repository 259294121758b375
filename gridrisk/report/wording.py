"""A report's words and numbers in the reader's language."""

import math
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from gridrisk.core.note import Lang, quoted

TEMPLATES = Path(__file__).parent / "templates"


@cache
def phrases() -> dict[str, Any]:
    """Load the report's phrases, each as a pair of English and Japanese."""
    return tomllib.loads((TEMPLATES / "words.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Wording:
    """Call it with a key of words.toml, and the values for that phrase's gaps."""

    lang: Lang

    def __call__(self, key: str, **values: object) -> str:
        return str(phrases()[key][self.lang == "ja"]).format(**values)

    def term(self, group: str, name: str) -> str:
        """Word a name from the summary. A name of the user's own stays as it is."""
        key = f"{group}_{name}".replace("-", "_").replace(" ", "_")
        return self(key) if key in phrases() else name

    def optional(self, key: str) -> str:
        """Return a phrase, or an empty text if there is none, as for a layer without a caption."""
        return self(key) if key in phrases() else ""

    def note(self, text: str) -> str:
        """Word a note, or translate a text from a shipped file. Other text stays as it is."""
        return quoted(text).text(self.lang)

    def notice(self, label: str) -> str:
        """Word a result's label. That its data are synthetic is said even if the rest stays
        English.
        """
        text = self.note(label)
        if self.lang == "ja" and text == label and _synthetic(label):
            return f"{self('synthetic')}：{label}"
        return text

    def short_notice(self, label: str) -> str:
        return self("synthetic") if _synthetic(label) else self.note(label)

    def count(self, number: float | None, figures: int = 2) -> str:
        """Round a number of people or houses to as few figures as it deserves."""
        if number is None:
            return self("unknown")
        if number < 1:
            return self("under_one") if number >= 0.005 else "0"
        return f"{round(number, min(0, figures - 1 - math.floor(math.log10(number)))):,.0f}"

    def percent(self, part: float | None, whole: float | None = 1.0) -> str:
        if part is None or not whole:
            return "–"
        pct = 100 * part / whole
        if 0 < pct < 0.01:
            return self("under", limit=self("percent", value=0.01))
        # Nearly all is not all.
        if 99.5 <= pct < 99.9999:
            return self("over", limit=self("percent", value=99))
        return self("percent", value=f"{float(f'{pct:.2g}'):g}")

    def chance(self, probability: float) -> str:
        """Write a probability, never as nil or certain, because no model knows that much."""
        pct = self("percent", value=min(max(round(100 * probability), 1), 99))
        if 0.005 <= probability <= 0.995:
            return pct
        return self("under" if probability < 0.5 else "over", limit=pct)

    def position(self, lat: float, lon: float) -> str:
        lon = (lon + 180) % 360 - 180
        north = self("north" if lat >= 0 else "south", degrees=f"{abs(lat):.2f}")
        return f"{north} {self('east' if lon >= 0 else 'west', degrees=f'{abs(lon):.2f}')}"

    def listed(self, names: list[str]) -> str:
        return self("comma").join(names)


def _synthetic(label: str) -> bool:
    return re.search(r"(?i)(?<!not )(?<!no )(?<!non-)\bsynthetic", label) is not None
