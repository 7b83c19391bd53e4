import re
import subprocess

import numpy as np
import pytest
import shapely
from PIL import Image
from pyproj import Geod, Transformer
from rasterio.crs import CRS
from rasterio.transform import Affine
from report_cases import AWKWARD_REGION, program, spanish_atlas

from lmap.core.language import Words
from lmap.figures import _report
from lmap.products.atlas.report.plates import sheets_of
from lmap.publish.drawing.frame import Frame
from lmap.publish.drawing.preview import Preview
from lmap.publish.drawing.style import house_style
from lmap.publish.map_set import MapSet
from lmap.publish.pictures import write_pictures
from lmap.rasters.blocks import Rendered
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import Group, Kind, Steps
from lmap.rasters.layer import Layer, Statistics
from lmap.settings.publish import PrintOptions


def grid(west, north, cell, width, height, epsg=4326):
    return Grid(CRS.from_epsg(epsg), Affine(cell, 0, west, 0, -cell, north), width, height)


def test_each_layer_has_a_picture(tmp_path_factory):
    folder = spanish_atlas(tmp_path_factory).folder
    layers = {path.stem for path in (folder / "maps").glob("*.tif")}
    assert len(layers) == 9
    assert layers | {"deficit_sheet", "starburst"} < {p.stem for p in folder.glob("figures/*.png")}


def test_the_pdf_holds_its_words_as_text(tmp_path_factory):
    command = [program("pdftotext"), spanish_atlas(tmp_path_factory).folder / "atlas.pdf", "-"]
    text = " ".join(subprocess.check_output(command, encoding="utf-8").split())
    for phrase in (
        "Atlas de sequías",
        "Déficit de precipitación por período de retorno",
        "Déficit de la sequía con período de retorno de 50 años",
        "con su intervalo del 90 %",
        "Validación cruzada",
        "42°N",
        "<b>$z$</b>",
        AWKWARD_REGION,
    ):
        assert phrase in text


def test_the_pdf_has_a_cover_contents_bookmarks_and_its_maps_before_the_evidence(tmp_path_factory):
    path = spanish_atlas(tmp_path_factory).folder / "atlas.pdf"
    text = subprocess.check_output([program("pdftotext"), "-layout", path, "-"], encoding="utf-8")
    cover, contents, *pages = text.split("\f")
    assert re.match(r"(?s)\s*Atlas de sequías: .*Italia\s+Años civiles", cover)
    listed = {t.strip(): int(n) for t, n in re.findall(r"(?m)^(.+?)[ .\u2060]{6,}(\d+)$", contents)}
    assert listed["Resultados principales"] < listed["Mapas"] < listed["Registros"]
    for title in ("Déficit de la sequía con período de retorno de 50 años", "Validación cruzada"):
        page = pages[listed[title] - 3]
        assert title in page and f"Italia · {listed[title]}" in page
    command = [program("pdftohtml"), "-xml", "-stdout", "-i", "-l", "1", path]
    bookmarks = subprocess.check_output(command, encoding="utf-8")
    assert f'<item page="{listed["Registros"]}">Registros</item>' in bookmarks


def test_a_sheet_has_the_scale_of_the_single_maps(tmp_path_factory):
    report = _report(spanish_atlas(tmp_path_factory), "en")
    mild, severe = (report.legends[f"deficit_T{n}"] for n in (10, 50))
    assert mild.breaks == severe.breaks
    with house_style():
        (sheet,) = sheets_of(report, "deficit")
    first, second = (piece for _, piece in sheet.art if getattr(piece, "mode", "") == "P")
    assert first.getpalette() == second.getpalette()
    assert first.getpalette()[3:] == [part for rgb in mild.rgb for part in rgb]
    assert np.asarray(first).max() < np.asarray(second).max()


@pytest.mark.parametrize("south_up", [False, True])
def test_a_map_has_north_up_and_the_shape_of_the_ground(tmp_path, south_up):
    """Four degrees by two at 60 N are square."""
    values, where = np.repeat([[1.0], [9.0]], 4, axis=1), grid(90, 61, 1, 4, 2)
    if south_up:
        values, where = values[::-1], Grid(where.crs, Affine(1, 0, 90, 0, 1, 59), 4, 2)
    steps = Steps(("#ff0000", "#0000ff"), r"$\b$", [5])
    layer = Layer("a", Kind("a", r"$\no$", "1", steps, Group(0, "")), "")
    rendered = Rendered(where, [layer], {"a": Statistics.of(values.ravel())}, {}, {"a": values})
    write_pictures(MapSet("a", "a", rendered, tmp_path, PrintOptions(classes="fixed")))
    pixels = np.asarray(Image.open(tmp_path / "figures/a.png").convert("RGB"))
    red, blue = ((pixels == rgb).all(axis=2) for rgb in ((255, 0, 0), (0, 0, 255)))
    north, south = (np.flatnonzero(colour.sum(axis=1) > 200) for colour in (red, blue))
    assert north.max() < south.min()
    width = np.ptp(np.flatnonzero(red.sum(axis=0) > 200))
    assert width == pytest.approx(south.max() - north.min(), rel=0.01)


def test_the_scale_bar_is_true_on_the_ground_in_mercator():
    km, length = Frame(grid(0, 8_500_000, 1000, 200, 200, 3857)).scale()
    back = Transformer.from_crs(3857, 4326, always_xy=True).transform
    metres = Geod(ellps="WGS84").inv(*back(0, 8_400_000), *back(length, 8_400_000))[2]
    assert metres == pytest.approx(1000 * km, rel=0.01)


def test_a_projected_graticule_is_labelled_where_it_meets_the_edge():
    frame = Frame(grid(200_000, 6_800_000, 1000, 300, 700, 32719))
    west, south, _, _ = frame.bounds
    back = Transformer.from_crs(32719, 4326, always_xy=True).transform
    rules = [rule for rule in frame.graticule(4) if rule.at is not None]
    assert {rule.is_meridian for rule in rules} == {True, False}
    for rule in rules:
        found = back(rule.at, south)[0] if rule.is_meridian else back(west, rule.at)[1]
        assert found == pytest.approx(rule.degrees, abs=0.001)


def test_meridians_are_named_across_the_antimeridian():
    rules = Frame(grid(178, -15, 1, 4, 4)).graticule(4)
    labels = [rule.label(Words("es")) for rule in rules if rule.is_meridian]
    assert labels == ["178°E", "179°E", "180°", "179°O", "178°O"]


def test_a_preview_spends_its_cells_on_the_boundary():
    world = grid(-180, 90, 0.01, 36000, 18000)
    assert Preview.of(world, None, 300_000).grid.width < 800
    preview = Preview.of(world, [shapely.box(10, 40, 13, 44)], 300_000)
    assert preview.step == 1
    assert preview.grid.bounds == pytest.approx((10, 40, 13, 44), abs=0.011)


def test_the_typical_value_goes_by_area_not_by_cells():
    """Half of a hemisphere lies within 30 degrees of the equator."""
    latitudes = np.arange(89.95, 0, -0.1)[:, None]
    spread = Preview.of(grid(0, 90, 0.1, 1, 900), None, 10_000).spread(latitudes)
    assert spread == pytest.approx(np.degrees(np.arcsin([0.05, 0.5, 0.95])), abs=0.1)
