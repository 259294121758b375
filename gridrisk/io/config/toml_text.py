"""Reading TOML files, with a helpful error for a Windows path between double quotes."""

import re
from pathlib import Path
from typing import Any

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.core.models import source as model_source
from gridrisk.io.files import archives
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import decode

# Comments and the other kinds of string are matched too, so that their quotes are passed over.
_STRINGS = re.compile(
    r"""#.*|'''[\s\S]*?'''|\"\"\"[\s\S]*?\"\"\"|'[^'\n]*'|"((?:[^"\\\n]|\\.|\\(?="))*)\""""
)
_LIKE_A_PATH = re.compile(r"[A-Za-z]:\\|\.{1,2}\\|.*\.[A-Za-z]\w{0,7}(::.*)?$")
_ESCAPES_OF_PROSE = re.compile(r'\\[\\"]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}')
_PROSE_KEY = re.compile(r"\b(label|name|source|note)\s*=\s*$")


def read_text(path: Path, reading: Reading) -> str:
    """Read the text of a TOML file, which may be in an archive and in any encoding."""
    if not archives.container(path).is_file():
        raise GridriskError(f"{path} is not a file.")
    stored = archives.read_bytes(path, (".toml",), limits.SETTINGS_BYTES)
    return "\n".join(decode(stored, path, reading.notes, reading.encoding).splitlines())


def read_toml(path: Path, reading: Reading) -> dict[str, Any]:
    """Read the keys of a TOML file."""
    return parse_toml(read_text(path, reading), path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """Parse the text of a TOML file into its keys.

    A path such as "C:\\new\\table.csv" is valid TOML that holds a line break and a tab, so it is
    refused in the same words as one that is not valid.
    """
    escaped = [
        found
        for found in _STRINGS.finditer(text)
        if found[1] and "\\" in _ESCAPES_OF_PROSE.sub("", found[1])
    ]
    try:
        fields = model_source.parse_toml(text, path)
    except GridriskError as error:
        place = re.search(r"at line (\d+)", str(error.__cause__))
        start = sum(map(len, text.splitlines(keepends=True)[: int(place[1]) - 1])) if place else 0
        first = next((found for found in escaped if found.start() >= start), None)
        if first and (not place or _line(first) == int(place[1])):
            raise _backslashes(first, path) from error
        raise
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
