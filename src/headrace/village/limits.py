"""What a scheme must keep to (Müller et al. 2016, section 2.1), and whom it is for."""

from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field, model_validator

from headrace.parameters import Parameters


class Limits(Parameters):
    schemes: int = Field(5, ge=1, le=100)
    """How many schemes to give for each community."""
    min_catchment_km2: float = Field(10.0, ge=0)
    """Least catchment of a stream that can take an intake."""
    max_canal_m: float = Field(2000.0, gt=0, le=20_000)
    """Longest canal."""
    max_penstock_m: float = Field(200.0, gt=0, le=5000)
    """Longest penstock, measured on the map."""
    min_slope: float = Field(0.176, gt=0, le=5)
    """Least slope of a penstock: drop over length on the map, not degrees or percent."""
    max_slope: float = Field(1.0, gt=0, le=5)
    """Greatest such slope. 1 is 45 degrees."""
    friction_loss: float = Field(0.016, ge=0, lt=1)
    """Metres of head lost in each metre of penstock."""
    max_river_distance_m: float = Field(500.0, gt=0, le=20_000)
    """Farthest that a powerhouse may be from the stream that takes its water back."""
    max_village_distance_m: float | None = Field(None, gt=0, examples=[2000])
    """Farthest that a powerhouse may be from the village."""
    max_road_distance_m: float | None = Field(None, gt=0, examples=[1000])
    """Farthest that a powerhouse may be from a road."""
    separation_m: float = Field(500.0, gt=0)
    """Least distance between the intakes, forebays and powerhouses of a community's schemes."""

    @property
    def reach_m(self) -> float:
        """How far beyond a community's border its works can lie."""
        return max(self.max_canal_m, self.max_penstock_m + self.max_river_distance_m)

    @model_validator(mode="after")
    def _slopes_in_order(self) -> Self:
        if self.min_slope > self.max_slope:
            raise ValueError("min_slope is above max_slope; lower it, or raise the maximum")
        if self.friction_loss >= self.min_slope:
            raise ValueError("friction_loss would take the whole head; keep it below min_slope")
        return self


@dataclass(frozen=True, eq=False)
class Community:
    """Geometries are shapely's, in the CRS of the working grid."""

    name: str
    area: Any  # holds the forebay and the powerhouse
    households: float  # NaN if unknown
    village: Any = None  # where the power is used; the middle of the area if None
    keep_to: Any = None  # holds all the works
    keep_out: Any = None

    @property
    def load(self) -> Any:
        """Where the power is used."""
        if self.village is not None:
            return self.village
        middle = self.area.centroid
        return middle if middle.within(self.area) else self.area.representative_point()
