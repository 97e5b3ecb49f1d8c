"""One tool of the toolbox. Its fields are those that Headrace listed when it was installed."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from . import project
from .child import run_job
from .inputs import Inputs
from .parameters import parameter

ICON = str(Path(__file__).with_name("icon.svg"))


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, name: str, dialog: dict[str, Any]) -> None:
        super().__init__()
        self._name, self._dialog = name, dialog
        self._done: dict[str, Any] | None = None

    def createInstance(self) -> Algorithm:
        return Algorithm(self._name, self._dialog)

    def name(self) -> str:
        return self._name

    def displayName(self) -> str:
        return str(self._dialog["title"])

    def shortHelpString(self) -> str:
        return str(self._dialog["help"])

    def tags(self) -> list[str]:
        return ["headrace", "hydropower", "run-of-river", self._name]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def initAlgorithm(self, config: Any = None) -> None:
        for field in self._dialog["fields"]:
            self.addParameter(parameter(field))
        self.addParameter(QgsProcessingParameterBoolean("LOAD", "Add the layers to the map", True))
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"))
        self.addOutput(QgsProcessingOutputFile("STUDY_FILE", "Study file"))
        if self._dialog["result"]:
            result = self._dialog["result"]
            self.addOutput(QgsProcessingOutputHtml("REPORT", "Headrace report"))
            self.addOutput(QgsProcessingOutputVectorLayer(result.upper(), result.capitalize()))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """Headrace checks the values, and its messages name a remedy."""
        return True, ""

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        folder = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        if not folder:
            raise QgsProcessingException("Give a folder for the results as OUTPUT.")
        self._folder = Path(os.path.abspath(folder))  # noqa: PTH100  resolve() renames drives
        self._is_temporary = Path(QgsProcessingUtils.tempFolder()) in self._folder.parents
        self._package = str(self._folder / self._dialog["package"])
        self._loads = self.parameterAsBoolean(parameters, "LOAD", context)
        if os.name == "nt" and project.can_change(context):  # Windows replaces no open file
            project.remove(context.project(), self._package)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        inputs = Inputs(self, parameters, context, feedback, self._folder)
        try:
            request = {"algorithm": self._name, "folder": str(self._folder)}
            values = inputs.values(self._dialog["fields"])
            self._done = run_job({**request, "values": values}, feedback)
        except OSError as error:
            raise QgsProcessingException(f"{error.filename}: {error.strerror}.") from None
        finally:
            if self._done is None:
                inputs.drop_copies()
        feedback.setProgress(100)
        if self._is_temporary:
            feedback.pushWarning(
                "The output folder is temporary, and QGIS deletes it when it closes. To keep the "
                "study and its results, choose a folder."
            )
        outputs = {"OUTPUT": str(self._folder), "STUDY_FILE": self._done["study"]}
        if self._done["report"]:
            outputs["REPORT"] = self._done["report"]
            outputs[self._dialog["result"].upper()] = self._done["result"]
        return outputs

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        if self._done and self._loads and project.can_change(context):
            name = time.strftime("%H:%M:%S") if self._is_temporary else self._folder.name
            title = f"{self.displayName()}: {name}"
            project.show(context.project(), title, self._package, self._done)
        return {}  # which keeps the outputs
