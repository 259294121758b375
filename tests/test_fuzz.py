"""Quick, seeded runs of the fuzzing targets.

docs/contributing/fuzzing.md describes the long ones.
"""

import subprocess
import sys
from pathlib import Path

import pytest

from fuzz.mutations import seeded
from fuzz.targets import TARGETS

INPUTS = 100


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_read_or_refused_and_never_crashes(tmp_path, name):
    target = TARGETS[name]
    assert all(target.accepts(seed, tmp_path) for seed in target.seeds)
    outcomes = {target.accepts(data, tmp_path) for data in seeded(target.seeds, INPUTS)}
    assert outcomes == {True, False}


def test_the_compiled_row_parser_stays_within_its_arrays(tmp_path):
    """In a process of its own, because bounds checks are set as numba is imported."""
    line = [sys.executable, "-m", "fuzz", "rows", tmp_path, "--seeded", "3000"]
    done = subprocess.run(line, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert 100 < int(done.stdout.split()[0]) < 2900
