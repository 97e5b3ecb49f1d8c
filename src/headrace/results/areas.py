"""Totals for each polygon of `siting.area`, and what a reader must know about them."""

from typing import Any

import geopandas as gpd
import numpy as np

from headrace.notes import Note, Notes, listed
from headrace.stages.siting.area import Areas
from headrace.stages.siting.plan import Plan

_POTENTIALS = ("theoretical_mwh", "planning_mwh", "technical_mwh", "financial_mwh")
_OF_PLANTS = ("power_kw", "energy_mwh", "capital_cost", "npv", "depleted_km")
_SUMS = ("dem_km2", "river_km", "border_river_km", *_POTENTIALS, "plants", *_OF_PLANTS)
_WHOLE = 1 - 1e-6
_KEY = "siting.area"


def no_areas(crs: Any = None) -> gpd.GeoDataFrame:
    columns = {"name": np.array([], object), **dict.fromkeys(("area_km2", *_SUMS), np.zeros(0))}
    return gpd.GeoDataFrame(columns, geometry=[], crs=crs).astype({"plants": np.int64})


def area_rivers(areas: Areas) -> gpd.GeoDataFrame:
    """What is known of each polygon before any plant is sited."""
    return areas.polygons.assign(
        river_km=areas.river_km(), border_river_km=areas.river_km(only_borders=True)
    )


def area_totals(plan: Plan) -> gpd.GeoDataFrame:
    """A row for every polygon of the file, even one that is off the DEM."""
    areas, chosen = plan.areas, plan.chosen
    if areas is None:
        return no_areas(plan.terrain.dem.frame.crs)
    shares = plan.chosen_shares
    of_plants = plan.figures_of(chosen) | {"depleted_km": chosen.sites.length_m / 1000}
    table = area_rivers(areas).assign(
        **plan.potential_by_area,
        plants=np.bincount(_main_polygon(plan), minlength=shares.shape[1]),
        **{name: np.nan_to_num(of_plants[name]) @ shares for name in _OF_PLANTS},
    )
    return table[["name", "area_km2", *_SUMS, "geometry"]]


def on_the_dem(totals: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The layer `areas`. A zero for any other polygon would read as a lack of potential."""
    return totals[(totals["dem_km2"] > 0) | (totals["river_km"] > 0)].reset_index(drop=True)


def area_columns(plan: Plan) -> dict[str, Any]:
    """For the layer `plants`."""
    if plan.areas is None:
        return {}
    names = plan.areas.polygons["name"].to_numpy(object)
    return {
        "area": names[_main_polygon(plan)],
        "area_share": plan.chosen_shares.sum(axis=1).round(9),
    }


def _main_polygon(plan: Plan) -> Any:
    return plan.chosen_shares.round(9).argmax(axis=1)


def area_notes(totals: gpd.GeoDataFrame, plants: gpd.GeoDataFrame, cell_m: float) -> list[Note]:
    if totals.empty:
        return []
    notes = polygon_notes(totals, cell_m)
    text = (
        f"Plants and potentials are those of the {totals['dem_km2'].sum():,.1f} km² and "
        f"{totals['river_km'].sum():,.1f} km of river in siting.area. The water, the connectivity "
        "index, and the notes on terrain and flow are those of the whole DEM."
    )
    notes.add("area_only", text, _KEY)
    if len(abroad := plants[plants["area_share"] < _WHOLE]):
        energy_mwh = (abroad["energy_mwh"] * (1 - abroad["area_share"])).sum()
        text = (
            f"{len(abroad):,} of {len(plants):,} plants use a river that forms the outer border of "
            "siting.area. They are listed and added up whole, but the potentials and the totals by "
            f"polygon leave out the neighbours' share, which is {energy_mwh:,.0f} MWh a year."
        )
        notes.add("plants_on_outer_border", text, _KEY)
    return notes


def polygon_notes(polygons: gpd.GeoDataFrame, cell_m: float) -> Notes:
    """Of the table that `area_rivers` gives."""
    notes, kept = Notes(), on_the_dem(polygons)
    if not kept["river_km"].any():
        text = "No river runs through siting.area. Check it, or lower terrain.min_catchment_km2."
        notes.add("area_without_river", text, _KEY)
    # A polygon that others cover wholly has no area left, and a note of its own.
    off = polygons["name"][~polygons["name"].isin(kept["name"]) & (polygons["area_km2"] > 0)]
    if len(off):
        text = (
            f"{len(off):,} polygon(s) of siting.area hold no cell of the DEM, and have no totals: "
            f"{listed(list(off))}."
        )
        notes.add("areas_off_map", text, _KEY)
    # Counting cells errs by up to half a cell along the outline.
    error_km2 = np.maximum(kept.length * cell_m / 2e6, 0.01 * kept["area_km2"])
    if len(cut := kept[kept["area_km2"] - kept["dem_km2"] > error_km2]):
        covered = sorted(zip(cut["dem_km2"] / cut["area_km2"], cut["name"], strict=True))
        text = (
            f"The DEM covers only part of {len(cut):,} polygon(s) of siting.area, so their totals "
            f"are too low: {listed([f'{name} ({100 * share:.0f} %)' for share, name in covered])}."
        )
        notes.add("areas_partly_off_map", text, _KEY)
    if len(banks := kept["name"][kept["border_river_km"] > 0]):
        text = (
            f"Rivers form a border of {listed(list(banks))} (siting.border_river_m). Each bank is "
            "assumed to own half of such a river and of its plants."
        )
        notes.add("border_rivers_shared", text, _KEY)
    return notes
