"""TOML text to its fields, with the cure for a Windows path between double quotes."""

import re
import tomllib
from pathlib import Path
from typing import Any

from gridrisk.core.errors import GridriskError

# Comments and the other kinds of string are matched too, so that their quotes are passed over.
_STRINGS = re.compile(
    r"""#.*|'''[\s\S]*?'''|\"\"\"[\s\S]*?\"\"\"|'[^'\n]*'|"((?:[^"\\\n]|\\.|\\(?="))*)\""""
)
_LIKE_A_PATH = re.compile(r"[A-Za-z]:\\|\.{1,2}\\|.*\.[A-Za-z]\w{0,7}(::.*)?$")
_ESCAPES_OF_PROSE = re.compile(r'\\[\\"]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}')
_PROSE_KEY = re.compile(r"\b(label|name|source|note)\s*=\s*$")


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The fields of a TOML file's text.

    A path such as "C:\\new\\table.csv" is valid TOML that holds a line break and a tab, so it is
    refused in the same words as one that is not valid.
    """
    escaped = [
        found
        for found in _STRINGS.finditer(text)
        if found[1] and "\\" in _ESCAPES_OF_PROSE.sub("", found[1])
    ]
    try:
        fields = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        start = sum(map(len, text.splitlines(keepends=True)[: int(place[1]) - 1])) if place else 0
        first = next((found for found in escaped if found.start() >= start), None)
        if first and (not place or _line(first) == int(place[1])):
            raise _backslashes(first, path) from error
        raise GridriskError(f"{path} is not valid TOML: {error}.") from error
    for found in escaped:
        before = text[max(found.start() - 40, 0) : found.start()]
        if _LIKE_A_PATH.match(found[1]) and not _PROSE_KEY.search(before):
            raise _backslashes(found, path)
    return fields


def _line(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.start()) + 1


def _backslashes(found: re.Match[str], path: Path) -> GridriskError:
    written = found[1][:200]
    forward = re.sub(r"(?<=.)\\+|\\", "/", written)
    return GridriskError(
        f"{path}, line {_line(found)}: between double quotes, TOML reads a backslash as an escape. "
        f"Write a Windows path with / or in single quotes: \"{forward}\" or '{written}'."
    )
