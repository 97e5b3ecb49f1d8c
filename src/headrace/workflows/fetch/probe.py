"""One small read from every address, at a place whose values are known: Davos in Switzerland."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np

from headrace.arrays import Floats
from headrace.io.remote import osm_tags
from headrace.io.remote.box import Box
from headrace.io.remote.catalogue import Catalogue, Source
from headrace.io.remote.chelsa import read_months
from headrace.io.remote.client import Client, DownloadError
from headrace.io.remote.copernicus import read_tile_list, tile_file
from headrace.io.remote.geotiff import Patch, read_patch
from headrace.io.remote.hydrorivers import region_file
from headrace.io.remote.overpass import Overpass
from headrace.io.remote.ranges import RemoteFile
from headrace.io.remote.worldcover import read_land_cover
from headrace.progress import quiet

_DAVOS = Box(9.82, 46.79, 9.84, 46.81)
# Wide enough for any map of the town, and narrow enough to show a wrong unit or scale.
_HEIGHT_M, _RAIN_MM, _TEMPERATURE_C = (1450, 1900), (600, 2500), (-3, 7)


class Probe(NamedTuple):
    name: str
    host: str
    works: bool
    finding: str


def probe_sources(client: Client, catalogue: Catalogue) -> Iterator[Probe]:
    for key, source in catalogue.items():
        for url in source.urls:
            alone = source.model_copy(update={"urls": (url,), "retry_wait_s": ()})
            try:
                works, finding = True, _PROBES[key](client, alone)
            except DownloadError as error:
                works, finding = False, str(error)
            yield Probe(source.name, urlsplit(url).netloc, works, finding)


def _known(values: Floats, limits: tuple[float, float], unit: str) -> str:
    finding = f"{np.mean(values):,.1f} {unit} at Davos"
    if not limits[0] <= np.mean(values) <= limits[1]:
        raise DownloadError(f"{finding}, where {limits[0]:,} to {limits[1]:,} is right")
    return finding


def _heights(client: Client, source: Source) -> str:
    ground_m = read_patch(tile_file(client, source, (9, 46)), _DAVOS).unpacked()
    tiles = read_tile_list(client, source).count("_DEM")
    return f"{_known(ground_m, _HEIGHT_M, 'm')}; {tiles:,} tiles are listed"


def _land_cover(client: Client, source: Source) -> str:
    cover = read_land_cover(client, source, Patch.of(_DAVOS, np.zeros((1, 1))), quiet)
    return f"classes {', '.join(map(str, np.unique(cover.values)))} at Davos"


def _months(
    total: Callable[..., Floats],
    limits: tuple[float, float],
    unit: str,
    client: Client,
    source: Source,
) -> str:
    months, _ = read_months(client, source, source.urls[0], _DAVOS, "")
    return _known(total(months.values, axis=0), limits, unit)


def _yearly_rain(client: Client, source: Source) -> str:
    patch = read_patch(RemoteFile(client, source, source.urls[0]), _DAVOS, 2)
    return _known(patch.unpacked(source.scale), _RAIN_MM, "mm a year")


def _osm(client: Client, source: Source) -> str:
    # The same queries as a fetch, since a server may refuse one that it cannot parse.
    overpass = Overpass(client, source)
    around = overpass.ask(osm_tags.surroundings([_DAVOS.centre]))
    if "CH" not in (osm_tags.country(element.tags) for element in around):
        raise DownloadError("it does not place Davos in Switzerland")
    if not (found := overpass.in_box(" ".join(osm_tags.ALL), _DAVOS, splits=0)):
        raise DownloadError("it has nothing at Davos")
    return f"{len(found):,} features at Davos, as of {min(overpass.dates, default='no date')}"


def _rivers(client: Client, source: Source) -> str:
    sizes = []
    for region in source.regions:
        file = region_file(client, source, region)
        if file.read(0, 2) != b"PK":
            raise DownloadError(f"{file.name} is no zip file")
        sizes.append(file.size / 1e6)
    return f"{len(sizes)} zip files of up to {max(sizes, default=0):,.0f} MB"


_PROBES: dict[str, Callable[[Client, Source], str]] = {
    "glo30": _heights,
    "glo90": _heights,
    "worldcover": _land_cover,
    "chelsa_rain": partial(_months, np.sum, _RAIN_MM, "mm a year"),
    "chelsa_temperature": partial(_months, np.mean, _TEMPERATURE_C, "°C"),
    "chelsa_yearly_rain": _yearly_rain,
    "osm": _osm,
    "hydrorivers": _rivers,
}
