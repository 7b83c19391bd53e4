"""A run's results in the open project."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsClassificationQuantile,
    QgsDataProvider,
    QgsGradientColorRamp,
    QgsGraduatedSymbolRenderer,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsProject,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtGui import QColor

from ..runner import Event, earlier_files, written
from .inputs import LON_LAT, file_of

MOST_WINDOWS = 6
_OUT = "lmap/out"
_LEADING_ZERO = re.compile(rb"[\n,]0\d+,")
_AS_NUMBERS = "|option:AUTODETECT_TYPE=YES|option:AUTODETECT_SIZE_LIMIT=0"
_AS_POINTS = "|option:X_POSSIBLE_NAMES=lon|option:Y_POSSIBLE_NAMES=lat"
_PATIENCE_SECONDS = 60


class _MainThread(QObject):
    """Algorithms run in other threads, but only the main one may touch the project."""

    asked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.moveToThread(QgsApplication.instance().thread())
        self.asked.connect(self._do)

    @pyqtSlot(object)
    def _do(self, work: Callable[[], None]) -> None:
        work()

    def call(self, work: Callable[[], None], patience: float | None = _PATIENCE_SECONDS) -> None:
        """The wait has an end, since QGIS may be closing, and waiting for us."""
        over = threading.Event()

        def whole() -> None:
            try:
                work()
            finally:
                over.set()

        self.asked.emit(whole)
        over.wait(patience)


on_main_thread = _MainThread().call


@contextmanager
def released(project: Any, outputs: Iterable[Path]) -> Iterator[None]:
    """Have the project let go of an earlier run's files while they are replaced.

    Windows cannot move a file that is open, and elsewhere a layer would go on showing the old one.
    """
    sources: dict[str, str] = {}
    theirs = {path for out in outputs for path in earlier_files(out)}

    def point(layer: Any, source: str) -> None:
        options = QgsDataProvider.ProviderOptions()
        layer.setDataSource(source, layer.name(), layer.providerType(), options)

    def let_go() -> None:
        for layer in project.mapLayers().values():
            if file_of(layer) in theirs:
                sources[layer.id()] = layer.source()
                point(layer, f"{file_of(layer)}.being-replaced")

    def take_up() -> None:
        for identity, source in sources.items():
            if (layer := project.mapLayer(identity)) is not None:
                point(layer, source)

    if project is not None and theirs:
        on_main_thread(let_go)
    try:
        yield
    finally:
        if sources:
            on_main_thread(take_up)


def _copy_branch(source: Any, target: Any, project: Any) -> None:
    """Layers are cloned, since every atlas gives its own the same ids."""
    for node in source.children():
        if QgsLayerTree.isGroup(node):
            copy = target.addGroup(node.name())
            _copy_branch(node, copy, project)
            copy.setIsMutuallyExclusive(node.isMutuallyExclusive())
        else:
            copy = target.addLayer(project.addMapLayer(node.layer().clone(), False))
            for key in node.customProperties():
                copy.setCustomProperty(key, node.customProperty(key))
        copy.setItemVisibilityChecked(node.itemVisibilityChecked())
        copy.setExpanded(node.isExpanded())


def _add_project(path: Path, group: Any, project: Any) -> None:
    """lmap's own project has the styles, the groups and the map to show first."""
    source = QgsProject()
    if source.read(str(path)):
        _copy_branch(source.layerTreeRoot(), group, project)
        if not project.crs().isValid():
            project.setCrs(source.crs())
    source.clear()


def _add_table(path: Path, group: Any, project: Any, *, as_points: bool) -> None:
    """Its columns stay text if GDAL would otherwise make a 7 of station 007."""
    options = _AS_NUMBERS * (not _LEADING_ZERO.search(path.read_bytes())) + _AS_POINTS * as_points
    layer = QgsVectorLayer(f"{path}{options}", path.stem, "ogr")
    if layer.isSpatial():
        layer.setCrs(LON_LAT)
    if layer.isValid():
        group.addLayer(project.addMapLayer(layer, False))


def _add_stations(path: Path, group: Any, project: Any) -> None:
    """Coloured by their mean, so that one in a wrong unit or a wrong place stands out."""
    layer = QgsVectorLayer(str(path), path.stem, "ogr")
    if not layer.isValid():
        return
    if "mean" in layer.fields().names():
        renderer = QgsGraduatedSymbolRenderer("mean")
        renderer.setSourceSymbol(QgsSymbol.defaultSymbol(layer.geometryType()))
        renderer.setSourceColorRamp(QgsGradientColorRamp(QColor("#ffffcc"), QColor("#253494")))
        method = QgsClassificationQuantile()
        method.setLabelPrecision(0)
        method.setLabelFormat("%1 - %2 mm")
        renderer.setClassificationMethod(method)
        renderer.updateClasses(layer, 5)
        layer.setRenderer(renderer)
    group.addLayer(project.addMapLayer(layer, False))


def _add_tables(done: Event, group: Any, project: Any) -> None:
    out = Path(done["out"])
    has_stations = "stations.gpkg" in done["files"]
    if has_stations:
        _add_stations(out / "stations.gpkg", group, project)
    for path in written(done, ".csv"):
        is_stations = path.stem == "stations"
        if out in (path, path.parent.parent) and not (is_stations and has_stations):
            _add_table(path, group, project, as_points=is_stations or path == out)


def _remove_earlier(project: Any, out: str) -> None:
    """Layers that the user has moved into the group stay in the project."""
    root = project.layerTreeRoot()
    for group in root.findGroups(True):
        if group.customProperty(_OUT) == out:
            for node in group.findLayers():
                path = node.layer() and file_of(node.layer())
                if path and Path(out) in (path, *path.parents):
                    project.removeMapLayer(node.layerId())
                else:
                    root.insertChildNode(0, node.clone())
            group.parent().removeChildNode(group)
            return


def load(project: Any, title: str, done: Event) -> None:
    """Add one group, in place of that of an earlier run into the same place."""
    out, projects = Path(done["out"]), written(done, ".qgz")
    _remove_earlier(project, str(out))
    group = QgsLayerTreeGroup(f"{title}: {out.name}")
    group.setCustomProperty(_OUT, str(out))
    for path in projects[:MOST_WINDOWS]:
        branch = group if path.parent == out else group.addGroup(path.parent.name)
        _add_project(path, branch, project)
    if len(projects) > 1:
        group.setIsMutuallyExclusive(True, 0)
    if not projects:
        _add_tables(done, group, project)
    # Only now, as the panel reads a layer's order of legend entries when it first meets it.
    project.layerTreeRoot().insertChildNode(0, group)
    for node in [group, *group.findGroups(True), *group.findLayers()]:
        if node.isExpanded():  # the panel opens a node only when this changes
            node.setExpanded(False)
            node.setExpanded(True)
