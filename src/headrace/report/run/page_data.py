"""What the scripts of report.html draw from. Places are in metres from the map's south-west."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from contourpy import contour_generator
from scipy.ndimage import map_coordinates

from headrace.io.raster.dem import Dem
from headrace.report.charts.hillshade import hillshade
from headrace.report.packing import Packer
from headrace.report.run.map_data import area_data, map_labels
from headrace.report.run.sheet_data import cash_flows, profiles, sheet_data
from headrace.report.run.site_data import site_data
from headrace.report.wording import ALONG_THE_RIVER, LAYOUTS, axis, rounded_columns
from headrace.results.run import Results
from headrace.results.site_map import SitesOnMap
from headrace.results.totals import has_choice
from headrace.stages.constraints.ice import GLACIER

_TABLE = (
    *("plant_id", "name", "river", "power_kw", "energy_mwh", "npv", "capital_cost", "irr"),
    *("lcoe_per_kwh", "payback_years", "gross_head_m", "design_flow_m3s", "length_m", "turbine"),
    *("in_best_set", "conflicts_with", "caveats"),
)
_ONLY_IF_FILLED = ("name", "river", "conflicts_with")
_OF_RIVERS = ("catchment_km2", "actual_m3s", "usable_m3s")
_CONTOURED_PLANTS, _MOST_CONTOURS = 100, 20
_HOME_MARGIN_M = 1500.0
_CURVE_POINTS = 500
_SECTION_POINTS = 60


def page_data(results: Results) -> tuple[dict[str, Any], str]:
    """The JSON, and the blob that its arrays lie in."""
    plants, finance, grid = results.plants, results.study.finance, results._dem.frame.grid
    origin_m = grid.bounds_m[:2]
    pack = Packer(origin_m, min(results._cell_m / 8, 2))
    works = results.structures
    if not results.study.plant.cut_bends:  # a pipe that was not chosen would hide the reach
        works = works[works["chosen"] | (works["layout"] != ALONG_THE_RIVER)]
    rivers, shade = results.rivers, hillshade(results._dem)
    shown = {name: plants[name] for name in plants if name != "geometry"}
    curve, currency = _thinned(results.hydrodynamic_curve()), finance.currency
    is_ice = results.exclusions["name"] == GLACIER
    in_view = (results.exclusions["name"] == "viewshed") & bool(len(results.viewshed))
    row_of = pd.Index(plants["plant_id"]).get_indexer
    data = {
        **sheet_data(results.study, plants, results._durations, pack),
        "price": finance.price_per_kwh,
        "objective": results.study.siting.objective,
        "riverColumns": rounded_columns("rivers", _OF_RIVERS),
        "curveAxes": {name: axis("hydrodynamic", name)[1] for name in curve},
        "totalAxes": {name: axis("frontier", name, currency, True) for name in results.frontier},
        "table": table_columns(plants),
        "switches": [name for name in shown if plants[name].dtype == bool],
        "shade": {"url": shade.data_url, "box": (np.array(shade.bounds_m) - origin_m * 2).tolist()},
        "plants": pack.table(shown | _layout_money(results)),
        "profiles": profiles(results, pack),
        "cashFlows": cash_flows(results, pack),
        "origin": origin_m,
        "labels": pack.table(map_labels(results, origin_m)),
        "tunnels": pack.table(_tunnel_sections(results)),
        "reaches": pack.lines(plants.geometry),
        "works": pack.lines(
            works.geometry,
            plant=row_of(works["plant_id"]),
            kind=works["kind"],
            chosen=works["chosen"],
            length_m=works["length_m"],
        ),
        "rivers": pack.lines(
            rivers.geometry.simplify(results._cell_m / 100),
            **{name: rivers[name] for name in ("order", *_OF_RIVERS)},
        ),
        "contours": _contours(results, pack),
        "excluded": pack.outlines(results.exclusions.geometry[~in_view & ~is_ice]),
        "ice": pack.outlines(results.exclusions.geometry[is_ice]),
        "viewshed": pack.outlines(results.exclusions.geometry[in_view]),
        **area_data(results, pack, origin_m),
        "grid": pack.outlines(results._power_grid.geometry),
        "roads": pack.outlines(results._roads.geometry),
        "hydrodynamic": pack.table(curve),
        "frontier": pack.table(results.frontier),
        "totals": {k: v for k, v in results.summary.items() if isinstance(v, int | float)},
    }
    if isinstance(results, SitesOnMap):
        data |= site_data(results.appraisal, plants) | {"home": _around(results, origin_m)}
    return data, pack.blob()


def _around(results: Results, origin_m: tuple[float, float]) -> list[float]:
    """The box of the waterways, with some of the valley round it."""
    works = results.structures[~results.structures["kind"].isin(["power_line", "road"])]
    box_m = works.total_bounds - origin_m * 2
    margin_m = max(0.3 * (box_m[2:] - box_m[:2]).max(), _HOME_MARGIN_M)
    return list(box_m + margin_m * np.array([-1, -1, 1, 1]))


def table_columns(plants: pd.DataFrame) -> list[str]:
    names = [name for name in _TABLE if name in plants]
    names = [name for name in names if name not in _ONLY_IF_FILLED or plants[name].any()]
    return [name for name in names if name != "in_best_set" or has_choice(plants)]


def _layout_money(results: Results) -> dict[str, Any]:
    """For each layout, whether a plant has it, and what it would cost and earn."""
    # A drawn waterway may be of the same kind as one that was laid out beside it.
    works = results.structures.sort_values("chosen", ascending=False, kind="stable")
    works = works[~works.duplicated(["plant_id", "layout"])]
    row_of, columns = pd.Index(results.plants["plant_id"]).get_indexer, {}
    plant, layouts = row_of(works["plant_id"]), works["layout"].to_numpy()
    for layout in LAYOUTS:
        own = (layouts == layout) & (plant >= 0)
        columns[f"has_{layout}"] = np.isin(np.arange(len(results.plants)), plant[own])
        for name in ("capital_cost", "npv"):
            money = columns[f"{layout}_{name}"] = np.full(len(results.plants), np.nan)
            money[plant[own]] = works[f"layout_{name}"].to_numpy()[own]
    return columns


def _tunnel_sections(results: Results) -> dict[str, Any]:
    """For each chosen tunnel its plant's row, its shaft, and the ground above it at even steps."""
    tunnels, dem = results.structures.query("chosen and kind == 'tunnel'"), results._dem
    shares = np.linspace(0, 1, _SECTION_POINTS)
    lines = np.array(tunnels.geometry)[:, None]
    points = shapely.line_interpolate_point(lines, shares, normalized=True)
    positions = dem.frame.grid.from_map(shapely.get_coordinates(points))
    rows = pd.Index(results.plants["plant_id"]).get_indexer(tunnels["plant_id"])
    head_m = results.plants["gross_head_m"].to_numpy()[rows]
    # With its shaft, a tunnel is hypot(length on the map, rise) + head - rise long.
    rest_m = tunnels["length_m"].to_numpy() - head_m
    rise_m = (tunnels.length.to_numpy() ** 2 - rest_m**2) / (2 * rest_m)
    return {
        "plant": rows,
        "shaft_m": head_m - rise_m,
        "ground_m": map_coordinates(dem.ground_m, positions.T, order=1, mode="nearest"),
    }


def _contours(results: Results, pack: Packer) -> dict[str, Any]:
    """Around the best plants only: for all, they would outweigh the rest of the page."""
    plants = results.plants.head(_CONTOURED_PLANTS)
    ends = plants[["intake_x", "intake_y", "return_x", "return_y"]].to_numpy().reshape(-1, 2, 2)
    # The reach of a plant that gives its water to another river may be far longer than the plant.
    returns = shapely.dwithin(plants.geometry.to_numpy(), shapely.points(ends[:, 1]), 1.0)
    spans = np.where(returns, plants.geometry.to_numpy(), shapely.linestrings(ends))
    found = [
        (line, row, level_m, interval_m)
        for row, span in enumerate(spans)
        for line, level_m, interval_m in _contours_around(span, results._dem)
    ]
    table = pd.DataFrame(found, columns=["line", "plant", "level", "interval"])
    return pack.lines(table.pop("line"), **table.astype(float))


def _contours_around(reach: Any, dem: Dem) -> list[tuple[Any, float, float]]:
    grid = dem.frame.grid
    west, south, east, north = reach.bounds
    centre = grid.from_map(np.array([[west + east, south + north]]) / 2)[0].round().astype(int)
    half = int(1.2 * max(east - west, north - south) / grid.cell_m) + 10
    rows, columns = (
        np.arange(max(middle - half, 0), min(middle + half + 1, size), half // 40 + 1)
        for middle, size in zip(centre, grid.shape, strict=True)
    )
    ground_m = np.ma.masked_invalid(dem.ground_m[np.ix_(rows, columns)])
    if min(ground_m.shape) < 2 or not ground_m.count() or ground_m.max() - ground_m.min() < 1:
        return []
    low_m, high_m = float(ground_m.min()), float(ground_m.max())
    interval_m = _round_interval_m((high_m - low_m) / _MOST_CONTOURS)
    levels_m = interval_m * np.arange(low_m // interval_m, high_m // interval_m + 1)
    tracer = contour_generator(columns, rows, ground_m, line_type="Separate")
    return [
        (shapely.LineString(grid.to_map(np.asarray(line)[:, ::-1])), level_m, interval_m)
        for level_m in levels_m
        for line in tracer.lines(level_m)
    ]


def _round_interval_m(least_m: float) -> float:
    """matplotlib has this too, but takes a third of a second to import.

    >>> [_round_interval_m(least_m) for least_m in (0.15, 1, 20, 51)]
    [0.2, 1.0, 20.0, 100.0]
    """
    steps_m = 10 ** np.floor(np.log10(least_m)) * np.array([1, 2, 5, 10])
    return float(steps_m[np.searchsorted(steps_m, least_m)])


def _thinned(curve: pd.DataFrame) -> pd.DataFrame:
    count = min(len(curve), _CURVE_POINTS)
    return curve.iloc[np.linspace(0, len(curve) - 1, count).round().astype(int)]
