"""Census meshes from e-Stat, the portal of Japan's Statistics Bureau.

Where a mesh has very few people (HTKSYORI is 2), its details are suppressed and added to the mesh
named in HTKSAKI. That mesh has HTKSYORI 1, and lists in GASSAN the meshes that were added to it.
The total population is never suppressed, so every row counts and those columns are not needed.
"""

import re

import numpy as np
import shapely

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.japan.mesh_codes import Meshes
from gridrisk.io.tables.table import Table

KEY_CODE = "KEY_CODE"

# The wording changes from one census to the next.
_TOTAL_LABELS = ("人口（総数）", "人口総数", "総人口")
_BLOCK_FILE = re.compile(r"tblT\d{6}[A-Z](\d\d)(\d\d)\.\w+$", re.IGNORECASE)


def is_estat(table: Table) -> bool:
    """Tell whether a table has e-Stat's key column and its second header row of labels."""
    return bool(table.labels) and table.find(KEY_CODE) is not None


def whole_block(table: Table, meshes: Meshes) -> Polygons | None:
    """Return the 80 km block for which a table is e-Stat's download, if it is one.

    Such a table lists everyone in its block. Only the file's name tells it from a prefecture's
    table, which leaves out the neighbouring prefectures.
    """
    named = _BLOCK_FILE.search(table.path.name)
    if not (named and is_estat(table) and meshes.standard):
        return None
    if {str(code)[:4] for code in meshes.numbers.tolist()} != {named[1] + named[2]}:
        return None
    south, west = int(named[1]) / 1.5, int(named[2]) + 100
    box = shapely.segmentize(shapely.box(west, south, west + 1, south + 1 / 1.5), 0.02)
    return Polygons(np.array([box]), np.zeros(1, np.intp), meshes.grid.crs)


def total_population_column(table: Table) -> str:
    """Find the column that is labelled as the total population."""
    if (column := table.find(*_TOTAL_LABELS)) is not None:
        return column
    labels = ", ".join(f"{name} {label}" for name, label in table.labels.items())
    raise GridriskError(
        f"{table.path} is an e-Stat table with no total population ({_TOTAL_LABELS[0]}). "
        f"Download the table 人口及び世帯, or choose a column with {option('column')} from: "
        f"{labels}."
    )
