"""SH waves in a cross-section by finite elements: eqs. 8 to 15 of Taniguchi and Iida 1986.

At each angular frequency ω, (K − ω² M + iω C) u = iω C u₀. C holds dashpots of ρ Vs along the base
and the sides. On the base u₀ is twice the incident wave (eq. 11); on a side it is the motion of
that side's flat layers (eq. 15).
"""

import numpy as np
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementTriP2, FacetBasis
from skfem.helpers import dot, grad

from gridrisk.core.jit import thread_map
from gridrisk.hazard.site.section import Section, flat_motion
from gridrisk.hazard.site.section_mesh import triangulate

# A mesh is fine for its highest frequency and wide for its lowest, so each serves only a band.
_BAND_RATIO = 1.6

_stiffness = BilinearForm(lambda u, v, w: w.weight * dot(grad(u), grad(v)), dtype=np.complex128)
_mass = BilinearForm(lambda u, v, w: w.weight * u * v, dtype=np.complex128)


def surface_amplitude(
    section: Section, x_m: np.ndarray, frequency_hz: np.ndarray, fineness: float = 1.0
) -> np.ndarray:
    """Return the Fourier amplitude of the surface over that of the outcrop, as (x, frequency)."""
    amplitude = np.empty((len(x_m), len(frequency_hz)))
    bands = np.log(frequency_hz.max() / frequency_hz) // np.log(_BAND_RATIO)
    # The highest band comes first: if any is too large, it is that one.
    for band in np.unique(bands):
        chosen = frequency_hz[bands == band]
        model = _Model(section, (chosen.min(), chosen.max()), fineness)
        solved = thread_map(model.solve, chosen)
        amplitude[:, bands == band] = np.transpose([np.interp(x_m, model.x_m, u) for u in solved])
    return amplitude


class _Model:
    """The finite-element matrices of a section for one band of frequencies."""

    def __init__(self, section: Section, band_hz: tuple[float, float], fineness: float) -> None:
        mesh, element = triangulate(section, band_hz, fineness), ElementTriP2()
        (left, self.base_m), right = mesh.p.min(axis=1), mesh.p[0].max()
        edges = mesh.boundary_facets()
        x, z = mesh.p[:, mesh.facets[:, edges]].mean(axis=1)
        on_base, on_side = z - self.base_m < 1e-3, np.minimum(x - left, right - x) < 1e-3
        body = Basis(mesh, element)
        base, sides = (FacetBasis(mesh, element, facets=edges[on]) for on in (on_base, on_side))
        inside, beside = (
            np.maximum(section.layer_at(*np.asarray(basis.global_coordinates())), 0)
            for basis in (body, sides)
        )
        density, velocity = section.density_t_m3, section.velocity_m_s
        self.section = section
        self.stiffness = _stiffness.assemble(body, weight=(density * velocity**2)[inside])
        self.mass = _mass.assemble(body, weight=density[inside])
        self.base = _mass.assemble(base, weight=density[-1] * velocity[-1])
        self.sides = _mass.assemble(sides, weight=(density * velocity)[beside])

        self.places_m = body.doflocs
        self.on_side = body.get_dofs(edges[on_side]).all()
        surface = body.get_dofs(edges[~on_base & ~on_side]).all()
        self.surface = surface[np.argsort(self.places_m[0, surface])]
        self.x_m = self.places_m[0, self.surface]

    def solve(self, frequency_hz: float) -> np.ndarray:
        """Return the amplitude at the nodes of the surface."""
        omega = 2 * np.pi * frequency_hz
        x, z = self.places_m[:, self.on_side]
        free = np.zeros(self.mass.shape[0], complex)
        free[self.on_side] = flat_motion(self.section, x, z, self.base_m, frequency_hz)
        load = 1j * omega * (self.base @ np.ones(len(free)) + self.sides @ free)
        matrix = self.stiffness - omega**2 * self.mass + 1j * omega * (self.base + self.sides)
        factors = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
        )
        return np.abs(factors.solve(load)[self.surface])
