"""Windows of GeoTIFFs in longitude and latitude: read from a server, and written to disk."""

import io
import math
import warnings
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from headrace.arrays import Floats
from headrace.io.remote.box import Box
from headrace.io.remote.catalogue import Source
from headrace.io.remote.client import DownloadError
from headrace.io.remote.ranges import FileChanged, RemoteFile
from headrace.progress import Progress, quiet

_NAME = "remote.tif"


@dataclass(frozen=True)
class Patch:
    """A north-up raster in degrees. Its bands, if it has several, come first."""

    values: Any
    transform: Any
    scale: float = 1.0
    offset: float = 0.0
    nodata: float | None = None

    @classmethod
    def of(cls, box: Box, values: Any) -> "Patch":
        rows, columns = values.shape[-2:]
        across, down = (box.east - box.west) / columns, (box.north - box.south) / rows
        return cls(values, Affine(across, 0, box.west, 0, -down, box.north))

    @property
    def box(self) -> Box:
        (rows, columns), t = self.values.shape[-2:], self.transform
        return Box(t.c, t.f + rows * t.e, t.c + columns * t.a, t.f)

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """The longitude of each column, and the latitude of each row."""
        (rows, columns), t = self.values.shape[-2:], self.transform
        return t.c + (np.arange(columns) + 0.5) * t.a, t.f + (np.arange(rows) + 0.5) * t.e

    def unpacked(self, usual_scale: float = 1.0) -> Floats:
        """With NaN for missing. The usual scale is for integers whose file states none."""
        is_bare = self.scale == 1 and self.values.dtype.kind != "f"
        values = self.values * np.float32(usual_scale if is_bare else self.scale) + self.offset
        missing = self.values == self.nodata
        if self.values.dtype == np.uint16:  # some files declare a value that it cannot hold
            missing |= self.values == np.iinfo(np.uint16).max
        return np.where(missing, np.nan, values).astype(np.float32)

    def write(self, path: Path, unit: str = "") -> None:
        bands = self.values.reshape(-1, *self.values.shape[-2:])
        is_float = bands.dtype.kind == "f"
        count, height, width = bands.shape
        with rasterio.open(
            path, "w", "GTiff", width, height, count, "EPSG:4326", self.transform, bands.dtype,
            math.nan if is_float else 0, compress="deflate", predictor=3 if is_float else 1,
        ) as dataset:  # fmt: skip
            dataset.write(bands)
            dataset.units = [unit] * count


def read_patch(
    file: RemoteFile,
    box: Box,
    margin_cells: int = 0,
    halved: bool = False,
    progress: Progress = quiet,
) -> Patch:
    """The cells of a box, as far as the file has them. `halved` takes its first overview."""
    try:
        return _read(file, box, margin_cells, halved, progress)
    except FileChanged:
        return _read(file, box, margin_cells, halved, progress)


def check_plausible(values: Floats, source: Source) -> None:
    low, high = source.plausible
    if ((values < low) | (values > high)).any():
        raise DownloadError(
            f"its values run from {np.nanmin(values):,.0f} to {np.nanmax(values):,.0f} "
            f"{source.unit}, where only {low:,.0f} to {high:,.0f} is plausible, so the packing of "
            "its files may have changed"
        )


def _read(file: RemoteFile, box: Box, margin: int, halved: bool, progress: Progress) -> Patch:
    size, failures = file.size, list[BaseException]()

    def opener(name: str, mode: str = "rb") -> _Reader:
        if name != _NAME:
            raise FileNotFoundError(name)
        return _Reader(file, size, failures)

    def opened(**options: int) -> Any:
        # Other formats, such as VRT, could send GDAL to addresses of their own.
        return rasterio.open(_NAME, driver="GTiff", opener=opener, **options)

    try:
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with opened() as dataset:
                options = (
                    {"overview_level": 0} if halved and dataset.overviews(1)[:1] == [2] else {}
                )
            with opened(**options) as dataset:
                window, t = _window(dataset, box, margin, file.name), dataset.transform
                file.download(_block_spans(dataset, window), progress)
                west, north = t.c + window.col_off * t.a, t.f + window.row_off * t.e
                packing = dataset.scales[0], dataset.offsets[0], dataset.nodata
                values = dataset.read(1, window=window)
                return Patch(values, Affine(t.a, 0, west, 0, t.e, north), *packing)
    except RasterioError as error:
        if not failures:
            file.forget()
        raise FileChanged(f"{file.name} is damaged, or is no GeoTIFF") from error
    finally:
        # GDAL may take a failed read for an empty block, and go on.
        if failures:
            raise failures[0]


def _window(dataset: Any, box: Box, margin: int, name: str) -> Any:
    t = dataset.transform
    if not (dataset.crs and dataset.crs.is_geographic and t.a > 0 > t.e and t.b == t.d == 0):
        raise DownloadError(f"{name} is not on a grid of longitude and latitude")

    def span(first: float, last: float, count: int) -> tuple[int, int]:
        start, stop = math.floor(first + 1e-6) - margin, math.ceil(last - 1e-6) + margin
        return max(start, 0), min(stop, count)

    rows = span((box.north - t.f) / t.e, (box.south - t.f) / t.e, dataset.height)
    columns = span((box.west - t.c) / t.a, (box.east - t.c) / t.a, dataset.width)
    if rows[0] >= rows[1] or columns[0] >= columns[1]:
        raise DownloadError(f"{name} does not cover the area")
    return Window.from_slices(rows, columns)


def _block_spans(dataset: Any, window: Any) -> list[tuple[int, int]]:
    """Where in the file the blocks of a window lie, so that they can be asked for together."""
    rows, columns = (
        range(start // size, (stop - 1) // size + 1)
        for (start, stop), size in zip(window.toranges(), dataset.block_shapes[0], strict=True)
    )

    def item(kind: str, row: int, column: int) -> int:
        return int(dataset.get_tag_item(f"BLOCK_{kind}_{column}_{row}", "TIFF", bidx=1) or 0)

    return [(item("OFFSET", *block), item("SIZE", *block)) for block in product(rows, columns)]


class _Reader(io.RawIOBase):
    """What GDAL reads from. No exception can pass through GDAL, so each is kept in `failures`."""

    def __init__(self, file: RemoteFile, size: int, failures: list[BaseException]) -> None:
        self._file, self._size, self._failures, self._at = file, size, failures, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def read(self, size: int = -1) -> bytes:
        if self._failures:
            return b""
        try:
            content = self._file.read(self._at, self._size if size < 0 else size)
        except BaseException as error:
            self._failures.append(error)
            return b""
        self._at += len(content)
        return content
