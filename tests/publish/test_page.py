"""The page's map in Chromium. What it says of a place is set against `lmap query`."""

import io
import re

import numpy as np
import pytest
import rasterio
from PIL import Image
from pyproj import Transformer
from rasterio.transform import Affine
from report_cases import AWKWARD, SMALL, records, spanish_atlas

import lmap
import synthetic
from lmap.mapping.queries.wording import as_text

GIVEN = {"l_cv": 0.2, "l_skew": 0.0, "distribution": "glo", "return_periods": 10}
FITTED = {"method": "kriging", "distribution": "pe3", "variogram": "exponential", "regions": 1}
ROME = (12.51, 41.89)


@pytest.fixture(scope="module")
def italy(tmp_path_factory):
    """On a grid that lmap lays out, with the sea and far land masked and no layer of flags."""
    options = {"resolution": 0.07, "reach": 70, "layers": "deficit,parameters", **FITTED, **SMALL}
    return lmap.atlas(records(), out=tmp_path_factory.mktemp("italy"), **options).folder


def search(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")
    return page.inner_text("#place")


def click(page, right, down):
    """Some pixels from the middle of the map. Gives longitude and latitude under the pointer."""
    box = page.locator("#map").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down)
    found = re.search(r"([\d.]+)°(.) ([\d.]+)°(.)$", page.inner_text("#readout").replace(",", "."))
    lat, north, lon, east = found.groups()
    return float(lon) * (1 if east == "E" else -1), float(lat) * (1 if north == "N" else -1)


def stated(page):
    """The place that the page says its values are of."""
    return tuple(map(float, page.inner_text("#answer code").split()[-2:]))


def figures(text):
    return re.findall(r"\d+(?:\.\d+)?(?: or more)?|Light|Moderate|Severe|Extreme|Exceptional", text)


def assert_equals_query(page, folder, at):
    lines = as_text(lmap.query(folder, at=at)).splitlines()
    expected = [figures(line) for line in lines if line[:1].isdigit()]
    rows = page.locator("#answer tbody tr").all_inner_texts()
    assert [figures(row) for row in rows] == expected != []
    assert next(line for line in lines if line.startswith("Mean")) in page.inner_text("#answer")


def colour_at_the_middle(page):
    image = Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB")
    return image.getpixel((image.width // 2, image.height // 2))


def test_a_town_a_station_and_a_click_equal_the_query(italy, visit):
    page = visit(italy)
    assert "holds every cell" in page.inner_text("#panel")
    assert search(page, "ROME").split("\n")[1] == "Rome"
    assert_equals_query(page, italy, ROME)
    assert page.locator("#answer svg circle").count() == 2
    assert page.locator("#answer svg .band").count() == 1
    for right, down in ((60, -40), (-30, -120)):
        under = click(page, right, down)
        assert stated(page) == pytest.approx(under, abs=0.045)
        assert_equals_query(page, italy, stated(page))
    search(page, "005")
    own = records().query("station == '005'").iloc[0]
    assert_equals_query(page, italy, (own.lon, own.lat))


@pytest.mark.parametrize("source", ["mean", "dem"])
def test_a_mean_that_is_adjusted_or_follows_a_dem_is_the_querys(tmp_path, visit, source):
    rough = synthetic.mean_values() * np.random.default_rng(0).uniform(1.1, 1.6, (40, 30))
    given = {source: synthetic.write_raster(tmp_path / "given.tif", rough)}
    options = {"adjust_mean": "yes"} if source == "mean" else {"resolution": 0.13}
    options |= {"layers": "deficit", **FITTED, **SMALL, "method": "gls-kriging"}
    folder = lmap.atlas(records(), out=tmp_path / "a", **given, **options).folder
    page = visit(folder)
    search(page, "rome")
    assert_equals_query(page, folder, ROME)


def test_the_curve_is_drawn_to_the_scale_of_its_mean(italy, visit):
    page = visit(italy)
    search(page, "rome")
    row = lmap.query(italy, at=ROME).iloc[0]
    lines = page.locator("#answer svg line")
    zero, mean = (float(line.get_attribute("y1")) for line in (lines.first, lines.last))
    band = page.get_attribute("#answer .band", "points").split()
    drawn = [row["mean"] * (zero - float(at.split(",")[1])) / (zero - mean) for at in band]
    ends = ("T10_lower", "T50_lower", "T50_upper", "T10_upper")
    assert drawn == pytest.approx([row[f"precipitation_{end}"] for end in ends], abs=1)


def test_a_layer_that_queries_lack_is_told_too(italy, visit):
    page = visit(italy)
    search(page, "rome")
    page.select_option("#layer", label="Parameter sigma of the pe3 growth curve")
    page.wait_for_selector("#map[data-layer=pe3_sigma]")
    with rasterio.open(italy / "maps" / "pe3_sigma.tif") as raster:
        ((expected,),) = raster.sample([ROME])
    assert f"growth curve: {expected:.3f}" in page.inner_text("#answer")


def test_the_map_is_painted_again_when_a_control_changes(italy, visit):
    page = visit(italy)
    pictures = [page.locator("#map").screenshot()]
    page.uncheck("#show-stations")
    pictures.append(page.locator("#map").screenshot())
    page.select_option("#layer", label="Deficit of the 50-year drought")
    page.wait_for_selector("#map[data-layer=deficit_T50]")
    assert len({*pictures, page.locator("#map").screenshot()}) == 3


def test_a_masked_place_says_why(italy, visit):
    page = visit(italy)
    assert "at sea" in search(page, "11.5 41")
    assert "over 70 km from any station" in search(page, "13.3, 42.4")
    assert "off the map" in search(page, "Milan")
    assert page.locator("#answer table").count() == 0
    page.fill("#search", "zzzz")
    assert "No town, zone or station" in page.inner_text("#found")


@pytest.mark.parametrize("size", [(1366, 680), (390, 660), (740, 360)])
def test_the_map_fills_the_first_screen(italy, visit, size):
    page = visit(italy, *size)
    for asked in (False, True):
        if asked:
            search(page, "rome")
        boxes = {name: page.locator(name).bounding_box() for name in ("#map", "#panel", "nav")}
        assert all(box["y"] + box["height"] <= size[1] + 1 for box in boxes.values())
        assert boxes["#map"]["height"] > size[1] * (0.2 if asked else 0.35)
        assert page.evaluate("document.documentElement.scrollWidth") == size[0]


def test_three_caveats_lead_the_findings(tmp_path, visit):
    """The gravest is that the mean is in inches."""
    mean = synthetic.write_raster(tmp_path / "mean.tif", synthetic.mean_values() / 25.4)
    options = {"layers": "deficit", **FITTED, **SMALL, "method": "regression"}
    page = visit(lmap.atlas(records(), mean=mean, out=tmp_path / "a", **options).folder)
    assert page.locator("main section").first.get_attribute("id") == "findings"
    leading = page.locator("#findings .notice").all_inner_texts()
    assert len(leading) == 3
    assert leading[0].startswith("Do not use these maps yet")
    assert not any(text in page.inner_text("#trust") for text in leading)
    assert "Doubtful" in page.inner_text("#legend")


def test_names_stay_text_in_spanish_and_a_station_can_be_clicked(tmp_path_factory, visit):
    folder = spanish_atlas(tmp_path_factory).folder
    page = visit(folder)
    for station, name in AWKWARD.items():
        page.fill("#search", station)
        assert page.locator("#found li").first.inner_text() == f"{station} {name}Estación"
        page.locator("#found li").first.click()
        assert page.inner_text("#place-name") == f"{station} {name}"
    assert page.locator("#maps b").count() == 0
    page.click("#close")
    page.select_option("#station", index=0)
    click(page, 0, 0)  # the search left the map on the last station
    assert page.input_value("#station") == "3"
    assert "Período de retorno" in page.inner_text("#answer")
    assert not re.findall(r"\b(?:the|of|and|years?|mean|cell)\b", page.inner_text("#maps"), re.I)


@pytest.mark.parametrize("turn", [0, 25])
def test_a_projected_grid_is_drawn_and_read_where_it_lies(tmp_path, visit, turn):
    values = np.tile(np.arange(100, 1125, 25, dtype="float32"), (31, 1))
    values[:, :2] = 0
    mean = synthetic.write_raster(tmp_path / "mean.tif", values, crs="EPSG:32719")
    transform = Affine.translation(400_000, 6_500_000) * Affine.rotation(turn)
    transform *= Affine.scale(5000, -5000)
    with rasterio.open(mean, "r+") as raster:
        raster.transform = transform
    folder = lmap.map_layers(mean=mean, layers="mean,flags", out=tmp_path / "a", **GIVEN).folder
    page, to_degrees = visit(folder), Transformer.from_crs(32719, 4326, always_xy=True).transform
    assert "the mean is 0 or less" in search(page, "{} {}".format(*to_degrees(*transform * (1, 9))))
    at = to_degrees(*transform * (30.9, 7.1))
    assert "Mean: 850 mm" in search(page, "{} {}".format(*at))
    assert_equals_query(page, folder, at)
    assert "no confidence bands" in page.inner_text("#answer")
    page.click("#close")
    click(page, 0, 0)
    page.click("#close")
    spans = (figures(text) for text in page.locator("#legend li:has(i)").all_inner_texts())
    (own,) = [n for n, s in enumerate(spans) if len(s) == 2 and float(s[0]) < 850 <= float(s[1])]
    swatch = page.locator("#legend i").nth(own).evaluate("i => i.style.background")
    assert swatch == f"rgb{colour_at_the_middle(page)}"


def test_a_large_raster_over_the_antimeridian_makes_no_larger_a_page(tmp_path, visit):
    sizes = []
    for cell in (0.01, 0.004):
        lon, lat = np.meshgrid(np.arange(176, 184, cell), np.arange(-14, -20, -cell))
        values = (1000 + 90 * (lon - 176) + 20 * lat).astype("f4")
        mean = synthetic.write_raster(tmp_path / "m.tif", values, west=176, north=-14, cell=cell)
        options = GIVEN | {"l_cv": 0.02, "layers": "return-period", "fractions": 40}
        folder = lmap.map_layers(mean=mean, out=tmp_path / str(cell), **options).folder
        sizes.append((folder / "index.html").stat().st_size)
    assert sizes[1] < 1.1 * sizes[0]
    page = visit(folder)
    assert re.search(
        r"cells of about 0.44 km. This page holds one every", page.inner_text("#panel")
    )
    for right, low, high in ((150, -180, -176), (-150, 176, 180)):
        under = click(page, right, -150)
        assert low < under[0] < high
        assert stated(page) == pytest.approx(under, abs=0.06)
        assert "The nearest cell that this page holds" in page.inner_text("#place-cell")
        assert_equals_query(page, folder, stated(page))
    assert "1000 or more" in search(page, "suva")
    assert page.inner_text("#place-cell").startswith("The cell at 18.1")


def test_an_overview_lists_each_window_and_leads_to_the_place(tmp_path, monkeypatch, visit):
    monkeypatch.setattr("lmap.publish.report.writing.MOST_IN_FULL", 1)
    options = {"durations": (3, 12), "start_months": 5, "layers": "deficit", **FITTED, **SMALL}
    lmap.atlas(records(), resolution=0.2, out=tmp_path, **options)
    page = visit(tmp_path)
    search(page, "rome")
    deficits = lmap.query(tmp_path, at=ROME).deficit_T10
    assert page.locator("#answer td span").all_inner_texts() == [f"{d:.0f}" for d in deficits]
    page.locator("#answer a").first.click()
    page.wait_for_url("**/03m_from_05/index.html#at=*")
    page.wait_for_selector("#map[data-layer]")
    assert_equals_query(page, tmp_path / "03m_from_05", ROME)
