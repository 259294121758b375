"""Text in figures: Japanese draws on any machine, and a user's `$` is not mathematics."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import distribution

import matplotlib
from matplotlib import font_manager

# matplotlib's settings are global, and a result's files are written on several threads.
_DRAWING = threading.RLock()


@cache
def _japanese_family() -> str:
    # Importing the package would change the font of the user's own figures.
    path = str(distribution("matplotlib-fontja").locate_file("matplotlib_fontja/fonts/ipaexg.ttf"))
    font_manager.fontManager.addfont(path)
    return font_manager.FontProperties(fname=path).get_name()


@contextmanager
def lettering() -> Iterator[None]:
    """Set the fonts of a figure built and saved in this block. Log axes need plain labels."""
    with _DRAWING, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcParams["font.family"] = ["DejaVu Sans", _japanese_family()]
        matplotlib.rcParams["text.parse_math"] = False
        matplotlib.rcParams["text.usetex"] = False
        # A letter that neither font has shows as a box, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
