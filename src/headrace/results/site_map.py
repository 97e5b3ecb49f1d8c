"""The sites of an appraisal that are on a DEM, in the form in which maps and pages take a run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from headrace.results.appraisal import AppraisalResults, site_layers
from headrace.results.durations import duration_table
from headrace.results.potential_network import hydrodynamic_table, potential_network_layer
from headrace.results.river_layers import flow_table
from headrace.results.run import Results


@dataclass(frozen=True, eq=False, repr=False)
class SitesOnMap(Results):
    """It has no potentials, and only the nodes near the sites."""

    appraisal: AppraisalResults = field(kw_only=True)

    @cached_property
    def potential_network(self) -> gpd.GeoDataFrame:
        return potential_network_layer(self.nodes.iloc[:0])

    def hydrodynamic_curve(self, outlet: int | None = None) -> pd.DataFrame:
        return hydrodynamic_table(self.nodes.iloc[:0], None)

    @property
    def summary(self) -> dict[str, Any]:
        return self.appraisal.summary


def on_map(results: AppraisalResults) -> SitesOnMap | None:
    if not results._map:
        return None
    plan, layers, plants = results._map.plan, site_layers(results), results.plants
    terrain, connections = plan.terrain, plan.connections
    crs, nothing = terrain.dem.frame.crs, layers["exclusions"].iloc[:0]
    nodes = flow_table(plan.water)[np.isin(terrain.network.reach, layers["rivers"]["reach_id"])]
    points = shapely.points(terrain.node_xy_m[nodes["node"]])
    return SitesOnMap(
        study=results.study,
        plants=plants[plants["plant_id"].isin(list(results._map.sites))].reset_index(drop=True),
        structures=layers["structures"],
        rivers=layers["rivers"],
        nodes=gpd.GeoDataFrame(nodes, geometry=points, crs=crs).reset_index(drop=True),
        basins=nothing,
        exclusions=layers["exclusions"],
        potential={},
        warnings=results.warnings,
        viewshed=plan.constraints.viewshed,
        frontier=pd.DataFrame(columns=["against", "energy_mwh"]),
        uncertainty=results.uncertainty,
        appraisal=results,
        _connectivity=(np.nan, np.nan),
        _notes=results._notes,
        _has_curve=plan.water.has_curve,
        _named_files=results._named_files,
        _cell_m=terrain.dem.frame.grid.cell_m,
        _dem=terrain.dem,
        _power_grid=connections.power_line.network,
        _roads=connections.road.network,
        _labels=plan.names.labels,
        _durations=site_durations(results),
    )


def site_durations(results: AppraisalResults) -> pd.DataFrame:
    """As `duration_table`, for all sites."""
    tables = []
    for group, plant_id in results._groups:
        table = duration_table(group.regime, bool(group.ladder), group.designs.sites.intake)
        tables.append(table.assign(plant_id=plant_id[: len(table)]))
    return pd.concat(tables, ignore_index=True)
