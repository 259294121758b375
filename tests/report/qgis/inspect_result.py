"""Open a result folder in QGIS and print what QGIS makes of it, as JSON.

    QT_QPA_PLATFORM=offscreen /usr/bin/python3 inspect_result.py RESULT PICTURES FONT

It runs in QGIS's own Python. PICTURES gets the first view, the print layout and each raster.
FONT is a file with Japanese letters, which a bare server lacks.
"""

import json
import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpressionContextUtils,
    QgsLayerTree,
    QgsLayoutExporter,
    QgsLayoutItemLegend,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QFontDatabase
from qgis.PyQt.QtXml import QDomDocument


def colour(value):
    return value.name() if value.alpha() else None


def raster_facts(layer, picture):
    """The legend; and a picture with a pixel for each cell."""
    renderer = layer.renderer()
    if picture:
        block = renderer.block(1, layer.extent(), layer.width(), layer.height())
        block.image().save(str(picture))
    return {"legend": [(label, colour(shade)) for label, shade in renderer.legendSymbologyItems()]}


def drawn(layer):
    """The colour of each feature, or "missed" where no class takes it."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    scopes = QgsExpressionContextUtils.globalProjectLayerScopes(layer)
    context.expressionContext().appendScopes(scopes)
    renderer.startRender(context, layer.fields())
    colours = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbols = renderer.symbolsForFeature(feature, context)
        colours.append(colour(symbols[0].color()) if symbols else "missed")
    renderer.stopRender(context)
    return colours


def facts(layer, picture=None):
    found = {"name": layer.name(), "valid": layer.isValid(), "source": layer.source()}
    if not layer.isValid():
        return found
    found |= {"renderer": layer.renderer().type(), "crs": layer.crs().isValid()}
    if isinstance(layer, QgsRasterLayer):
        return found | raster_facts(layer, picture)
    items = layer.renderer().legendSymbolItems()
    legend = [(item.label(), colour(item.symbol().color())) for item in items]
    return found | {"legend": legend, "drawn": drawn(layer), "labelled": layer.labelsEnabled()}


def tree(node):
    found = {"name": node.name(), "shown": node.isVisible()}
    if QgsLayerTree.isGroup(node):
        return found | {"members": [tree(child) for child in node.children()]}
    return found | facts(node.layer())


def dragged_in(folder, pictures):
    """Each file alone, without the project."""
    found = {}
    for path in sorted(folder.rglob("*.tif")):
        name = path.relative_to(folder).as_posix()
        picture = pictures / f"{name.replace('/', '-')}.png"
        found[name] = facts(QgsRasterLayer(str(path), name), picture)
    for table in QgsProviderRegistry.instance().querySublayers(str(folder / "results.gpkg")):
        layer = QgsVectorLayer(table.uri(), table.name())
        if not layer.isSpatial():
            continue
        found[table.name()] = facts(layer) | {"styles": {}}
        own, ids, names, *_ = layer.listStylesInDatabase()
        for number, name in list(zip(ids, names, strict=True))[: max(own, 0)]:
            found[table.name()]["styles"][name] = restyled(layer, number)
    return found


def restyled(layer, number):
    style = QDomDocument()
    style.setContent(layer.getStyleFromDatabase(number)[0])
    return layer.importNamedStyle(style)[0] and drawn(layer)


def sheet_legend(layout):
    (model,) = (item.model() for item in layout.items() if isinstance(item, QgsLayoutItemLegend))
    entries = model.rootGroup().findLayers()
    return [line.data(0) for entry in entries for line in model.layerLegendNodes(entry)]


def opened(path, pictures):
    project, canvas = QgsProject.instance(), QgsMapCanvas()
    canvas.setObjectName("theMapCanvas")
    if not project.read(str(path)):
        return None
    settings = QgsMapSettings(canvas.mapSettings())
    settings.setDestinationCrs(project.crs())  # as the desktop does for its main canvas
    settings.setOutputSize(QSize(900, 900))
    settings.setLayers(project.layerTreeRoot().checkedLayers())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(pictures / "view.png"))
    export = QgsLayoutExporter.ImageExportSettings()
    export.dpi = 110
    (layout,) = project.layoutManager().printLayouts()
    QgsLayoutExporter(layout).exportToImage(str(pictures / "layout.png"), export)
    lonlat = QgsCoordinateTransform(
        project.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), project
    )
    view = lonlat.transformBoundingBox(settings.extent())
    return {
        "title": project.title(),
        "tree": tree(project.layerTreeRoot())["members"],
        "view": [view.xMinimum(), view.yMinimum(), view.xMaximum(), view.yMaximum()],
        "labels": sorted({label.labelText for label in job.takeLabelingResults().allLabels()}),
        "legend": sheet_legend(layout),
        "errors": [error.message for error in job.errors()],
        "texts": [item.currentText() for item in layout.items() if hasattr(item, "currentText")],
    }


def main():
    folder, pictures, font = map(Path, sys.argv[1:])
    QFontDatabase.addApplicationFont(str(font))
    pictures.mkdir(parents=True, exist_ok=True)
    found = {"files": dragged_in(folder, pictures)}
    print(json.dumps(found | {"project": opened(folder / "project.qgs", pictures)}))


if __name__ == "__main__":
    application = QgsApplication([], True)
    application.initQgis()
    main()
    application.exitQgis()
