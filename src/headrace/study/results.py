"""What a run delivers, and its files."""

from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from headrace.io.dem import Dem
from headrace.io.output import write_csv, write_json, write_layers
from headrace.study.settings import Study

FORMAT_VERSION = 1
_GEOMETRY_TYPES = {
    "plants": "LineString",
    "structures": "LineString",
    "rivers": "LineString",
    "nodes": "Point",
    "basins": "MultiPolygon",
    "exclusions": "MultiPolygon",
}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The layers are GeoDataFrames in one metric CRS; docs/results.md lists their columns."""

    study: Study
    plants: gpd.GeoDataFrame
    structures: gpd.GeoDataFrame
    rivers: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    basins: gpd.GeoDataFrame
    exclusions: gpd.GeoDataFrame
    potential: dict[str, float]
    warnings: list[str]
    # The backdrop of maps.
    _dem: Dem = field(kw_only=True)
    _power_grid: gpd.GeoDataFrame = field(kw_only=True)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        totals = ("gross_power_kw", "power_kw", "energy_mwh", "capital_cost", "npv")
        frame = self._dem.frame
        return {
            "format_version": FORMAT_VERSION,
            "headrace_version": version("headrace"),
            "plants": len(self.plants),
            **{column: float(self.plants[column].sum()) for column in totals},
            "potential": dict(self.potential),
            "warnings": list(self.warnings),
            "crs": frame.crs.to_string(),
            "cell_m": frame.grid.cell_m,
            "settings": self.study.model_dump(mode="json"),
        }

    def __repr__(self) -> str:
        power_kw = self.plants["power_kw"].sum()
        return f"<Results: {len(self.plants)} plants, {power_kw:,.0f} kW>"


def write_data(results: Results, folder: Path) -> None:
    layers = {name: (getattr(results, name), kind) for name, kind in _GEOMETRY_TYPES.items()}
    write_layers(folder / "results.gpkg", layers, FORMAT_VERSION)
    write_csv(folder / "plants.csv", pd.DataFrame(results.plants.drop(columns="geometry")))
    write_json(folder / "summary.json", results.summary)
