"""Reading a user's cross-section file, which docs/formats/sections.md describes."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Record, Span
from gridrisk.core.notes import Notes
from gridrisk.hazard.site import soil
from gridrisk.hazard.site.section import Section, leaning
from gridrisk.io.config.dicts import SettingsInput, read_settings
from gridrisk.io.config.entries import as_record
from gridrisk.io.files.reading import Reading

POINTS = 1000
LAYERS = 30
WIDTH_M = (5.0, 20_000.0)

# An overlap or a layer thinner than this is taken for an inaccuracy of the drawing.
_THIN_M = 0.05


def _rising(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    for number in range(1, len(points)):
        if points[number][0] < points[number - 1][0]:
            raise ValueError(
                f"point {number + 1} goes back from x = {points[number - 1][0]:g} to "
                f"{points[number][0]:g}; list [x, elevation] from left to right, with no overhang"
            )
    return points


def _level(value: Any) -> Any:
    """Turn a single elevation into a line of one point."""
    return value if isinstance(value, list) else [(0, value)]


Line = Annotated[
    list[tuple[Annotated[float, Field(ge=-1e7, le=1e7)], Annotated[float, Field(ge=-1e4, le=1e4)]]],
    Field(min_length=1, max_length=POINTS),
    AfterValidator(_rising),
]


class _Layer(Record):
    name: str = ""
    bottom_m: Annotated[Line, BeforeValidator(_level)] | None = None
    n_value: float | None = Field(None, ge=0, le=1000)
    vs_m_s: float | None = Field(None, ge=30, le=5000)
    density_t_m3: float | None = Field(None, ge=0.8, le=3.5)
    damping: float = Field(soil.SOIL_DAMPING, ge=0, le=0.3)

    @model_validator(mode="after")
    def _described(self) -> Self:
        if self.n_value is None and not (self.vs_m_s and self.density_t_m3):
            raise ValueError("give vs_m_s and density_t_m3, or n_value to estimate them from")
        return self


class _File(Record):
    name: str = ""
    surface_m: Line
    site_m: Span | None = None
    layer: list[_Layer] = Field(min_length=1, max_length=LAYERS)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not WIDTH_M[0] <= (width := self.surface_m[-1][0] - self.surface_m[0][0]) <= WIDTH_M[1]:
            raise ValueError(
                f"surface_m is {width:g} m wide, and must be {WIDTH_M[0]:g} to {WIDTH_M[1]:,g} m"
            )
        left, right = self.surface_m[0][0], self.surface_m[-1][0]
        if self.site_m and not left <= self.site_m[0] <= self.site_m[1] <= right:
            raise ValueError(f"site_m must lie on surface_m, from x = {left:g} to {right:g}")
        for number, layer in enumerate(self.layer, start=1):
            last = number == len(self.layer)
            if last and layer.bottom_m:
                raise ValueError(f"layer {number} has a bottom_m; end with a half-space, with none")
            if not last and not layer.bottom_m:
                raise ValueError(f"layer {number} has no bottom_m; only the last goes without")
        return self


def read_section(source: SettingsInput, reading: Reading, role: str = "section") -> Section:
    """Read a section from a TOML file or a dict, which is recorded among the inputs as `role`."""
    path = (settings := read_settings(source, role, reading)).path
    file = as_record(settings.keys, path, _File, "docs/formats/sections.md")
    surface = np.array(file.surface_m)
    bottoms = [np.array(layer.bottom_m, float) for layer in file.layer[:-1]]
    for bottom in bottoms:
        if len(bottom) == 1:
            bottom[0, 0] = surface[0, 0]
    names = [layer.name or f"layer {number}" for number, layer in enumerate(file.layer, start=1)]
    vs, density, damping = np.array([_properties(layer) for layer in file.layer]).T
    damping[-1] = 0
    section = Section(
        name=file.name or path.stem,
        lines=tuple(map(leaning, [surface, *bottoms])),
        layer_names=tuple(names),
        vs_m_s=vs,
        density_t_m3=density,
        damping=damping,
        site_m=file.site_m or (surface[0, 0], surface[-1, 0]),
    )
    _check_layers(section, path, reading.notes)
    _note_defaults(file.layer, path, reading.notes)
    return section


def _properties(layer: _Layer) -> tuple[float, float, float]:
    n_value = layer.n_value or 0
    vs = layer.vs_m_s or float(soil.vs_from_n(n_value))
    return vs, layer.density_t_m3 or float(soil.density_from_n(n_value)), layer.damping


def _check_layers(section: Section, path: Path, notes: Notes) -> None:
    x = section.corners_m()
    drawn, tops = section.drawn_m(x), section.tops_m(x)
    for number in range(1, len(drawn)):
        if (tops[number - 1] - tops[number]).max() < _THIN_M:
            raise GridriskError(
                f"{path}, layer {number}: its bottom_m is nowhere below the surface and the layers "
                "before it. List layers from the top down, and give elevations, not depths."
            )
        overlap = np.minimum(drawn[number], tops[0]) - tops[number - 1]
        rise_m, x_m = overlap.max(), x[overlap.argmax()]
        if rise_m > _THIN_M:
            notes.warn("sections.overlap", file=path.name, layer=number, rise_m=rise_m, x_m=x_m)
    if section.vs_m_s[-1] < section.vs_m_s.max():
        notes.warn("sections.slow_base", file=path.name, layer=section.vs_m_s.argmax() + 1)


def _note_defaults(layers: list[_Layer], path: Path, notes: Notes) -> None:
    if any(not (layer.vs_m_s and layer.density_t_m3) for layer in layers):
        notes.assume("sections.vs_from_n", file=path.name)
    for number, layer in enumerate(layers, start=1):
        if layer.n_value is not None and layer.vs_m_s and layer.density_t_m3:
            notes.assume("sections.n_unused", file=path.name, layer=number)
    if any("damping" not in layer.model_fields_set for layer in layers[:-1]):
        notes.assume("sections.damping", file=path.name, damping=soil.SOIL_DAMPING)
    if "damping" in layers[-1].model_fields_set and layers[-1].damping:
        notes.assume("sections.elastic_base", file=path.name)
