"""The effect of irregular ground on a response spectrum: C(T) of Taniguchi and Iida 1986."""

from dataclasses import dataclass

import numpy as np

from gridrisk.hazard.site.section import Section, flat_motion
from gridrisk.hazard.site.section_solver import surface_amplitude
from gridrisk.hazard.source.source import Source
from gridrisk.hazard.spectra import strong_motion
from gridrisk.hazard.spectra.random_vibration import FREQUENCY_HZ, Oscillators
from gridrisk.hazard.spectra.strong_motion import PERIODS_S

# Beyond the reach of the 0.1 s oscillator. Higher frequencies see each point's ground as flat.
HIGHEST_HZ = 13.0
POINTS = 201
# A ratio of response spectra depends a little on the shape of the motion. This one is assumed.
REFERENCE_MAGNITUDE, REFERENCE_KM = 7.0, 20.0


@dataclass(frozen=True, eq=False)
class SectionResponse:
    """Ratios of 5 %-damped response spectra along the surface, as (x, PERIODS_S).

    `irregularity` is C(T): the surface over the same point's layers laid flat. `amplification` is
    G(T) × C(T): the surface over the outcropping half-space. The `pga_` ones are those ratios of
    peak acceleration, and `fourier` is the amplification as (x, FREQUENCY_HZ).
    """

    section: Section
    x_m: np.ndarray
    irregularity: np.ndarray
    amplification: np.ndarray
    pga_irregularity: np.ndarray
    pga_amplification: np.ndarray
    fourier: np.ndarray

    def site_mean(self, values: np.ndarray) -> np.ndarray:
        """Average (x, …) values over the stretch that stands for a mesh."""
        places = np.linspace(*self.section.site_m, POINTS)
        return np.apply_along_axis(lambda row: np.interp(places, self.x_m, row).mean(), 0, values)

    def mesh_amplification(self, flat: np.ndarray, logged: np.ndarray) -> np.ndarray:
        """Return surface over bedrock motion as (mesh, period), for the meshes on this section.

        `flat` is the same ratio without the section. A mesh that is `logged` has its fill in its
        soil column already, so it takes C(T) alone. Any other takes the section's own layers as
        well, in place of whatever `flat` held (Vs30, or the default for fill).
        """
        rock = strong_motion.vs30_amplification(self.section.vs_m_s[-1])
        return np.where(
            logged[:, None],
            flat * self.site_mean(self.irregularity),
            rock * self.site_mean(self.amplification),
        )


def section_response(section: Section) -> SectionResponse:
    """Solve a section. This takes seconds, so do it once for all its meshes and scenarios."""
    x = np.linspace(*section.extent_m, POINTS)
    tops = section.tops_m(x)
    solved = FREQUENCY_HZ <= HIGHEST_HZ
    amplitude = surface_amplitude(section, x, FREQUENCY_HZ[solved])
    flat = np.abs([flat_motion(section, x, tops[0], tops.min(), hz) for hz in FREQUENCY_HZ]).T
    fourier = np.hstack([amplitude, flat[:, ~solved]])

    point = Source(REFERENCE_MAGNITUDE, 0, 0, 10)
    oscillators = Oscillators(PERIODS_S)
    power = oscillators.power(strong_motion.kanno_gal(point, np.array([REFERENCE_KM])))
    rock, level, surface = (oscillators.spectrum(power * gain**2) for gain in (1, flat, fourier))
    peak = strong_motion.peak_acceleration_gal
    return SectionResponse(
        section,
        x,
        irregularity=surface / level,
        amplification=surface / rock,
        pga_irregularity=peak(surface) / peak(level),
        pga_amplification=peak(surface) / peak(rock),
        fourier=fourier,
    )
