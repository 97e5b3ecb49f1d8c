"""A parameter of QGIS for each field of a dialog."""

from __future__ import annotations

from typing import Any

from qgis import core

from . import compat

_VECTORS = {"vector": compat.ANY_GEOMETRY, "polygons": compat.POLYGONS, "table": compat.TABLE}
_KINDS = {
    "number": (core.QgsProcessingParameterNumber, {"type": compat.DOUBLE, "minValue": 0}),
    "text": (core.QgsProcessingParameterString, {}),
    "lines": (core.QgsProcessingParameterString, {"multiLine": True}),
    "column": (core.QgsProcessingParameterField, {}),
    "file": (core.QgsProcessingParameterFile, {}),
    "study": (core.QgsProcessingParameterFile, {"fileFilter": "Study files (*.toml)"}),
    "raster": (core.QgsProcessingParameterRasterLayer, {}),
    "layers": (core.QgsProcessingParameterMultipleLayers, {"layerType": compat.ANY_LAYER}),
    "point": (core.QgsProcessingParameterPoint, {}),
    "extent": (core.QgsProcessingParameterExtent, {}),
    **{
        kind: (core.QgsProcessingParameterFeatureSource, {"types": [source_type]})
        for kind, source_type in _VECTORS.items()
    },
}


def parameter(field: dict[str, Any]) -> Any:
    """Each is optional, as a study file may give its value."""
    make, options = _KINDS[field["kind"]]
    made = make(field["name"], field["label"], optional=True, **options)
    made.setHelp(field["help"])
    if field["kind"] == "number":
        made.setMetadata({"widget_wrapper": {"decimals": field["decimals"]}})
    if field["parent"]:
        made.setParentLayerParameterName(field["parent"])
    if field["advanced"]:
        made.setFlags(made.flags() | compat.ADVANCED)
    return made
