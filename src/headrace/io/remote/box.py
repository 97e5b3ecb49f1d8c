"""An area between two meridians and two parallels."""

import math
from typing import Any, NamedTuple

import shapely

_KM_PER_DEGREE = 111.195  # on a sphere of the Earth's mean radius


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @property
    def centre(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    @property
    def km_per_degree(self) -> tuple[float, float]:
        """Eastward and northward, at the centre."""
        return _KM_PER_DEGREE * math.cos(math.radians(self.centre[1])), _KM_PER_DEGREE

    @property
    def size_km(self) -> tuple[float, float]:
        across, up = self.km_per_degree
        return (self.east - self.west) * across, (self.north - self.south) * up

    @property
    def area_km2(self) -> float:
        return math.prod(self.size_km)

    @property
    def polygon(self) -> Any:
        return shapely.box(*self)

    def widened(self, *km: float) -> "Box":
        """By one distance all round, or by one for each side. It stops at the map's ends."""
        west, south, east, north = km * (4 // len(km))
        across, up = self.km_per_degree
        return Box(
            max(self.west - west / across, -180),
            max(self.south - south / up, -90),
            min(self.east + east / across, 180),
            min(self.north + north / up, 90),
        )

    def quarters(self) -> list["Box"]:
        lon, lat = self.centre
        return [
            Box(west, south, east, north)
            for west, east in ((self.west, lon), (lon, self.east))
            for south, north in ((self.south, lat), (lat, self.north))
        ]


def corner_names(west: int, south: int) -> tuple[str, str]:
    """How tiles are named after their south-west corner.

    >>> corner_names(-172, -14), corner_names(9, 0)
    (('S14', 'W172'), ('N00', 'E009'))
    """
    return f"{'NS'[south < 0]}{abs(south):02}", f"{'EW'[west < 0]}{abs(west):03}"
