"""The study file: every key, its default and its meaning."""

import math
import re
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from headrace.io.catalogues import LAND_TABLES
from headrace.parameters import Parameters
from headrace.plant.appraisal import Engineering
from headrace.plant.costs import CostRates
from headrace.plant.finance import Finance

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "garegnani-2018": {
        "finance": {"annuity": "garegnani-2018", "tribute_annuity": "garegnani-2018"},
        "costs": {"operating_coefficient": 7000.0, "scale_with_diameter": False},
    }
}


def _file(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError("it should be a file name")
    if any(character < " " for character in str(value)):
        raise ValueError("a backslash in double quotes is an escape: write / in paths")
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return folder / Path(str(value).replace("\\", "/")).expanduser()


def _number_or_file(value: Any, info: ValidationInfo) -> float | Path:
    try:
        number = float(value) if isinstance(value, Real | str) else None
    except (ValueError, OverflowError):
        number = None
    if number is None:
        if re.fullmatch(r"[\d.,' ]+", str(value)):
            raise ValueError("a number should be written like 1234.5")
        return _file(value, info)
    if not 0 <= number < math.inf:
        raise ValueError("it should be a number, 0 or more, or a raster file")
    return number


def _name_or_file(value: Any, info: ValidationInfo) -> str | Path:
    return str(value) if value in LAND_TABLES else _file(value, info)


_AS_JSON = PlainSerializer(lambda v: str(v) if isinstance(v, Path) else v, when_used="json")
File = Annotated[Path, PlainValidator(_file), _AS_JSON]
NumberOrRaster = Annotated[float | Path, PlainValidator(_number_or_file), _AS_JSON]
LandTable = Annotated[str | Path, PlainValidator(_name_or_file), _AS_JSON]
LandClass = Literal[
    "rock", "urban", "gravel", "water", "garden", "mine", "farmland", "meadow", "pasture", "forest"
]


class TerrainSettings(Parameters):
    dem: File = Field(examples=["dem.tif"])
    """The elevation model: a raster in any CRS. Required."""
    min_catchment_km2: float = Field(5.0, gt=0)
    """A river starts where this much ground drains. Not used with `rivers`."""
    rivers: File | None = Field(None, examples=["rivers.gpkg"])
    """Lines for the network to follow. Their direction does not matter."""
    burn_depth_m: float = Field(30.0, gt=0, le=1000)
    """Water follows `rivers` as if they were cut this deep. Heads never see the cut."""
    lakes: File | None = Field(None, examples=["lakes.gpkg"])
    """Polygons that give no head and take no works."""
    sinks: File | None = Field(None, examples=["sinks.gpkg"])
    """Low points of closed basins, whose water never reaches the rivers."""
    bed_smoothing_m: float = Field(0.0, ge=0)
    """Length of a moving mean over the river bed."""
    vertical_error_m: float = Field(10.0, ge=0)
    """The DEM's error in height. Plants with less head than this are flagged."""
    crs: str | None = Field(None, examples=["EPSG:32632"])
    """The DEM's CRS, if the file does not say."""
    nodata: float | None = Field(None, examples=[-9999])
    """The value that marks missing cells, if the file does not say."""
    vertical_unit: Literal["m", "ft"] | None = Field(None, examples=["m"])
    """The unit of heights. It wins over what the file says."""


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


class PlantSettings(Engineering):
    max_canal_ratio: float = Field(3.0, ge=0, le=20)
    """Longest canal, as a multiple of the river length that it bypasses. 0 gives pipes only."""
    turbines: File | None = Field(None, examples=["turbines.toml"])
    """A file of turbine types, which add to the built-in ones or replace them by name."""
    turbine_types: tuple[str, ...] | None = Field(None, examples=[["pelton", "crossflow"]])
    """The only types to choose from."""


class LandSettings(Parameters):
    use: File | None = Field(None, examples=["land_use.tif"])
    """A raster of land-use codes. It needs `table`."""
    table: LandTable | None = Field(None, examples=["corine"])
    """What the codes mean: "corine", "worldcover", "garegnani-2018" or a CSV file."""
    default_class: LandClass = "forest"
    """The class of all land when there is no `use` raster."""
    unknown_class: LandClass = "rock"
    """The class of gaps in `use`, and of codes that `table` lacks. Rock is the dearest to dig."""
    value_per_ha: NumberOrRaster | None = Field(None, examples=[3000])
    """Price of land. This and the next six are a number or a raster, and win over land use."""
    tribute_per_ha: NumberOrRaster | None = Field(None, examples=[100])
    """Yearly tributes on land."""
    stumpage_per_ha: NumberOrRaster | None = Field(None, examples=[5000])
    """Value of the timber at felling."""
    rotation_years: NumberOrRaster | None = Field(None, examples=[35])
    """Age at which the forest is felled."""
    age_years: NumberOrRaster | None = Field(None, examples=[20])
    """Its age today."""
    excavation_min_per_m3: NumberOrRaster | None = Field(None, examples=[8])
    """Price of digging on level ground."""
    excavation_max_per_m3: NumberOrRaster | None = Field(None, examples=[59])
    """Price of digging at the slope limit."""

    @model_validator(mode="after")
    def _use_needs_table(self) -> Self:
        if (self.use is None) != (self.table is None):
            names = ", ".join(f'"{name}"' for name in LAND_TABLES)
            raise ValueError(f"give use and table together; the table is {names} or a CSV file")
        return self


class CostSettings(CostRates):
    power_grid: File | None = Field(None, examples=["power_lines.gpkg"])
    """Lines or points that plants can connect to. Without it, no power line is costed."""


class FinanceSettings(Finance):
    currency: str = Field("EUR", min_length=1, max_length=12)
    """A label only. The default costs are in euros and are not converted."""
    preset: Literal["garegnani-2018"] | None = Field(None, examples=["garegnani-2018"])
    """The paper's Eqs. 14, 16 and 18 as printed, and its flat prices. Keys that you set win."""

    @model_validator(mode="after")
    def _printed_tribute_needs_interest(self) -> Self:
        if self.tribute_annuity != "ordinary" and self.interest_rate == 0:
            raise ValueError(
                'Eq. 18 as printed needs interest_rate above 0; or set tribute_annuity = "ordinary"'
            )
        return self


class Study(Parameters):
    """Checked settings, with an attribute for each section and key of the study file."""

    format_version: Literal[1] = 1
    """Version of the study file's format."""
    title: str = "Run-of-river potential"
    """Heading of the report."""
    note: str = ""
    """A remark to show above the results."""
    terrain: TerrainSettings
    flow: FlowSettings
    siting: SitingSettings = SitingSettings()
    exclude: tuple[Exclusion, ...] = ()
    plant: PlantSettings = PlantSettings()
    land: LandSettings = LandSettings()
    costs: CostSettings = CostSettings()
    finance: FinanceSettings = FinanceSettings()

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, settings: Any) -> Any:
        # Empty sections make the error name the missing key, not just its section.
        settings = {"terrain": {}, "flow": {}, **settings}
        finance = settings.get("finance")
        name = finance.get("preset") if isinstance(finance, dict) else None
        for section, values in PRESETS.get(str(name), {}).items():
            if isinstance(own := settings.get(section, {}), dict):
                settings[section] = values | own
        return settings


def input_files(settings: Parameters) -> Iterator[Path]:
    """Every file that the settings name."""
    for _, value in settings:
        for item in value if isinstance(value, tuple) else [value]:
            if isinstance(item, Path):
                yield item
            elif isinstance(item, Parameters):
                yield from input_files(item)
