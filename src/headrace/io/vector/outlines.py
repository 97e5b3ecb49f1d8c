"""Areas that a file holds as closed lines, or as points with a size."""

from typing import Any

import numpy as np
import pyproj
import shapely

from headrace.io.frame import project
from headrace.io.tables.table import Table
from headrace.io.vector.repair import single_parts

# A track that ends within this share of its length from its start is closed (our assumption).
_GAP_SHARE = 0.02
# Lines are boundaries if this share of their length encloses ground, unlike a network of roads.
_ENCLOSING_SHARE = 0.9
REPORTED_AREA = "REP_AREA"  # in km2, in the World Database on Protected Areas
_WGS84 = pyproj.CRS(4326)


def fill_outlines(shapes: Any, table: Table, only_boundaries: bool) -> Any:
    """Each line that bounds an area becomes that area, alone or with the lines that it meets.

    With `only_boundaries`, nothing is filled unless nearly all lines are such.
    """
    parts, owner = single_parts(shapes)
    is_line = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)
    if not is_line.any():
        return shapes
    lines, owner_of_line = np.array([_closed(line) for line in parts[is_line]]), owner[is_line]
    noded = shapely.get_parts(shapely.union_all(lines))
    faces = shapely.get_parts(shapely.polygonize(noded))
    borders = shapely.union_all(shapely.boundary(faces)) if len(faces) else shapely.LineString()
    if borders.length < _ENCLOSING_SHARE * shapely.length(noded).sum():
        rings = lines[shapely.is_closed(lines) & (shapely.get_num_points(lines) > 3)]
        if only_boundaries or not len(rings):
            if len(rings):
                table.note(
                    "exclusion_without_area",
                    f"{len(rings):,} of its {len(lines):,} lines are closed, but the ground within "
                    "them is not barred. If they are boundaries, give them a layer of their own.",
                )
            return shapes
        faces = np.array([shapely.make_valid(shapely.Polygon(ring.coords)) for ring in rings])
    # An area belongs to the feature that has most of its border.
    face, line = shapely.STRtree(lines).query(faces, "intersects")
    rounding = 1e-9 * np.abs(shapely.total_bounds(lines)).max()
    near = shapely.buffer(shapely.boundary(faces), rounding)
    shared = shapely.length(shapely.intersection(lines[line], near[face]))
    order = np.lexsort((shared, face))
    owner_of_face = dict(
        zip(face[order].tolist(), owner_of_line[line[order]].tolist(), strict=True)
    )
    areas: dict[int, list[Any]] = {}
    for index, row in owner_of_face.items():
        areas.setdefault(row, []).append(faces[index])
    shapes, filled = shapes.copy(), shapely.union_all(faces).buffer(rounding)
    shapely.prepare(filled)
    for row in np.unique(owner_of_line[line]).tolist():
        own = parts[(owner == row) & ~is_line].tolist() + areas.get(row, [])
        still_open = lines[owner_of_line == row]
        own += still_open[~shapely.covers(filled, still_open)].tolist()
        shapes[row] = shapely.union_all(shapely.make_valid(own))
    table.note(
        "outlines_filled",
        f"its lines close round {len(faces):,} area(s), which were taken as polygons. To keep them "
        'as lines, add "|fill=no" after the name.',
    )
    return shapes


def _closed(line: Any) -> Any:
    xy = shapely.get_coordinates(line)
    nearly = len(xy) > 3 and 0 < np.hypot(*(xy[0] - xy[-1])) <= _GAP_SHARE * line.length
    return shapely.LineString(np.vstack([xy, xy[:1]]) if nearly else xy)


def points_to_circles(shapes: Any, table: Table, crs: pyproj.CRS) -> Any:
    """For protected areas whose boundary is unknown. Several points share their area."""
    is_point = shapely.get_dimensions(shapes) == 0
    if not (table.has(REPORTED_AREA) and is_point.any()) or crs.is_engineering:
        return shapes
    shapes, area_km2, ground = (
        shapes.copy(),
        table.numbers(REPORTED_AREA),
        pyproj.Geod(ellps="WGS84"),
    )
    rows, bearings = np.flatnonzero(is_point & (area_km2 > 0)), np.linspace(0, 360, 128, False)
    for row in rows:
        centres = project(crs, _WGS84, shapely.get_coordinates(shapes[row]))
        radius_m = np.full(len(bearings), 1000 * np.sqrt(area_km2[row] / len(centres) / np.pi))
        circles = []
        for lon, lat in centres:
            start = np.full((len(bearings), 2), (lon, lat))
            x, y, _ = ground.fwd(start[:, 0], start[:, 1], bearings, radius_m)
            ring = np.column_stack([lon + (x - lon + 180) % 360 - 180, y])
            circles.append(shapely.Polygon(project(_WGS84, crs, ring)))
        shapes[row] = shapely.union_all(shapely.make_valid(circles))
    if len(rows):
        table.note(
            "points_as_circles",
            f"{len(rows):,} area(s) have a point and no boundary. Each was taken as a circle of "
            f"the size in {REPORTED_AREA}.",
        )
    return shapes
