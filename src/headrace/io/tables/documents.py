"""Time series in JSON or XML, such as WaterML, as the lines of a table.

Any list of items that each have a date is a series. What its surroundings say of the station, the
quantity, the statistic and the unit becomes further columns.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

from headrace.errors import InputError
from headrace.io.limits import TABLE_CELLS, TABLE_ROWS
from headrace.io.tables.dates import looks_like_date
from headrace.io.tables.record_words import role_of
from headrace.io.tables.sheets import Line, as_cell

_Fields: TypeAlias = dict[str, Any]
# How the path of a field ends, in lower case. An earlier pattern of a role wins.
_SAID = {
    "station": (
        r"sitecode(\.value)?", r"station_?(id|no|number)", r"featureofinterest\.(href|title)",
        r"(site|station_?)name", r"series\.code",
    ),
    "parameter": (
        r"variablename", r"observedproperty\.title", r"parameter(type_)?name(eng)?",
        r"variablecode(\.value)?", r"observedproperty\.href", r"parameter",
    ),
    "statistic": (
        r"options\.option(\.value)?", r"option\.optioncode", r"interpolationtype\.(title|href)",
        r"processreference\.title", r"procedure\.(title|href)",
        r"ts_name|datatype|method|statistic",
    ),
    "unit": (
        r"unit(code|s?abbreviation)", r"uom\.(code|title|uom)", r"ts_unit(symbol|name)",
        r"units?(\.value)?|unitname", r"_units\.\w*(discharge|flow)",
    ),
    "nodata": ("nodatavalue",),
}  # fmt: skip


def is_document(text: str) -> bool:
    return bool(re.match(r'\s*(<[?!A-Za-z]|\{\s*["}]|\[\s*[\[{\]])', text[:1000]))


def document_lines(text: str, path: Path) -> list[Line]:
    """The header, and a line for each observation."""
    try:
        series = list(_series(_parse(text.strip(), path), "", {}))
    except (ValueError, ElementTree.ParseError, RecursionError, LookupError) as error:
        raise InputError(
            f"{path}: is not valid JSON or XML ({str(error)[:100]}). Download it again."
        ) from error
    if not series:
        raise InputError(
            f"{path}: holds no list of values with dates. Download the station's daily values, as "
            "CSV if the service offers it."
        )
    rows = []
    for number, (items, around) in enumerate(series, 1):
        own = {role_of(name) for name in items[0]}
        said = {role: value for role, value in _said(around).items() if role not in own}
        said |= {"series": number} if len(series) > 1 else {}
        rows += [item | said for item in items]
    TABLE_ROWS.check(len(rows), path)
    names = list({name: None for row in rows for name in row})
    TABLE_CELLS.check(len(rows) * len(names), path)
    body = (Line(n, [as_cell(row.get(name)) for name in names]) for n, row in enumerate(rows, 1))
    return [Line(0, list(names)), *body]


def _parse(text: str, path: Path) -> Any:
    if not text.startswith("<"):
        return json.loads(text)
    if re.search(r"<!ENTITY|<html|<!DOCTYPE html", text, re.IGNORECASE):
        raise InputError(
            f"{path}: is a web page, or XML with entities, and no record. Download the data itself."
        )
    return _from_xml(ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text)))


def _from_xml(element: ElementTree.Element) -> Any:
    """As JSON would have it. An element's own text is its "value"."""
    fields: _Fields = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag.rpartition("}")[2], []).append(_from_xml(child))
    fields |= {tag: held if len(held) > 1 else held[0] for tag, held in children.items()}
    text = (element.text or "").strip()
    if not fields:
        return text
    return fields | {"value": text} if text else fields


def _flat(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value with its path. Of a list, the first item stands for all."""
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _flat(child, f"{path}.{key}")
    elif isinstance(node, list):
        yield from _flat(node[0], path) if node else ()
    else:
        yield path, float(node) if isinstance(node, float) else node


def _row(item: Any) -> _Fields:
    """Fields by their last names. Of two with one name, the shallower counts."""
    row: _Fields = {}
    for path, value in sorted(_flat(item), key=lambda pair: pair[0].count(".")):
        if ".geometry." not in path:
            row.setdefault(path.rpartition(".")[2], value)
    return row


def _is_date(value: Any) -> bool:
    return isinstance(value, str) and looks_like_date(value)


def _items(node: Any, key: str) -> list[_Fields]:
    """The observations under a key: as objects, as rows under "columns", or as parallel lists."""
    held = node[key]
    if not isinstance(held, list) or not held:
        return []
    if isinstance(held[0], list) and any(map(_is_date, held[0])):
        names = node.get("columns") or ["date", "value"]
        names = names.split(",") if isinstance(names, str) else names
        names = list(map(str, names)) if isinstance(names, list) else []
        return [_row(dict(zip(names, row, strict=False))) for row in held if isinstance(row, list)]
    if _is_date(held[0]) and len(held) > 1:
        lists = {k: v for k, v in node.items() if isinstance(v, list) and len(v) == len(held)}
        rows = zip(*lists.values(), strict=True) if len(lists) > 1 else ()
        return [_row(dict(zip(lists, row, strict=True))) for row in rows]
    if isinstance(held[0], dict) and any(map(_is_date, _row(held[0]).values())):
        return [_row(item) for item in held if isinstance(item, dict)]
    return []


def _series(node: Any, path: str, around: _Fields) -> Iterator[tuple[list[_Fields], _Fields]]:
    """The innermost lists of dated items, each with the fields that surround it."""
    if isinstance(node, list) and not path:
        node = {"data": node}
    if not isinstance(node, dict):
        return
    found: list[tuple[list[_Fields], _Fields]] = []
    beside: _Fields = {}
    for key, child in node.items():
        children = child if isinstance(child, list) else [child]
        inner = [one for item in children for one in _series(item, f"{path}.{key}", {})]
        if not inner and (items := _items(node, key)):
            inner = [(items, {})]
        found += inner
        if not inner:
            beside |= dict(_flat(child, f"{path}.{key}"))
    for items, nearer in found:
        yield items, around | beside | nearer


def _said(around: _Fields) -> _Fields:
    fields = {path.lower(): value for path, value in around.items() if value not in (None, "")}
    said: _Fields = {}
    for role, patterns in _SAID.items():
        found = [
            str(value).rstrip("/").rpartition("/")[2] if path.endswith("href") else str(value)
            for pattern in patterns
            for path, value in fields.items()
            if re.search(rf"(\.|(?=_))({pattern})$", path)
        ]
        if found:
            said[role] = " ".join(dict.fromkeys(found)) if role == "statistic" else found[0]
    return said
