"""r.green.hydro.technical: sizes, losses, turbine and power on each side of each plant."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.errors import StudyError
from headrace.grass.commands.structure import CANAL, PENSTOCK, build_structures
from headrace.grass.job import Job
from headrace.grass.plants import Plant, plant_names, put_plant_points, read_plants
from headrace.grass.rivals import Rivals, find_rivals
from headrace.grass.sides import Sides, group_sides, note_unmatched, read_sides
from headrace.hydrology.potential import water_power_kw
from headrace.io.tables.catalogues import read_turbines
from headrace.io.tables.turbine_folder import read_turbine_folder
from headrace.io.vector.features import LINES
from headrace.notes import listed
from headrace.plant.appraisal import Engineering, electrical_power_kw, yearly_energy_mwh
from headrace.plant.hydraulics import Waterway, size_waterway
from headrace.plant.turbines import Turbine, choose_turbine

_OPTIONS = {
    "canal_strickler": "ks_derivation",
    "canal_velocity_m_s": "velocity_derivation",
    "penstock_roughness_mm": "roughness_penstock",
    "shaft_efficiency": "efficiency_shaft",
    "generator_efficiency": "efficiency_alt",
    "transformer_efficiency": "efficiency_transf",
}
_WIDEST_M = 20


def run(job: Job) -> str:
    if job.has("input_struct") and (job.has("output_struct") or job.has("contour")):
        raise StudyError("With input_struct nothing is laid out. Remove output_struct and contour.")
    share = job.number("percentage_losses") / 100
    by = job.settings(Engineering, _OPTIONS, penstock_loss_share=share)
    turbines = _turbines(job)
    dem = job.dem()
    layer = job.layer("plant", LINES, "rows")
    plants = read_plants(job, layer, dem, needs_flow=not job.has("input_struct"))
    put_plant_points(job, layer, plants)
    if job.has("input_struct"):
        job.unused(
            "input_struct is laid out already", "ndigits", "resolution", "plant_column_point_id"
        )
        names = plant_names(job, layer, "plant_column_plant_id")
        rivals, columns = _rate_own(job, plants, names, layer.shapes, by, turbines)
    else:
        table = build_structures(job, dem, plants)
        # Plants are told apart by their row, as their names may repeat.
        rows = np.repeat([plant.row for plant in plants], 4)
        keys = [table["plant_id"].to_numpy(), rows, table["side"].to_numpy()]
        is_penstock = (table["kind"] == PENSTOCK).to_numpy()
        sides = group_sides("plant", table.geometry.to_numpy(), is_penstock, keys)
        flow_m3s, head_m = (
            table[name].to_numpy()[sides.lead] for name in ("discharge", "gross_head")
        )
        names = np.arange(len(layer))
        rivals = find_rivals(sides, rows[sides.lead], names, layer.shapes, job.frame.grid)
        columns = _rate(job, rivals, flow_m3s, head_m, np.full(len(table), np.nan), by, turbines)
        job.put_layer("output_struct", table.assign(**columns), "LineString")

    lead, owners = rivals.sides.lead, rivals.owner
    side_kw = np.where(np.isin(owners, names), columns["power"][lead], np.nan)
    built = rivals.buildable(side_kw, "power", job.notes)
    results = pd.DataFrame({name: columns[name][lead] for name in columns}, index=owners)
    results = results[results["max_power"] == "yes"].sort_values("power", kind="stable")
    # Of a plant with several intakes: the power of all, and the heads of the strongest.
    power_kw = results["power"].groupby(level=0).sum().reindex(names).to_numpy(float)
    results = results[~results.index.duplicated(keep="last")].reindex(names)
    gained = {name: results[name].to_numpy() for name in ("tot_losses", "net_head", "e_global")}
    gained |= {"power": power_kw, "E_potMWh": yearly_energy_mwh(power_kw, job.number("n"))}
    # Each line of a plant with several has the power of the whole plant.
    in_total = np.isin(names, owners[built]) & ~pd.Index(names).duplicated()
    gained["in_total"] = np.where(in_total, "yes", "no").astype(object)
    downhill = layer.shapes.copy()
    downhill[[plant.row for plant in plants]] = [plant.line for plant in plants]
    job.put_layer("output_plant", layer.copy(downhill, gained), "LineString")
    return f"{in_total.sum():,} plant(s) deliver {side_kw[built].sum():,.0f} kW."


def _turbines(job: Job) -> list[Turbine]:
    folder, listing = Path(job.text("turbine_folder")), Path(job.text("turbine_list"))
    if not job.changed("turbine_list"):
        listing = folder / "list.txt"
    elif not job.changed("turbine_folder") and not folder.is_dir():
        folder = listing.parent
    if folder.is_dir() or job.changed("turbine_folder") or job.changed("turbine_list"):
        is_listed = job.changed("turbine_list") or listing.exists()
        # Of two that are as good, the later in the list wins.
        return read_turbine_folder(folder, listing if is_listed else None, job.notes)[::-1]
    job.notes.add(
        "built_in_turbines",
        "There is no folder ./turbines, so Headrace's own turbine types were used.",
    )
    return [turbine for turbine in read_turbines().values() if turbine.automatic]


def _rate_own(
    job: Job, plants: list[Plant], names: Any, lines: Any, by: Engineering, turbines: list[Turbine]
) -> tuple[Rivals, dict[str, Any]]:
    """A penstock that states no discharge or gross_head has that of its plant."""
    struct = job.layer("input_struct", LINES, "rows")
    id_column = struct.held(job.text("plant_column_plant_id")) or "plant_id"
    key_columns = [id_column, struct.held("side"), "kind"] if len(struct) else [None] * 3
    sides = read_sides(struct, key_columns, CANAL, PENSTOCK)
    note_unmatched(job, sides, names)
    filled, by_side = {}, []
    for column, field in (("discharge", "flow_m3s"), ("gross_head", "head_m")):
        by_row = struct.numbers(struct.held(column))
        of_plant = {plant.name: getattr(plant, field) for plant in plants}
        values = sides.stated(by_row, column)
        if (lacking := np.isnan(values) & np.isnan(by_row[sides.lead])).any():
            values[lacking] = [of_plant.get(name, np.nan) for name in sides.name[lacking]]
            filled[column] = np.where(
                sides.is_penstock & lacking[sides.side], values[sides.side], by_row
            )
            job.notes.add(
                "penstock_values_inherited",
                f"{lacking.sum():,} penstock(s) took the {column} of their plant.",
            )
        by_side.append(np.where(values > 0, values, np.nan))
    _note_mismatches(job, sides, plants, *by_side)
    diameter_m = struct.numbers(struct.held("diameter"))
    if (too_wide := diameter_m > _WIDEST_M).any():
        raise struct.table.error(int(too_wide.argmax()), "diameter is not in metres. Convert it.")
    if kept := (diameter_m > 0).sum():
        job.notes.add(
            "diameters_kept",
            f"{kept:,} line(s) keep their diameter, whatever percentage_losses and "
            "velocity_derivation say. To have them sized, empty that column.",
        )
    rivals = find_rivals(sides, sides.name, names, lines, job.frame.grid)
    columns = _rate(job, rivals, by_side[0], by_side[1], diameter_m, by, turbines)
    job.add_columns("input_struct", struct, filled | columns)
    return rivals, columns


def _note_mismatches(
    job: Job, sides: Sides, plants: list[Plant], flow_m3s: Floats, head_m: Floats
) -> None:
    """A plant that was edited after its structures were drawn or rated leaves them behind."""
    by_name: dict[str, list[Plant]] = {}
    for plant in plants:
        by_name.setdefault(plant.name, []).append(plant)
    works_m = sides.total(sides.plan_m, False) + sides.total(sides.plan_m, True)
    other, short = {}, {}
    for name, flow, head, length_m in zip(sides.name, flow_m3s, head_m, works_m, strict=True):
        own = by_name.get(name, [])
        if own and all(
            abs(flow - p.flow_m3s) > 0.01 * flow or abs(head - p.head_m) > 1 + 0.01 * head
            for p in own
        ):
            other[name] = True
        if own and all(
            length_m < 0.8 * math.dist(p.line.coords[0], p.line.coords[-1]) for p in own
        ):
            short[name] = True
    if other:
        job.notes.add(
            "penstock_values_differ",
            f"The penstocks of {listed(list(other))} state another discharge or gross_head than "
            "their plant, and THEIRS was used. For the plant's, empty those columns and diameter.",
        )
    if short:
        job.notes.add(
            "works_too_short",
            f"The works of {listed(list(short))} are too short to reach from intake to return, "
            "but get the whole head. Their losses and costs are too low: draw the rest.",
        )


def _rate(
    job: Job,
    rivals: Rivals,
    flow_m3s: Floats,
    head_m: Floats,
    diameter_m: Floats,
    by: Engineering,
    turbines: list[Turbine],
) -> dict[str, Any]:
    """The columns of the structure layer. Flow and head are by side, diameters by row."""
    sides = rivals.sides
    way = _size(sides, flow_m3s, head_m, diameter_m, by)
    turbine, runner = choose_turbine(turbines, flow_m3s, way.net_head_m)
    power_kw = electrical_power_kw(flow_m3s, way.net_head_m, runner, by)
    best, rated = rivals.best_sides(power_kw), sides.intake[~np.isnan(power_kw)]
    if failed := list(dict.fromkeys(sides.name[~np.isin(sides.intake, rated)])):
        job.notes.add(
            "plants_without_power",
            f"Plant(s) {listed(failed)} have no power: no turbine fits their flow and net head, "
            "or they lack one of these.",
        )

    def by_kind(canal: Floats, penstock: Floats) -> Floats:
        return np.where(sides.is_penstock, penstock[sides.side], canal[sides.side])

    def on_penstock(by_side: Any, others: Any) -> Any:
        return np.where(sides.is_penstock, by_side[sides.side], others)

    names = np.array([*(one.name for one in turbines), "not found"], object)
    sized_m = by_kind(way.canal_diameter_m, way.penstock_diameter_m)
    return {
        "power": on_penstock(power_kw, 0.0),
        "diameter": np.where(
            diameter_m > 0, diameter_m, np.where(sides.plan_m > 0, sized_m, np.nan)
        ),
        "losses": by_kind(way.canal_loss_m, way.penstock_loss_m) * sides.share,
        "sg_losses": on_penstock(way.local_loss_m, 0.0),
        "tot_losses": on_penstock(way.canal_loss_m + way.penstock_loss_m + way.local_loss_m, 0.0),
        "net_head": on_penstock(way.net_head_m, 0.0),
        "e_turbine": on_penstock(runner, np.nan),
        "turbine": on_penstock(names[turbine], None),
        "e_global": on_penstock(power_kw / water_power_kw(flow_m3s, head_m), np.nan),
        "max_power": on_penstock(np.where(best, "yes", "no").astype(object), None),
    }


def _size(
    sides: Sides, flow_m3s: Floats, head_m: Floats, diameter_m: Floats, by: Engineering
) -> Waterway:
    given = flow_m3s, head_m, sides.total(sides.plan_m, False), sides.total(sides.plan_m, True)
    way = size_waterway(*given, by)
    canal_m, penstock_m = (sides.stated(diameter_m, "diameter", kind) for kind in (False, True))
    for side in np.flatnonzero((canal_m > 0) | (penstock_m > 0)):
        fixed = {"penstock_diameter_m": penstock_m[side]} if penstock_m[side] > 0 else {}
        if canal_m[side] > 0:
            narrowing = way.canal_diameter_m[side] / canal_m[side]
            fixed["canal_velocity_m_s"] = by.canal_velocity_m_s * narrowing**2
        flow, head, canal, penstock = (values[[side]] for values in given)
        own = size_waterway(flow, head, canal, penstock, by.model_copy(update=fixed))
        for name, values in vars(own).items():
            getattr(way, name)[side] = values[0]
    return way
