"""The limits on the size of input, which docs/reference/limits.md lists.

Input past a limit is refused before it is read.
"""

from gridrisk.core.errors import GridriskError

MIB = 1024**2

GRID_CELLS = 1_000_000_000
GRID_CELLS_IN_MEMORY = 300_000_000
RASTER_CELLS_READ = 4_000_000_000
TABLE_BYTES = 512 * MIB
TABLE_ROWS = 10_000_000
XLSX_UNPACKED_BYTES = 1024 * MIB
VECTOR_BYTES = 2048 * MIB
VECTOR_FEATURES = 2_000_000
EVENT_BYTES = 128 * MIB
SHAKEMAP_BYTES = 512 * MIB
SETTINGS_BYTES = 1 * MIB
ARCHIVE_UNPACKED_BYTES = 4096 * MIB
ARCHIVE_MEMBERS = 10_000


def check_bytes(what: object, size: int, limit: int) -> None:
    """Refuse `what` (a path, usually) if it is larger than `limit` bytes."""
    if size > limit:
        raise GridriskError(
            f"{what} is {size / MIB:,.0f} MiB, past the limit of {limit / MIB:,.0f} MiB for this "
            "kind of input. Cut it down to the area or the rows that you need."
        )


def check_cells_read(cells: int) -> None:
    """Refuse a run that would read too many cells of one layer."""
    if cells > RASTER_CELLS_READ:
        raise GridriskError(
            f"This needs {cells:,} cells of one layer to be read, past the limit of "
            f"{RASTER_CELLS_READ:,}. Clip the layer, or use a coarser one."
        )
