"""What to ask OpenStreetMap for, and what its tags mean for a small hydropower plant."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

Tags: TypeAlias = Mapping[str, str]

# Motorways are left out, since no access road may join one.
_ROADS = ("trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "track")
_PLACES = ("city", "town", "village", "hamlet")
_CONDUITS = ("penstock", "headrace")
_PARKS = ("protected_area", "national_park")
# Distribution voltages. A tap on a line above them costs more than a small plant (our assumption).
_USABLE_VOLTS = (1_000, 72_500)
# Up to this voltage, a substation is taken to feed such a network too (our assumption).
_SUBSTATION_VOLTS = 150_000
# IUCN categories I to IV, and 97 for sites under continental law, such as Natura 2000.
_STRICT_CLASSES = ("1", "1a", "1b", "2", "3", "4", "97")


def _any_of(key: str, values: Sequence[str]) -> str:
    return f'["{key}"~"^({"|".join(values)})$"]'


WATER = (
    'way["waterway"="river"]; way["waterway"="stream"]["name"]; node["waterway"="waterfall"]; '
    'wr["natural"="water"]; wr["landuse"="reservoir"]; wr["natural"="glacier"];'
)
PLANTS = (
    'nwr["power"="plant"]["plant:source"~"hydro"]; '
    'nwr["power"="generator"]["generator:source"~"hydro"]; '
    f'nwr{_any_of("waterway", ("dam", "weir"))}; way["waterway"="pressurised"]; '
    f"way{_any_of('usage', _CONDUITS)};"
)
GRID = f'way{_any_of("power", ("line", "minor_line", "cable"))}; nwr["power"="substation"];'
PROTECTED = f'wr{_any_of("boundary", _PARKS)}; wr["leisure"="nature_reserve"];'
PLACES = f"node{_any_of('place', _PLACES)};"
ROADS = f"way{_any_of('highway', _ROADS)};"
ALL = (WATER, PLANTS, GRID, PROTECTED, PLACES, ROADS)


def surroundings(points: Sequence[tuple[float, float]]) -> str:
    """The country of each point, and the protected areas that hold the first.

    A query by box misses an area whose outline lies wholly outside the box.
    """
    at = [f"is_in({lat:.5f},{lon:.5f})->.a;" for lon, lat in points]
    countries = "\n".join(f'{one} area.a["admin_level"="2"]["ISO3166-1"]; out tags;' for one in at)
    return f";\n{countries}\n{at[0]} ({PROTECTED.replace('wr[', 'wr(pivot.a)[')}); out geom;"


def country(tags: Tags) -> str | None:
    code = tags.get("ISO3166-1:alpha2", tags.get("ISO3166-1", ""))
    is_country = tags.get("admin_level", "2") == "2" and re.fullmatch("[A-Z]{2}", code)
    return code if is_country else None


def is_lake(tags: Tags) -> bool:
    """A river's banks are no lake, and no river runs through a basin of waste water."""
    kind = tags.get("water", "lake") if tags.get("natural") == "water" else tags.get("landuse")
    return kind in ("lake", "reservoir", "lagoon") and "waterway" not in tags


def is_reservoir(tags: Tags) -> bool:
    return "reservoir" in (tags.get("water"), tags.get("landuse"))


def is_road(tags: Tags) -> bool:
    return tags.get("highway") in _ROADS and tags.get("tunnel", "no") == "no"


def is_place(tags: Tags) -> bool:
    return tags.get("place") in _PLACES


def is_town(tags: Tags) -> bool:
    return tags.get("place") in ("city", "town")


def is_protected(tags: Tags) -> bool:
    return tags.get("boundary") in _PARKS or tags.get("leisure") == "nature_reserve"


def is_strict(tags: Tags) -> bool:
    """Whether to bar a protected area. One of no stated class is barred, to be safe."""
    return (
        tags.get("boundary") == "national_park"
        or tags.get("protect_class", "1").lower() in _STRICT_CLASSES
        or not tags["protect_class"].isdecimal()
    )


def is_powerhouse(tags: Tags) -> bool:
    kind = tags.get("power")
    return kind in ("plant", "generator") and "hydro" in tags.get(f"{kind}:source", "").split(";")


def is_conduit(tags: Tags) -> bool:
    return tags.get("usage") in _CONDUITS or (
        tags.get("waterway") == "pressurised" and "usage" not in tags
    )


def is_usable_grid(tags: Tags) -> bool:
    """
    >>> [is_usable_grid({"power": "line", "voltage": v}) for v in ("380000", "110000;20000")]
    [False, True]
    """
    kind, (low, high) = tags.get("power"), _USABLE_VOLTS
    volts = [
        float(number) * (1000 if kilo else 1)
        for number, kilo in re.findall(r"(\d+(?:\.\d+)?) *(k?)", tags.get("voltage", "").lower())
    ]
    # Railways and direct current have other frequencies.
    is_public = {"50", "60"} & set(tags.get("frequency", "50").split(";"))
    if not is_public or tags.get("substation") in ("traction", "converter"):
        return False
    if kind == "substation":
        return not volts or min(volts) <= _SUBSTATION_VOLTS
    if not volts:
        return kind == "minor_line"
    return kind in ("line", "minor_line", "cable") and any(low <= one <= high for one in volts)
