"""Results in the user's project: a group of layers, and a message with the way to the report."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Iterable

from qgis import processing, utils
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsHillshadeRenderer,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThread, QTimer, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices, QPainter
from qgis.PyQt.QtWidgets import QPushButton

from . import compat

_MARK = "headrace/result"
_AFTER_MS = 300
_METRES_PER_DEGREE = 111_000


def can_change(context: Any) -> bool:
    """A model may run all its steps in the background."""
    is_main = QThread.currentThread() == QgsApplication.instance().thread()
    return is_main and context.project() is not None


def show(project: Any, title: str, package: str, done: dict[str, Any]) -> None:
    remove(project, package)
    there = {_source(layer) for layer in project.mapLayers().values()}
    opened = ((entry, _layer(entry)) for entry in done["layers"])
    layers = [
        (entry, layer)
        for entry, layer in opened
        if layer.isValid() and not (entry["is_input"] and _is_among(layer, there))
    ]
    if layers:
        group = project.layerTreeRoot().insertGroup(0, title)
        group.setCustomProperty(_MARK, package)
        for entry, layer in layers:
            layer.setCustomProperty(_MARK, package)
            node = group.addLayer(project.addMapLayer(layer, False))
            node.setItemVisibilityChecked(entry["shown"])
            node.setExpanded(entry["has_legend"])
        group.setExpanded(True)
    if utils.iface is not None:
        main = [layer for entry, layer in layers if entry["has_legend"]]
        keys = [layer.id() for layer in main or [layer for _, layer in layers[-1:]]]
        # By then QGIS has given a new project its CRS, and said that the task is complete.
        QTimer.singleShot(_AFTER_MS, lambda: _bring_into_view(map(project.mapLayer, keys)))
        QTimer.singleShot(_AFTER_MS, lambda: _announce(done))


def remove(project: Any, package: str) -> None:
    """What an earlier run into the same GeoPackage added. The user's own layers stay."""
    layers = project.mapLayers().items()
    project.removeMapLayers([key for key, one in layers if one.customProperty(_MARK) == package])
    root = project.layerTreeRoot()
    for group in root.findGroups():
        if group.customProperty(_MARK) == package and not group.children():
            root.removeChildNode(group)


def _source(layer: Any) -> tuple[Path, str]:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts.get("path") or ""), parts.get("layerName") or ""


def _is_among(layer: Any, sources: set[tuple[Path, str]]) -> bool:
    """A file with one layer may be named with it or without."""
    path, name = _source(layer)
    return any(
        path == other and (name == named or not name or not named) for other, named in sources
    )


def _layer(entry: dict[str, Any]) -> Any:
    if entry["is_dem"]:
        return _relief(QgsRasterLayer(entry["source"], entry["title"]))
    layer = QgsVectorLayer(entry["source"], entry["title"], "ogr")
    if entry["colour"] and hasattr(layer.renderer(), "symbol"):
        layer.renderer().symbol().setColor(QColor(entry["colour"]))
        layer.setOpacity(0.4 if layer.geometryType() == compat.POLYGON_GEOMETRY else 1)
    return layer


def _relief(layer: Any) -> Any:
    """Pale, and it only darkens the maps below it."""
    if layer.isValid():
        shading = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 50)
        shading.setZFactor(1 / _METRES_PER_DEGREE if layer.crs().isGeographic() else 1)
        shading.setOpacity(0.35)
        layer.setRenderer(shading)
        # Else a DEM in another CRS than the map's shows a grid of lines.
        layer.setResamplingStage(Qgis.RasterResamplingStage.Provider)
        layer.dataProvider().setZoomedInResamplingMethod(compat.BILINEAR)
        layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)
    return layer


def _bring_into_view(layers: Iterable[Any]) -> None:
    """The map stays where it is if they can be seen there."""
    canvas = utils.iface.mapCanvas()
    to_map = canvas.mapSettings().layerExtentToOutputExtent
    extents = [to_map(layer, layer.extent()) for layer in layers if layer is not None]
    if not extents:
        return
    whole, view = extents[0], canvas.extent()
    for extent in extents[1:]:
        whole.combineExtentWith(extent)
    if not view.intersects(whole) or max(whole.width(), whole.height()) < view.width() / 20:
        whole.grow(0.15 * max(whole.width(), whole.height()))
        canvas.setExtent(whole)
        canvas.refresh()


def _announce(done: dict[str, Any]) -> None:
    def go_on() -> None:
        if done["report"]:
            QDesktopServices.openUrl(QUrl.fromLocalFile(done["report"]))
        else:
            processing.execAlgorithmDialog("headrace:run", {"STUDY": done["study"]})

    bar = utils.iface.messageBar()
    message = bar.createMessage("Headrace", done["message"])
    button = QPushButton("Open the report" if done["report"] else "Find plants…", message)
    button.clicked.connect(lambda: go_on())
    message.layout().addWidget(button)
    bar.pushWidget(message, Qgis.MessageLevel.Info, 0)
