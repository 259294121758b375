"""Zones of a fit that are drawn as several features, which have one name in any spelling."""

import numpy as np
import pandas as pd

from gridrisk.core.notes import Notes
from gridrisk.io.files.text import spelling


def zone_numbers(names: list[str], deaths: np.ndarray, notes: Notes) -> np.ndarray:
    """The zone of each feature, numbered in order of appearance.

    A GIS that joins a table of tolls to polygons copies a zone's toll to each of its parts. So
    features that have one name and one toll are one zone, and their toll counts once.
    """
    features = pd.DataFrame({"name": [spelling(name) for name in names], "deaths": deaths})
    tolls = features.groupby("name")["deaths"]
    size, known = tolls.transform("size"), tolls.transform("count")
    copied = ((size > 1) & (known == size) & (tolls.transform("nunique") == 1)).to_numpy()
    copied = copied & (deaths > 0)
    if copied.any():
        first = copied.argmax()
        if not (size[~copied] > 1).any():
            for message in [text for text in notes.warnings if "listed apart" in text]:
                notes.retract(message)
        notes.warn(
            f"{features['name'][copied].nunique()} zone(s), such as '{names[first]}', have several "
            f"features with one name and one toll, here {deaths[first]:,.0f}. They were joined, "
            "and the toll counts once. If they are different places, name them apart."
        )
    if (partial := ((known > 0) & (known < size)).to_numpy()).any():
        notes.warn(
            f"Only some of the features named '{names[partial.argmax()]}' have a toll. If that "
            "toll is the whole zone's, the fitted death rates are too high: give it to each one."
        )
    firsts = features.index.to_series().groupby(features["name"]).transform("first")
    return pd.factorize(np.where(copied, firsts, features.index))[0]
