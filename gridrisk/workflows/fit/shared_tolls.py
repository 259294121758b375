"""Joining the features of a zone that is drawn in several parts, each with the whole toll."""

import numpy as np
import pandas as pd

from gridrisk.core.notes import Notes
from gridrisk.io.files.text import spelling


def zone_numbers(names: list[str], deaths: np.ndarray, notes: Notes) -> np.ndarray:
    """Assign each feature to a zone, and number the zones in order of appearance.

    A GIS that joins a table of tolls to polygons copies a zone's toll to each of its parts.
    Features that have the same name, in any spelling, and the same toll are therefore taken as one
    zone, and their toll counts once.
    """
    features = pd.DataFrame({"name": [spelling(name) for name in names], "deaths": deaths})
    tolls = features.groupby("name")["deaths"]
    size, known = tolls.transform("size"), tolls.transform("count")
    copied = ((size > 1) & (known == size) & (tolls.transform("nunique") == 1)).to_numpy()
    copied = copied & (deaths > 0)
    if copied.any():
        first = copied.argmax()
        if not (size[~copied] > 1).any():
            notes.retract("zones.shared_names")
            notes.retract("zones.spellings")
        count = features["name"][copied].nunique()
        notes.warn("fit.joined_zones", count=count, first=names[first], deaths=deaths[first])
    if (partial := ((known > 0) & (known < size)).to_numpy()).any():
        notes.warn("fit.partial_tolls", name=names[partial.argmax()])
    firsts = features.index.to_series().groupby(features["name"]).transform("first")
    return pd.factorize(np.where(copied, firsts, features.index))[0]
