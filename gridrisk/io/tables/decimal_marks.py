"""Deciding whether the mark in a number such as 1,234 separates decimals or thousands.

docs/formats/tables.md gives the rules in order. They apply only to text: a number that a workbook,
a vector file or a DataFrame stores as a number is never reinterpreted.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.files.text import shown
from gridrisk.io.tables import numerals
from gridrisk.io.tables.columns import Column


@dataclass(frozen=True)
class DecimalMarks:
    """The evidence that one table offers about its decimal marks.

    `columns` yields all its columns. `points_usual` is set for a comma-separated file, because
    spreadsheets use another delimiter in the countries where the comma marks decimals.
    """

    file: str
    columns: Iterable[Column]
    points_usual: bool
    notes: Notes

    def of(self, column: Column, low: float, high: float) -> str:
        """Find a column's mark from its own cells, else the other columns, else its range."""
        if len(column.marks) > 1:
            earlier, later = sorted(column.marks.values(), key=column.texts.index)
            column.refuse(
                column.where_text(later.__eq__),
                f"and {shown(earlier)} above it use different decimal marks. Use one throughout.",
            )
        if column.marks:
            return next(iter(column.marks))
        if not (doubtful := numerals.either_way(column.texts)):
            return "."
        numeric = (other for other in self.columns if other.marks and other.is_numeric)
        if len(marks := {mark for other in numeric for mark in other.marks}) == 1:
            return marks.pop()
        if mark := _by_range(column, low, high) or self._by_habit(column, doubtful, bool(marks)):
            return mark
        example = doubtful[0]
        raise GridriskError(
            f"{column.where(column.first(column.where_text(example.__eq__)))}: "
            f"{shown(example)} is ambiguous: nothing in the file shows whether "
            f"'{example[-4]}' is a decimal mark or a thousands separator. Write it as "
            f"{example[:-4]}{example[-3:]} or as {example}0, whichever is meant."
        )

    def _by_habit(self, column: Column, doubtful: list[str], disputed: bool) -> str | None:
        """Infer the mark from the way in which programs write numbers, if that settles it."""
        signs = {text[-4] for text in doubtful}
        if disputed or len(signs) > 1:
            return "." if self.points_usual and signs == {"."} else None
        sign, example = signs.pop(), doubtful[0]
        # Counts with thousands separators have no bare number of more than three digits.
        bare = [len(text.lstrip("0")) for text in column.texts if text.isdigit()]
        counts = 0 < max(bare, default=0) <= 3
        # A format that writes decimals as 1.230 would write 12 as 12.000.
        grouped = counts and any(text.endswith("0") for text in doubtful)
        if self.points_usual and sign == ".":
            return None if grouped else "."
        if not (grouped or (counts and self.points_usual)):
            return None
        fields = {"file": self.file, "column": column.name, "sign": sign, "text": example}
        self.notes.assume("tables.thousands", **fields, number=example.replace(sign, ""))
        return numerals.OTHER_MARK[sign]


def _by_range(column: Column, low: float, high: float) -> str | None:
    """Return the mark that keeps the values in range, if only one does: no longitude is 135123."""
    readings = {mark: column.values(mark) for mark in numerals.OTHER_MARK}
    fits = [mark for mark, read in readings.items() if not ((read < low) | (read > high)).any()]
    return fits[0] if len(fits) == 1 else None
