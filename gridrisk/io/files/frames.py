"""A pandas or geopandas frame that a caller gives in place of a file."""

import hashlib
import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeGuard

from gridrisk.core.note import Note

if TYPE_CHECKING:
    import pandas as pd


# Before Python 3.12, Path itself cannot be subclassed.
class FramePath(type(Path())):  # type: ignore[misc]
    """The stand-in for a file's path that `Reading.file` returns for a frame.

    It prints as "the `zones` DataFrame", so a message that names a file names the argument
    instead. Nothing is written to disk: `read_table` and `read_shapes` take the data from `frame`.
    """

    frame: "pd.DataFrame"
    _label: Note

    @classmethod
    def of(cls, frame: "pd.DataFrame", role: str) -> Self:
        """Wrap the frame of an input, whose role is a name such as "zones" or "population 2"."""
        argument, number = re.findall(r"(.+?)(?: (\d+))?$", role)[0]
        argument = argument.replace(" ", "_")
        kind = "GeoDataFrame" if hasattr(type(frame), "set_crs") else "DataFrame"
        label = Note("frames.argument", argument=argument, kind=kind)
        if number:
            label = Note("frames.one_of_several", frame=label, number=int(number))
        path = cls(str(label))
        path.frame, path._label = frame, label
        return path

    @property
    def name(self) -> str:
        """The frame's description, which a report can translate."""
        return self._label if hasattr(self, "_label") else str(super().name)


def is_frame(source: object) -> "TypeGuard[pd.DataFrame | FramePath]":
    """Tell whether an input is a DataFrame, a GeoDataFrame or the `FramePath` of one."""
    pandas = sys.modules.get("pandas")  # a caller who has a frame has imported it
    return isinstance(source, FramePath) or bool(pandas and isinstance(source, pandas.DataFrame))


def full_name(path: Path) -> str:
    """Name an input in a message: a file by its whole path, and a frame by its argument."""
    return path.name if isinstance(path, FramePath) else str(path)


def holds_shapes(column: "pd.Series") -> bool:
    """Tell whether a column holds shapely geometries, with or without geopandas' own dtype."""
    if column.dtype != object or "shapely" not in sys.modules:
        return str(column.dtype) == "geometry"
    filled = column.dropna().to_numpy()
    is_shape = sys.modules["shapely"].is_geometry
    return bool(filled.size and is_shape(filled[:1])[0] and is_shape(filled).all())


def fingerprint(path: FramePath) -> dict[str, Any]:
    """Describe a frame for a summary's `inputs`, with a hash of its labels, values and CRS."""
    import pandas as pd

    frame, digest = path.frame, hashlib.sha256()
    levels = [frame.index.get_level_values(n).to_series() for n in range(frame.index.nlevels)]
    for column in (*levels, *(column for _, column in frame.items())):
        digest.update(
            f"{column.name}\0{getattr(column.array, 'crs', '')}\0".encode(errors="replace")
        )
        if holds_shapes(column):
            import shapely

            digest.update(column.isna().to_numpy().tobytes())
            digest.update(b"".join(shapely.to_wkb(column.dropna().to_numpy())))
        elif column.dtype.kind in "biufmM":
            digest.update(pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes())
        else:
            digest.update("\0".join(map(str, column.tolist())).encode(errors="backslashreplace"))
    return {"file": os.fspath(path), "rows": len(frame), "sha256": digest.hexdigest()}
