"""One raster from one band, or from a band of each of its tiles."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import rasterio
from affine import Affine
from rasterio.windows import Window

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.frame import Bounds, overlap, raster_bounds
from headrace.io.raster.bands import Band, chosen_bands, quietly, read_bands, suggestion
from headrace.io.raster.files import raster_files
from headrace.io.raster.fills import read_values
from headrace.io.raster.windows import cell_size, paste, shifted, window_over
from headrace.io.text import split_options
from headrace.scratch import new_raster
from headrace.terrain.windows import strips_of


@dataclass(frozen=True)
class Raster:
    """Headers only, under the names of a rasterio dataset. Several tiles share a north-up grid."""

    source: Path
    tiles: tuple[Band, ...]

    @property
    def name(self) -> str:
        return split_options(self.source)[0].name

    @property
    def crs(self) -> Any:
        return self.tiles[0].crs

    @property
    def nodata(self) -> float | None:
        return self.tiles[0].nodata

    @property
    def dtypes(self) -> tuple[str]:
        return (self.tiles[0].dtype,)

    @property
    def scales(self) -> tuple[float]:
        return (self.tiles[0].scale,)

    @property
    def offsets(self) -> tuple[float]:
        return (self.tiles[0].offset,)

    @property
    def units(self) -> tuple[str]:
        return (self.tiles[0].unit,)

    @property
    def transform(self) -> Any:
        return self._grid[0]

    @property
    def shape(self) -> tuple[int, int]:
        return self._grid[1]

    @property
    def height(self) -> int:
        return self.shape[0]

    @property
    def width(self) -> int:
        return self.shape[1]

    @property
    def res(self) -> tuple[float, float]:
        return cell_size(self.transform)

    @property
    def bounds(self) -> Bounds:
        return raster_bounds(self.transform, self.shape)

    @cached_property
    def _grid(self) -> tuple[Any, tuple[int, int]]:
        if len(self.tiles) == 1:
            return self.tiles[0].transform, self.tiles[0].shape
        bounds = np.array([tile.bounds for tile in self.tiles])
        across, down = np.min([cell_size(tile.transform) for tile in self.tiles], axis=0).tolist()
        (west, south), (east, north) = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
        shape = round((north - south) / down), round((east - west) / across)
        return Affine(across, 0, west, 0, -down, north), shape

    def towards(self, bounds: Bounds) -> Self:
        """For a raster in degrees: moved by whole turns, so that it meets these longitudes."""
        west, _, east, _ = bounds
        margin = 2 * self.res[0]
        moved = [
            _turned(tile, turn)
            for tile in self.tiles
            for turn in (-1, 0, 1)
            if tile.bounds[0] + 360 * turn < east + margin
            and west - margin < tile.bounds[2] + 360 * turn
        ]
        as_they_are = {tile.transform for tile in self.tiles}
        if all(tile.transform in as_they_are for tile in moved):
            return self
        return replace(self, tiles=tuple(moved))

    def read(
        self,
        window: Any,
        nodata: float | None,
        how: str,
        undeclared: Counter[str],
        on_disk: bool = False,
    ) -> Floats:
        """Each tile is cleaned on its own. `how` resamples those that have other cells."""
        stated = [value for value in (nodata, _stated_nodata(self.source)) if value is not None]

        def of(tile: Band, part: Any) -> Floats:
            shape = int(part.height), int(part.width)
            held = new_raster(shape, np.float32, on_disk)
            with quietly():
                dataset = rasterio.open(tile.gdal_name)
            with dataset:
                for rows in strips_of(shape, dataset.block_shapes[tile.index - 1][0]):
                    top, count = part.row_off + rows.start, rows.stop - rows.start
                    strip = Window(part.col_off, top, part.width, count)
                    held[rows] = read_values(dataset, tile.index, strip, stated, undeclared)
            return held

        window = window or Window(0, 0, self.width, self.height)
        if len(self.tiles) == 1:
            return of(self.tiles[0], window)
        values = new_raster((int(window.height), int(window.width)), np.float32, on_disk, np.nan)
        transform = shifted(self.transform, window.col_off, window.row_off)
        bounds = raster_bounds(transform, (len(values), values.shape[1]))
        for tile in (tile for tile in self.tiles if overlap(tile.bounds, bounds)):
            part = window_over(tile.transform, tile.shape, bounds)
            at = shifted(tile.transform, part.col_off, part.row_off)
            paste(of(tile, part), at, values, transform, how)
        return values


def tile_names(source: Path) -> list[str]:
    """As GDAL opens them."""
    return [file.gdal_name for file in raster_files(source)]


def open_tiles(source: Path) -> Raster:
    return joined(chosen_bands(read_bands(source), source), source)


def joined(tiles: list[Band], source: Path) -> Raster:
    first, path = tiles[0], split_options(source)[0]
    for tile in tiles[1:]:
        if (tile.crs, tile.unit) != (first.crs, first.unit):
            raise InputError(
                f"{path}: {tile.file.name} differs from {first.file.name} in CRS or unit. Merge "
                "the tiles in a GIS first."
            )
    if pair := stacked_pair(tiles):
        one, other = (tile.file.name for tile in pair)
        way = suggestion(source, layername=max(one, other, key=_sounds_like_heights))
        raise InputError(
            f"{path}: {one} and {other} cover the same ground, so they are not tiles of one "
            f'raster. Name the right one, as in "{way}", or the right tiles by a pattern such as '
            f'"*{_ending(one, other)}".'
        )
    if first.crs and first.crs.is_geographic:
        tiles = _side_by_side(tiles)
    return Raster(source, tuple(tiles))


def stacked_pair(tiles: list[Band]) -> tuple[Band, Band] | None:
    """Downloads often hold masks and quality layers beside the heights."""
    bounds = np.array([tile.bounds for tile in tiles])
    areas = (bounds[:, 2:] - bounds[:, :2]).prod(axis=1)
    for index, own in enumerate(bounds):
        sides = np.minimum(bounds[:index, 2:], own[2:]) - np.maximum(bounds[:index, :2], own[:2])
        shared = sides.clip(0).prod(axis=1) / np.minimum(areas[:index], areas[index])
        if (shared > 0.9).any():
            return tiles[int(shared.argmax())], tiles[index]
    return None


def _sounds_like_heights(name: str) -> bool:
    return Path(name).stem.lower().endswith(("dem", "dsm", "dtm"))


def _ending(one: str, other: str) -> str:
    """What tells the likelier of two names from the other."""
    own = max(one, other, key=_sounds_like_heights)
    shared = next((i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), 0)
    return own[max(own.rfind("_", 0, shared + 1), 0) :]


def _side_by_side(tiles: list[Band]) -> list[Band]:
    """Tiles on both sides of 180°, or of 0° where longitudes run to 360, become neighbours."""

    def span(some: list[Band]) -> float:
        return max(tile.bounds[2] for tile in some) - min(tile.bounds[0] for tile in some)

    if span(tiles) <= 180:
        return tiles
    middle = min(tile.bounds[0] for tile in tiles) + 180
    turns = (0, -1) if middle >= 179 else (1, 0)
    moved = [_turned(tile, turns[int(tile.bounds[0] >= middle)]) for tile in tiles]
    return moved if span(moved) < span(tiles) - 1 else tiles


def _turned(tile: Band, turns: int) -> Band:
    a, b, c, d, e, f = tile.transform[:6]
    return replace(tile, transform=Affine(a, b, c + 360 * turns, d, e, f))


def _stated_nodata(source: Path) -> float | None:
    path, options = split_options(source)
    try:
        return float(options["nodata"]) if "nodata" in options else None
    except ValueError:
        raise InputError(f'{path}: "|nodata=" needs one number, such as -9999.') from None
