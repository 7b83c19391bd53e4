"""A raster is never taken for something else, and a slip in the area stops the run."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import world

import lmap
from lmap import LmapError
from lmap.rasters.identity import content_of
from lmap.rasters.raster import open_raster

STORED = Path(__file__).parents[1] / "stored/folders"
RATIOS = {"l_cv": 0.14, "l_skew": 0.1, "distribution": "pe3"}
LON, LAT = world.cell_centres()


@pytest.fixture(scope="module")
def two_years(tmp_path_factory):
    """A drier climate's maps of 24-month totals."""
    out = tmp_path_factory.mktemp("two_years")
    return lmap.map_layers(
        STORED / "0.2.0/windows/24m_from_04", change=-20, no_report=True, out=out
    )


def test_the_mean_of_a_window_is_no_annual_mean(two_years):
    means = [
        STORED / "0.1.0/windows/06m_from_04/maps/mean.tif",
        STORED / "0.2.0/windows/24m_from_04/maps/mean.tif",
        two_years.folder / "maps/mean.tif",
        two_years.maps["mean"],
    ]
    for mean in means:
        with pytest.raises(LmapError, match=r"the annual_mean\.tif beside it"):
            lmap.map_layers(model=two_years.model, mean=mean)
    again = lmap.map_layers(model=two_years.model, mean=two_years.maps["annual_mean"])
    np.testing.assert_allclose(again.maps["mean"], two_years.maps["mean"], rtol=1e-3)


@pytest.mark.parametrize(
    ("option", "layer"),
    [
        ("mean", "precipitation_T50"),
        ("change", "deficit_T10"),
        ("change", "mean"),
        ("l_cv", "l_skew"),
        ("l_skew", "l_cv"),
    ],
)
def test_another_layer_is_refused(world_atlas, option, layer):
    for raster in (world_atlas.folder / f"maps/{layer}.tif", world_atlas.maps[layer]):
        with pytest.raises(LmapError, match="is a layer that lmap wrote"):
            lmap.map_layers(**{"mean": world_atlas.maps["mean"], **RATIOS, option: raster})


def test_a_mean_is_no_elevation(world_atlas):
    with pytest.raises(LmapError, match="not an elevation"):
        lmap.atlas(world.records(), dem=world_atlas.folder / "maps/mean.tif", **world.QUICK)


def test_every_layer_of_both_releases_says_what_it_is():
    for path in STORED.glob("*/**/maps/*.tif"):
        content = content_of(open_raster(path, "layer"))
        is_annual = path.stem == "annual_mean" or path.match("[ad]*/maps/mean.tif")
        assert content, path
        assert (content == "annual_mean") == is_annual, path


def test_another_product_does_not_get_the_correction(world_atlas, tmp_path):
    other = (0.8 * world.true_mean(LON, LAT)).astype("float32")
    result = lmap.map_layers(world_atlas, mean=world.write_raster(tmp_path / "other.tif", other))
    assert "is not the product" in " ".join(result.warnings)
    np.testing.assert_allclose(result.maps["mean"], other, rtol=1e-5)


def change_raster(folder, on_the_map, off_the_map, unit=""):
    """One column wider than the map."""
    values = np.full((LON.shape[0], LON.shape[1] + 3), float(on_the_map))
    values[0, -1] = off_the_map
    with rasterio.open(world.write_raster(folder / "change.tif", values), "r+") as raster:
        raster.set_band_unit(1, unit)
    return folder / "change.tif"


def test_a_change_is_judged_by_the_cells_on_the_map(world_atlas, tmp_path):
    ratio = lmap.map_layers(world_atlas, change=change_raster(tmp_path, 0.8, 2.3))
    assert "not -0.2 or 0.8" in " ".join(ratio.warnings)
    percent = lmap.map_layers(world_atlas, change=change_raster(tmp_path, -20, -100))
    expected = 0.8 * world_atlas.maps["precipitation_T50"]
    np.testing.assert_allclose(percent.maps["precipitation_T50"], expected, rtol=1e-4)


@pytest.mark.parametrize("unit", ["mm", "mm/day", "inches", "kg m-2 s-1"])
def test_a_change_in_depth_is_refused(world_atlas, tmp_path, unit):
    with pytest.raises(LmapError, match="a depth of rain"):
        lmap.query(world_atlas, at=(-99, 38), change=change_raster(tmp_path, -48, -48, unit))


def test_a_boundary_far_from_every_gauge_is_refused():
    with pytest.raises(LmapError, match="No gauge is in or near"):
        lmap.atlas(world.records(), boundary="CO", resolution=0.5, **world.QUICK)  # not Colorado


def test_a_reach_in_metres_is_refused(world_atlas):
    with pytest.raises(LmapError, match="for 50000 metres give 50"):
        lmap.atlas(world.records(), reach=50000, resolution=1, **world.QUICK)
