"""The [siting] section, and what bars a site."""

from typing import Literal, Self

from pydantic import Field, model_validator

from headrace.parameters import Parameters
from headrace.study.settings.types import File


class SitingSettings(Parameters):
    objective: Literal["npv", "power"] = "npv"
    """What the chosen plants maximise together: "npv", or gross "power"."""
    min_length_m: float = Field(10.0, ge=0)
    """Shortest stretch of river that a plant may bypass."""
    max_length_m: float = Field(1000.0, gt=0)
    """Longest such stretch."""
    spacing_m: float = Field(100.0, ge=0)
    """Least length of river from a powerhouse down to the next intake."""
    min_power_kw: float = Field(10.0, ge=0)
    """Least gross power of a plant: 9.81 * flow * gross head."""

    @model_validator(mode="after")
    def _lengths_in_order(self) -> Self:
        if self.min_length_m > self.max_length_m:
            raise ValueError("min_length_m is above max_length_m; lower it, or raise the maximum")
        return self


class Exclusion(Parameters):
    layer: File = Field(examples=["parks.gpkg"])
    """Features that no depleted reach, canal or penstock may touch."""
    buffer_m: float = Field(0.0, ge=0, le=100_000)
    """Distance to keep from them."""
    name: str | None = Field(None, min_length=1, examples=["National park"])
    """What the results call it. The file's name if left out."""
