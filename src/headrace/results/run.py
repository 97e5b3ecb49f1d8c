"""What a run delivers, and its files."""

from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from headrace.io.raster.dem import Dem
from headrace.io.write.files import write_csv, write_json, write_layers
from headrace.notes import Note, summarised
from headrace.results.areas import no_areas
from headrace.results.cash_flow import write_cash_flow
from headrace.results.potential_network import hydrodynamic_table, potential_network_layer
from headrace.results.terrain_doubt import terrain_doubt
from headrace.settings import Study

FORMAT_VERSION = 1
TOTALS = ("gross_power_kw", "power_kw", "energy_mwh", "capital_cost", "npv")
GEOMETRY_TYPES = {
    "plants": "LineString",
    "structures": "LineString",
    "rivers": "LineString",
    "nodes": "Point",
    "basins": "MultiPolygon",
    "exclusions": "MultiPolygon",
    "viewshed": "MultiPolygon",
    "potential_network": "Point",
}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The results of `run`.

    All layers are in one CRS, in metres. Money is in the study's currency, and energy is per
    year. The manual's page "Results" lists the columns. The method `hydrodynamic_curve` takes
    the number of a node as `outlet`, and returns a DataFrame in m, km², m³/s and kW.

    Attributes
    ----------
    study : Study
        The settings that were used.
    plants : GeoDataFrame
        A row for each chosen plant, with the best first. Its line is the depleted reach.
    structures : GeoDataFrame
        A line for each canal, penstock, power line and road.
    rivers : GeoDataFrame
        A line for each reach between confluences.
    nodes : GeoDataFrame
        A point for each river cell, with its flows in m³/s and the reason why it has no plant.
    basins : GeoDataFrame
        The area that drains directly to each reach, with its theoretical potential.
    exclusions : GeoDataFrame
        Each excluded area, with its buffer.
    viewshed : GeoDataFrame
        The ground that is visible from the viewpoints.
    areas : GeoDataFrame
        Each polygon of `siting.area`, with its `name`, its potentials and the totals of its plants.
        It is empty if the study has no area.
    potential_network : GeoDataFrame
        The head in m and the gross power in kW from every node to 1 to 5 km downstream.
    potential : dict
        `theoretical_mwh`, `planning_mwh`, `technical_mwh` and `financial_mwh`, in MWh a year.
    frontier : DataFrame
        The plans on the Pareto fronts. It is empty unless the study asks for them.
    uncertainty : dict or None
        The Monte Carlo percentiles of the total energy and NPV, if `uncertainty.draws` is set.
    warnings : list of str
        What was assumed, changed or doubted, with the most serious first.
    summary : dict
        The content of `summary.json`. Its `notes` are the warnings as dictionaries with
        `code`, `severity`, `source` and `text`.
    """

    study: Study
    plants: gpd.GeoDataFrame
    structures: gpd.GeoDataFrame
    rivers: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    basins: gpd.GeoDataFrame
    exclusions: gpd.GeoDataFrame
    potential: dict[str, float]
    warnings: list[str]
    viewshed: gpd.GeoDataFrame = field(kw_only=True)
    areas: gpd.GeoDataFrame = field(kw_only=True, default_factory=no_areas)
    frontier: pd.DataFrame = field(kw_only=True)
    uncertainty: dict[str, float] | None = field(kw_only=True)
    _connectivity: tuple[float, float] = field(kw_only=True)  # today, and with the plants
    _notes: list[Note] = field(kw_only=True)
    _has_curve: bool = field(kw_only=True)
    _named_files: list[Path] = field(kw_only=True)  # inputs that layers name
    _cell_m: float = field(kw_only=True)
    # The backdrop of maps.
    _dem: Dem = field(kw_only=True)
    _power_grid: gpd.GeoDataFrame = field(kw_only=True)
    _roads: gpd.GeoDataFrame = field(kw_only=True)
    _labels: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)  # as in Names
    _durations: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)  # duration_table

    @cached_property
    def potential_network(self) -> gpd.GeoDataFrame:
        """Head and gross power from every node to 1 to 5 km downstream."""
        return potential_network_layer(self.nodes)

    def hydrodynamic_curve(self, outlet: int | None = None) -> pd.DataFrame:
        """Height, area and flow down the main river to this node, or to the largest outlet."""
        return hydrodynamic_table(self.nodes, outlet)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        frame = self._dem.frame
        return {
            "format_version": FORMAT_VERSION,
            "headrace_version": version("headrace"),
            "plants": len(self.plants),
            **{column: float(self.plants[column].sum()) for column in TOTALS},
            "terrain_doubt": terrain_doubt(self.plants),
            "depleted_km": float(self.plants["length_m"].sum() / 1000),
            "connectivity_index_today": self._connectivity[0],
            "connectivity_index": self._connectivity[1],
            "potential": dict(self.potential),
            "uncertainty": self.uncertainty,
            "warnings": list(self.warnings),
            "notes": summarised(self._notes),
            "crs": frame.crs.to_string(),
            "cell_m": self._cell_m,
            "settings": self.study.model_dump(mode="json"),
        }

    def __repr__(self) -> str:
        power_kw = self.plants["power_kw"].sum()
        return f"<Results: {len(self.plants)} plants, {power_kw:,.0f} kW>"


def write_data(results: Results, folder: Path) -> None:
    kinds = GEOMETRY_TYPES | ({"areas": "MultiPolygon"} if len(results.areas) else {})
    layers = {name: (getattr(results, name), kind) for name, kind in kinds.items()}
    write_layers(folder / "results.gpkg", layers, FORMAT_VERSION)
    write_csv(folder / "plants.csv", pd.DataFrame(results.plants.drop(columns="geometry")))
    write_cash_flow(results.plants, results.study, folder)
    if len(results.areas):
        write_csv(folder / "areas.csv", pd.DataFrame(results.areas.drop(columns="geometry")))
    if len(results.frontier):
        write_csv(folder / "frontier.csv", results.frontier)
    write_json(folder / "summary.json", results.summary)
