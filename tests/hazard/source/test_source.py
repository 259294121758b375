from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import gridrisk
from gridrisk import GridriskError
from gridrisk.hazard import Fault, Source

SOURCE = Source(6.8, lat=35, lon=137, depth_km=12, time="2020-01-02T03:04+09:00")


def test_a_source_gives_the_estimate_of_its_typed_values():
    typed = {"magnitude": 6.8, "lat": 35, "lon": 137, "depth": 12, "time": "2020-01-01T18:04Z"}
    ours, theirs = (gridrisk.summary(gridrisk.estimate(**o)) for o in ({"event": SOURCE}, typed))
    assert (ours["deaths"], ours["event"]) == (theirs["deaths"], theirs["event"])
    assert list(ours["event"]) == ["magnitude", "lat", "lon", "depth_km", "time", "id", "name"]


def test_estimate_names_the_parts_that_it_does_not_use():
    source = replace(SOURCE, setting="crustal").with_rupture(30, 80)
    summary = gridrisk.summary(gridrisk.estimate(event=source, density=10))
    assert any("rupture was not used" in note for note in summary["warnings"])
    assert any("setting, crustal, was not used" in note for note in summary["assumptions"])


@pytest.mark.parametrize("time", [date(2020, 1, 2), "2020-01-02", np.datetime64("2020-01-02")])
def test_a_date_leaves_the_hour_unknown(time):
    assert replace(SOURCE, time=time).time.isoformat() == "2020-01-02"


def test_a_sized_rupture_has_the_area_of_wells_and_coppersmith_and_stays_underground():
    source = replace(SOURCE, depth_km=2).with_rupture(30, 60)
    assert source.rupture.area_km2 == pytest.approx(10 ** (-3.45 + 0.91 * 6.8), rel=0.01)
    assert source.planes[..., 2].min() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"magnitude": "7"}, "magnitude must be a number"),
        ({"lat": 137}, "swapped"),
        ({"depth_km": 12_000}, "Depth is in km"),
        ({"time": 2020}, "time must be"),
        ({"setting": "ocean"}, "setting"),
        ({"rupture": "nobi-1891"}, "`rupture` must be a Fault"),
    ],
)
def test_a_bad_source_is_refused(changes, message):
    with pytest.raises(GridriskError, match=message):
        replace(SOURCE, **changes)


@pytest.mark.parametrize("planes", ["fault.toml", [], [(137, 35, 0)] * 3])
def test_a_fault_needs_four_corners(planes):
    with pytest.raises(GridriskError, match="four corners"):
        Fault(planes)
