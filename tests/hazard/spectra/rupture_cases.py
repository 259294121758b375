"""Synthetic faults and sites. scripts/check_rupture.py prints what the tests hold."""

from dataclasses import replace

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.grid.region import destinations
from gridrisk.hazard.source.fault import Fault, rectangle
from gridrisk.hazard.source.source import Source
from gridrisk.hazard.spectra import strong_motion

# Synthetic coefficients of eq. 5, of a plausible size.
TABLE = strong_motion.SpectrumTable(
    *np.array([[0.1, 0.45, 1.5, 0.6], [1.0, 0.6, 1.1, 1.7], [5.0, 0.75, 0.9, 3.3]]).T
)


def northward(magnitude=7.0, length=50.0, width=16.0, dip=90.0, depth=10.0, lon=136.0):
    """A fault that breaks from its south end, with the hypocentre half way down."""
    plane = rectangle((lon, 35, depth), 0, dip, (0, length), (-width / 2, width / 2))
    return Source(magnitude, 35, lon, depth, name="synthetic", rupture=Fault(plane))


def as_point(fault):
    return replace(fault, rupture=None)


def around(fault, azimuth_deg, km):
    azimuth_deg, km = np.broadcast_arrays(*np.atleast_1d(azimuth_deg, km))
    return destinations(fault.lon, fault.lat, azimuth_deg * 1.0, km * 1.0)


def scattered(fault, count):
    """Sites from 1 to 300 km of the epicentre."""
    random = np.random.default_rng(0)
    return around(fault, random.uniform(0, 360, count), 300 ** random.random(count))


def spectrum(fault, sites, **options):
    return strong_motion.bedrock_spectrum_gal(fault, *sites, Notes(), **options)


def pga(fault, sites, **options):
    return strong_motion.peak_acceleration_gal(spectrum(fault, sites, **options))


def convergence(fault, ratios, count=100):
    """The largest error at any site and period for each subfault ratio, against 0.02."""
    sites = scattered(fault, count)
    fine = spectrum(fault, sites, subfault_ratio=0.02)
    return [np.abs(spectrum(fault, sites, subfault_ratio=r) / fine - 1).max() for r in ratios]


def far_field(km, table):
    """The largest difference from a point in the fault's middle, in any direction and period."""
    fault = northward(6.5, 24, 12)
    middle = replace(as_point(fault), lat=fault.planes[0, :, 1].mean())
    sites = around(middle, np.arange(0, 360, 30), km)
    point = spectrum(middle, sites, table=table)
    return np.abs(spectrum(fault, sites, table=table) / point - 1).max()


def directivity(km, table):
    """Peak acceleration `km` beyond the end that rupture runs to, over that behind its start."""
    fault = northward()
    ahead, behind = pga(fault, around(fault, [0, 180], [50 + km, km]), table=table)
    return ahead / behind
