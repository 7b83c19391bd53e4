"""The droughts of a zone as a whole, and the test of the latest years."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import cdist
from synthetic_cube import as_records, rain_cube

import lmap
from lmap.core.windows import YEAR
from lmap.model.validation.stationarity import latest_years
from lmap.products.basins.at_site import AtSiteCurve
from lmap.products.basins.block_kriging import gauge_ratios
from lmap.products.basins.drought_area import Copula

YEARS, SIDE = 50, 10
ZONES = gpd.GeoDataFrame(
    {"name": ["basin", "corner", "abroad"]},
    geometry=[
        shapely.box(10.2, 42.2, 11.8, 43.8),
        shapely.box(10, 42, 10.1, 42.1),
        shapely.box(20, 42, 21, 43),
    ],
    crs=4326,
)
OPTIONS = {"zones": ZONES, "distribution": "pe3", "return_periods": [10, 50], "fractions": [80]}


@pytest.fixture(scope="module")
def cube():
    """Cells of 0.2 degrees whose years correlate by distance."""
    cube = rain_cube(YEARS, SIDE, SIDE, start="1971-01")
    cube = cube.assign_coords(lat=43.9 - 0.2 * np.arange(SIDE), lon=10.1 + 0.2 * np.arange(SIDE))
    km = np.indices((SIDE, SIDE)).reshape(2, -1).T * [22.2, 16.3]
    factor = np.linalg.cholesky(np.exp(-cdist(km, km) / 150))
    scores = np.random.default_rng(2).standard_normal((YEARS, SIDE**2)) @ factor.T
    years = stats.gamma.ppf(stats.norm.cdf(scores), 16).reshape(YEARS, SIDE, SIDE) / 16
    return cube.copy(data=np.repeat(years, 12, axis=0) * np.linspace(40, 80, SIDE))


@pytest.fixture(scope="module")
def exact(cube):
    return lmap.atlas(cube, **OPTIONS, sample_cells=5)


def of(result, table, zone="basin"):
    return result.tables[table].query("zone == @zone")


def test_a_cubes_zone_is_the_average_of_its_cells(cube, exact):
    inner = cube[:, 1:-1, 1:-1].groupby("time.year").sum()
    weights = np.cos(np.radians(inner["lat"]))
    expected = inner.weighted(weights).mean(["lat", "lon"])
    years, basin = of(exact, "basin_years"), of(exact, "basins").iloc[0]
    np.testing.assert_allclose(years["precipitation"], expected, rtol=1e-4)
    assert list(years["year"]) == list(range(1971, 2021))
    cubic_metres = expected / 1000 * basin["mapped_km2"] * 1e6
    np.testing.assert_allclose(years["volume_hm3"], cubic_metres / 1e6, rtol=1e-4)
    dry = (inner <= 0.8 * inner.mean("year")).weighted(weights).mean(["lat", "lon"])
    np.testing.assert_allclose(years["area_percent_80pct_of_normal"], 100 * dry, atol=0.1)
    own, averaged = of(exact, "basin_droughts"), of(exact, "zones")
    assert (own["deficit"].to_numpy() < 0.9 * averaged["deficit"].to_numpy()).all()
    assert of(exact, "basins", "abroad")["note"].item() == "off the map"


def test_a_cube_sampled_at_a_few_cells_gives_the_same_droughts(cube, exact):
    rng, gauges = np.random.default_rng(0), []
    for row, column in [(r, c) for r in (1, 3, 6, 8) for c in (2, 5, 8)]:
        series = cube[12 * rng.integers(0, 15) * (column != 5) :, row, column]
        place = {"lon": float(series["lon"]), "lat": float(series["lat"])}
        gauges.append(as_records(series, f"{row}-{column}", **place))
    found = lmap.atlas(pd.concat(gauges), mean=exact.maps["mean"], method="regression", **OPTIONS)
    both = of(found, "basin_years").merge(of(exact, "basin_years"), on="year")
    assert len(both) == YEARS
    assert (both["percent_of_normal_x"] - both["percent_of_normal_y"]).std() < 4
    ours, true = (of(result, "basin_droughts")["deficit"].to_numpy() for result in (found, exact))
    np.testing.assert_allclose(ours, true, atol=3)
    ours, true = (of(result, "basin_areas")["area_percent"].to_numpy() for result in (found, exact))
    np.testing.assert_allclose(ours, true, atol=12)
    assert of(found, "basins", "corner")["note"].item().startswith("too few gauges: 0 gauges")
    assert of(found, "basin_droughts", "corner").empty
    assert any("no droughts of their own: corner" in text for text in found.warnings)


def test_a_gauge_that_saw_only_dry_years_is_not_taken_for_a_dry_place():
    years = np.r_[np.full(10, 1.2), np.full(10, 0.8)]
    totals = np.array([[500], [900]]) * years
    totals[1, :10] = np.nan
    np.testing.assert_allclose(gauge_ratios(totals)[1, 10:], 0.8, rtol=1e-6)


def test_the_area_in_drought_follows_vasiceks_law():
    """Which is that of the share of defaults among loans with one common factor."""
    rho, periods = 0.6, np.array([5, 20, 100])
    field = Copula(np.full((4, 1), np.sqrt(rho)))
    found = field.shares(np.ones(4), np.full((1, 4), 0.1), periods, 1)[0]
    score = stats.norm.ppf(0.1) + np.sqrt(rho) * stats.norm.isf(1 / periods)
    np.testing.assert_allclose(found, stats.norm.cdf(score / np.sqrt(1 - rho)), atol=0.01)


def test_bands_hold_the_true_quantile_nine_times_in_ten():
    true, rng = stats.gamma(9, scale=1 / 9), np.random.default_rng(4)
    curves = (AtSiteCurve.of(true.rvs(40, rng), "gno", YEAR, 90, 1) for _ in range(200))
    _, low, high = np.array([curve.quantile(20) for curve in curves]).T
    assert 0.85 <= np.mean((low <= true.ppf(0.05)) & (true.ppf(0.05) <= high)) <= 0.95


def test_copies_of_a_gauge_are_not_more_witnesses():
    totals = np.random.default_rng(1).gamma(9, 50, (1, 35))
    one, many = (latest_years(np.repeat(totals, n, axis=0), 1981, 1).iloc[0] for n in (1, 80))
    assert one["p_value"] == many["p_value"] > 0.05
    scores = stats.norm.ppf((stats.rankdata(totals[0]) - 0.375) / 35.25)
    latest = 2016 - one["first_year"]
    assert one["t"] == pytest.approx(stats.ttest_ind(scores[-latest:], scores[:-latest]).statistic)
    assert latest_years(totals[:, :29], 1981, 1).empty


def test_an_atlas_tells_of_a_dry_decade(cube, exact):
    assert exact.tables["latest_years"]["fits"].item()
    drier = cube.where(cube["time.year"] < 2011, 0.6 * cube)
    result = lmap.atlas(drier, distribution="pe3", layers="deficit", sample_cells=5)
    row = result.tables["latest_years"].iloc[0]
    totals = drier.groupby("time.year").sum()
    ratios = (totals / totals.mean("year")).mean(["lat", "lon"]).values
    assert (row["first_year"], row["fits"]) == (2011, False)
    assert row["change"] == pytest.approx(100 * ratios[40:].mean() / ratios[:40].mean() - 100)
    assert any("--period 1971 2010" in text and "--change -" in text for text in result.warnings)


def test_a_finished_folder_and_the_records_give_the_atlass_own_tables(cube, exact, tmp_path):
    folder, out = tmp_path / "atlas", tmp_path / "basins"
    droughts = {name: OPTIONS[name] for name in ("return_periods", "fractions")}
    given = {"model": exact.model, "mean": exact.maps["mean"], "layers": "mean"}
    lmap.map_layers(**given, **droughts, out=folder, no_report=True)
    zones = ZONES.assign(name=["<b>Río $x^$", "corner", "abroad"])
    lmap.basins(folder, cube, zones=zones, out=out, language="es")
    for name in ("basin_droughts", "basin_return_periods", "basin_areas", "basin_years"):
        ours, own = pd.read_csv(out / "tables" / f"{name}.csv"), exact.tables[name]
        numbers = list(own.select_dtypes("float"))
        np.testing.assert_allclose(ours[numbers], own[numbers], rtol=1e-3, atol=0.11)
    page = (out / "index.html").read_text("utf-8")
    assert "&lt;b&gt;Río $x^$" in page
    assert "Sin cifras (fuera del mapa): abroad." in page
    assert (out / "figures" / "basin_1.png").exists()
    with pytest.raises(lmap.LmapError, match="Give --zones"):
        lmap.basins(folder, cube)


def test_a_curve_that_its_own_driest_years_belie_is_doubted(cube, exact):
    assert of(exact, "basins")["note"].item() == ""
    failed = cube.where(~cube["time.year"].isin([1975, 1990, 2005]), 0.3 * cube)
    wet = failed.where(~cube["time.year"].isin([1980, 1985, 1995, 2000, 2010]), 2.2 * cube)
    result = lmap.basins(exact, wet, zones=ZONES[:1])
    assert "more often than its curve allows" in of(result, "basins")["note"].item()
    assert any("take the upper ends" in text for text in result.warnings)
