"""Tables of features as a GeoPackage."""

import errno
import sqlite3
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from pyogrio import raw
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

GEOMETRY = "geom"
# The GDAL of long-term QGIS releases warns of any later version.
_OPTIONS = {"VERSION": "1.3"}


@dataclass(frozen=True)
class FeatureTable:
    """A layer to write. `geometry` is an OGR type, or None without `shapes`. NaN becomes NULL."""

    name: str
    description: str
    columns: Mapping[str, np.ndarray]
    geometry: str | None = None
    shapes: np.ndarray | None = None


def write_geopackage(
    layers: Iterable[FeatureTable], crs: CRS, metadata: dict[str, str], path: Path
) -> None:
    """Write the layers one at a time. One that has an earlier one's name is added to its table."""
    rows = Counter[str]()
    try:
        for layer in layers:
            _add(layer, crs, metadata, path, append=layer.name in rows)
            rows[layer.name] += len(next(iter(layer.columns.values())))
            if layer.shapes is not None:
                rows[f"rtree_{layer.name}_{GEOMETRY}"] += shapely.is_geometry(layer.shapes).sum()
        # GDAL only logs what fails as it closes a file, so each table is counted afterwards.
        with closing(sqlite3.connect(path)) as database:
            whole = all(
                database.execute(f'SELECT count(*) FROM "{table}"').fetchone()[0] == count
                for table, count in rows.items()
            )
    except (DataLayerError, DataSourceError, sqlite3.Error) as error:
        raise OSError(errno.EIO, f"{path.name} failed ({error}). Is the disk full?") from error
    if not whole:
        raise OSError(errno.EIO, f"{path.name} could not be written in full. Is the disk full?")


def _add(layer: FeatureTable, crs: CRS, metadata: dict[str, str], path: Path, append: bool) -> None:
    raw.write(
        str(path),
        None if layer.shapes is None else shapely.to_wkb(layer.shapes),
        list(layer.columns.values()),
        list(layer.columns),
        layer=layer.name,
        driver="GPKG",
        geometry_type=layer.geometry,
        crs=crs.to_wkt() if layer.geometry else None,
        dataset_metadata=None if path.exists() else metadata,
        dataset_options=_OPTIONS,
        layer_options={"DESCRIPTION": layer.description, "GEOMETRY_NAME": GEOMETRY},
        append=append,
    )
