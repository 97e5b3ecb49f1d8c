"""Land cover from ESA WorldCover: tiles of three degrees, read at 20 m."""

import math
from itertools import product

import numpy as np

from headrace.io.remote.box import Box, corner_names
from headrace.io.remote.catalogue import Source
from headrace.io.remote.client import Client, DownloadError
from headrace.io.remote.geotiff import Patch, read_patch
from headrace.io.remote.ranges import RemoteFile, part_of
from headrace.progress import Progress

_TILE_DEG, _CELLS_PER_DEG = 3, 6000


def read_land_cover(client: Client, source: Source, ground: Patch, progress: Progress) -> Patch:
    """For the land of this DEM. Open sea has no tiles, so none is asked for there."""
    box, (dem_lon, dem_lat) = ground.box, ground.centres
    west, north = math.floor(box.west * _CELLS_PER_DEG), math.ceil(box.north * _CELLS_PER_DEG)
    east, south = math.ceil(box.east * _CELLS_PER_DEG), math.floor(box.south * _CELLS_PER_DEG)
    whole = Box(*(edge / _CELLS_PER_DEG for edge in (west, south, east, north)))
    cover = Patch.of(whole, np.zeros((north - south, east - west), np.uint8))
    lon, lat = cover.centres
    corners = list(product(np.unique(_corner(lon)), np.unique(_corner(lat))))
    for index, (x, y) in enumerate(corners):
        # Cells on a tile's very edge are no reason to ask for it.
        inside = np.ix_(
            *(np.abs(a - b - 1.5) < 1.5 - 1e-6 for a, b in ((dem_lat, y), (dem_lon, x)))
        )
        if np.isnan(ground.values[inside]).all():
            continue
        url = source.urls[0].replace("{tile}", "".join(corner_names(int(x), int(y))))
        file = RemoteFile(client, source, url)
        tile = read_patch(file, box, 1, True, part_of(progress, "Land cover", index, len(corners)))
        if len(unknown := np.setdiff1d(np.unique(tile.values), [0, *source.classes])):
            file.forget()
            raise DownloadError(f"{file.name} has the unknown class {unknown[0]:g}")
        t, (height, width) = tile.transform, tile.values.shape
        rows, columns = np.floor((lat - t.f) / t.e), np.floor((lon - t.c) / t.a)
        has_row, has_column = (rows >= 0) & (rows < height), (columns >= 0) & (columns < width)
        taken = np.ix_(rows[has_row].astype(int), columns[has_column].astype(int))
        cover.values[np.ix_(has_row, has_column)] = tile.values[taken]
    if not cover.values.any():
        raise DownloadError("it has no data here")
    return cover


def _corner(degrees: np.ndarray) -> np.ndarray:
    return np.asarray(np.floor(degrees / _TILE_DEG) * _TILE_DEG)
