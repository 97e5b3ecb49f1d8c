"""Result layers that describe the chosen plants and their works."""

from collections.abc import Callable, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from headrace.arrays import Floats
from headrace.hydrology.regime import Regime
from headrace.hydrology.timing import record_month_shares
from headrace.io.frame import project
from headrace.plant.calendar import (
    energy_by_year_mwh,
    firm_power_kw,
    monthly_energy_mwh,
    monthly_energy_of_days_mwh,
)
from headrace.plant.design import Designs
from headrace.plant.finance import Account
from headrace.plant.hydraulics import pipe_velocity_m_s
from headrace.plant.layouts import LAYOUTS
from headrace.results.cash_flow import money_columns
from headrace.results.columns import MONTHS
from headrace.stages.siting.plan import Plan

_STRUCTURE_COLUMNS = {
    "plant_id": int,
    "layout": object,
    "chosen": bool,
    "kind": object,
    "length_m": float,
    "layout_capital_cost": float,
    "layout_npv": float,
}


def plant_figures(designs: Designs, regime: Regime) -> dict[str, Any]:
    """The columns of `plants` that need no map, for each site in its best layout."""
    sites, appraisal, best = designs.sites, designs.appraisal, designs.of_best
    works, waterway, assumed = appraisal.works, appraisal.waterway, appraisal.assumed
    costs = {name: best(values) for name, values in vars(appraisal.costs).items()}
    power_kw, energy_mwh = best(appraisal.power_kw), best(appraisal.energy_mwh)
    account, terms = Account._make(map(best, map(np.asarray, appraisal.account))), assumed.finance
    money, canal_m = money_columns(account, terms), best(works.alignment.canal.plan_m)
    co2_t_per_mwh = np.nan if terms.co2_kg_per_kwh is None else terms.co2_kg_per_kwh
    design_m3s, diameter_m = best(appraisal.design_flow_m3s), best(waterway.penstock_diameter_m)
    # The last entry answers for the index NO_TURBINE.
    turbines = np.array([*(turbine.name for turbine in assumed.turbines), "none"], object)
    units = np.array([*(turbine.units for turbine in assumed.turbines), 0])
    around = works.surroundings
    return {
        "length_m": sites.length_m,
        "natural_m3s": regime.mean_m3s[sites.intake],
        "environmental_m3s": regime.environmental_m3s[sites.intake],
        "flow_m3s": sites.flow_m3s,
        "gross_head_m": sites.gross_head_m,
        "gross_power_kw": sites.gross_power_kw,
        "design_flow_m3s": design_m3s,
        "layout": np.array(list(LAYOUTS), object)[best(designs.alternatives.layout)],
        "canal_m": canal_m,
        "tunnel_m": best(works.alignment.special.tunnel_m),
        "penstock_m": best(waterway.penstock_m),
        "power_line_m": best(around.power_line.plan_m),
        "road_m": best(around.road.plan_m + around.intake_road.plan_m),
        "canal_diameter_m": np.where(canal_m > 0, best(waterway.canal_diameter_m), np.nan),
        "penstock_diameter_m": diameter_m,
        "penstock_velocity_m_s": pipe_velocity_m_s(design_m3s, diameter_m),
        "penstock_material": best(assumed.cost_model.penstock_material(works.penstock)),
        "canal_loss_m": best(waterway.canal_loss_m),
        "penstock_loss_m": best(waterway.penstock_loss_m),
        "local_loss_m": best(waterway.local_loss_m),
        "net_head_m": best(waterway.net_head_m),
        "turbine": turbines[best(appraisal.turbine)],
        "units": units[best(appraisal.turbine)],
        "efficiency": best(appraisal.efficiency),
        "power_kw": power_kw,
        "energy_mwh": energy_mwh,
        "full_load_hours": 1000 * energy_mwh / power_kw,
        "firm_power_kw": firm_power_kw(designs, regime),
        "used_gross_power_kw": account.used_gross_kw,
        "co2_avoided_t": co2_t_per_mwh * energy_mwh,
        **costs,
        "capital_per_kw": account.capital_cost / power_kw,
        "price_factor": account.price_factor,
        "revenue": best(appraisal.revenue),
        "water_fee": money.pop("water_fee"),
        "npv": best(appraisal.npv),
        **money,
    }


def plants_layer(plan: Plan) -> gpd.GeoDataFrame:
    """One row per plant, in its best layout. The line is the depleted reach."""
    sites, terrain, xy_m = plan.chosen.sites, plan.terrain, plan.terrain.node_xy_m
    crs, figures = terrain.dem.frame.crs, plant_figures(plan.chosen, plan.water.regime)
    intake, powerhouse = (lon_lat(xy_m[nodes], crs) for nodes in (sites.intake, sites.powerhouse))
    columns = {
        "plant_id": np.arange(1, len(sites.intake) + 1),
        "intake_node": sites.intake.astype(np.int64),
        "return_node": sites.powerhouse.astype(np.int64),
        "intake_x": xy_m[sites.intake, 0],
        "intake_y": xy_m[sites.intake, 1],
        "return_x": xy_m[sites.powerhouse, 0],
        "return_y": xy_m[sites.powerhouse, 1],
        "length_m": figures.pop("length_m"),
        "catchment_km2": terrain.network.catchment_km2[sites.intake],
        **figures,
        "intake_lon": intake[:, 0],
        "intake_lat": intake[:, 1],
        "powerhouse_lon": powerhouse[:, 0],
        "powerhouse_lat": powerhouse[:, 1],
        **plan.names.of_plants(sites.intake, xy_m[sites.powerhouse]),
    }
    reaches = lines_through(plan.bypassed, lambda nodes: xy_m[nodes])
    return gpd.GeoDataFrame(columns, geometry=reaches, crs=crs)


def lon_lat(xy_m: Floats, crs: pyproj.CRS) -> Floats:
    """NaN on a local grid, which has no place on the globe."""
    if crs.is_engineering or not len(xy_m):
        return np.full(xy_m.shape, np.nan)
    return project(crs, pyproj.CRS(4326), xy_m)


def calendar_columns(plan: Plan) -> dict[str, Floats]:
    regime, record = plan.water.regime, plan.water.natural.record
    monthly_mwh = monthly_energy_mwh(plan.chosen, regime)
    if monthly_mwh is None:
        return {}
    if record and plan.study.format_version == 1:
        days = record.dates, record.values
        if record_month_shares(*days) is not None:
            monthly_mwh = monthly_energy_of_days_mwh(plan.chosen, regime, *days)
    columns = dict(zip(MONTHS, monthly_mwh.T, strict=True))
    if record:
        years, yearly_mwh = energy_by_year_mwh(plan.chosen, regime, record.dates, record.values)
        if len(years):
            driest = years[yearly_mwh.argmin(axis=1)]
            columns["dry_year_mwh"] = yearly_mwh.min(axis=1)
            columns["dry_year"] = np.where(yearly_mwh[:, 0] >= 0, driest, np.nan)
    return columns


def structures_layer(plan: Plan, only_chosen: bool = False) -> gpd.GeoDataFrame:
    """Every layout that exists. Power line and road are listed once, with the chosen layout."""
    designs, terrain, sites = plan.chosen, plan.terrain, plan.chosen.sites
    found, appraisal = designs.alternatives, designs.appraisal
    lengths_m = {
        "canal": found.alignment.canal.plan_m,
        "tunnel": found.alignment.special.tunnel_m,
        "penstock": appraisal.waterway.penstock_m,
    }
    works, courses = [], []
    for row in designs.best.tolist() if only_chosen else range(len(found.site)):
        for kind, positions in plan.waterway_lines(row):
            works.append((row, kind, lengths_m[kind][row]))
            courses.append(positions)
    lines = list(lines_through(courses, terrain.dem.frame.grid.to_map))
    for row, *ends in zip(designs.best, sites.intake, sites.powerhouse, strict=True):
        for kind, links, node in plan.connections.drawn(*ends):
            works.append((row, kind, links.strip.plan_m[node]))
            lines.append(links.line(node, terrain))
    table = pd.DataFrame(works, columns=["row", "kind", "length_m"])
    rows = table["row"].to_numpy(np.int64)
    table = table.assign(
        plant_id=found.site[rows] + 1,
        layout=np.array(list(LAYOUTS), object)[found.layout[rows]],
        chosen=rows == designs.best[found.site[rows]],
        layout_capital_cost=appraisal.costs.capital_cost[rows],
        layout_npv=appraisal.npv[rows],
    )
    table = table[list(_STRUCTURE_COLUMNS)].astype(_STRUCTURE_COLUMNS)
    layer = gpd.GeoDataFrame(table, geometry=lines, crs=terrain.dem.frame.crs)
    return layer.sort_values("plant_id", kind="stable", ignore_index=True)


def lines_through(courses: Sequence[Any], to_map: Callable[[Any], Floats]) -> Any:
    """A line for each array of nodes or positions. One call for all is ten times as fast."""
    if not len(courses):
        return []
    line_of_point = np.repeat(np.arange(len(courses)), [len(course) for course in courses])
    return shapely.linestrings(to_map(np.concatenate(courses)), indices=line_of_point)
