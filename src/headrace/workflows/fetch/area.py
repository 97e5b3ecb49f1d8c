"""The area that a user asks for: its limits, and the size of its download."""

import math
from collections.abc import Sequence

from headrace.errors import LimitError, StudyError
from headrace.io.remote.box import Box
from headrace.io.remote.catalogue import Catalogue

# A run on it takes minutes, and OpenStreetMap's servers are not meant for more.
MOST_KM2 = 10_000
_LEAST_KM, _MOST_KM = 1, 300
_MOST_LAT = 83.9  # where CHELSA ends
# Files are read in blocks, so a window costs about this much more each way.
_BLOCK_DEG = 0.3
_CLIMATE_MB = 10


def checked_box(numbers: Sequence[float]) -> Box:
    box = Box(*_degrees(numbers, "The box", "west, south, east, north"))
    if box.west >= box.east or box.south >= box.north:
        raise StudyError(
            f"The box is {_listed(box)}. Give west, south, east, north, with west less than east "
            "and south less than north. For an area across 180°, fetch each side on its own."
        )
    size = "{:,.1f} by {:,.1f} km".format(*box.size_km)
    if min(box.size_km) < _LEAST_KM:
        raise StudyError(f"The box measures {size}. Each side needs {_LEAST_KM} km or more.")
    if not is_within_limit(box):
        raise LimitError(
            f"The box measures {size}, or {box.area_km2:,.0f} km². The limit is {MOST_KM2:,} km², "
            f"and {_MOST_KM} km on a side. Fetch it in parts."
        )
    return box


def checked_point(numbers: Sequence[float]) -> tuple[float, float]:
    lon, lat = _degrees(numbers, "The outlet", "longitude, latitude")
    return lon, lat


def is_within_limit(box: Box) -> bool:
    return box.area_km2 <= MOST_KM2 and max(box.size_km) <= _MOST_KM


def size_sentence(box: Box, catalogue: Catalogue) -> str:
    degrees2 = (box.east - box.west + _BLOCK_DEG) * (box.north - box.south + _BLOCK_DEG)
    mb = _CLIMATE_MB + degrees2 * sum(source.mb_per_degree2 for source in catalogue.values())
    return "The area measures {:,.0f} by {:,.0f} km. It takes roughly {:,.0f} MB to fetch.".format(
        *box.size_km, 10 * math.ceil(mb / 10)
    )


def _degrees(numbers: Sequence[float], what: str, order: str) -> list[float]:
    try:
        values = [] if isinstance(numbers, str) else [float(number) for number in numbers]
    except (TypeError, ValueError):
        values = []
    if len(values) != order.count(",") + 1:
        raise StudyError(f"{what} is {numbers!r}. Give the numbers {order}, in degrees.")
    limits = (180, _MOST_LAT) * (len(values) // 2)
    if not all(abs(value) <= limit for value, limit in zip(values, limits, strict=True)):
        raise StudyError(
            f"{what} is {_listed(values)}. Give {order} in degrees: longitudes from -180 to 180, "
            f"and latitudes from -{_MOST_LAT} to {_MOST_LAT}."
        )
    return values


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
