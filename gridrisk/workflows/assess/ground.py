"""Which ground each mesh stands on, and what that ground does to bedrock motion."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridrisk import data
from gridrisk.core.errors import unknown_name
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import GEOD
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.hazard.site import soil
from gridrisk.hazard.site.profile import SoilProfile
from gridrisk.hazard.site.soil import Profiles
from gridrisk.hazard.site.surface import DEFAULT, GROUND_KINDS, NEARBY_LOG, OWN_LOG, VS30, Sites
from gridrisk.hazard.spectra.strong_motion import (
    VS30_RANGE_M_S,
)
from gridrisk.io.boreholes.reader import read_soil
from gridrisk.io.config.sections import read_section
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import shown, spelling
from gridrisk.io.study.city import City
from gridrisk.io.study.study_file import Study
from gridrisk.io.tables.measures import set_aside
from gridrisk.workflows.assess.town import or_default, some

if TYPE_CHECKING:
    from gridrisk.hazard.site.section import Section
    from gridrisk.hazard.site.section_response import SectionResponse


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
        """Say in a word what amplifies the shaking of some meshes."""
        kind, sectioned = self.kind[at], self.section[at] >= 0
        words = np.array(GROUND_KINDS, object)[kind]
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
        """Return the ground of some meshes. Sections take seconds, so are solved only if
        `amplifying`.
        """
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
            notes.assume("ground.default_vs30", vs30=vs30, meshes=some(default))
        low, high = VS30_RANGE_M_S
        if (held := (self.kind == VS30) & ((self.vs30_m_s < low) | (self.vs30_m_s > high))).any():
            notes.assume("ground.vs30_held", low=low, high=high, meshes=some(held))
        if self.by_fill.any():
            notes.assume("ground.fill_amplifies", meshes=some(self.by_fill))
        if self.nonlinear and (plain := np.isin(self.kind, (VS30, DEFAULT))).any():
            notes.warn("ground.stays_linear", meshes=some(plain))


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
    """Read the profiles, find each mesh's, and tell whether it is named or drilled there."""
    settings, meshes, named = study.settings, city.meshes, city.texts["profile"]
    if settings.soil is None:
        if (named != "").any():
            reading.notes.warn("ground.profiles_without_soil")
        return soil.pack([]), np.full(len(meshes), -1), np.zeros(len(meshes), bool)
    names = settings.ground.soil_names
    profiles, skipped, _ = read_soil(
        study.input(settings.soil, SoilProfile), reading, study.file(names) if names else None
    )
    log = _named(study, city, profiles, {log.name for log in skipped}, reading.notes)
    own, placed = log >= 0, np.isfinite(profiles.lon + profiles.lat)
    if len(profiles) == 1 and not placed[0] and not own.any():
        reading.notes.assume("ground.one_profile", file=settings.soil)
        log[:], own = 0, np.isnan(city.numbers["vs30"]) & ~(city.numbers["fill_m"] > 0)
    if placed.any() and (free := np.flatnonzero(log < 0)).size:
        nearest, km = soil.nearest(profiles, *(centre[free] for centre in meshes.centres))
        col, row = np.floor(meshes.grid.pixels(profiles.lon[nearest], profiles.lat[nearest]))
        own[free] = (col == meshes.cols[free]) & (row == meshes.rows[free])
        reach_km = settings.ground.log_reach_km
        log[free] = np.where(own[free] | (km <= reach_km), nearest, -1)
        if (borrowed := (log >= 0) & ~own).any():
            reading.notes.assume("ground.nearest_log", reach_km=reach_km, meshes=some(borrowed))
    if not (log >= 0).any():
        reading.notes.warn("ground.no_log_used", file=settings.soil)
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
            notes.warn("ground.skipped_log", name=name)
        elif name and name not in numbers:
            close = difflib.get_close_matches(name, numbers, n=8, cutoff=0)
            mesh = city.meshes.ids[(codes == code).argmax()]
            cause = f"mesh {mesh}: {unknown_name('profile', name, close)}"
            if fold(given := city.given["profile"]) in ("layers.profile", "column'profile'"):
                raise study.error("meshes", cause)
            set_aside("", None, "profile", f"{given}, {cause}", notes)
            return np.full(len(codes), -1)
        found.append(numbers.get(name, -1))
    if respelt:
        listing = ", ".join(respelt[:5]) + ", …" * (len(respelt) > 5)
        notes.assume("ground.profiles_respelt", listing=listing)
    return np.array(found)[codes]


def _sections(
    study: Study, meshes: MeshSet, reading: Reading
) -> tuple[list["Section"], np.ndarray]:
    sections, section = [], np.full(len(meshes), -1, np.int32)
    for number, entry in enumerate(study.settings.section):
        key = f"section[{number + 1}].meshes"
        places = pd.Index(meshes.ids.astype(str)).get_indexer(pd.Index(entry.meshes))
        if (places < 0).any():
            raise study.error(key, f"{entry.meshes[places.argmin()]} is not a mesh of the study.")
        if (taken := section[places] >= 0).any():
            raise study.error(key, f"{entry.meshes[taken.argmax()]} has a section already.")
        section[places] = number
        sections.append(
            read_section(study.input(entry.file, Mapping), reading, f"section {number + 1}")
        )
    return sections, section
