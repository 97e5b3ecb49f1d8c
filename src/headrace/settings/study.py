"""A whole study: its sections, and the rules that span them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from headrace.hydrology.water_balance import WATER_BALANCE
from headrace.parameters import Parameters
from headrace.plant.costs import COST_MODELS
from headrace.settings.defaults import MONEY_KEYS, UNIT_PRICE_KEYS, defaults_for
from headrace.settings.flow import FlowSettings, OptionalFlow
from headrace.settings.land import LandSettings
from headrace.settings.plant import CostSettings, FinanceSettings, PlantSettings
from headrace.settings.siting import (
    Exclusion,
    SitingSettings,
    UncertaintySettings,
    ViewshedSettings,
)
from headrace.settings.sources import DataSource
from headrace.settings.terrain import OptionalTerrain, TerrainSettings
from headrace.settings.types import Files
from headrace.settings.village import VillageSettings


class Study(Parameters):
    """Checked settings, with an attribute for each section and key of the study file."""

    format_version: Literal[1, 2] = 1
    """Version of the study file's format."""
    title: str = "Run-of-river potential"
    """Heading of the report."""
    note: str = ""
    """A remark to show above the results."""
    author: str = ""
    """Who made the study. The report shows it under its heading."""
    names: Files = Field((), examples=[["rivers.gpkg", "places.gpkg"]])
    """A layer, or a list of layers, with the attribute `name`. Lines name rivers, points places."""
    warnings: tuple[str, ...] = Field((), examples=[["The map of parks is from 2010."]])
    """Sentences about the inputs, which every run repeats among its own warnings."""
    terrain: TerrainSettings
    flow: FlowSettings
    siting: SitingSettings = SitingSettings()
    exclude: tuple[Exclusion, ...] = ()
    viewshed: ViewshedSettings = ViewshedSettings()
    plant: PlantSettings = PlantSettings()
    land: LandSettings = LandSettings()
    costs: CostSettings = CostSettings()
    finance: FinanceSettings = FinanceSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    village: VillageSettings = VillageSettings()
    sources: tuple[DataSource, ...] = ()

    @model_validator(mode="wrap")
    @classmethod
    def _apply_defaults(cls, settings: Any, check: ModelWrapValidatorHandler[Self]) -> Self:
        """Such keys still count as not stated, which notes and later overrides go by."""
        if not isinstance(settings, Mapping):
            return check(settings)
        # Empty sections make the error name the missing key, not just its section.
        filled: dict[str, Any] = {"terrain": {}, "flow": {}, "costs": {}, "finance": {}, **settings}
        unstated = {}
        for name, values in defaults_for(settings).items():
            if isinstance(own := filled.get(name, {}), Mapping):
                filled[name], unstated[name] = {**values, **own}, values.keys() - own.keys()
        study = check(filled)
        for name, keys in unstated.items():
            getattr(study, name).model_fields_set.difference_update(keys)
        for name, money in MONEY_KEYS.items() if study.finance.exchange_rate else ():
            section = getattr(study, name)
            for key in set(money) - section.model_fields_set:
                if getattr(section, key) is not None:
                    vars(section)[key] *= study.finance.exchange_rate
        study._check_across_sections()
        return study

    def _check_across_sections(self) -> None:
        finance, plant = self.finance, self.plant
        if self.format_version > 1 and not (finance.is_in_euros or finance.exchange_rate):
            raise ValueError(
                f"finance.currency is {finance.currency}, but the built-in prices are in euros. "
                f"Give finance.exchange_rate, in {finance.currency} per euro"
            )
        from_quantities = COST_MODELS[self.costs.model].from_quantities
        if not from_quantities and any(getattr(self.costs, key) is None for key in UNIT_PRICE_KEYS):
            raise ValueError(
                f"costs.model {self.costs.model} needs a number for each of "
                f"{', '.join(UNIT_PRICE_KEYS)}"
            )
        needs = {"tunnels": plant.tunnels, "penstock_sizing": plant.penstock_sizing == "economic"}
        for key in (key for key, is_needed in needs.items() if is_needed):
            if not from_quantities:
                raise ValueError(f'this plant.{key} needs costs.model = "components"')

    @property
    def design_follows_price(self) -> bool:
        """Whether a plant's size or cost can depend on what it earns, as with a duration curve."""
        flow = self.flow
        has_curve = flow.curve or flow.record or flow.gauges or flow.rain_record
        return bool(
            self.format_version > 1
            or has_curve
            or flow.model == WATER_BALANCE
            or self.plant.penstock_sizing == "economic"
        )


class SiteStudy(Study):
    """A study for sites whose head and flow are given, which needs no DEM and no source of flow."""

    terrain: OptionalTerrain
    flow: OptionalFlow


def input_files(settings: Parameters) -> Iterator[Path]:
    """Every file that the settings name."""
    return (path for _, path in named_files(settings))


def named_files(value: Any, key: str = "") -> Iterator[tuple[str, Path]]:
    """Every file that the settings name, with its key."""
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, Parameters | dict):
        for name, inner in dict(value).items():
            yield from named_files(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, tuple):
        for number, inner in enumerate(value, 1):
            yield from named_files(inner, f"{key}[{number}]")
