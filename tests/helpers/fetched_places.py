"""Made-up and real places for the mirror to serve."""

import math
from itertools import pairwise

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from open_data import World, node, relation, way
from scipy.ndimage import map_coordinates

_KM_PER_DEGREE = 111.2


class Valleys:
    """Straight valleys that run south, 4 km from ridge to ridge, and start 12 km north of a point.

    Places are in km east and north of that point, which is on a valley's floor. Its catchment is
    thus 48 km2. The floor falls by 50 m in a km.
    """

    def __init__(self, lon, lat, coast=False):
        self.lon, self.lat, self.coast = lon, lat, coast
        self._km_per_lon = _KM_PER_DEGREE * math.cos(math.radians(lat))

    def at(self, east_km, north_km):
        return self.lon + east_km / self._km_per_lon, self.lat + north_km / _KM_PER_DEGREE

    def box(self, west=-2.5, south=-1, east=2.5, north=5):
        return (*self.at(west, south), *self.at(east, north))

    def ring(self, *sides):
        return list(shapely.box(*self.box(*sides)).exterior.coords)

    def height_m(self, lon, lat):
        x, y = (lon - self.lon) * self._km_per_lon, (lat - self.lat) * _KM_PER_DEGREE
        height_m = 50 * (12 - abs(y - 12)) + 300 * abs((x + 2) % 4 - 2)
        return height_m * np.clip(y, 0, 1) + 0.0 if self.coast else height_m + 700

    def world(self, sides=(), **changes):
        at = self.at
        osm = [
            way([at(0, 12), at(0, 0)], {"waterway": "river", "name": "Clear River"}),
            way([at(0.2, 12), at(0.2, 0.2)], {"highway": "tertiary"}),
            way([at(0.4, 12), at(0.4, 0.4)], {"power": "minor_line"}),
            way([at(0.1, 12), at(0.1, 0.4)], {"power": "line", "voltage": "380000;220000"}),
            node(at(0.3, 1), {"place": "village", "name": "Lower Mill", "population": "350"}),
        ]
        return World(self.box(*sides), self.height_m, **{"osm": osm, **changes})

    def park(self, *sides, **tags):
        ring = self.ring(*sides)
        return relation([ring[:3], ring[:1:-1]], {"boundary": "protected_area", **tags})

    def reaches(self):
        """A river that is 300 m off the valley, and has 140 km2 at 5 km north."""
        ends_km = [20, 7, 3, -5]
        lines = [[self.at(0.3, a), self.at(0.3, b)] for a, b in pairwise(ends_km)]
        return {
            "HYRIV_ID": [1, 2, 3],
            "NEXT_DOWN": [2, 3, 0],
            "UPLAND_SKM": [132.0, 148.0, 180.0],
            "DIS_AV_CMS": [3.96, 4.44, 5.4],
            "geometry": shapely.linestrings(lines),
        }


def _sampler(path):
    with rasterio.open(path) as dataset:
        values, t = dataset.read(1).astype(np.float32), dataset.transform

    def sample(lon, lat):
        at = np.broadcast_arrays((lat - t.f) / t.e - 0.5, (lon - t.c) / t.a - 0.5)
        return map_coordinates(values, np.round(at, 3), order=1, mode="nearest")

    return sample


def davos(data, extent=(9.6, 46.5, 10.2, 47.1)):
    """SRTM, CHELSA's yearly maps with made-up seasons, and Swiss layers with made-up tags."""

    def layer(name):
        return gpd.read_file(data / f"davos/{name}.gpkg").to_crs(4326).explode()

    height_m = _sampler(data / "davos/dem_srtm1_wgs84.tif")
    rain_mm = _sampler(data / "alps/chelsa_rain_mm.tif")
    temperature_c = _sampler(data / "alps/chelsa_temperature_c.tif")
    hydro = {"power": "plant", "plant:source": "hydro"}
    osm = [
        node((p.lon, p.lat), hydro | {"name": p.name}) for p in layer("plants_wasta").itertuples()
    ]
    osm += [node((p.lon, p.lat), {"waterway": "weir"}) for p in layer("intakes").itertuples()]
    for line in layer("power_lines_osm").dropna(subset="voltage").itertuples():
        tags = {"power": "line", "voltage": str(line.voltage), "frequency": str(line.frequency)}
        osm.append(way(line.geometry.coords, tags))
    for area in layer("protected_wetlands").itertuples():
        osm.append(
            way(area.geometry.exterior.coords, {"leisure": "nature_reserve", "name": area.name})
        )
    osm.append(node((9.8297, 46.7986), {"place": "town", "name": "Davos"}))
    names = {"id": "HYRIV_ID", "next_down": "NEXT_DOWN", "upland_km2": "UPLAND_SKM"}
    reaches = layer("rivers_hydrorivers").rename(columns=names | {"q_model_m3s": "DIS_AV_CMS"})

    def land(lon, lat):
        coarse_m = height_m(lon[:, ::10], lat[::10])
        classes = np.array([10, 30, 60], np.uint8)[np.digitize(coarse_m, [2000, 2600])]
        return classes.repeat(10, 0).repeat(10, 1)[: lat.size, : lon.size]

    def season(month):
        return math.cos((month - 7) * math.pi / 6)

    return World(
        extent,
        height_m,
        lambda lon, lat, month: rain_mm(lon, lat) / 12 * (1 + 0.4 * season(month)),
        lambda lon, lat, month: temperature_c(lon, lat) + 8.5 * season(month),
        land,
        osm=osm,
        reaches=reaches,
    )
