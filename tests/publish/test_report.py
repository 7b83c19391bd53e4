import html
import re

import numpy as np
import pytest
from PIL import Image
from report_cases import AWKWARD, AWKWARD_REGION, SMALL, records, spanish_atlas

import lmap
import synthetic

GIVEN = {"l_cv": 0.2, "l_skew": 0.0, "distribution": "glo", "return_periods": 10}


def words(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    body = page[page.index("<body>") : page.index('<script type="application/json"')]
    return html.unescape(re.sub(r"<[^>]+>", " ", body))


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


def test_spanish_has_no_english_before_the_verbatim_warnings(tmp_path_factory):
    result = spanish_atlas(tmp_path_factory)
    before, after = words(result.folder).split("(original en inglés)")
    prose = re.sub(r"--\S+|\S+\.tif", "", before)  # options and files keep their names
    assert not re.findall(r"\b(?:the|of|and|years?|mean|stations?|with|from)\b", prose, re.I)
    assert all(warning in after for warning in result.warnings)
    for phrase in ("Valor imposible", "Rachas secas por región", "favorece al kriging"):
        assert phrase in before
    assert "el cambio climático" in before


def test_the_page_has_the_methods_paragraph(tmp_path_factory):
    folder = spanish_atlas(tmp_path_factory).folder
    paragraph = (folder / "methods.txt").read_text(encoding="utf-8").splitlines()[0]
    assert paragraph.startswith("Se cartografiaron las sequías") and paragraph in words(folder)


def test_findings_without_gauges(tmp_path):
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


def test_many_windows_share_one_overview(tmp_path, mean_file, monkeypatch, visit):
    monkeypatch.setattr("lmap.publish.report.writing.MOST_IN_FULL", 1)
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
    assert "one drought can count in successive years" in page.inner_text("main")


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


def test_no_chart_is_cut_off_at_its_edge(tmp_path_factory):
    charts = list((spanish_atlas(tmp_path_factory).folder / "figures").glob("*.png"))
    assert "reliability" in [path.stem for path in charts]
    for path in charts:
        light = np.array(Image.open(path).convert("L"))
        assert min(light[[0, -1]].min(), light[:, [0, -1]].min()) > 200, path.name
