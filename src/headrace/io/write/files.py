"""Writing result files so that they appear whole or not at all."""

import errno
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

import headrace.io.gdal  # noqa: F401  lets pyogrio take any path
from headrace.errors import OutputError
from headrace.io.datums import UncodedCRS, exact_epsg
from headrace.io.text import matching_files
from headrace.io.write.arrow import as_arrow
from headrace.io.write.exchange import exchanged, restore, write_whole

GEOPACKAGE_OPTIONS = {"VERSION": "1.2"}  # older QGIS warns about later ones
# Where a cell can start: a spreadsheet may split on another separator than the comma, and then
# pays no heed to the quotes. After a space or a bar, only what can call a function counts.
_FORMULA = (
    r"""(^(?=[\t\r])|(?:^|[;\t\r\n])(?=[\s"]*[=+\-@])"""
    r"""|[ |](?="*(?:=\S|[+\-@][^\s",]*[(|!])))"""
)


@contextmanager
def replacing(folder: Path, names: Sequence[str], inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch folder; files written there then replace the set `names` in `folder`.

    While the last name is there, the set is whole. If the exchange fails, the old files are put
    back; if the process is killed during it, the next command into that folder does that.
    """
    check_writable(folder, names, inputs)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with exchanged(folder, names) as new:
            yield new
    except (OSError, DataSourceError, DataLayerError) as error:
        raise OutputError(
            f"{folder}: results cannot be written ({error}). Free some space, close any program "
            "that has them open, or choose another folder."
        ) from error


def check_writable(folder: Path, names: Sequence[str], inputs: Iterable[Path]) -> None:
    """Cheap enough to call before a long run."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise OutputError(f"{existing}: is not a folder that can be written to. Choose another.")
    try:
        restore(folder)
    except OSError as error:
        raise OutputError(
            f"{folder}: the results that a killed run left in .headrace-old cannot be put back "
            f"({error}). Close any program that has them open."
        ) from error
    sources = [file for path in inputs for file in matching_files(path)]
    for target in (folder / name for name in names):
        if target.is_dir():
            raise OutputError(f"{target}: is a folder. Move it, or write results elsewhere.")
        if target.exists() and any(target.samefile(source) for source in sources):
            raise OutputError(f"{target}: is an input of this study. Write results elsewhere.")
        if _is_held(target):
            raise OutputError(
                f"{target}: is open in another program, such as Excel or QGIS, and cannot be "
                "replaced. Close it there, or write results elsewhere."
            )


def _is_held(path: Path) -> bool:
    """Windows refuses to rename an open file, even to its own name. Elsewhere that does nothing."""
    try:
        os.rename(path, path)  # noqa: PTH104
    except OSError as error:
        return isinstance(error, PermissionError) and os.path.lexists(path)
    return False


def with_exact_crs(table: Any) -> Any:
    """pyogrio would write the EPSG code of a CRS that is merely similar."""
    crs = getattr(table, "crs", None)
    if crs is None or crs.to_epsg() == exact_epsg(crs):
        return table
    return table.set_crs(None, allow_override=True).set_crs(UncodedCRS(crs))


def write_layers(path: Path, layers: Mapping[str, tuple[Any, str]], format_version: int) -> None:
    """Each layer comes with its geometry type, which an empty one cannot show."""
    for name, (table, geometry_type) in layers.items():
        _write_layer(
            with_exact_crs(table),
            path,
            layer=name,
            geometry_type=geometry_type,
            dataset_metadata={"format_version": str(format_version)},
            dataset_options=GEOPACKAGE_OPTIONS,
        )
        # GDAL writes the spatial index last, and does not say if the disk was full by then.
        info = pyogrio.read_info(path, layer=name)
        if info["geometry_type"] and not info["capabilities"]["fast_spatial_filter"]:
            raise OSError(errno.ENOSPC, f"layer {name} was not written whole")


def _write_layer(table: Any, path: Path, **options: Any) -> None:
    """As Arrow data where that gives the same file, in less than half the time."""
    crs = getattr(table, "crs", None)
    if crs is None or pyogrio.__gdal_version__ < (3, 8) or (data := as_arrow(table)) is None:
        pyogrio.write_dataframe(table, path, **options)
    else:
        name = f"EPSG:{code}" if (code := crs.to_epsg()) else crs.to_wkt("WKT1_GDAL")
        pyogrio.write_arrow(data, path, geometry_name=table.geometry.name, crs=name, **options)


def write_csv(path: Path, table: Any) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    safe = table.replace(_FORMULA, r"\1'", regex=True)
    safe = safe.rename(columns=lambda name: re.sub(_FORMULA, r"\1'", str(name)))
    safe.to_csv(path, index=False, lineterminator="\n")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False) + "\n")


def write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8")


def replace_file(path: Path, content: bytes, inputs: Iterable[Path] = ()) -> None:
    """One file, whole or not at all."""
    check_writable(path.parent, [path.name], inputs)
    try:
        write_whole(path, content)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written ({error.strerror}).") from error


def create_text(path: Path, text: str) -> None:
    """Write a file that must not exist yet."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as handle:
            handle.write(text)
    except OSError as error:
        raise OutputError(f"{path}: {error.strerror}. Choose another name.") from error
