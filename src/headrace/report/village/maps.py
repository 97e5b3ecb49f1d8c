"""The two maps of a brief."""

import base64
import io
from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator
from markupsafe import Markup
from PIL import Image

from headrace.arrays import Floats
from headrace.io.frame import Bounds
from headrace.report.charts.hillshade import BLACK, WHITE, light
from headrace.report.colours import COLOURS
from headrace.report.village.drawing import WIDTH, Drawing, round_step, round_values
from headrace.report.village.language import Language
from headrace.stages.villages.region import Region
from headrace.village.assessment import Assessment
from headrace.village.places import window_round
from headrace.village.schemes import Scheme

_HEIGHT = 230.0
_SCALE_BAR = 26.0  # the height that it takes
_MOST_PIXELS = 500
_MOST_HOMES, _MOST_NAMES = 400, 6


def community_map(region: Region, assessment: Assessment, _: Language) -> Markup:
    """Schemes that were chosen by cost lie near the village, so the map shows only that part."""
    community, schemes = assessment.community, assessment.schemes
    shown = [shapely.LineString(line) for s in schemes for line in (s.canal, s.power_line)]
    if not (schemes and assessment.economics.by_cost):
        shown.append(community.area & shapely.box(*region.land.grid.bounds_m))
    drawing, bounds = _ground(region, assessment, [*shown, community.village], contours=False)
    if (best := assessment.shown) and best.parts:
        drawing.lines([best.power_line], COLOURS["power_line"], 1.6)
    drawing.lines([scheme.canal for scheme in schemes], COLOURS["canal"], 2)
    drawing.lines([scheme.penstock for scheme in schemes], COLOURS["penstock"], 2)
    for scheme in reversed(schemes):
        _powerhouse(drawing, scheme, assessment, 0.8)
    powerhouses = [drawing.place(scheme.penstock[1]) for scheme in schemes]
    taken = [*powerhouses, *drawing.place(_homes(assessment)[:20])]
    turns = np.pi / 4 * np.arange(1, 9)
    for scheme, at in zip(schemes, powerhouses, strict=True):
        sides = at + 12 * np.column_stack([np.cos(turns), -np.sin(turns)])
        room = np.linalg.norm(sides[:, None] - taken, axis=2).min(axis=1)
        taken.append(sides[room.round(3).argmax()])
        drawing.text(_.number(scheme.rank), taken[-1], class_="halo", font_weight="bold")
    _names(drawing, region, bounds, taken)
    _scale_bar(drawing, bounds, _)
    return drawing.svg(_("Where the sites are") if schemes else _("The area that was searched"))


def scheme_map(region: Region, assessment: Assessment, scheme: Scheme, _: Language) -> Markup:
    works = [shapely.LineString(line) for line in (scheme.canal, scheme.penstock, scheme.tailrace)]
    drawing, bounds = _ground(region, assessment, works, contours=True)
    if scheme.parts:
        drawing.lines([scheme.power_line], COLOURS["power_line"], 1.6)
    drawing.lines([scheme.tailrace], COLOURS["reach"], 2.8)
    drawing.lines([scheme.canal], COLOURS["canal"], 3.6)
    drawing.lines([scheme.penstock], COLOURS["penstock"], 3.6)
    drawing.mark(scheme.canal[0], "triangle", "white")
    drawing.mark(scheme.penstock[0], "square", COLOURS["canal"])
    _powerhouse(drawing, scheme, assessment, 1)
    _scale_bar(drawing, bounds, _)
    return drawing.svg(_("Site {site} close up", site=scheme.rank))


def _ground(
    region: Region, assessment: Assessment, shown: list[Any], contours: bool
) -> tuple[Drawing, Bounds]:
    """Relief, zones, streams, the border, roads and homes, round the shapes."""
    community, cell_m = assessment.community, region.land.grid.cell_m
    bounds = _framed(shown, 3 * cell_m)
    drawing, view = Drawing(_HEIGHT, bounds), shapely.box(*bounds)
    unit_m = (bounds[2] - bounds[0]) / WIDTH

    def seen(shapes: Any) -> list[Floats]:
        parts = shapely.get_parts(shapely.clip_by_rect(shapes, *bounds))
        return [shapely.get_coordinates(part) for part in shapely.simplify(parts, unit_m / 2)]

    _relief(drawing, region, view, contours)
    barred = list(region.exclusions.geometry)
    if community.keep_out is not None:
        barred.append(community.keep_out.buffer(cell_m / 2))
    if community.keep_to is not None:
        barred.append(view - community.keep_to)
    colour = COLOURS["excluded"]
    for area in shapely.get_parts(shapely.clip_by_rect(np.array(barred, object), *bounds)):
        rings = map(shapely.get_coordinates, shapely.get_rings(area.simplify(unit_m / 2)))
        drawing.lines(rings, colour, 0.8, fill=f"{colour}40", fill_rule="evenodd")
    rivers, orders = region.rivers.geometry.to_numpy(), region.rivers["order"].to_numpy()
    for order in np.unique(orders):
        drawing.lines(seen(rivers[orders == order]), COLOURS["river"], 0.6 + 0.4 * float(order))
    drawing.lines(seen(community.area.boundary), COLOURS["border"], 1.2, stroke_dasharray="1 2.5")
    if region.roads is not None:
        drawing.lines(seen(region.roads), COLOURS["grid"], 1.2, stroke_dasharray="5 3")
    homes = _homes(assessment)
    homes = homes[shapely.contains_xy(view, homes)]
    for home in homes[:: len(homes) // _MOST_HOMES + 1]:
        drawing.mark(home, "star", "black", 1 if len(homes) < 20 else 0.35)
    return drawing, bounds


def _relief(drawing: Drawing, region: Region, view: Any, contours: bool) -> None:
    grid = region.land.grid
    window = window_round(grid, view, grid.cell_m)
    stride = max(side.stop - side.start for side in window) // _MOST_PIXELS + 1
    ground_m = region.dem.ground_m[window][::stride, ::stride]
    if min(ground_m.shape) < 2:
        return
    step_m = grid.cell_m * stride
    west, north = grid.to_map(np.array([[side.start for side in window]]))[0]
    x_m, y_m = (step_m * np.arange(count) for count in ground_m.shape[::-1])
    x_m, y_m = west + x_m, north - y_m
    grey = np.nan_to_num((light(ground_m, step_m) - BLACK) / (WHITE - BLACK), nan=1).clip(0, 1)
    image = io.BytesIO()
    # Printed, a picture of few pixels would show them as squares.
    picture, zoom = (
        Image.fromarray(np.round(255 * grey).astype(np.uint8)),
        max(300 // max(grey.shape), 1),
    )
    picture = picture.resize(
        (zoom * picture.width, zoom * picture.height), Image.Resampling.BICUBIC
    )
    picture.save(image, "jpeg", quality=80)
    half_m = np.array([step_m, -step_m]) / 2
    (left, top), (right, bottom) = drawing.place(
        [np.array([west, north]) - half_m, np.array([x_m[-1], y_m[-1]]) + half_m]
    )
    url = "data:image/jpeg;base64," + base64.b64encode(image.getvalue()).decode()
    size = {"width": right - left, "height": bottom - top}
    drawing.add("image", href=url, x=left, y=top, preserveAspectRatio="none", **size)
    known_m = ground_m[np.isfinite(ground_m)]
    if contours and len(known_m) and np.ptp(known_m):
        tracer = contour_generator(x_m, y_m, ground_m, line_type="Separate")
        for level_m in round_values(
            known_m.min(), known_m.max(), round_step(float(np.ptp(known_m)), 20)
        ):
            drawing.lines(tracer.lines(level_m), COLOURS["road"], 0.4)


def _framed(shapes: list[Any], margin_m: float) -> Bounds:
    """Bounds round the shapes, in the proportions of the page's maps."""
    corners, size = shapely.total_bounds(shapes).reshape(2, 2), np.array([WIDTH, _HEIGHT])
    unit_m = ((corners[1] - corners[0] + 2 * margin_m) / (size - [36, 24 + _SCALE_BAR])).max()
    middle = corners.mean(axis=0) - [0, unit_m * _SCALE_BAR / 2]
    return (*(middle - unit_m * size / 2), *(middle + unit_m * size / 2))


def _homes(assessment: Assessment) -> Floats:
    parts = shapely.get_parts(assessment.community.load)
    return np.asarray(shapely.get_coordinates(shapely.centroid(parts)))


def _powerhouse(drawing: Drawing, scheme: Scheme, assessment: Assessment, size: float) -> None:
    is_best = scheme is assessment.recommended
    drawing.mark(scheme.penstock[1], "dot", COLOURS["penstock"] if is_best else "white", size)


def _names(drawing: Drawing, region: Region, bounds: Bounds, taken: list[Floats]) -> None:
    """Of the largest places that have room."""
    places, count = region.places, 0
    is_seen = places["x"].between(bounds[0], bounds[2]) & places["y"].between(bounds[1], bounds[3])
    for place in places[is_seen].head(10 * _MOST_NAMES).itertuples():
        at = drawing.place((place.x, place.y)) + np.array([0, 12])
        half = np.array([3.8 * len(place.name), 6])
        is_inside = (at > half).all() and (at + half < [WIDTH, _HEIGHT - _SCALE_BAR]).all()
        if (
            count < _MOST_NAMES
            and is_inside
            and all((abs(at - one) > half + 5).any() for one in taken)
        ):
            drawing.mark((place.x, place.y), "dot", "black", 0.35)
            drawing.text(place.name, at, class_="halo", font_style="italic")
            taken += [at + half * [side, 0] for side in (-1, -0.5, 0, 0.5, 1)]
            count += 1


def _scale_bar(drawing: Drawing, bounds: Bounds, _: Language) -> None:
    width_m = bounds[2] - bounds[0]
    length_m, y = round_step(width_m, 9), _HEIGHT - 10
    end = 8 + WIDTH * length_m / width_m
    drawing.add(
        "path", d=f"M8 {y - 4}v4H{end:.1f}v-4", stroke="#000", stroke_width=1.5, fill="none"
    )
    drawing.text(_.length(length_m), (end + 5, y - 2), "start", class_="halo")
    drawing.text("↑ " + _("North"), (WIDTH - 6, y - 2), "end", class_="halo")
