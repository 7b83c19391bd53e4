"""Counts of people keep their total on any grid."""

import numpy as np
import pytest
import shapely
from rasterio.crs import CRS
from rasterio.transform import from_origin

import synthetic
from lmap import LmapError
from lmap.mapping.population import open_population, people_in
from lmap.rasters.grid import Grid

MAP = Grid(CRS.from_epsg(4326), from_origin(-102, 40, 0.25, 0.25), 20, 16)


def counts(path, values, **place):
    return open_population(synthetic.write_raster(path, np.float32(values), **place), None)


@pytest.mark.parametrize(
    "place",
    [
        {"west": -101.3, "north": 39.4, "cell": 0.01},
        {"west": -101.9, "north": 39.9, "cell": 0.37},
        {"west": 300_000, "north": 4_300_000, "cell": 9000, "crs": "EPSG:32614"},
    ],
    ids=["finer", "coarser", "projected"],
)
def test_the_total_is_kept(tmp_path, place):
    values = np.random.default_rng(1).lognormal(5, 2, (9, 11)).round()
    (people,) = people_in(counts(tmp_path / "people.tif", values, **place), MAP, [None])
    assert people.counts.sum() == pytest.approx(values.sum())


def test_a_town_is_counted_in_its_own_zone_alone(tmp_path):
    values = np.zeros((10, 10))
    values[2, 1] = 5000
    values[2, 8] = -99999  # a code for the sea
    raster = counts(tmp_path / "people.tif", values, west=-101, north=39, cell=0.025)
    halves = [shapely.box(4, 4, 4.5, 5), shapely.box(4.5, 4, 5, 5)]  # of one cell of the map
    west, east = people_in(raster, MAP, halves)
    assert (west.cells.tolist(), west.counts.tolist()) == ([4 * MAP.width + 4], [5000])
    assert east.counts.sum() == 0


def test_people_elsewhere_are_refused(tmp_path):
    raster = counts(tmp_path / "people.tif", np.ones((3, 3)), west=10, north=50, cell=1)
    with pytest.raises(LmapError, match="has nobody on the map"):
        people_in(raster, MAP, [None])
