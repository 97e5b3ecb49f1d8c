"""The fields of a dialog as Headrace takes them: numbers, degrees and the names of files."""

from __future__ import annotations

import json
import os
import re
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Iterable

from osgeo import gdal
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsMapLayer,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorFileWriter,
)

from . import compat

_FOLDER = "qgis-inputs"
_TABLES = (".csv", ".ods", ".xls", ".xlsx")
_DECIMALS = 7  # of a degree: a centimetre


class Inputs:
    """What is not a file as QGIS shows it is copied into the folder of the results."""

    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any, folder: Path
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._feedback, self._folder = feedback, folder / _FOLDER
        self._wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
        self._copies: list[Path] = []

    def values(self, fields: Iterable[dict[str, Any]]) -> dict[str, Any]:
        values = {}
        for field in fields:
            given = self._parameters.get(field["name"])
            if isinstance(given, QgsProperty):
                given = given.value(self._context.expressionContext())[0]
            if given not in (None, NULL, "", []):
                values[field["name"]] = self._value(field, given)
        return values

    def drop_copies(self) -> None:
        with suppress(OSError):
            for path in filter(Path.exists, self._copies):
                path.unlink()
            self._folder.rmdir()

    def _value(self, field: dict[str, Any], given: Any) -> Any:
        kind, where = field["kind"], (self._parameters, field["name"], self._context)
        if kind == "number":
            # Text goes to Headrace as it is: QGIS would read "1,5" as 0.
            return given
        if kind in ("text", "lines", "column"):
            return "\n".join(given) if isinstance(given, list) else str(given)
        if kind in ("file", "study"):
            return _absolute(str(given))
        if kind == "layers":
            return [self._layer(one) for one in (given if isinstance(given, list) else [given])]
        if kind in ("point", "extent"):
            return self._place(field, given)
        if isinstance(given, QgsProcessingFeatureSourceDefinition):  # selected features, say
            return self._copy_features(self._algorithm.parameterAsSource(*where))
        return self._layer(given)

    def _place(self, field: dict[str, Any], given: Any) -> Any:
        """Longitudes and latitudes; or a layer, if the field stands for a setting."""
        where = self._parameters, field["name"], self._context
        # QGIS would take what it cannot read for 0, 0.
        required = self._algorithm.parameterDefinition(field["name"]).clone()
        required.setFlags(required.flags() & compat.ADVANCED)
        if not required.checkValueIsAcceptable(given, self._context):
            raise QgsProcessingException(
                f"{field['name']} is {given!r}, which is no {field['kind']}. Choose it on the map."
            )
        if field["kind"] == "point":
            point = self._algorithm.parameterAsPoint(*where, self._wgs84)
            numbers = [round(point.x(), _DECIMALS), round(point.y(), _DECIMALS)]
            shape = {"type": "Point", "coordinates": numbers}
        else:
            outline = self._algorithm.parameterAsExtentGeometry(*where, self._wgs84)
            box = outline.boundingBox()
            sides = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
            numbers = [round(side, _DECIMALS) for side in sides]
            shape = json.loads(outline.asJson(_DECIMALS))
        if max(map(abs, numbers)) > 360:
            raise QgsProcessingException(
                f"{field['name']} is not in degrees, and has no CRS that places it on the Earth. "
                'Give one, as in "745000,4066000 [EPSG:32616]".'
            )
        if not field["key"]:
            return numbers
        name = field["name"].capitalize()
        feature = {"type": "Feature", "properties": {"name": name}, "geometry": shape}
        path = self._new_file(name, ".geojson")
        path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
        return str(path)

    def _layer(self, given: Any) -> str:
        layer = given if isinstance(given, QgsMapLayer) else self._in_project(str(given))
        if layer is None:  # a name that was typed: Headrace reads it, or says why it cannot
            return _absolute(str(given))
        if not layer.isValid():
            raise QgsProcessingException(f"{layer.name()}: QGIS cannot open this layer's source.")
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        path, name = parts.get("path") or "", parts.get("layerName")
        source = path + (f"|layername={name}" if name else "")
        is_file = (
            layer.providerType() in ("gdal", "ogr")
            and Path(path).exists()
            and layer.source() == source  # no filter, and no other option
            and layer.crs() == layer.dataProvider().crs()
        )
        if isinstance(layer, QgsRasterLayer):
            return self._raster(layer, source if is_file else None)
        if not hasattr(layer, "getFeatures"):
            raise QgsProcessingException(f"{layer.name()}: is neither a raster nor a vector layer.")
        has_own_fields = layer.fields().names() == layer.dataProvider().fields().names()
        is_readable = layer.isSpatial() or Path(path).suffix.lower() in _TABLES
        if is_file and is_readable and has_own_fields and not layer.isModified():
            return _absolute(source)
        return self._copy_features(layer)

    def _in_project(self, text: str) -> Any:
        """Or a source that only QGIS can read, such as a table of a database."""
        is_foreign = "://" in text or text.startswith("/vsi")
        return QgsProcessingUtils.mapLayerFromString(text, self._context, is_foreign)

    def _raster(self, layer: Any, file: str | None) -> str:
        is_remote = re.search("://|/vsi(?!zip|gzip|tar|mem)", layer.source())
        bands = range(1, layer.bandCount() + 1)
        ranges = (gap for band in bands for gap in layer.dataProvider().userNoDataValues(band))
        gaps = {end for gap in ranges for end in (gap.min(), gap.max())}
        if layer.providerType() != "gdal" or is_remote or len(gaps) > 1:
            cause = "has several added no-data values" if len(gaps) > 1 else "is not a file"
            raise QgsProcessingException(
                f"{layer.name()}: {cause}. Save it as a GeoTIFF of raw data with Export > Save As, "
                "and choose that."
            )
        source = _absolute(file) if file else self._copy_raster(layer)
        return source + "".join(f"|nodata={value!r}" for value in gaps)

    def _copy_raster(self, layer: Any) -> str:
        path = self._new_file(layer.name(), ".tif")
        copy = gdal.Translate(
            str(path),
            layer.source(),
            outputSRS=layer.crs().toWkt() or None,
            creationOptions=["COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"],
            callback=lambda *_: int(not self._feedback.isCanceled()),
        )
        if copy is None:
            raise QgsProcessingException(f"{path}: cannot be written. {gdal.GetLastErrorMsg()}")
        return str(path)

    def _copy_features(self, source: Any) -> str:
        if source is None:
            raise QgsProcessingException("QGIS cannot open a layer of this dialog.")
        driver = "CSV" if source.wkbType() == compat.NO_GEOMETRY else "GPKG"
        path, fields = self._new_file(source.sourceName(), f".{driver.lower()}"), QgsFields()
        # A GeoPackage keeps this name for its own key, which must be unique.
        kept = [n for n, field in enumerate(source.fields()) if field.name().lower() != "fid"]
        for index in kept:
            fields.append(source.fields().at(index))
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = driver, "UTF-8"
        shapes = source.wkbType(), source.sourceCrs(), self._context.transformContext()
        writer = QgsVectorFileWriter.create(str(path), fields, *shapes, options)
        # Headrace repairs invalid polygons, and counts them.
        unchecked = () if isinstance(source, QgsMapLayer) else (compat.UNCHECKED,)
        for feature in source.getFeatures(QgsFeatureRequest(), *unchecked):
            if writer.hasError() or self._feedback.isCanceled():
                break
            copy = QgsFeature(fields)
            copy.setGeometry(feature.geometry())
            copy.setAttributes([feature[index] for index in kept])
            writer.addFeature(copy)
        if writer.hasError():
            raise QgsProcessingException(f"{path}: cannot be written. {writer.errorMessage()}")
        return str(path)

    def _new_file(self, name: str, suffix: str) -> Path:
        """Never one that exists, as an earlier study may name it."""
        stem = re.sub(r"[^\w-]+", "_", name).strip("_")[:60] or "layer"
        names = (f"{stem}{suffix}" if n == 1 else f"{stem}-{n}{suffix}" for n in count(1))
        self._folder.mkdir(parents=True, exist_ok=True)
        path = next(self._folder / one for one in names if not (self._folder / one).exists())
        self._copies.append(path)
        return path


def _absolute(source: str) -> str:
    path, bar, options = source.partition("|")
    return f"{Path(os.path.expanduser(path)).absolute()}{bar}{options}"  # noqa: PTH111
