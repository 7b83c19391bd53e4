"""The toolbox with a stand-in for arcpy, after Esri's documentation. lmap itself really runs."""

import json
import runpy
import sys
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import lmap
import synthetic
from lmap.plugins import launch, portable
from lmap.plugins.packaging import zipped
from lmap.plugins.pythons import find_pythons
from lmap.settings.registry import COMMANDS

DATA_TYPES = {"DEFile", "DEFolder", "GPBoolean", "GPCoordinateSystem", "GPDouble", "GPExtent"}
DATA_TYPES |= {"GPFeatureLayer", "GPLong", "GPRasterLayer", "GPString", "GPTableView"}
QUICK = {"METHOD": "regression", "REGIONS": "2", "SIMULATIONS": 100, "NO_REPORT": True}


@dataclass(slots=True)
class Parameter:
    name: str
    displayName: str
    direction: str
    datatype: str | list
    parameterType: str
    category: str | None = None
    multiValue: bool = False
    value: object = None
    filter: object = field(default_factory=SimpleNamespace)

    values = property(lambda self: self.value, lambda self, new: setattr(self, "value", new))
    valueAsText = property(lambda self: None if self.value is None else str(self.value))


@dataclass(eq=False)
class Layer:
    """A layer, a group of them, or a map."""

    name: str = ""
    dataSource: str = ""
    visible: bool = True
    layers: list = field(default_factory=list)

    isGroupLayer = property(lambda self: not self.dataSource)

    def supports(self, what):
        return what == "DATASOURCE" and bool(self.dataSource)

    def listLayers(self):
        return [one for layer in self.layers for one in (layer, *layer.listLayers())]

    def createGroupLayer(self, name):
        self.layers.insert(0, Layer(name))
        return self.layers[0]

    def addLayerToGroup(self, target_group_layer, add_layer_or_layerfile, add_position):
        (definition,) = json.loads(add_layer_or_layerfile.read_bytes())["layerDefinitions"]
        raster = add_layer_or_layerfile.with_name(definition["dataConnection"]["dataset"])
        assert add_position == "BOTTOM" and raster.is_file()
        target_group_layer.layers.append(Layer(definition["name"], str(raster)))

    def removeLayer(self, remove_layer):
        for holder in (self, *self.listLayers()):
            holder.layers = [one for one in holder.layers if one is not remove_layer]


class Extent:
    def __init__(self, box, code):
        self.XMin, self.YMin, self.XMax, self.YMax = self.box = box
        self.spatialReference = SimpleNamespace(name=f"EPSG {code}", code=code)

    def projectAs(self, code):
        change = pyproj.Transformer.from_crs(self.spatialReference.code, code, always_xy=True)
        return Extent(change.transform_bounds(*self.box), code)


def features_to_json(in_features, out_json_file, *, geoJSON, outputToWGS84):
    assert (geoJSON, outputToWGS84) == ("GEOJSON", "WGS84")
    in_features.selection.to_crs(4326).to_file(out_json_file)


def describe(value):
    """ArcGIS adds a row's number and its shape to the fields of a file."""
    if not isinstance(value, str):
        return value.described
    frame = gpd.read_file(value)
    types = {"FID": "OID"} | dict.fromkeys(frame, "String") | {"geometry": "Geometry"}
    fields = [SimpleNamespace(name=name, type=kind) for name, kind in types.items()]
    about = SimpleNamespace(catalogPath=value, fields=fields, dataType="DbaseTable")
    if value.endswith(".shp"):
        about.dataType, about.shapeType, about.spatialReference = "ShapeFile", "Point", frame.crs
    return about


class SearchCursor(list):
    def __init__(self, in_table, field_names, *, spatial_reference=None):
        frame = gpd.read_file(in_table)
        if spatial_reference:
            points = frame.geometry.to_crs(spatial_reference)
            frame = frame.assign(**{"SHAPE@X": points.x, "SHAPE@Y": points.y})
        super().__init__(frame[field_names].itertuples(index=False, name=None))

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.clear()


@pytest.fixture
def arcpy(monkeypatch):
    said = {name: [] for name in ("AddMessage", "AddWarning", "AddError", "SetProgressorPosition")}
    the_map, results = Layer(), {}
    module = SimpleNamespace(
        said=said,
        the_map=the_map,
        results=results,
        **{name: heard.append for name, heard in said.items()},
        Parameter=Parameter,
        SetProgressor=lambda type, message, min_range, max_range, step_value: None,
        SetProgressorLabel=lambda label: None,
        ResetProgressor=lambda: None,
        SetParameterAsText=results.__setitem__,
        SpatialReference=int,
        Describe=describe,
        da=SimpleNamespace(SearchCursor=SearchCursor),
        conversion=SimpleNamespace(FeaturesToJSON=features_to_json),
        env=SimpleNamespace(autoCancelling=True, isCancelled=False),
        mp=SimpleNamespace(
            ArcGISProject={"CURRENT": SimpleNamespace(activeMap=the_map)}.get, LayerFile=Path
        ),
    )
    monkeypatch.setitem(sys.modules, "arcpy", module)
    return module


@pytest.fixture
def toolbox(arcpy, tmp_path):
    return runpy.run_path(str(lmap.plugin("arcgis", out=tmp_path / "caja ñ.pyt")))


def execute(tool, **values):
    parameters = tool().getParameterInfo()
    for parameter in parameters:
        parameter.value = values.pop(parameter.name, parameter.value)
    assert not values
    tool().execute(parameters, None)


def test_the_tools_and_their_parameters(toolbox):
    tools = toolbox["Toolbox"]().tools
    names = {name.title() for name, command in COMMANDS.items() if command.title}
    assert names == {tool.__name__ for tool in tools}
    for tool in tools:
        assert toolbox[tool.__name__] is tool and tool().label and tool().description
        for one in tool().getParameterInfo():
            assert set(np.atleast_1d(one.datatype)) <= DATA_TYPES
            if choices := getattr(one.filter, "list", None):
                assert one.value is None or set(np.atleast_1d(one.value)) <= set(choices)
    front = [one.name for one in toolbox["Atlas"]().getParameterInfo() if not one.category]
    assert front[0] == "RECORDS" and len(front) < 15
    assert {"MEAN", "STATIONS", "ZONES", "START_MONTHS", "TITLE", "LANGUAGE", "OUT"} < set(front)


def test_an_atlas_a_second_run_and_a_cancel(toolbox, arcpy, records_file, mean_file, tmp_path):
    out, south = tmp_path / "sequía 1", gpd.GeoSeries([shapely.box(10, 40, 13, 42)], crs=4326)
    mean = Layer("mean", str(mean_file))
    mean.described = SimpleNamespace(catalogPath=mean.dataSource, dataType="RasterLayer")
    shapes = Layer("basins", "a.gdb/basins")
    shapes.selection = south.to_crs(32632)
    shapes.described = SimpleNamespace(
        catalogPath=shapes.dataSource, dataType="FeatureLayer", shapeType="Polygon", FIDSet="1"
    )
    box = Extent((1113195, 4865942, 1447153, 5465442), 3857)
    given = {"RECORDS": [records_file], "MEAN": mean, "BOUNDARY": shapes, "BBOX": box, "OUT": out}

    def on_the_map():
        (group,) = arcpy.the_map.layers
        assert sum(layer.visible for layer in group.layers) == 1
        return sorted(Path(layer.dataSource) for layer in group.layers)

    execute(toolbox["Atlas"], **given, **QUICK, LAYERS=["deficit"])
    run, percents = json.loads((out / "run.json").read_bytes()), arcpy.said["SetProgressorPosition"]
    assert not arcpy.said["AddError"] and run["warnings"]
    assert set(run["warnings"]) <= {*arcpy.said["AddWarning"], *arcpy.said["AddMessage"]}
    assert run["settings"]["bbox"] == pytest.approx([10, 40, 13, 44], abs=1e-4)
    assert len(set(percents)) > 3 and percents == sorted(percents)
    assert list(arcpy.results.values()) == [str(out)]
    assert np.isfinite(synthetic.read_layer(out / "maps/deficit_T50.tif")).sum() == 20 * 30
    assert on_the_map() == sorted(out.glob("maps/*.tif"))

    execute(toolbox["Atlas"], **given, **QUICK, LAYERS=["mean"])
    assert on_the_map() == [out / "maps/mean.tif"]

    before = (out / "run.json").read_bytes()
    arcpy.SetProgressorLabel = lambda label: setattr(arcpy.env, "isCancelled", True)
    execute(toolbox["Atlas"], **given)
    assert arcpy.said["AddWarning"][-1].startswith("Cancelled") and not arcpy.env.autoCancelling
    assert (out / "run.json").read_bytes() == before and not list(out.glob(".*"))
    assert on_the_map() == [out / "maps/mean.tif"]


def test_errors_are_one_message(toolbox, arcpy, records_file, tmp_path, monkeypatch):
    execute(toolbox["Regions"], RECORDS=[records_file], MIN_YEARS=2, OUT=tmp_path / "o")
    monkeypatch.setenv("LMAP_PYTHON", str(tmp_path / "gone"))
    execute(toolbox["Regions"], RECORDS=[records_file], OUT=tmp_path / "o")
    slip, missing = arcpy.said["AddError"]
    assert slip.startswith("--min-years cannot be 2") and "\n" not in slip
    assert "gone" in missing and "LMAP_PYTHON" in missing


@pytest.mark.parametrize("browsed", ["gauges.shp", "gauges.dbf", "alone.dbf"])
def test_a_browsed_shapefile_keeps_its_points_and_gains_no_station(
    toolbox, arcpy, tmp_path, browsed
):
    """A wide table has a column for each station, and OID_ is left from an earlier export."""
    rows = {"OID_": [1, 2], "year": 2020, "month": [1, 2], "Quillota": [2.5, 0.5], "Ovalle": 7.0}
    if browsed != "alone.dbf":
        rows = {"OID_": [1, 2], "station": "007", "date": ["2020-01-01", "2020-02-01"]}
        rows |= {"rain": [2.5, 0.5], "lon": 0.0, "lat": 0.0}
    frame = gpd.GeoDataFrame(rows, geometry=[shapely.Point(-71.25, -32.9)] * 2, crs=4326)
    frame.to_crs(32719).to_file(tmp_path / "gauges.shp")
    (tmp_path / "alone.dbf").write_bytes((tmp_path / "gauges.dbf").read_bytes())
    execute(toolbox["Records"], RECORDS=[tmp_path / browsed], OUT=tmp_path / "out.csv")
    assert not arcpy.said["AddError"] and "empty number" in arcpy.said["AddWarning"][0]
    table = pd.read_csv(tmp_path / "out.csv", dtype={"station": str})
    rain = table.groupby("station")["precipitation"].agg(list).to_dict()
    if browsed == "alone.dbf":
        assert rain == {"Quillota": [2.5, 0.5], "Ovalle": [7, 7]}
    else:
        assert rain == {"007": [2.5, 0.5]}
        assert tuple(table.loc[0, ["lon", "lat"]]) == pytest.approx((-71.25, -32.9))


def test_the_toolbox_that_carries_lmap_installs_and_upgrades_it(arcpy, tmp_path, monkeypatch):
    """Its lmap is a wheel of a few lines, which answers as lmap would."""
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "local"))
    python = next(find_pythons(["{}.{}".format(*sys.version_info)], bool))

    def unzipped(build):
        events = [{"event": "start", "version": lmap.__version__}, {"event": "note", "text": build}]
        events.append({"event": "done", "out": str(tmp_path / "o"), "files": []})
        lines = "\n".join(map(json.dumps, events))
        about = {"build": build, "pythons": [python.version], "platform": python.platform}
        bundle = {
            "launch.py": Path(launch.__file__).read_bytes(),
            "wheels/a.whl": zipped("lmap", {"__main__.py": f"print({lines!r}); input()".encode()}),
            "bundle.json": json.dumps(about | {"imports": ["lmap"]}).encode(),
        }
        with zipfile.ZipFile(portable.write_zips(tmp_path, bundle)["arcgis"]) as archive:
            archive.extractall(tmp_path)
        return runpy.run_path(str(tmp_path / "lmap_arcgis/lmap.pyt"))

    toolbox = unzipped("first")
    execute(toolbox["Demo"], OUT=tmp_path / "o")
    assert "Install or repair lmap" in arcpy.said["AddError"].pop()
    assert not (tmp_path / "local").exists()
    execute(toolbox["Install"])
    execute(toolbox["Demo"], OUT=tmp_path / "o")
    assert arcpy.said["AddMessage"][-1] == "first"
    execute(unzipped("second")["Demo"], OUT=tmp_path / "o")
    assert arcpy.said["AddMessage"][-1] == "second" and not arcpy.said["AddError"]
