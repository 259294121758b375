"""The default model's tolls, as release 0.1.0 gave them.

These are not recorded deaths. They hold the model's level, so that it changes only on purpose:
whoever refits the model or rebuilds the world replaces them, and says so in the commit.
"""

import pytest

from tests.support import estimated

# Magnitude, latitude, longitude, depth in km and time; then the expected, low and high toll.
TOLLS = {
    "Iran by night": ((7.1, 38, 46.3, 10, "2020-06-01T23:00Z"), (42_423, 3965, 624_584)),
    "Iran by day": ((7.1, 38, 46.3, 10, "2020-06-01T11:00Z"), (32_511, 2839, 508_398)),
    "Nepal": ((7.8, 28.23, 84.73, 8, "2015-04-25T06:11Z"), (26_626, 2207, 435_981)),
    "Japan": ((6.9, 34.58, 135.02, 16, "1995-01-16T20:46Z"), (378.9, 3, 4946)),
    "Italy": ((6.3, 42.33, 13.33, 9, "2009-04-06T01:32Z"), (211.1, 1, 2374)),
    "California": ((6.7, 34.21, -118.54, 18, "1994-01-17T12:30Z"), (151.8, 1, 1551)),
    "off Chile": ((8.8, -36.12, -72.9, 23, "2010-02-27T06:34Z"), (327.3, 2, 4126)),
    "small, in Java": ((5.6, -6.84, 107.0, 10, "2022-11-21T06:21Z"), (9.131, 0, 39)),
    "deep, under Taiwan": ((7.6, 23.8, 121, 80, "2005-01-01T04:00Z"), (1215, 24, 19_940)),
}


@pytest.mark.parametrize("place", TOLLS)
def test_the_default_toll_and_its_range_stay_within_2_percent(place):
    earthquake, (expected, low, high) = TOLLS[place]
    names = ("magnitude", "lat", "lon", "depth", "time")
    deaths = estimated(**dict(zip(names, earthquake, strict=True)))["deaths"]
    assert deaths["expected"] == pytest.approx(expected, rel=0.02)
    assert (deaths["low"], deaths["high"]) == pytest.approx((low, high), rel=0.02, abs=1)
