"""A QGIS style for each layer of results.gpkg and villages.gpkg."""

from collections.abc import Callable, Container, Mapping
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element

import numpy as np

from headrace.report.colours import COLOURS, RAMP, STRUCTURES, classes
from headrace.report.gis.qml import (
    DARK,
    WHITE,
    Label,
    Rule,
    Style,
    at_point,
    band,
    figure,
    fill,
    line,
    marker,
    qml,
    with_marker,
)
from headrace.report.wording import ALONG_THE_RIVER
from headrace.results.columns import described
from headrace.results.run import Results

if TYPE_CHECKING:  # a run should not wait for the village model to load
    from headrace.results.village import VillageResults

_GREY = "#666666"
# Further out, nodes merge into lines, and the layouts or the parts of a plant into one blot.
_NODES_SCALE, _OTHER_LAYOUTS_SCALE, _PARTS_SCALE = 25_000, 50_000, 500_000
_BEST_LABELLED, _LABELS_SCALE = 100, 200_000
_PLANT_TIP = (
    *("river", "place", "power_kw", "energy_mwh", "gross_head_m", "design_flow_m3s", "layout"),
    *("capital_cost", "npv", "irr", "conflicts_with", "caveats"),
)
_FLOW_TIP = ("catchment_km2", "natural_m3s", "usable_m3s")
_SCHEME_TIP = (
    *("households", "capacity_kw", "head_m", "design_flow_m3s", "availability", "capital_cost"),
    *("cost_per_household", "reason", "caveats"),
)


def layer_styles(results: Results, only: Container[str] | None = None) -> dict[str, str]:
    power_kw = results.potential_network["river_1km_actual_kw"]
    basins_kw = results.basins.get("theoretical_kw", power_kw)
    are_given = "name" in results.plants
    styles = {
        "plants": _plants(are_given),
        "structures": _structures(results.study.plant.cut_bends),
        "rivers": _rivers(results.rivers, _FLOW_TIP),
        "nodes": _nodes(),
        "potential_network": Style(
            [
                *_graded(power_kw, lambda step: marker(RAMP[step], 0.9 + 0.3 * step)),
                Rule("River ends within 1 km", "ELSE", marker(COLOURS["unknown"], 0.7)),
            ],
            """'Node ' || "node\"""",
            ("actual_m3s", "river_1km_head_m", "river_1km_actual_kw"),
        ),
        "basins": Style(
            _graded(
                basins_kw, lambda step: fill(COLOURS["river"], 5 + 18 * step, COLOURS["unknown"])
            ),
            """'Basin of reach ' || "reach_id\"""",
            ("area_km2", "theoretical_kw"),
        ),
        "exclusions": Style([_tinted("Excluded", "excluded")], '"name"'),
        "viewshed": Style([_tinted("In view", "viewshed")], "'In view'", ("viewpoints",)),
    }
    if len(results.areas):
        styles["areas"] = Style(
            [Rule("Area", "", fill(WHITE, 0, COLOURS["border"], 0.4))],
            '"name"',
            ("plants", "power_kw", "energy_mwh", "npv"),
        )
    styles = {name: style for name, style in styles.items() if only is None or name in only}
    tables = {"plants": "sites"} if are_given else {}
    return _as_qml(styles, results, tables, results.study.finance.currency)


def village_styles(results: "VillageResults") -> dict[str, str]:
    scheme = """"community" || ', scheme ' || "rank\""""
    power = f"""if("recommended", {figure("capacity_kw", 1)} || ' kW', NULL)"""
    served, border = '"regional_rank" IS NOT NULL', COLOURS["border"]
    works = [
        Rule(_village_kind(kind), f""""recommended" AND "kind" = '{kind}'""", _village_line(kind))
        for kind in results.structures["kind"].unique()
    ]
    styles = {
        "schemes": Style(
            [
                Rule("Recommended powerhouse", '"recommended"', _powerhouse(DARK, WHITE)),
                Rule("Other powerhouse", "ELSE", marker(WHITE, 1.8, _GREY, "square")),
            ],
            scheme,
            _SCHEME_TIP,
            Label(power),
        ),
        "structures": Style(
            [*works, Rule("Other schemes", 'NOT "recommended"', line(_GREY, 0.2, (3, 4)))],
            scheme,
            ("kind",),
            repels_labels=True,
        ),
        "communities": Style(
            [
                Rule("A scheme is recommended", served, fill(border, 12, border, 0.4)),
                Rule("No scheme is recommended", "ELSE", fill(_GREY, 30, _GREY, 0.3)),
            ],
            '"community"',
            _SCHEME_TIP,
            Label('"community"'),
        ),
    }
    tables = {"structures": "village_structures"}
    rivers = results._region.rivers
    return _as_qml(styles, results, tables, results.study.village.currency) | {
        "rivers": qml(_rivers(rivers, ("catchment_km2",)), described("rivers", rivers))
    }


def _as_qml(
    styles: Mapping[str, Style], results: Any, tables: Mapping[str, str], currency: str
) -> dict[str, str]:
    return {
        name: qml(style, described(tables.get(name, name), getattr(results, name), currency))
        for name, style in styles.items()
    }


def _rivers(rivers: Any, tip: tuple[str, ...]) -> Style:
    rules = [
        Rule(f"Order {n}", f'"order" = {n}', line(COLOURS["river"], 0.1 + 0.14 * n))
        for n in np.unique(rivers["order"])[::-1]
    ]
    return Style(rules, """'Reach ' || "reach_id\"""", tip)


def _plants(are_given: bool) -> Style:
    power = f"""coalesce(': ' || {figure("power_kw")} || ' kW', '')"""
    short = '"name"' if are_given else '"plant_id"'
    name, pays, reach = f"{short} || {power}", 'coalesce("npv", 0) > 0', COLOURS["reach"]
    # QGIS takes minutes to place the labels of a whole country.
    labelled = f'"plant_id" <= {_BEST_LABELLED} OR @map_scale <= {_LABELS_SCALE}'
    return Style(
        [
            Rule("Powerhouse", pays, at_point(_powerhouse(DARK, WHITE), "end_point")),
            Rule("Does not pay", f"NOT {pays}", at_point(_powerhouse(WHITE, DARK), "end_point")),
            Rule("Intake", "", at_point(_intake(), "start_point"), _PARTS_SCALE),
            # An outline, so that the penstock in it shows in any order of the layers.
            Rule("Depleted river", "", band(fill(reach, 40, reach, 0.3), 2.6), _PARTS_SCALE),
        ],
        name if are_given else f"'Plant ' || {name}",
        _PLANT_TIP,
        Label(f"if({labelled}, {name}, NULL)", weight='10 / "plant_id" ^ 0.3', at_end=True),
    )


def _intake() -> Element:
    return marker(COLOURS["river"], 2.4, WHITE)


def _powerhouse(colour: str, outline: str) -> Element:
    return marker(colour, 2.6, outline, "square")


def _structures(cut_bends: bool) -> Style:
    # A pipe that cuts no bends would only hide the river.
    others = 'NOT "chosen"' + ("" if cut_bends else f""" AND "layout" <> '{ALONG_THE_RIVER}'""")
    rules = []
    for kind, look in sorted(STRUCTURES.items(), key=lambda item: item[1].is_waterway)[::-1]:
        symbol = line(look.colour, 0.8 if look.is_waterway else 0.3, look.dashes)
        if kind == "power_line":  # the grid that it joins is not among the results
            with_marker(symbol, "lastvertex", marker(look.colour, 2.4, WHITE, "diamond"))
        rules.append(Rule(look.label, f""""chosen" AND "kind" = '{kind}'""", symbol, _PARTS_SCALE))
    rules.append(Rule("Layouts not chosen", others, line(_GREY, 0.2, (3, 4)), _OTHER_LAYOUTS_SCALE))
    return Style(
        rules,
        """'Plant ' || "plant_id" || ': ' || replace("kind", '_', ' ')"""
        """ || if("chosen", '', ', not chosen')""",
        ("length_m", "layout", "layout_capital_cost", "layout_npv"),
        repels_labels=True,
    )


def _nodes() -> Style:
    free = """"plant_id" = 0 AND coalesce("blocked", '') = ''"""
    kinds = (
        ("In a plant", '"plant_id" > 0', COLOURS["penstock"]),
        ("Blocked", """"plant_id" = 0 AND "blocked" <> ''""", COLOURS["excluded"]),
        ("Unprofitable", f"""{free} AND "why_no_plant" = 'unprofitable'""", WHITE),
        ("No plant for another reason", "ELSE", COLOURS["unknown"]),
    )
    return Style(
        [
            Rule(label, where, marker(colour, 1.2, _GREY), _NODES_SCALE)
            for label, where, colour in kinds
        ],
        """'Node ' || "node\"""",
        (*_FLOW_TIP, "q95_m3s", "blocked", "why_no_plant"),
    )


def _tinted(label: str, kind: str) -> Rule:
    return Rule(label, "", fill(COLOURS[kind], 60, COLOURS[kind]))


def _graded(power_kw: Any, symbol: Callable[[int], Element]) -> list[Rule]:
    limits, labels = classes(power_kw.to_numpy(float), "kW")
    above = [[], *([f'"{power_kw.name}" >= {limit:.10g}'] for limit in limits)]
    below = [*([f'"{power_kw.name}" < {limit:.10g}'] for limit in limits), []]
    return [
        Rule(labels[step], " AND ".join(above[step] + below[step]), symbol(step))
        for step in reversed(range(len(RAMP)))
    ]


def _village_kind(kind: str) -> str:
    return kind.replace("_", " ").capitalize()


def _village_line(kind: str) -> Element:
    if kind == "canal":
        return with_marker(line(COLOURS[kind], 0.8), "firstvertex", _intake())
    if kind == "penstock":
        return line(COLOURS[kind], 0.8)
    return line(COLOURS["river" if kind == "tailrace" else "power_line"], 0.3)
