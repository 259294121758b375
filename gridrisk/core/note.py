"""A note: one thing that a run tells its reader, held as a code and fields.

The code "area.name" is worded by the table `name` in the file ``area.toml`` under ``data/notes``.
It has an `en` and, where a report can show the note, a `ja`.

The wording is a format string with three additions:

- ``{option[zone_name]}`` or ``{option[fatality pager]}`` is an option in the caller's spelling.
- ``{count:mesh|meshes}`` is the first word if the field is 1 or True, and the second otherwise.
- A field that is a note is worded in the same language, and a list is joined with commas.
"""

import string
from collections.abc import Mapping
from functools import cache
from typing import Any, Literal, Self

from gridrisk import data
from gridrisk.core.caller import option

Lang = Literal["en", "ja"]

_QUOTED = "quoted"


class Note(str):
    """A warning, an assumption or a part of one. As a string it is its English wording."""

    code: str
    fields: dict[str, Any]

    def __new__(cls, code: str, /, **fields: Any) -> Self:
        note = super().__new__(cls, _worded(code, fields, "en"))
        note.code, note.fields = code, fields
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.code,), self.fields

    def text(self, lang: Lang) -> str:
        """Word the note in a language. One without a translation stays in English."""
        return str(self) if lang == "en" else _worded(self.code, self.fields, lang)

    def record(self) -> dict[str, Any]:
        """Return the code and the fields as plain data, for a summary or a stored file."""
        return {"code": self.code, "fields": {k: _plain(v) for k, v in self.fields.items()}}


def quoted(text: str) -> Note:
    """Make a note of text that comes from a file, such as a model's source or a stack's label.

    It is translated only if ``data/notes/quotations.toml`` holds exactly that text.
    """
    return text if isinstance(text, Note) else Note(_QUOTED, text=text)


def restored(text: str, record: object) -> Note:
    """Rebuild a stored note from its record. If that fails, the note is its stored text."""
    try:
        note = _revived(record)
    except (LookupError, TypeError, ValueError, AttributeError, OSError, RecursionError):
        return quoted(text)  # it was edited, or written by a release that had other fields
    return note if isinstance(note, Note) else quoted(text)


def _revived(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Note(value["code"], **{k: _revived(v) for k, v in value["fields"].items()})
    return [*map(_revived, value)] if isinstance(value, list) else value


def _plain(value: Any) -> Any:
    if isinstance(value, Note):
        return value.record()
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    value = value.item() if hasattr(value, "item") else value  # a NumPy scalar
    return value if isinstance(value, bool | int | float | None) else str(value)


@cache
def catalogue(area: str) -> dict[str, Any]:
    """Load the wordings of one area."""
    files = {path.stem: path for path in (data.FOLDER / "notes").rglob("*.toml")}
    return data.load(files[area].relative_to(data.FOLDER).with_suffix("").as_posix())


def _worded(code: str, fields: Mapping[str, Any], lang: Lang) -> str:
    if code == _QUOTED:
        text = str(fields["text"])
        return text if lang == "en" else str(catalogue("quotations").get(text, text))
    area, _, name = code.partition(".")
    wordings = catalogue(area)[name]
    lang = lang if lang in wordings else "en"
    return _Wording(lang).vformat(wordings[lang], (), {**fields, "option": _Options()})


class _Options:
    def __getitem__(self, written: str) -> str:
        return option(*written.split(" ", 1))


class _Wording(string.Formatter):
    def __init__(self, lang: Lang) -> None:
        self.lang: Lang = lang

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            return format_spec.split("|")[bool(value != 1)]
        if isinstance(value, list | tuple):
            comma = "、" if self.lang == "ja" else ", "
            return comma.join(self.format_field(item, format_spec) for item in value)
        return value.text(self.lang) if isinstance(value, Note) else format(value, format_spec)
