"""The bands of a raster file, as its header describes them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from headrace.errors import InputError
from headrace.io.frame import Bounds, raster_bounds
from headrace.io.gdal import complaints_about
from headrace.io.linked_urls import server_remedy, time_outs
from headrace.io.raster import netcdf
from headrace.io.raster.files import RasterFile, raster_files
from headrace.io.text import split_options, with_options

_NOT_A_MAP = re.compile(r".*(bnds|bounds)|lat|lon|latitude|longitude", re.IGNORECASE)
_NO_UNIT = ("", "1", "-", "none", "unknown", "undefined", "unitless", "n/a", "unspecified")


@dataclass(frozen=True)
class Band:
    file: RasterFile
    gdal_name: str
    index: int  # from 1
    count: int  # of the file's bands, without an alpha band
    transform: Any
    shape: tuple[int, int]
    crs: Any
    dtype: str
    nodata: float | None
    scale: float
    offset: float
    unit: str
    colour: Any
    description: str
    day: Any  # on a NetCDF file's time axis

    @cached_property
    def bounds(self) -> Bounds:
        return raster_bounds(self.transform, self.shape)


class Opened(NamedTuple):
    dataset: Any
    gdal_name: str
    transform: Any
    crs: Any


@contextmanager
def reading(source: Path) -> Iterator[None]:
    """All work of GDAL on a source belongs in here."""
    path = split_options(source)[0]
    try:
        with complaints_about(path), rasterio.Env(**time_outs()):
            yield
    except RasterioError as error:
        remedy = server_remedy(path) or (
            "Give a whole GeoTIFF, or another raster format that GDAL reads."
        )
        cause = error.__cause__ or error
        raise InputError(f"{path}: cannot be read as a raster ({cause}). {remedy}") from error


@contextmanager
def quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield


@contextmanager
def open_file(file: RasterFile, source: Path, likely: str = "") -> Iterator[Opened]:
    """`likely` matches the names of the variables that a refusal should suggest."""
    with quietly():
        name = file.gdal_name
        dataset = rasterio.open(name)
        if file.variable or not dataset.count:
            with dataset:
                name = _variable_name(dataset, file, source, likely)
            dataset = rasterio.open(name)
    with dataset:
        transform, crs = dataset.transform, dataset.crs
        if transform.is_identity or transform.is_degenerate:
            raise InputError(
                f"{_label(file, source)}: is not georeferenced on a regular grid. Export it from "
                "a GIS as GeoTIFF."
            )
        if dataset.driver == "netCDF":
            with quietly():
                transform, crs = netcdf.placement(dataset, file.gdal_name)
        yield Opened(dataset, name, transform, crs)


def _variable_name(dataset: Any, file: RasterFile, source: Path, likely: str) -> str:
    held = {name.rpartition(":")[2].lstrip("/"): name for name in dataset.subdatasets}
    if dataset.driver == "netCDF":
        names = held or [dataset.tags(1)["NETCDF_VARNAME"] for _ in dataset.indexes[:1]]
        held = {name: f'NETCDF:"{file.gdal_name}":{name}' for name in names}
    if file.variable in held:
        return str(held[file.variable])
    if not held and dataset.count:
        return file.gdal_name  # a file of one map, whatever the layer was called in a GIS
    maps = [name for name in held if not _NOT_A_MAP.fullmatch(name)]
    if len(maps) == 1 and not file.variable:
        return str(held[maps[0]])
    if not maps:
        raise InputError(f"{_label(file, source)}: holds no raster. Give a GeoTIFF.")
    example = max(maps, key=lambda name: bool(re.match(likely, name, re.IGNORECASE)))
    path, options = split_options(source)
    key = "variable" if "variable" in options or path.name != file.name else "layername"
    raise InputError(
        f"{_label(file, source)}: holds the variables {', '.join(maps[:30])}. Name the right one, "
        f'as in "{suggestion(source, **{key: example})}".'
    )


def read_bands(source: Path, likely: str = "") -> list[Band]:
    """Those of all the source's files, whatever its option `band` says."""
    stated_unit, bands = split_options(source)[1].get("unit"), []
    for file in raster_files(source):
        with open_file(file, source, likely) as (dataset, name, transform, crs):
            days = netcdf.band_days(dataset, model_calendars=True)
            about = zip(
                dataset.dtypes,
                dataset.nodatavals,
                dataset.scales,
                dataset.offsets,
                [stated_unit or unit for unit in band_units(dataset)],
                colours := dataset.colorinterp,
                [description or "" for description in dataset.descriptions],
                [None] * dataset.count if days is None else days,
                strict=True,
            )
            shown = [colour != ColorInterp.alpha for colour in colours]
            bands += [
                Band(file, name, index, sum(shown), transform, dataset.shape, crs, *own)
                for index, own in enumerate(about, 1)
                if shown[index - 1] or not any(shown)
            ]
    return bands


def band_units(dataset: Any) -> list[str]:
    """Some programs write the unit as a tag of the band, or of the file."""

    def tagged(tags: dict[str, str]) -> str:
        return next((tags[key] for key in tags if key.lower() in ("units", "unit")), "")

    shared = tagged(dataset.tags(1)) or tagged(dataset.tags())
    units = [(unit or shared).strip() for unit in dataset.units]
    return ["" if unit.lower() in _NO_UNIT else unit for unit in units]


def chosen_bands(bands: list[Band], source: Path) -> list[Band]:
    """One of each file: that which `|band=` names by number or description, or the only one."""
    wanted = split_options(source)[1].get("band", "").strip()
    if wanted:
        chosen = [band for band in bands if wanted in (str(band.index), band.description)]
    else:
        chosen = [band for band in bands if band.count <= 1]
    served = {band.file for band in chosen}
    if not (lacking := [band for band in bands if band.file not in served]):
        return chosen
    label, count = _label(lacking[0].file, source), lacking[0].count
    if not wanted and lacking[0].colour == ColorInterp.red and count == 3:
        raise InputError(
            f"{label}: has 3 bands of red, green and blue, so it is a picture, or heights packed "
            "into colours for a web map. Give the data that it was made from, as one band."
        )
    names = ", ".join(band.description for band in lacking[: min(count, 12)] if band.description)
    raise InputError(
        f"{label}: has {count} band{'s' * (count != 1)}{f' ({names})' * bool(names)}. "
        f'Name the right one, as in "{suggestion(source, band=1)}".'
    )


def suggestion(source: Path, **options: object) -> str:
    """The source with these options, and without its folder."""
    path = split_options(source)[0]
    return path.name + str(with_options(source, **options)).removeprefix(str(path))


def _label(file: RasterFile, source: Path) -> str:
    path = split_options(source)[0]
    return str(path) if path.name == file.name else f"{path} ({file.name})"
