"""The [flow] section."""

from typing import Self

from pydantic import Field, model_validator

from headrace.parameters import Parameters
from headrace.study.settings.types import File, NumberOrRaster


class FlowSettings(Parameters):
    runoff_mm: NumberOrRaster | None = Field(None, examples=[950])
    """Mean yearly runoff (not rain): a number or a raster. Give this or `discharge_m3s`."""
    discharge_m3s: File | None = Field(None, examples=["discharge.tif"])
    """A raster of mean natural flow."""
    environmental_share: float = Field(0.25, ge=0, le=1)
    """Share of the natural mean flow that stays in the river."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.runoff_mm is None) == (self.discharge_m3s is None):
            raise ValueError("give exactly one of runoff_mm and discharge_m3s")
        return self
