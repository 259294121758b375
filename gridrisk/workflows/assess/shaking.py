"""Each scenario's acceleration and PL: from a fault, from a raster, or the same everywhere."""

import os
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.hazard.site import liquefaction
from gridrisk.hazard.site.column import TRUSTED_STRAIN_PCT
from gridrisk.hazard.site.surface import Sites
from gridrisk.hazard.source.fault import (
    RUPTURE_KM_S,
    SCALING,
    looks_crustal,
    scaled_size_km,
)
from gridrisk.hazard.source.rupture_checks import checked_source
from gridrisk.hazard.source.source import Source, located
from gridrisk.hazard.spectra.strong_motion import SpectrumTable, bedrock_spectrum_gal
from gridrisk.io.faults import reader as faults
from gridrisk.io.files.reading import Reading
from gridrisk.io.shaking.acceleration import constant_gal
from gridrisk.io.shaking.pga_maps import read_pga
from gridrisk.io.study.study_file import ScenarioEntry, Study
from gridrisk.parallel.workers import Workers
from gridrisk.workflows.assess.ground import MeshGround
from gridrisk.workflows.assess.pieces import Pieces, batches
from gridrisk.workflows.assess.town import some

# Few records anywhere exceed this, so a mesh that does is more likely an artefact.
IMPLAUSIBLE_GAL = 1500.0


@dataclass(frozen=True)
class ScenarioMotion:
    """A scenario's shaking. `source` is a fault, or each mesh's surface acceleration in gal."""

    name: str
    source: Source | np.ndarray
    spectrum: SpectrumTable | None
    method: str
    inland: bool
    facts: dict[str, Any]

    def shake(
        self, ground: MeshGround, workers: Workers, notes: Notes
    ) -> tuple[np.ndarray, np.ndarray]:
        """Compute each mesh's peak acceleration in gal, and its PL."""
        source, count = self.source, len(ground.meshes)
        fault = source if isinstance(source, Source) else None
        if fault:
            ground.note_defaults(notes)

        def piece(part: slice) -> tuple[Sites, np.ndarray | None]:
            given = None if isinstance(source, Source) else source[part]
            return ground.sites(part, amplifying=given is None), given

        work = partial(_shake, fault, self.spectrum, self.method, self.inland)
        parts = batches(count)
        shaken = workers.map(f"Shaking: {self.name}", work, Pieces(piece, parts))
        (pga_gal, pl), (strained, doubtful) = np.empty((2, count)), np.empty((2, count), bool)
        for found, part in zip(shaken, parts, strict=True):
            pga_gal[part], pl[part], strained[part], doubtful[part], noted = found
            notes.extend(noted)
        if fault:
            self._check(pga_gal, strained, notes)
        if doubtful.any():
            notes.warn(
                "ground.doubtful_pl",
                scenario=self.name,
                meshes=some(doubtful),
                pl=liquefaction.LOW_PL,
            )
        return pga_gal, pl

    def _check(self, pga_gal: np.ndarray, strained: np.ndarray, notes: Notes) -> None:
        if strained.any():
            notes.warn(
                "ground.strained",
                scenario=self.name,
                meshes=some(strained),
                strain_pct=TRUSTED_STRAIN_PCT,
            )
        if (high := pga_gal > IMPLAUSIBLE_GAL).any():
            notes.warn(
                "ground.implausible_pga", scenario=self.name, meshes=some(high), gal=IMPLAUSIBLE_GAL
            )


class _Shaken(NamedTuple):
    pga_gal: np.ndarray
    pl: np.ndarray
    strained: np.ndarray
    doubtful_pl: np.ndarray
    notes: Notes


def _shake(
    fault: Source | None,
    spectrum: SpectrumTable | None,
    method: str,
    inland: bool,
    piece: tuple[Sites, np.ndarray | None],
) -> _Shaken:
    """Shake one batch of meshes, from the fault or else from their given acceleration."""
    (sites, pga_gal), notes = piece, Notes()
    strain_pct = pl = pl_high = np.full(len(sites.log), np.nan)
    if fault:
        bedrock = bedrock_spectrum_gal(fault, sites.lon, sites.lat, notes, spectrum)
        pga_gal, strain_pct = sites.surface_gal(bedrock)
    assert pga_gal is not None
    if len(sites.profiles):
        pl, pl_high = liquefaction.potential(sites.profiles, sites.log, pga_gal, method, inland)
    doubtful = pl_high > pl + liquefaction.LOW_PL
    return _Shaken(pga_gal, pl, strain_pct > TRUSTED_STRAIN_PCT, doubtful, notes)


def open_scenarios(study: Study, ground: MeshGround, reading: Reading) -> list[ScenarioMotion]:
    settings, opened = study.settings, []
    table, method = settings.ground.spectrum, settings.ground.liquefaction
    spectrum = faults.read_spectrum_table(study.file(table), reading) if table else None
    liquefaction.note_d10(ground.profiles, ground.log, method, reading.notes)
    for scenario in settings.scenario:
        source, facts = _source(study, scenario, ground, reading)
        fault = source if isinstance(source, Source) else None
        matters = method != "iwasaki" and bool((ground.log >= 0).any())
        inland = _is_inland(scenario, fault, method, reading.notes if matters else Notes())
        if fault and fault.setting and scenario.setting not in (None, fault.setting):
            reading.notes.warn(
                "assess.setting_replaced",
                scenario=scenario.name,
                setting=scenario.setting,
                own=fault.setting,
            )
        opened.append(ScenarioMotion(scenario.name, source, spectrum, method, inland, facts))
    if not any(isinstance(shaking.source, Source) for shaking in opened) and (
        spectrum or ground.sections or ground.nonlinear
    ):
        reading.notes.warn("assess.all_at_surface")
    return opened


def _is_inland(scenario: ScenarioEntry, fault: Source | None, method: str, notes: Notes) -> bool:
    """Tell whether the road-bridge code's inland motion applies: as stated, or else as guessed."""
    if setting := scenario.setting or (fault and fault.setting):
        return setting == "crustal"
    sized_as = fault.rupture.sized_as if fault and fault.rupture else None
    if fault and (sized_as == "crustal" or looks_crustal(fault)):
        why = Note("assess.sized_as_crustal" if sized_as else "assess.shallow_and_steep")
        notes.assume("assess.inland_motion", scenario=scenario.name, why=why, method=method)
        return True
    notes.assume("assess.plate_motion", scenario=scenario.name, method=method)
    return False


def _source(
    study: Study, scenario: ScenarioEntry, ground: MeshGround, reading: Reading
) -> tuple[Source | np.ndarray, dict[str, Any]]:
    unit = scenario.pga_unit
    if isinstance(scenario.pga, str):
        given, role = study.input(scenario.pga, xr.DataArray), f"pga ({scenario.name})"
        return read_pga(given, unit, role, ground.meshes, reading), {"pga": scenario.pga}
    for key, value in (("pga_gal", scenario.pga_gal), ("pga", scenario.pga)):
        if value is not None:
            cure = Note("pga.give_key")
            gal = constant_gal(value, unit, f"{scenario.name}: {key}", cure, reading.notes)
            return np.broadcast_to(gal, len(ground.meshes)), {"pga_gal": gal}
    if isinstance(own := study.objects.get(scenario.fault or ""), Source):
        named = replace(located(own), name=own.name or scenario.name)
        fault = checked_source(named, reading.notes)
    elif own is not None:
        raise study.error("fault", f"give a name, a file or a Source, not {scenario.fault}.")
    elif name := scenario.fault:
        path = study.file(name)
        shipped = faults.shipped(name) or not (path.suffix or os.path.exists(path))  # noqa: PTH110
        role = f"fault ({scenario.name})"
        fault = faults.read_fault(name if shipped else path, reading, role, scenario.setting)
    else:
        fault = _sized(scenario, reading.notes)
    facts = {"fault": fault.name, "source": fault.reference, "magnitude": fault.magnitude}
    return fault, facts | {"lon": fault.lon, "lat": fault.lat, "depth_km": fault.depth_km}


def _sized(scenario: ScenarioEntry, notes: Notes) -> Source:
    """Make a fault of one plane, centred on the hypocentre as nearly as the surface allows."""
    given, setting = scenario.model_dump(), scenario.setting or "crustal"
    point = {key: given[key] for key in ("magnitude", "lat", "lon", "depth_km")}
    source = Source(**point, name=scenario.name, reference=SCALING[setting][0])
    sized = replace(source, setting=setting).with_rupture(given["strike_deg"], given["dip_deg"])
    length, width = scaled_size_km(source.magnitude, setting)
    notes.assume(
        "assess.sized_fault",
        scenario=scenario.name,
        length_km=length,
        width_km=width,
        law=SCALING[setting][0],
        speed=RUPTURE_KM_S,
    )
    return replace(source, rupture=sized.rupture)
