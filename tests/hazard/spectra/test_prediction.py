from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import gridrisk
from gridrisk import GridriskError, GridriskWarning, data, hazard
from tests.city import write_study

POINT = hazard.Source(6.2, lat=35.1, lon=137.1, depth_km=10)
SOURCE = replace(POINT, magnitude=7).with_rupture(20, 50)
SCENARIO = "magnitude = 7\nlon = 137.1\nlat = 35.1\ndepth_km = 10\nstrike_deg = 20\ndip_deg = 50"
PROFILE = hazard.SoilProfile([8, 14], soil=["sand", "clay"], n_value=[6, 12], water_table_m=2)
SOIL = "top_m,bottom_m,soil,n_value,water_table_m\n0,8,sand,6,2\n8,22,clay,12,2\n"
# The centre of the mesh 523657551.
MESH = 136 + 7 / 8 + 5.25 / 80, (52 + 5 / 8 + 5.25 / 80) / 1.5


def test_above_a_point_source_the_spectrum_is_kannos_equation():
    table = data.load("kanno_2006")
    _, a, b, c, d = next(row for row in table["shallow"] if row[0] == 1)
    _, p, q = next(row for row in table["site"] if row[0] == 1)
    log_sa = a * 6.2 + b * 10 - np.log10(10 + d * 10**3.1) + c + p * np.log10(300) + q
    found = hazard.response_spectrum_gal(POINT, 137.1, 35.1, 1.0, vs30_m_s=300)
    assert found == pytest.approx(10**log_sa)


@pytest.mark.parametrize("ground", ["vs30", "linear", "equivalent-linear"])
def test_peak_acceleration_and_pl_are_those_of_assess(tmp_path, ground):
    meshes, settings = {"mesh": [523657551], "houses": 1000}, "fire.minutes = 0"
    if ground == "vs30":
        meshes["vs30"], options = 250, {"vs30_m_s": 250}
    else:
        (tmp_path / "soil.csv").write_text(SOIL)
        settings += f'\nsoil = "soil.csv"\nground.response = "{ground}"'
        options = {"profile": PROFILE, "nonlinear": ground != "linear"}
    study = write_study(tmp_path, meshes, settings, SCENARIO)
    verb = gridrisk.summary(gridrisk.assess(study))["scenarios"]["s"]
    pga_gal = hazard.predict_pga_gal(SOURCE, *MESH, **options)
    assert pga_gal == pytest.approx(verb["pga_gal"]["max"], rel=1e-4)
    if ground != "vs30":
        assert hazard.liquefaction_pl(PROFILE, pga_gal) == pytest.approx(verb["pl"]["max"], 1e-4)


def test_periods_add_an_axis_and_the_peak_is_their_integral():
    lon, periods = xr.DataArray([137.0, np.nan, 137.4], dims="site"), np.linspace(0.1, 0.5, 81)
    spectra = hazard.response_spectrum_gal(SOURCE, lon, 35, periods)
    assert (spectra.dims, spectra.attrs["units"]) == (("site", "period_s"), "gal")
    peak = hazard.predict_pga_gal(SOURCE, lon, 35)
    np.testing.assert_allclose(1.2 * spectra.integrate("period_s"), peak, rtol=1e-3)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (replace(POINT, magnitude=7.5), {}, "Source.with_rupture"),
        (replace(POINT, setting="slab"), {}, "slab, was not used.* shallow"),
        (replace(POINT, setting="interface", depth_km=40), {}, "interface, was not used.* deep"),
        (POINT, {"vs30_m_s": 60}, "held within"),
        (replace(SOURCE, lon=137.5), {}, "from the nearest plane"),
    ],
)
def test_doubts_are_warned_of(source, options, message):
    with pytest.warns(GridriskWarning, match=message):
        hazard.predict_pga_gal(source, 137, 35, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"source": SOURCE.rupture}, "`source` must be"),
        ({"period_s": 0}, "`period_s` holds 0"),
        ({"period_s": [[1.0]]}, "one period or a list"),
        ({"profile": "soil.csv"}, "`profile` must be"),
        ({"profile": PROFILE, "vs30_m_s": 300}, "count the soil twice"),
        ({"nonlinear": True}, "needs a `profile`"),
        ({"profile": PROFILE, "nonlinear": "no"}, "`nonlinear` must be"),
    ],
)
def test_bad_input_is_refused(changes, message):
    arguments = {"source": SOURCE, "lon": 137, "lat": 35, "period_s": 1} | changes
    with pytest.raises(GridriskError, match=message):
        hazard.response_spectrum_gal(**arguments)
