"""River reaches with their upstream areas, from HydroRIVERS. It comes as one file a continent."""

import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from headrace.io.remote.box import Box
from headrace.io.remote.catalogue import Source
from headrace.io.remote.client import Client, DownloadError
from headrace.io.remote.geotiff import check_plausible
from headrace.io.remote.ranges import FileChanged, RemoteFile
from headrace.progress import Progress

_FIELDS = ["HYRIV_ID", "NEXT_DOWN", "UPLAND_SKM"]
_MOST_BYTES = 1_000_000_000


@dataclass(frozen=True)
class Reach:
    line: Any  # in degrees, drawn downstream
    next_id: int
    upland_km2: float  # at its lower end
    mean_m3s: float  # from a global model


def region_file(client: Client, source: Source, region: str) -> RemoteFile:
    return RemoteFile(client, source, source.urls[0].replace("{region}", region))


def regions_of(source: Source, box: Box) -> list[str]:
    """The files that may hold a box, first the one in whose extent it lies deepest."""
    lon, lat = box.centre
    depth = {
        region: min(lon - west, east - lon, lat - south, north - lat)
        for region, (west, south, east, north) in source.regions.items()
    }
    return sorted((region for region in depth if depth[region] >= 0), key=lambda key: -depth[key])


def read_reaches(client: Client, source: Source, box: Box, progress: Progress) -> dict[int, Reach]:
    for region in regions_of(source, box):
        file = region_file(client, source, region)
        try:
            reaches = _read(client, source, file, box, progress)
        except FileChanged:
            reaches = _read(client, source, file, box, progress)
        if reaches:
            return reaches
    raise DownloadError("it has no rivers here")


def _read(
    client: Client, source: Source, file: RemoteFile, box: Box, progress: Progress
) -> dict[int, Reach]:
    if file.size > _MOST_BYTES:
        raise DownloadError(f"{file.name} has {file.size / 1e6:,.0f} MB, which is not plausible")
    if missing := file.missing_bytes():
        client.say(f"Rivers enter the area. Their size is in {file.name}: {missing / 1e6:,.1f} MB.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rivers.zip"
        file.save(path, progress)
        try:
            with zipfile.ZipFile(path) as archive:
                member = next(name for name in archive.namelist() if name.endswith(".shp"))
                with archive.open(member) as shapes:
                    if shapes.read(4) != (9994).to_bytes(4):  # a Shapefile's first word
                        raise ValueError
            table = pyogrio.read_dataframe(f"/vsizip/{path.as_posix()}/{member}", bbox=tuple(box))
            ids, next_ids, upland_km2 = (table[name].to_numpy(float) for name in _FIELDS)
        except (
            zipfile.BadZipFile, StopIteration, KeyError, ValueError, DataSourceError, DataLayerError
        ) as error:  # fmt: skip
            file.forget()
            raise DownloadError(f"{file.name} is damaged, or lacks the usual fields") from error
    check_plausible(upland_km2, source)
    mean_m3s = table.get("DIS_AV_CMS", np.full(len(table), np.nan))
    lines = shapely.line_merge(table.geometry.to_numpy(), directed=True)
    return {
        int(id_): Reach(line, int(next_id), float(km2), float(m3s))
        for id_, line, next_id, km2, m3s in zip(
            ids, lines, next_ids, upland_km2, mean_m3s, strict=True
        )
        if line.geom_type == "LineString"
    }
