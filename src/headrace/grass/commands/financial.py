"""r.green.hydro.financial: costs, revenue and net present value on each side of each plant."""

import re
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Floats
from headrace.errors import InputError, StudyError
from headrace.grass.ground import price_ground, strips_along
from headrace.grass.job import Job
from headrace.grass.layer import Layer
from headrace.grass.plants import plant_names
from headrace.grass.rivals import find_rivals
from headrace.grass.sides import Sides, note_unmatched, read_sides
from headrace.io.vector.features import LINES
from headrace.notes import listed
from headrace.plant.appraisal import yearly_energy_mwh
from headrace.plant.costs.base import Costs, Works
from headrace.plant.costs.garegnani import Garegnani, machinery_and_buildings, yearly_operating_cost
from headrace.plant.costs.rates import CostRates
from headrace.plant.finance import Finance, net_present_value, yearly_revenue
from headrace.plant.ground import Strip
from headrace.plant.hydraulics import Waterway
from headrace.plant.layouts.base import Alignment
from headrace.plant.sites import Surroundings

_RATES = {
    "penstock_per_m": "lc_pipe",
    "power_line_per_m": "lc_electro",
    "grid_connection": "grid",
    "machinery_coefficient": "gamma_em",
    "machinery_power_exponent": "alpha_em",
    "machinery_head_exponent": "beta_em",
    "machinery_fixed": "const_em",
    "station_share": "alpha_station",
    "intake_share": "alpha_inlet",
    "general_share": "general",
    "contingency_share": "hindrances",
    "operating_fixed": "const_maintenance",
    "compensation_factor": "gamma_comp",
    "slope_limit_deg": "slope_limit",
    "trench_width_m": "width",
    "trench_depth_m": "depth",
}
_TERMS = {
    "price_per_kwh": "energy_price",
    "subsidy_per_year": "const_revenue",
    "interest_rate": "interest_rate",
}
_LINES_ONLY = dict.fromkeys(("machinery_coefficient", "machinery_fixed", "grid_connection"), 0.0)
# At this power the add-on's two defaults agree: 350 a kW in its code, 3871.2 kW^0.55 in its manual.
_PIVOT_KW = (3871.2 / 350) ** (1 / 0.45)


def run(job: Job) -> str:
    case = job.text("plant_basename")
    if not re.fullmatch(r"[A-Za-z_]\w*", case, re.ASCII):
        raise StudyError(f'plant_basename is "{case}". Use letters, digits and _, as in case1.')
    rates = _rates(job)
    terms = job.settings(Finance, _TERMS).model_copy(update={"life_years": job.number("life")})
    prices, grid = price_ground(job, rates, terms), job.frame.grid
    plants, struct = job.layer("plant", LINES, "rows"), job.layer("struct", LINES, "rows")
    names = plant_names(job, plants, "plant_column_id")
    keys = [
        job.column(struct, f"struct_column_{key}", key != "side") for key in ("id", "side", "kind")
    ]
    sides = read_sides(
        struct, keys, job.text("struct_kind_intake"), job.text("struct_kind_turbine")
    )
    note_unmatched(job, sides, names)
    power_kw, head_m = (
        sides.stated(struct.numbers(job.column(struct, f"struct_column_{key}")), key)
        for key in ("power", "head")
    )

    # Each line is priced alone, and then each side's machinery, buildings and power line.
    fall_m = np.fmax(head_m, sides.stated(struct.numbers(struct.held("gross_head")), "gross_head"))
    strip = strips_along(struct.shapes, prices, grid)._replace(plan_m=sides.plan_m)
    drop_m = np.where(sides.is_penstock, np.nan_to_num(fall_m)[sides.side] * sides.share, 0)
    one = np.ones(len(struct))
    lines = _costs(one, one, rates.model_copy(update=_LINES_ONLY), pipe=strip, drop_m=drop_m)
    cables = _power_lines(job, sides, dict(zip(names, plants.shapes, strict=True)))
    cable = strips_along(cables, prices, grid)
    works = _costs(power_kw, head_m, rates, cable=cable)
    capital = sides.total(lines.capital_cost) + works.capital_cost
    energy_mwh = yearly_energy_mwh(
        _eta(job, struct, sides) * power_kw, job.number("operative_hours")
    )
    revenue = yearly_revenue(energy_mwh, terms)
    npv = net_present_value(capital, revenue - works.operating_cost, terms)
    rivals = find_rivals(sides, sides.name, names, plants.shapes, grid)
    best, built = rivals.best_sides(npv), rivals.buildable(npv, "NPV", job.notes)
    _note_limits(job, struct, sides, npv, power_kw * head_m)

    by_row = {
        "comp_cost_sum": lines.cost_land,
        "exc_cost_sum": lines.cost_excavation,
        "em_cost": sides.on_lead(works.cost_machinery, 0),
        "length": strip.plan_m,
        "lin_pipe_cost": lines.cost_lines,
        "electro_length": sides.on_lead(cable.plan_m, 0),
        "lin_electro_cost": sides.on_lead(works.cost_lines, 0),
        "el_comp_exc": sides.on_lead(works.cost_land + works.cost_excavation, 0),
        "station_cost": sides.on_lead(works.cost_station, 0),
        "inlet_cost": sides.on_lead(works.cost_intake, 0),
        "tot_cost": lines.capital_cost + sides.on_lead(works.capital_cost, 0),
    }
    money = {
        "tot_cost": capital,
        "maintenance": works.operating_cost,
        "revenue": revenue,
        "NPV": npv,
    }
    job.add_columns("struct", struct, by_row)
    job.add_columns(
        "plant", plants, {case + k: sides.by_plant(v, best, names) for k, v in money.items()}
    )

    side_names = struct.texts(keys[1])[sides.lead]
    intake_ids = struct.numbers(struct.held("intake_id"))[sides.lead]
    columns = {
        "intake_id": np.where(np.isnan(intake_ids), 2 * sides.intake + 2, intake_ids).astype(int),
        "plant_id": sides.name,
        "side": side_names,
        "power": power_kw,
        "gross_head": fall_m,
        job.text("struct_column_head").lower(): head_m,
        "discharge": struct.numbers(struct.held("discharge"))[sides.lead],
        **money,
        "max_NPV": np.where(best, "yes", "no").astype(object),
        "in_total": np.where(built, "yes", "no").astype(object),
    }
    drawn = [shapely.get_parts(struct.shapes[sides.side == side]) for side in range(len(sides))]
    shapes = [
        shapely.MultiLineString([p for p in parts if p.length] or [parts[-1]]) for parts in drawn
    ]
    job.put_columns("output_struct", columns, shapes, "LineString")
    columns = {
        "plant_id": sides.name[best],
        "side": side_names[best],
        "comp_cost_sum": rates.power_line.land_cost(cable)[best],
        "exc_cost_sum": rates.power_line.excavation_cost(cable)[best],
    }
    job.put_columns("elines", columns, cables[best], "LineString")
    pays = best & (npv > 0)
    together = f". {built.sum():,} can be built together" if built.sum() < pays.sum() else ""
    return (
        f"{pays.sum():,} of {best.sum():,} plant(s) pay{together}, with an NPV of "
        f"{npv[built].sum():,.0f}."
    )


def _rates(job: Job) -> CostRates:
    per_kw = job.number("cost_maintenance_per_kw") * job.number("alpha_maintenance")
    scale = job.number("beta_maintenance")
    coefficient = per_kw * _PIVOT_KW**scale
    if scale:
        job.notes.add(
            "maintenance_formula",
            f"Maintenance is {coefficient:,.1f} * kW^{1 - scale:g} a year, and const_maintenance. "
            f"For a flat {per_kw:,g} a kW, as in r.green.hydro's code, set beta_maintenance=0.",
        )
    return job.settings(
        CostRates,
        _RATES,
        operating_coefficient=coefficient,
        operating_exponent=1 - scale,
        scale_with_diameter=False,
    )


def _eta(job: Job, struct: Layer, sides: Sides) -> Floats:
    """The power that `technical` writes is electrical already."""
    is_rated = struct.numbers(struct.held("e_turbine"))[sides.lead] > 0
    is_rated &= job.text("struct_column_power").lower() == "power"
    if is_rated.any():
        job.notes.add(
            "setting_unused",
            f"eta had no effect on {is_rated.sum():,} of {len(sides):,} sides: their power comes "
            "from technical, and includes the efficiencies.",
            "eta",
        )
    return np.where(is_rated, 1.0, job.number("eta"))


def _costs(
    power_kw: Floats,
    head_m: Floats,
    rates: CostRates,
    pipe: Strip | None = None,
    drop_m: Floats | None = None,
    cable: Strip | None = None,
) -> Costs:
    """Canal and penstock have the same rates here, so a canal is a pipe that does not drop."""
    zero = np.zeros(len(power_kw))
    nothing = Strip.none(len(zero))
    pipe = pipe or nothing
    true_m = np.hypot(pipe.plan_m, zero if drop_m is None else drop_m)
    way = Waterway(zero, true_m, zero, zero, zero, zero, head_m, zero)
    pipe = pipe._replace(plan_m=np.where(pipe.plan_m > 0, pipe.plan_m, 1.0))
    model, around = Garegnani(rates), Surroundings.of(cable or nothing)
    works = model.works_costs(Works(zero, head_m, Alignment.of(pipe), way, around))
    machinery = machinery_and_buildings(power_kw, head_m, rates)
    return model.totalled(works, machinery, power_kw, yearly_operating_cost(power_kw, rates))


def _power_lines(job: Job, sides: Sides, plants: dict[str, Any]) -> Any:
    """From the penstock's end that is away from the canal or, without one, by the plant's end."""
    starts = []
    for side in range(len(sides)):
        own = (sides.side == side) & ~shapely.is_empty(sides.shapes)
        pieces = shapely.get_parts(sides.shapes[own & sides.is_penstock])
        ends = np.concatenate([shapely.get_point(pieces, -1)[::-1], shapely.get_point(pieces, 0)])
        merit = np.zeros(len(ends))
        river = shapely.get_coordinates(plants.get(sides.name[side]))
        if len(canal := shapely.get_coordinates(sides.shapes[own & ~sides.is_penstock])):
            merit = shapely.distance(ends, shapely.multipoints(canal))
        elif len(river):
            merit = -shapely.distance(ends, shapely.Point(river[-1]))
        starts.append(ends[merit.argmax()])
    network, points = job.shapes("electro", None, "lines"), np.array(starts, object)
    return shapely.shortest_line(points, network[shapely.STRtree(network).nearest(points)])


def _note_limits(job: Job, struct: Layer, sides: Sides, npv: Floats, rating: Floats) -> None:
    is_off = np.isnan(npv) & ~np.isnan(rating)
    if len(sides) and is_off.all():
        raise InputError(f"{sides.source}: lies off slope. Check the region, and the CRS of both.")
    for which, why in ((is_off, "lie off slope"), (np.isnan(rating), "have no power or no head")):
        if which.any():
            plants = listed(list(dict.fromkeys(sides.name[which])))
            job.notes.add(
                "sides_without_npv",
                f"{which.sum():,} side(s) {why}, and so no NPV: plant(s) {plants}.",
            )
    plain_m = CostRates().base_diameter_m
    if wide := (struct.numbers(struct.held("diameter")) > plain_m).sum():
        job.notes.add(
            "wide_lines_at_flat_price",
            f"{wide:,} line(s) are over {plain_m:g} m wide, but all are priced at lc_pipe in a "
            "trench of width by depth. Large plants may cost more.",
        )
