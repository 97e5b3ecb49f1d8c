"""The climate of each node's catchment, and how far the water balance can be trusted in it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from headrace.arrays import Bools, Floats, Values
from headrace.hydrology.climate_curve import ALPS_DEG, Catchments, coldness
from headrace.hydrology.flow import sum_upstream
from headrace.hydrology.water_balance import ERROR, EVAPORATION, Z_80
from headrace.io.frame import overlap
from headrace.io.raster.maps import percent
from headrace.notes import Notes
from headrace.stages.flow.balance import BalancedRunoff, centre_deg, in_tropics
from headrace.stages.flow.inflows import Inflows
from headrace.stages.terrain.build import Terrain
from headrace.terrain.windows import rows_of, sum_by_label
from headrace.threads import on_threads

# The limits of the gauged basins; validation/water_balance.py prints them.
_TESTED_C, _MOST_TESTED_RAIN_MM, _DRY_MM = (-7, 23), 3300, 150
_GLACIAL_COLD_SHARE = 0.9
_MUCH_FROM_BEYOND = 0.5


@dataclass(frozen=True)
class NodeClimate:
    """Means over each node's catchment."""

    rain_mm: Floats
    temperature_c: Floats
    runoff_mm: Floats
    catchments: Catchments

    @property
    def flow_error(self) -> Floats:
        """The standard deviation of the log of mean flow."""
        return ERROR.of(self.runoff_mm)


class _Means:
    """Ground beyond the map's edge counts as being like the map as a whole."""

    def __init__(self, terrain: Terrain, beyond_km2: Floats) -> None:
        self._network, grid = terrain.network, terrain.dem.frame.grid
        self._node = terrain.drainage.first_met(self._network.cell).reshape(grid.shape)
        self._beyond_cells = beyond_km2 / grid.cell_km2
        local = sum_by_label(self._node, self._network.size, lambda _: 1)
        self._draining = local.sum()
        self._cells = self._total(local)

    def of(self, values: Values, formula: Callable[[Any], Any] = np.asarray) -> Floats:
        """Of a number or a raster, or of a formula of it."""
        return self.by_rows(lambda rows: formula(np.atleast_1d(rows_of(values, rows))))

    def by_rows(self, formula: Callable[[slice], Any]) -> Floats:
        return self._total(sum_by_label(self._node, self._network.size, formula)) / self._cells

    def _total(self, local: Floats) -> Floats:
        beyond = self._beyond_cells * local.sum() / self._draining
        return np.asarray(sum_upstream(self._network.next_node, local) + beyond)


def node_climate(
    runoff: BalancedRunoff, terrain: Terrain, inflows: Inflows, notes: Notes
) -> NodeClimate:
    """`terrain` has the map's own catchments."""
    climate, means = runoff.climate, _Means(terrain, inflows.area_km2)
    map_mm, temperature_c, shares = runoff.map_mm, climate.temperature_c, None
    assert map_mm is not None
    if zones := climate.zones:

        def month_mm(share: Floats) -> Floats:
            return means.by_rows(lambda rows: rows_of(map_mm, rows) * share[zones.of_cell[rows]])

        months = zones.runoff_shares().astype(np.float32)
        months_mm = np.column_stack(list(on_threads(month_mm, months))) + 1e-9
        shares = months_mm / months_mm.sum(axis=1, keepdims=True)
    rain_mm = means.of(climate.rain_mm)
    catchments = Catchments(
        means.of(temperature_c, EVAPORATION.demand) / np.maximum(rain_mm, 1),
        means.of(temperature_c, coldness),
        means.of(terrain.dem.ground_m),
        terrain.network.catchment_km2 + inflows.area_km2,
        shares,
        overlap(ALPS_DEG, (*centre_deg(terrain.dem), *centre_deg(terrain.dem))),
    )
    found = NodeClimate(rain_mm, means.of(temperature_c), means.of(map_mm), catchments)
    _note_limits(found, in_tropics(terrain.dem), notes)
    if (mostly := inflows.area_km2 > _MUCH_FROM_BEYOND * catchments.area_km2).any():
        notes.add(
            "inflow_climate_assumed",
            f"At {percent(mostly.mean())} of the nodes most of the catchment is off the map. For "
            "the duration curve and the seasons, its climate is taken to be the mean of the ground "
            "that is mapped.",
        )
    return found


def note_ungauged(climate: NodeClimate, notes: Notes) -> None:
    runoff_mm = float(np.median(climate.runoff_mm))
    factor = np.exp(Z_80 * ERROR.of(runoff_mm))
    notes.add(
        "runoff_from_climate",
        "No gauge corrects the mean flow: it is precipitation less evaporation. The median "
        f"catchment gets {np.median(climate.rain_mm):,.0f} mm a year at "
        f"{np.median(climate.temperature_c):.1f} °C, and yields {runoff_mm:,.0f} mm. In the Alps "
        f"and the United States, four such rivers in five have {1 / factor:.2f} to {factor:.2f} "
        "times this estimate. Elsewhere expect worse, as rain maps are poorer. Give a gauge "
        "(flow.gauge_xy), and measure before you build.",
    )


def _note_limits(climate: NodeClimate, is_tropical: bool, notes: Notes) -> None:
    is_frozen = climate.temperature_c < _TESTED_C[0]
    limits: dict[str, tuple[Bools, str]] = {
        "dry": (
            climate.runoff_mm < _DRY_MM,
            f"yields under {_DRY_MM} mm a year. There the water balance is often wrong by a factor "
            "of two or more, and a stream may be dry for months",
        ),
        "tropical": (
            is_tropical | (climate.temperature_c > _TESTED_C[1]),
            f"is tropical, or warmer than {_TESTED_C[1]} °C. The water balance was fitted to no "
            "such river. At the one monsoon river where it was tried, it gave 30 % too little",
        ),
        "wet": (
            climate.rain_mm > _MOST_TESTED_RAIN_MM,
            f"gets over {_MOST_TESTED_RAIN_MM:,} mm a year, more than any that the water balance "
            "was tested on. Nearly all of it runs off, so the flow is as good as the rain map",
        ),
        "frozen": (
            is_frozen,
            f"is colder than {_TESTED_C[0]} °C, and so than any that the water balance was tested "
            "on. It knows neither permafrost nor shrinking glaciers, maps often miss much of the "
            "snow, and a stream may freeze solid in winter",
        ),
        "cold": (
            ~is_frozen & (climate.catchments.cold_share > _GLACIAL_COLD_SHARE),
            "is cold enough for glaciers or permafrost. The water balance takes ice to keep its "
            "mass. A shrinking glacier gives more water in late summer, until it is gone",
        ),
    }
    for kind, (beyond, finding) in limits.items():
        if beyond.any():
            where = "every node" if beyond.all() else f"{percent(beyond.mean())} of the nodes"
            notes.add(
                "climate_untested",
                f"At {where} the catchment {finding}.",
                f"{kind} catchments",
            )
