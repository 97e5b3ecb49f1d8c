"""Sites of which only numbers are known, sized and priced by the same code as a run's plants."""

from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.errors import StudyError
from headrace.hydrology.flow import design_flood_m3s
from headrace.hydrology.regime import Regime
from headrace.hydrology.subcatchments import Subcatchments
from headrace.io.text import split_layer
from headrace.notes import Notes, listed
from headrace.plant.appraisal import Assumptions
from headrace.plant.costs.base import CostModel
from headrace.plant.design import Designer
from headrace.plant.ground import GroundPrices
from headrace.plant.layouts import LAYOUTS, Alternatives
from headrace.plant.layouts.base import Alignment
from headrace.plant.layouts.given import assumed_alignment
from headrace.plant.layouts.tunnel import PORTAL_M
from headrace.plant.sites import Sites, Surroundings
from headrace.settings import Study
from headrace.stages.flow.curves import build_curves
from headrace.stages.flow.environmental import environmental_flow_m3s
from headrace.stages.flow.gauges import Gauge, load_record
from headrace.stages.prices.cost_model import Calibration, build_cost_model
from headrace.stages.prices.land import prices_without_map
from headrace.stages.sites.groups import (
    DesignedSites,
    in_region,
    regional_notes,
    size_for,
)
from headrace.stages.sites.shapes import line_length_m
from headrace.stages.sites.table import WATERWAYS, SiteTable
from headrace.stages.siting.turbines import choose_types

# Our assumptions for a site of which only numbers are known.
DESIGN_OVER_MEAN_FLOW = 1.25  # gives the 3,700 full-load hours that are usual in recent plants
MEAN_FLOW_GUESS = (
    f"The river's mean flow is assumed to be the design flow over {DESIGN_OVER_MEAN_FLOW:g}, so "
    "the energy is only typical. It may be a third more or less"
)
BANK_SLOPE_DEG = 20.0  # about the median along the rivers around Davos
_LEAST_TUNNEL_HEAD_M = 20  # a river that falls less hardly has the hills for a tunnel
_WINDING = 1.1  # length of a waterway over the straight distance
_LAYOUT_OF = {"pipe": "pipe", "canal": "left", "tunnel": "tunnel"}


def usual_length_m(head_m: Floats, design_flow_m3s: Floats) -> Floats:
    """Fitted to the distance from intake to powerhouse of 66 Swiss plants on one stream."""
    return np.asarray(_WINDING * 66 * head_m**0.58 * design_flow_m3s**0.34)


def design_sites(
    study: Study, sites: SiteTable, notes: Notes, fitted: Calibration | None = None
) -> list[DesignedSites]:
    """The rows have their regions: see `with_regions`."""
    rows, groups = _completed(sites.rows, study, notes), []
    for (region, _), group in rows.groupby(["region", rows["design_flow_m3s"].isna()]):
        local = in_region(study, region)
        model = build_cost_model(local, own := Notes(), fitted)
        notes += regional_notes(own, rows, region)
        groups.append(_design(local, group, model, notes))
    notes.add(
        "site_lines_assumed",
        f"Each plant pays for {model.assumed_line_m:,.0f} m of power line, and for "
        f"{model.assumed_road_m:,.0f} m of road to each of its ends. Remote sites cost more: set "
        "assumed_line_length and assumed_road_length in costs.unit_prices."
        if model.from_quantities
        else "No power line and no road is costed, so remote sites look better than they are.",
    )
    return groups


def _completed(given: pd.DataFrame, study: Study, notes: Notes) -> pd.DataFrame:
    """`assumed` lists the columns that were filled in."""
    given = given.assign(length_m=given["length_m"].fillna(given["line"].map(line_length_m)))
    rows = given.copy()
    rows["mean_flow_m3s"] = rows["mean_flow_m3s"].fillna(
        rows["design_flow_m3s"] / DESIGN_OVER_MEAN_FLOW
    )
    usual_m3s = rows["design_flow_m3s"].fillna(DESIGN_OVER_MEAN_FLOW * rows["mean_flow_m3s"])
    rows["length_m"] = rows["length_m"].fillna(_WINDING * rows["apart_m"])
    rows["length_m"] = rows["length_m"].fillna(
        pd.Series(usual_length_m(rows["head_m"], usual_m3s), rows.index)
    )
    guesses = {
        "mean_flow_m3s": MEAN_FLOW_GUESS,
        "length_m": "The waterway is assumed to be a tenth longer than the distance between its "
        "ends or, without coordinates, as long as is usual in Switzerland for the head and flow. "
        "That may be half or twice the truth, which changes the cost by about a third",
        "waterway": "The waterway is assumed to be a pipe"
        + (", or a tunnel if that earns more" if study.plant.tunnels else ""),
    }
    lacking = given[list(guesses)].isna() | (given[list(guesses)] == "")
    for column, guess in guesses.items():
        if lacking[column].any():
            names = listed(list(rows["name"][lacking[column]]))
            notes.add("site_value_assumed", f"No {column} is given for {names}. {guess}.", column)
    notes.add(
        "site_ground_assumed",
        f"The ground is assumed to be {study.land.default_class} (land.default_class) with a slope "
        f"of {BANK_SLOPE_DEG:g}°. In a gorge, a pipe costs two or three times as much.",
    )
    return rows.assign(assumed=[" ".join(lacking.columns[row]) for row in lacking.to_numpy()])


def _design(study: Study, rows: pd.DataFrame, model: CostModel, notes: Notes) -> DesignedSites:
    head_m, mean_m3s, length_m = (
        rows[name].to_numpy(float) for name in ("head_m", "mean_flow_m3s", "length_m")
    )
    regime, has_curve = _regime(study, study.flow.scale * mean_m3s, notes)
    turbines, each = choose_types(study.plant).chosen, np.arange(len(rows))
    prices = prices_without_map(study, np.full(len(rows), BANK_SLOPE_DEG))
    road, flood_m3s = prices.along(model.assumed_road_m), design_flood_m3s(np.nan, regime.mean_m3s)
    around = Surroundings(prices.along(model.assumed_line_m), road, road, flood_m3s)
    designer = Designer({}, around, Assumptions(study.plant, turbines, model, study.finance))
    sized, ladder, flow_m3s = size_for(designer, regime, has_curve, each, rows)
    sites = Sites(each, each, length_m, flow_m3s, head_m)
    options = _alternatives(sites, rows["waterway"].to_numpy(), prices, study.plant.tunnels)
    return DesignedSites(rows, sized.design(sites, options), regime, ladder)


def _regime(study: Study, mean_m3s: Floats, notes: Notes) -> tuple[Regime, bool]:
    """And whether it has a real duration curve. A record gives only its shape."""
    flow, gauges = study.flow, []
    if flow.curve == "seasonal" and not flow.record:
        raise StudyError('For sites without a DEM, flow.curve = "seasonal" needs flow.record.')
    if flow.record:
        options = flow.record_column, flow.record_unit, flow.gauge_area_km2
        record = load_record(flow.record, notes, *options, shape_only=True)
        gauges = [
            Gauge(split_layer(flow.record)[0].name, None, float(record.values.mean()), None, record)
        ]
    apart = Subcatchments.apart(len(mean_m3s))
    curves = build_curves(flow, gauges, None, apart, notes, study.format_version > 1)
    shapes = curves.shapes if curves.kind else None
    left_m3s = environmental_flow_m3s(flow, None, mean_m3s, shapes, notes)
    return Regime(mean_m3s, curves.shapes, None, left_m3s), curves.kind is not None


def _alternatives(sites: Sites, waterway: Any, prices: GroundPrices, tunnels: bool) -> Alternatives:
    """Each site's own waterway; then a tunnel for those that state none."""
    length_m, head_m, count = sites.length_m, sites.gross_head_m, len(waterway)
    every = {kind: assumed_alignment(kind, length_m, head_m, prices) for kind in WATERWAYS}
    kinds = list(every)
    open_ = np.flatnonzero(
        (waterway == "") & (length_m >= 3 * PORTAL_M) & (head_m >= _LEAST_TUNNEL_HEAD_M) & tunnels
    )
    kind = np.array([kinds.index(one or "pipe") for one in (*waterway, *["tunnel"] * len(open_))])
    site = np.append(np.arange(count), open_)
    layout = np.array([list(LAYOUTS).index(_LAYOUT_OF[name]) for name in kinds])[kind]
    return Alternatives(
        layout, site, Alignment.joined(list(every.values())).take(kind * count + site)
    )
