"""The map tool: click a place, and a panel shows what an atlas says of it."""

from __future__ import annotations

import re
from concurrent.futures import ThreadPoolExecutor
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsProject
from qgis.gui import QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QTextOption
from qgis.PyQt.QtWidgets import (
    QAction,
    QComboBox,
    QDockWidget,
    QFormLayout,
    QLineEdit,
    QTextBrowser,
    QWidget,
)

from ..runner import Cancelled, Event, Failure, Lmap
from ..words import say
from .inputs import LON_LAT, file_of
from .installed import DESCRIPTION, LANGUAGE, icon, start_lmap

_TITLE = say("Droughts at a place")
_NO_ATLAS = say("This project has no atlas. Build one with lmap in the Processing Toolbox.")
_GAP = re.compile(r" {3,}")


def _table_row(cells: list[str], tag: str) -> str:
    return "<tr>" + "".join(f'<{tag} align="left">{cell}</{tag}>' for cell in cells) + "</tr>"


def _unbroken(cell: str) -> str:
    """A cell may wrap before its band, and nowhere else."""
    return cell.replace(" ", "\N{NO-BREAK SPACE}").replace("\N{NO-BREAK SPACE}(", " (")


def as_html(text: str) -> str:
    """Lines whose cells lie three spaces apart make a table, headed by the first."""
    parts = []
    for is_table, lines in groupby(text.splitlines(), lambda line: bool(_GAP.search(line))):
        rows = [_GAP.split(escape(line)) for line in lines if line]
        if is_table:
            head = _table_row(rows[0], "th")
            body = "".join(_table_row(list(map(_unbroken, row)), "td") for row in rows[1:])
            parts.append(f'<table cellpadding="3">{head}{body}</table>')
        else:
            parts.append(f"<p>{'<br>'.join(row[0] for row in rows)}</p>")
    return "".join(parts)


def _in_our_language() -> list[str]:
    query = next(tool for tool in DESCRIPTION["tools"] if tool["name"] == "query")
    return [f"--language={LANGUAGE}" for field in query["fields"] if field["name"] == "language"]


def _atlases() -> dict[Path, bool]:
    """The folders of the atlases in the project, top first, and whether a map of each shows."""
    found: dict[Path, bool] = {}
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        path = node.layer() and file_of(node.layer())
        if path and path.parent.name == "maps" and (path.parents[1] / "model.json").is_file():
            found[path.parents[1]] = found.get(path.parents[1], False) or node.isVisible()
    return found


class Panel(QDockWidget):
    """One lmap stays running between clicks, since starting it takes longer than answering."""

    answered = pyqtSignal(str)

    def __init__(self, iface: Any) -> None:
        super().__init__(_TITLE, iface.mainWindow())
        self.setObjectName("lmap_place")
        self._iface, self._canvas = iface, iface.mapCanvas()
        self._worker = ThreadPoolExecutor(1)
        self._lmap: Lmap | None = None
        self._place: Any = None
        self._question: list[str] | None = None
        self._closing = False
        self._showing: Path | None = None

        self.atlas, self.total, self.answer = QComboBox(), QLineEdit(), QTextBrowser()
        self.total.setPlaceholderText(say("How rare is it? In mm"))
        self.answer.setWordWrapMode(QTextOption.WrapMode.WordWrap)
        self.setWidget(QWidget())
        form = QFormLayout(self.widget())
        form.addRow(say("Atlas"), self.atlas)
        form.addRow(say("Observed total"), self.total)
        form.addRow(self.answer)
        self.atlas.activated.connect(self._ask)
        self.total.editingFinished.connect(self._ask)
        self.answered.connect(self._show_answer)

        self._marker = QgsVertexMarker(self._canvas)
        self._marker.setColor(QColor("#0050d0"))
        self._marker.setPenWidth(3)
        self._marker.hide()
        self.action = QAction(icon(), _TITLE, self)
        self.action.setCheckable(True)
        self.action.triggered.connect(self._activate)
        self.tool = QgsMapToolEmitPoint(self._canvas)
        self.tool.setAction(self.action)
        self.tool.canvasClicked.connect(self._clicked)
        self.tool.deactivated.connect(self._marker.hide)
        iface.addToolBarIcon(self.action)
        iface.addPluginToRasterMenu("lmap", self.action)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self.hide()

    def remove(self) -> None:
        self._closing = True
        self._worker.submit(self._stop)
        self._worker.shutdown()
        self._canvas.unsetMapTool(self.tool)
        self._canvas.scene().removeItem(self._marker)
        self._iface.removeToolBarIcon(self.action)
        self._iface.removePluginRasterMenu("lmap", self.action)
        self._iface.removeDockWidget(self)
        self.deleteLater()

    def _activate(self) -> None:
        self._canvas.setMapTool(self.tool)
        self.action.setChecked(True)
        self._list_atlases()
        hint = say("Click a place on the map.") if self.atlas.count() else _NO_ATLAS
        self.answer.setPlainText(hint)
        self.show()

    def _show_answer(self, html: str) -> None:
        """The panel widens to hold the tables, but takes at most half of the window."""
        self.answer.setHtml(html)
        window = self._iface.mainWindow()
        lacking = int(self.answer.document().size().width()) - self.answer.viewport().width()
        if lacking > 0:
            width = self.width() + lacking + self.answer.verticalScrollBar().sizeHint().width()
            width = max(self.width(), min(width, window.width() // 2))
            window.resizeDocks([self], [width], Qt.Orientation.Horizontal)

    def _list_atlases(self) -> None:
        """The choice follows the atlas that shows, and otherwise stays as the user left it."""
        atlases, chosen = _atlases(), self.atlas.currentData()
        showing = next((folder for folder, shows in atlases.items() if shows), None)
        if showing and showing != self._showing:
            chosen, self._showing = str(showing), showing
        self.atlas.clear()
        for folder in atlases:
            self.atlas.addItem(f"{folder.parent.name}/{folder.name}", str(folder))
        self.atlas.setCurrentIndex(max(self.atlas.findData(chosen), 0))

    def _clicked(self, point: Any) -> None:
        crs = self._canvas.mapSettings().destinationCrs()
        try:
            place = QgsCoordinateTransform(crs, LON_LAT, QgsProject.instance()).transform(point)
        except QgsCsException:
            self.answer.setPlainText(say("That is not a place on the Earth."))
            return
        self._place = [f"{place.x():.5f}", f"{place.y():.5f}"]
        self._marker.setCenter(point)
        self._marker.show()
        self._list_atlases()
        self.show()
        self._ask()

    def _ask(self) -> None:
        if not self.atlas.count():
            self.answer.setPlainText(_NO_ATLAS)
        elif self._place:
            # A comma is a decimal mark, but 1,200 could be either, and lmap refuses it.
            total = re.sub(r",(?=\d\d?$)", ".", self.total.text().strip())
            words = ["query", "--at", *self._place, *_in_our_language()]
            if total:
                words.append(f"--total={total}")
            self._question = [*words, "--", self.atlas.currentData()]
            self.answer.setPlainText(say("Asking lmap..."))
            self._worker.submit(self._answer, self._question)

    def _answer(self, question: list[str]) -> None:
        """In the worker's thread. A question that a later one has overtaken is dropped."""
        if question is not self._question:
            return
        heard: list[Event] = []
        try:
            self._lmap = self._lmap or start_lmap()
            self._lmap.run(question, heard.append, lambda: self._closing)
            text = "\n".join(one["text"] for one in heard if one["event"] in ("answer", "warning"))
        except (Failure, Cancelled) as failure:
            text = str(failure)
            if self._lmap and not self._lmap.is_ready:
                self._stop()
        except Exception as error:  # the worker would swallow it, and the panel wait for ever
            text = f"The plugin failed through a fault of its own: {error!r}"
        if question is self._question:
            self.answered.emit(as_html(text))

    def _stop(self) -> None:
        if self._lmap:
            self._lmap.close()
        self._lmap = None
