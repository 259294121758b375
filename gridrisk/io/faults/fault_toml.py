"""Reading gridrisk's own fault file, which docs/formats/faults.md describes."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AliasChoices, Field, model_validator

from gridrisk.core import limits
from gridrisk.core.models.model import Record
from gridrisk.core.note import quoted
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import GEOD
from gridrisk.hazard.source.fault import (
    RUPTURE_KM_S,
    SCALING,
    Fault,
    Setting,
    centred_rectangle,
    rectangle,
    scaled_size_km,
)
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.entries import as_record
from gridrisk.io.config.keys import any_spelling
from gridrisk.io.config.toml_text import parse_toml

Lon = Annotated[float, Field(ge=-180, le=360)]
Lat = Annotated[float, Field(ge=-90, le=90)]
Depth = Annotated[float, Field(ge=0, le=800)]
Side = Annotated[float, Field(gt=0, le=2000)]


class _Hypocentre(Record):
    lon: Lon
    lat: Lat
    depth_km: Depth


class _Plane(Record):
    dip_deg: float = Field(gt=0, le=90)
    trace: list[tuple[Lon, Lat]] | None = Field(None, min_length=2, max_length=1000)
    lon: Lon | None = None
    lat: Lat | None = None
    top_km: Depth | None = None
    strike_deg: float | None = Field(None, ge=-360, le=360)
    length_km: Side | None = None
    width_km: Side | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.model_fields_set
        if self.trace:
            if extra := given & {"lon", "lat", "strike_deg", "length_km"}:
                raise ValueError(f"trace already fixes {' and '.join(sorted(extra))}; give one")
            needed = {"top_km"}
        else:
            place = {"lon", "lat", "top_km"}
            needed = {"strike_deg"} | (place if given & place else set())
        if missing := needed - given:
            raise ValueError(f"it needs {' and '.join(sorted(missing))}")
        return self


class _File(Record):
    magnitude: float = Field(ge=0, le=10)
    hypocentre: _Hypocentre = Field(validation_alias=AliasChoices("hypocentre", "hypocenter"))
    plane: list[_Plane] = []  # noqa: RUF012  (pydantic copies it)
    name: str = ""
    source: str = ""
    setting: Annotated[Setting | None, any_spelling(Setting)] = None
    rupture_km_s: float = Field(RUPTURE_KM_S, ge=0.5, le=7)

    @model_validator(mode="after")
    def _sized(self) -> Self:
        for number, plane in enumerate(self.plane, start=1):
            placed = plane.top_km is not None and (plane.trace or plane.length_km)
            if len(self.plane) > 1 and not (placed and plane.width_km):
                raise ValueError(
                    f"plane {number} needs its place and size, because only a fault of one plane "
                    "can take them from the hypocentre and the magnitude"
                )
        return self


def parse(
    text: str, path: Path, notes: Notes, setting: Setting | None = None
) -> tuple[Source, list[str]]:
    """Return the source in a file, and a label for each of its planes to use in messages.

    `setting` picks the scaling relation where the file states no setting of its own.
    """
    limits.check_bytes(path, len(text), limits.SETTINGS_BYTES)
    fields = parse_toml("\n".join(text.splitlines()), path)
    file = as_record(fields, path, _File, "docs/formats/faults.md")
    planes, labels, sized_as = [], [], None
    law = file.setting or setting or "crustal"
    for number, plane in enumerate(file.plane, start=1):
        parts = _corners(plane, file, law)
        planes += parts
        labels += [
            f"plane {number}" + f", trace points {part} and {part + 1}" * bool(plane.trace)
            for part in range(1, len(parts) + 1)
        ]
        if not plane.width_km or not (plane.trace or plane.length_km):
            sized_as, (length, width) = law, scaled_size_km(file.magnitude, law)
            size = {"length_km": length, "width_km": width, "law": quoted(SCALING[law][0])}
            notes.assume("source.sized", name=path.name, **size)
    timed = "rupture_km_s" in file.model_fields_set
    if planes and not timed:
        notes.assume("source.speed", name=path.name, km_s=RUPTURE_KM_S)
    if timed and not planes:
        notes.assume("source.speed_unused", name=path.name)
    rupture = Fault(np.array(planes), file.rupture_km_s, sized_as) if planes else None
    keys: dict[str, Any] = dict(file.hypocentre, name=file.name or path.stem, reference=file.source)
    return Source(file.magnitude, **keys, setting=file.setting, rupture=rupture), labels


def _corners(plane: _Plane, file: _File, setting: Setting) -> list[np.ndarray]:
    length, width = scaled_size_km(file.magnitude, setting)
    length, width = plane.length_km or length, plane.width_km or width
    strike, dip, top = plane.strike_deg or 0.0, plane.dip_deg, plane.top_km or 0.0
    if plane.trace:
        legs = [(start, GEOD.inv(*start, *end)) for start, end in pairwise(plane.trace)]
        return [
            rectangle((*start, top), azimuth, dip, (0, metres / 1000), (0, width))
            for start, (azimuth, _, metres) in legs
        ]
    if plane.lon is not None and plane.lat is not None:
        return [rectangle((plane.lon, plane.lat, top), strike, dip, (0, length), (0, width))]
    start = file.hypocentre
    return [centred_rectangle((start.lon, start.lat, start.depth_km), strike, dip, (length, width))]
