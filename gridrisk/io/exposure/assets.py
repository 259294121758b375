"""The columns and rows of long exposure tables, such as OpenQuake's, with a row for each asset."""

import numpy as np
import pandas as pd
import shapely

from gridrisk.io.tables.table import Table
from gridrisk.io.vectors.features import Features, Meshes, Places

TYPE_COLUMNS = ("type", "building_type", "dominant_type", "dominant", "buildings")
TAXONOMY = ("taxonomy", "gem_taxonomy", "macro_taxonomy")
# In order of preference: residents, then those who are in at night, and so on. A shapefile cuts
# the long names to "occupants_".
OCCUPANTS = (
    *("occupants", "occupants_per_asset", "residents"),
    *("night", "occupants_night", "occupants_per_asset_night"),
    *("occupants_avg", "occupants_per_asset_average"),
    *("day", "occupants_day", "occupants_per_asset_day"),
    *("transit", "occupants_transit", "occupants_per_asset_transit"),
)
NUMBER = (
    *("number", "buildings", "value_number", "number_of_buildings", "num_buildings"),
    *("n_buildings", "building_count", "count", "houses", "棟数"),
)
SHARE = ("share", "fraction", "percent", "percentage", "pct", "weight", "ratio", "割合")


def numeric_column(table: Table, names: tuple[str, ...]) -> str | None:
    """Find the first column that has one of `names` and holds numbers."""
    found = (table.find(name) for name in names)
    return next((column for column in found if column and table.is_numeric(column)), None)


def class_column(table: Table) -> str | None:
    """Find the column that names each row's building type or taxonomy, if there is one."""
    found = (table.find(name) for name in (*TYPE_COLUMNS, *TAXONOMY))
    columns = [column for column in found if column]
    # In GEM's exposure model, the column BUILDINGS holds the number of buildings.
    return next((c for c in columns if c.lower() != "buildings" or not table.is_numeric(c)), None)


def first_rows(layer: Features) -> np.ndarray:
    """Return, for each row, the index of the first row that has the same point, mesh or outline."""
    where, rows = layer.where, len(layer.table)
    if isinstance(where, Places):
        keys = [where.x, where.y]
    elif isinstance(where, Meshes):
        keys = [where.numbers]
    else:
        measures = shapely.area(where.parts), shapely.length(where.parts)
        measures += tuple(shapely.get_coordinates(shapely.centroid(where.parts)).T)
        keys = [np.bincount(where.owners, measure, rows) for measure in measures]
    frame = pd.DataFrame(dict(enumerate(keys)))
    place = frame.groupby(list(frame.columns), sort=False, dropna=False).ngroup().to_numpy()
    return np.asarray(np.unique(place, return_index=True)[1][place])


def summed(values: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Add up `values` (band, row) by place. The sum is in a place's first row; the rest are NaN."""
    sums = np.array([np.bincount(first, np.nan_to_num(band), len(first)) for band in values])
    known = np.bincount(first, ~np.isnan(values[0]), len(first)) > 0
    return np.where(known, sums, np.nan)
