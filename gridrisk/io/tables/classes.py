"""Classes, such as geology or building codes, turned into values through a look-up table."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Grid
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.tables.table import Table


def class_key(text: str) -> str:
    """Return one key for a class in any case or width, or for a number written as 1, 01 or 1.0."""
    plain = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    whole = re.fullmatch(r"0*(\d+)(\.0*)?", plain)
    return whole[1] if whole else plain


def class_keys(
    table: Table, value_columns: Sequence[str], names: Sequence[str] = ()
) -> tuple[str, list[str]]:
    """Return a look-up table's column of classes, found by one of `names`, and its classes."""
    others = [column for column in table.columns if column not in value_columns]
    column = table.find("class", "code", *names) or (
        others[0] if others else table.require("class")
    )
    texts = table.texts(column)
    keys = [class_key(text) for text in texts]
    if len(set(keys)) < len(keys):
        keys = [text.casefold() for text in texts]  # 1 and 01 may be two classes
    table.require_unique(keys, "class")
    return column, keys


def by_class(table: Table, column: str, classes: dict[str, np.ndarray], source: str) -> np.ndarray:
    """Look up the values (band, row) of each row's class, with NaN where the class is blank."""
    texts, first, index = np.unique(table.texts(column), return_index=True, return_inverse=True)
    values, unknown = np.full((len(next(iter(classes.values()))), len(texts)), np.nan), []
    for place in np.argsort(first):
        text = str(texts[place])
        if (found := classes.get(text.casefold(), classes.get(class_key(text)))) is not None:
            values[:, place] = found
        elif text:
            unknown.append(place)
    if unknown:
        others = [f"'{texts[place]}'" for place in unknown[1:]]
        more = f" Nor are {len(others):,} more: {', '.join(others[:20])}." * bool(others)
        raise GridriskError(
            f"{table.where(first[unknown[0]], column)}: the class '{texts[unknown[0]]}' is not in "
            f"{source}.{more}"
        )
    return values[:, index]


def class_cells(raster: Raster, classes: dict[str, np.ndarray], source: str) -> Cells:
    """Look up the values of each cell's class."""
    bands = len(next(iter(classes.values())))

    def convert(block: np.ndarray, grid: Grid) -> np.ndarray:
        codes, inverse = np.unique(block[0], return_inverse=True)
        values = np.full((bands, len(codes)), np.nan, np.float32)
        for index, code in enumerate(codes[~np.isnan(codes)]):
            if f"{code:.8g}" not in classes:
                raster.refuse(block == code, block, grid, f"a class that is not in {source}")
            values[:, index] = classes[f"{code:.8g}"]
        return values[:, inverse.reshape(grid.shape)]

    return raster.cells.mapped(bands, convert)
