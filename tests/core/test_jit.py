"""With NUMBA_DISABLE_JIT=1 the kernels run as plain Python, and give the compiled answers."""

import json
import os
import subprocess
import sys

import pytest

SCRIPT = """
import json, warnings
import pandas as pd, shapely, geopandas as gpd
import gridrisk
from gridrisk import hazard

warnings.simplefilter("ignore", gridrisk.GridriskWarning)
people = pd.DataFrame({"lon": [46.2, 46.3, 46.45], "lat": [38, 38.1, 38.2], "population": 5000})
layers = {"population": people, "buildings": "adobe=60,brick=40", "cell": "5km"}
quake = {"magnitude": 6.5, "lat": 38, "lon": 46.3}
zones = gpd.GeoDataFrame(geometry=[shapely.box(46, 37.9, 46.35, 38.3)], crs=4326)
estimate = gridrisk.estimate(**quake, **layers, zones=zones)
on_map = gridrisk.estimate(shakemap=estimate["intensity"], **layers, crs=32638)
ellipse = gridrisk.estimate(**quake, **layers, attenuation="china-east", azimuth=30)
annual = gridrisk.annual(pd.DataFrame([quake | {"rate": 0.01}]), **layers)
study = {
    "meshes": pd.DataFrame({"mesh": [523657921, 523657922], "houses": 900}),
    "soil": hazard.SoilProfile([12], soil="sand", n_value=8, water_table_m=2),
    "scenario": [{"name": "A", "fault": hazard.Source(6.4, 35.1, 136.9, depth_km=8)}],
    "ground": {"response": "equivalent-linear"},
    "fire": {"minutes": 20},
}
city = gridrisk.assess(study)
totals = [float(each["deaths"].sum()) for each in (estimate, on_map, ellipse)]
totals += [float(gridrisk.zones(estimate)["deaths"][0]), float(annual["deaths_per_year"].sum())]
totals += [float(city[name].sum()) for name in ("pga_gal", "pl", "burned")]
print(json.dumps(totals))
"""


def totals(disabled):
    environment = os.environ | {"NUMBA_DISABLE_JIT": disabled}
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_the_verbs_give_the_same_totals_without_the_compiler():
    compiled = totals("0")
    assert min(compiled) > 0
    assert totals("1") == pytest.approx(compiled, rel=1e-4)
