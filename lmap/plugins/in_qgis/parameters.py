"""A Processing parameter for each field of a tool."""

from __future__ import annotations

from typing import Any

from qgis import core

from ..runner import Field, Tool
from ..words import say
from .installed import LANGUAGE

# QGIS 3.36 moved these enums into the class Qgis.
if hasattr(core.Qgis, "ProcessingSourceType"):
    ADVANCED = core.Qgis.ProcessingParameterFlag.Advanced
    _LAYER = core.Qgis.ProcessingSourceType.MapLayer
    _SHAPES = core.Qgis.ProcessingSourceType.VectorAnyGeometry
    _TABLE = core.Qgis.ProcessingSourceType.Vector
    _INTEGER = core.Qgis.ProcessingNumberParameterType.Integer
    _DOUBLE = core.Qgis.ProcessingNumberParameterType.Double
    _FOLDER = core.Qgis.ProcessingFileParameterBehavior.Folder
else:
    ADVANCED = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    _LAYER = core.QgsProcessing.SourceType.TypeMapLayer
    _SHAPES = core.QgsProcessing.SourceType.TypeVectorAnyGeometry
    _TABLE = core.QgsProcessing.SourceType.TypeVector
    _INTEGER = core.QgsProcessingParameterNumber.Type.Integer
    _DOUBLE = core.QgsProcessingParameterNumber.Type.Double
    _FOLDER = core.QgsProcessingParameterFile.Behavior.Folder

_KINDS: dict[str, tuple[Any, dict[str, Any]]] = {
    "records": (core.QgsProcessingParameterFile, {}),
    "layers": (core.QgsProcessingParameterMultipleLayers, {"layerType": _LAYER}),
    "raster": (core.QgsProcessingParameterRasterLayer, {}),
    "shapes": (core.QgsProcessingParameterFeatureSource, {"types": [_SHAPES]}),
    "table": (core.QgsProcessingParameterFeatureSource, {"types": [_TABLE]}),
    "file": (core.QgsProcessingParameterFile, {}),
    "folder": (core.QgsProcessingParameterFile, {"behavior": _FOLDER}),
    "out_folder": (core.QgsProcessingParameterFolderDestination, {}),
    "out_file": (core.QgsProcessingParameterFileDestination, {"fileFilter": "CSV files (*.csv)"}),
    "out_other": (core.QgsProcessingParameterFileDestination, {"createByDefault": False}),
    "extent": (core.QgsProcessingParameterExtent, {}),
    "point": (core.QgsProcessingParameterPoint, {}),
    "crs": (core.QgsProcessingParameterCrs, {}),
    "flag": (core.QgsProcessingParameterBoolean, {}),
    "integer": (core.QgsProcessingParameterNumber, {"type": _INTEGER}),
    "number": (core.QgsProcessingParameterNumber, {"type": _DOUBLE}),
    "choice": (core.QgsProcessingParameterEnum, {"usesStaticStrings": True}),
    "choices": (
        core.QgsProcessingParameterEnum,
        {"usesStaticStrings": True, "allowMultiple": True},
    ),
}
_AS_TEXT: tuple[Any, dict[str, Any]] = (core.QgsProcessingParameterString, {})


def _translated(field: Field) -> Field:
    field = field.copy()
    field["label"] = say(field["label"])
    field["help"] = say(field["help"])
    if field["flag"] == "--language" and LANGUAGE in field["choices"]:
        field["initial"] = LANGUAGE
    return field


def as_in_qgis(tool: Tool) -> Tool:
    """In QGIS's language. No one widget takes files, folders and layers, so records get three.

    They add up. The list of layers alone would not do: it forgets a file that QGIS cannot open,
    such as a zip.
    """
    fields: list[Field] = []
    for field in map(_translated, tool["fields"]):
        if field["kind"] != "records":
            fields.append(field)
            continue
        for ending, kind, label in (
            ("", "records", field["label"]),
            ("_folder", "folder", say("Or a whole folder of records")),
            ("_layers", "layers", say("Or several files, or layers of the project")),
        ):
            part = field.copy()
            part.update({"name": field["name"] + ending, "kind": kind, "label": label})
            part["required"] = False
            fields.append(part)
    return Tool(
        name=tool["name"], title=say(tool["title"]), summary=say(tool["summary"]), fields=fields
    )


def parameter(field: Field) -> Any:
    """Choices go by name, not by number, so that a saved model outlives a new choice."""
    made_by, more = _KINDS.get(field["kind"], _AS_TEXT)
    if field["choices"]:
        more = {**more, "options": field["choices"]}
    made = made_by(
        field["name"].upper(),
        field["label"],
        defaultValue=field["initial"],
        optional=not field["required"] and field["initial"] is None,
        **more,
    )
    made.setHelp(field["help"])
    if field["group"]:
        made.setFlags(made.flags() | ADVANCED)
    return made
