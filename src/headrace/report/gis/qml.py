"""The parts of a QGIS style, and its XML. Sizes are in millimetres on the screen or the paper."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from html import escape
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from headrace.results.columns import Column

DARK, WHITE = "#222222", "#FFFFFF"
_TIP_LOOK = "font: 9pt sans-serif; white-space: nowrap"
_CATEGORIES = "LayerConfiguration|Symbology|Labeling|Fields|Forms|MapTips|AttributeTable"


class Rule(NamedTuple):
    """The legend lists rules in their order, and earlier ones are drawn over later ones."""

    label: str
    where: str  # a filter, "ELSE", or "" for all features
    symbol: Element
    up_to_scale: int | None = None  # not drawn on maps that are zoomed out further


class Label(NamedTuple):
    text: str  # an expression
    weight: str = ""  # an expression from 0 to 10: where labels compete for room, the higher wins
    at_end: bool = False  # around a line's last point


class Style(NamedTuple):
    rules: Sequence[Rule]
    name: str  # an expression: what a feature is called in lists and in its map tip
    tip: Sequence[str] = ()  # the columns of the map tip
    label: Label | None = None
    repels_labels: bool = False  # of other layers


def qml(style: Style, columns: Mapping[str, Column]) -> str:
    root = Element("qgis", version="3.22.0", styleCategories=_CATEGORIES)
    root.set("labelsEnabled", "1" if style.label or style.repels_labels else "0")
    _add_renderer(root, style.rules)
    if style.label:
        _add_label(root, style.label)
    elif style.repels_labels:
        settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
        SubElement(settings, "text-style")
        # So light that it only moves a label, and never hides one.
        SubElement(settings, "rendering", drawLabels="0", obstacle="1", obstacleFactor="0.05")
    _add_fields(root, columns)
    SubElement(root, "previewExpression").text = style.name
    rows = "".join(_tip_row(name, columns[name]) for name in style.tip if name in columns)
    heading = f'<tr><th colspan="2" align="left">[% {_escaped(style.name)} %]</th></tr>'
    SubElement(root, "mapTip").text = f'<table style="{_TIP_LOOK}">{heading}{rows}</table>'
    return tostring(root, "unicode")


def figure(name: str, decimals: int = 0, factor: int = 1) -> str:
    """An expression for a column with three significant digits at most, as in the report."""
    value = f'"{name}"' if factor == 1 else f'({factor} * "{name}")'
    places = f"min({decimals}, 2 - floor(log10(abs({value}) + 1e-9)))"
    # QGIS rounds to no fewer than 0 places, and takes no NULL for them.
    step = f"10 ^ (-{places})"
    number = f"format_number(round({value} / {step}) * {step}, max({places}, 0))"
    return f'if("{name}" IS NULL, NULL, {number})'


def _tip_row(name: str, about: Column) -> str:
    if about.decimals is None:
        value = f"""nullif({_escaped(f'"{name}"')}, '')"""
    else:
        unit = _quoted(f"&nbsp;{escape(about.shown_unit)}")
        value = f"{figure(name, about.decimals, about.factor)} || {unit}"
    # Joined to a NULL, the row is left out.
    return f"[% {_quoted(f'<tr><td>{about.label}&nbsp;</td><td>')} || {value} || '</td></tr>' %]"


def _escaped(text: str) -> str:
    """Names come from maps that anyone can edit, and a map tip is HTML."""
    return f"replace(replace({text}, '&', '&amp;'), '<', '&lt;')"


def _quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def _add_renderer(root: Element, rules: Sequence[Rule]) -> None:
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    listed, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    for index, rule in enumerate(rules):
        names = {"key": f"rule{index}", "symbol": str(index), "label": rule.label}
        entry = SubElement(listed, "rule", names, filter=rule.where)
        if rule.up_to_scale:
            entry.set("scalemaxdenom", str(rule.up_to_scale))
        symbol = deepcopy(rule.symbol)
        symbol.set("name", str(index))
        for place, layer in enumerate(symbol):
            layer.set("pass", str(len(rules) - index))
            for inner in layer.findall("symbol"):
                inner.set("name", f"@{index}@{place}")
        symbols.append(symbol)


def _add_label(root: Element, label: Label) -> None:
    settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
    font = {"fontSize": "9", "fontWeight": "75", "textColor": _rgba(DARK), "textOpacity": "1"}
    text = SubElement(settings, "text-style", font, fieldName=label.text, isExpression="1")
    SubElement(text, "text-buffer", bufferDraw="1", bufferSize="0.8", bufferColor=_rgba(WHITE))
    around = {"placement": "0", "dist": "2.4", "distUnits": "MM", "priority": "5"}
    placement = SubElement(settings, "placement", around)
    if label.at_end:
        placement.set("geometryGenerator", "end_point($geometry)")
        placement.set("geometryGeneratorEnabled", "1")
        placement.set("geometryGeneratorType", "PointGeometry")
    SubElement(settings, "rendering", drawLabels="1")
    if label.weight:
        collection = SubElement(SubElement(settings, "dd_properties"), "Option", type="Map")
        properties = SubElement(collection, "Option", type="Map", name="properties")
        priority = _add_options(properties, active="true", expression=label.weight, type=3)
        priority.set("name", "Priority")


def _add_fields(root: Element, columns: Mapping[str, Column]) -> None:
    aliases, widgets = SubElement(root, "aliases"), SubElement(root, "fieldConfiguration")
    table = SubElement(SubElement(root, "attributetableconfig"), "columns")
    SubElement(table, "column", name="fid", type="field", hidden="1", width="-1")
    for index, (name, about) in enumerate(columns.items(), 1):  # field 0 is the key, `fid`
        heading = about.heading(stored=True)
        SubElement(aliases, "alias", field=name, index=str(index), name=heading)
        pixels = max(100, 24 + 8 * len(heading))
        SubElement(table, "column", name=name, type="field", hidden="0", width=str(pixels))
        if about.decimals is not None:
            # So that the attribute table does not show fifteen digits.
            widget = SubElement(SubElement(widgets, "field", name=name), "editWidget", type="Range")
            decimals = about.decimals + 2 * (about.factor == 100)
            _add_options(SubElement(widget, "config"), Precision=decimals, AllowNull="true")


def line(colour: str, width_mm: float, dashes: Sequence[float] = (), alpha: int = 255) -> Element:
    """`dashes` are in pixels, as on the report's map."""
    look = {"line_color": _rgba(colour, alpha), "line_width": f"{width_mm:.2f}"}
    if dashes:
        pattern = ";".join(f"{pixels / 4:g}" for pixels in dashes)
        look |= {"use_custom_dash": "1", "customdash": pattern, "customdash_unit": "MM"}
    return _symbol(
        "line", "SimpleLine", line_style="solid", capstyle="round", joinstyle="round", **look
    )


def band(inside: Element, width_mm: float) -> Element:
    """A line as an area around it, whose outline leaves the middle free."""
    around = f"buffer(simplify($geometry, 0.1), {width_mm / 2:g}, 3)"
    return _generated(inside, SymbolType="Fill", geometryModifier=around, units="MM")


def at_point(mark: Element, point: str) -> Element:
    """Only a marker, at a line's "start_point" or "end_point"."""
    return _generated(mark, SymbolType="Marker", geometryModifier=f"{point}($geometry)")


def _generated(inner: Element, **options: str) -> Element:
    symbol = _symbol("line", "GeometryGenerator", **options)
    symbol[0].append(inner)
    return symbol


def with_marker(symbol: Element, placement: str, mark: Element) -> Element:
    """At a line's "firstvertex" or "lastvertex"."""
    _add_layer(symbol, "MarkerLine", placement=placement, rotate=0).append(mark)
    # Else the marker would sit where the line leaves the map's window.
    symbol.set("clip_to_extent", "0")
    return symbol


def marker(colour: str, size_mm: float, outline: str = "", shape: str = "circle") -> Element:
    look = {"color": _rgba(colour), "size": f"{size_mm:.2f}", "outline_width": 0.25}
    edge = {"outline_style": "solid" if outline else "no", "outline_color": _rgba(outline or DARK)}
    return _symbol("marker", "SimpleMarker", name=shape, **look, **edge)


def fill(colour: str, alpha: int, outline: str, outline_mm: float = 0.15) -> Element:
    look = {"color": _rgba(colour, alpha), "outline_color": _rgba(outline)}
    return _symbol("fill", "SimpleFill", outline_width=outline_mm, joinstyle="round", **look)


def _symbol(kind: str, layer_class: str, **options: Any) -> Element:
    symbol = Element("symbol", type=kind, alpha="1")
    _add_layer(symbol, layer_class, **options)
    return symbol


def _add_layer(symbol: Element, layer_class: str, **options: Any) -> Element:
    layer = SubElement(symbol, "layer", {"class": layer_class, "enabled": "1"})
    _add_options(layer, **options)
    return layer


def _add_options(parent: Element, **options: Any) -> Element:
    listed = SubElement(parent, "Option", type="Map")
    for name, value in options.items():
        SubElement(listed, "Option", type="QString", name=name, value=str(value))
    return listed


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), alpha]))
