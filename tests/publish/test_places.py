"""Provinces by name, and a scenario beside today, through the commands."""

import re

import numpy as np
import pytest
from rasterio.crs import CRS
from rasterio.transform import Affine

import lmap
import synthetic
from lmap.core.language import Words
from lmap.errors import LmapError
from lmap.geography.network import Network
from lmap.mapping.zones import read_zones, with_provinces
from lmap.products.atlas.report import plates
from lmap.products.atlas.report.window import WindowReport
from lmap.rasters.grid import Grid
from lmap.settings.zones import ZoneOptions

NORTH_CHILE = Grid(CRS.from_epsg(4326), Affine(0.1, 0, -72, 0, -0.1, -17), 80, 130)


def test_the_provinces_are_those_of_the_gauges_country():
    gauges = Network(np.array([-70.2, -69.5, -70.3]), np.array([-18.6, -23.5, -27.4]))
    options = with_provinces(ZoneOptions(zones="provinces"), NORTH_CHILE, None, gauges)
    areas = {zone.name: zone.area_km2 for zone in read_zones(options, NORTH_CHILE)}
    assert list(areas) == ["Antofagasta", "Arica y Parinacota", "Atacama", "Tarapacá"]
    assert areas["Antofagasta"] == pytest.approx(126_000, rel=0.03)


def test_the_open_sea_has_no_provinces():
    pacific = Grid(CRS.from_epsg(4326), Affine(1, 0, -130, 0, -1, -40), 5, 5)
    with pytest.raises(LmapError, match="no state or province on this map"):
        read_zones(ZoneOptions(zones="provinces"), pacific)


def test_a_province_is_a_boundary():
    result = lmap.map_layers(
        mean="data/us_mean_precipitation.tif", l_cv=0.1, l_skew=0.1, boundary="Colorado"
    )
    mapped = result.maps["mean"].dropna("x", how="all").dropna("y", how="all")
    edges = [mapped.x.min(), mapped.y.min(), mapped.x.max(), mapped.y.max()]
    assert np.array(edges) == pytest.approx([-109.05, 37, -102.05, 41], abs=0.3)


def report_of(result):
    return WindowReport(result._study, result._output, Words(), None)


def test_a_scenario_keeps_its_atlas_s_colours_and_stands_beside_today(world_atlas):
    today = report_of(lmap.map_layers(world_atlas)).legends["deficit_T50"]
    drier = report_of(lmap.map_layers(world_atlas, change=-15))
    legend = drier.legends["deficit_T50"]
    count = len(today.breaks)
    assert legend.breaks[:count] == today.breaks and len(legend.breaks) > count
    assert legend.colours[: count + 1] == today.colours
    assert len(set(legend.colours)) == len(legend.labels)
    assert plates.beside_today(drier)[0].name == f"{drier.typical_deficit}_beside_today"


def test_the_shares_of_doubtful_cells_are_those_of_the_country(cli, tmp_path):
    """The gauges fill Portugal, and the rasters run on across Spain, which has none."""
    network = synthetic.network(stations=40, years=20)
    network["lon"] = np.interp(network["lon"], [10, 13], [-8.6, -7.6])
    network["lat"] = np.interp(network["lat"], [40, 44], [37.4, 41.7])
    network.to_csv(tmp_path / "records.csv", index=False)
    options = "--bbox -10 37 0 42 --reach all --resolution 0.25 --method regression --no-report"
    far = {}
    for show in ("country", "all"):
        arguments = [tmp_path / "records.csv", "--show", show, "--out", tmp_path / show]
        said = cli("atlas", *arguments, *options.split(), "--simulations", 100).output
        far[show] = int(re.search(r"(\d+)% of the cells are far from any gauge", said)[1])
    assert far["country"] < 25 and far["all"] > 70  # Portugal is under a fifth of the box
