"""The names of rivers and places, from the layers of `names` and from `terrain.rivers`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.io.raster.dem import Dem
from headrace.io.tables.table import Table
from headrace.io.vector.features import LINES, POINTS, POLYGONS, read_features
from headrace.notes import Notes
from headrace.settings import Study
from headrace.stages.terrain.build import Terrain
from headrace.terrain.naming import Stems

# Our assumptions: how far a map's river may lie from the DEM's, and a plant from its place.
_RIVER_WITHIN_M, _RIVER_WITHIN_CELLS = 150.0, 2.5
_PLACE_WITHIN_M = 3000.0
_LABEL_EVERY_M = 1000.0
# In OpenStreetMap's attribute `waterway`. These often run beside a river for its whole length.
_MAN_MADE = ("canal", "ditch", "drain", "pressurised")
# In its attribute `place`, the largest first.
_SETTLEMENTS = ("city", "town", "village")
_LABEL = {"name": object, "is_river": bool, "x": float, "y": float, "angle": float, "size": float}


@dataclass(frozen=True)
class Names:
    river_of_node: Any  # "" where it is not known
    # What a map may write. `angle` is a river's heading, in radians from east. Among rivers and
    # among places, a larger `size` is the more important.
    labels: pd.DataFrame

    def of_plants(self, intake_nodes: Ints, powerhouse_xy_m: Floats) -> dict[str, Any]:
        """The columns `river` and `place`."""
        places = self.labels[~self.labels["is_river"]]
        tree = shapely.STRtree(shapely.points(places[["x", "y"]].to_numpy()))
        plant, nearest = tree.query_nearest(
            shapely.points(powerhouse_xy_m), _PLACE_WITHIN_M, all_matches=False
        )
        place = np.full(len(intake_nodes), "", object)
        place[plant] = places["name"].to_numpy()[nearest]
        return {"river": self.river_of_node[intake_nodes], "place": place}


def build_names(study: Study, terrain: Terrain, notes: Notes) -> Names:
    """Where layers disagree, the first wins."""
    dem, cell_m = terrain.dem, terrain.dem.frame.grid.cell_m
    within_m = max(_RIVER_WITHIN_M, _RIVER_WITHIN_CELLS * cell_m)
    layers = [(*_read_names(source, dem, notes), within_m) for source in study.names]
    snapped_m = max(within_m, study.terrain.river_snap_m)
    if rivers := study.terrain.rivers:
        # The terrain stage has said all there is to say of this file.
        lines, table = read_features(rivers, dem.frame, dem.source_crs, Notes(), LINES)
        layers += [(lines, table, snapped_m)] if table.has("name") else []
    river = np.full(terrain.network.size, "", object)
    labels = [pd.DataFrame(columns=list(_LABEL)).astype(_LABEL)]
    labels += [_place_labels(shapes, table, dem) for shapes, table, _ in layers]
    if layers and terrain.network.size:
        stems = Stems(terrain.network, terrain.node_xy_m, cell_m)
        for shapes, table, reach_m in layers:
            found = stems.names_from(*_rivers(shapes, table, dem), reach_m)
            river = np.where(river == "", found, river)
        labels.append(_river_labels(stems, river))
    return Names(river, pd.concat([one.astype(_LABEL) for one in labels], ignore_index=True))


def _read_names(source: Path, dem: Dem, notes: Notes) -> tuple[Any, Table]:
    shapes, table = read_features(source, dem.frame, dem.source_crs, notes, None, _PLACE_WITHIN_M)
    if not table.has("name"):
        raise InputError(
            f"{table.path}: has no attribute called name, which the setting `names` needs. "
            f"It has {', '.join(table.columns) or 'none'}. Rename the one that holds the names."
        )
    if areas := (shapely.get_dimensions(shapes) == POLYGONS).sum():
        table.note(
            "other_features_left_out",
            f"{areas:,} polygon(s) were left out. Only lines and points give names.",
        )
    return shapes, table


def _texts(table: Table, name: str) -> Any:
    texts = table.texts(name) if table.has(name) else [""] * len(table)
    return np.array([" ".join(text.split()) for text in texts], object)


def _rivers(shapes: Any, table: Table, dem: Dem) -> tuple[Any, Any]:
    """The lines on the map and their names, with the pieces of each river joined."""
    keep = shapely.get_dimensions(shapes) == LINES
    keep &= ~np.isin(_texts(table, "waterway"), _MAN_MADE)
    on_map = shapely.clip_by_rect(shapes[keep], *dem.frame.grid.bounds_m)
    parts, feature = shapely.get_parts(on_map, return_index=True)
    is_line = shapely.length(parts) > 0
    names, group = np.unique(_texts(table, "name")[keep][feature[is_line]], return_inverse=True)
    if not len(names):
        return parts[is_line], names
    order = np.argsort(group, kind="stable")
    joined = shapely.line_merge(
        shapely.multilinestrings(parts[is_line][order], indices=group[order])
    )
    lines, name = shapely.get_parts(joined, return_index=True)
    return lines, names[name]


def _place_labels(shapes: Any, table: Table, dem: Dem) -> pd.DataFrame:
    names, kinds = _texts(table, "name"), _texts(table, "place")
    around = shapely.box(*dem.frame.grid.bounds_m).buffer(_PLACE_WITHIN_M)
    keep = (shapely.get_dimensions(shapes) == POINTS) & (names != "")
    keep &= shapely.intersects(around, shapes)
    x, y = shapely.get_coordinates(shapely.centroid(shapes[keep])).T
    size = [-(*_SETTLEMENTS, kind).index(kind) for kind in kinds[keep]]
    return pd.DataFrame(
        {"name": names[keep], "is_river": False, "x": x, "y": y, "angle": 0.0, "size": size}
    )


def _river_labels(stems: Stems, names: Any) -> pd.DataFrame:
    """At the middle of each stretch of a named river."""
    order = np.argsort(stems.chainage_m, kind="stable")
    stretches = pd.DataFrame(
        {"name": names, "stem": stems.stem, "part": stems.chainage_m // _LABEL_EVERY_M}
    ).iloc[order[names[order] != ""]]
    groups = stretches.groupby(list(stretches.columns))
    nodes = stretches.index[groups.cumcount() == groups["stem"].transform("size") // 2]
    (x, y), (east, north) = stems.xy_m[nodes].T, stems.heading[nodes].T
    columns = {"name": names[nodes], "is_river": True, "x": x, "y": y}
    size = stems.network.catchment_km2[nodes]
    return pd.DataFrame(columns | {"angle": np.arctan2(north, east), "size": size})
