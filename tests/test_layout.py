"""The rules of the package's layout that import-linter does not hold."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import gridrisk

ROOT = Path(gridrisk.__file__).parent
SOURCES = [path for path in ROOT.rglob("*.py") if "data" not in path.relative_to(ROOT).parts]


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in SOURCES
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_no_folder_is_crowded():
    files = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert [folder for folder, count in files.items() if count > 15] == []


def test_the_folders_of_tests_mirror_the_package():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [each for each in folders if not (ROOT / each).is_dir()] == [Path("released")]


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import gridrisk; gridrisk.hazard, gridrisk.loss", "numpy"),
        ("import gridrisk.cli.app", "numpy"),
        ("import gridrisk; gridrisk.estimate(magnitude=6, lat=38, lon=46.3)", "geopandas"),
    ],
)
def test_libraries_are_imported_only_when_they_are_needed(code, absent):
    check = f"{code}; import sys; assert {absent!r} not in sys.modules"
    subprocess.run([sys.executable, "-c", check], check=True)
