"""The warnings and assumptions that a run gathers for its summary."""

import sys
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridrisk.core.errors import GridriskWarning
from gridrisk.core.note import Note

_COLUMNS_LISTED = 40

CALLER_WARNINGS: ContextVar[tuple[Note, ...]] = ContextVar("caller_warnings", default=())
"""What the command line found wrong before the run began. The run's notes start with these."""


@dataclass
class _Columns:
    """The columns of one file, and the note that at present names those not read."""

    offered: dict[str, None] = field(default_factory=dict)
    read: set[str] = field(default_factory=set)
    all_expected: bool = False
    note: Note | None = None


@dataclass
class Notes:
    """Warnings and assumptions in the order in which they arose. A repeat is kept once."""

    warnings: list[Note] = field(default_factory=list)
    assumptions: list[Note] = field(default_factory=list)
    _files: dict[Path, _Columns] = field(default_factory=dict, repr=False, compare=False)

    def warn(self, note: Note | str, /, **fields: Any) -> None:
        """Record something that may make the answer wrong, given as a note or as its code."""
        _add(self.warnings, note, fields)

    def assume(self, note: Note | str, /, **fields: Any) -> None:
        """Record a default that stood in for something that the user did not give."""
        _add(self.assumptions, note, fields)

    def extend(self, other: "Notes") -> None:
        """Add all the notes that another part of the work gathered."""
        for note in other.warnings:
            self.warn(note)
        for note in other.assumptions:
            self.assume(note)

    def find(self, code: str) -> list[Note]:
        """Return the warnings and assumptions that have this code."""
        return [note for note in (*self.warnings, *self.assumptions) if note.code == code]

    def retract(self, note: Note | str | None) -> None:
        """Take back a note that is no longer true or, given a code, all the notes that have it."""
        for notes in (self.warnings, self.assumptions):
            notes[:] = [each for each in notes if note not in (each, each.code)]

    def track_columns(
        self,
        path: Path,
        offered: Iterable[str] = (),
        read: Iterable[str] = (),
        all_expected: bool = False,
    ) -> None:
        """Keep one note up to date that names the columns of a file that no reader has taken.

        The note is an assumption, or a warning if every column of the file should have been used.
        """
        file = self._files.setdefault(path, _Columns())
        file.offered |= dict.fromkeys(offered)
        file.read.update(read)
        file.all_expected |= all_expected
        self.retract(file.note)
        if unread := [f"'{name[:40]}'" for name in file.offered if name not in file.read]:
            rest = len(unread) - _COLUMNS_LISTED
            more = Note("core.and_more", count=rest) if rest > 0 else ""
            listed = unread[:_COLUMNS_LISTED]
            file.note = Note("core.unused_columns", file=path.name, columns=listed, more=more)
            (self.warn if file.all_expected else self.assume)(file.note)

    def summary(self) -> dict[str, Any]:
        """Return the summary's `assumptions` and `warnings`, and `notes` with their codes."""
        levels = {"assumptions": self.assumptions, "warnings": self.warnings}
        records = {level: [note.record() for note in notes] for level, notes in levels.items()}
        return {**levels, "notes": records}

    def emit(self) -> None:
        """Raise the warnings in Python, pointing at the line of the caller outside gridrisk."""
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("gridrisk."):
            frame, level = frame.f_back, level + 1
        for note in self.warnings:
            warnings.warn(str(note), GridriskWarning, stacklevel=level)


def _add(notes: list[Note], note: Note | str, fields: dict[str, Any]) -> None:
    note = note if isinstance(note, Note) else Note(note, **fields)
    if note not in notes:
        notes.append(note)


def tell_once(doubts: Iterable[tuple[str | None, Note]], notes: Notes) -> None:
    """Warn once of each kind of doubt among many earthquakes, given as (id, warning) pairs."""
    kinds: dict[tuple[str, ...], list[tuple[str | None, Note]]] = {}
    for name, note in doubts:
        kinds.setdefault(_kind(note), []).append((name, note))
    for (name, note), *rest in kinds.values():
        others = Note("core.more_like_it", count=len(rest)) if rest else ""
        notes.warn("core.of_earthquake", id=name, others=others, note=note)


def _kind(note: Note) -> tuple[str, ...]:
    """Notes are of one kind if they have the same code and are about the same model."""
    return note.code, str(note.fields.get("model", ""))
