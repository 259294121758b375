"""Surface ground from J-SHIS, the Japan Seismic Hazard Information Station."""

import numpy as np
from numpy.typing import NDArray

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.japan.mesh_codes import read_meshes
from gridrisk.io.tables.table import Table

_SEA = 0
_HIGHEST_VS30_M_S = 5000


def is_jshis(table: Table) -> bool:
    """Tell whether a table has J-SHIS's columns for the mesh, its landform and its Vs30."""
    return all(table.find(name) is not None for name in ("CODE", "JCODE", "AVS"))


def read_vs30(table: Table) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Read the mesh codes and their Vs30 in m/s, which is NaN at sea and where it is missing."""
    codes = read_meshes(table, table.require("CODE"), Notes()).numbers
    table.require_unique(codes, "mesh code")
    column = table.require("AVS")
    vs30 = table.numbers(column, high=_HIGHEST_VS30_M_S, missing=True)
    vs30[table.numbers(table.require("JCODE"), missing=True) == _SEA] = np.nan
    if (negative := np.flatnonzero(vs30 < 0)).size:
        raise GridriskError(
            f"{table.where(negative[0], column)}: a Vs30 of {vs30[negative[0]]:g} m/s is not "
            "possible. Write - where it is not known."
        )
    # Lakes and rivers have landform codes of their own, and no velocity.
    vs30[vs30 == 0] = np.nan
    return codes, vs30
