"""The layers that a name stands for: one, or the parts of one data set."""

import re
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pyogrio
from pyogrio.errors import DataSourceError

from headrace.errors import InputError
from headrace.io.archives import gdal_name, is_called, members
from headrace.io.raster.bands import suggestion
from headrace.io.text import split_options
from headrace.io.vector.kml import folder_layers, note_links
from headrace.notes import Notes, listed

LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gml", ".fgb", ".gpx", ".tab")
OSM_SUFFIXES = (".osm", ".pbf")
_GDB_MARK = ".gdb/a00000001.gdbtable"
PACKED_SUFFIXES = (*LAYER_SUFFIXES, *OSM_SUFFIXES, ".dxf", ".mif", _GDB_MARK)
_KINDS = ("Polygon", "Unknown", "LineString", "Point")  # those that say most come first
# Formats that hold one kind of geometry split a data set into layers named with such words.
_KIND_WORDS = re.compile(r"(?<![a-z])(multi)?(points?|pts?|poly(gons?)?|(poly)?lines?)(?![a-z])")


class Part(NamedTuple):
    """A layer, as GDAL opens it."""

    dataset: str
    member: str | None  # of a zip
    layer: str
    kind: str

    def suffix(self, path: Path) -> str:
        return PurePosixPath(self.member or path.name).suffix.lower()


def choose_parts(source: Path, notes: Notes) -> list[Part]:
    path, options = split_options(source)
    parts = _parts(path, wanted := options.get("layername"))
    if not parts:
        raise InputError(f"{path}: has no geometries. Give a GeoPackage, Shapefile or GeoJSON.")
    suffixes = {part.suffix(path) for part in parts}
    if not wanted and suffixes <= set(OSM_SUFFIXES):
        # The others hold routes and the like, which repeat the ways.
        parts = [part for part in parts if part.layer in ("points", "lines", "multipolygons")]
    if not wanted and options.get("layerid", "").isdigit():
        wanted = next((p.layer for p in parts[int(options["layerid"]) :]), options["layerid"])
    if suffixes == {".kml"} or path.suffix.lower() == ".kmz":
        note_links(path, {part.member for part in parts}, notes)
    chosen = _named(parts, wanted, path) if wanted else _filled(parts)
    is_whole = suffixes <= {".kml"} or suffixes <= set(OSM_SUFFIXES) or _are_one_set(chosen, path)
    if not chosen or (len(chosen) > 1 and not is_whole):
        raise _ambiguous(chosen or parts, source)
    if len(chosen) > 1 and not suffixes <= set(OSM_SUFFIXES):
        names = listed(list(dict.fromkeys(part.layer for part in chosen)))
        one = suggestion(source, layername=_label(_likeliest(chosen[::-1]), parts))
        text = f'{len(chosen)} layers were read as one: {names}. "{one}" would read only that one.'
        notes.add("layers_joined", f"{path.name}: {text}", path.name)
    return chosen


def _parts(path: Path, wanted: str | None) -> list[Part]:
    held: list[str | None] = [None]
    if path.suffix.lower() in (".zip", ".kmz"):
        names = [re.sub(r"/a0+1\.gdbtable$", "", name) for name in members(path, PACKED_SUFFIXES)]
        if not names:
            raise InputError(f"{path}: holds no vector layer. Unpack it, and name the file.")
        held = [*([name for name in names if wanted and is_called(name, wanted)] or names)]
    parts = []
    for member in held:
        dataset = gdal_name(path, member) if member else str(path)
        try:
            layers = pyogrio.list_layers(dataset)
        except DataSourceError:
            if len(held) > 1 and str(member).lower().endswith(".json"):
                continue  # a description of the download
            raise
        parts += [Part(dataset, member, str(name), kind) for name, kind in layers if kind]
    return parts


def _named(parts: list[Part], wanted: str, path: Path) -> list[Part]:
    named = [part for part in parts if wanted in (part.layer, _full_name(part))]
    if len(named) == 1 and named[0].suffix(path) == ".kml":
        own = [part for part in parts if part.dataset == named[0].dataset]
        within = folder_layers(path, named[0].member, wanted, [part.layer for part in own])
        return _filled([part for part in own if part.layer in within])
    return named or _filled([p for p in parts if p.member and is_called(p.member, wanted)])


def _filled(parts: list[Part]) -> list[Part]:
    """A GPX file always has five layers, of which two repeat the vertices of the others."""
    if len(parts) < 2 or parts[0].dataset.lower().endswith(OSM_SUFFIXES):
        return parts
    return [
        part
        for part in parts
        if part.layer not in ("track_points", "route_points")
        and pyogrio.read_info(part.dataset, part.layer, force_feature_count=True)["features"]
    ] or parts[:1]


def _are_one_set(parts: list[Part], path: Path) -> bool:
    """Such as parks-points and parks-polygons, also repeated in the zips of one download."""
    names = {(_KIND_WORDS.sub("", part.layer.lower()), part.suffix(path)) for part in parts}
    places = {(str(part.member).rpartition("!/")[0], part.layer) for part in parts}
    has_stem = any(re.search("[a-z0-9]", name) for name, _ in names)
    return len(names) == 1 and has_stem and len(places) == len(parts)


def _ambiguous(parts: list[Part], source: Path) -> InputError:
    names = [_label(part, parts) for part in parts]
    example = suggestion(source, layername=_label(_likeliest(parts), parts), layerid=None)
    return InputError(
        f"{split_options(source)[0]}: holds the layers {', '.join(names[:40])}. Name the right "
        f'one, as in "{example}".'
    )


def _likeliest(parts: list[Part]) -> Part:
    return min(parts, key=lambda p: next((i for i, k in enumerate(_KINDS) if k in p.kind), 1))


def _label(part: Part, parts: list[Part]) -> str:
    is_alone = sum(other.layer == part.layer for other in parts) == 1
    return part.layer if is_alone else _full_name(part)


def _full_name(part: Part) -> str:
    if not part.member or PurePosixPath(part.member).stem == part.layer:
        return part.member or part.layer
    return f"{part.member}:{part.layer}"
