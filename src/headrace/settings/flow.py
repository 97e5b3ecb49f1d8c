"""The [flow] section."""

import re
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, model_validator

from headrace.constants import DAYS_PER_YEAR
from headrace.hydrology.regional import ELEVATION, MODELS, PRECIPITATION
from headrace.hydrology.water_balance import WATER_BALANCE
from headrace.parameters import Parameters
from headrace.settings.types import (
    AS_JSON,
    File,
    NumberOrRaster,
    Precipitation,
    Temperature,
    checked_file,
)

CurveKind = Literal["record", "mountain", "exponential", "gamma", "seasonal", "climate"]
FlowUnit = Literal["m3/s", "l/s", "cfs", "mm/d"]
# What a descriptor may be besides a number or a file.
OWN_DESCRIPTORS = (PRECIPITATION, ELEVATION)


def _model(value: Any, info: ValidationInfo) -> str | Path:
    names = (WATER_BALANCE, *MODELS)
    if isinstance(value, str) and value in names:
        return value
    if not str(value).lower().endswith(".json"):
        raise ValueError(f"it should be {', '.join(names)}, or a .json file from headrace regress")
    return checked_file(value, info)


def _descriptor(value: Any, info: ValidationInfo) -> float | str | Path:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) < 1e30:
            raise ValueError("it should be a finite number")
        return float(value)
    return str(value) if value in OWN_DESCRIPTORS else checked_file(value, info)


def parse_rule(rule: str) -> tuple[str, float]:
    """The kind of an environmental rule, and its share of the mean flow or of the time.

    >>> parse_rule("25 %"), parse_rule("Q95"), parse_rule("Q292"), parse_rule("veneto")
    (('share', 0.25), ('quantile', 0.95), ('quantile', 0.8), ('veneto', 0.0))
    """
    if rule in ("piedmont", "veneto"):
        return rule, 0.0
    if (share := re.fullmatch(r"(\d+\.?\d*) ?%", rule)) and float(share[1]) <= 100:
        return "share", float(share[1]) / 100
    quantile = re.fullmatch(r"[Qq](\d+\.?\d*)", rule)
    if quantile and 0 < (number := float(quantile[1])) < DAYS_PER_YEAR and number != 100:
        return "quantile", number / (100 if number < 100 else DAYS_PER_YEAR)
    raise ValueError('it should be "piedmont", "veneto", or like "Q347", "Q95" or "25%"')


def _rule(rule: str) -> str:
    parse_rule(rule)
    return rule


Model = Annotated[str | Path, PlainValidator(_model), AS_JSON]
Descriptor = Annotated[float | str | Path, PlainValidator(_descriptor), AS_JSON]


class RainModel(Parameters):
    """What turns daily rain into a duration curve."""

    evapotranspiration_mm_day: float = Field(3.0, ge=0, le=20)
    """Potential evapotranspiration in the wet season (mm/day), for a curve from rain."""
    soil_storage_mm: float = Field(100.0, ge=1, le=2000)
    """Water storage capacity of the root zone (mm), for a curve from rain."""
    recession_per_day: float = Field(0.15, ge=0.001, le=5)
    """Recession constant of the wet season (1/day). `headrace gauge` reports it."""
    dry_exponent: float = Field(1.5, ge=0.2, le=5)
    """Exponent b of the dry season's recession, dQ/dt = -a Q^b. `headrace gauge` reports it."""


class _MeanFlow(Parameters):
    runoff_mm: NumberOrRaster | None = Field(None, examples=[950])
    """Mean annual runoff, not precipitation (mm/year): a number or a raster."""
    discharge_m3s: File | None = Field(None, examples=["discharge.tif"])
    """Raster of mean natural discharge (m3/s)."""
    precipitation_mm: Precipitation | None = Field(None, examples=["rain.tif"])
    """Mean precipitation (mm): a number or a raster for the year, or twelve for its months. It
    needs `model` or a gauge."""
    temperature_c: Temperature | None = Field(None, examples=["temperature.tif"])
    """Mean air temperature (degrees C) for the model "water-balance": a number or a raster for
    the year, or twelve for its months."""
    model: Model | None = Field(None, examples=["water-balance"])
    """Runoff model: "water-balance" anywhere, "piedmont-plan" or "masoero-2014" in Piedmont, or
    a `headrace regress` file."""
    descriptors: dict[str, Descriptor] | None = Field(None, examples=[{"b1": -10}])
    """Each descriptor of the runoff model: a number, a raster, "precipitation" or "elevation"."""
    scale: float = Field(1.0, gt=0, le=10)
    """Factor on all natural flow, for climate scenarios."""
    inflows: File | None = Field(None, examples=["inflows.gpkg"])
    """Layer of points where rivers enter the DEM, with `flow_m3s`, `area_km2` or both."""
    withdrawals: File | None = Field(None, examples=["intakes.gpkg"])
    """Layer of existing water users: points with `id`, `kind` (intake or return), `capacity_m3s`
    and `environmental_m3s`."""
    snap_m: float = Field(300.0, gt=0, le=20_000)
    """Maximum distance from a gauge, intake or inflow to the river that it is snapped to (m)."""


class _Gauges(Parameters):
    record: File | None = Field(None, examples=["gauge.csv"])
    """Table of daily flow at a gauge. It gives the flow duration curve its shape."""
    record_column: str | None = Field(None, examples=["discharge"])
    """Name of the flow column in `record`, if it is ambiguous."""
    record_unit: FlowUnit | None = Field(None, examples=["m3/s"])
    """Unit of flow in `record`, if its heading has none: "m3/s", "l/s", "cfs" or "mm/d"."""
    gauge_xy: tuple[float, float] | None = Field(None, examples=[[2742540, 1253230]])
    """Gauge coordinates in the DEM's CRS. Runoff or rain is scaled to match its mean flow."""
    gauge_area_km2: float | None = Field(None, gt=0, examples=[261.1])
    """Catchment area of the gauge (km2). With no runoff or rain, its runoff is used everywhere."""
    gauge_mean_m3s: float | None = Field(None, gt=0, examples=[10.1])
    """Mean flow at the gauge (m3/s). It overrides the mean of `record`."""
    gauges: File | None = Field(None, examples=["gauges.gpkg"])
    """Layer of several gauges: points with `mean_m3s` or a `record` file, and `area_km2`."""
    curve: CurveKind | None = Field(None, examples=["seasonal"])
    """Type of flow duration curve: "record", "mountain", "exponential", "gamma", "seasonal" or
    "climate"."""
    gamma_shape: float | None = Field(None, ge=0.05, le=1000, examples=[1.5])
    """Shape parameter of a gamma duration curve without a record: mean squared over variance."""
    rain_record: File | None = Field(None, examples=["rain.csv"])
    """Daily rainfall for a seasonal curve: a table, or a raster with a band for each day."""
    rain_column: str | None = Field(None, examples=["precip_mm"])
    """Name of the rainfall column in `rain_record`, if it is ambiguous."""
    rain_gauges: File | None = Field(None, examples=["rain_gauges.gpkg"])
    """Layer of rain gauges, each with a daily `record` file, to bias-correct satellite rain."""
    rain_pixel_km: float = Field(25.0, gt=0, le=500)
    """Pixel size of the satellite rainfall (km), if `rain_record` is a table."""


class _Environmental(Parameters):
    environmental_share: float = Field(0.25, ge=0, le=1)
    """Environmental flow, which stays in the river, as a share of the natural mean flow."""
    environmental_rule: Annotated[str, AfterValidator(_rule)] | None = Field(
        None, examples=["Q347"]
    )
    """Environmental flow by a rule, instead of `environmental_share`: "piedmont", "veneto", a
    quantile like "Q347" or "Q95", or a share like "25%"."""
    environmental_m3s: NumberOrRaster | None = Field(None, examples=["minimum_flow.tif"])
    """Environmental flow (m3/s) as a number or a raster, instead of a share or a rule."""
    piedmont_k: NumberOrRaster = Field(0.15, examples=[0.15])
    """Regional factor K of the Piedmont rule: its share of the mean flow."""
    piedmont_m: NumberOrRaster = Field(1.0, examples=[1.1])
    """Morphological factor M of the Piedmont rule, for the form of the channel."""
    piedmont_a: NumberOrRaster = Field(1.0, examples=[0.7])
    """Factor A of the Piedmont rule, for exchange with groundwater."""
    veneto_biological: NumberOrRaster = Field(1.0, examples=[1.4])
    """Biological index of the Veneto rule for environmental flow."""
    veneto_natural: NumberOrRaster = Field(0.0, examples=[0.3])
    """Naturalistic index of the Veneto rule for environmental flow."""
    environmental_areas: File | None = Field(None, examples=["parks.gpkg"])
    """Layer of polygons inside which the environmental flow is multiplied by a factor."""
    environmental_factor: float | None = Field(None, ge=0, le=100, examples=[1.5])
    """Factor on the environmental flow in `environmental_areas`. Default: their column `factor`."""


# Keys that do not touch the natural flow of today.
SHARING_KEYS = frozenset({"scale", *_Environmental.model_fields})

# Keys that place points on the rivers.
PLACING_KEYS = frozenset({"inflows", "withdrawals", "snap_m"})
# Keys that give the mean flow everywhere. The first that is set is the study's source.
MAP_KEYS = ("discharge_m3s", "model", "runoff_mm", "precipitation_mm")


# pydantic lists the last base's keys first.
class FlowSettings(_Environmental, RainModel, _Gauges, _MeanFlow):
    needs_source: ClassVar[bool] = True

    @property
    def states_environmental_flow(self) -> bool:
        keys = {"environmental_share", "environmental_rule", "environmental_m3s"}
        return bool(self.model_fields_set & keys)

    @property
    def maps(self) -> list[str]:
        """Those of MAP_KEYS that are set."""
        return [key for key in MAP_KEYS if getattr(self, key) is not None]

    @property
    def has_own_gauge(self) -> bool:
        """Whether a single gauge sets the mean flow, and not just the curve's shape."""
        return bool(
            self.gauge_xy or (self.gauge_area_km2 and self.maps in ([], ["precipitation_mm"]))
        )

    @property
    def source(self) -> str:
        """The key that the mean flow comes from before gauges correct it, or "" for none."""
        if self.maps:
            return self.maps[0]
        if self.gauge_area_km2 and not (self.gauge_xy or self.gauges):
            return "gauge_area_km2"
        if self.rain_record:
            return "rain_record"
        return "gauges" if self.gauges or self.gauge_xy else ""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.maps) > 1 and self.maps != ["model", "precipitation_mm"]:
            raise ValueError("give exactly one of runoff_mm, discharge_m3s and precipitation_mm")
        if self.needs_source and not self.source:
            raise ValueError(
                "give exactly one source of flow: runoff_mm, discharge_m3s, precipitation_mm "
                "with a model, a record with gauge_area_km2, gauges or rain_record"
            )
        if self.precipitation_mm is not None and not (self.model or self.gauges or self.gauge_xy):
            raise ValueError("rain is not runoff: precipitation_mm needs a model, or gauge_xy")
        return self

    @model_validator(mode="after")
    def _keys_have_their_partners(self) -> Self:
        one_gauge = self.record or self.gauge_mean_m3s
        needs = {
            "descriptors": ("model", self.model),
            "record_column": ("record", self.record),
            "record_unit": ("record", self.record),
            "gauge_xy": ("record or gauge_mean_m3s", one_gauge),
            "gauge_area_km2": ("record or gauge_mean_m3s", one_gauge),
            "gauge_mean_m3s": ("gauge_xy, or gauge_area_km2 and no map", self.has_own_gauge),
            "gamma_shape": ('curve = "gamma"', self.curve == "gamma"),
            "rain_column": ("rain_record", self.rain_record),
            "rain_gauges": ("rain_record", self.rain_record),
            "environmental_factor": ("environmental_areas", self.environmental_areas),
        }
        for key, (partner, given) in needs.items():
            if getattr(self, key) is not None and not given:
                raise ValueError(f"{key} needs {partner}")
        if self.model == WATER_BALANCE:
            if self.precipitation_mm is None or self.temperature_c is None:
                raise ValueError(
                    f'model "{WATER_BALANCE}" needs precipitation_mm and temperature_c'
                )
            if self.descriptors:
                raise ValueError(f'model "{WATER_BALANCE}" has no descriptors')
        elif self.curve == "climate":
            raise ValueError(f'curve = "climate" needs model = "{WATER_BALANCE}"')
        if self.gauges and self.has_own_gauge:
            raise ValueError("give the one gauge as a point of gauges, or leave gauges out")
        if self.environmental_rule and self.environmental_m3s is not None:
            raise ValueError("give environmental_rule or environmental_m3s, not both")
        return self


class OptionalFlow(FlowSettings):
    needs_source: ClassVar[bool] = False
