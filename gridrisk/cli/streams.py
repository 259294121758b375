"""Printing to a console whose code page lacks some of the characters that the verbs use."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "gridrisk.plain"
_PLAIN = {
    **dict.fromkeys("–—−─", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”″", '"'),
    **{"±": "+/-", "×": "x", "≥": ">=", "≤": "<=", "°": " deg", "·": ".", "µ": "u", "ı": "i"},
}


def make_streams_lenient() -> None:
    """Make stdout and stderr print a missing character as the nearest ASCII, or as its code."""
    codecs.register_error(_HANDLER, _nearest_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def _plain(character: str) -> str:
    parts = unicodedata.normalize("NFKD", character)
    bare = _PLAIN.get(character) or "".join(c for c in parts if not unicodedata.combining(c))
    return bare if bare.isascii() else character.encode("ascii", "backslashreplace").decode()
