"""What holds for `gridrisk.hazard` as a whole."""

import json
import os
import subprocess
import sys

import pytest

from gridrisk import hazard

# Between them these calls reach every kernel in gridrisk.hazard.
CALLS = """
from gridrisk import hazard
source = hazard.Source(5.5, lat=35, lon=137, depth_km=25)
planes = source.with_rupture(30, 60)
profile = hazard.SoilProfile([4, 6], soil=["sand", "gravel"], n_value=[5, 45], water_table_m=1)
found = [
    hazard.predict_pga_gal(source, 137, 35, profile=profile),
    hazard.predict_pga_gal(source, 137, 35, profile=profile, nonlinear=True),
    hazard.transfer_function(profile, 3, input_motion="outcrop"),
    hazard.transfer_function(profile, 3, input_motion="within"),
    hazard.liquefaction_fl(profile, 300, 3),
    *hazard.liquefaction_pl(profile, [0, 300], method="jra-2017", inland=True),
    hazard.liquefaction_pl(profile, 300),
]
# One site of a rupture: the survey that levels a whole rupture would take minutes without the JIT.
from gridrisk.core.notes import Notes
from gridrisk.hazard.spectra import strong_motion
import numpy as np
table = strong_motion.SpectrumTable(*np.array([[0.1, 5], [0.5, 0.6], [1, 1], [1, 1.5]]))
found += strong_motion.bedrock_spectrum_gal(planes, 137.1, 35, Notes(), table)[0].tolist()
"""


def run(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_it_loads_no_numerical_library():
    run("import sys, gridrisk.hazard; assert 'numpy' not in sys.modules")


def test_its_functions_load_nothing_from_the_layers_above():
    loaded = run(CALLS + "hazard.attenuation_curve(source, 9); import sys; print(*sys.modules)")
    assert not {"gridrisk.io", "gridrisk.workflows", "gridrisk.loss.curves"} & set(loaded.split())


def test_every_public_name_loads_and_has_an_example():
    assert dir(hazard) == sorted(hazard.__all__)
    assert all(">>>" in getattr(hazard, name).__doc__ for name in hazard.__all__)
    assert not hasattr(hazard, "Event")


def test_the_kernels_give_the_same_without_the_jit():
    plain = run(CALLS + "import json; print(json.dumps(found))", NUMBA_DISABLE_JIT="1")
    compiled = {}
    exec(CALLS, compiled)
    assert json.loads(plain) == pytest.approx(compiled["found"], rel=1e-6, nan_ok=True)
