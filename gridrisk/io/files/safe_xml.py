"""XML from outside, parsed without expanding entities and with namespaces left off."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.files.text import decode

_DEEPEST = 100
_MOST_ELEMENTS = 5_000_000
_SHIFT_JIS = re.compile(r"shift[_-]?jis|x-sjis|windows-31j", re.IGNORECASE)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"'](?!utf|us-ascii)([\w.-]+)", re.I)


def decode_xml(data: bytes, path: Path, notes: Notes) -> str:
    """Decode an XML file. UTF-8 is tried first, because editors save so whatever is declared."""
    declared = _DECLARED.match(data)
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Files that say Shift_JIS are in Windows' superset of it, which has ① and ㎝.
        name = _SHIFT_JIS.sub("cp932", declared[1].decode()) if declared else None
        return decode(data, path, notes, name)
    return decode(data, path, notes)


def parse_xml(text: str, path: Path) -> Element:
    """Parse XML and return its root. A DOCTYPE is allowed, unless it declares entities."""
    parser = DefusedXMLParser(target=_BoundedBuilder(path))
    # A DOCTYPE's default attributes multiply as entities do.
    parser.parser.specified_attributes = True
    try:
        parser.feed(text.lstrip())
        return parser.close()
    except DefusedXmlException as error:
        raise GridriskError(
            f"{path} declares XML entities, which are refused because they can expand without "
            "limit. Remove its DOCTYPE, or download the file again from its producer."
        ) from error
    except ParseError as error:
        raise GridriskError(
            f"{path} is not well-formed XML ({error}). If it is cut short, download it again."
        ) from error


def _local(name: str) -> str:
    return name.rpartition("}")[2]


class _BoundedBuilder(TreeBuilder):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._depth = 0
        self._elements = 0

    def start(self, tag: Any, attrs: dict[Any, Any], /) -> Element:
        self._depth += 1
        self._elements += 1
        if self._depth > _DEEPEST or self._elements > _MOST_ELEMENTS:
            raise GridriskError(
                f"{self._path} is past the limit for XML: {_MOST_ELEMENTS:,} elements, nested "
                f"{_DEEPEST} deep. Check that it is the file you meant."
            )
        return super().start(_local(tag), {_local(name): text for name, text in attrs.items()})

    def end(self, tag: Any, /) -> Element:
        self._depth -= 1
        return super().end(_local(tag))
