"""A check for a table of earthquakes whose latitude and longitude have been swapped."""

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.exposure import places
from gridrisk.grid.geometry import nearest_turn

SAMPLE = 24


def check(lon: np.ndarray, lat: np.ndarray, notes: Notes) -> None:
    """Warn if most epicentres are far from people, and would be among them when swapped."""
    if (np.abs(nearest_turn(lon, 0, 360)) > 90).any():
        return
    rows = np.unique(np.linspace(0, len(lon) - 1, SAMPLE).astype(int))
    empty = [row for row in rows if places.people_near(lon[row], lat[row]) < places.NOBODY]
    if 2 * len(empty) <= len(rows):
        return
    slips = [places.inhabited_mistake(lon[row], lat[row], signs=False) for row in empty]
    if 2 * sum(map(bool, slips)) >= len(empty):
        row, slip = next(pair for pair in zip(empty, slips, strict=True) if pair[1])
        notes.warn("validate.swapped_columns", lat=lat[row], lon=lon[row], slip=slip)
