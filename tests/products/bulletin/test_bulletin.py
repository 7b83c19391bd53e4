"""One month's bulletin: its figures, against the other commands and against the truth."""

import json
import subprocess
from shutil import which

import numpy as np
import pandas as pd
import pytest
import rasterio
import world
from scipy import stats

import lmap
from lmap import LmapError

pytestmark = pytest.mark.filterwarnings("ignore::lmap.LmapWarning")

MONTH = "2018-08"
AREAS = ["percent_area_moderate", "percent_area_severe", "percent_area_extreme"]
CALIBRATION = (1981, 2017)


@pytest.fixture(scope="module")
def issued(world_atlas, world_files, tmp_path_factory):
    return lmap.bulletin(
        world_atlas.folder,
        world_files.records,
        month=MONTH,
        temperature=world_files.temperatures,
        population=world_files.population,
        out=tmp_path_factory.mktemp("bulletins"),
        workers=1,
    )


def status(result, duration):
    table = result.tables["status"]
    return table[table["duration"] == duration].set_index("zone")


def true_totals(duration):
    """(rows, columns, years): of the months that end in August, from 1982 to 2018."""
    rain = world.true_rain(*world.cell_centres())
    monthly = rain.reshape(*rain.shape[:2], -1)
    ends = range(12 + 8, 12 * 37 + 9, 12)
    return np.stack([monthly[..., end - duration : end].sum(axis=-1) for end in ends], axis=-1)


def test_the_folder_is_as_designed(issued):
    assert issued.folder.name == MONTH
    table = pd.read_csv(issued.folder / "tables" / "status.csv")
    fixed = ["zone", "month", "duration", "percent_of_normal", "spi", "category", *AREAS]
    assert list(table)[:9] == fixed
    assert table["zone"].tolist() == ["all", "Long", "Dry", "Wet"] * 2
    assert (table[AREAS].diff(axis=1).iloc[:, 1:] <= 0).all(axis=None)
    for name in ("bulletin.pdf", "index.html", "bulletin.qgz", "maps/spi_03m_2018_08.tif"):
        assert (issued.folder / name).is_file()
    summary = json.loads((issued.folder / "bulletin.json").read_text())
    assert summary["calibration"] == list(CALIBRATION)


@pytest.mark.parametrize("name", ["spi", "spei"])
def test_the_figures_are_those_of_the_index(name, issued, world_files):
    given = {"temperature": world_files.temperatures} if name == "spei" else {}
    records = world.records()
    index = getattr(lmap, name)(
        records[12 * records["year"] + records["month"] <= 12 * 2018 + 8],
        scales=(3, 12),
        dates=[MONTH],
        calibration=CALIBRATION,
        mean=world_files.mean,
        zones=world_files.zones,
        no_diagnostics=True,
        **given,
    )
    prefix = "spei_" if name == "spei" else ""
    for duration, areas in index.tables[f"{name}_areas"].groupby("scale"):
        ours = status(issued, duration)
        np.testing.assert_allclose(ours[name], areas[name], atol=1e-5)
        np.testing.assert_allclose(ours[[prefix + a for a in AREAS]], areas[AREAS], atol=1e-3)
        layer = f"{name}_{duration:02d}m_2018_08"
        np.testing.assert_allclose(issued.maps[layer], index.maps[layer], atol=1e-5)


def test_the_year_under_way_is_that_of_observed(issued, world_atlas, world_files):
    observed = lmap.observed(world_atlas.folder, world_files.records, years=2018, through=MONTH)
    pd.testing.assert_frame_equal(issued.tables["year"], observed.tables["years"])
    pd.testing.assert_frame_equal(issued.tables["year_zones"], observed.tables["zones"])


def test_a_whole_year_has_the_percent_of_normal_of_observed(world_atlas, world_files):
    year = world.DRIEST_YEAR
    given = {"min_years": 15, "workers": 1}
    bulletin = lmap.bulletin(world_atlas.folder, world_files.records, month=f"{year}-12", **given)
    observed = lmap.observed(
        world_atlas.folder, world_files.records, years=year, through=f"{year}-12"
    )
    ours = status(bulletin, 12)
    theirs = [observed.tables[name]["percent_of_normal"] for name in ("years", "zones")]
    np.testing.assert_allclose(ours["percent_of_normal"], pd.concat(theirs), rtol=1e-6)
    assert ours.loc["all", "rank"] == 1
    assert "drought in" in bulletin.summary["headline"]


@pytest.mark.parametrize("duration", [3, 12])
def test_the_figures_are_near_the_truth(issued, duration):
    """In the zone that crosses the map. The south-west has no gauge in this year."""
    lat = world.cell_centres()[1][:, 0]
    rows = (lat > 37.5) & (lat < 39)
    totals = true_totals(duration)[rows]
    past = totals[..., :-1]  # an index is relative to its calibration years
    scale = (past.var(axis=-1, ddof=1) / past.mean(axis=-1))[..., None]
    fitted = stats.gamma(past.mean(axis=-1)[..., None] / scale, scale=scale)
    by_year = stats.norm.ppf(fitted.cdf(totals)).mean(axis=(0, 1))
    zone = status(issued, duration).loc["Long"]
    assert zone["spi"] == pytest.approx(by_year[-1], abs=0.25)
    percent = 100 * (totals[..., -1] / past.mean(axis=-1)).mean()
    assert zone["percent_of_normal"] == pytest.approx(percent, abs=8)
    assert zone["rank"] == pytest.approx(stats.rankdata(by_year)[-1], abs=4)
    assert zone["years"] == {3: 38, 12: 37}[duration]


def test_the_record_shows_the_driest_year_and_ends_with_this_month(issued):
    record = issued.tables["area_in_drought"].set_index("month")
    assert record.index[-1] == MONTH
    assert record.iloc[-1][AREAS].tolist() == status(issued, 12).loc["all", AREAS].tolist()
    last_month = status(issued, 12).loc["all", "percent_area_moderate_last_month"]
    assert record.iloc[-2][AREAS[0]] == last_month
    assert record.loc[f"{world.DRIEST_YEAR}-12", AREAS[0]] > 75
    records = world.records().query("year <= 2018")
    index = lmap.spi(records, scales=[12], calibration=CALIBRATION, no_diagnostics=True)
    at_gauges = index.tables["spi"]["spi"].dropna()
    shares = [100 * (at_gauges <= limit).mean() for limit in (-1, -1.5, -2)]
    np.testing.assert_allclose(record[AREAS].mean(), shares, rtol=0.2)


def test_the_change_is_this_month_less_the_last(issued):
    maps = issued.maps
    change = maps["spi_03m_2018_08"] - maps["spi_03m_2018_07"]
    np.testing.assert_allclose(maps["change_03m_2018_08"], change, atol=1e-6)
    assert status(issued, 3).loc["all", "change"] == pytest.approx(float(change.mean()), abs=0.03)


def test_everybody_is_counted_where_they_live(issued):
    lon, lat = world.cell_centres()
    people = world.population(lon, lat)
    rows = status(issued, 3)
    assert rows.loc["all", "people"] == pytest.approx(people.sum())
    assert rows.loc["Wet", "people"] == pytest.approx(people[(lon > -98.5) & (lat > 39)].sum())
    with rasterio.open(issued.folder / "maps" / "spi_03m_2018_08.tif") as raster:
        index = raster.read(1)
    surely, perhaps = (people[index < limit].sum() for limit in (-1.7, -0.3))
    assert 0.9 * surely <= rows.loc["all", "people_moderate"] <= perhaps + 0.02 * people.sum()


@pytest.mark.skipif(not which("pdftotext"), reason="needs pdftotext")
def test_the_pdf_is_short_and_speaks_in_words(issued):
    command = ["pdftotext", str(issued.folder / "bulletin.pdf"), "-"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert 2 <= text.count("\f") <= 4
    text = " ".join(text.split())
    for words in (issued.summary["headline"], "June to August 2018", "September 2017 to August"):
        assert words in text
    assert "2018-08" not in text


def test_any_windows_serve(world_files):
    options = world.QUICK | {"durations": (4, 12), "start_months": 10}
    atlas = lmap.atlas(world_files.records, mean=world_files.mean, **options)
    result = lmap.bulletin(atlas, world_files.records, month="2018-03", durations=[2], workers=1)
    assert result.tables["year"]["year"].tolist() == [2017]
    assert any(name.startswith("needed_") for name in result.maps)
    assert status(result, 2)["percent_of_normal"].notna().all()


def test_a_cube_alone_gives_the_index_of_its_cells(tmp_path):
    cube = world.cube()
    atlas = lmap.atlas(cube, **world.QUICK)
    result = lmap.bulletin(atlas, cube, month=MONTH, out=tmp_path, workers=1)
    index = lmap.spi(cube, scales=(3, 12), dates=[MONTH], calibration=CALIBRATION)
    np.testing.assert_allclose(result.maps["spi_03m_2018_08"], index.maps["spi_03m_2018_08"])
    ours = result.tables["status"].query("zone == 'all'")[AREAS]
    np.testing.assert_allclose(ours, index.tables["spi_areas"][AREAS], atol=0.01)
    assert "no gauge has checked it" in (result.folder / "index.html").read_text(encoding="utf-8")
    with pytest.raises(LmapError, match="runs from 1981-01 to 2020-12, so it lacks 2021-01"):
        lmap.bulletin(atlas, cube, month="2021-01")


def test_new_months_alone_ask_for_the_archive(world_atlas):
    records = world.records()
    with pytest.raises(LmapError, match="Give the archive that the atlas was built from"):
        lmap.bulletin(world_atlas.folder, records[records["year"] >= 2019])
