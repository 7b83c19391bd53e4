"""From what a dialog holds to what lmap takes: texts, numbers and the paths of files.

A file goes to lmap as it is, since lmap knows more layouts than QGIS and keeps the zeros of
station 007. A layer that is more or less than its file is first saved to a temporary one.
"""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameters,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
)
from qgis.PyQt.QtCore import Qt

from ..runner import Failure, Field, record_columns

LON_LAT = QgsCoordinateReferenceSystem("EPSG:4326")
LAYER_KINDS = ("records", "layers", "raster", "shapes", "table")
_DECIMALS = 5  # of a degree: a metre
_TEXT_FILES = (".csv", ".txt", ".tsv", ".dat")


def file_of(layer: Any) -> Path | None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]) if parts.get("path") else None


def _raster_file(layer: Any, context: Any) -> str:
    provider, source = layer.dataProvider(), layer.source()
    if layer.providerType() != "gdal" or not layer.isValid():
        raise Failure(f"The layer {layer.name()} is no raster file. Save it as a GeoTIFF first.")
    as_stored = layer.crs() == provider.crs() and not provider.userNoDataValues(1)
    if as_stored and (Path(source).is_file() or source.startswith("NETCDF:")):
        return str(source)
    pipe, path = QgsRasterPipe(), QgsProcessingUtils.generateTempFilename("raster.tif")
    pipe.set(provider.clone())
    pipe.provider().setUserNoDataValue(1, provider.userNoDataValues(1))
    place = (layer.width(), layer.height(), layer.extent(), layer.crs())
    status = QgsRasterFileWriter(path).writeRaster(pipe, *place, context.transformContext())
    if getattr(status, "value", status):  # a number in 3.22, and an enum later
        raise Failure(f"The layer {layer.name()} could not be copied. Save it as a GeoTIFF first.")
    return str(path)


def _whole_file(layer: Any) -> str | None:
    """The vector layer's file, if that says all that the layer does and no more."""
    path = file_of(layer)
    if not (path and path.is_file()) or layer.subsetString() or layer.isModified():
        return None
    if layer.vectorJoins() or layer.fields().count() != layer.dataProvider().fields().count():
        return None
    if path.suffix.lower() in _TEXT_FILES:  # which cannot say their CRS
        return None if layer.isSpatial() and layer.crs() != LON_LAT else str(path)
    is_alone = "|" not in layer.source() and len(layer.dataProvider().subLayers()) <= 1
    return str(path) if is_alone and layer.crs() == layer.dataProvider().crs() else None


def _cell(value: Any) -> Any:
    if hasattr(value, "isNull") and value.isNull():
        return None
    return value.toString(Qt.DateFormat.ISODate) if hasattr(value, "toString") else value


def _records_file(layer: Any, context: Any) -> str:
    """Records are read from tables, so points become the columns lon and lat."""
    whole = _whole_file(layer)
    if whole and whole.lower().endswith((*_TEXT_FILES, ".xlsx")):
        return whole
    placed = layer.isSpatial() and layer.crs().isValid()
    kept = record_columns(layer.fields().names(), placed=placed)
    request = QgsFeatureRequest().setDestinationCrs(LON_LAT, context.transformContext())
    path = QgsProcessingUtils.generateTempFilename(re.sub(r"\W", "_", layer.name()) + ".csv")
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(kept + ["lon", "lat"] * placed)
        for feature in layer.getFeatures(request):
            row = [_cell(feature[name]) for name in kept]
            if placed and feature.hasGeometry():
                point = feature.geometry().centroid().asPoint()
                row += [point.x(), point.y()]
            table.writerow(row)
    return str(path)


def _layer(value: Any, context: Any) -> Any:
    """The layer that `value` means, or None for a file that the project does not have."""
    if isinstance(value, QgsMapLayer):
        return value
    text = str(value)
    return QgsProcessingUtils.mapLayerFromString(text, context, "|" in text or "GPKG:" in text)


def _evaluated(value: Any, context: Any) -> Any:
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    is_null = hasattr(value, "isNull") and not hasattr(value, "x") and value.isNull()
    return None if is_null or (isinstance(value, (str, list)) and not value) else value


def _input_file(definition: Any, kind: str, value: Any, context: Any, feedback: Any) -> str:
    is_part = isinstance(value, QgsProcessingFeatureSourceDefinition)
    layer = _layer(_evaluated(value.source, context) if is_part else value, context)
    if layer is None and kind == "records" and str(value).lower().endswith((".shp", ".dbf")):
        layer = QgsProcessingUtils.mapLayerFromString(str(value), context, True)
    if layer is None and not is_part:
        return str(value)
    if isinstance(layer, QgsRasterLayer):
        # A copy of a cube would lose its dates.
        return str(layer.source()) if kind == "records" else _raster_file(layer, context)
    if kind == "records":
        return _records_file(layer, context)
    if is_part and value.selectedFeaturesOnly and not (layer and layer.selectedFeatureCount()):
        raise Failure(f"{definition.description()}: no features are selected. Select some first.")
    if not is_part and (whole := _whole_file(layer)):
        return whole
    ending = "gpkg" if layer is None or layer.isSpatial() else "csv"
    return str(
        QgsProcessingParameters.parameterAsCompatibleSourceLayerPath(
            definition, {definition.name(): value}, context, [], ending, feedback
        )
    )


def _choices(field: Field, value: Any) -> list[str]:
    """lmap checks them. QGIS would take the default for one that it does not know."""
    items = value if isinstance(value, list) else [value]
    return [field["choices"][item] if isinstance(item, int) else str(item) for item in items]


def value_of(field: Field, algorithm: Any, parameters: Any, context: Any, feedback: Any) -> Any:
    name, kind = field["name"].upper(), field["kind"]
    definition, asked = algorithm.parameterDefinition(name), (parameters, name, context)
    if kind.startswith("out_"):
        if not field["required"] and not parameters.get(name):
            return None
        given = {name: parameters.get(name) or "TEMPORARY_OUTPUT"}
        return algorithm.parameterAsFileOutput(given, name, context)
    if (value := _evaluated(parameters.get(name), context)) is None:
        return field["initial"]
    if kind in ("records", "layers"):
        items = value if isinstance(value, list) else [value]
        return [_input_file(definition, "records", item, context, feedback) for item in items]
    if kind in LAYER_KINDS:
        return _input_file(definition, kind, value, context, feedback)
    if kind == "extent":
        box = algorithm.parameterAsExtent(*asked, LON_LAT)
        west, south = max(box.xMinimum(), -180), max(box.yMinimum(), -90)
        edges = west, south, min(box.xMaximum(), 360), min(box.yMaximum(), 90)
        return [round(edge, _DECIMALS) for edge in edges]
    if kind == "point":
        point = algorithm.parameterAsPoint(*asked, LON_LAT)
        return [round(point.x(), _DECIMALS), round(point.y(), _DECIMALS)]
    if kind == "crs":
        crs = algorithm.parameterAsCrs(*asked)
        return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt() or None
    if kind == "flag":
        return algorithm.parameterAsBoolean(*asked)
    if field["choices"]:
        return _choices(field, value) if kind == "choices" else _choices(field, value)[0]
    if kind in ("integer", "number"):
        number = algorithm.parameterAsDouble(*asked)
        return int(number) if number.is_integer() else number
    return list(map(str, value)) if isinstance(value, (list, tuple)) else str(value)
