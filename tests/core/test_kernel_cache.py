"""A compiled kernel is reused only while it is whole, and true to its source."""

import importlib
import random
import sys

import numba
import pytest

KERNELS = """
import constants
from constants import SCALE, TABLE, inner
from gridrisk.core.jit import kernel

@kernel
def outer(x):
    return SCALE * x + TABLE[1] + constants.OFFSET + inner(x)
"""
CONSTANTS = """
import numpy as np
from gridrisk.core.jit import kernel

SCALE, OFFSET, DEEP = 2.0, 10.0, 1000.0
TABLE = np.array([0.0, 100.0])

@kernel
def inner(x):
    return DEEP * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports the kernel afresh, as a new process does: its value at 1, and if it was cached."""
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "constants.py").write_text(CONSTANTS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run():
        outer = importlib.import_module("kernels").outer
        value = outer(1.0)
        del sys.modules["kernels"], sys.modules["constants"]
        return value, bool(outer.stats.cache_hits)

    assert (run(), run()) == ((1112, False), (1112, True))
    return run


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("2.0,", "3.0,", 1113),
        ("10.0,", "20.0,", 1122),
        ("100.0]", "200.0]", 1212),
        ("1000.0", "2000.0", 2112),
        ("DEEP * x", "DEEP + x", 1113),
    ],
)
def test_a_change_in_another_file_recompiles(start, tmp_path, old, new, value):
    (tmp_path / "constants.py").write_text(CONSTANTS.replace(old, new))
    assert (start(), start()) == ((value, False), (value, True))


def flipped(data):
    data, place = bytearray(data), random.Random(0).randrange(len(data) // 4, len(data) // 2)
    data[place : place + 16] = bytes(255 - byte for byte in data[place : place + 16])
    return data


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
@pytest.mark.parametrize("damage", [lambda data: data[:100], lambda data: b"", flipped])
def test_a_damaged_file_is_compiled_again_and_replaced(start, tmp_path, suffix, damage):
    for path in (tmp_path / "cache").rglob(f"*.{suffix}"):
        path.write_bytes(damage(path.read_bytes()))
    assert (start(), start()) == ((1112, False), (1112, True))
