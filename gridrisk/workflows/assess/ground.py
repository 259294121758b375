"""Which ground each mesh stands on, and what that ground does to bedrock motion."""

import difflib
import re
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridrisk import data
from gridrisk.core.errors import unknown_name
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import GEOD
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.hazard.site import column, soil
from gridrisk.hazard.site.fill import BASE_VS_M_S, fill_factor
from gridrisk.hazard.site.soil import Profiles
from gridrisk.hazard.spectra.strong_motion import (
    PERIODS_S,
    VS30_RANGE_M_S,
    peak_acceleration_gal,
    vs30_amplification,
)
from gridrisk.io.boreholes.reader import read_soil
from gridrisk.io.config.sections import read_section
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import fold, shown, spelling
from gridrisk.io.study.city import City
from gridrisk.io.study.study_file import Study
from gridrisk.io.tables.measures import set_aside
from gridrisk.workflows.assess.town import or_default, some

if TYPE_CHECKING:
    from gridrisk.hazard.site.section import Section
    from gridrisk.hazard.site.section_response import SectionResponse

# What gives a mesh's flat-ground response: the first of these that it has.
KINDS = ("log", "vs30", "nearby log", "default")
OWN_LOG, VS30, NEARBY_LOG, DEFAULT = range(len(KINDS))


@dataclass(frozen=True)
class Sites:
    """The ground of some meshes, and no more, so that it can be sent to a worker."""

    lon: np.ndarray
    lat: np.ndarray
    kind: np.ndarray
    vs30_m_s: np.ndarray
    fill_m: np.ndarray
    """Only the fill that is in neither a log nor a section."""
    profiles: Profiles
    log: np.ndarray
    sections: list[tuple[np.ndarray, "SectionResponse"]]
    """Whether each mesh is on a section, and that section's response."""
    nonlinear: bool

    def surface_gal(self, bedrock_gal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Eq. 1: peak acceleration, and the peak strain in % where it is known."""
        kind, log = self.kind, self.log
        ratio, strain_pct = vs30_amplification(self.vs30_m_s), np.full(len(kind), np.nan)
        if (logged := np.isin(kind, (OWN_LOG, NEARBY_LOG))).any():
            base = vs30_amplification(self.profiles.base_vs_m_s[log[logged]])
            outcrop = bedrock_gal[logged] * base
            flat = column.response(self.profiles, log[logged], PERIODS_S, outcrop, self.nonlinear)
            ratio[logged], strain_pct[logged] = base * flat.ratio, flat.strain_pct
        for on, response in self.sections:
            ratio[on] = response.mesh_amplification(ratio[on], kind[on] == OWN_LOG)
        pga_gal, fill = peak_acceleration_gal(bedrock_gal * ratio), self.fill_m > 0
        # Ya leads from rock to the surface, so it competes with G(T) and never multiplies it.
        rock_gal = peak_acceleration_gal(bedrock_gal[fill] * vs30_amplification(BASE_VS_M_S))
        pga_gal[fill] = np.maximum(pga_gal[fill], fill_factor(self.fill_m[fill]) * rock_gal)
        return pga_gal, strain_pct


@dataclass(frozen=True)
class MeshGround:
    """By mesh. `log` and `section` are −1 where there is none."""

    meshes: MeshSet
    kind: np.ndarray
    vs30_m_s: np.ndarray
    fill_m: np.ndarray
    profiles: Profiles
    log: np.ndarray
    log_km: np.ndarray
    sections: list["Section"]
    section: np.ndarray
    nonlinear: bool

    @cached_property
    def by_fill(self) -> np.ndarray:
        """The meshes whose fill is in neither a log of their own nor a section."""
        return (self.fill_m > 0) & (self.kind != OWN_LOG) & (self.section < 0)

    def described(self, at: slice | np.ndarray) -> np.ndarray:
        """What amplifies the shaking of some meshes, in a word."""
        kind, sectioned = self.kind[at], self.section[at] >= 0
        words = np.array(KINDS, object)[kind]
        words[self.by_fill[at]] = "fill"
        words[sectioned] = "section"
        words[sectioned & (kind == OWN_LOG)] = "log and section"
        return words

    @cached_property
    def _responses(self) -> list["SectionResponse"]:
        if not self.sections:
            return []
        from gridrisk.hazard.site.section_response import section_response  # slow to import

        return [section_response(section) for section in self.sections]

    def sites(self, part: slice, amplifying: bool) -> Sites:
        """Sections take seconds to solve, so they are left out unless they are `amplifying`."""
        log, section = self.log[part], self.section[part]
        (lon, lat), used = self.meshes.centres, np.unique(log[log >= 0])
        numbers = np.unique(section[section >= 0]).tolist() if amplifying else []
        return Sites(
            lon[part],
            lat[part],
            self.kind[part],
            self.vs30_m_s[part],
            np.where(self.by_fill[part], self.fill_m[part], 0.0),
            _only(self.profiles, used),
            np.where(log >= 0, np.searchsorted(used, log), -1),
            [(section == number, self._responses[number]) for number in numbers],
            self.nonlinear,
        )

    def note_defaults(self, notes: Notes) -> None:
        """Say what stood in for missing ground, where a fault's motion goes through it."""
        if (default := (self.kind == DEFAULT) & (self.section < 0)).any():
            vs30 = self.vs30_m_s[default.argmax()]
            notes.assume(f"Vs30 is {vs30:g} m/s in {some(default)}, for want of a log or a value.")
        low, high = VS30_RANGE_M_S
        if (held := (self.kind == VS30) & ((self.vs30_m_s < low) | (self.vs30_m_s > high))).any():
            notes.assume(f"Vs30 is held within {low:g} to {high:,g} m/s in {some(held)}.")
        if self.by_fill.any():
            notes.assume(
                f"In {some(self.by_fill)}, fill amplifies rock motion by the paper's eq. 24, "
                "unless the ground alone amplifies it more."
            )
        if self.nonlinear and (plain := np.isin(self.kind, (VS30, DEFAULT))).any():
            notes.warn(f"The response stays linear in {some(plain)}: it needs a soil log.")


def _only(profiles: Profiles, used: np.ndarray) -> Profiles:
    first, last = profiles.start[used], profiles.start[used + 1]
    start = np.append(0, np.cumsum(last - first))
    rows = np.arange(start[-1]) + np.repeat(last - start[1:], last - first)
    return Profiles(
        [profiles.names[number] for number in used],
        start,
        profiles.layers[rows],
        [profiles.soils[row] for row in rows],
        profiles.water_table_m[used],
        profiles.logged_m[used],
        profiles.lon[used],
        profiles.lat[used],
        [profiles.flags[number] for number in used],
    )


def assign_ground(study: Study, city: City, fill_m: np.ndarray, reading: Reading) -> MeshGround:
    meshes, vs30 = city.meshes, city.numbers["vs30"]
    profiles, log, own = _logs(study, city, reading)
    log_km, used = np.broadcast_to(np.nan, len(meshes)), log >= 0
    if np.isfinite(profiles.lon).any():
        log_km = log_km.copy()
        lon, lat = (centre[used] for centre in meshes.centres)
        metres = GEOD.inv(lon, lat, profiles.lon[log[used]], profiles.lat[log[used]])[2]
        log_km[used] = metres / 1000
    profiles.warn(log, reading.notes)
    kind = np.select([own, ~np.isnan(vs30), used], [OWN_LOG, VS30, NEARBY_LOG], DEFAULT)
    return MeshGround(
        meshes,
        kind.astype(np.int8),
        or_default(vs30, data.load("study_defaults")["meshes"]["vs30"]),
        fill_m,
        profiles,
        log.astype(np.int32),
        log_km,
        *_sections(study, meshes, reading),
        study.settings.ground.response == "equivalent-linear",
    )


def _logs(study: Study, city: City, reading: Reading) -> tuple[Profiles, np.ndarray, np.ndarray]:
    """The profiles, each mesh's, and whether that is its own: named for it, or drilled in it."""
    settings, meshes, named = study.settings, city.meshes, city.texts["profile"]
    if settings.soil is None:
        if (named != "").any():
            reading.notes.warn("The meshes name profiles, which are not used: 'soil' is not given.")
        return soil.pack([]), np.full(len(meshes), -1), np.zeros(len(meshes), bool)
    names = settings.ground.soil_names
    profiles, skipped, _ = read_soil(
        study.file(settings.soil), reading, study.file(names) if names else None
    )
    log = _named(study, city, profiles, {log.name for log in skipped}, reading.notes)
    own, placed = log >= 0, np.isfinite(profiles.lon + profiles.lat)
    if len(profiles) == 1 and not placed[0] and not own.any():
        reading.notes.assume(f"The one profile in {settings.soil} lies under every mesh.")
        log[:], own = 0, np.isnan(city.numbers["vs30"]) & ~(city.numbers["fill_m"] > 0)
    if placed.any() and (free := np.flatnonzero(log < 0)).size:
        nearest, km = soil.nearest(profiles, *(centre[free] for centre in meshes.centres))
        col, row = np.floor(meshes.grid.pixels(profiles.lon[nearest], profiles.lat[nearest]))
        own[free] = (col == meshes.cols[free]) & (row == meshes.rows[free])
        reach_km = settings.ground.log_reach_km
        log[free] = np.where(own[free] | (km <= reach_km), nearest, -1)
        if (borrowed := (log >= 0) & ~own).any():
            reading.notes.assume(f"The nearest log within {reach_km:g} km serves {some(borrowed)}.")
    if not (log >= 0).any():
        reading.notes.warn(
            f"No mesh uses {settings.soil}. Name each mesh's log in a column 'profile', or give "
            "the logs a lon and lat within ground.log_reach_km of the meshes."
        )
    return profiles, log, own


def _named(
    study: Study, city: City, profiles: Profiles, skipped: set[str], notes: Notes
) -> np.ndarray:
    numbers = {name: number for number, name in enumerate(profiles.names)}
    codes, names = pd.factorize(city.texts["profile"])
    spelt: dict[str, list[str]] = {}
    for name in (*numbers, *skipped):
        spelt.setdefault(spelling(name), []).append(name)
    found, respelt = [], []
    for code, given in enumerate(names):
        name = given if given in numbers else re.sub(r"(?i)\.xml$", "", given)
        if len(alike := spelt.get(spelling(name), [])) == 1 and alike != [name]:
            respelt.append(f"{shown(given)} = {shown(alike[0])}")
            name = alike[0]
        if name in skipped:
            notes.warn(f"The log {name} gave no profile, so its meshes are taken to name none.")
        elif name and name not in numbers:
            close = difflib.get_close_matches(name, numbers, n=8, cutoff=0)
            mesh = city.meshes.ids[(codes == code).argmax()]
            cause = f"mesh {mesh}: {unknown_name('profile', name, close)}"
            if fold(given := city.given["profile"]) in ("layers.profile", "column'profile'"):
                raise study.fault("meshes", cause)
            set_aside("", None, "profile", f"{given}, {cause}", notes)
            return np.full(len(codes), -1)
        found.append(numbers.get(name, -1))
    if respelt:
        listing = ", ".join(respelt[:5]) + ", …" * (len(respelt) > 5)
        notes.assume(f"Profiles were matched in spite of their spelling: {listing}.")
    return np.array(found)[codes]


def _sections(
    study: Study, meshes: MeshSet, reading: Reading
) -> tuple[list["Section"], np.ndarray]:
    sections, section = [], np.full(len(meshes), -1, np.int32)
    for number, entry in enumerate(study.settings.section):
        key = f"section[{number + 1}].meshes"
        places = pd.Index(meshes.ids.astype(str)).get_indexer(pd.Index(entry.meshes))
        if (places < 0).any():
            raise study.fault(key, f"{entry.meshes[places.argmin()]} is not a mesh of the study.")
        if (taken := section[places] >= 0).any():
            raise study.fault(key, f"{entry.meshes[taken.argmax()]} has a section already.")
        section[places] = number
        sections.append(read_section(study.file(entry.file), reading, f"section {number + 1}"))
    return sections, section
