"""A kind of layer that nothing in lmap knows is published from its declaration alone."""

import json
import zipfile
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from rasterio.crs import CRS
from rasterio.transform import Affine

from lmap.core.windows import YEAR
from lmap.publish.formats.netcdf import write_netcdf
from lmap.publish.map_set import MapSet
from lmap.publish.pictures import write_pictures
from lmap.publish.publishing import publish_for_gis
from lmap.rasters.blocks import BlockValues, render
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import Group, Kind, Stack, Steps
from lmap.rasters.layer import Layer
from lmap.settings.publish import PrintOptions
from lmap.settings.run import RunOptions

FOG = Kind(
    "fog",
    "Days of fog in {value}",
    "d",
    Steps(("#ff00ff", "#00ff00"), "days", breaks=[10], standard=True),
    Group(1, "Weather"),
    Stack("fog", "Days of fog", "year", {"long_name": "Year"}),
)


@dataclass
class Job:
    grid = Grid(CRS.from_epsg(4326), Affine(1, 0, 20, 0, -1, 22), 2, 2)
    layers = tuple(Layer(f"fog_{year}", FOG, "Fog", year) for year in (1997, 2019))

    def compute(self, block):
        return BlockValues({layer.name: np.array([5, 5, 5, 15], "f4") for layer in self.layers})


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fog")
    rendered = render(Job(), folder / "maps", RunOptions(workers=1))
    maps = MapSet("fog", "Fog", rendered, folder, PrintOptions())
    publish_for_gis([maps])
    write_pictures(maps)
    return maps


def test_it_is_styled(maps):
    items = ElementTree.parse(maps.folder / "maps/fog_1997.qml").iter("item")
    found = [(item.get("label"), item.get("color")) for item in items]
    assert found == [("≤ 10", "#ff00ff"), ("> 10", "#00ff00")]
    arcgis = json.loads((maps.folder / "maps/fog_1997.lyrx").read_text())
    assert arcgis["layerDefinitions"][0]["name"] == "Days of fog in 1997 (days)"


def test_it_is_grouped(maps):
    with zipfile.ZipFile(maps.folder / "fog.qgz") as archive:
        project = ElementTree.fromstring(archive.read("fog.qgs"))
    group = project.find(".//layer-tree-group[@name='Weather']")
    assert [layer.get("name")[15:19] for layer in group.iter("layer-tree-layer")] == [
        "1997",
        "2019",
    ]


def test_it_is_drawn(maps):
    pixels = np.asarray(Image.open(maps.folder / "figures/fog_2019.png").convert("RGB"))
    few, many = ((pixels == rgb).all(axis=2).sum() for rgb in ((255, 0, 255), (0, 255, 0)))
    assert few / many == pytest.approx(3, rel=0.05)


def test_it_is_stacked_in_netcdf(maps):
    write_netcdf(maps.folder / "fog.nc", maps.folder / "maps", maps.rendered, YEAR)
    with xr.open_dataset(maps.folder / "fog.nc") as data:
        assert data["fog"].sel(year=2019).values.tolist() == [[5, 5], [5, 15]]
