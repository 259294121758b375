"""The public fragility and fatality functions, against the papers and against `estimate`."""

import subprocess
import sys
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from affine import Affine

import gridrisk
from gridrisk import GridriskError, GridriskWarning, hazard, loss
from tests.support import write_raster

PHI = NormalDist().cdf
MIX = {"adobe": 50, "brick": 30, "rc-good-infill": 20}
QUAKE = {"magnitude": 7.0, "lat": 38.4, "lon": 27.1, "time": "1999-08-17T00:01Z"}


def test_the_package_loads_lazily():
    code = "import sys, gridrisk.loss; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    assert all("Examples" in getattr(loss, n).__doc__ for n in loss.__all__ if n.islower())


# Shiono, Krimgold and Ohta 1991: Im and Iu of Table 2, and FR100 of Table 3.
@pytest.mark.parametrize(
    ("name", "im", "iu", "f100"), [("adobe", 7, 8, 15), ("wood-good-infill", 8.75, 10.5, 10)]
)
def test_shiono_1991(name, im, iu, f100):
    collapsed = np.array([PHI(-0.4 / 0.3), PHI(0.1 / 0.3)])
    assert loss.collapse_rate_pct([im, iu], name, scale="MSK") == pytest.approx(100 * collapsed)
    dead = loss.fatality_rate_pct([im, iu], name, scale="MSK")
    assert dead == pytest.approx(f100 * collapsed**1.6)
    below = [0, *(PHI((limit - 1) / 0.3) for limit in (0.1, 0.3, 0.5, 0.7, 0.9)), 1]
    assert loss.damage_states_pct(iu, name, scale="MSK") == pytest.approx(100 * np.diff(below))


def test_table_8_of_shiono_1991_follows_ring_by_ring():
    """San Salvador 1986, where the paper has 130, 380, 2,000, 120 and 0 deaths."""
    case = next(c for c in gridrisk.data.load("cases_1991")["case"] if "Salvador" in c["name"])
    edges = np.linspace(0, np.sqrt(150 / np.pi), 400)
    km, people = (edges[1:] + edges[:-1]) / 2, case["density"] * np.pi * np.diff(edges**2)
    mmi = 1.5 * (case["magnitude"] - 1) + 0.41 - 0.081 * km - 1.6 * np.log10(km + 1.8) + 2
    shares = {"adobe": 1, "stone": 10, "brick": 37, "wood-poor-infill": 37, "wood-panel": 15}
    deaths = [
        share / 100 * people @ loss.fatality_rate_pct(mmi, name, scale="MMI") / 100
        for name, share in shares.items()
    ]
    assert deaths == pytest.approx([130, 380, 2000, 120, 0], rel=0.15, abs=1)


def test_shiono_1995_and_xia_2022():
    collapsed = ((9 - 4.29) / (11.23 - 4.29)) ** 3.11
    found = loss.collapse_rate_pct(9, scale="CSIS", collapse="shiono-1995")
    assert found == pytest.approx(100 * collapsed)
    found = loss.fatality_rate_pct(9, scale="CSIS", fatality="shiono-1995")
    assert found == pytest.approx(30.1 * collapsed**1.78)
    found = loss.fatality_rate_pct([5, 10, 11], scale="CSIS", fatality="xia-2022-means")
    assert found == pytest.approx([0, 12.86, 23.21])
    found = loss.fatality_rate_pct(9, scale="CSIS", fatality="xia-2022", magnitude=7.2)
    assert found == pytest.approx(100 * (-0.005 + 1.245e-10 * 9**10.13 * 7.2**-1.42))


@pytest.mark.parametrize(
    "fatality", ["calibrated", "shiono-1991", "shiono-1995", "xia-2022", "xia-2022-means", "pager"]
)
@pytest.mark.parametrize(("scale", "top"), [("MMI", 13), ("MSK", 13), ("JMA", 7)])
def test_the_rates_are_those_of_an_estimate(tmp_path, fatality, scale, top):
    # Whole intensities are not smoothed, so each cell has one intensity. All lie in Turkey.
    levels, place = (
        np.tile(np.arange(top - 7.0, top + 1), (3, 1)),
        Affine(0.01, 0, 33, 0, -0.01, 39),
    )
    result = gridrisk.estimate(
        shakemap=write_raster(tmp_path / "map.tif", levels, place),
        intensity_scale=scale,
        population=write_raster(tmp_path / "people.tif", np.full(levels.shape, 1000.0), place),
        buildings=MIX,
        fatality=fatality,
        **QUAKE,
    )
    models = {"fatality": fatality, "event": hazard.Source(**QUAKE), "country": "Turkey"}
    rate = loss.fatality_rate_pct(levels, MIX, scale=scale, **models)
    assert result.deaths.values == pytest.approx(10 * rate, rel=1e-3, abs=1e-6)
    if "collapse" in result:
        collapsed = loss.collapse_rate_pct(result.intensity, MIX, collapse=fatality)
        assert result.collapse.values == pytest.approx(collapsed.values, rel=1e-3, abs=1e-4)
        assert (collapsed.rio.crs, collapsed.units) == (result.intensity.rio.crs, "%")


def test_numbers_arrays_and_data_arrays_keep_their_kind_and_their_unknowns():
    one = loss.fatality_rate_pct(8, MIX, scale="MSK")
    assert isinstance(one, float)
    assert loss.fatality_rate_pct(8, pd.Series(MIX) / 100, scale="ems98") == pytest.approx(one)
    for model in ("shiono-1991", "xia-2022-means"):
        found = loss.fatality_rate_pct([[np.nan, 8]], MIX, scale="MSK", fatality=model)
        assert np.isnan(found).tolist() == [[True, False]]
    lazy = xr.DataArray([8, np.nan], dims="town", attrs={"units": "MSK"}).chunk()
    states = loss.damage_states_pct(lazy, MIX)
    assert states.chunks
    assert states.sum("damage_state", skipna=False).values == pytest.approx(
        [100, np.nan], nan_ok=True
    )
    xr.testing.assert_allclose(
        states.sel(damage_state="collapse", drop=True), loss.collapse_rate_pct(lazy, MIX)
    )


def test_use_outside_the_valid_range_warns():
    with pytest.warns(GridriskWarning, match="above CSIS 11.5"):
        loss.fatality_rate_pct(12, scale="MSK", fatality="xia-2022-means")
    with pytest.warns(GridriskWarning, match="Magnitude 9 is outside"):
        loss.fatality_rate_pct(9, scale="MSK", fatality="xia-2022", magnitude=9)
    with pytest.warns(GridriskWarning, match="`country` has no effect"):
        loss.fatality_rate_pct(9, "adobe", scale="MSK", country="NP")
    with pytest.warns(GridriskWarning, match="`buildings` has no effect"):
        loss.fatality_rate_pct(9, "adobe", scale="MMI", fatality="pager", country="NP")
    with pytest.warns(GridriskWarning, match="fitted together"):
        loss.fatality_rate_pct(9, "adobe", scale="MMI", collapse="calibrated")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scale": None}, "Give the `scale`"),
        ({"scale": "Richter"}, "Unknown intensity scale"),
        ({"intensity": xr.DataArray(8, attrs={"units": "MMI"})}, "units of `intensity` are MMI"),
        ({"intensity": xr.DataArray(8, attrs={"units": "%g"})}, "units of `intensity` are '%g'"),
        ({"intensity": "VIII"}, "`intensity` must be a number"),
        ({"intensity": [8, -9999]}, "`intensity` holds -9999"),
        ({"intensity": 9, "scale": "JMA"}, "`intensity` holds 9"),
        ({"buildings": None}, "needs `buildings`"),
        ({"buildings": ["adobe"]}, "`buildings` must be"),
        ({"buildings": "adboe", "intensity": np.nan}, "Did you mean 'adobe'"),
        ({"buildings": {"adobe": 50}}, "add up to 50, not 100. .* or to 1.$"),
        ({"fatality": "pager"}, "needs `country`"),
        ({"fatality": "calibrated"}, "needs `country` and `event`"),
        ({"fatality": "xia-2022"}, "needs `magnitude`"),
        ({"fatality": 3}, "not int"),
        ({"event": "quake.xml"}, "`event` must be"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(GridriskError, match=message):
        loss.fatality_rate_pct(**{"intensity": 8, "buildings": "adobe", "scale": "MSK"} | change)


def test_a_curve_of_collapse_alone_has_no_damage_states():
    with pytest.raises(GridriskError, match="only collapse"):
        loss.damage_states_pct(8, "brick", scale="MSK", collapse="shiono-1995")
