"""The map of all communities. It holds none of the user's text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from headrace.report.charts.maps import COLOURS, HALO, draw_lines, relief_map
from headrace.stages.villages.region import Region
from headrace.village.assessment import Assessment
from headrace.village.schemes import Scheme

_LABELLED_COMMUNITIES = 40


def region_map(region: Region, in_order: Sequence[Assessment]) -> Figure:
    """Each recommended powerhouse, with its community's place in the ranking."""
    areas = [assessment.community.area for assessment in in_order]
    on_map = shapely.intersection(areas, shapely.box(*region.land.grid.bounds_m))
    west, south, east, north = region.land.grid.bounds_m
    if not shapely.is_empty(on_map).all():
        west, south, east, north = shapely.total_bounds(on_map)
    pad_m = 0.03 * max(east - west, north - south) + region.land.grid.cell_m
    bounds = west - pad_m, south - pad_m, east + pad_m, north + pad_m
    figure, axes = relief_map(region.dem, region.rivers, region.exclusions.geometry, bounds, 9)
    _outline(axes, areas, 0.9)
    for assessment in in_order:
        if assessment.schemes:
            scheme = assessment.recommended or assessment.schemes[0]
            _powerhouse(axes, scheme, filled=scheme is assessment.recommended)
    _number(axes, [a.recommended for a in in_order[:_LABELLED_COMMUNITIES] if a.recommended])
    return figure


def _outline(axes: Axes, areas: list[Any], width: float) -> None:
    draw_lines(axes, shapely.get_rings(shapely.get_parts(areas)), "power_line", width, zorder=3.5)


def _powerhouse(axes: Axes, scheme: Scheme, filled: bool) -> None:
    if filled:
        _mark(axes, scheme.penstock[1], c=COLOURS["penstock"], s=40, zorder=7.5)
    else:
        _mark(axes, scheme.penstock[1], c="white", s=24)


def _number(axes: Axes, schemes: Sequence[Scheme]) -> None:
    """Number the powerhouses from 1, each on the side where there is most room."""
    point_m = np.ptp(axes.get_xlim()) / (72 * axes.bbox.width / axes.figure.dpi)
    turns = np.pi / 4 * np.arange(1, 9)
    sides_m = 10 * point_m * np.column_stack([np.cos(turns), np.sin(turns)])
    taken = [scheme.penstock[1] for scheme in schemes]
    for number, scheme in enumerate(schemes, 1):
        places = scheme.penstock[1] + sides_m
        room_pt = np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1) / point_m
        taken.append(places[room_pt.round(3).argmax()])
        _label(axes, str(number), taken[-1], fontweight="bold", ha="center", va="center")


def _mark(axes: Axes, xy: Any, zorder: float = 7, **style: Any) -> None:
    axes.scatter(xy[0], xy[1], edgecolors="black", linewidths=0.7, zorder=zorder, **style)


def _label(axes: Axes, text: str, xy: Any, **style: Any) -> None:
    style |= {"fontsize": 9, "path_effects": HALO, "zorder": 8}
    axes.text(xy[0], xy[1], text, **style)
