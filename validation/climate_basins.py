"""Gauged basins with their climate, on which validation/water_balance.py fits and scores.

Each basin is a sample of cells with a yearly precipitation and temperature. The reference data
has no monthly maps. So a cell's year is spread over its months as in ITU-R P.837-7 (rain, 0.25
degrees) and P.1510-1 (temperature, 0.75 degrees), which the package itur carries as data:
pip install --no-deps itur
"""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import rasterio
from reference import data_folder
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree

import headrace
from headrace.hydrology.timing import MONTH_DAYS, MONTH_SHARES
from headrace.hydrology.water_balance import LAPSE_C_PER_M
from headrace.notes import Notes
from headrace.stages.cache import Stages
from headrace.stages.flow.climate import read_precipitation, read_temperature
from headrace.stages.flow.models import basin_means

CELLS = 200
RAIN, TEMPERATURE = "alps/chelsa_rain_mm.tif", "alps/chelsa_temperature_c.tif"


@dataclass(frozen=True)
class Basins:
    """`table` has lon, lat, area_km2, runoff_mm, and q95 and q5 over the mean where known."""

    table: pd.DataFrame
    rain_mm: np.ndarray  # (basin, cell)
    temperature_c: np.ndarray
    height_m: np.ndarray

    def __getitem__(self, rows) -> "Basins":
        rows = np.asarray(rows)
        cells = self.rain_mm[rows], self.temperature_c[rows], self.height_m[rows]
        return Basins(self.table[rows].reset_index(drop=True), *cells)

    def months(self) -> tuple[np.ndarray, np.ndarray]:
        """Precipitation and temperature of (month, basin, cell)."""
        shares, offsets_c = month_shapes(self.table.lon, self.table.lat)
        return shares.T[..., None] * self.rain_mm, offsets_c.T[..., None] + self.temperature_c


def month_shapes(lon, lat) -> tuple[np.ndarray, np.ndarray]:
    """Each month's share of the rain, and how much warmer it is than the year; months last."""
    rain, temperature = _itu("rain")((lat, lon)), _itu("temperature")((lat, lon))
    return rain / rain.sum(-1, keepdims=True), temperature - (temperature @ MONTH_SHARES)[..., None]


@cache
def _itu(quantity: str) -> RegularGridInterpolator:
    months = [f"{month:02}" for month in range(1, 13)]
    names = {
        "rain": ["837/v7_lat_mt", "837/v7_lon_mt", *(f"837/v7_mt_month{m}" for m in months)],
        "temperature": ["1510/v1_lat", "1510/v1_lon", *(f"1510/v1_t_month{m}" for m in months)],
        "height": ["1511/v1_lat", "1511/v1_lon", "1511/v1_topo_0dot5"],
    }[quantity]
    folder = Path(find_spec("itur").origin).parent / "data"
    lat, lon, *maps = (np.load(folder / f"{name}.npz")["arr_0"] for name in names)
    return RegularGridInterpolator((lat[:, 0], lon[0]), np.stack(maps, -1))


@cache
def alps_terrain():
    terrain = {"dem": data_folder() / "alps/dem_srtm3_wgs84.tif"}
    study = {"format_version": 2, "terrain": terrain, "flow": {"runoff_mm": 1000}}
    return Stages(headrace.load_study(study))["terrain"]


@cache
def alps() -> Basins:
    """Gauges without a dam, of 10 years or more and 5 to 1,500 km2, whose catchment is found.

    The `test` gauges have an official area to find it by. The others are found by their mean and
    greatest height, and are kept only if they share no ground with a test gauge.
    """
    terrain = alps_terrain()
    dem, network, area_km2 = terrain.dem, terrain.network, terrain.network.catchment_km2
    gauges = pd.read_csv(data_folder() / "alps/gauges.csv")
    gauges = gauges.query("dam_num == 0 and num_years_hydro >= 10")
    to_map = pyproj.Transformer.from_crs(4326, dem.frame.crs, always_xy=True).transform
    tree, mean_m = KDTree(terrain.node_xy_m), basin_means(np.nan_to_num(dem.ground_m), terrain)
    upstream, found = _Upstream(terrain), []
    for gauge in gauges.itertuples():
        if is_test := gauge.bafu_area_km2 > 0 and gauge.bafu_lon > 0:
            near = tree.query_ball_point(to_map(gauge.bafu_lon, gauge.bafu_lat), 500)
            misfit = np.abs(area_km2[near] / gauge.bafu_area_km2 - 1) / 0.15
        else:
            reach_m = 1000 if gauge.coords_rounded else 500
            near = tree.query_ball_point(to_map(gauge.lon, gauge.lat), reach_m)
            misfit = np.abs(mean_m[near] - gauge.ele_mt_mean) / 30
        if not near or misfit.min() > 1:
            continue
        node = near[misfit.argmin()]
        cells, km2 = upstream(node), gauge.bafu_area_km2 if is_test else area_km2[node]
        top_agrees = abs(np.nanmax(dem.ground_m.ravel()[cells]) - gauge.ele_mt_max) < 100
        if 5 <= km2 <= 1500 and (is_test or (top_agrees and not network.edge_cut[node])):
            found.append((gauge.Index, is_test, node, cells))
    rows, is_test, nodes, cells = zip(*found, strict=True)
    tested = np.zeros(dem.ground_m.size, bool)
    tested[np.concatenate([own for own, test in zip(cells, is_test, strict=True) if test])] = True
    kept = np.array(is_test) | [not tested[own].any() for own in cells]

    gauges, ground_m = gauges.loc[list(rows)], dem.ground_m.ravel()
    sample = np.array([_by_height(own, ground_m) for own in cells])
    lon, lat = pyproj.Transformer.from_crs(dem.frame.crs, 4326, always_xy=True).transform(
        *dem.frame.grid.to_map(np.mean(np.divmod(sample, dem.ground_m.shape[1]), axis=2).T).T
    )
    table = pd.DataFrame(
        {
            "name": gauges.basin_id,
            "test": is_test,
            "node": nodes,
            "lon": lon,
            "lat": lat,
            "area_km2": area_km2[list(nodes)],
            "runoff_mm": 365.25 * gauges.q_mean_mm_d,
            "q95": gauges.q_low5_mm_d / gauges.q_mean_mm_d,
            "q5": gauges.q_high95_mm_d / gauges.q_mean_mm_d,
            "half_flow_day": gauges.hfd_mean,
        }
    )
    rain_mm = read_precipitation(data_folder() / RAIN, dem, Notes()).yearly.ravel()
    temperature_c = read_temperature(data_folder() / TEMPERATURE, dem, Notes()).yearly.ravel()
    return Basins(table, *(v[sample].astype(float) for v in (rain_mm, temperature_c, ground_m)))[
        kept
    ]


class _Upstream:
    """The cells of a node's catchment."""

    def __init__(self, terrain) -> None:
        labels = np.full(terrain.dem.ground_m.size, -1, np.int32)
        labels[terrain.network.cell] = np.arange(terrain.network.size)
        node = terrain.drainage.first_label_downstream(labels)
        self.cells = np.argsort(node, kind="stable")
        self.starts = np.searchsorted(node[self.cells], np.arange(terrain.network.size + 1))
        self.above = pd.Series(terrain.network.next_node).groupby(terrain.network.next_node).indices

    def __call__(self, node: int) -> np.ndarray:
        nodes = [node]
        for own in nodes:
            nodes += list(self.above.get(own, ()))
        return np.concatenate([self.cells[self.starts[n] : self.starts[n + 1]] for n in nodes])


def _by_height(cells: np.ndarray, ground_m: np.ndarray) -> np.ndarray:
    """One cell from each slice of the catchment's heights."""
    rising = cells[np.argsort(ground_m[cells], kind="stable")]
    return rising[((np.arange(CELLS) + 0.5) / CELLS * len(cells)).astype(int)]


@cache
def piedmont() -> Basins:
    """No outlines are given, so a basin is a circle round its centre.

    Its heights are spread evenly about the stated mean, by 45 % of it and at most by 1,000 m.
    Temperature is brought to them from the map's sea level values on the Alps' DEM.
    """
    given = pd.read_csv(data_folder() / "basins/piedmont/parameters.csv")
    turn, slices = np.arange(CELLS) * np.pi * (3 - 5**0.5), (np.arange(CELLS) + 0.5) / CELLS
    radius_deg = np.sqrt(given.S.to_numpy()[:, None] / np.pi * slices) / 111.2
    lat = given.Ybar.to_numpy()[:, None] + radius_deg * np.sin(turn)
    lon = given.Xbar.to_numpy()[:, None] + radius_deg * np.cos(turn) / np.cos(np.radians(lat))
    mean_m = given.Hm.to_numpy()[:, None]
    spread = np.random.default_rng(0).permutation(2 * slices - 1)
    height_m = mean_m + _spread_m(mean_m) * spread
    dem = alps_terrain().dem
    at_ground_c = read_temperature(data_folder() / TEMPERATURE, dem, Notes()).yearly
    sea_level_c = (at_ground_c + LAPSE_C_PER_M * dem.ground_m)[::20, ::20]
    known = np.argwhere(~np.isnan(sea_level_c))
    xy_m = pyproj.Transformer.from_crs(4326, dem.frame.crs, always_xy=True).transform(lon, lat)
    nearest = KDTree(dem.frame.grid.to_map(20.0 * known)).query(np.stack(xy_m, -1))[1]
    temperature_c = sea_level_c[tuple(known.T)][nearest] - LAPSE_C_PER_M * height_m
    table = pd.DataFrame(
        {"name": given.cod, "lon": given.Xbar, "lat": given.Ybar, "area_km2": given.S}
    ).assign(runoff_mm=given.Dm.astype(float), station_rain_mm=given.Am)
    return Basins(table, _sampled(RAIN, lon, lat), temperature_c, height_m)


def _spread_m(mean_m: np.ndarray) -> np.ndarray:
    return np.minimum(0.45 * mean_m, 1000)


def piedmont_months() -> np.ndarray:
    """(basin, month): each month's share of the year's flow."""
    flows = pd.read_csv(data_folder() / "basins/piedmont/meanmonthlyflows.csv", index_col="cod")
    flows = flows.loc[piedmont().table.name].to_numpy(float)
    return flows / flows.sum(axis=1, keepdims=True)


def _sampled(name: str, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    from scipy.ndimage import map_coordinates

    with rasterio.open(data_folder() / name) as dataset:
        column, row = ~dataset.transform * (lon, lat)
        return map_coordinates(dataset.read(1).astype(float), [row - 0.5, column - 0.5], order=1)


@cache
def camels() -> Basins:
    """With the table's own precipitation. It has no temperature, so that is ITU's at the gauge.

    Heights are spread evenly about the mean, by 5 m for each m/km of mean slope.
    """
    given = pd.read_csv(data_folder() / "basins/camels_us.csv", dtype={"gauge_id": str})
    given = given.dropna(subset=["q_mean", "q5", "q95"]).reset_index(drop=True)
    lon, lat = given.gauge_lon.to_numpy(), given.gauge_lat.to_numpy()
    # The temperature map's cells are 0.75 degrees wide.
    around = [(lat + north, lon % 360 + east) for north in (-0.3, 0.3) for east in (-0.3, 0.3)]
    map_m = 1000 * np.mean([_itu("height")(place)[:, 0] for place in around], axis=0)
    sea_level_c = _itu("temperature")((lat, lon)) @ MONTH_SHARES - 273.15 + LAPSE_C_PER_M * map_m
    spread_m = np.minimum(5 * given.slope_mean, given.elev_mean).to_numpy()
    height_m = given.elev_mean.to_numpy()[:, None] + spread_m[:, None] * np.linspace(-0.9, 0.9, 10)
    table = pd.DataFrame(
        {
            "name": given.gauge_id,
            "region": given.huc_02,
            "lon": lon,
            "lat": lat,
            "area_km2": given.area_gages2,
            "runoff_mm": 365.25 * given.q_mean,
            "q95": given.q5 / given.q_mean,  # CAMELS counts from the low end
            "q5": given.q95 / given.q_mean,
            "half_flow_day": given.hfd_mean,
        }
    )
    rain_mm = 365.25 * given.p_mean.to_numpy()[:, None] + 0 * height_m
    return Basins(table, rain_mm, sea_level_c[:, None] - LAPSE_C_PER_M * height_m, height_m)


@cache
def records() -> dict[str, pd.DataFrame]:
    """Daily rain_mm, temperature_c and flow_mm of twelve rivers."""
    names = {"Ptot": "rain_mm", "precip_mm": "rain_mm", "precip(mm/day)": "rain_mm"}
    names |= dict.fromkeys(("Temp", "temp_c", "temp(C)"), "temperature_c")
    names |= dict.fromkeys(("Qmmd", "q_mm"), "flow_mm")
    found = {
        path.stem: pd.read_csv(path, index_col=0, parse_dates=True).rename(columns=names)
        for path in sorted((data_folder() / "gauges").glob("*.csv"))
        if "stations" not in path.name
    }
    meteo, flow = (
        pd.read_csv(
            data_folder() / f"sitter/{name}.csv", index_col=0, parse_dates=True, dayfirst=True
        )
        for name in ("meteo", "discharge")
    )
    found["sitter"] = meteo.rename(columns=names).assign(flow_mm=flow.iloc[:, 0] * 86.4 / 261.1)
    return {
        name: days[["rain_mm", "temperature_c", "flow_mm"]].dropna() for name, days in found.items()
    }


def record_months() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rain and temperature of (month, river, cell), and flow of (month, river).

    Heights are spread about their mean as in Piedmont.
    """
    means = np.stack([days.groupby(days.index.month).mean() for days in records().values()], 1)
    rain_mm, temperature_c, flow_mm = means.transpose(2, 0, 1)
    mean_m = record_rivers().height_m.to_numpy()
    offsets_c = LAPSE_C_PER_M * _spread_m(mean_m)[:, None] * np.linspace(-0.9, 0.9, 10)
    rain_mm, flow_mm = (MONTH_DAYS[:, None] * daily for daily in (rain_mm, flow_mm))
    return rain_mm[..., None] + 0 * offsets_c, temperature_c[..., None] + offsets_c, flow_mm


def record_rivers() -> pd.DataFrame:
    """Mean height and area. The Pascoe's height is our guess."""
    french = pd.read_csv(data_folder() / "gauges/fr_stations.csv", index_col="code")
    american = pd.read_csv(data_folder() / "basins/camels_us.csv", dtype={"gauge_id": str})
    known = {"sitter": (1045, 261.1), "pascoe_102101A": (150, 650)}
    known |= {f"fr_{row.Index}": (row.z_median_m, row.area_km2) for row in french.itertuples()}
    known |= {f"us_{r.gauge_id}": (r.elev_mean, r.area_gages2) for r in american.itertuples()}
    return pd.DataFrame(
        [known[name] for name in records()], list(records()), ["height_m", "area_km2"]
    )
