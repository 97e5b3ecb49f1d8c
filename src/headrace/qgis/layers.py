"""The layers that the plugin adds to the project, from the top of the map down."""

from pathlib import Path
from typing import Any, NamedTuple

import pyogrio

from headrace.io.text import LAYER_MARK, split_options
from headrace.report.colours import COLOURS
from headrace.settings import Study


class Layer(NamedTuple):
    source: str
    title: str
    shown: bool = True
    has_legend: bool = False  # which is unfolded
    colour: str = ""  # for a layer that has no style of its own
    is_dem: bool = False
    is_input: bool = False  # left out if the project has it already


_RESULTS = (
    Layer("plants", "Plants", has_legend=True),
    Layer("schemes", "Schemes", has_legend=True),
    Layer("structures", "Works", has_legend=True),
    Layer("nodes", "River nodes", shown=False),
    Layer("potential_network", "Power in the next 1 km", shown=False),
    Layer("rivers", "Rivers"),
    Layer("communities", "Communities"),
    Layer("areas", "Areas"),
    Layer("exclusions", "Exclusions"),
    Layer("viewshed", "Viewshed"),
    Layer("basins", "Basins", shown=False),
)
_FETCHED = (
    Layer("powerhouses", "Existing powerhouses", colour=COLOURS["penstock"]),
    Layer("weirs", "Weirs", colour=COLOURS["canal"]),
    Layer("villages", "Villages", colour=COLOURS["border"]),
    Layer("power_grid", "Power grid", colour=COLOURS["grid"]),
    Layer("roads", "Roads", shown=False, colour=COLOURS["road"]),
    Layer("rivers", "Rivers", colour=COLOURS["river"]),
    Layer("lakes", "Lakes", colour=COLOURS["reach"]),
    Layer("reservoirs", "Reservoirs", colour=COLOURS["reach"]),
    Layer("glaciers", "Glaciers", colour=COLOURS["ice_edge"]),
    Layer("protected", "Protected areas", colour=COLOURS["excluded"]),
)


def result_layers(package: Path, study: Study, with_grid: bool = True) -> list[Layer]:
    """With the grid that the power lines lead to, and the relief."""
    results = _present(package, _RESULTS)
    grid = _input(study.costs.power_grid, "Power grid", colour=COLOURS["grid"])
    relief = _input(study.terrain.dem, "Relief", is_dem=True)
    works = [layer for layer in results if layer.has_legend]
    below = results[len(works) :]
    return [*works, *(grid if with_grid else []), *below, *relief] if results else []


def fetched_layers(package: Path, dem: Path) -> list[Layer]:
    return [*_present(package, _FETCHED), Layer(str(dem), "Relief", is_dem=True)]


def _present(package: Path, layers: tuple[Layer, ...]) -> list[Layer]:
    names = set(pyogrio.list_layers(package)[:, 0]) if package.exists() else set()
    return [
        layer._replace(source=f"{package}{LAYER_MARK}{layer.source}")
        for layer in layers
        if layer.source in names and pyogrio.read_info(package, layer.source)["features"]
    ]


def _input(source: Path | None, title: str, **look: Any) -> list[Layer]:
    """Only a single file, with no option that QGIS would read otherwise than Headrace."""
    if source is None:
        return []
    path, options = split_options(source)
    is_plain = path.is_file() and options.keys() <= {"layername"}
    return [Layer(str(source), title, is_input=True, **look)] if is_plain else []
