"""The [village] section."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Self

from pydantic import Field, ModelWrapValidatorHandler, PlainValidator, model_validator

from headrace.parameters import Parameters
from headrace.settings.types import File
from headrace.village.limits import Limits
from headrace.village.sizing import Economics

# Nepal's consumer prices in 2023 over those in 2009, the middle of the years of the paper's costs.
INFLATION_TO_2023 = 2.6
LANGUAGES = ("en", "ne", "es", "fr")  # all but English have a catalogue in data/messages
LEAST_COST_DEFAULTS = {
    "cost_of_1_kw": round(INFLATION_TO_2023 * Economics().cost_of_1_kw, -3),
    "min_catchment_km2": 2.0,
    "min_availability": 11 / 12,
}


def _number_or_column(value: Any) -> float | str:
    if isinstance(value, str) and re.fullmatch(r"\s*\d+\s*", value):
        value = int(value)
    if isinstance(value, str) and value.strip():
        return value
    if isinstance(value, Real) and 0 < float(value) < math.inf:
        return float(value)
    raise ValueError("it should be a number above 0, or the name of a column")


NumberOrColumn = Annotated[float | str, PlainValidator(_number_or_column)]


class _Places(Parameters):
    communities: File | None = Field(None, examples=["villages.gpkg"])
    """Layer of communities for `headrace village`: polygons or points."""
    name_column: str | None = Field(None, min_length=1, examples=["name"])
    """Name of the column that holds each community's name."""
    households: NumberOrColumn = "households"
    """Number of households in each community: a number, or the name of a column."""
    radius_m: NumberOrColumn = 2000.0
    """Search radius around a community that is a point (m): a number, or the name of a column."""
    settlements: File | None = Field(None, examples=["houses.gpkg"])
    """Layer of settlements. Without it, a polygon's village is taken to be at its centre."""
    roads: File | None = Field(None, examples=["roads.gpkg"])
    """Layer of roads, for carriage and for the maps. "least-cost" falls back on `costs.roads`."""
    keep_to: File | None = Field(None, examples=["right_bank.gpkg"])
    """Layer of polygons inside which the canal and penstock must lie."""
    keep_out: File | None = Field(None, examples=["landslides.gpkg"])
    """Layer of areas that no canal or penstock may touch, besides those of [[exclude]]."""
    built_capacity_column: str = Field("capacity_kw", min_length=1)
    """Name of the column of the `--built` layer with each scheme's capacity (kW)."""
    max_abstraction_share: float | None = Field(None, gt=0, le=1, examples=[0.5])
    """Maximum share of each day's natural flow that a scheme takes. With "least-cost" it is 0.5,
    unless [flow] states an environmental flow."""
    language: str = Field("en", pattern=r"^[a-z]{2,3}(-[A-Za-z0-9]{2,8})*$", examples=["ne"])
    """Language of the briefs and the village page: "en", "ne", "es", "fr", or another with
    `translations`."""
    translations: File | None = Field(None, examples=["sw.po"])
    """Message catalogue (a PO file) for `language`. It wins over the built-in one."""


class VillageSettings(Economics, Limits, _Places):
    @model_validator(mode="wrap")
    @classmethod
    def _defaults_of_method(cls, keys: Any, check: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(keys, Mapping):
            return check(keys)
        defaults = LEAST_COST_DEFAULTS if keys.get("method") == "least-cost" else {}
        settings = check({**defaults, **keys})
        settings.model_fields_set.difference_update(defaults.keys() - keys.keys())
        settings._check_complete()
        return settings

    def _check_complete(self) -> None:
        if self.max_road_distance_m and not self.roads:
            raise ValueError("max_road_distance_m needs a layer of roads; set roads too")
        if self.translations and "language" not in self.model_fields_set:
            raise ValueError('translations needs the code of its language, as in language = "sw"')
        if self.language not in LANGUAGES and not self.translations:
            raise ValueError(
                f"language {self.language} is not built in; choose one of {', '.join(LANGUAGES)}, "
                "or give a catalogue in translations"
            )
        needed = ["cost_of_1_kw"] + ([] if self.by_cost else ["reference_price_per_kw"])
        if any(self.local_price(key) is None for key in needed):
            raise ValueError(
                "the default prices are in Nepalese rupees and are not converted; give "
                f"{' and '.join(needed)} in {self.currency}"
            )
