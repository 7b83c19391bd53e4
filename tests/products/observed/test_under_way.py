"""A year under way, where months are independent gammas and so the true odds are known."""

import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame
from numpy.testing import assert_allclose
from scipy import stats
from synthetic_cube import rain_cube

import lmap
import synthetic
from lmap.core.windows import YEAR, Window
from lmap.mapping.field import Predictive, Scale
from lmap.products.observed import outlook
from lmap.products.observed.calendar import Calendar, Year, reporting, unbroken


@pytest.fixture(scope="module")
def june(atlas, network):
    return lmap.observed(atlas, network, through="2010-06", years=2010, durations=12, bands=True)


def test_the_rain_needed_is_the_target_less_the_rain_so_far(june, network):
    table = june.tables["stations"].set_index("station")
    so_far = network.query("year == 2010 and month <= 6").groupby("station")["precipitation"].sum()
    normal = network.groupby("station")["precipitation"].sum() / 40
    assert_allclose(table["needed_80pct_of_normal"], (0.8 * normal - so_far).clip(0), atol=1e-4)
    reached = table["needed_40pct_of_normal"] == 0
    assert reached.any() and (table.loc[reached, "chance_40pct_of_normal"] == 100).all()
    assert "return_period_2010" not in june.maps


def test_chances_are_those_of_the_true_distribution(june):
    """A gauge knows its rain so far. Gauges here are independent, so a cell knows nothing."""
    gauges = june.tables["stations"]
    mean = synthetic.true_mean(gauges["lon"], gauges["lat"])
    shape = synthetic.true_shape(mean)
    needed = gauges["needed_100pct_of_normal"] / gauges["normal"]
    true = 100 * stats.gamma.sf(needed, shape * synthetic.SEASON[6:].sum(), scale=1 / shape)
    assert np.abs(gauges["chance_100pct_of_normal"] - true).mean() < 2.5

    maps = june.maps
    shape = synthetic.true_shape(synthetic.mean_values())
    any_year = 100 * stats.gamma.sf(0.8, shape, scale=1 / shape)
    assert np.nanmean(np.abs(maps["chance_80pct_of_normal_2010"] - any_year)) < 7
    for name in ("needed_100pct_of_normal_2010", "chance_100pct_of_normal_2010"):
        assert not (
            (maps[f"{name}_lower"] >= maps[name]) | (maps[name] >= maps[f"{name}_upper"])
        ).any()


def test_sound_odds_lie_on_the_diagonal(june):
    table = june.tables["reliability"].query("cases > 100")
    assert len(table) > 5 and (table["chance"] - table["came"]).abs().mean() < 3
    assert not any("contradict some odds" in message for message in june.warnings)


def test_the_table_exposes_dry_starts_that_stay_dry():
    year = Year(YEAR, 2020, 6)
    halves = np.tile(np.random.default_rng(1).gamma(6, 1 / 12, 80), (5, 1))
    rest = outlook.Climatology(*outlook.without_each_year(halves, halves, year))
    table = outlook.reliability(year, Predictive.known(halves), 2 * halves, rest, [100], 0)
    wrong = outlook.contradicted(table)
    assert len(wrong) and ((wrong["came"] > wrong["chance"]) == (wrong["chance"] > 45)).all()


@pytest.mark.parametrize("share", [0.01, 0.08, 0.5])
@pytest.mark.parametrize("no_rain", [0, 0.6])
def test_odds_average_over_the_error_of_the_rain_so_far(share, no_rain):
    """Against simulation. An L-CV of a half makes the rainy totals exponential."""
    rng, draws = np.random.default_rng(0), 400_000
    centres = np.sqrt([0.4, 0.8, 0.97, 1.2])
    errors = 0.07 * rng.standard_t(6, (draws, 4)) / np.sqrt(1.5)
    so_far = np.maximum(centres + errors, 0) ** 2
    rest = rng.exponential(share / (1 - no_rain), (draws, 1)) * (rng.random((draws, 1)) > no_rain)
    climatology = outlook.Climatology(*np.tile([[share], [no_rain], [0.5]], 4))
    odds = outlook.chance_of_reaching(
        1, Predictive(centres, np.full(4, 0.07), Scale.ROOT), climatology
    )
    assert_allclose(odds, (so_far + rest >= 1).mean(axis=0), atol=0.012)


def test_an_open_outcome_is_never_certain_on_the_map(june):
    for target in (100, 40):
        odds = june.maps[f"chance_{target}pct_of_normal_2010"]
        assert 0 < odds.min() and odds.max() < 100


def test_a_year_under_way_is_scored_in_the_unit_of_its_map(june):
    table = june.tables["stations"].query("used")
    assert_allclose(
        table["percent_so_far"],
        100 * table["total"] / (table["normal"] * synthetic.SEASON[:6].sum()),
        rtol=0.1,
    )
    misses = (table["left_out_percent"] - table["percent_so_far"]).abs()
    assert june.tables["validation"]["mae"][0] == pytest.approx(misses.mean())


@pytest.mark.parametrize("slope", [0, 0.6])
def test_odds_allow_for_dry_starts_that_stay_dry(slope):
    rng = np.random.default_rng(4)
    so_far = rng.gamma(8, 1 / 16, (20, 200))
    rest = (1 + slope * (2 * so_far - 1)) * rng.gamma(16, 1 / 32, so_far.shape)
    year = Year(YEAR, 2020, 6)
    usual = outlook.Climatology(*outlook.without_each_year(so_far, rest, year))
    known = Predictive.known(so_far)
    persistence, table = outlook.replay(year, known, so_far + rest, rest, usual, [100], 0)
    assert persistence.slope == pytest.approx(slope, abs=0.04)
    assert (table["chance"] - table["came"]).abs().max() < 6


def test_no_year_is_judged_by_its_own_months():
    rest = np.array([[1.0, 1, 1, 1, 9, 1]])
    shares = outlook.without_each_year(np.ones((1, 6)), rest, Year(Window(24), 2020, 6))[0, 0]
    assert (shares[3:] == 0.5).all() and (shares[:3] > 0.7).all()


def test_without_earlier_records_there_is_no_chance(atlas, network):
    result = lmap.observed(atlas, network.query("year == 2010 and month < 6"), durations=12)
    assert "needed_100pct_of_normal_2010" in result.maps
    assert not any("chance" in name for name in result.maps)
    assert any("give the earlier records too" in message for message in result.warnings)


def test_the_months_of_a_long_window_are_split_across_years():
    monthly = np.arange(48.0)[None]
    so_far, rest = Year(Window(24, 10), 2000, 5).split(monthly)
    assert (so_far[0, 1], rest[0, 1]) == (sum(range(21, 26)), sum(range(26, 45)))
    assert np.isnan(rest[0, 2:]).all()


@pytest.mark.parametrize(("late", "months"), [(4, 8), (6, 8), (25, 12)])
def test_a_few_early_reports_do_not_end_a_year(late, months):
    monthly = np.ones((100, 36))
    monthly[late:, 32:] = monthly[:, 15] = np.nan
    counts = reporting(unbroken(monthly, YEAR), YEAR)
    calendar = Calendar(YEAR, 2000, counts, np.isfinite(monthly).sum(axis=0), 5, "gauge")
    years = calendar.years()
    assert {year: one.months for year, one in years.items()} == {2000: 12, 2002: months}
    assert ("--through 2002-08" in calendar.thinning(years[2002])) == (months == 12)


def test_a_cube_is_rated_against_its_own_cells(normal_atlas):
    cube = rain_cube(years=60, rows=8, columns=6, start="1951-01")
    result = lmap.observed(normal_atlas, cube, through="2010-04", years=[2001, 2010])
    place, cell = (
        cube.sel(lon=11.25, lat=42.25),
        result.maps.sel(x=11.15, y=42.15, method="nearest"),
    )
    totals = place.groupby("time.year").sum()[:-1]
    ratio = float(totals.sel(year=2001) / totals.mean())
    assert float(cell["percent_of_normal_2001"]) == pytest.approx(100 * ratio, rel=1e-5)
    assert float(cell["return_period_2001"]) == pytest.approx(
        1 / stats.norm.cdf(ratio, 1, 0.25), rel=1e-3
    )
    short = 1 - float(place.sel(time=slice("2010-01", "2010-04")).sum() / totals.mean())
    assert float(cell["needed_100pct_of_normal_2010"]) == pytest.approx(
        short * synthetic.true_mean(11.15, 42.15), rel=1e-4
    )
    shorts = result.maps["needed_100pct_of_normal_2010"] / synthetic.mean_values()
    true = 100 * stats.gamma.sf(shorts, 16, scale=1 / 24)
    assert np.abs(result.maps["chance_100pct_of_normal_2010"] - true).mean() < 3
    table = result.tables["reliability"].query("cases > 200")
    assert len(table) > 5 and (table["chance"] - table["came"]).abs().max() < 7


def test_a_short_cube_takes_the_atlas_mean_and_says_so(normal_atlas):
    cube = rain_cube(years=1, rows=8, columns=6)
    result = lmap.observed(normal_atlas, cube)
    total = float(cube.sel(lon=11.25, lat=42.25).sum())
    found = result.maps["percent_of_normal_1991"].sel(x=11.15, y=42.15, method="nearest")
    assert float(found) == pytest.approx(100 * total / synthetic.true_mean(11.15, 42.15), rel=1e-5)
    assert any("divided by the atlas's mean map" in message for message in result.warnings)
    for options, message in (({"bands": True}, "Leave --bands out"), ({"reach": 5}, "for station")):
        with pytest.raises(lmap.LmapError, match=message):
            lmap.observed(normal_atlas, cube, **options)
    with pytest.raises(lmap.LmapError, match="The atlas misses"):
        lmap.observed(normal_atlas, cube.assign_coords(lon=cube["lon"] + 50))


def test_a_year_that_has_had_only_its_dry_season_has_needs_but_no_percent(atlas, network, tmp_path):
    zones = GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(11, 41, 12, 42)], crs=4326)
    options = {"through": "2010-01", "years": 2010, "durations": 12, "fractions": 50, "dpi": 50}
    result = lmap.observed(atlas, network, zones=zones, out=tmp_path / "out", **options)
    row = result.tables["zones"].iloc[0]
    assert row["mapped_km2"] == pytest.approx(row["area_km2"]) and np.isnan(
        row["percent_of_normal"]
    )
    assert result.maps["chance_50pct_of_normal_2010"].min() > 80
    assert "not a forecast" in (tmp_path / "out/index.html").read_text(encoding="utf-8")
