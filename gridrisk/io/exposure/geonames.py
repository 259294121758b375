"""Reading GeoNames' dumps, such as NP.zip: 19 columns separated by tabs, with no header."""

import re
from pathlib import Path

import pandas as pd

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.files import archives
from gridrisk.io.files.text import decode
from gridrisk.io.tables.table import Table

_WIDTH, _LAT, _LON, _CLASS, _CODE, _PEOPLE = 19, 4, 5, 6, 7, 14
_FIRST_ROW = re.compile(
    rb"(?:\xef\xbb\xbf)?\d+\t(?:[^\t\n]*\t){3}(?:-?[\d.]+\t){2}[A-Z]?\t(?:[^\t\n]*\t){11}\d{4}-"
)
# A row's other names run to 10,000 characters.
_FIRST_ROW_BYTES = 1 << 16
# These are sections of a town, whose people are in the town's own row, and former places.
_NOT_TOWNS = ("PPLX", "PPLH", "PPLCH", "PPLQ", "PPLW")


def read_dump(path: Path, notes: Notes, encoding: str | None) -> Table | None:
    """Read the `lon`, `lat` and `population` of a dump's towns. Return None for other files."""
    names = [name for name in archives.member_names(path) if name.lower() != "readme.txt"]
    if len(names) != 1 or not _FIRST_ROW.match(
        archives.first_bytes(path, names[0], _FIRST_ROW_BYTES)
    ):
        return None
    member = Path(f"{path}::{names[0]}") if len(archives.member_names(path)) > 1 else path
    data = archives.read_bytes(member, (Path(names[0]).suffix.lower(),), limits.TABLE_BYTES)
    lines, towns = decode(data, path, notes, encoding).rstrip().split("\n"), []
    for number, line in enumerate(lines, 1):
        if len(row := line.split("\t")) != _WIDTH:
            raise GridriskError(
                f"{path}, row {number} has {len(row)} cells, where a GeoNames dump has {_WIDTH}. "
                "Fetch it again."
            )
        if row[_CLASS] == "P" and row[_CODE] not in _NOT_TOWNS and row[_PEOPLE] not in ("", "0"):
            towns.append((row[_LON], row[_LAT], row[_PEOPLE]))
    if not towns:
        raise GridriskError(f"{path} is a GeoNames dump in which no town has a population.")
    notes.warn("population.geonames", file=path.name, towns=len(towns), rows=len(lines))
    frame = pd.DataFrame(towns, columns=["lon", "lat", "population"], dtype=object)
    return Table.from_frame(frame, path, "town", notes)
