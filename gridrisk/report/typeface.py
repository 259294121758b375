"""One font for Japanese, Chinese and Korean, so that names draw on a machine that has none."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import distribution

import matplotlib
from matplotlib import font_manager

from gridrisk.report.fonts import lettering

# The first CJK block of Unicode. Every browser has a font for the alphabets below it.
_FIRST_CJK = 0x2E80
_FALLBACK = "DejaVu Sans"


@cache
def _path() -> str:
    """Find the font. The "JP" one holds all three languages, in Japanese forms where shared."""
    package = distribution("noto-cjk-sans-jp-regular")
    return str(package.locate_file("noto_cjk_sans_jp_regular/NotoSansCJKjp-Regular.otf"))


@cache
def _family() -> str:
    font_manager.fontManager.addfont(_path())
    return font_manager.FontProperties(fname=_path()).get_name()


@contextmanager
def map_lettering() -> Iterator[None]:
    """Set the fonts for a map that is built and saved in this block, whatever the user's style."""
    with lettering():
        matplotlib.rcdefaults()
        matplotlib.rcParams["font.family"] = [_family(), _FALLBACK]
        matplotlib.rcParams["text.parse_math"] = False
        matplotlib.rcParams["hatch.linewidth"] = 0.3
        yield


def drawable(text: str) -> bool:
    """Tell whether a figure can show every letter, and not a box in its place."""
    fonts = [font_manager.get_font(path) for path in (_path(), font_manager.findfont(_FALLBACK))]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in text)


def web_font(text: str) -> bytes:
    """Make a WOFF font of just the CJK characters in `text`. It is empty if there are none."""
    wanted = {code for code in map(ord, set(text)) if code >= _FIRST_CJK}
    if not wanted:
        return b""
    from fontTools import subset, ttLib

    cutter = subset.Subsetter(subset.Options(layout_features=[], hinting=False, name_IDs=["*"]))
    cutter.options.drop_tables += ["GSUB", "GPOS", "GDEF", "BASE", "VORG", "vhea", "vmtx"]
    cutter.populate(unicodes=wanted)
    with ttLib.TTFont(_path(), lazy=True, recalcTimestamp=False, recalcBBoxes=False) as font:
        cutter.subset(font)
        font.flavor = "woff"
        font.save(file := io.BytesIO())
    return file.getvalue()
