"""The raster files that a name stands for: one, or those in a folder, a zip or a pattern."""

from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from headrace.errors import InputError
from headrace.io.archives import choose_member, gdal_name, is_called, members, read_member
from headrace.io.text import matching_files, read_options, require_file, split_layer

OPTIONS = ("layername", "variable", "band", "unit", "nodata")
TILE_SUFFIXES = (
    ".tif", ".tiff", ".asc", ".hgt", ".img", ".bil", ".flt", ".dem", ".dt1", ".dt2", ".sdat",
    "hdr.adf",
)  # fmt: skip
NETCDF_SUFFIXES = (".nc", ".nc4")
# These often lie beside tiles, as an index or a copy, so each counts only if none before it does.
_RANKS = (TILE_SUFFIXES, NETCDF_SUFFIXES, (".xyz",), (".jp2",), (".grd",), (".vrt",))
RASTER_SUFFIXES = tuple(suffix for rank in _RANKS for suffix in rank)


class RasterFile(NamedTuple):
    path: Path
    member: str | None = None  # if the path is a zip
    variable: str | None = None

    @property
    def gdal_name(self) -> str:
        if self.member:
            return gdal_name(self.path, self.member)
        return f"/vsigzip/{self.path}" if self.path.suffix.lower() == ".gz" else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name if self.member else self.path.name

    def projection_text(self) -> str:
        """The .prj file beside it, if there is one."""
        own = PurePosixPath(self.member or self.path.name)
        wanted = own.with_name("prj.adf") if own.suffix == ".adf" else own.with_suffix(".prj")
        if self.member:
            held = members(self.path, [str(wanted).lower()])
            return read_member(self.path, held[0]).decode("latin-1") if held else ""
        beside = self.path.parent / wanted
        for file in (self.path / "prj.adf", beside, beside.with_suffix(".PRJ")):
            if file.is_file():
                return file.read_text("latin-1")
        return ""


def raster_files(source: Path) -> list[RasterFile]:
    """`|layername=` names a file in a zip or a folder, or else a variable."""
    path, options = read_options(source, OPTIONS)
    require_file(path)
    wanted, variable = options.get("layername"), options.get("variable")
    files = _held(path)
    if not files:
        raise InputError(f"{path}: holds no raster. Name a GeoTIFF, or a folder or zip of tiles.")
    names = [file.member or file.name for file in files]
    if wanted and not variable and _names_a_variable(wanted, files, path):
        variable = wanted
    elif wanted:
        files = [files[names.index(choose_member(path, names, wanted, "raster"))]]
    else:
        files = _first_rank(files)
    return [file._replace(variable=variable) for file in files]


def is_raster(source: Path, layer_suffixes: Sequence[str]) -> bool:
    """For a setting that takes either. A layer wins over rasters that are packed with it."""
    path, wanted = split_layer(source)
    names = []
    for file in _contents(path) if path.is_dir() else matching_files(path):
        is_zip = file.suffix.lower() == ".zip"
        names += members(file, [*RASTER_SUFFIXES, *layer_suffixes]) if is_zip else [file.name]
    names = [name for name in names if wanted and is_called(name, wanted)] or names
    if not path.is_dir() and path.suffix.lower() == ".vrt" and path.is_file():
        with path.open("rb") as vrt:
            return b"<OGRVRTDataSource" not in vrt.read(1000)
    return any(_ends(name, RASTER_SUFFIXES) for name in names) and not any(
        _ends(name, layer_suffixes) for name in names
    )


def _held(path: Path) -> list[RasterFile]:
    files = matching_files(path)
    if path.is_dir() and not (path / "hdr.adf").exists():
        files = [file for file in _contents(path) if _ends(file.name, (*RASTER_SUFFIXES, ".zip"))]
    held = []
    for file in sorted(file for file in files if not file.name.startswith("._")):
        if file.suffix.lower() == ".zip":
            held += [RasterFile(file, member) for member in members(file, RASTER_SUFFIXES)]
        else:
            held.append(RasterFile(file))
    return held


def _contents(folder: Path) -> list[Path]:
    """Its files or, if they include no raster, also those one folder down."""
    own = sorted(folder.iterdir())
    if any(_ends(file.name, (*RASTER_SUFFIXES, ".zip")) for file in own):
        return own
    return own + sorted(folder.glob("*/*"))


def _names_a_variable(wanted: str, files: list[RasterFile], path: Path) -> bool:
    if files == [RasterFile(path)]:
        return True
    is_file = any(is_called(file.member or file.name, wanted) for file in files)
    return not is_file and all(_ends(file.name, NETCDF_SUFFIXES) for file in _first_rank(files))


def _first_rank(files: list[RasterFile]) -> list[RasterFile]:
    ranks = ([file for file in files if _ends(file.name, rank)] for rank in _RANKS)
    return next(filter(None, ranks), files)


def _ends(name: str, suffixes: Iterable[str]) -> bool:
    return name.lower().removesuffix(".gz").endswith(tuple(suffixes))
