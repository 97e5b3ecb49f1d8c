"""A user's session, run by QGIS's own Python. It writes what it saw to seen.json.

The working folder has the inputs, and given.json with the places and the mirror's address.
"""

import json
import os
import shutil
import sys
import time
from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import QSize, QTimer
from qgis.PyQt.QtGui import QColor

HERE = Path.cwd()
GIVEN = json.loads((HERE / "given.json").read_text())


class Feedback(core.QgsProcessingFeedback):
    """Keeps the log. It cancels at the stage `cancel_at`."""

    def __init__(self, cancel_at=None):
        super().__init__()
        self.log, self.stages, self.cancel_at, self.children = [], [], cancel_at, []

    def pushInfo(self, text):
        self.log.append(text)

    pushWarning = pushConsoleInfo = pushInfo

    def reportError(self, text, fatalError=False):
        self.log.append(text)

    def setProgressText(self, text):
        self.stages.append(text)
        if text == self.cancel_at:
            self.children = children()
            QTimer.singleShot(0, self.cancel)  # as Ctrl+C reaches qgis_process


def children():
    stats = (path / "stat" for path in Path("/proc").glob("[0-9]*"))
    found = []
    for stat in stats:
        try:
            if int(stat.read_text().rpartition(")")[2].split()[1]) == os.getpid():
                found.append(int(stat.parent.name))
        except OSError:
            continue  # it has just ended
    return found


def new_context():
    context = core.QgsProcessingContext()
    context.setProject(project)
    return context


def tool(name):
    return core.QgsApplication.processingRegistry().createAlgorithmById(f"headrace:{name}")


def run(name, folder, **parameters):
    """In the background, as the dialog does it."""
    feedback, context, algorithm, ended = Feedback(), new_context(), tool(name), []
    parameters["OUTPUT"] = str(HERE / folder)
    task = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda _, outputs: ended.append(outputs))
    core.QgsApplication.taskManager().addTask(task)
    while not ended:
        application.processEvents()
        time.sleep(0.02)
    groups = project.layerTreeRoot().findGroups()
    tree = {g.name(): [(node.name(), node.isVisible()) for node in g.children()] for g in groups}
    return {"outputs": ended[0], "log": feedback.log, "stages": feedback.stages, "tree": tree}


def scratch_layer(name, kind, rows):
    layer = core.QgsVectorLayer(f"{kind}?crs=EPSG:32632&field=name:string", name, "memory")
    for text, wkt in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes([text])
        feature.setGeometry(core.QgsGeometry.fromWkt(wkt))
        layer.dataProvider().addFeature(feature)
    return project.addMapLayer(layer)


def as_headrace_gets_them():
    """Layers that differ in QGIS from their files, or have none."""
    from headrace.inputs import Inputs

    def opened(name):
        return project.addMapLayer(core.QgsVectorLayer(str(HERE / "parks.gpkg"), name))

    plain, filtered, edited, selected = map(opened, ("plain", "filtered", "edited", "selected"))
    filtered.setSubsetString("name = 'B'")
    edited.startEditing()
    edited.deleteFeature(1)
    selected.selectByIds([1])
    bare = project.addMapLayer(core.QgsRasterLayer(str(HERE / "bare.tif"), "no CRS"))
    bare.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32632"))
    bare.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(1600, 1600)])
    bow_tie = scratch_layer("drawn/1", "Polygon", [("D", "POLYGON((0 0, 9 9, 9 0, 0 9, 0 0))")])
    parameters = {
        "DEM": bare.id(),
        "EXCLUDE": [plain.id(), filtered.id(), edited.id(), bow_tie.id(), "missing.gpkg"],
        "AREA": core.QgsProcessingFeatureSourceDefinition(selected.id(), True),
        "EXTENT": "500000,501000,5198000,5199000 [EPSG:32632]",
        "EXISTING": scratch_layer("table", "None", [("Ötz", "")]).id(),
        "RUNOFF_MM": "1,5",
        "ENVIRONMENTAL_SHARE": 0,
        "REGION": "",
    }
    dialogs = json.loads(
        Path(sys.modules["headrace"].__file__).with_name("dialogs.json").read_text()
    )
    inputs = Inputs(tool("run"), parameters, new_context(), Feedback(), HERE / "copies")
    values = inputs.values(dialogs["run"]["fields"])
    edited.rollBack()
    return values


def looks(package):
    """Each layer of a GeoPackage, opened as by hand."""
    found = {}
    for name in GIVEN["layers"][package.name]:
        layer = core.QgsVectorLayer(f"{package}|layername={name}", name)
        context = core.QgsExpressionContext(
            core.QgsExpressionContextUtils.globalProjectLayerScopes(layer)
        )
        context.setFeature(next(layer.getFeatures()))
        label = layer.labeling() and layer.labeling().settings().fieldName
        found[name] = {
            "name": core.QgsExpression(layer.displayExpression()).evaluate(context),
            "tip": core.QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context),
            "label": label and core.QgsExpression(label).evaluate(context),
            "aliases": layer.attributeAliases(),
        }
    return found


def colours(package, places):
    """On a map at 1:10,000, in both orders of the plants and their works."""
    layers = [
        core.QgsVectorLayer(f"{package}|layername={name}", name)
        for name in ("plants", "structures")
    ]
    found = []
    for order in (layers, layers[::-1]):
        settings = core.QgsMapSettings()
        settings.setLayers(order)
        settings.setDestinationCrs(layers[0].crs())
        settings.setFlag(core.QgsMapSettings.DrawLabeling, False)
        settings.setOutputSize(QSize(400, 1400))
        settings.setExtent(layers[0].extent().buffered(300))
        job = core.QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        pixels = {
            name: settings.mapToPixel().transform(core.QgsPointXY(*xy)) for name, xy in places
        }
        image = job.renderedImage()
        found.append(
            {n: QColor(image.pixel(int(p.x()), int(p.y()))).getRgb()[:3] for n, p in pixels.items()}
        )
    return found


def session():
    seen = {"values": as_headrace_gets_them()}
    project.clear()
    seen["figures"] = [core.QgsExpression(text).evaluate() or None for text in GIVEN["figures"]]
    dem = project.addMapLayer(core.QgsRasterLayer(str(HERE / "dem.tif"), "dem"))
    water = {"DEM": dem.id(), "RUNOFF_MM": 3000}
    ends = {end: "{},{} [EPSG:32632]".format(*GIVEN[end]) for end in ("INTAKE", "POWERHOUSE")}
    seen["appraise"] = run("appraise", "site", **water, **ends, PRICE_PER_KWH=0.9)
    package = HERE / "site/results.gpkg"
    middle = [(a + b) / 2 for a, b in zip(GIVEN["INTAKE"], GIVEN["POWERHOUSE"], strict=True)]
    places = [("intake", GIVEN["INTAKE"]), ("middle", middle), ("powerhouse", GIVEN["POWERHOUSE"])]
    seen["colours"] = colours(package, places)
    seen["looks"] = {"run": looks(HERE / "cli/results.gpkg")}

    wkt = "POINT({} {})".format(*GIVEN["POWERHOUSE"])
    villages = scratch_layer("villages", "Point", [("<i>Mill</i>", wkt)])
    limits = "village.min_catchment_km2=2\nterrain.min_catchment_km2=2\nvillage.radius_m=400"
    seen["village"] = run(
        "village", "village", **water, COMMUNITIES=villages.id(), HOUSEHOLDS=50, SETTINGS=limits
    )
    seen["looks"]["village"] = looks(HERE / "village/villages.gpkg")

    seen["fetch"] = run("fetch", "fetched", EXTENT=GIVEN["box"], MIRROR=GIVEN["mirror"])
    seen["bad"] = run("run", "bad", DEM=dem.id(), RUNOFF_MM=-5, EXTENT=dem.id())

    feedback = Feedback(cancel_at="Tracing the rivers")
    tool("run").run({**water, "OUTPUT": str(HERE / "cancelled")}, new_context(), feedback)
    seen["cancel"] = {"before": feedback.children, "after": children(), "log": feedback.log}

    # Into the first folder again, with a drawn line and the study that was kept.
    line = "LINESTRING({} {}, {} {})".format(*GIVEN["INTAKE"], *GIVEN["POWERHOUSE"])
    sites = scratch_layer("sites", "LineString", [("Drawn", line)])
    shutil.copytree(HERE / "site", HERE / "first")
    seen["again"] = run("appraise", "site", SITES=sites.id(), STUDY=str(HERE / "site/study.toml"))
    shown = project.mapLayersByName("Plants")
    seen["again"]["names"] = [plant["name"] for layer in shown for plant in layer.getFeatures()]
    return seen


application = core.QgsApplication([], False)
application.initQgis()
project = core.QgsProject.instance()
sys.path.insert(0, os.environ["QGIS_PLUGINPATH"])
assert utils.loadPlugin("headrace")
assert utils.startProcessingPlugin("headrace")
(HERE / "seen.json").write_text(json.dumps(session(), default=str))
os._exit(0)  # QGIS 3.22 may crash while Python tears its objects down
