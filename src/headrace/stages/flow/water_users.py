"""Existing users of water, from a layer of intakes and returns."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Ints
from headrace.notes import Notes
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.points import Points, snap_points

# The second names are those of r.green.hydro's layers.
_ID_COLUMNS, _KIND_COLUMNS = ("id", "id_plant"), ("kind", "kind_label")
_IS_RETURN = {"intake": False, "return": True, "restitution": True}


@dataclass(frozen=True)
class Works:
    """The rows of a layer that belong to one user of water."""

    intakes: list[int]
    back: int | None


def has_kinds(points: Points) -> bool:
    return any(points.table.has(name) for name in _KIND_COLUMNS)


def group_points(points: Points) -> dict[str, Works]:
    """By `id`: any number of intakes, and at most one return."""
    table = points.table
    ids, kinds = (
        table.texts(next((name for name in names if table.has(name)), names[0]))
        for names in (_ID_COLUMNS, _KIND_COLUMNS)
    )
    rows: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for row, (name, kind) in enumerate(zip(ids, kinds, strict=True)):
        if not name:
            raise table.error(row, "has no id. Give the points of one user the same one.")
        if kind.lower() not in _IS_RETURN:
            raise table.error(row, f'kind is "{kind}". Write "intake" or "return".')
        rows[name][_IS_RETURN[kind.lower()]].append(row)
    for name, (intakes, returns) in rows.items():
        if len(returns) > 1:
            raise table.error(returns[1], f"{name} has a second return. Give each its own id.")
        if not intakes:
            raise table.error(
                returns[0],
                f"{name} has a return but no intake. Check ids and coordinates.",
            )
    return {name: Works(intakes, next(iter(back), None)) for name, (intakes, back) in rows.items()}


def place_works(
    points: Points, groups: dict[str, Works], terrain: Terrain, snap_m: float, notes: Notes
) -> Ints:
    """Each point's node, or -1 off the map."""
    nodes, bed_m = snap_points(points, terrain, snap_m, notes), terrain.bed_m
    for name, works in groups.items():
        rows = np.array(works.intakes + ([] if works.back is None else [works.back]))
        intakes = nodes[works.intakes][nodes[works.intakes] >= 0]
        back = -1 if works.back is None else nodes[works.back]
        if back >= 0 and (rise_m := bed_m[back] - bed_m[intakes].min(initial=np.inf)) > 0:
            raise points.table.error(
                rows[-1],
                f"{name} returns its water {rise_m:.0f} m above an intake. Check whether the kinds "
                "are swapped, and that each point is by the right river. Pumping is not modelled.",
            )
    return nodes
