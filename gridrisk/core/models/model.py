"""The base class of all models, which holds what a model declares about itself.

A model's fields are the keys of its TOML file. docs/reference/models.md describes them.
"""

import re
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pyproj import Geod

from gridrisk.core.note import Note, quoted
from gridrisk.core.notes import Notes

Scale = Literal["MMI", "MSK", "CSIS", "EMS-98"]
"""The twelve-degree scales, in which models are written."""
Provenance = Literal["published", "derived", "assumed", "user"]
Positive = Annotated[float, Field(gt=0)]
Place = tuple[Annotated[float, Field(ge=-180, le=360)], Annotated[float, Field(ge=-90, le=90)]]

# A fitted model's `note` may open with one of these. The rest of it is the fit's warnings.
ONE_EARTHQUAKE = (
    "It describes one earthquake and gives the same intensities at any magnitude or depth."
)
HOLD_TOGETHER = "Its attenuation, collapse and fatality models hold only together."
# The keys that describe a model, and change none of its numbers.
_DESCRIPTIVE = {"name", "source", "provenance", "note", "valid"}


def _ordered(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("the lower limit must come first")
    return span


Span = Annotated[tuple[float, float], AfterValidator(_ordered)]


class Record(BaseModel):
    """Data that cannot be changed, and in which a misspelt key or a NaN is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Valid(Record):
    """The range in which a model may be trusted.

    `places` are the longitudes and latitudes of the earthquakes that it was fitted to. It holds
    for an earthquake that is `within_km` of any of them.
    """

    magnitude: Span | None = None
    depth_km: Span | None = None
    distance_km: Span | None = None
    intensity: Span | None = None
    places: Annotated[tuple[Place, ...], Field(min_length=1)] | None = None
    within_km: Positive | None = None
    provenance: Provenance = "user"

    @model_validator(mode="after")
    def _places_have_a_radius(self) -> Self:
        if (self.places is None) != (self.within_km is None):
            raise ValueError("'places' and 'within_km' must be given together")
        return self


class Model(Record):
    """A formula with its coefficients, its intensity scale, its source and its valid range."""

    equation: ClassVar[str]

    name: str
    formula: str
    scale: Scale
    source: str = "a user's file"
    provenance: Provenance = "user"
    note: str = ""
    valid: Valid = Valid()

    @property
    def is_fitted(self) -> bool:
        """Whether `gridrisk fit` wrote it from a user's data."""
        by_gridrisk = re.match(r"gridrisk \S+, by ", self.source) and self.name != "calibrated"
        return bool(by_gridrisk) or self.name.startswith("fitted to ")

    @property
    def fit_warnings(self) -> str:
        """The warnings of the fit that wrote it, as one text."""
        rest = self.note.removeprefix(ONE_EARTHQUAKE).removeprefix(HOLD_TOGETHER)
        return rest.strip() if self.is_fitted else ""

    def same_as(self, other: "Model") -> bool:
        """Tell whether two models have the same formula and coefficients, under any description."""
        return self.model_dump(exclude=_DESCRIPTIVE) == other.model_dump(exclude=_DESCRIPTIVE)

    def check(self, quantity: Literal["magnitude", "depth_km"], value: float, notes: Notes) -> None:
        """Warn if a magnitude or a depth is outside the valid range."""
        span = getattr(self.valid, quantity)
        if not span or span[0] <= value <= span[1]:
            return
        limits = Note("models.span", low=span[0], high=span[1])
        limits = limits if span[0] < span[1] else Note("models.only", value=span[0])
        about = quoted(self.note.strip().removesuffix(self.fit_warnings).strip())
        fields = {"model": self.name, "limits": limits, "gap": " " * bool(about), "about": about}
        if quantity == "magnitude":
            notes.warn("models.magnitude_outside", value=value, **fields)
        else:
            notes.warn("models.depth_outside", value=value, **fields)

    def check_place(self, lon: float, lat: float, notes: Notes) -> None:
        """Warn if an earthquake is far from all of those that the model was fitted to."""
        places, within_km = self.valid.places, self.valid.within_km
        if places and within_km:
            lons, lats = np.array(places).T
            here = np.full(len(places), lon), np.full(len(places), lat)
            if (km := np.min(Geod(ellps="WGS84").inv(*here, lons, lats)[2]) / 1000) > within_km:
                notes.warn("models.far_from_fit", km=km, model=self.name, within_km=within_km)
