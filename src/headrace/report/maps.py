"""Maps on a hillshade: the whole study, and one plant close up."""

import base64
import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from shapely.plotting import patch_from_polygon

from headrace.io.dem import Dem
from headrace.io.frame import Bounds
from headrace.report.hillshade import BLACK, WHITE, light
from headrace.study.results import Results

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = {
    "river": "#0072B2",
    "reach": "#56B4E9",
    "canal": "#E69F00",
    "penstock": "#D55E00",
    "power_line": "#882255",
    "grid": "#222222",
    "excluded": "#009E73",
}
_MAX_PIXELS = 1600
_LABELLED_PLANTS = 12
HALO: list[Any] = [withStroke(linewidth=2.5, foreground="white")]


def overview_map(results: Results) -> Figure:
    figure, axes = _base_map(results, results._dem.frame.grid.bounds_m, 10)
    _draw_works(axes, results.structures[results.structures["chosen"]], 0.8)
    plants = results.plants
    power_kw = plants["power_kw"].fillna(0)
    largest_pt2 = np.clip(20_000 / max(len(plants), 1), 15, 160)
    axes.scatter(
        plants["return_x"],
        plants["return_y"],
        s=4 + largest_pt2 * power_kw / max(power_kw.max(), 1),
        c=np.where(plants["npv"] > 0, COLOURS["penstock"], "white"),
        edgecolors="black",
        linewidths=0.4,
        zorder=6,
    )
    for plant in plants.head(_LABELLED_PLANTS).itertuples():
        axes.annotate(
            str(plant.plant_id),
            (plant.return_x, plant.return_y),
            xytext=(6, 5),
            textcoords="offset points",
            fontweight="bold",
            path_effects=HALO,
            zorder=8,
        )
    return figure


def plant_map(results: Results, plant_id: int) -> Figure:
    """The chosen layout in full lines, the others dashed, over contours."""
    plant = results.plants.set_index("plant_id").loc[plant_id]
    works = results.structures[results.structures["plant_id"] == plant_id]
    west, south, east, north = works[works["kind"] != "power_line"].total_bounds
    half_m = 0.55 * max(east - west, north - south) + 4 * results._dem.frame.grid.cell_m
    x_m, y_m = (west + east) / 2, (south + north) / 2
    bounds = x_m - half_m, y_m - half_m, x_m + half_m, y_m + half_m
    figure, axes = _base_map(results, bounds, 4.6, contours=True)
    draw_lines(axes, [plant.geometry], "reach", 7, zorder=2.5)
    _draw_works(axes, works[~works["chosen"] & (works["layout"] != "pipe")], 0.6, linestyles="--")
    _draw_works(axes, works[works["chosen"]], 1.2)
    style: dict[str, Any] = {"edgecolors": "black", "s": 55, "zorder": 7}
    axes.scatter(plant.intake_x, plant.intake_y, c="white", marker="v", **style)
    axes.scatter(plant.return_x, plant.return_y, c=COLOURS["penstock"], **style)
    return figure


def data_url(figure: Figure, dpi: int = 150) -> str:
    image = io.BytesIO()
    options = {"quality": 88, "subsampling": 0}
    figure.savefig(image, format="jpeg", dpi=dpi, pil_kwargs=options)
    return "data:image/jpeg;base64," + base64.b64encode(image.getvalue()).decode()


def relief_map(
    dem: Dem,
    rivers: Any,
    excluded: Iterable[Any],
    bounds: Bounds,
    inches: float,
    contours: bool = False,
) -> tuple[Figure, Axes]:
    """Shaded ground with rivers, excluded areas and a scale bar. `inches` is the longer side."""
    west, south, east, north = bounds
    sides_m = np.array([east - west, north - south])
    figure = Figure(figsize=tuple(np.maximum(inches * sides_m / sides_m.max(), 1)))
    axes = figure.add_axes((0, 0, 1, 1))
    _draw_relief(axes, dem, bounds, contours)
    for area in excluded:
        _draw_area(axes, area)
    rivers = rivers[shapely.intersects(rivers.geometry.to_numpy(), shapely.box(*bounds))]
    draw_lines(axes, rivers.geometry, "river", 0.5 + 0.35 * rivers["order"].to_numpy(), zorder=3)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_axis_off()
    _draw_scale(axes, east - west)
    return figure, axes


def _base_map(
    results: Results, bounds: Bounds, inches: float, contours: bool = False
) -> tuple[Figure, Axes]:
    excluded = results.exclusions.geometry
    figure, axes = relief_map(results._dem, results.rivers, excluded, bounds, inches, contours)
    grid = results._power_grid.geometry
    draw_lines(axes, grid[grid.geom_type == "LineString"], "grid", 1.0, linestyles="-.", zorder=3)
    corners = shapely.get_coordinates(grid[grid.geom_type != "LineString"].centroid)
    axes.scatter(corners[:, 0], corners[:, 1], c=COLOURS["grid"], marker="s", s=12, zorder=3)
    return figure, axes


def _draw_relief(axes: Axes, dem: Dem, bounds: Bounds, contours: bool) -> None:
    grid = dem.frame.grid
    corners = grid.from_map(np.array([[bounds[0], bounds[3]], [bounds[2], bounds[1]]]))
    first = np.maximum(np.floor(corners[0]).astype(int) - 1, 0)
    end = np.minimum(np.ceil(corners[1]).astype(int) + 2, grid.shape)
    stride = max(int((end - first).max()), 0) // _MAX_PIXELS + 1
    rows, columns = (np.arange(first[axis], end[axis], stride) for axis in (0, 1))
    ground_m = dem.ground_m[np.ix_(rows, columns)]
    if min(ground_m.shape) < 2:
        return
    step_m = grid.cell_m * stride
    (west, north), (east, south) = grid.to_map(np.array([[rows[i], columns[i]] for i in (0, -1)]))
    extent = west - step_m / 2, east + step_m / 2, south - step_m / 2, north + step_m / 2
    shade = light(ground_m, step_m)
    axes.imshow(shade, cmap="gray", vmin=BLACK, vmax=WHITE, extent=extent, interpolation="bilinear")
    if contours and np.isfinite(ground_m).any() and np.nanmax(ground_m) > np.nanmin(ground_m):
        x_m, y_m = np.linspace(west, east, len(columns)), np.linspace(north, south, len(rows))
        lines = axes.contour(x_m, y_m, ground_m, 14, colors="#6b5b45", linewidths=0.4)
        axes.clabel(lines, list(lines.levels)[::2], fontsize=7, fmt="%g")


def _draw_area(axes: Axes, area: Any) -> None:
    colour = COLOURS["excluded"]
    patch = patch_from_polygon(
        area.normalize(), facecolor=f"{colour}40", edgecolor=colour, zorder=2
    )
    axes.add_patch(patch)


def _draw_works(axes: Axes, works: Any, weight: float, **style: Any) -> None:
    for kind, width in (("power_line", 0.9), ("canal", 2.2), ("penstock", 2.2)):
        lines = works.geometry[works["kind"] == kind]
        draw_lines(axes, lines, kind, width * weight, zorder=4, **style)


def draw_lines(axes: Axes, lines: Any, kind: str, width: Any, **style: Any) -> None:
    if len(lines):
        points = [shapely.get_coordinates(line) for line in lines]
        axes.add_collection(LineCollection(points, colors=COLOURS[kind], linewidths=width, **style))


def _draw_scale(axes: Axes, width_m: float) -> None:
    decade_m = 10 ** np.floor(np.log10(width_m / 4))
    length_m = max(step * decade_m for step in (1, 2, 5) if step * decade_m <= width_m / 4 + 1e-6)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    bar = AnchoredSizeBar(
        axes.transData, length_m, label, "lower left", pad=0.4, sep=3, size_vertical=width_m / 400
    )
    bar.set_zorder(9)
    axes.add_artist(bar)
