"""Which settings each dialog shows. Their labels, help and defaults come from the settings."""

import re
from html import escape
from typing import Any, NamedTuple

from headrace.parameters import sections
from headrace.settings import Study
from headrace.settings.defaults import LATEST_FORMAT, defaults_for


class Field(NamedTuple):
    name: str  # of the parameter in QGIS
    kind: str  # one of those in plugin/parameters.py
    key: str = ""  # the setting. A point or an extent that has one is saved as a layer
    label: str = ""  # in place of the setting's own
    help: str = ""
    advanced: bool = False
    parent: str = ""  # the layer of a column
    decimals: int = 0  # that can be typed


class Dialog(NamedTuple):
    title: str
    help: tuple[str, ...]  # paragraphs
    fields: tuple[Field, ...]
    package: str = "results.gpkg"  # the file with its layers
    result: str = "plants"  # the layer that a model can pass on


def _advanced(*fields: Field) -> tuple[Field, ...]:
    return tuple(field._replace(advanced=True) for field in fields)


_STUDY = Field(
    "STUDY",
    "study",
    label="Study file to start from",
    help="A study from open data, from an earlier run, or your own. The other fields change it.",
)
_SETTINGS = Field(
    "SETTINGS",
    "lines",
    label="Other settings, one section.key=value in each line",
    help="Any setting of the study file, such as finance.life_years=40. A key with no value is "
    "taken out of the study.",
    advanced=True,
)
_WATER = (
    Field("DEM", "raster", "terrain.dem"),
    Field("RUNOFF_MM", "number", "flow.runoff_mm"),
    Field("RECORD", "file", "flow.record"),
)
_EXCLUDE = Field("EXCLUDE", "layers", "exclude.layer", "Exclusion areas, such as parks")
_MONEY = (
    Field("REGION", "text", "costs.region"),
    Field("PRICE_PER_KWH", "number", "finance.price_per_kwh", decimals=4),
    Field("POWER_GRID", "vector", "costs.power_grid"),
)
_MORE_WATER = _advanced(
    Field("RUNOFF_MAP", "raster", "flow.runoff_mm", "Map of the runoff (mm/year)"),
    Field("ENVIRONMENTAL_SHARE", "number", "flow.environmental_share", decimals=3),
    Field("MIN_CATCHMENT_KM2", "number", "terrain.min_catchment_km2", decimals=2),
    Field("RIVERS", "vector", "terrain.rivers"),
    Field("LAKES", "polygons", "terrain.lakes"),
    Field("EXISTING", "vector", "siting.existing"),
)
_MORE_MONEY = _advanced(
    Field("ROADS", "vector", "costs.roads"),
    Field("INTEREST_RATE", "number", "finance.interest_rate", decimals=4),
)
_NEEDS = (
    "Give a study file, or a DEM and the runoff. The DEM must hold the whole catchment of each "
    "river, because water from beyond its edge is not counted."
)
_EMPTY = (
    "An empty field keeps the value of the study file, or else the default. The log lists what "
    "was assumed. The settings are saved with the results, so that the run can be repeated."
)

DIALOGS = {
    "fetch": Dialog(
        "Fetch a study from open data",
        (
            "Downloads the terrain, climate, land cover, grid, roads and parks of a catchment or "
            "a box, and writes a study file for the other tools. It needs no account.",
            "Click a point on a river, well away from any confluence, to get all that drains to "
            "it. A box cuts rivers, so its flows are less certain.",
        ),
        (
            Field("OUTLET", "point", label="Outlet: a point on the river"),
            Field("EXTENT", "extent", label="Or a box"),
            Field(
                "MIRROR",
                "text",
                label="Address of a mirror",
                help="https://HOST/PATH is then asked for as MIRROR/HOST/PATH.",
                advanced=True,
            ),
        ),
        "osm.gpkg",
        "",
    ),
    "run": Dialog(
        "Find plants",
        (
            "Traces the rivers, and finds, lays out and prices the set of run-of-river plants "
            "that earns the most.",
            _NEEDS,
            _EMPTY,
        ),
        (
            _STUDY,
            *_WATER,
            *_MONEY,
            _EXCLUDE,
            Field("EXTENT", "extent", "siting.area", "Find plants only in this extent"),
            Field(
                "AREA",
                "polygons",
                "siting.area",
                "Find plants only in these polygons",
                advanced=True,
            ),
            *_MORE_WATER,
            *_advanced(Field("MAX_LENGTH_M", "number", "siting.max_length_m")),
            *_MORE_MONEY,
            _SETTINGS,
        ),
    ),
    "appraise": Dialog(
        "Appraise given sites",
        (
            "Lays out, sizes and prices one site or several. Click its intake and its powerhouse "
            "on the map, or give a layer: a line is a waterway, and a point is an intake.",
            "Measured values go into the layer's columns head_m, mean_flow_m3s, design_flow_m3s "
            "and length_m. A table with head and flow needs no DEM.",
            _EMPTY,
        ),
        (
            Field("INTAKE", "point", label="Intake"),
            Field("POWERHOUSE", "point", label="Powerhouse"),
            Field("SITES", "table", label="Or a layer or table of sites"),
            _STUDY,
            *_WATER,
            *_MONEY,
            *_advanced(_EXCLUDE),
            *_MORE_WATER,
            *_MORE_MONEY,
            _SETTINGS,
        ),
    ),
    "village": Dialog(
        "Plan micro hydro for villages",
        (
            "Sites and sizes an off-grid scheme for each community, and writes a brief for it. "
            "Click one village on the map, or give a layer.",
            _NEEDS,
            _EMPTY,
        ),
        (
            Field("VILLAGE", "point", "village.communities", "Village"),
            Field("COMMUNITIES", "vector", "village.communities", "Or a layer of communities"),
            Field("HOUSEHOLDS", "number", "village.households"),
            Field(
                "HOUSEHOLDS_COLUMN",
                "column",
                "village.households",
                "Or the column that holds that number",
                parent="COMMUNITIES",
            ),
            _STUDY,
            *_WATER,
            *_advanced(
                Field("NAME_COLUMN", "column", "village.name_column", parent="COMMUNITIES"),
                Field("RADIUS_M", "number", "village.radius_m"),
                Field("ROADS", "vector", "village.roads"),
                _EXCLUDE,
            ),
            *_MORE_WATER,
            _SETTINGS,
        ),
        "villages.gpkg",
        "schemes",
    ),
}


def described_dialogs() -> dict[str, Any]:
    """As the plugin reads them."""
    return {
        name: {
            **dialog._asdict(),
            "help": "".join(f"<p>{escape(text)}</p>" for text in dialog.help),
            "fields": [_described(field)._asdict() for field in dialog.fields],
        }
        for name, dialog in DIALOGS.items()
    }


def _described(field: Field) -> Field:
    """
    >>> _described(Field("", "number", "siting.max_length_m")).label
    'Maximum length of river that a plant bypasses (m), by default 5000'
    >>> _described(Field("", "vector", "costs.roads")).label
    'Existing roads'
    """
    if not field.key:
        return field
    section, key = field.key.split(".")
    setting = sections(Study)[section].model_fields[key]
    meaning = " ".join(str(setting.description).split())
    label = re.split(r"[:.](?: |$)|, (?:which sets|for) ", meaning)[0].removeprefix("Layer of ")
    default = defaults_for({"format_version": LATEST_FORMAT}).get(section, {}).get(key)
    default = setting.default if default is None else default
    # Shown and not filled in: a value in the field would count as stated, and silence its note.
    if field.kind == "number" and isinstance(default, int | float):
        label += f", by default {default:g}"
    label = field.label or label[0].upper() + label[1:]
    return field._replace(label=label, help=escape(f"{meaning} The setting is {field.key}."))
