"""Existing intakes and returns, from a layer of points."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError

import numpy as np

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.hydrology.regime import Shapes
from headrace.hydrology.withdrawals import Alterations, Intake, Withdrawal, apply_withdrawals
from headrace.study.settings.flow import FlowSettings
from headrace.study.snapping import Points, listed, read_points, snap_points
from headrace.study.terrain import Terrain
from headrace.terrain.network import Network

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
        if not name or kind.lower() not in _IS_RETURN:
            raise table.error(row, f'needs an id, and "intake" or "return" as kind (not "{kind}").')
        rows[name][_IS_RETURN[kind.lower()]].append(row)
    for name, (intakes, returns) in rows.items():
        if len(returns) > 1:
            raise table.error(returns[1], f"{name} has a second return. Give each its own id.")
        if not intakes:
            raise table.error(returns[0], f"{name} has a return but no intake. Check the id.")
    return {name: Works(intakes, next(iter(back), None)) for name, (intakes, back) in rows.items()}


def read_withdrawals(
    settings: FlowSettings, terrain: Terrain, notes: list[str]
) -> dict[str, Withdrawal]:
    if not settings.withdrawals or not terrain.network.size:
        return {}
    points = read_points(settings.withdrawals, terrain, notes)
    groups, table = group_points(points), points.table
    table.written("capacity_m3s")
    capacity_m3s, left_m3s = points.amounts("capacity_m3s"), points.amounts("environmental_m3s")
    shares = np.nan_to_num(points.amounts("returned_share"), nan=1)
    if (shares > 1).any():
        raise table.error(int(shares.argmax()), "returned_share is a share: 25 % is 0.25.")
    nodes = snap_points(points, terrain, settings.snap_m, notes)
    withdrawals, unstated = {}, []
    for name, works in groups.items():
        intakes = []
        for row in (row for row in works.intakes if nodes[row] >= 0):
            if np.isnan(capacity_m3s[row]):
                raise table.error(row, "the intake has no capacity_m3s. Give the most it may take.")
            unstated += [name] if np.isnan(left_m3s[row]) else []
            intakes.append(Intake(int(nodes[row]), capacity_m3s[row], np.nan_to_num(left_m3s[row])))
        if intakes and works.back is not None and nodes[works.back] >= 0:
            withdrawals[name] = Withdrawal(
                tuple(intakes), int(nodes[works.back]), shares[works.back]
            )
        elif intakes:
            withdrawals[name] = Withdrawal(tuple(intakes))
    if unstated:
        table.note(f"{listed(unstated)} state(s) no environmental_m3s, and may dry the river.")
    if lost := [name for name, one in withdrawals.items() if one.return_node is None]:
        table.note(f"the water of {listed(lost)} has no return on the map, and is gone for good.")
    return withdrawals


def alter(
    network: Network, natural_m3s: Floats, shapes: Shapes, withdrawals: Sequence[Withdrawal]
) -> Alterations | None:
    if not withdrawals:
        return None

    def flows_m3s(node: int) -> Floats:
        return np.asarray(natural_m3s[node] * shapes.relative_flows[shapes.of_node[node]])

    try:
        return apply_withdrawals(network.next_node, flows_m3s, withdrawals)
    except CycleError as error:
        intakes = [intake.node for withdrawal in withdrawals for intake in withdrawal.intakes]
        node = intakes[min(error.args[1])]
        raise InputError(
            f"flow.withdrawals: water returns upstream of an intake that it came through, on a "
            f"river of {network.catchment_km2[node]:.1f} km². Check whether the kinds are swapped; "
            "pumped storage cannot be modelled."
        ) from error


def note_oversized(
    withdrawals: dict[str, Withdrawal], natural_m3s: Floats, notes: list[str]
) -> None:
    large = [
        f"{name} ({intake.capacity_m3s:g} against {natural_m3s[intake.node]:.3g} m³/s)"
        for name, withdrawal in withdrawals.items()
        for intake in withdrawal.intakes
        if intake.capacity_m3s > 5 * natural_m3s[intake.node]
    ]
    if large:
        notes.append(
            f"The capacity of {listed(large)} is far above the river's mean flow. It takes only "
            "what is there; check that it is not in l/s."
        )
