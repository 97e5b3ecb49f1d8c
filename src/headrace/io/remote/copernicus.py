"""Heights from the Copernicus DEM: tiles of one degree, at 30 m or else at 90 m."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from affine import Affine

from headrace.arrays import Bools, Floats
from headrace.io.remote.box import Box, corner_names
from headrace.io.remote.catalogue import Catalogue, Source
from headrace.io.remote.client import Client, DownloadError
from headrace.io.remote.geotiff import Patch, check_plausible, read_patch
from headrace.io.remote.ranges import RemoteFile, part_of
from headrace.progress import Progress

_ARC_SECOND = 1 / 3600
# Beside a tile of open sea, the next tile has no more than a few rocks above this height.
_SHORE_M, _MOST_ROCKS = 5.0, 10


@dataclass(frozen=True)
class Heights:
    ground_m: Patch  # NaN on the sea
    sources: list[str]  # keys of the catalogue
    coarse_tiles: list[str]
    unconfirmed_sea: list[str]  # tiles that are missing, with no list of tiles to say why


def read_heights(client: Client, catalogue: Catalogue, box: Box, progress: Progress) -> Heights:
    # The first cell of a tile is centred on its north-west corner. So its east and south edges
    # belong to its neighbours.
    wests = range(math.floor(box.west), min(math.floor(box.east), 179) + 1)
    souths = range(math.ceil(box.south) - 1, math.ceil(box.north))
    corners, found, absent = list(product(wests, souths)), {}, list[RemoteFile]()
    for index, corner in enumerate(corners):
        step = part_of(progress, "Heights", index, len(corners))
        if tile := _read_tile(client, catalogue, corner, box, absent, step):
            found[corner] = tile
    if not found:
        raise DownloadError(
            "it has no tile here, so this is open sea. Check that longitude comes before latitude"
        )
    ground, is_sea = _mosaic(box, {corner: patch for corner, (_, patch) in found.items()}, corners)
    _check_shore(ground.values, is_sea)
    for file in absent:
        file.remember_absent()
    _drop_sea(ground.values)
    if np.isnan(ground.values).all():
        raise DownloadError("it shows only sea here. Check that longitude comes before latitude")
    sea = [corner for corner in corners if corner not in found]
    is_confirmed = not sea or all(_tile_list(client, catalogue[key]) for key in ("glo30", "glo90"))
    return Heights(
        ground,
        sorted({key for key, _ in found.values()}),
        [_tile_name(corner) for corner, (key, _) in found.items() if key == "glo90"],
        [] if is_confirmed else [_tile_name(corner) for corner in sea],
    )


def tile_file(client: Client, source: Source, corner: tuple[int, int]) -> RemoteFile:
    return RemoteFile(client, source, source.urls[0].replace("{tile}", _tile_name(corner)))


def read_tile_list(client: Client, source: Source) -> str:
    if not source.index:
        return ""
    file = RemoteFile(client, source, source.index)
    if file.is_known_absent:
        return ""
    try:
        text = file.read(0, file.size).decode(errors="replace")
    except DownloadError as error:
        if error.status == 404:
            file.remember_absent()
        raise
    if "_00_DEM" not in text:
        file.forget()
        raise DownloadError(f"{file.name} is no list of tiles")
    return text


def _tile_list(client: Client, source: Source) -> str:
    try:
        return read_tile_list(client, source)
    except DownloadError:
        return ""


def _tile_name(corner: tuple[int, int]) -> str:
    return "{}_00_{}_00".format(*corner_names(*corner))


def _read_tile(
    client: Client,
    catalogue: Catalogue,
    corner: tuple[int, int],
    box: Box,
    absent: list[RemoteFile],
    progress: Progress,
) -> tuple[str, Patch] | None:
    """None for open sea. Only a 404 for a tile that is not listed can mean that."""
    for key in ("glo30", "glo90"):
        source = catalogue[key]
        if (file := tile_file(client, source, corner)).is_known_absent:
            continue
        try:
            patch = read_patch(file, box, 2, progress=progress)
        except DownloadError as error:
            if error.status != 404:
                raise
            if _tile_name(corner) in _tile_list(client, source):
                raise DownloadError(f"{error}, although its list of tiles has it") from error
            absent.append(file)
            continue
        ground_m = patch.unpacked()
        try:
            check_plausible(ground_m, source)
        except DownloadError:
            file.forget()
            raise
        return key, Patch(ground_m, patch.transform)
    return None


def _mosaic(
    box: Box, patches: dict[tuple[int, int], Patch], corners: list[tuple[int, int]]
) -> tuple[Patch, Bools]:
    """On the grid of the finest tile, whose heights stay as they are; and where no tile is."""
    across, down = (
        min(
            round(1 / max(abs(patch.transform[i]), _ARC_SECOND)) ** -1 for patch in patches.values()
        )
        for i in (0, 4)
    )
    first, last = math.ceil(box.west / across - 1e-6), math.floor(box.east / across + 1e-6)
    top, bottom = math.floor(box.north / down + 1e-6), math.ceil(box.south / down - 1e-6)
    lon, lat = np.arange(first, last + 1) * across, np.arange(top, bottom - 1, -1) * down
    lon = lon[lon < 180 - across / 2]
    ground_m = np.zeros((len(lat), len(lon)), np.float32)
    is_sea = np.ones(ground_m.shape, np.bool_)
    for west, south in corners:
        rows, columns = np.ceil(lat - 1e-9) == south + 1, np.floor(lon + 1e-9) == west
        if (patch := patches.get((west, south))) and rows.any() and columns.any():
            own_lon, own_lat = patch.centres
            values = _resampled(patch.values, own_lat[0] - lat[rows], -patch.transform.e)
            values = _resampled(values.T, lon[columns] - own_lon[0], patch.transform.a).T
            ground_m[np.ix_(rows, columns)], is_sea[np.ix_(rows, columns)] = values, False
    transform = Affine(across, 0, lon[0] - across / 2, 0, -down, lat[0] + down / 2)
    return Patch(ground_m, transform), is_sea


def _resampled(values: Floats, distances: Floats, cell: float) -> Floats:
    """The rows at these distances from the first. The last row holds to the tile's edge."""
    at = distances / cell
    at = np.where(np.abs(at - np.round(at)) < 1e-3, np.round(at), at)
    if at.min() < -1 or at.max() > len(values):
        raise DownloadError("a tile does not cover the degree that it is named after")
    at = at.clip(0, len(values) - 1)
    before, after = values[np.floor(at).astype(int)], values[np.ceil(at).astype(int)]
    return np.asarray(before + (after - before) * (at % 1).astype(np.float32)[:, None])


def _check_shore(ground_m: Floats, is_sea: Bools) -> None:
    """A missing tile that was wrongly taken for sea would make a huge false head."""
    from scipy import ndimage

    if not is_sea.any():
        return
    beside_m = ground_m[ndimage.binary_dilation(is_sea) & ~is_sea]
    if (np.abs(beside_m) > _SHORE_M).sum() > min(_MOST_ROCKS, len(beside_m) // 2):
        raise DownloadError(
            f"a tile is missing (HTTP 404), and it cannot be sea, since the land beside it is up "
            f"to {np.nanmax(beside_m):,.0f} m high"
        )


def _drop_sea(ground_m: Floats) -> None:
    """Rivers are to end at the coast. The sea is at exactly 0 m, and reaches the map's edge."""
    from scipy import ndimage

    if (at_zero := ground_m == 0).any():
        labels, _ = ndimage.label(np.pad(at_zero, 1, constant_values=True))
        ground_m[labels[1:-1, 1:-1] == labels[0, 0]] = np.nan
