"""One raster from a file, or from the tiles in a folder, in a zip or under a pattern."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning

from headrace.errors import InputError
from headrace.io.archives import choose_member, gdal_name, members
from headrace.io.text import LAYER_MARK, matching_files, read_options, require_file, split_layer

RASTER_SUFFIXES = (
    ".tif", ".tiff", ".asc", ".hgt", ".img", ".bil", ".flt", ".dem", ".dt1", ".dt2", ".sdat",
    "hdr.adf",
)  # fmt: skip


class _Tile(NamedTuple):
    name: str
    bounds: tuple[float, float, float, float]
    shape: tuple[int, int]
    nodata: float | None
    meaning: tuple[Any, float, float, str]  # CRS, scale, offset and unit, which all must share


def tile_names(source: Path) -> list[str]:
    """As GDAL opens them."""
    read_options(source, ["layername"])
    path, member = split_layer(source)
    require_file(path)
    files = matching_files(path)
    if path.is_dir() and not (path / "hdr.adf").exists():
        files = [f for f in path.iterdir() if f.name.lower().endswith((*RASTER_SUFFIXES, ".zip"))]
    names = []
    for file in sorted(file for file in files if not file.name.startswith("._")):
        if file.suffix.lower() == ".zip":
            held = members(file, RASTER_SUFFIXES)
            held = [choose_member(file, held, member, "raster")] if member else held
            names += [gdal_name(file, name) for name in held]
        else:
            names.append(f"/vsigzip/{file}" if file.suffix.lower() == ".gz" else str(file))
    if not names:
        raise InputError(f"{path}: holds no raster. Name a GeoTIFF, or a folder or zip of tiles.")
    return names


def open_tiles(source: Path) -> Any:
    """Nothing is read yet but the headers."""
    names = tile_names(source)
    if len(names) == 1:
        return _open(names[0], source)
    tiles = []
    for name in names:
        with _open(name, f"{source} ({Path(name).name})") as tile:
            a, b, _, d, e, _ = tile.transform[:6]
            meaning = tile.crs, tile.scales[0], tile.offsets[0], tile.units[0] or ""
            tiles.append(_Tile(name, tuple(tile.bounds), tile.shape, tile.nodata, meaning))
        if b or d or a < 0 or e > 0 or meaning != tiles[0].meaning:
            raise InputError(
                f"{source}: {Path(name).name} is not north-up, or differs from "
                f"{Path(names[0]).name} in CRS, scale or unit. Merge the tiles in a GIS first."
            )
    _refuse_stacks(tiles, source)
    return rasterio.open(_mosaic(tiles))


def _open(name: str, label: object) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        dataset = rasterio.open(name)
    bands = sum(meaning != ColorInterp.alpha for meaning in dataset.colorinterp)
    if bands == 1 and not (dataset.transform.is_identity or dataset.transform.is_degenerate):
        return dataset
    dataset.close()
    if bands != 1:
        raise InputError(f"{label}: has {bands} bands. Save the right one as its own file.")
    raise InputError(f"{label}: is not georeferenced. Export it from a GIS as GeoTIFF.")


def _refuse_stacks(tiles: list[_Tile], source: Path) -> None:
    """Downloads often hold masks and quality layers beside the heights."""
    bounds = np.array([tile.bounds for tile in tiles])
    areas = (bounds[:, 2:] - bounds[:, :2]).prod(axis=1)
    for index, own in enumerate(bounds):
        sides = np.minimum(bounds[:index, 2:], own[2:]) - np.maximum(bounds[:index, :2], own[:2])
        shared = sides.clip(0).prod(axis=1) / np.minimum(areas[:index], areas[index])
        if (shared > 0.9).any():
            one, other = Path(tiles[int(shared.argmax())].name).name, Path(tiles[index].name).name
            way = f"{source.name}{LAYER_MARK}{one}" if source.suffix == ".zip" else "*_dem.tif"
            raise InputError(
                f"{source}: {one} and {other} cover the same ground, so they are not tiles of one "
                f'raster. Name the right ones, as in "{way}".'
            )


def _mosaic(tiles: list[_Tile]) -> str:
    """A virtual raster with the finest tile's cells."""
    bounds = np.array([tile.bounds for tile in tiles])
    sides = bounds[:, 2:] - bounds[:, :2]
    cell = (sides / [tile.shape[::-1] for tile in tiles]).min(axis=0)
    west, north = bounds[:, 0].min(), bounds[:, 3].max()
    corners = np.column_stack([bounds[:, 0] - west, north - bounds[:, 3]])
    places = np.round(np.hstack([corners / cell, sides / cell]), 3)
    width, height = np.round((places[:, :2] + places[:, 2:]).max(axis=0)).astype(int)
    sources = [
        f'<ComplexSource resampling="bilinear"><SourceFilename>{escape(tile.name)}</SourceFilename>'
        f'<SrcRect xOff="0" yOff="0" xSize="{tile.shape[1]}" ySize="{tile.shape[0]}"/>'
        f'<DstRect xOff="{x}" yOff="{y}" xSize="{across}" ySize="{down}"/>'
        f"<NODATA>{'nan' if tile.nodata is None else tile.nodata}</NODATA></ComplexSource>"
        for tile, (x, y, across, down) in zip(tiles, places, strict=True)
    ]
    crs, scale, offset, unit = tiles[0].meaning
    return (
        f'<VRTDataset rasterXSize="{width}" rasterYSize="{height}">'
        + (f"<SRS>{escape(crs.to_wkt())}</SRS>" if crs else "")
        + f"<GeoTransform>{west},{cell[0]},0,{north},0,{-cell[1]}</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"><NoDataValue>nan</NoDataValue>'
        f"<Scale>{scale}</Scale><Offset>{offset}</Offset><UnitType>{escape(unit)}</UnitType>"
        f"{''.join(sources)}</VRTRasterBand></VRTDataset>"
    )
