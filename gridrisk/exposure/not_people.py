"""Signs that a raster which is given as the population holds something else."""

import re

import numpy as np

_HEIGHT_NAME = re.compile(
    r"(?<![a-z])(dem|dtm|dsm|srtm(gl)?|elev|elevation|altitude|gebco|etopo|gtopo|gmted|nasadem"
    r"|astgtm(v)?|aw3d|alpsmlc)(?![a-z])|標高"
)
# Tiles of elevation are named by their corner, as N27E085 is, and so are a few of people.
_TILE_NAME = re.compile(r"(?<![a-z\d])[ns]\d\d_?[ew]\d{3}(?!\d)")
_OTHER_NAME = re.compile(r"ghs.(built|smod|land)|(?<![a-z])(a?vs30|land.?cover|worldcover|slope)")
_PEOPLE_NAME = re.compile(r"pop|ppp|people|hrsl|landscan|人口")

HIGHEST_M = 8850
SRTM_NODATA = (-32768, -32767)
# All assumed. Over a wide area people are both crowded and all but absent, and differ sharply from
# cell to cell. Heights stay within a few times their median, and change little between cells.
LEAST_CELLS, LEAST_LEVELS, LEAST_MEDIAN_M = 2500, 100, 100
NEAR_EMPTY, CROWDED, SMOOTH = 0.2, 4.0, 0.08
_SAMPLED_SIDE = 200


def named_as_heights(name: str) -> bool:
    """Tell whether a name is that of an elevation model, or of one of its tiles."""
    name = name.lower()
    return bool(
        _HEIGHT_NAME.search(name) or (_TILE_NAME.search(name) and not _PEOPLE_NAME.search(name))
    )


def named_as_other_layer(name: str) -> bool:
    """Tell whether a name is that of built-up area, settlement classes, land cover or soil."""
    return bool(_OTHER_NAME.search(name.lower()) and not _PEOPLE_NAME.search(name.lower()))


def like_heights(values: np.ndarray, nodata: float | None) -> bool:
    """Tell whether a block of values is distributed as elevations are. Zero may be the sea."""
    down, across = (size // _SAMPLED_SIDE + 1 for size in values.shape)
    here, beside = values[::down, :-1:across], values[::down, 1::across]
    land = (here > 0) & (beside > 0)
    here, beside = here[land], beside[land]
    if len(here) < max(LEAST_CELLS, land.size / 2) or here.max() > HIGHEST_M:
        return False
    low, median, high = np.percentile(here, [5, 50, 99.5])
    if median < LEAST_MEDIAN_M or low < NEAR_EMPTY * median or high > CROWDED * median:
        return False
    if len(np.unique(here)) < LEAST_LEVELS:
        return False
    # People who are spread evenly over districts are the same in most neighbouring cells.
    return nodata in SRTM_NODATA or bool(1e-4 < np.median(np.abs(beside - here) / here) < SMOOTH)
