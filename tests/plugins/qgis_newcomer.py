"""Run by the QGIS program (qgis --code): install the zip, and press Run on the example atlas.

$LMAP_NEWCOMER is JSON that names the `zip`, the `work` folder and the `attempts` to make.
"""

import faulthandler
import json
import os
import sys
import traceback
from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QMessageBox, QTextEdit

ASKED = json.loads(os.environ["LMAP_NEWCOMER"])
WORK = Path(ASKED["work"])


def wait_for(signal, start):
    loop = QEventLoop()
    signal.connect(loop.quit)
    QTimer.singleShot(0, start)
    loop.exec()


def attempt(how):
    """`how` is decline, cancel or agree, or proxy to agree without switching the proxy off."""
    import processing

    core.QgsSettings().setValue("proxy/proxyEnabled", how in ("decline", "proxy"))
    core.QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
    dialog = processing.createAlgorithmDialog("lmap:demo", {"OUT": str(WORK / "demo")})
    dialog.show()
    seen = {"questions": []}

    def look():
        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox):
            seen["questions"].append(box.text())
            box.grab().save(str(WORK / "question.png"))
            buttons = QMessageBox.StandardButton
            box.button(buttons.No if how == "decline" else buttons.Yes).click()
        elif how == "cancel" and any(WORK.glob("profiles/*/lmap/engine-*/lmap")):
            dialog.cancelButton().click()

    timer = QTimer()
    timer.timeout.connect(look)
    timer.start(50)
    wait_for(dialog.algorithmFinished, dialog.runButton().click)
    timer.stop()
    seen["log"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    seen["engines"] = len(list(WORK.glob("profiles/*/lmap/engine-*")))
    seen["layers"] = len(core.QgsProject.instance().mapLayers())
    dialog.grab().save(str(WORK / f"{how}.png"))
    dialog.close()
    return seen


def click_on_austin():
    canvas = utils.iface.mapCanvas()
    canvas.setDestinationCrs(core.QgsCoordinateReferenceSystem("EPSG:4326"))
    panel = utils.plugins["lmap_qgis"].panel
    panel.action.trigger()
    place = core.QgsPointXY(-97.74, 30.27)
    wait_for(
        panel.answered, lambda: panel.tool.canvasClicked.emit(place, Qt.MouseButton.LeftButton)
    )
    pause = QTimer()
    wait_for(pause.timeout, lambda: pause.start(1000))
    utils.iface.mainWindow().grab().save(str(WORK / "window.png"))
    overflow = panel.answer.horizontalScrollBar().maximum()
    return {"title": panel.windowTitle(), "text": panel.answer.toPlainText(), "overflow": overflow}


def main():
    import pyplugin_installer

    try:
        utils.iface.mainWindow().resize(1366, 768)
        pyplugin_installer.instance().installFromZipFile(ASKED["zip"])
        seen = {"attempts": [attempt(how) for how in ASKED["attempts"]]}
        seen["panel"] = click_on_austin()
        seen["imported_lmap"] = "lmap" in sys.modules
        (WORK / "seen.json").write_text(json.dumps(seen))
        core.QgsSettings().sync()
    except BaseException:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    os._exit(0)


faulthandler.dump_traceback_later(1800, exit=True, file=sys.__stderr__)
sys.excepthook = lambda *error: traceback.print_exception(*error, file=sys.__stderr__)
QTimer.singleShot(0, main)
