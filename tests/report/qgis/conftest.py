"""Real QGIS, run headless in its own Python."""

import json
import os
import subprocess
from pathlib import Path

import pytest

PYTHON = os.environ.get("GRIDRISK_QGIS_PYTHON", "/usr/bin/python3")


@pytest.fixture(scope="session")
def in_qgis(tmp_path_factory):
    """Run a script of this folder, and return the JSON on the last line that it prints."""
    home = str(tmp_path_factory.mktemp("qgis-home"))
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment |= {"QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": home}
    environment |= {"QGIS_CUSTOM_CONFIG_PATH": home, "PROJ_NETWORK": "OFF"}

    def python(*arguments):
        line = [PYTHON, *map(str, arguments)]
        return subprocess.run(line, env=environment, capture_output=True, text=True, timeout=900)

    if not Path(PYTHON).exists() or python("-c", "import qgis.core").returncode:
        absent = pytest.fail if os.environ.get("GRIDRISK_REQUIRE_QGIS") == "1" else pytest.skip
        absent(f"{PYTHON} has no QGIS: install python3-qgis and qgis-providers")

    def run(script, *arguments):
        done = python(Path(__file__).with_name(script), *arguments)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return run
