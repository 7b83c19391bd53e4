"""Run under the Python that has QGIS: open an atlas, draw it, and print what QGIS made of it.

python3 qgis_probe.py ATLAS PICTURES
"""

import json
import sys
from pathlib import Path


def draw(layers, crs, extent, size, path):
    from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
    from qgis.PyQt.QtCore import QSize
    from qgis.PyQt.QtGui import QColor

    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setOutputSize(QSize(*size))
    settings.setExtent(extent)
    settings.setBackgroundColor(QColor(255, 255, 255, 0))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(path))


def draw_legend(project, path):
    from qgis.core import QgsLayerTreeModel, QgsLegendRenderer, QgsLegendSettings, QgsRenderContext
    from qgis.PyQt.QtGui import QImage, QPainter

    tree = type(project.layerTreeRoot())()
    for layer in project.layerTreeRoot().checkedLayers():
        tree.addChildNode(project.layerTreeRoot().findLayer(layer).clone())
    model = QgsLayerTreeModel(tree)
    image = QImage(600, 500, QImage.Format_ARGB32)
    image.fill(0xFFFFFFFF)
    painter = QPainter(image)
    context = QgsRenderContext.fromQPainter(painter)
    painter.scale(context.scaleFactor(), context.scaleFactor())
    QgsLegendRenderer(model, QgsLegendSettings()).drawLegend(context)
    painter.end()
    image.save(str(path))
    return [node.data(0) for node in model.layerLegendNodes(tree.children()[-2])]


def described(layer):
    found = {"name": layer.name(), "valid": layer.isValid(), "crs": layer.crs().toProj()}
    found["renderer"] = layer.renderer().type()
    if layer.providerType() == "gdal":
        found["legend"] = [[text, colour.name()] for text, colour in layer.legendSymbologyItems()]
    return found


def station_facts(layer):
    from qgis.core import QgsExpression, QgsExpressionContext, QgsRenderContext

    renderer, drawing, facts = layer.renderer().clone(), QgsRenderContext(), {}
    renderer.startRender(drawing, layer.fields())
    for feature in layer.getFeatures():
        context = QgsExpressionContext()
        context.setFeature(feature)
        drawing.setExpressionContext(context)
        facts[feature["station"]] = {
            "name": str(feature["name"]),
            "tip": QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context),
            "colour": renderer.symbolForFeature(feature, drawing).color().name(),
        }
    renderer.stopRender(drawing)
    return facts


def print_layout(project, path):
    from qgis.core import QgsLayoutExporter, QgsLayoutItemLabel, QgsLayoutItemMap

    (layout,) = project.layoutManager().printLayouts()
    settings = QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 110
    found = {"exported": QgsLayoutExporter(layout).exportToImage(str(path), settings) == 0}
    items = list(layout.items())
    found["labels"] = {i.id(): i.currentText() for i in items if isinstance(i, QgsLayoutItemLabel)}
    found["maps"] = sorted(item.id() for item in items if isinstance(item, QgsLayoutItemMap))
    page = layout.pageCollection().page(0).pageSize()
    return found | {"page": [page.width(), page.height()]}


def probe(atlas, pictures):
    from qgis.core import QgsProject, QgsRasterLayer

    project = QgsProject.instance()
    found = {"read": project.read(str(next(atlas.glob("*.qgz")))), "title": project.title()}
    root, view = project.layerTreeRoot(), project.viewSettings().defaultViewExtent()
    layers = {Path(layer.source()).stem: layer for layer in project.mapLayers().values()}
    found["project"] = {name: described(layer) for name, layer in layers.items()}
    found["groups"] = {
        name: root.findLayer(one).parent().name()
        for name, one in layers.items()
        if root.findLayer(one)
    }
    found["showing"] = [Path(layer.source()).stem for layer in root.checkedLayers()]
    found["crs"] = project.crs().toProj()
    found["view"] = [view.xMinimum(), view.yMinimum(), view.xMaximum(), view.yMaximum()]
    if "stations" in layers:
        found["stations"] = station_facts(layers["stations"])
    size = view.width(), view.height()
    size = [round(1400 * side / max(size)) for side in size]
    draw(root.checkedLayers(), project.crs(), view, size, pictures / "project.png")
    found["legend"] = draw_legend(project, pictures / "legend.png")
    found["layout"] = print_layout(project, pictures / "layout.png")
    found["alone"] = {}
    for path in sorted((atlas / "maps").glob("*.tif")):
        layer = QgsRasterLayer(str(path), path.stem)
        found["alone"][path.stem] = described(layer)
        size = layer.width(), layer.height()
        draw([layer], layer.crs(), layer.extent(), size, pictures / f"{path.stem}.png")
    project.clear()
    return found


if __name__ == "__main__":
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps(probe(*map(Path, sys.argv[1:]))), flush=True)
