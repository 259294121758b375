import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridrisk
from gridrisk import GridriskError, GridriskWarning, hazard, loss
from gridrisk.grid.geometry import GEOD

SOURCE = hazard.Source(7.0, lat=35.0, lon=137.0, depth_km=12)
LON, LAT = (
    xr.DataArray(values, {name: values}, name)
    for name, values in (("x", np.arange(136.5, 137.5, 0.01)), ("y", np.arange(35.5, 34.5, -0.01)))
)


def test_the_curve_is_the_equation_of_allen_wald_and_worden():
    model, km = loss.load_model("allen-2012"), np.array([0, 7.3, 50, 120, 290])
    distance, h = np.hypot(km, 12), model.m1 + model.m2 * np.exp(2)
    exact = model.c0 + 7 * model.c1 + model.c2 * np.log(np.hypot(distance, h))
    exact += model.c4 * np.log(np.maximum(distance / 50, 1))
    assert hazard.attenuation_curve(SOURCE, km, model=model) == pytest.approx(exact, abs=1e-4)
    assert isinstance(hazard.attenuation_curve(SOURCE, 10), float)


@pytest.mark.parametrize("model", ["calibrated", "china-east", "tangshan", "iran"])
@pytest.mark.parametrize(("axis", "bearing"), [("long", 30), ("short", 120), ("long", 210)])
def test_the_curves_are_the_map_along_its_axes(model, axis, bearing):
    km = np.array([3.0, 20, 80])
    lon, lat, _ = GEOD.fwd(*np.broadcast_arrays(137.0, 35.0, float(bearing), 1000 * km))
    on_map = hazard.predict_intensity(SOURCE, lon, lat, model=model, azimuth_deg=30)
    curve = hazard.attenuation_curve(SOURCE, km, model=model, axis=axis)
    assert on_map == pytest.approx(curve, abs=0.005)


@pytest.mark.parametrize(
    ("model", "azimuth", "ratio", "vs30"),
    [
        ("calibrated", None, None, None),
        ("calibrated", 40, None, 300),
        ("china-east", 120, None, None),
        ("turkey", 10, 2, 250),
    ],
)
def test_intensity_is_that_of_estimate(model, azimuth, ratio, vs30):
    people = xr.ones_like(LAT * LON)
    people.attrs["crs"] = "EPSG:4326"
    options = {"attenuation": model, "azimuth": azimuth, "axis_ratio": ratio, "vs30": vs30}
    verb = gridrisk.estimate(event=SOURCE, population=people, **options)["intensity"]
    y, x = (verb[name] for name in verb.dims)
    found = hazard.predict_intensity(
        SOURCE, x, y, model=model, azimuth_deg=azimuth, axis_ratio=ratio, vs30_m_s=vs30
    )
    assert found.attrs["units"] == verb.attrs["units"]
    # The verb averages over each cell.
    assert abs(found - verb).quantile(0.99) < 0.02


def test_arrays_broadcast_and_unknown_stays_unknown():
    found = hazard.predict_intensity(SOURCE, pd.Series([137.1, None]), [[35.0], [35.2]])
    assert np.isnan(found).tolist() == [[False, True]] * 2
    assert hazard.predict_intensity(SOURCE, [], []).shape == (0,)
    west = hazard.Source(7, 35, -120)
    assert hazard.predict_intensity(west, 240.3, 35) == pytest.approx(
        hazard.predict_intensity(west, -119.7, 35)
    )


def test_swapped_coordinates_give_no_intensity_even_when_dask_does_the_work_later():
    source = hazard.Source(7, lat=10, lon=40)
    with pytest.warns(GridriskWarning, match="NaN there") as caught:
        assert np.isnan(hazard.predict_intensity(source, 10, 40))
    assert caught[0].filename == __file__
    lazy = hazard.predict_intensity(source, xr.DataArray([10.0, 40.0]).chunk(1), 10)
    assert lazy.chunks
    with pytest.warns(GridriskWarning, match="NaN there"):
        assert lazy.isnull().to_numpy().tolist() == [True, False]


def test_an_unused_rupture_is_named_and_a_plain_call_is_quiet():
    with pytest.warns(GridriskWarning, match="rupture was not used"):
        hazard.predict_intensity(SOURCE.with_rupture(0, 90), 137, 35)
    with warnings.catch_warnings():
        warnings.simplefilter("error", GridriskWarning)
        hazard.predict_intensity(SOURCE, 137, 35)
        hazard.attenuation_curve(SOURCE, 10, model="allen-2012", axis="long")


def test_scales_convert_by_the_published_lines():
    assert hazard.convert_intensity([5, 9], "mmi", "MSK-64") == pytest.approx([4.6875, 9.1875])
    assert hazard.convert_intensity(9.1875, "ems98", "MMI") == pytest.approx(9)
    # Both relations at a peak ground velocity of 10 cm/s.
    assert hazard.convert_intensity(2.002 + 2.603 - 0.213, "JMA", "MMI") == pytest.approx(6.05)
    mmi = hazard.predict_intensity(SOURCE, LON, LAT)
    assert hazard.convert_intensity(mmi, "MMI", "CSIS").attrs["units"] == "CSIS"
    with pytest.raises(GridriskError, match="has the units MMI"):
        hazard.convert_intensity(mmi, "MSK", "MMI")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hazard.predict_intensity(7.0, 137, 35), "`source` must be"),
        (lambda: hazard.predict_intensity(SOURCE, "137", 35), "`lon` must be"),
        (lambda: hazard.predict_intensity(SOURCE, 35, 137), "`lat` holds 137"),
        (lambda: hazard.predict_intensity(SOURCE, 137, 35, vs30_m_s=0.3), "`vs30_m_s` holds"),
        (lambda: hazard.predict_intensity(SOURCE, 137, 35, model=3), "not int"),
        (lambda: hazard.predict_intensity(SOURCE, 137, 35, model="pager"), "pager"),
        (lambda: hazard.predict_intensity(SOURCE, 137, 35, axis_ratio=2), "needs `azimuth_deg`"),
        (lambda: hazard.predict_intensity(SOURCE, 137, 35, azimuth_deg="N"), "azimuth must be"),
        (lambda: hazard.attenuation_curve(SOURCE, -1), "`distance_km` holds"),
        (lambda: hazard.attenuation_curve(SOURCE, 1, axis=0), "`axis` must be"),
        (lambda: hazard.convert_intensity(9, "JMA", "MMI"), "`intensity` holds 9"),
        (lambda: hazard.convert_intensity(9, "MMI", "JMA"), "`to_scale` cannot"),
        (lambda: hazard.convert_intensity(9, None, "MMI"), "`from_scale` must"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(GridriskError, match=message):
        call()
