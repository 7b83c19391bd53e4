"""Run under the Python that has QGIS: use the installed plugin, and print what happened.

python3 qgis_user.py PLUGINS DATA WORK
"""

import faulthandler
import json
import sys
import traceback
from functools import partial
from pathlib import Path
from unittest.mock import Mock

from qgis import core, gui, utils
from qgis.PyQt.QtCore import QEventLoop, Qt
from qgis.PyQt.QtWidgets import QMainWindow

QUICK = {"METHOD": "regression", "SIMULATIONS": 100, "REGIONS": "2", "RETURN_PERIODS": "10,50"}


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancels=False):
        super().__init__()
        self.seen = {"percents": [], "stages": [], "notes": [], "warnings": [], "errors": []}
        self.cancels = cancels
        self.progressChanged.connect(self.seen["percents"].append)

    def setProgressText(self, text):
        self.seen["stages"].append(text)
        if self.cancels:
            self.cancel()

    def pushInfo(self, text):
        self.seen["notes"].append(text)

    def pushWarning(self, text):
        self.seen["warnings"].append(text)

    def reportError(self, text, fatalError=False):
        self.seen["errors"].append(text)


def wait_for(signal, start):
    loop = QEventLoop()
    signal.connect(loop.quit)
    start()
    loop.exec()


def run(name, parameters, cancels=False):
    """In the background, as the dialog does."""
    algorithm = core.QgsApplication.processingRegistry().algorithmById(f"lmap:{name}")
    context, feedback = core.QgsProcessingContext(), Feedback(cancels)
    context.setProject(core.QgsProject.instance())
    assert algorithm.checkParameterValues(parameters, context) == (True, "")
    task = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda ok, results: feedback.seen.update(ok=ok, results=results))
    wait_for(task.executed, partial(core.QgsApplication.taskManager().addTask, task))
    return feedback.seen


def dialogs():
    advanced = core.QgsProcessingParameterDefinition.FlagAdvanced
    return {
        algorithm.id(): {
            one.name(): {"type": one.type(), "advanced": bool(one.flags() & advanced)}
            | {"help": one.help()}
            for one in algorithm.parameterDefinitions()
        }
        for algorithm in core.QgsApplication.processingRegistry().providerById("lmap").algorithms()
    }


def loaded(out):
    root, layers = core.QgsProject.instance().layerTreeRoot(), {}
    for node in root.findLayers():
        layer, groups, parent = node.layer(), [], node.parent()
        if layer.source().startswith(str(out)):
            while parent is not root:
                groups, parent = [parent.name(), *groups], parent.parent()
            one = {"groups": groups, "valid": layer.isValid(), "shows": node.isVisible()}
            one["renderer"] = layer.renderer() and layer.renderer().type()
            one["classes"] = len(getattr(layer.renderer(), "ranges", list)())
            if layer.providerType() == "gdal":
                one["at_austin"] = layer.dataProvider().sample(core.QgsPointXY(-97.74, 30.27), 1)[0]
            else:
                one["first"] = str(next(layer.getFeatures(), [""])[0])
                one["points"] = layer.isSpatial()
            layers.setdefault(Path(layer.source().split("|")[0]).stem, []).append(one)
    return layers


def add(layer):
    assert layer.isValid(), layer.source()
    return core.QgsProject.instance().addMapLayer(layer)


def project_inputs(data, work):
    """A temporary layer of stations in Web Mercator, and selected polygons of a sublayer."""
    import processing

    table = f"{(data / 'us_divisions.csv').as_uri()}?xField=lon&yField=lat&crs=EPSG:4326"
    points = core.QgsVectorLayer(f"{table}&detectTypes=no", "stations", "delimitedtext")
    moved = {"INPUT": points, "TARGET_CRS": "EPSG:3857", "OUTPUT": "memory:"}
    stations = add(processing.run("native:reprojectlayer", moved)["OUTPUT"])
    shapes = add(core.QgsVectorLayer(f"{work / 'shapes.gpkg'}|layername=boxes", "boxes", "ogr"))
    shapes.selectByExpression("name = 'south'")
    mean = add(core.QgsRasterLayer(str(data / "us_mean_precipitation.tif"), "mean"))
    return {
        "RECORDS": str(work / "lluvia año" / "división 1.csv.gz"),
        "STATIONS": stations.id(),
        "MEAN": mean.id(),
        "BOUNDARY": core.QgsProcessingFeatureSourceDefinition(shapes.id(), True),
        "BBOX": "-11577227,-10464032,3375646,4439107 [EPSG:3857]",
    }


def line_ends(answer):
    """The last character of each line that wraps, when the panel is very narrow."""
    document, ends = answer.document(), []
    document.setTextWidth(150)
    document.size()  # lays it out
    block = document.begin()
    while block.isValid():
        starts = [
            block.layout().lineAt(n).textStart() for n in range(1, block.layout().lineCount())
        ]
        ends += [block.text()[start - 1] for start in starts]
        block = block.next()
    return ends


def map_tool(plugin):
    iface, window, canvas = Mock(spec=gui.QgisInterface), QMainWindow(), gui.QgsMapCanvas()
    iface.mainWindow.return_value, iface.mapCanvas.return_value = window, canvas
    iface.mapCanvas().setDestinationCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))
    tool = __import__(plugin).classFactory(iface)
    tool.initGui()
    panel, answers = tool.panel, {}
    panel.action.trigger()
    for name, total, x in (
        ("first", "", -10880367),
        ("total", "500,5", -10880367),
        ("markup", "<b>x</b>", -10880367),
        ("sea", "", 0),
    ):
        panel.total.setText(total)
        click = core.QgsPointXY(x, 3538303), Qt.MouseButton.LeftButton
        wait_for(panel.answered, partial(panel.tool.canvasClicked.emit, *click))
        answers[name] = {"text": panel.answer.toPlainText(), "child": panel._lmap._process.pid}
        answers[name]["breaks"] = line_ends(panel.answer)
    child = panel._lmap._process
    tool.unload()
    return answers | {"status_after_unloading": child.poll()}


def use(plugin, data, work):
    found, out = {"dialogs": dialogs()}, work / "atlas de sequía"
    inputs = project_inputs(data, work) | QUICK | {"OUT": str(out)}
    found["first"] = run("atlas", inputs | {"LAYERS": ["mean", "deficit"], "FRACTIONS": "60"})
    found["first"]["loaded"] = loaded(out)
    found["first"]["run"] = json.loads((out / "run.json").read_bytes())
    add(core.QgsRasterLayer(str(out / "maps" / "deficit_T50.tif"), "the user's own"))
    inputs |= {"NO_REPORT": True}
    found["again"] = run("atlas", inputs | {"PERIOD": "1981-2010", "DEM": inputs["MEAN"]}) | {
        "loaded": loaded(out)
    }
    before = {str(p): p.stat().st_mtime_ns for p in out.rglob("*") if p.suffix in (".tif", ".json")}
    found["cancel"] = run("atlas", inputs, cancels=True) | {"loaded": loaded(out)}
    after = {str(p): p.stat().st_mtime_ns for p in out.rglob("*") if p.suffix in (".tif", ".json")}
    found["cancel"]["unchanged"] = before == after
    found["error"] = run("atlas", inputs | {"FRACTIONS": "80,140"})
    for name, weather in (("TEMPERATURE", "tas.nc"), ("PET", "pet.nc")):
        asked = {"RECORDS": str(work / "rain.nc"), name: str(work / weather), "NO_REPORT": True}
        folder = work / f"spei by {name}"
        found[name] = run("spei", asked | {"OUT": str(folder)}) | {"loaded": loaded(folder)}
    found["query"] = run("query", {"FOLDER": str(out), "AT": "-10880367,3538303 [EPSG:3857]"})
    found["query"]["loaded"] = loaded(found["query"]["results"]["OUT"])

    gauges = add(core.QgsVectorLayer(f"{work / 'shapes.gpkg'}|layername=gauges", "gauges", "ogr"))
    found["records"] = run(
        "records", {"RECORDS_LAYERS": [gauges.id()], "OUT": str(work / "monthly.csv")}
    )
    found["records"]["loaded"] = loaded(work / "monthly.csv")
    run("records", {"RECORDS": str(work / "gauges.shp"), "OUT": str(work / "browsed.csv")})
    asked = {name: inputs[name] for name in ("RECORDS", "STATIONS", "BBOX")}
    found["report"] = run("records", asked | {"REPORT": str(work / "report")})
    found["report"]["loaded"] = loaded(work / "report")
    mean = add(core.QgsRasterLayer(str(work / "bare.tif"), "without a CRS"))
    mean.setCrs(core.QgsCoordinateReferenceSystem("EPSG:4326"))
    ratios = {"L_CV": 0.1, "L_SKEW": "0", "DISTRIBUTION": "pe3", "NO_REPORT": True}
    found["map"] = run("map", {"MEAN": mean, "OUT": str(work / "map"), "LOAD": False, **ratios})
    found["map"]["loaded"] = loaded(work / "map")

    setting = "Processing/Configuration/LMAP_PYTHON"
    core.QgsSettings().setValue(setting, str(work / "no python"))
    found["missing"] = run("atlas", inputs)
    core.QgsSettings().remove(setting)
    utils.unloadPlugin(plugin)
    found["map_tool"] = map_tool(plugin)
    found["imported_lmap"] = "lmap" in sys.modules
    return found


if __name__ == "__main__":
    import os

    from qgis.testing import start_app

    plugins, data, work = map(Path, sys.argv[1:])
    faulthandler.dump_traceback_later(900, exit=True)  # a hang must not stop the suite
    start_app(cleanup=False)
    sys.excepthook = traceback.print_exception
    sys.path += [str(plugins), f"{core.QgsApplication.pkgDataPath()}/python/plugins"]
    from processing.core.Processing import Processing

    Processing.initialize()
    utils.plugin_paths = [str(plugins)]
    utils.updateAvailablePlugins()
    (name,) = utils.available_plugins
    assert utils.loadPlugin(name) and utils.startProcessingPlugin(name)
    # As QGIS sets them on Windows and macOS. Python or PROJ would fail on each.
    os.environ.update(dict.fromkeys(["PYTHONHOME", "PROJ_DATA", "GDAL_DRIVER_PATH"], str(work)))
    (work / "seen.json").write_text(json.dumps(use(name, data, work)))
    os._exit(0)  # QGIS may crash as Python takes its objects apart
