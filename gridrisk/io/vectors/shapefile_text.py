"""The code page of a shapefile's attributes: what its .cpg or its .dbf says, held to the bytes."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.io.files import code_pages
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import unknown_encoding

AS_BYTES = "ISO-8859-1"
"""Reading in this encoding gives one character for each byte, so that none is lost."""

_NAME_BYTES = 10
_LANGUAGE_AT = 29
# dBASE's language drivers. Number 87 is left out: it means "that of the computer that wrote it".
_LANGUAGES = {
    **{0x13: 932, 0x7B: 932, 0x4D: 936, 0x7A: 936, 0x4E: 949, 0x79: 949, 0x4F: 950, 0x78: 950},
    **{0x01: 437, 0x02: 850, 0x64: 852, 0x26: 866, 0x65: 866, 0x50: 874, 0x7C: 874, 0x03: 1252},
    **{0x58: 1252, 0x59: 1252, 0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253, 0xCC: 1257},
    **{0x7D: 1255, 0x7E: 1256},
}
_ALIASES = {
    **dict.fromkeys(("SHIFTJIS", "XSJIS", "WINDOWS31J", "SJISWIN", "943"), "cp932"),
    **{"65001": "utf-8", "20932": "euc_jp", "51932": "euc_jp", "51949": "cp949"},
    **{"54936": "gb18030", "KSC56011987": "cp949"},
}
# Windows writes the larger set under the smaller one's name: 髙 and ① are not in Shift_JIS.
_SUPERSETS = {
    **{"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949"},
    **{"big5": "cp950", "iso8859-1": "cp1252", "utf-8-sig": "utf-8"},
}
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "cp950", "euc_jp")
# A declared code page, and those that outrank it when the letters clearly point to them. Programs
# write cp1252 by default, and nearly all Japanese text can be misread as Chinese or Korean.
_OUTRANKED = {
    "cp1252": ("cp932", "gb18030", "cp949", "cp1254"),
    "gb18030": ("cp932",),
    "cp949": ("cp932",),
}
_JAPANESE = re.compile(r"[\u2160-\u2473\u3000-\u33ff\u4e00-\u9fff\uf900-\ufaff\uff01-\uff5e]{2}")
_NOT_JAPANESE = re.compile(r"[\x80-\x9f\ue000-\uf8ff\uff61-\uff9f]")

# Each distinct text that is not ASCII, and whether it may have been cut short to fit its field.
Words = dict[bytes, bool]


def decoded(frame: pd.DataFrame, shapefile: Path, path: Path, reading: Reading) -> pd.DataFrame:
    """Decode the text of a `frame` that was read from `shapefile` in the encoding `AS_BYTES`."""
    texts = frame.select_dtypes(exclude=["number", "bool", "datetime"])
    words = {name.encode(AS_BYTES): len(name) >= _NAME_BYTES for name in frame.columns}
    for column in texts:
        values = [value for value in texts[column].unique() if isinstance(value, str)]
        longest = max(map(len, values), default=0)
        words |= {value.encode(AS_BYTES): len(value) == longest for value in values}
    words = {word: cut for word, cut in words.items() if not word.isascii()}
    if not words:
        return frame
    real = _decoded_words(words, _declared(shapefile), path, reading)
    for column in texts:
        frame[column] = frame[column].map(lambda word: real.get(word, word))
    return frame.rename(columns=real)


def _decoded_words(
    words: Words, declared: str | None, path: Path, reading: Reading
) -> dict[str, str]:
    given = reading.encoding and _codec(reading.encoding)
    if reading.encoding and not given:
        raise unknown_encoding(reading.encoding, path)
    for encoding in _candidates(words, declared, given):
        if (real := _decode(words, encoding)) is None:
            continue
        name = code_pages.described(encoding)
        if declared and encoding != declared:
            reading.notes.assume(
                "vectors.other_code_page", file=path.name, stated=declared, encoding=name
            )
        elif encoding not in (declared, given, "utf-8"):
            reading.notes.assume("files.code_page", file=path.name, encoding=name)
        return real
    raise GridriskError(
        f"{path} has text that is not {given or declared or 'UTF-8'}, and its encoding cannot be "
        "told. Name it (cp932 for Japanese, gbk for Chinese, cp949 for Korean, cp1251 for "
        f"Cyrillic, or another) in a .cpg file beside the .shp, or with {option('encoding')}."
    )


def _candidates(words: Words, declared: str | None, given: str | None) -> Iterator[str]:
    """Yield the encodings to try, the likeliest first."""
    if _is_utf8(words, given or declared):
        yield "utf-8"
    found = code_pages.detect(b"\n".join(words)) or code_pages.detect(
        b"\n".join(word for word, cut in words.items() if not cut)
    )
    # The user's encoding applies to all the files of a run, so it may be meant for another file.
    if given and not (declared and declared == found):
        yield given
    if found and found in _OUTRANKED.get(declared or "", ()):
        yield found
    yield from filter(None, (declared, found))
    japanese = "\n".join((_decode(words, "cp932") or {}).values())
    if _JAPANESE.search(japanese) and not _NOT_JAPANESE.search(japanese):
        yield "cp932"  # place names in rare characters, which `detect` does not count as Japanese


def _is_utf8(words: Words, stated: str | None) -> bool:
    """Tell whether text is UTF-8. Only a few East Asian characters are ever so by chance."""
    text = "".join((_decode(words, "utf-8") or {}).values())
    if text.isascii():
        return False
    by_chance = len(text) < 5 and max(text) < "\u0800" and not re.search("[A-Za-z]", text)
    return not (by_chance and stated in _EAST_ASIAN)


def _decode(words: Words, encoding: str) -> dict[str, str] | None:
    """Decode the words, or return None. Half a character at the end of a field is dropped."""
    decoder = codecs.getincrementaldecoder(encoding)
    try:
        real = {
            word.decode(AS_BYTES): decoder().decode(word, final=not cut)
            for word, cut in words.items()
        }
    except UnicodeError:
        return None
    return None if "".join(real.values()).isascii() else real


def _declared(shapefile: Path) -> str | None:
    if stated := _codec(_start(shapefile, ".cpg").decode("utf-8-sig", "ignore").replace("\0", "")):
        return stated
    language = _start(shapefile, ".dbf")[_LANGUAGE_AT : _LANGUAGE_AT + 1]
    return _codec(f"LDID/{int.from_bytes(language)}")


def _start(shapefile: Path, suffix: str) -> bytes:
    for spelt in (suffix, suffix.upper()):
        with suppress(OSError), shapefile.with_suffix(spelt).open("rb") as file:
            return file.read(64)
    return b""


def _codec(name: str) -> str | None:
    """Return Python's name for a code page written as 932, ANSI 932, MS932, SJIS or the like."""
    key = re.sub(r"[^A-Z0-9]", "", name.upper())
    if language := re.fullmatch(r"LDID(\d+)", key):
        key = str(_LANGUAGES.get(int(language[1]), ""))
    key = re.sub(r"^(ANSI|OEM|MS|CP|WIN|WINDOWS|IBM|ISO)(?=\d+$)", "", key)
    key = re.sub(r"^(?:8859|2859)(\d+)$", r"iso8859-\1", key)
    for spelt in (_ALIASES.get(key), f"cp{key}", key, name.strip()):
        with suppress(LookupError, ValueError):
            b"a".decode(spelt or "none", "ignore")  # also turns away codecs that are not for text
            found = codecs.lookup(spelt or "none").name
            return _SUPERSETS.get(found, found)
    return None
