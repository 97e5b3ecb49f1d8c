"""The sections that say where plants may go, and the Monte Carlo analysis."""

from typing import Literal, Self

from pydantic import Field, model_validator

from headrace.parameters import Parameters
from headrace.settings.types import File


class SitingSettings(Parameters):
    objective: Literal["npv", "power", "energy", "least-river"] = "npv"
    """Objective of the siting: "npv" (net present value), "power" (gross), "energy", or
    "least-river" (the most plants of `target_power_kw`, on the least river)."""
    target_power_kw: float | None = Field(None, gt=0, examples=[500])
    """Gross power that each plant must reach with the objective "least-river" (kW)."""
    min_length_m: float = Field(10.0, ge=0)
    """Minimum length of river that a plant bypasses (m)."""
    max_length_m: float = Field(1000.0, gt=0)
    """Maximum length of river that a plant bypasses (m)."""
    spacing_m: float = Field(100.0, ge=0)
    """Minimum length of river from a powerhouse down to the next intake (m)."""
    min_power_kw: float = Field(10.0, ge=0)
    """Minimum gross power of a plant (kW): 9.81 * mean usable flow * gross head."""
    max_power_kw: float | None = Field(None, gt=0, examples=[10000])
    """Maximum gross power of a plant (kW)."""
    min_head_m: float = Field(0.0, ge=0)
    """Minimum gross head (m)."""
    max_head_m: float | None = Field(None, gt=0, examples=[500])
    """Maximum gross head (m)."""
    min_flow_m3s: float = Field(0.0, ge=0)
    """Minimum mean usable flow at an intake (m3/s)."""
    max_flow_m3s: float | None = Field(None, gt=0, examples=[20])
    """Maximum mean usable flow at an intake (m3/s). Larger rivers get no intake."""
    max_intake_elevation_m: float | None = Field(None, examples=[2400])
    """Maximum elevation of the river bed at an intake (m), such as that of the lowest glacier."""
    existing: File | None = Field(None, examples=["existing.gpkg"])
    """Layer of existing plants: points with `id` and `kind` (intake or return). No new plant may
    use their reaches."""
    area: File | None = Field(None, examples=["districts.gpkg"])
    """Layer of polygons, such as districts. Plants and potentials are found inside them only, with
    water from the whole DEM, and are added up for each polygon."""
    border_river_m: float = Field(150.0, ge=0, le=2000)
    """Distance within which a river that runs along a border of `area` is that border, and is
    shared by both banks (m). 0 for none."""
    max_depleted_km: float | None = Field(None, ge=0, examples=[50])
    """Maximum total length of depleted river (km). The best such Pareto-front plan is chosen."""
    max_weirs: int | None = Field(None, ge=0, examples=[20])
    """Maximum number of new weirs. The best such Pareto-front plan is chosen."""
    frontier_points: int = Field(0, ge=0, le=1000)
    """Number of plans on each Pareto front, against depleted river and weirs. 0 for none."""
    weir_passability: float = Field(0.5, ge=0, le=1)
    """Probability that a fish passes a weir both ways, for the dendritic connectivity index."""

    @property
    def is_capped(self) -> bool:
        return self.max_depleted_km is not None or self.max_weirs is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for quantity in ("length_m", "power_kw", "head_m", "flow_m3s"):
            most = getattr(self, f"max_{quantity}")
            if most is not None and getattr(self, f"min_{quantity}") > most:
                raise ValueError(
                    f"min_{quantity} is above max_{quantity}; lower it, or raise the maximum"
                )
        if (self.objective == "least-river") != (self.target_power_kw is not None):
            raise ValueError('give target_power_kw and objective = "least-river" together')
        if self.max_depleted_km is not None and self.max_weirs is not None:
            raise ValueError("give max_depleted_km or max_weirs, not both")
        if self.frontier_points == 1:
            raise ValueError("frontier_points should be 0, or at least 2")
        return self


class Exclusion(Parameters):
    layer: File = Field(examples=["parks.gpkg"])
    """Exclusion area that no bypassed reach, canal or penstock may touch: a layer, or the non-zero
    cells of a raster."""
    buffer_m: float = Field(0.0, ge=0, le=100_000)
    """Width of the buffer around the exclusion area (m)."""
    name: str | None = Field(None, min_length=1, examples=["National park"])
    """Name of the exclusion area in the results. Default: the file's name."""
    classes: tuple[float, ...] | None = Field(None, min_length=1, examples=[[111, 112]])
    """Raster values to exclude. Default: all but 0."""
    bars_power_line: bool = False
    """Whether new power lines must also avoid the exclusion area. New roads always must."""


class ViewshedSettings(Parameters):
    viewpoints: File | None = Field(None, examples=["viewpoints.gpkg"])
    """Layer of viewpoints from which no bypassed reach, canal or penstock may be visible."""
    eye_height_m: float = Field(1.75, ge=0, le=1000)
    """Height of the observer above the ground (m)."""
    target_height_m: float = Field(0.0, ge=0, le=1000)
    """Height of the observed structure above the ground (m)."""
    range_m: float = Field(4000.0, gt=0, le=100_000)
    """Maximum distance of visibility (m)."""
    curvature: bool = True
    """Whether the viewshed allows for the Earth's curvature."""
    min_viewpoints: int = Field(1, ge=1)
    """Number of viewpoints that must see a place for it to be excluded."""


class UncertaintySettings(Parameters):
    draws: int = Field(0, ge=0, le=100_000)
    """Number of Monte Carlo draws for the spread of energy and NPV. 0 for none; 1000 is enough."""
    resitings: int = Field(100, ge=0, le=100_000)
    """Number of Monte Carlo draws in which the siting is optimised again."""
    seed: int = Field(0, ge=0)
    """Seed of the random number generator. The same seed gives the same draws."""
    flow_error: float = Field(0.2, ge=0, le=1.5)
    """Standard deviation of the log of flow: 0.2 is about 20 %. All plants share the error.
    With the model "water-balance" and no gauge, the default is that model's measured error."""
    price_error: float = Field(0.15, ge=0, le=1.5)
    """Standard deviation of the log of the electricity price: 0.15 is about 15 %."""
    cost_error: float | None = Field(0.25, ge=0, le=1.5)
    """Standard deviation of the log of all costs. Half of its variance is shared by all plants.
    With the cost model "components", the default is the spread measured on built plants."""
    height_error_m: float = Field(4.0, ge=0, le=200)
    """Standard deviation of the river bed's elevation (m)."""
    height_correlation_m: float = Field(300.0, gt=0)
    """Correlation length of elevation errors along the river (m)."""
