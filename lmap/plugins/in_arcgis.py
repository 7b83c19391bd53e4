"""The ArcGIS Pro toolbox. `lmap plugin arcgis` joins it to the runner and the description."""

from __future__ import annotations

import csv
import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import arcpy

from .engine import Engine, Installer
from .runner import (
    BUNDLE,
    Cancelled,
    Description,
    Event,
    Failure,
    Field,
    Lmap,
    Tool,
    command_line,
    earlier_files,
    further_folders,
    output_paths,
    record_columns,
    report_of,
    written,
)

_VARIABLE = "LMAP_PYTHON"
_REMEDY = f"name the Python that has it in the environment variable {_VARIABLE}, and restart Pro"
_MOST_WINDOWS = 6
_LON_LAT = 4326
_NOT_DATA = ("OID", "GlobalID", "Geometry", "Blob", "Raster")  # types of field
_DATA_TYPES = {
    "records": ["DEFile", "DEFolder", "GPTableView"],
    "raster": ["GPRasterLayer", "DEFile"],
    "shapes": ["GPFeatureLayer", "DEFile"],
    "table": ["GPFeatureLayer", "GPTableView", "DEFile"],
    "file": "DEFile",
    "folder": "DEFolder",
    "out_folder": "DEFolder",
    "out_file": "DEFile",
    "out_other": "DEFile",
    "extent": "GPExtent",
    "crs": "GPCoordinateSystem",
    "flag": "GPBoolean",
    "integer": "GPLong",
    "number": "GPDouble",
}


def _parameter(field: Field) -> Any:
    """The folder is an input to ArcGIS, which deletes an output that exists before a run."""
    label = field["label"] + ", as longitude and latitude" * (field["kind"] == "point")
    made = arcpy.Parameter(
        name=field["name"].upper(),
        displayName=f"{label.partition(': ')[2]}: {field['help']}" if field["group"] else label,
        direction="Output" if field["kind"] in ("out_file", "out_other") else "Input",
        datatype=_DATA_TYPES.get(field["kind"], "GPString"),
        parameterType="Required" if field["required"] else "Optional",
        category=field["group"] or None,
        multiValue=field["kind"] in ("records", "choices"),
    )
    if field["choices"]:
        made.filter.type = "ValueList"
        made.filter.list = field["choices"]
    if field["kind"] == "out_file":
        made.filter.list = ["csv"]
    if field["kind"] == "choices" and field["initial"]:
        made.values = field["initial"]
    elif field["initial"] is not None:
        made.value = field["initial"]
    return made


def _copy_rows(table: Any, about: Any, target: Path) -> None:
    """Write the selected rows as CSV, with points as the columns lon and lat."""
    placed = hasattr(about, "shapeType") and about.spatialReference.name != "Unknown"
    names = [field.name for field in about.fields if field.type not in _NOT_DATA]
    names = record_columns(names, placed=placed)
    if placed:
        lon_lat = arcpy.SpatialReference(_LON_LAT)
        rows = arcpy.da.SearchCursor(
            table, [*names, "SHAPE@X", "SHAPE@Y"], spatial_reference=lon_lat
        )
        names += ["lon", "lat"]
    else:
        rows = arcpy.da.SearchCursor(table, names)
    with rows, target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(names)
        for row in rows:
            writer.writerow(cell.isoformat() if isinstance(cell, date) else cell for cell in row)


def _input_file(value: Any, scratch: Path, *, as_table: bool = False) -> str:
    """A file as it is, if lmap reads it. A selection, a query or a geodatabase's part is copied.

    Records are wanted `as_table`, which a shapefile is not.
    """
    if not hasattr(value, "dataSource"):
        value = str(value)
        path = Path(value)
        if path.suffix.lower() == ".dbf" and path.with_suffix(".shp").is_file():
            value = str(path.with_suffix(".shp"))  # which has the points
        elif path.exists() and path.suffix.lower() not in (".shp", ".dbf"):
            return value
    about = arcpy.Describe(value)
    source = Path(about.catalogPath)
    is_part = getattr(about, "FIDSet", "") or getattr(about, "whereClause", "")
    is_dbase = source.suffix.lower() in (".shp", ".dbf")
    is_unread = source.suffix.lower() == ".dbf" or (is_dbase and as_table)
    if source.is_file() and not is_part and not is_unread:
        return str(source)
    copy = Path(tempfile.mkdtemp(dir=scratch), "layer")
    if about.dataType in ("RasterLayer", "RasterDataset", "RasterBand", "MosaicLayer"):
        arcpy.management.CopyRaster(value, f"{copy}.tif")
        return f"{copy}.tif"
    if hasattr(about, "shapeType") and not as_table:
        target = f"{copy}.geojson"  # keeps long names of fields, as a shapefile does not
        arcpy.conversion.FeaturesToJSON(value, target, geoJSON="GEOJSON", outputToWGS84="WGS84")
        return target
    if is_dbase and as_table:
        arcpy.AddWarning(
            f"ArcGIS reads an empty number in {source.name} as 0, which lmap takes for no rain. "
            "If the records have gaps, mark them with -9999, or give the records as CSV."
        )
    _copy_rows(value, about, Path(f"{copy}.csv"))
    return f"{copy}.csv"


def _value(field: Field, parameter: Any, scratch: Path) -> Any:
    kind, value = field["kind"], parameter.value
    if value is None or not parameter.valueAsText:
        return None
    if kind == "records":
        return [_input_file(one, scratch, as_table=True) for one in parameter.values]
    if kind in ("raster", "shapes", "table"):
        return _input_file(value, scratch)
    if kind == "extent":
        if getattr(value.spatialReference, "name", "") not in ("", "Unknown"):
            value = value.projectAs(arcpy.SpatialReference(_LON_LAT))
        return [value.XMin, value.YMin, value.XMax, value.YMax]
    if kind == "choices":
        return list(parameter.values)
    if kind == "crs":  # well-known text, and after a semicolon the domains
        return parameter.valueAsText.partition(";")[0].replace("'", '"')
    return value if kind in ("flag", "integer", "number") else parameter.valueAsText


def _hear(event: Event) -> None:
    if event["event"] == "progress":
        arcpy.SetProgressorLabel(event["stage"])
        arcpy.SetProgressorPosition(int(event["percent"]))
    elif event["event"] == "warning":
        arcpy.AddWarning(event["text"])
    elif event["event"] in ("note", "caveat", "answer") and event["text"]:
        arcpy.AddMessage(event["text"])


def _active_map() -> Any:
    try:
        return arcpy.mp.ArcGISProject("CURRENT").activeMap
    except OSError:  # a script outside Pro has no project
        return None


def _layers(project: Path) -> Iterator[tuple[Path, bool]]:
    """The rasters of lmap's QGIS project, top first, and whether each shows."""

    def below(node: ElementTree.Element, shows: bool) -> Iterator[tuple[Path, bool]]:
        for child in node:
            ticked = shows and child.get("checked") != "Qt::Unchecked"
            if child.get("providerKey") == "gdal":
                yield project.parent / child.attrib["source"], ticked
            elif child.tag == "layer-tree-group":
                yield from below(child, ticked)

    with zipfile.ZipFile(project) as archive:
        return below(ElementTree.fromstring(archive.read(f"{project.stem}.qgs")), True)


def _release(the_map: Any, out: Path) -> dict[Path, bool]:
    """Remove an earlier run's rasters, whose files Pro locks. Gives each, and whether it showed."""
    theirs, removed = earlier_files(out), {}
    for layer in the_map.listLayers():
        path = Path(layer.dataSource if layer.supports("DATASOURCE") else "")
        if path in theirs and path.suffix == ".tif":
            removed[path] = layer.visible
            the_map.removeLayer(layer)
    return removed


def _add(the_map: Any, name: str, rasters: dict[Path, bool]) -> None:
    groups = [one for one in the_map.listLayers() if one.isGroupLayer and one.name == name]
    group = groups[0] if groups else the_map.createGroupLayer(name)
    for path, shows in rasters.items():
        styled = arcpy.mp.LayerFile(str(path.with_suffix(".lyrx")))
        the_map.addLayerToGroup(group, styled, "BOTTOM")
        group.listLayers()[-1].visible = shows


def _carried_engine() -> Engine:
    local_data = os.environ.get("LOCALAPPDATA") or Path.home()
    return Engine(Path(__file__).with_name(BUNDLE), Path(local_data, "lmap", "arcgis"))


def _is_cancelled() -> bool:
    return bool(arcpy.env.isCancelled)


def _start_lmap(description: Description) -> Lmap:
    """A tool cannot ask a question, so only the tool Install installs. Any tool upgrades."""
    setting = os.environ.get(_VARIABLE, "").strip()
    if not setting and not description["installation"]["python"]:
        engine = _carried_engine()
        if engine.record() and not engine.installation():
            Installer(engine, _hear, _is_cancelled).install()
        description = {**description, "installation": engine.installed()}
    return Lmap(description, setting, _REMEDY)


@contextmanager
def _reported() -> Iterator[None]:
    arcpy.env.autoCancelling = False  # or Pro would end this script and leave lmap running
    arcpy.SetProgressor("step", "Starting lmap", 0, 100, 1)
    try:
        yield
    except Cancelled:
        arcpy.AddWarning("Cancelled. Earlier output is as it was.")
    except Failure as failure:
        arcpy.AddError(str(failure))  # which makes the tool fail
    finally:
        arcpy.ResetProgressor()


class _Install:
    def __init__(self) -> None:
        self.label = "Install or repair lmap"
        self.description = "Installs lmap for this user. Run it once, before the other tools."

    def getParameterInfo(self) -> list[Any]:
        return []

    def execute(self, parameters: list[Any], messages: Any) -> None:
        with _reported():
            Installer(_carried_engine(), _hear, _is_cancelled).install(again=True)


class _Tool:
    description_of_all: Description
    tool: Tool

    def __init__(self) -> None:
        self.label, self.description = self.tool["title"], self.tool["summary"]

    def getParameterInfo(self) -> list[Any]:
        result = arcpy.Parameter(
            name="RESULT",
            displayName="Result",
            direction="Output",
            datatype="DEFolder",
            parameterType="Derived",
        )
        parameters = [_parameter(field) for field in self.tool["fields"]]
        if any(
            field["required"] and field["kind"] == "out_folder" for field in self.tool["fields"]
        ):
            parameters.append(result)
        return parameters

    def _run(self, parameters: list[Any]) -> list[Event]:
        with tempfile.TemporaryDirectory(prefix="lmap-") as scratch:
            pairs = zip(self.tool["fields"], parameters)
            values = {field["name"]: _value(field, one, Path(scratch)) for field, one in pairs}
            words = command_line(self.tool, values)
            the_map, out = _active_map(), Path(values["out"])
            rasters = _release(the_map, out) if the_map else {}
            try:
                with closing(_start_lmap(self.description_of_all)) as lmap:
                    done = lmap.run(words, _hear, _is_cancelled)
                projects = written(done, ".qgz")[:_MOST_WINDOWS]
                replaced = Path(done["out"])
                rasters = {path: rasters[path] for path in rasters if replaced not in path.parents}
                rasters |= {
                    path: shows and project == projects[0]
                    for project in projects
                    for path, shows in _layers(project)
                }
                return [done, *further_folders(output_paths(self.tool, values))]
            finally:  # after an error or a cancel, the earlier layers come back
                for folder in dict.fromkeys(path.parents[1] for path in rasters) if the_map else ():
                    name = f"{self.label}: {folder.relative_to(out.parent).as_posix()}"
                    _add(the_map, name, {p: s for p, s in rasters.items() if folder in p.parents})

    def execute(self, parameters: list[Any], messages: Any) -> None:
        with _reported():
            results = self._run(parameters)
            if parameters[-1].name == "RESULT":
                arcpy.SetParameterAsText(len(parameters) - 1, results[0]["out"])
            for report in filter(None, map(report_of, results)):
                arcpy.AddMessage(f"The report: {Path(report).as_uri()}")


def toolbox_classes(description: Description) -> dict[str, type]:
    """ArcGIS finds the toolbox and its tools by name in this file."""
    tools = {}
    for tool in description["tools"]:
        name = tool["name"].title().replace("-", "")
        tools[name] = type(name, (_Tool,), {"description_of_all": description, "tool": tool})
    if not description["installation"]["python"]:
        tools["Install"] = type("Install", (_Install,), {})

    class Toolbox:
        def __init__(self) -> None:
            self.label, self.alias, self.tools = "lmap", "lmap", list(tools.values())

    return {**tools, "Toolbox": Toolbox}
