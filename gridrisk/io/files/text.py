"""Bytes to text, and names to a form in which spellings can be compared."""

import codecs
import re
import unicodedata
from pathlib import Path

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.io.files import code_pages

ENCODING_UNUSED = "files.encoding_unused"
"""The code of the note that a run with an `encoding` carries until a file is decoded with it."""

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UTF8_TEXT = re.compile(r"[\u0800-\uffff]{2}|[a-z][À-ž]|[À-ž][a-z]|[\u0370-\u06ff]{5}")
# "Ward 1 1" is not "Ward 11", so a space between digits stays.
_IGNORED_IN_PLACES = re.compile(r"(?<!\d)\s|\s(?!\s*\d)|[\u200b-\u200f\ufeff\ufe00-\ufe0f]")


def spelling(name: str) -> str:
    """Return one key for names that differ only in case, width, Unicode form or spaces."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    # Turkish has two letters i, whose capitals do not fold back to them.
    plain = plain.replace("i\u0307", "i").replace("ı", "i")
    return _IGNORED_IN_PLACES.sub("", unicodedata.normalize("NFKC", plain))


def shown(value: object) -> str:
    """Quote a value from a file, and shorten it for a message."""
    text = str(value).strip()
    return repr(text if len(text) <= 40 else text[:39] + "…")


def unicode_encoding(data: bytes) -> str | None:
    """Detect an encoding by its byte-order mark or, for UTF-16, by the pattern of zero bytes."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, path: Path, notes: Notes, encoding: str | None = None) -> str:
    """Decode a file, with Unix line ends. A byte-order mark takes precedence over `encoding`."""
    if marked := unicode_encoding(data):
        encoding = marked
    elif encoding and fold(encoding)[:3] != "utf" and _is_plainly_utf8(data):
        notes.assume("files.is_utf8", file=path.name, encoding=encoding)
        encoding = None
    elif encoding:
        notes.retract(ENCODING_UNUSED)
    if encoding is None and b"\0" in data:
        raise GridriskError(
            f"{path} is not a text file, or is damaged: it holds zero bytes. "
            "Check that it is the file you meant."
        )
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise unknown_encoding(encoding, path) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise GridriskError(
                f"{path}, line {line}: the text is not valid {encoding}. The file is damaged or "
                "in another encoding; save it again as UTF-8."
            ) from error
        text = _decode_legacy(data, path, notes, line)
    # Old DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def unknown_encoding(encoding: str | None, path: Path) -> GridriskError:
    """Make the error for the name of an encoding that Python does not know."""
    return GridriskError(
        f"Unknown encoding '{encoding}' for {path}. Try utf-8, cp932, gbk or cp1252."
    )


def _is_plainly_utf8(data: bytes) -> bool:
    """Tell whether bytes are surely UTF-8. A few pairs of GBK bytes are valid UTF-8 by chance."""
    try:
        return not data.isascii() and bool(_UTF8_TEXT.search(data.decode()))
    except UnicodeDecodeError:
        return False


def _decode_legacy(data: bytes, path: Path, notes: Notes, line: int) -> str:
    if (encoding := code_pages.detect(data)) is None:
        raise GridriskError(
            f"{path}, line {line}: the text is not UTF-8, and its encoding cannot be told. If it "
            "is not damaged, save it as UTF-8 or, for a table, name its encoding (cp932 for "
            "Japanese, gbk for Chinese, cp949 for Korean, cp1252 for Western European, or another) "
            f'with {option("encoding")} or, in a study file, as encoding = "cp932".'
        )
    notes.assume("files.code_page", file=path.name, encoding=code_pages.described(encoding))
    return decode(data, path, notes, encoding)
