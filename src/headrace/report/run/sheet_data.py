"""What the sheet of each plant draws from, beside the plant's own columns."""

from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Bools, Floats, Ints
from headrace.plant.timeline import cumulative_factors
from headrace.report.packing import Packer
from headrace.report.wording import map_vocabulary, rounded_columns
from headrace.results.cash_flow import cash_flow_table
from headrace.results.columns import MONTHS, cost_items
from headrace.results.durations import EXCEEDED_PERCENT
from headrace.results.flags import FLAGS
from headrace.results.run import Results
from headrace.settings import Study
from headrace.terrain.stems import main_branch_above

# A profile goes on above and below its plant by this share of the plant's length, or this length.
_BEYOND_SHARE, _BEYOND_M = 0.3, 200.0
_LONGEST_M = 50_000.0  # water that is given to another river may never come back
_PLANTS_WITH_CASH_FLOW = 100
_CASH_FLOW = (
    *("year", "revenue", "operating_cost", "water_fee", "investment", "loan_drawn", "interest"),
    *("repayment", "tax", "equity_cash_flow", "dscr"),
)


def profiles(results: Results, pack: Packer) -> dict[str, Any]:
    """The nodes in and around the depleted reaches. Plants share them, so each is stored once.

    `down` and `up` are the rows from a node to its neighbours on the main river; 0 for none.
    """
    nodes, plants = results.nodes, results.plants
    row_of = pd.Index(nodes["node"]).get_indexer
    below, intake = row_of(nodes["next_node"]), row_of(plants["intake_node"])
    above = main_branch_above(below, nodes["catchment_km2"].to_numpy())
    step_m, length_m = (
        nodes["step_m"].to_numpy(),
        plants.get("depleted_m", plants["length_m"]).to_numpy(),
    )
    length_m = np.minimum(length_m, _LONGEST_M)
    beyond_m = np.maximum(_BEYOND_SHARE * length_m, _BEYOND_M)
    kept = _within(intake, length_m + beyond_m, below, step_m)
    kept |= _within(intake, beyond_m, above, step_m[above])
    # The last entry answers for -1.
    new_row = np.append(np.where(kept, kept.cumsum() - 1, -1), -1)
    links = {"down": new_row[below[kept]], "up": new_row[above[kept]]}
    columns = {name: np.where(to < 0, 0, to - np.arange(len(to))) for name, to in links.items()}
    # Sixteenths of a metre have few bits, and so compress well.
    heights = {name: np.round(16 * nodes[name][kept]) / 16 for name in ("bed_m", "ground_m")}
    of_plants = {"intake": new_row[intake], "beyond_m": beyond_m.round()}
    return pack.table(columns | heights | of_plants | {"step_m": step_m[kept]})


def _within(starts: Ints, length_m: Floats, following: Ints, step_m: Floats) -> Bools:
    """The nodes that lie within these lengths of river from the starts."""
    found, here, left_m = np.zeros(len(following), np.bool_), starts, length_m
    while (goes_on := (here >= 0) & (left_m >= -1)).any():
        here, left_m = here[goes_on], left_m[goes_on]
        found[here] = True
        here, left_m = following[here], left_m - step_m[here]
    return found


def sheet_data(
    study: Study, plants: pd.DataFrame, durations: pd.DataFrame, pack: Packer
) -> dict[str, Any]:
    """For the figures that need no map. `durations` is a `duration_table`."""
    finance = study.finance
    return {
        **map_vocabulary(),
        "currency": finance.currency,
        "cashFactors": cumulative_factors(finance).tolist(),
        "columns": rounded_columns(plant_table(plants), plants, finance.currency),
        "costs": list(cost_items(plants).items()),
        "months": [pair for pair in MONTHS.items() if pair[0] in plants],
        "flags": FLAGS,
        "durations": _durations(plants, durations.dropna(), pack),
    }


def plant_table(plants: pd.DataFrame) -> str:
    """The table of the register that describes these plants. Given sites have names."""
    return "sites" if "name" in plants else "plants"


def _durations(plants: pd.DataFrame, table: pd.DataFrame, pack: Packer) -> dict[str, Any]:
    """The distinct curves, in thousandths of the mean natural flow, and each plant's; or -1."""
    shapes, of_plant = np.zeros(0, int), np.full(len(plants), -1)
    if len(table):
        thousandths = (1000 * table.drop(columns="plant_id")).round().to_numpy(int)
        shapes, shape = np.unique(thousandths, axis=0, return_inverse=True)
        rows = pd.Index(table["plant_id"]).get_indexer(plants["plant_id"])
        of_plant = np.append(shape, -1)[rows]
    return {"percent": EXCEEDED_PERCENT, **pack.table({"shapes": shapes, "of_plant": of_plant})}


def cash_flows(results: Results, pack: Packer) -> dict[str, Any]:
    """Of the best plants only, and without the columns that are empty for all of them."""
    table = cash_flow_table(results.plants.head(_PLANTS_WITH_CASH_FLOW), results.study)
    names = [name for name in _CASH_FLOW if table[name].any()]
    return {
        "columns": rounded_columns("cash_flow", names, results.study.finance.currency),
        "values": pack.table({name: table[name] for name in ("plant_id", *names)}),
    }
