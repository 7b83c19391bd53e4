"""What stands on a printed map besides its colours, and where."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from rasterio.crs import CRS
from rasterio.transform import Affine

from lmap.core.flags import Flag
from lmap.model.evaluation.layers import DEFICIT, flags_layer
from lmap.model.schema import Footprint
from lmap.products.atlas.charts.network import _apart
from lmap.publish.drawing.maps import Printer
from lmap.publish.drawing.pages import Plate
from lmap.publish.drawing.style import house_style
from lmap.publish.map_set import GaugeValues, MapSet
from lmap.publish.scenery import LAND, SEA
from lmap.rasters.blocks import Rendered
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import rgb_of
from lmap.rasters.layer import Layer, Statistics
from lmap.settings.publish import PrintOptions

LAYER = Layer("deficit_T50", DEFICIT, "", 50)
RED = (236, 64, 39)  # of a deficit from 60 to 70%


def maps_of(west, north, cell, mapped, *, epsg=4326, flags=None, options=(), **more):
    """A deficit of 65% in the `mapped` cells."""
    grid = Grid(CRS.from_epsg(epsg), Affine(cell, 0, west, 0, -cell, north), *mapped.shape[::-1])
    arrays = {LAYER: np.where(mapped, 65, -9999).astype("f4")}
    arrays |= {} if flags is None else {flags_layer(): flags.astype("u1")}
    statistics = {layer.name: Statistics.of(values[mapped]) for layer, values in arrays.items()}
    rendered = Rendered(grid, [*arrays], statistics, {}, {k.name: v for k, v in arrays.items()})
    return MapSet("a", "Atlas", rendered, None, PrintOptions.parse(dict(options)), **more)


def around(maps, lon, lat, pixels=4):
    """The colours of the printed page around a place."""
    with house_style():
        page = maps.once("page", lambda: np.asarray(Printer(maps).page(LAYER).picture()))
    for panel in maps.ground.panels:
        (x,), (y,) = panel.frame.locate(np.array([lon]), np.array([lat]))
        (west, south, east, north), rect = panel.frame.bounds, panel.rect
        if west < x < east and south < y < north:
            column = round(150 * (rect.left + (x - west) / (east - west) * rect.width))
            row = round(150 * (rect.top + (north - y) / (north - south) * rect.height))
            return page[row - pixels : row + pixels, column - pixels : column + pixels]
    raise AssertionError("the place is on no panel")


def share(pixels, rgb):
    return (np.abs(pixels.astype(int) - rgb).max(axis=2) <= 2).mean()


def names_on(maps):
    with house_style():
        art = Printer(maps).page(LAYER).art
        plate = next(piece for _, piece in art if isinstance(piece, Plate))
        assert plate.image
        texts = [text for ax in plate.figure.axes for text in ax.texts]
        return {text.get_text(): shapely.box(*text.get_window_extent().extents) for text in texts}


@pytest.mark.parametrize(
    "grid", [(-72, -30, 0.25, 4326), (210_000, 6_680_000, 26_000, 32719)], ids=["degrees", "utm"]
)
def test_central_chile_has_the_pacific_on_one_side_and_argentina_on_the_other(grid):
    mapped = np.ones((16, 7), bool)
    mapped[:, 0] = False
    maps = maps_of(*grid[:3], mapped, epsg=grid[3])
    assert share(around(maps, -72.1, -31.3), rgb_of(SEA)) > 0.8
    assert share(around(maps, -70.9, -32.2), RED) > 0.7
    assert share(around(maps, -69.85, -31.3), rgb_of(LAND)) > 0.8
    names = names_on(maps)
    assert "Santiago" in names and 5 <= len(names) <= 24
    assert not any(a.intersects(b) for a, b in combinations(names.values(), 2))


def test_a_map_of_the_sea_is_not_hidden_by_it():
    assert share(around(maps_of(-75, -30, 0.25, np.ones((16, 16), bool)), -73.3, -31.3), RED) > 0.8


def test_an_islet_that_the_coastline_lacks_keeps_its_cell():
    mapped = np.zeros((16, 16), bool)
    mapped[:, 11:], mapped[5, 1] = True, True
    assert share(around(maps_of(-74, -30, 0.25, mapped), -73.62, -31.37), RED) > 0.8


def test_fiji_is_whole_across_the_antimeridian():
    maps = maps_of(177, -16, 0.1, np.ones((25, 35), bool))
    assert {"Suva", "Labasa"} <= set(names_on(maps)) and maps.title.endswith("Fiji")
    taveuni = shapely.Point(180.05, -16.83)
    assert shapely.distance(maps.ground.scenery.coast, taveuni).min() < 0.1


@pytest.mark.parametrize("told_by", ["flags", "gauges"])
def test_far_cells_are_hatched_and_keep_their_colour(told_by):
    flags = np.zeros((20, 20))
    flags[:, 10:], flags[:, :10] = Flag.FAR_FROM_GAUGES, Flag.CAPPED
    gauges = Footprint(lon=[20.3], lat=[21.5], far_km=100)
    given = {"flags": flags} if told_by == "flags" else {"gauges": gauges}
    maps = maps_of(20, 22.5, 0.1, np.ones((20, 20), bool), **given)
    assert share(around(maps, 20.3, 21.3, 8), RED) > 0.8
    assert 0.3 < share(around(maps, 21.7, 21.3, 8), RED) < 0.75


@pytest.mark.parametrize("count", [20, 5000])
def test_stations_show_and_leave_most_of_the_map_to_be_seen(count):
    lon, lat = np.random.default_rng(0).uniform([20, 20.5], [22, 22.5], (count, 2)).T
    maps = maps_of(20, 22.5, 0.1, np.ones((20, 20), bool), stations=(lon, lat))
    assert share(around(maps, 21, 21.5, 300), RED) > 0.8
    assert around(maps, lon[0], lat[0], 1)[..., 0].min() < 90


@pytest.mark.parametrize("tall", [True, False])
def test_a_long_narrow_place_is_cut_into_panels_of_one_scale(tall):
    mapped = np.ones((200, 12) if tall else (12, 200), bool)
    panels = maps_of(10, 10, 0.1, mapped).ground.panels
    boxes = [shapely.box(*panel.frame.bounds) for panel in panels]
    whole = shapely.box(10, 10 - len(mapped) / 10, 10 + mapped.shape[1] / 10, 10)
    assert len(panels) > 1 and shapely.union_all(boxes).contains(whole)
    scales = [p.rect.height / (p.frame.bounds[3] - p.frame.bounds[1]) for p in panels]
    assert scales == pytest.approx([scales[0]] * len(panels))
    assert 20 * scales[0] > 1.4 * 11.69  # well beyond the length of the page


def test_a_square_place_has_one_panel():
    assert len(maps_of(10, 10, 0.1, np.ones((30, 30), bool)).ground.panels) == 1


def test_borders_can_be_switched_off():
    cells = np.ones((16, 8), bool)
    drawn, left = (maps_of(-71, -30, 0.25, cells, options=o) for o in ({}, {"borders": "none"}))
    assert len(drawn.ground.scenery.borders) and "orientation only" in drawn.small_print()
    assert not len(left.ground.scenery.borders) and "orientation" not in left.small_print()


@pytest.mark.parametrize(
    "grid",
    [
        (-2e6, 2e6, 2e5, 3031, (20, 20)),
        (-17e6, 7e6, 1e6, 6933, (14, 34)),
    ],
    ids=["pole", "projected world"],
)
def test_any_extent_can_be_drawn(grid):
    maps = maps_of(*grid[:3], np.ones(grid[4], bool), epsg=grid[3])
    assert share(around(maps, 25, -84 if grid[3] == 3031 else 23, 10), RED) > 0.5
    assert len(maps.ground.scenery.coast)


def test_fifty_labels_of_regions_in_one_valley_do_not_cover_each_other():
    centres = np.column_stack([np.full(50, 400), np.linspace(400, 600, 50)])
    spots = _apart(centres, np.array([80, 20]), np.array([[0, 0], [800, 1000]]))
    boxes = [shapely.box(x - 39, y - 9, x + 39, y + 9) for x, y in spots]
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("alone", [False, True])
def test_a_gauge_has_the_colour_of_its_own_value(alone):
    lon = np.array([21.0, 22.5, 23.0])
    lat = np.array([24.0, 22.5, 21.0])
    gauges = GaugeValues(lon, lat, np.array([5, 95, np.nan]), alone)
    maps = maps_of(
        20, 25, 0.1, np.ones((50, 50), bool), options={"classes": "fixed"},
        gauge_values={LAYER.name: gauges},
    )  # fmt: skip
    ground = rgb_of(LAND) if alone else RED
    assert (around(maps, 21, 24, 2) == rgb_of("#ffffcc")).all()
    assert (around(maps, 22.5, 22.5, 2) == rgb_of("#800026")).all()
    assert (np.median(around(maps, 23, 21), axis=(0, 1)) == ground).all()


def test_classes_take_in_the_gauges_values():
    values = np.linspace(10, 90, 30)
    gauges = GaugeValues(np.linspace(21, 24, 30), np.full(30, 22.0), values)
    maps = maps_of(20, 25, 0.1, np.ones((50, 50), bool), gauge_values={LAYER.name: gauges})
    legend = maps.legends[LAYER.name]
    assert legend.is_fitted and legend.breaks[0] <= 20 and legend.breaks[-1] >= 80


def iberia(**options):
    """Every cell of a box over Spain, its neighbours and the Canaries, from gauges in Spain."""
    lon = np.array([-3.7, 2.1, -6.0, -8.4, -15.5])
    lat = np.array([40.4, 41.5, 37.4, 43.2, 28.0])
    everywhere = np.ones((170, 240), bool)
    return maps_of(-19, 44.5, 0.1, everywhere, stations=(lon, lat), options=options)


def test_only_the_gauges_country_is_shown_and_summed():
    maps = iberia()
    assert np.median(around(maps, -5.2, 39.2), axis=(0, 1)).tolist() == list(RED)
    assert np.median(around(maps, -8.0, 39.5), axis=(0, 1)).tolist() == list(rgb_of(LAND))
    # Spain has 506,000 square km, a cell at 40°N has 95, and a rim of cells touches the country.
    assert 506_000 / 95 < maps.shown_statistics(LAYER).cells < 1.2 * 506_000 / 95
    for options in ({"show": "all"}, {"borders": "none"}):
        assert iberia(**options).shown_statistics(LAYER).cells == 170 * 240


def test_distant_islands_go_in_an_inset_that_hides_no_cell():
    ground = iberia().ground
    main, inset = ground.panels
    assert inset.is_inset and shapely.box(*inset.frame.bounds).contains(shapely.Point(-16.6, 28.3))
    west, south, east, north = main.frame.bounds
    assert west > -12 and east > 4.3  # with Menorca
    below_the_top = (inset.rect.top - main.rect.top) / main.rect.height
    assert north - below_the_top * (north - south) < 35.2  # south of Melilla
