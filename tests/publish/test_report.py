import html
import json
import re

import numpy as np
import pytest
from pyproj import Transformer
from report_cases import AWKWARD, AWKWARD_REGION, SMALL, program, records, spanish_atlas

import lmap
import synthetic

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
QUIET += "--disable-component-update --disable-sync"
GIVEN = {"l_cv": 0.2, "l_skew": 0.0, "distribution": "glo", "return_periods": 10}


def words(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    body = page[page.index("<body>") : page.index('<script type="application/json"')]
    return html.unescape(re.sub(r"<[^>]+>", " ", body))


def payload(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])


@pytest.fixture(scope="module")
def browser():
    path = program("chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET.split())
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Open a report. A script error, or a request for anything but a file, fails the test."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

    def visit(folder):
        page.goto((folder / "index.html").as_uri())
        page.wait_for_selector("canvas[data-layer]")
        return page

    yield visit
    page.close()
    assert faults == []


def point(page, right=0, down=0):
    """The value, longitude and latitude that the page gives some pixels from the map's centre."""
    box = page.locator("#map").bounding_box()
    page.hover("#map", position={"x": box["width"] / 2 + right, "y": box["height"] / 2 + down})
    lat, north, lon, east = re.findall(r"[\d.]+|[A-Z]", page.inner_text("#place").replace(",", "."))
    lon, lat = float(lon) * (1 if east == "E" else -1), float(lat) * (1 if north == "N" else -1)
    return page.inner_text("#value"), lon, lat


def test_the_pointer_reads_the_raster_before_and_after_zooming(tmp_path_factory, visit):
    result = spanish_atlas(tmp_path_factory)
    page = visit(result.folder)
    page.select_option("#layer", label="Déficit de la sequía de 50 años")
    page.wait_for_selector("canvas[data-layer=deficit_T50]")
    assert page.locator("#legend li").first.inner_text() == "≤ 10"
    latitudes = []
    for _ in range(2):
        text, lon, lat = point(page, 50, -200)
        around = result.maps["deficit_T50"].sel(
            x=[lon - 0.006, lon + 0.006], y=[lat - 0.006, lat + 0.006], method="nearest"
        )
        assert np.abs(around.values - float(text.split()[0].replace(",", "."))).min() < 0.051
        latitudes.append(lat - 42)
        page.click("#zoom-in")
    assert latitudes[0] > 1
    assert latitudes[1] == pytest.approx(latitudes[0] / 2, abs=0.02)


def test_names_stay_text_and_each_station_has_its_plots(tmp_path_factory, visit):
    page = visit(spanish_atlas(tmp_path_factory).folder)
    assert page.locator("#station option").all_inner_texts()[:4] == [
        f"{station} {name}" for station, name in AWKWARD.items()
    ]
    assert page.locator("main b, td i").count() == 0
    assert page.locator("td", has_text=AWKWARD_REGION).count() > 0
    assert page.locator("#zones td").first.inner_text() == "<b>$z$</b>"
    assert page.locator("#probability circle").count() == 29  # one year lost its impossible month
    page.select_option("#station", index=1)
    assert page.locator("#probability circle").count() == 30


def test_a_click_on_a_station_shows_its_plots(tmp_path_factory, visit):
    page = visit(spanish_atlas(tmp_path_factory).folder)
    spot = page.evaluate("(({x, y}) => ({x, y}))(onScreen(stations[5], viewToScreen()))")
    _, lon, lat = point(
        page,
        *(
            spot[k] - page.locator("#map").bounding_box()[size] / 2
            for k, size in (("x", "width"), ("y", "height"))
        ),
    )
    own = records().query("station == '005'").iloc[0]
    assert (lon, lat) == pytest.approx((own["lon"], own["lat"]), abs=0.03)
    page.click("#map", position=spot)
    assert page.input_value("#station") == "5"


def test_spanish_has_no_english_before_the_verbatim_warnings(tmp_path_factory):
    result = spanish_atlas(tmp_path_factory)
    before, after = words(result.folder).split("en su inglés original")
    prose = re.sub(r"--\S+|\S+\.tif", "", before)  # options and files keep their names
    assert not re.findall(r"\b(?:the|of|and|years?|mean|stations?|with|from)\b", prose, re.I)
    assert all(warning in after for warning in result.warnings)
    for phrase in ("Valor imposible", "Rachas secas por región", "favorece un poco al kriging"):
        assert phrase in before
    assert "los errores de la media ni el cambio climático" in before


def test_findings_and_a_projected_viewer_without_gauges(tmp_path, visit):
    values = np.tile(np.arange(100, 1100, 25, dtype="float32"), (30, 1))
    values[:, :2] = 0
    place = {"west": 300_000, "north": 6_500_000, "cell": 5000, "crs": "EPSG:32719"}
    mean = synthetic.write_raster(tmp_path / "mean.tif", values, **place)
    layers = "mean,deficit,return-period"
    lmap.map_layers(mean=mean, layers=layers, fractions=80, out=tmp_path / "a", **GIVEN)
    text = words(tmp_path / "a")
    # The logistic distribution: x(F) = 1 + 0.2 ln(F / (1 - F)), so T(0.8) = 1 + e.
    assert "10-year drought typically falls 44% short" in text
    assert "typically comes once in 3.7 years." in text
    assert "In 5.0% of the cells the mean is 0 or less" in text
    assert "This run saw no records" in text
    page = visit(tmp_path / "a")
    page.select_option("#layer", label="Mean annual precipitation")
    page.wait_for_selector("canvas[data-layer=mean]")
    for right in (-150, 100):
        value, lon, lat = point(page, right, 60)
        x, y = Transformer.from_crs(4326, 32719, always_xy=True).transform(lon, lat)
        assert y < 6_425_000
        assert float(value.split()[0]) == pytest.approx(87.5 + (x - 300_000) / 200, abs=16)


def test_a_large_raster_over_the_antimeridian_is_previewed(tmp_path, visit):
    values = np.full((1200, 1600), 500, "float32")
    mean = synthetic.write_raster(tmp_path / "m.tif", values, west=176, north=-14, cell=0.005)
    options = GIVEN | {"l_cv": 0.02, "layers": "return-period", "fractions": 40}
    lmap.map_layers(mean=mean, out=tmp_path / "a", **options)
    view = payload(tmp_path / "a")["view"]
    assert view["columns"] * view["rows"] <= 300_000
    assert "about 3 by 3 cells" in words(tmp_path / "a")
    page = visit(tmp_path / "a")
    value, lon, _ = point(page, 100)
    assert value == "1000 or more (years)"
    assert -180 < lon < -176
    assert 176 < point(page, -100)[1] < 180


def test_many_windows_share_one_overview(tmp_path, mean_file, monkeypatch, visit):
    monkeypatch.setattr("lmap.publish.report.build.MOST_IN_FULL", 1)
    options = {"durations": (6, 24), "start_months": 3, "regions": 2, "layers": "deficit", **SMALL}
    lmap.atlas(records(), mean=mean_file, method="quantile-kriging", out=tmp_path, **options)
    assert [path.parent for path in tmp_path.rglob("*.pdf")] == [tmp_path]
    assert "Quantile kriging gives deficits, but no return period" in words(tmp_path)
    page = visit(tmp_path)
    assert page.locator("#layer option").count() == 2
    page.select_option(".gallery select", label="24 months from March")
    page.wait_for_function("() => document.querySelector('.gallery img').naturalWidth > 0")
    link = page.locator("#findings td a").nth(1)
    deficits = synthetic.read_layer(tmp_path / "24m_from_03" / "maps" / "deficit_T10.tif")
    assert float(link.inner_text()) == pytest.approx(np.median(deficits), abs=1)
    link.click()
    page.wait_for_url("**/24m_from_03/index.html")
    assert "one drought can count in successive years" in page.inner_text("#trust")


def test_no_report_keeps_the_styles(tmp_path, mean_file):
    lmap.map_layers(mean=mean_file, layers="deficit", no_report=True, out=tmp_path, **GIVEN)
    endings = {path.suffix for path in tmp_path.rglob("*")}
    assert ".qml" in endings
    assert not endings & {".html", ".pdf", ".png"}


def test_infilling_is_shown_for_the_stations_in_use(tmp_path):
    table = records()
    shared = np.random.default_rng(2).gamma(4, 1 / 4, 360)
    table["precipitation"] = (50 * np.tile(shared, 16) + table["precipitation"] / 20).round(1)
    gaps = table["station"].eq("004") & table["month"].eq(6) & table["year"].isin([1980, 1990])
    options = {"infill": True, "infill_distance": 500, "regions": 1, "layers": "flags", **SMALL}
    result = lmap.atlas(table[~gaps], resolution=0.2, out=tmp_path, **options)
    (row,) = result.tables["infill_effect"].itertuples()
    text = words(tmp_path)
    assert "estimated from neighbours, not observed: 2." in text
    assert f"went from {row.l_cv_before:.3f} to {row.l_cv_after:.3f}" in text
