"""A cross-section of irregular ground, and its response where it is taken as flat."""

from dataclasses import dataclass

import numpy as np

# A vertical wall leans by this much, so that every line has one elevation at each x.
LEAN_M = 0.01


@dataclass(frozen=True, eq=False)
class Section:
    """A two-dimensional model of the ground: layers from the top down, over a half-space.

    `lines` holds the surface and then the bottom of each layer but the last, as (x, elevation) in
    metres with x rising. A line runs level beyond its ends. Where a bottom is above an earlier
    line, its layer is absent. `site_m` is the stretch of x that stands for a mesh.
    """

    name: str
    lines: tuple[np.ndarray, ...]
    layer_names: tuple[str, ...]
    vs_m_s: np.ndarray
    density_t_m3: np.ndarray
    damping: np.ndarray
    site_m: tuple[float, float]

    @property
    def extent_m(self) -> tuple[float, float]:
        """The least and the greatest x of any line."""
        x = np.concatenate(self.lines)[:, 0]
        return float(x.min()), float(x.max())

    @property
    def velocity_m_s(self) -> np.ndarray:
        """The complex velocity of each layer, which includes its damping."""
        return self.vs_m_s * (1 + 1j * self.damping)

    def drawn_m(self, x_m: np.ndarray) -> np.ndarray:
        """Return the elevation of each line as it was drawn, as (line, …)."""
        return np.array([np.interp(x_m, *line.T) for line in self.lines])

    def tops_m(self, x_m: np.ndarray) -> np.ndarray:
        """Return the elevation of each layer's top, as (layer, …). An absent one is 0 m thick."""
        return np.minimum.accumulate(self.drawn_m(x_m), axis=0)

    def layer_at(self, x_m: np.ndarray, z_m: np.ndarray) -> np.ndarray:
        """Return the number of the layer at each point, or −1 in the air."""
        return (self.tops_m(x_m) >= z_m).sum(axis=0) - 1

    def corners_m(self) -> np.ndarray:
        """Return each x at which a layer's top may bend: the lines' points and crossings."""
        x = np.unique(np.concatenate(self.lines)[:, 0])
        drawn, found = self.drawn_m(x), [x]
        for index in range(1, len(drawn)):
            gap = drawn[:index] - drawn[index]
            line, at = np.nonzero(gap[:, :-1] * gap[:, 1:] < 0)
            found.append(x[at] + np.diff(x)[at] * gap[line, at] / -np.diff(gap)[line, at])
        return np.unique(np.concatenate(found).round(3))


def leaning(points: np.ndarray) -> np.ndarray:
    """Round the x of a line to the millimetre, and lean its vertical walls by LEAN_M."""
    lean = LEAN_M * np.arange(len(points))
    x = np.maximum.accumulate(points[:, 0] - lean) + lean
    return np.column_stack([x.round(3), points[:, 1]])


def flat_motion(
    section: Section, x_m: np.ndarray, z_m: np.ndarray, base_m: float, frequency_hz: float
) -> np.ndarray:
    """Return the complex motion at points, over the outcrop motion, if their layers were flat.

    The phase is that of the incident wave at `base_m`, an elevation in the half-space.
    """
    tops = section.tops_m(x_m)
    bottoms = np.concatenate([tops[1:], np.full_like(tops[:1], base_m)])
    wavenumber = 2 * np.pi * frequency_hz / section.velocity_m_s
    impedance = section.density_t_m3 * section.velocity_m_s

    def down_to(level_m: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Return the displacement, and stress over angular frequency, for a unit surface motion."""
        motion, stress = np.ones(x_m.shape, complex), np.zeros(x_m.shape, complex)
        for top, bottom, k, z in zip(tops, bottoms, wavenumber, impedance, strict=True):
            phase = k * np.clip(top - level_m, 0, top - bottom)
            cos, sin = np.cos(phase), np.sin(phase)
            motion, stress = motion * cos + stress / z * sin, stress * cos - motion * z * sin
        return motion, stress

    motion, stress = down_to(base_m)
    return down_to(z_m)[0] / (motion + stress / (1j * impedance[-1]))
