"""The fast reader of rows against NumPy's."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.io.tables import decimals


def fast(text, fields):
    return decimals.read_rows(b"7<" + text + b">7", 2, 2 + len(text), fields)


def by_numpy(text):
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="latin-1")
    return np.loadtxt(lines, np.float32, comments=None, ndmin=2)


@pytest.mark.parametrize("form", ["%.4f", "%.4g", "%+.9E", "%.0f"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", " \n\n\t"])
def test_it_reads_what_numpy_reads_bit_for_bit(form, newline, monkeypatch):
    rng, file = np.random.default_rng(1), io.BytesIO()
    values = rng.normal(size=(500, 7)) * 10.0 ** rng.integers(-8, 9, (500, 7))
    np.savetxt(file, values, form, newline=newline)
    monkeypatch.setattr(decimals, "PIECE_BYTES", 1000)
    text = file.getvalue().rstrip()
    assert fast(text, 7).tobytes() == by_numpy(text).tobytes()


@pytest.mark.parametrize(
    "row",
    [
        *(b"1", b"1 2 3", b"1\r2", b"1 nan", b"1-2", b"1 2.3.4", b"1 .", b"1 -", b"1 2e", b"1 2,5"),
        *(b"1 1e99", b"1 1e18446744073709551617", b"1 18446744073709551617", b"1 2\0"),
    ],
)
def test_anything_unusual_is_left_to_the_general_reader(row):
    assert fast(b"1 2\n" + row + b"\n3 4", 2) is None


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*"0159" * 2, *".-+eE \t\r\n\n"]), max_size=8).map("".join))
def test_whatever_it_accepts_numpy_reads_alike(text):
    text = f"1\n{text}".encode()
    if (found := fast(text, 1)) is not None:
        assert found.tobytes() == by_numpy(text).tobytes()
