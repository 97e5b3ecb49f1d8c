"""What a request may hold. No key names a file, and any other key is refused."""

import re
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from headrace.parameters import Parameters, explain
from headrace.web.limits import Refusal

_Section = TypeVar("_Section", bound=Parameters)


def _plain(text: str) -> str:
    if re.search(r"[\x00-\x08\x0b-\x1f\x7f]", text):
        raise ValueError("it should hold no control characters")
    return text.strip()


# GeoJSON allows a height after the longitude and the latitude.
Position = Annotated[list[float], Field(min_length=2, max_length=3)]
_PLAIN = AfterValidator(_plain)


class Question(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Point(Question):
    """GeoJSON, in longitude and latitude."""

    type: Literal["Point"]
    coordinates: Position


class Polygon(Question):
    """GeoJSON, in longitude and latitude."""

    type: Literal["Polygon"]
    coordinates: Annotated[
        list[Annotated[list[Position], Field(min_length=4)]], Field(min_length=1)
    ]


class LocalSettings(Question):
    """Keys of the study's [village] section. Money is in the study's currency."""

    cost_of_1_kw: float | None = Field(None, gt=0, le=1e12)
    """The level of costs: what a typical scheme costs to build, over its kW^`cost_exponent`."""
    household_kw: float | None = Field(None, ge=0.001)
    """The capacity that a household takes at the reference price."""
    reference_price_per_kw: float | None = Field(None, gt=0, le=1e12)
    """The one-off price of a kW at which it does so."""
    price_elasticity: float | None = Field(None, le=-0.001)
    """Change of demand, in percent, when the price rises by one percent."""
    min_availability: float | None = None
    """Least share of the time at full power, from 0 to 1."""
    max_canal_m: float | None = Field(None, le=5000)
    """Longest canal."""
    max_penstock_m: float | None = Field(None, le=1000)
    """Longest penstock, on the map."""
    max_village_distance_m: float | None = None
    """Farthest that the powerhouse may be from the village."""
    solar_cost_per_kw: float | None = Field(None, gt=0, le=1e12)
    """What solar panels and batteries cost for 1 kW of peak demand."""
    grid_price_per_kwh: float | None = Field(None, le=1e6)
    """What energy from the grid costs."""


class VillageQuestion(Question):
    """Sites are sought in `community`, or in `area`, or else within `radius_m` of `village`."""

    name: Annotated[str, Field(max_length=120), _PLAIN] = ""
    """What to call it. A listed community has its own name by default."""
    households: int = Field(ge=1, le=100_000)
    """Households to connect."""
    community: int | None = Field(None, ge=1)
    """The id of a listed community."""
    area: Polygon | None = None
    """A border of one's own."""
    village: Point | None = None
    """Where the power is used. The middle of the area by default."""
    radius_m: float | None = Field(None, ge=100)
    """How far to search round `village`, without `community` and `area`."""
    keep_to: list[Polygon] = []
    """Zones that must hold the works."""
    keep_out: list[Polygon] = []
    """Zones that no works may touch."""
    settings: LocalSettings = LocalSettings()
    language: str | None = Field(None, max_length=35)
    """Of the brief and of the answer's `text`: "en", "ne", "es", "fr", or the study's own."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        given = [self.community, self.area, self.radius_m]
        if len(given) - given.count(None) > 1:
            raise ValueError("give only one of community, area and radius_m")
        if not (self.community or self.area or self.village):
            raise ValueError("give community, area or village")
        return self


class Submission(VillageQuestion):
    """A village question to keep. The server works out the figures itself."""

    contact: Annotated[str, Field(max_length=200), _PLAIN] = ""
    """Whom to ask. Only the operator sees it."""
    note: Annotated[str, Field(max_length=2000), _PLAIN] = ""
    """Local knowledge. Only the operator sees it."""
    retry_key: str | None = Field(None, pattern=r"^[A-Za-z0-9_-]{16,64}$")
    """A random text. Sent again with the same one, a submission is not saved twice."""


class PlanQuestion(Question):
    """Changes to the study. What is left out stays as the study has it."""

    price_per_kwh: float | None = Field(None, le=1e6)
    """Price of the electricity sold."""
    interest_rate: float | None = None
    """A share: 0.03 is 3 %."""
    max_length_m: float | None = None
    """Longest stretch of river that a plant may bypass."""
    spacing_m: float | None = Field(None, le=100_000)
    """Least length of river between two plants."""
    environmental_share: float | None = None
    """Share of the mean flow that stays in the river. It replaces the study's rule."""
    exclude: list[Polygon] = []
    """Further areas that no plant may touch."""


class SiteQuestion(PlanQuestion):
    """One site, under these changes to the study. A value that is given wins over the map's."""

    intake: Point
    """It is moved onto the nearest river."""
    powerhouse: Point
    """It may be on another river."""
    name: Annotated[str, Field(max_length=120), _PLAIN] = ""
    """What to call the site."""
    head_m: float | None = Field(None, ge=0.5, le=2500)
    """Measured gross head."""
    mean_flow_m3s: float | None = Field(None, ge=0.0005, le=5000)
    """Measured mean flow of the river at the intake."""
    design_flow_m3s: float | None = Field(None, ge=0.0005, le=5000)
    """The flow at full power."""
    waterway: Literal["pipe", "canal", "tunnel"] | None = None
    """By default, the one that earns the most."""


def changed(section: _Section, changes: dict[str, Any]) -> _Section:
    """Checked as in a study file. None takes a key out. What was not stated stays unstated."""
    values = {key: getattr(section, key) for key in section.model_fields_set} | changes
    try:
        return type(section).model_validate({k: v for k, v in values.items() if v is not None})
    except ValidationError as error:
        raise Refusal(422, explain(error, type(section))) from error
