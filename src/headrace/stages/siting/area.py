"""Stage: the polygons of `siting.area`, and the rivers and the ground that each one owns."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from rasterio import features

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import OffMapError
from headrace.io.frame import Frame
from headrace.io.tables.table import Table
from headrace.io.vector.features import POLYGONS, rasterise, read_features
from headrace.notes import Notes, listed
from headrace.plant.sites import Sites
from headrace.scratch import new_raster
from headrace.settings.siting import SitingSettings
from headrace.siting import districts
from headrace.siting.districts import NO_GROUND, OUTSIDE
from headrace.stages.flow.water import Water
from headrace.stages.terrain.build import Terrain

_NAME_LIKE = re.compile(r"name|(^|_)(nam|nom|nome|nombre|nm|label)($|[_\d])|^gen$")
_ID_LIKE = re.compile(r"(^|_)(id|code|nr|no)$")
_SLIVER_SHARE = 0.005  # of a polygon: less overlap than this is only careless drawing


@dataclass(frozen=True)
class Areas:
    # Every polygon of the file, with `name`, `area_km2` and `dem_km2`. None overlaps another.
    polygons: gpd.GeoDataFrame
    terrain: Terrain
    owners: Ints  # see `districts.river_owners`
    slopes: Any  # see `districts.slope_shares`

    @property
    def inside(self) -> Bools:
        """The nodes that plants may use."""
        return np.asarray((self.owners != OUTSIDE).any(axis=0))

    def river_km(self, only_borders: bool = False) -> Floats:
        counts = (self.owners[0] != self.owners[1]) | (not only_borders)
        step_km = counts * self.terrain.network.step_m / 1000
        return districts.by_district(self.owners, step_km, len(self.polygons))

    def theoretical_kw(self, water: Water) -> Floats:
        river = self.terrain.network, self.terrain.bed_m, water.natural_m3s
        return districts.theoretical_by_district(
            *river, water.theoretical_kw, self.owners, self.slopes
        )

    def shares(self, sites: Sites) -> Floats:
        """(plant, polygon). A row adds up to less than 1 on a river along the outer border."""
        network, bed_m, count = self.terrain.network, self.terrain.bed_m, len(self.polygons)
        rows = [
            districts.plant_shares(self.owners, bed_m, network.path(*ends), count)
            for ends in zip(sites.intake, sites.powerhouse, strict=True)
        ]
        return np.reshape(rows, (len(rows), count))


def build_areas(settings: SitingSettings, terrain: Terrain, notes: Notes) -> Areas | None:
    source, border_m = settings.area, settings.border_river_m
    if not source:
        return None
    dem, network, frame = terrain.dem, terrain.network, terrain.dem.frame
    shapes, table = read_features(source, frame, dem.source_crs, notes, POLYGONS)
    names = _names(table)
    shapes = _apart(shapes, names, frame, table)
    district = _district_raster(shapes, frame)
    district[np.isnan(dem.ground_m)] = NO_GROUND
    counted = district >= 0
    if terrain.own is not None:
        counted &= terrain.own
    if not counted.any():
        raise OffMapError(
            f"{source}: none of its polygons holds a cell of the DEM. Check the layer's CRS, or "
            "give a DEM that covers it."
        )
    columns = {
        "name": np.array(names, object),
        "area_km2": shapely.area(shapes) / 1e6,
        "dem_km2": np.bincount(district[counted], minlength=len(names)) * frame.grid.cell_km2,
    }
    ground = terrain.drainage, network, dem.ground_m, terrain.bed_m
    return Areas(
        gpd.GeoDataFrame(columns, geometry=list(map(_multipolygon, shapes)), crs=frame.crs),
        terrain,
        districts.river_owners(frame.grid, network, district, border_m),
        districts.slope_shares(*ground, district, len(names)),
    )


def _names(table: Table) -> list[str]:
    """Each is unique. A polygon without a name goes by its number in the file."""
    column = _name_column(table)
    if not table.has("name"):
        how = f'its column "{column}"' if column else "their numbers"
        table.note(
            "area_names_assumed",
            f'its polygons are named by {how}. To choose, call a column "name".',
        )
    texts = table.texts(column) if column else [""] * len(table)
    names = [text or f"Area {line}" for text, line in zip(texts, table.lines, strict=True)]
    count = Counter(names)
    return [
        name if count[name] == 1 else f"{name} ({line})"
        for name, line in zip(names, table.lines, strict=True)
    ]


def _name_column(table: Table) -> str | None:
    """Of the columns of words, the one that tells the polygons apart best; else an id."""
    if table.has("name"):
        return "name"
    merits = {}
    for column in table.columns:
        texts = [text for text in table.texts(column) if text]
        words = sum(bool(re.search(r"[^\W\d_]", t)) and not re.search(r"\d", t) for t in texts)
        is_named = bool(_NAME_LIKE.search(column.lower()))
        is_text = is_named or 2 * words > len(texts)
        if texts and (is_text or _ID_LIKE.search(column.lower())):
            # Names may repeat now and then, but a type or a province does so all the time.
            distinct = len(set(texts))
            merits[column] = 2 * distinct > len(table), is_text, is_named, distinct
    return max(merits, key=merits.__getitem__, default=None)


def _apart(shapes: Any, names: list[str], frame: Frame, table: Table) -> Any:
    """Ground in several polygons goes to the smallest, and among equals to the first."""
    area_m2, apart, pairs = shapely.area(shapes), shapes.copy(), []
    rank, tree = np.argsort(np.argsort(area_m2.round(), kind="stable")), shapely.STRtree(shapes)
    for index in np.sort(tree.query(shapely.box(*frame.whole_grid.bounds_m), "intersects")):
        for other in np.sort(tree.query(shapes[index], "intersects")):
            if rank[other] < rank[index]:
                rest = _multipolygon(apart[index].difference(shapes[other]))
                if apart[index].area - rest.area > _SLIVER_SHARE * area_m2[other]:
                    pairs.append(f"{names[other]} in {names[index]}")
                apart[index] = rest
    if pairs:
        table.note(
            "areas_overlap",
            f"some polygons overlap ({listed(pairs)}). Such ground counts once, for the smaller "
            "polygon, so the larger one's totals are those of the rest.",
        )
    return apart


def _district_raster(shapes: Any, frame: Frame) -> Ints:
    grid = frame.grid
    around = shapely.box(*grid.bounds_m).buffer(2 * grid.cell_m, join_style="mitre")
    near = np.flatnonzero(shapely.intersects(shapes, around))
    district = new_raster(grid.shape, np.int32, frame.on_disk, OUTSIDE)
    if not len(near):
        return district
    clipped = shapely.intersection(shapes[near], around)
    burnt = zip(shapes[near], near.tolist(), strict=True)
    features.rasterize(burnt, out=district, transform=frame.transform)
    # Neighbours are seldom drawn edge to edge, and a gap of less than a cell must cut no river.
    whole = shapely.union_all(shapely.buffer(clipped, grid.cell_m / 2, join_style="mitre"))
    whole = whole.buffer(-grid.cell_m / 2, join_style="mitre")
    if not whole.is_empty:
        gaps = np.flatnonzero(rasterise([whole], frame) & (district == OUTSIDE))
        points = shapely.points(grid.to_map(grid.positions(gaps)))
        district.flat[gaps] = near[shapely.STRtree(clipped).nearest(points)]
    return district


def _multipolygon(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
