"""Census meshes from e-Stat, the portal of Japan's Statistics Bureau.

Where a mesh has very few people (HTKSYORI 2), its details are suppressed and added to the mesh in
HTKSAKI (HTKSYORI 1, which lists its givers in GASSAN). Total population is exempt: every row holds
its own, so all rows count and those three columns are not needed.
"""

import re

import numpy as np
import shapely

from gridrisk.core.errors import GridriskError
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.japan.mesh_codes import Meshes
from gridrisk.io.tables.table import Table

KEY_CODE = "KEY_CODE"

# The wording changes from one census to the next.
_TOTAL_LABELS = ("人口（総数）", "人口総数", "総人口")
_BLOCK_FILE = re.compile(r"tblT\d{6}[A-Z](\d\d)(\d\d)\.\w+$", re.IGNORECASE)


def is_estat(table: Table) -> bool:
    """Whether the table has e-Stat's key column and its second header row of labels."""
    return bool(table.labels) and table.find(KEY_CODE) is not None


def whole_block(table: Table, meshes: Meshes) -> Polygons | None:
    """The 80 km block of which the table is e-Stat's download, and so lists everyone.

    Only the file's name tells it from a prefecture's table, which leaves out the neighbours.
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
    """The column labelled as total population, wherever it stands."""
    if (column := table.find(*_TOTAL_LABELS)) is not None:
        return column
    labels = ", ".join(f"{name} {label}" for name, label in table.labels.items())
    raise GridriskError(
        f"{table.path} is an e-Stat table with no total population ({_TOTAL_LABELS[0]}). "
        f"Download the table 人口及び世帯, or choose a column with --column from: {labels}."
    )
