"""The features that fit a setting, in a layer with the tags of OpenStreetMap."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Bools, Floats
from headrace.errors import InputError
from headrace.io.tables.table import Table
from headrace.notes import listed

_OTHER_TAGS = "other_tags"  # the column in which GDAL keeps most tags of a raw file
_MAIN_TAGS = ("power", "waterway", "highway", "railway", "aerialway", "building", "barrier")
# Our assumptions. A small plant cannot tap a line above this voltage, so such lines are left out
# if at least this share of the layer's length is known to be below it.
_TRANSMISSION_KV, _DISTRIBUTION_SHARE = 100, 0.05


@dataclass(frozen=True)
class Role:
    """Patterns for the values of tags."""

    noun: str
    tags: dict[str, str]  # a feature of a raw file needs one of these
    unfit: str = ""  # the values, of these tags or of an extract's fclass, that rule a feature out
    needs_tag: bool = True  # whether a raw file without any is refused

    @property
    def columns(self) -> list[str]:
        return [*self.tags, *_MAIN_TAGS, "fclass", "voltage", "voltage_kv", "kv", _OTHER_TAGS]


POWER_LINES = Role(
    "power lines or substations",
    {"power": ".+"},
    "tower|portal|generator|plant|heliostat|catenary_mast|abandoned|disused|proposed|construction",
)
ROADS = Role(
    "roads",
    {"highway": ".+"},
    "path|footway|steps|bridleway|cycleway|pedestrian|corridor|via_ferrata|platform|proposed"
    "|construction|abandoned|raceway|bus_stop|crossing|street_lamp",
)
VILLAGE_ROADS = replace(ROADS, unfit="proposed|construction|abandoned")  # porters use paths
RIVERS = Role(
    "rivers or streams",
    {"waterway": ".+"},
    "canal|ditch|drain|pressurised|derelict_canal|fish_pass|dam|weir|lock_gate|sluice_gate|dock"
    "|boatyard|fairway|riverbank",
)
LAKES = Role("lakes", {"natural": "water", "landuse": "reservoir", "water": ".+"}, "river|stream")
RESERVOIRS = Role("reservoirs", {"landuse": "reservoir", "water": "reservoir"}, needs_tag=False)
WATERFALLS = Role("waterfalls", {"waterway": "waterfall"})
GLACIERS = Role("glaciers", {"natural": "glacier"})
PROTECTED = Role(
    "protected areas",
    {"boundary": "protected_area|national_park", "leisure": "nature_reserve"},
    needs_tag=False,
)


def with_tags(table: Table, names: list[str]) -> Table:
    """The tags of these names become columns, if this is a raw file."""
    if not table.has(_OTHER_TAGS):
        return table
    packed, columns, cells = table.texts(_OTHER_TAGS), list(table.columns), list(table.cells)
    for name in dict.fromkeys(names):
        tag = re.compile(rf'"{re.escape(name)}"=>"((?:[^"\\]|\\.)*)"')
        values: list[Any] = [found[1] if (found := tag.search(text)) else "" for text in packed]
        if table.has(name):  # in one of the file's layers, but maybe not in the others
            index = columns.index(table.written(name))
            cells[index] = [own or value for own, value in zip(cells[index], values, strict=True)]
        elif any(values):
            columns.append(name)
            cells.append(values)
    return replace(table, columns=columns, cells=cells)


def fitting_rows(shapes: Any, table: Table, role: Role) -> Bools:
    """All of them, in a layer without such tags."""
    table, is_raw = with_tags(table, role.columns), table.has(_OTHER_TAGS)
    tagged, unfit = np.zeros(len(table), np.bool_), unfit_rows(table, role)
    for name, pattern in role.tags.items():
        tagged |= _matches(table, name, pattern)
    if is_raw and not tagged.any() and role.needs_tag:
        raise InputError(
            f"{table.path}: has no feature with the tags of {role.noun} ({', '.join(role.tags)}). "
            f"Give a file that has, or choose features yourself, as in \"|subset=name = 'Main'\"."
        )
    kept = np.ones(len(table), np.bool_)
    if tagged.any() and is_raw:
        kept = tagged
    elif tagged.any() and role.unfit:
        kept = tagged | ~np.any([_matches(table, name, r"\D+") for name in _MAIN_TAGS], axis=0)
    # A layer of nothing but canals, or paths, is meant as it is.
    kept = kept & ~unfit if (kept & ~unfit).any() else kept
    left_out = [_kind(table, row) for row in np.flatnonzero(~kept)[:1000].tolist()]
    if role is POWER_LINES and (too_high := _transmission(shapes, table, kept)).any():
        kept = kept & ~too_high
        left_out.insert(0, f"lines above {_TRANSMISSION_KV} kV")
    if left_out:
        table.note(
            "features_filtered",
            f"by their tags, {(~kept).sum():,} of {len(kept):,} features were left out as no "
            f"{role.noun} to use: {listed(list(dict.fromkeys(left_out)))}. To choose yourself, add "
            'a filter after the name; "|subset=true" keeps all.',
        )
    return kept


def unfit_rows(table: Table, role: Role) -> Bools:
    """Those that a tag rules out. The table comes from `with_tags`."""
    unfit = np.zeros(len(table), np.bool_)
    for name in (*role.tags, "fclass") if role.unfit else ():
        unfit |= _matches(table, name, role.unfit)
    return unfit


def _matches(table: Table, name: str, pattern: str) -> Bools:
    if not table.has(name):
        return np.zeros(len(table), np.bool_)
    texts = table.texts(name)
    fitting = {text for text in set(texts) if re.fullmatch(pattern, text.lower())}
    return np.array([text in fitting for text in texts], np.bool_)


def _kind(table: Table, row: int) -> str:
    for name in (*_MAIN_TAGS, "fclass", "water"):
        if table.has(name) and (value := table.column(name)[row]):
            return f"{name}={value}"
    return "others"


def _transmission(shapes: Any, table: Table, kept: Bools) -> Bools:
    voltage_kv, length = _lowest_kv(table), np.nan_to_num(shapely.length(shapes)) * kept
    is_minor = _matches(table, "power", "minor_(line|cable)") & kept
    is_low = is_minor | (voltage_kv <= _TRANSMISSION_KV)
    has_choice = is_minor.any() or length[is_low].sum() > _DISTRIBUTION_SHARE * length.sum()
    is_line = (shapely.get_dimensions(shapes) == 1) & ~_matches(table, "power", "substation")
    return np.asarray(kept & is_line & ~is_low & (voltage_kv > _TRANSMISSION_KV) & has_choice)


def _lowest_kv(table: Table) -> Floats:
    """Of the circuits on each line, written like 380000;110000 or 20 kV."""
    name = next((name for name in ("voltage", "voltage_kv", "kv") if table.has(name)), None)
    texts = table.texts(name) if name else [""] * len(table)
    numbers = {
        text: min(
            map(float, re.findall(r"\d+(?:\.\d+)?", re.sub(r"[ ,'](?=\d{3}\b)", "", text))),
            default=np.nan,
        )
        for text in set(texts)
    }
    values = np.array([numbers[text] or np.nan for text in texts])
    in_volts = bool((values > 1200).any())
    return np.asarray(
        np.where(["k" not in t.lower() and in_volts for t in texts], values / 1000, values)
    )
