"""Motion at the surface, from motion on the bedrock: eq. 1 of Taniguchi and Iida 1986."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridrisk.hazard.site import column
from gridrisk.hazard.site.fill import BASE_VS_M_S, fill_factor
from gridrisk.hazard.site.soil import Profiles
from gridrisk.hazard.spectra.strong_motion import peak_acceleration_gal, vs30_amplification

if TYPE_CHECKING:
    from gridrisk.hazard.site.section_response import SectionResponse

# The flat-ground response of a site comes from the first of these that it has.
GROUND_KINDS = ("log", "vs30", "nearby log", "default")
OWN_LOG, VS30, NEARBY_LOG, DEFAULT = range(len(GROUND_KINDS))


@dataclass(frozen=True)
class Sites:
    """The ground at some places, in a form that is small enough to send to a worker.

    `log` is each place's index in `profiles`, or -1. `fill_m` is only the fill that neither a log
    nor a section describes. Each of `sections` marks the places on a cross-section, and holds that
    section's response.
    """

    lon: np.ndarray
    lat: np.ndarray
    kind: np.ndarray
    vs30_m_s: np.ndarray
    fill_m: np.ndarray
    profiles: Profiles
    log: np.ndarray
    sections: list[tuple[np.ndarray, "SectionResponse"]]
    nonlinear: bool

    def surface_gal(self, bedrock_gal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the peak acceleration at the surface, and the peak strain in % where known."""
        kind = self.kind
        ratio, strain_pct = vs30_amplification(self.vs30_m_s), np.full(len(kind), np.nan)
        if (logged := np.isin(kind, (OWN_LOG, NEARBY_LOG))).any():
            log, rock = self.log[logged], bedrock_gal[logged]
            flat = column.over_bedrock(self.profiles, log, rock, self.nonlinear)
            ratio[logged], strain_pct[logged] = flat.ratio, flat.strain_pct
        for on, response in self.sections:
            ratio[on] = response.mesh_amplification(ratio[on], kind[on] == OWN_LOG)
        pga_gal, fill = peak_acceleration_gal(bedrock_gal * ratio), self.fill_m > 0
        # Ya leads from rock to the surface, so it competes with G(T) and never multiplies it.
        rock_gal = peak_acceleration_gal(bedrock_gal[fill] * vs30_amplification(BASE_VS_M_S))
        pga_gal[fill] = np.maximum(pga_gal[fill], fill_factor(self.fill_m[fill]) * rock_gal)
        return pga_gal, strain_pct
