"""The keys of a study, which `assess` runs. docs/formats/study.md describes each."""

import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import xarray as xr
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Record
from gridrisk.hazard.site.liquefaction import Method
from gridrisk.hazard.source.fault import Setting
from gridrisk.io.config.dicts import SettingsInput, read_settings
from gridrisk.io.config.keys import any_spelling, checked
from gridrisk.io.files.frames import FramePath
from gridrisk.io.files.reading import Reading
from gridrisk.io.layers.sources import LayerInput
from gridrisk.io.shaking.acceleration import MAX_PGA_GAL, named_unit
from gridrisk.io.study.mesh_quantities import QUANTITIES, TEXTS
from gridrisk.loss.curves import NotNegative, Percent, rising
from gridrisk.loss.risk_score import ITEMS, TOP_RANK

SCENARIOS = 100
LONGEST_MINUTES = 3 * 24 * 60

_SIZED = ("magnitude", "lat", "lon", "depth_km", "strike_deg", "dip_deg")
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LIKE_A_FILE = re.compile(r".*\.(tif|csv|json|gpkg|qgs|qml|html|png|xml|nc)", re.IGNORECASE)


def _number(low: float, high: float, default: float | None = None) -> Any:
    """Declare a number within a range. It is strict, because `true` would otherwise pass for 1."""
    return Field(default, ge=low, le=high, strict=True)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


File = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Files = Annotated[tuple[File, ...], BeforeValidator(_listed)]


class LayerEntry(Record):
    """Written as a number, a file, a list of files, or { file = …, column = … }."""

    file: Files = ()
    column: str | None = None
    value: float | None = Field(None, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return given
        return {"file" if isinstance(given, str | list) else "value": given}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.file) == (self.value is not None):
            raise ValueError("give a number or a file")
        return self


class Houses(Record):
    per_household: float | None = _number(0, 5)
    people_per_house: float | None = _number(1, 1000)
    stock_pct: dict[str, Percent] | None = None
    retrofit_pct: dict[str, Percent] = Field(default_factory=dict)


Response = Literal["linear", "equivalent-linear"]


class GroundSettings(Record):
    liquefaction: Annotated[Method, any_spelling(Method)] = "iwasaki"
    response: Annotated[Response, any_spelling(Response)] = "linear"
    soil_names: File | None = None
    spectrum: File | None = None
    log_reach_km: float = _number(0, 1000, 2.0)


class SectionEntry(Record):
    file: File
    meshes: tuple[Annotated[str, BeforeValidator(str)], ...] = Field(min_length=1)


def _file_or_number(given: Any) -> Any:
    if type(given) not in (str, int, float) or given == "":
        raise ValueError("give one file, or a number")
    return given


class ScenarioEntry(Record):
    name: str = Field(min_length=1, max_length=200, coerce_numbers_to_str=True)
    fault: File | None = None
    pga_gal: float | None = _number(0, MAX_PGA_GAL)
    pga: Annotated[File | float, BeforeValidator(_file_or_number)] | None = None
    pga_unit: Annotated[str, AfterValidator(named_unit)] | None = None
    magnitude: float | None = _number(4, 9.7)
    lat: float | None = _number(-90, 90)
    lon: float | None = _number(-180, 360)
    depth_km: float | None = _number(0, 700)
    strike_deg: float | None = _number(-360, 360)
    dip_deg: float | None = _number(1, 90)
    setting: Annotated[Setting | None, any_spelling(Setting)] = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sized = [key for key in _SIZED if key in self.model_fields_set]
        given = [key for key in ("fault", "pga_gal", "pga") if key in self.model_fields_set]
        if len(given + sized[:1]) != 1:
            found = f", not {' and '.join(given + sized[:1])}" if given else ""
            raise ValueError(f"give exactly one of fault, pga_gal, pga and magnitude{found}")
        if sized and (missing := [key for key in _SIZED if key not in sized]):
            raise ValueError(f"a fault sized from its magnitude also needs {', '.join(missing)}")
        if self.pga_unit and self.pga is None and (self.pga_unit, given) != ("gal", ["pga_gal"]):
            raise ValueError("pga_unit is the unit of pga, which may be a file or a number")
        return self

    @property
    def folder(self) -> str:
        """The name as one folder that every system accepts and no result file has."""
        name = unicodedata.normalize("NFC", self.name)
        name = re.sub(r'[\x00-\x1f\x7f-\x9f/\\:*?"<>|]', "_", name)[:60].strip(". ")
        if _DEVICES.fullmatch(name) or not name:
            return "_" + name
        return name + "_" * bool(_LIKE_A_FILE.fullmatch(name))


class FireSettings(Record):
    wind_m_s: float = _number(0, 40, 6.0)
    wind_from_deg: float = _number(0, 360, 315.0)
    minutes: float = _number(0, LONGEST_MINUTES, 360.0)
    breaks: Files = ()
    ignitions: File | None = None
    speed_factor: float = _number(0.01, 3, 1.0)
    outbreak_factor: float = _number(0, 100, 1.0)


Weight = Annotated[int, Field(ge=1, le=2, strict=True)]


class Weights(Record):
    shaking: Weight = 1
    liquefaction: Weight = 1
    destroyed: Weight = 1
    outbreaks: Weight = 1
    burned: Weight = 1
    deaths: Weight = 1


def _seven_or_quantile(given: Any) -> Any:
    if given != "quantile" and not (isinstance(given, list) and len(given) == TOP_RANK):
        raise ValueError(f'give {TOP_RANK} rising numbers, or "quantile"')
    return () if given == "quantile" else given


Limit = Annotated[
    tuple[NotNegative, ...], BeforeValidator(_seven_or_quantile), AfterValidator(rising)
]


class Limits(Record):
    """None stands for the default limits, and an empty tuple for quantiles."""

    shaking: Limit | None = None
    liquefaction: Limit | None = None
    destroyed: Limit | None = None
    outbreaks: Limit | None = None
    burned: Limit | None = None
    deaths: Limit | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_word(cls, given: Any) -> Any:
        if isinstance(given, str) and given not in ("fixed", "quantile"):
            raise ValueError(f'write "fixed" or "quantile", not "{given}"')
        if isinstance(given, str):
            return dict.fromkeys(ITEMS if given == "quantile" else (), given)
        return given


class Risk(Record):
    weights: Weights = Weights()
    limits: Limits = Limits()


class StudySettings(Record):
    meshes: Files = Field(min_length=1)
    scenario: tuple[ScenarioEntry, ...] = Field(min_length=1, max_length=SCENARIOS)
    label: str = ""
    soil: File | None = None
    curves: File | None = None
    crs: str | None = None
    encoding: str | None = None
    layers: dict[str, LayerEntry] = Field(default_factory=dict)
    houses: Houses = Houses()
    ground: GroundSettings = GroundSettings()
    section: tuple[SectionEntry, ...] = ()
    fire: FireSettings = FireSettings()
    risk: Risk = Risk()

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        seen: dict[str, ScenarioEntry] = {}
        for scenario in self.scenario:
            if (first := seen.setdefault(scenario.folder.casefold(), scenario)) is not scenario:
                raise ValueError(
                    f"the scenarios '{first.name}' and '{scenario.name}' would share the folder "
                    f"'{first.folder}'. Give each a name of its own"
                )
        return self


@dataclass(frozen=True)
class Study:
    """A study's settings. `objects` are those that a dict held in place of files, by name."""

    path: Path
    settings: StudySettings
    objects: dict[str, Any]

    def input(self, name: str, *kinds: type) -> Any:
        """Return the object that the study gave under a name, if it is of `kinds`, or the file."""
        return found if isinstance(found := self.objects.get(name), kinds) else self.file(name)

    def layer(self, name: str) -> LayerInput:
        """Return the file, the frame or the DataArray that the study gave under a name."""
        found: LayerInput = self.input(name, xr.DataArray)
        return found

    def file(self, name: str) -> Path:
        """Return a frame's stand-in, or a file, which is relative to the study's own folder."""
        if name in self.objects:
            if isinstance(found := self.objects[name], FramePath):
                return found
            raise GridriskError(f"{self.path}: {name} is not of a type that its key takes.")
        name = name.replace("\\", "/")  # as written on Windows
        if os.name != "nt" and re.match("[A-Za-z]:/", name):
            raise GridriskError(
                f"{self.path}: '{name}' is on a Windows drive, which this system does not have. "
                "Give the file's path from the study's own folder."
            )
        return self.path.parent / (Path.home() / name[2:] if name.startswith("~/") else name)

    def error(self, key: str, problem: object) -> GridriskError:
        """Make the error for one of the study's keys."""
        return GridriskError(f"{self.path}: '{key}': {problem}")


def read_study(source: SettingsInput, reading: Reading, argument: str = "study") -> Study:
    """Read a study from a dict, a file, or a folder's study.toml, and adopt its `encoding`."""
    if not isinstance(source, Mapping) and os.path.isdir(source):  # noqa: PTH112
        source = Path(source) / "study.toml"
    given = read_settings(source, "study", reading, argument)
    layers = tuple(("layers", name) for name in (*QUANTITIES, *TEXTS))
    settings = checked(StudySettings, given.keys, given.path, layers)
    reading.encoding = settings.encoding
    return Study(given.path, settings, given.objects)
