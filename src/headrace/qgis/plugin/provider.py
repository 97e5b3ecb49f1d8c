"""The plugin, and its entry in the Processing Toolbox."""

from __future__ import annotations

import json
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import ICON, Algorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "headrace"

    def name(self) -> str:
        return "Headrace"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def loadAlgorithms(self) -> None:
        dialogs = json.loads(Path(__file__).with_name("dialogs.json").read_text("utf-8"))
        for name, dialog in dialogs.items():
            self.addAlgorithm(Algorithm(name, dialog))


class Plugin:
    provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
