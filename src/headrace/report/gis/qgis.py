"""A QGIS style (QML) for each layer of results.gpkg."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from headrace.report.colours import COLOURS, RAMP, STRUCTURES, classes
from headrace.report.wording import ALONG_THE_RIVER
from headrace.results.columns import Column, described
from headrace.results.run import Results

_Rule = tuple[str, str, Element]  # label, filter and symbol


def layer_styles(results: Results, only: Container[str] | None = None) -> dict[str, str]:
    power_kw = results.potential_network["river_1km_actual_kw"]
    basins = results.basins.get("theoretical_kw", power_kw)
    rules = {
        "plants": [
            ("Pays", '"npv" > 0', _plant(COLOURS["penstock"])),
            ("Does not pay", "ELSE", _plant("#FFFFFF")),
        ],
        "structures": _structures(results.study.plant.cut_bends),
        "rivers": [
            (f"Order {order}", f'"order" = {order}', _line("river", 0.1 + 0.16 * order))
            for order in np.unique(results.rivers["order"])
        ],
        "nodes": _nodes(),
        "potential_network": [
            *_graded(power_kw, lambda colour, step: _dot(colour, 0.9 + 0.3 * step)),
            ("River ends within 1 km", "ELSE", _dot(COLOURS["unknown"], 0.7)),
        ],
        "basins": _graded(
            basins, lambda _, step: _fill(COLOURS["river"], COLOURS["unknown"], 5 + 18 * step)
        ),
        "exclusions": [("Excluded", "", _fill(COLOURS["excluded"], COLOURS["excluded"], 70))],
        "viewshed": [("In view", "", _fill(COLOURS["viewshed"], COLOURS["viewshed"], 70))],
    }
    if len(results.areas):
        rules["areas"] = [("Area", "", _fill("#222222", "#222222", 0))]
    are_given, currency = "name" in results.plants, results.study.finance.currency
    labels = {"plants": "name" if are_given else "plant_id"}
    tables = {"plants": "sites"} if are_given else {}
    return {
        name: _qml(
            own,
            labels.get(name),
            described(tables.get(name, name), getattr(results, name), currency),
        )
        for name, own in rules.items()
        if only is None or name in only
    }


def _structures(cut_bends: bool) -> list[_Rule]:
    rules = []
    for kind, look in STRUCTURES.items():
        line = _line(kind, 0.8 if look.is_waterway else 0.25, look.dashes)
        rules.append((look.label, f""""chosen" AND "kind" = '{kind}'""", line))
    # A pipe that cuts no bends would only hide the reach.
    others = 'NOT "chosen"' + ("" if cut_bends else f""" AND "layout" <> '{ALONG_THE_RIVER}'""")
    return [*rules, ("Layouts not chosen", others, _line("canal", 0.3, (4, 4)))]


def _nodes() -> list[_Rule]:
    free = """"plant_id" = 0 AND coalesce("blocked", '') = ''"""
    kinds = (
        ("In a plant", '"plant_id" > 0', "penstock"),
        ("Blocked", """"plant_id" = 0 AND "blocked" <> ''""", "excluded"),
        ("Unprofitable", f"""{free} AND "why_no_plant" = 'unprofitable'""", "reach"),
        ("No plant for another reason", "ELSE", "unknown"),
    )
    return [(label, where, _dot(COLOURS[colour], 0.9)) for label, where, colour in kinds]


def _graded(power_kw: Any, symbol: Any) -> list[_Rule]:
    limits, labels = classes(power_kw.to_numpy(float), "kW")
    above = [[], *([f'"{power_kw.name}" >= {limit:.10g}'] for limit in limits)]
    below = [*([f'"{power_kw.name}" < {limit:.10g}'] for limit in limits), []]
    return [
        (labels[step], " AND ".join(above[step] + below[step]), symbol(colour, step))
        for step, colour in enumerate(RAMP)
    ]


def _qml(rules: Iterable[_Rule], label_field: str | None, columns: Mapping[str, Column]) -> str:
    root = Element("qgis", version="3.22.0", styleCategories="Symbology|Labeling|Fields")
    root.set("labelsEnabled", "1" if label_field else "0")
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    listed, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    for index, (label, where, symbol) in enumerate(rules):
        SubElement(listed, "rule", key=f"rule{index}", symbol=str(index), label=label, filter=where)
        symbol.set("name", str(index))
        symbols.append(symbol)
    if label_field:
        settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
        font = {"fontSize": "9", "fontWeight": "75", "textColor": "0,0,0,255", "textOpacity": "1"}
        text = SubElement(settings, "text-style", font, fieldName=label_field, isExpression="0")
        SubElement(
            text, "text-buffer", bufferDraw="1", bufferSize="0.8", bufferColor=_rgba("#FFFFFF")
        )
        # Around the powerhouse: a short reach has no room for a label along it.
        at_the_end = {
            "geometryGenerator": "end_point($geometry)",
            "geometryGeneratorEnabled": "1",
            "geometryGeneratorType": "PointGeometry",
        }
        SubElement(settings, "placement", at_the_end, placement="0", dist="1.8", distUnits="MM")
        SubElement(settings, "rendering", drawLabels="1")
    aliases = SubElement(root, "aliases")
    for index, (name, about) in enumerate(columns.items(), 1):  # field 0 is the key, `fid`
        SubElement(aliases, "alias", field=name, index=str(index), name=about.heading(stored=True))
    return tostring(root, "unicode")


def _plant(colour: str) -> Element:
    """The depleted reach, and the powerhouse at its end."""
    symbol = _line("reach", 2, alpha=110)
    powerhouse = _dot(colour, 2.8, outline="solid")
    powerhouse.set("name", "@0@1")
    _add_layer(symbol, "MarkerLine", placement="lastvertex", rotate=0).append(powerhouse)
    return symbol


def _line(kind: str, width_mm: float, dashes: Sequence[float] = (), alpha: int = 255) -> Element:
    look = {"line_color": _rgba(COLOURS[kind], alpha), "line_width": f"{width_mm:.2f}"}
    if dashes:
        pattern = ";".join(f"{pixels / 4:g}" for pixels in dashes)
        look |= {"use_custom_dash": "1", "customdash": pattern, "customdash_unit": "MM"}
    return _symbol("line", "SimpleLine", line_style="solid", capstyle="round", **look)


def _dot(colour: str, size_mm: float, outline: str = "no") -> Element:
    look = {"color": _rgba(colour), "size": f"{size_mm:.2f}", "outline_color": _rgba("#222222")}
    return _symbol("marker", "SimpleMarker", name="circle", outline_style=outline, **look)


def _fill(colour: str, outline: str, alpha: int) -> Element:
    look = {"color": _rgba(colour, alpha), "outline_color": _rgba(outline)}
    return _symbol("fill", "SimpleFill", outline_width=0.15, **look)


def _symbol(kind: str, layer_class: str, **options: Any) -> Element:
    symbol = Element("symbol", type=kind, alpha="1")
    _add_layer(symbol, layer_class, **options)
    return symbol


def _add_layer(symbol: Element, layer_class: str, **options: Any) -> Element:
    layer = SubElement(symbol, "layer", {"class": layer_class, "enabled": "1"})
    listed = SubElement(layer, "Option", type="Map")
    for name, value in options.items():
        SubElement(listed, "Option", type="QString", name=name, value=str(value))
    return layer


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), alpha]))
