"""The keys of each verb's summary, and their types. The manual's page on each verb explains them.

A summary is a plain dict that JSON can hold, in which None stands for an unknown value. A `Row`
is a row of a table whose columns depend on the run, such as the zones or the riskiest meshes.
"""

from typing import Any, Literal, NotRequired, TypedDict

from gridrisk.core.stamp import Stamp

Row = dict[str, Any]
Models = dict[str, Row | None]
Scale = Literal["MMI", "MSK", "CSIS", "EMS-98", "JMA"]


class Summary(Stamp):
    """What every summary holds. `notes` has the code and the fields of each note."""

    inputs: dict[str, Row]
    assumptions: list[str]
    warnings: list[str]
    notes: dict[str, list[Row]]
    files: NotRequired[list[str]]


class GridSummary(TypedDict):
    crs: str
    rows: int
    columns: int
    transform: list[float]
    cell_km: list[float]


class MappedSummary(Summary):
    """The summary of a verb that makes maps. `label` marks synthetic data."""

    label: str
    grid: GridSummary


class EventSummary(TypedDict):
    magnitude: float
    lat: float
    lon: float
    depth_km: float | None
    time: str | None
    id: str | None
    name: str | None


class Total(TypedDict):
    """The expected total of a consequence, and its 70 % range."""

    expected: float
    low: float
    high: float


class DeathsSummary(Total):
    probabilities: dict[str, float]
    alert: Literal["green", "yellow", "orange", "red"]
    by_type: dict[str, float]
    by_country: dict[str, float] | None
    excludes: list[str]
    error: Row


class EstimateSummary(MappedSummary):
    event: EventSummary | None
    place: str
    deaths: DeathsSummary
    scale: Scale
    exposure: dict[str, float]
    damage_states: dict[str, float] | None
    reconnaissance_radius_km: float | None
    reconnaissance_radius_by_type_km: dict[str, float]
    population: dict[str, float]
    world: Row
    factors: dict[str, float] | None
    towns: list[Row]
    zones: list[Row]
    isoseismals: dict[str, float | None] | None
    models: Models
    samples: NotRequired[Row]


class AnnualDeaths(TypedDict):
    expected: float
    with_scatter: float
    by_country: dict[str, float] | None
    excludes: list[str]


class AnnualSummary(MappedSummary):
    deaths_per_year: AnnualDeaths
    return_periods: list[dict[str, float]]
    exceedance: dict[str, list[float]]
    events: Row
    zones: list[Row]
    scale: Scale
    population: dict[str, float]
    world: Row
    models: Models


class RiskSummary(TypedDict):
    risk_score: dict[str, float] | None
    drivers: dict[str, int]
    zones: list[Row]
    riskiest: list[Row]


class ScenarioSummary(RiskSummary):
    destroyed: float | None
    outbreaks: float | None
    burned: float | None
    lost: float | None
    deaths: float | None
    deaths_range: list[float] | None
    destroyed_by_cause: dict[str, float | None]
    pga_gal: dict[str, float] | None
    pl: dict[str, float] | None
    unknown_meshes: dict[str, int]
    source: Row
    folder: str


class CitySummary(MappedSummary):
    meshes: int
    houses: float | None
    population: float | None


class AssessSummary(CitySummary):
    stock_pct: dict[str, float | None]
    jis_meshes: bool
    scenarios: dict[str, ScenarioSummary]
    worst: RiskSummary
    risk: Row
    ground: Row
    fire: Row
    curves: dict[str, Row]


class CompareSummary(MappedSummary):
    base: str
    plan: str
    meshes: int
    scenarios: dict[str, Row]
    plan_inputs: dict[str, Row]


class StackSummary(MappedSummary):
    jis_meshes: bool
    building_types: list[str]
    buildings_assumed: bool
    site_scale: Scale | None
    population: dict[str, float]
    sha256: NotRequired[dict[str, str]]


class SiteSummary(Summary):
    """One borehole has the keys from `profile` to `transfer`, and several have the last two."""

    pga_gal: float
    method: str
    inland: bool
    profile: NotRequired[str]
    lon: NotRequired[float | None]
    lat: NotRequired[float | None]
    pl: NotRequired[float | None]
    pl_high: NotRequired[float]
    pl_class: NotRequired[str | None]
    water_table_m: NotRequired[float]
    logged_m: NotRequired[float | None]
    flags: NotRequired[list[str]]
    verdict: NotRequired[str]
    layers: NotRequired[list[Row]]
    column: NotRequired[list[Row]]
    transfer: NotRequired[Row]
    profiles: NotRequired[list[Row]]
    skipped: NotRequired[list[Row]]


class SectionSummary(Summary):
    name: str
    layers: list[Row]
    period_s: list[float]
    site: dict[str, float | list[float]]
    surface: dict[str, list[float]]


class ValidateSummary(Summary):
    """A catalogue has `worst` and `models`, and the 1991 paper's case studies have `tables`."""

    events: list[Row]
    scores: dict[str, Row]
    worst: NotRequired[dict[str, list[Row]]]
    models: NotRequired[Models]
    tables: NotRequired[dict[str, list[Row]]]


class FitSummary(Summary):
    """What every fit holds. Each adds its own statistics."""

    models: Models
