"""What holds for every public function on arrays, whatever it computes."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

import gridrisk
from gridrisk import GridriskError, GridriskWarning, hazard, loss
from gridrisk.hazard.spectra import prediction

SOURCE = hazard.Source(6.2, lat=35, lon=137, depth_km=10)
SOIL = hazard.SoilProfile([8, 12], soil=["sand", "clay"], n_value=[6, 10], water_table_m=1.5)
TOWN = {"house_m": 10, "gap_m": 3}
# Each function of one array, with the range of its values and, if its name has one, their unit.
CASES = {
    "attenuation_curve": (partial(hazard.attenuation_curve, SOURCE), 0, 200, "km"),
    "convert_intensity": (lambda x: hazard.convert_intensity(x, "MMI", "MSK"), 4, 10, ""),
    "predict_intensity": (lambda x: hazard.predict_intensity(SOURCE, x, 35), 136, 138, ""),
    "predict_pga_gal": (
        lambda x: hazard.predict_pga_gal(SOURCE, x, 35, profile=SOIL),
        136,
        138,
        "",
    ),
    "response_spectrum_gal": (
        lambda x: hazard.response_spectrum_gal(SOURCE, 137.2, 35, [0.2, 1], vs30_m_s=x),
        *(150, 900, "m/s"),
    ),
    "transfer_function": (
        partial(hazard.transfer_function, SOIL, input_motion="outcrop"),
        *(0.2, 20, "Hz"),
    ),
    "liquefaction_fl": (lambda x: hazard.liquefaction_fl(SOIL, 300, x), 2, 7, "m"),
    "liquefaction_pl": (partial(hazard.liquefaction_pl, SOIL), 100, 600, "gal"),
    "collapse_rate_pct": (lambda x: loss.collapse_rate_pct(x, "adobe", scale="MSK"), 5, 9, ""),
    "damage_states_pct": (lambda x: loss.damage_states_pct(x, "adobe", scale="MSK"), 5, 9, ""),
    "fatality_rate_pct": (lambda x: loss.fatality_rate_pct(x, "adobe", scale="MSK"), 5, 9, ""),
    "fire_spread_speed_m_min": (partial(loss.fire_spread_speed_m_min, 10, 3), 0, 15, "m/s"),
    "burn_probability": (partial(loss.burn_probability, 1, **TOWN, wind_m_s=6), 10, 300, "min"),
}


def test_every_function_has_a_case():
    names = {name for name in (*hazard.__all__, *loss.__all__) if name.islower()}
    assert names - {"load_model"} == set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_a_map_gives_what_each_of_its_cells_gives_alone(name, monkeypatch):
    monkeypatch.setattr(prediction, "_SITES_AT_ONCE", 5)
    function, low, high, unit = CASES[name]
    values = np.random.default_rng(0).uniform(low, high, (3, 6))
    values[1, 2] = np.nan
    alone = np.array([[function(value) for value in row] for row in values])
    np.testing.assert_allclose(function(values), alone, rtol=1e-6)
    labelled = xr.DataArray(values, dims=("y", "x"), attrs={"units": unit})
    np.testing.assert_allclose(function(labelled), alone, rtol=1e-6)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case[-1]])
def test_a_data_array_in_another_unit_is_refused(name):
    function, low, _, unit = CASES[name]
    other = {"km": "m", "m": "ft", "m/s": "km/h", "gal": "%g", "min": "h", "Hz": "rad/s"}[unit]
    with pytest.raises(GridriskError, match=f"must be in {unit}, but .* '{other}'"):
        function(xr.DataArray([low], dims="x", attrs={"units": other}))


def test_a_soil_profile_survives_its_frame():
    pl, frame = hazard.liquefaction_pl(SOIL, 300), SOIL.to_frame()
    assert hazard.liquefaction_pl(hazard.SoilProfile.from_frame(frame), 300) == pl
    assert float(gridrisk.site(frame, pga=300)["pl"]) == pytest.approx(pl)


def test_an_argument_that_has_no_effect_or_looks_like_a_fraction_is_warned_of():
    with pytest.warns(GridriskWarning, match="`magnitude` has no effect"):
        loss.fatality_rate_pct(8, "adobe", scale="MSK", magnitude=7)
    with pytest.warns(GridriskWarning, match="not a fraction"):
        loss.fire_spread_speed_m_min(10, 3, 6, retardant_pct=0.5)
