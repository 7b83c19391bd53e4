"""Complete years, from gauges whose ratios to normal are planted."""

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame
from numpy.testing import assert_allclose
from scipy import stats

import lmap
import synthetic
from lmap import LmapError


def planted(ratios, stations=30, seed=5):
    """Gauges that had `ratios[year](lon, lat)` times the true mean, spread evenly over months."""
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(10, 13, stations), rng.uniform(40, 44, stations)
    # At cell centres, where the mean raster is exact.
    lon, lat = (np.floor(10 * degrees) / 10 + 0.05 for degrees in (lon, lat))
    places = pd.DataFrame({"station": [f"n{n}" for n in range(stations)], "lon": lon, "lat": lat})
    parts = [
        places.assign(
            year=year,
            month=month,
            precipitation=ratio(lon, lat) * synthetic.true_mean(lon, lat) / 12,
        )
        for year, ratio in ratios.items()
        for month in range(1, 13)
    ]
    return pd.concat(parts, ignore_index=True)


def even(value):
    return lambda lon, lat: value + 0 * lon


def test_a_uniform_year_has_the_return_period_of_the_normal_table(normal_atlas):
    records = planted({2001: even(0.5), 2002: even(1.5)})
    maps = lmap.observed(normal_atlas, records, years="2001-2002", reach="all").maps
    assert_allclose(maps["percent_of_normal_2001"], 50, rtol=1e-4)
    assert_allclose(maps["return_period_2001"], 1 / 0.02275, rtol=1e-3)  # two deviations below
    assert_allclose(maps["return_period_2002"], 1 / 0.97725, rtol=1e-3)
    assert (maps["degree_2001"] == 3).all() and (maps["degree_2002"] == 0).all()


def test_a_gradient_is_recovered_between_the_gauges(normal_atlas):
    def truth(lon, lat):
        return 0.4 + 0.2 * (lat - 40)

    result = lmap.observed(normal_atlas, planted({2001: truth}, stations=60))
    found = result.maps["percent_of_normal_2001"]
    assert np.abs(found - 100 * truth(found.x, found.y)).mean() < 1.5
    assert result.tables["validation"]["mae"][0] < 2


def test_bands_cover_the_truth_of_a_correlated_field(normal_atlas):
    rng, inside = np.random.default_rng(2), []
    lon, lat = (
        a.ravel() for a in np.meshgrid(np.arange(10.05, 13, 0.2), np.arange(40.05, 44, 0.2))
    )
    km = np.hypot(82 * np.subtract.outer(lon, lon), 111 * np.subtract.outer(lat, lat))
    fields = (0.85 + rng.multivariate_normal(0 * lon, 0.01 * np.exp(-km / 120), 12)) ** 2
    gauged = rng.permutation(len(lon)) < 60
    places = pd.DataFrame({"station": np.arange(60), "lon": lon[gauged], "lat": lat[gauged]})
    rain = fields[:, gauged] * synthetic.true_mean(lon, lat)[gauged]
    records = pd.concat(
        places.assign(year=2001 + n, month=month, precipitation=rain[n] / 12)
        for n in range(12)
        for month in range(1, 13)
    )
    result = lmap.observed(normal_atlas, records, years="all", bands=True, reach="all")
    cells = np.round((43.95 - lat[~gauged]) * 10).astype(int), np.round(lon[~gauged] * 10 - 100.5)
    for n, field in enumerate(fields):
        low, high = (
            result.maps[f"return_period_{2001 + n}_{end}"].values[cells[0], cells[1].astype(int)]
            for end in ("lower", "upper")
        )
        true = np.minimum(1 / stats.norm.cdf(field[~gauged], 1, 0.25), 1000)
        inside.append((low <= true) & (true <= high * 1.0001))
    assert 0.85 < np.mean(inside) < 0.96
    assert 85 < result.tables["validation"]["in_band"].mean() < 96


def test_chances_and_areas_hold_what_no_gauge_sees(normal_atlas):
    """Each place's total is its own draw, so the map is flat and one place in ten is in drought."""
    rng = np.random.default_rng(3)
    draws = rng.normal(1, 0.25, (6, 80)).clip(0.1)
    ratios = {2001 + n: lambda lon, lat, row=row: row for n, row in enumerate(draws)}
    result = lmap.observed(normal_atlas, planted(ratios, stations=80), years="all", bands=True)
    years = result.tables["years"]
    assert float(result.maps["return_period_2003"].median()) < 3
    assert years["percent_area_T10"].mean() == pytest.approx(10, abs=3)
    assert years["percent_area_T20"].mean() == pytest.approx(5, abs=2)
    assert (years["no_drought_km2"] / years["mapped_km2"]).mean() == pytest.approx(0.5, abs=0.06)
    # Deficits of 20 to 40% lie 0.8 to 1.6 deviations below the mean.
    moderate = stats.norm.cdf(-0.8) - stats.norm.cdf(-1.6)
    assert (years["moderate_km2"] / years["mapped_km2"]).mean() == pytest.approx(moderate, abs=0.04)
    assert_allclose(years["percent_of_normal"], 100 * draws.mean(axis=1), atol=2.5)
    chance = result.maps["probability_T10_2003"]
    assert float(chance.mean()) == pytest.approx(years["percent_area_T10"][2], rel=0.02)
    width = (
        result.maps["percent_of_normal_2003_upper"] - result.maps["percent_of_normal_2003_lower"]
    )
    assert float(width.median()) == pytest.approx(2 * 1.645 * 25, rel=0.2)


def test_the_atlas_gives_the_normals_and_places_of_records_that_hold_one_year(atlas, network):
    totals = network.groupby(["station", "year"])["precipitation"].sum().unstack()
    one_year = network.query("year == 1990").drop(columns=["lon", "lat"])
    table = lmap.observed(atlas, one_year, durations=12).tables["stations"].set_index("station")
    assert_allclose(table["percent_of_normal"], 100 * totals[1990] / totals.mean(axis=1), rtol=1e-5)
    assert set(table["normal_from"]) == {"atlas"}


def test_a_gauge_that_began_in_a_drought_is_not_taken_for_a_dry_place(atlas, network):
    means = network.groupby(["station", "lon", "lat"])["precipitation"].sum().div(40).reset_index()
    # The new gauge's place is a fifth wetter than the map says.
    means.loc[len(means)] = ["new", 11.55, 42.05, 1.2 * synthetic.true_mean(11.55, 42.05)]
    records = pd.concat(
        means.assign(year=year, month=month, precipitation=means["precipitation"] * 0.5 / 12)
        for year in range(2011, 2020)
        for month in range(1, 13)
    )
    table = lmap.observed(atlas, records, durations=12).tables["stations"].set_index("station")
    new = table.loc["new"]
    assert (new["normal_from"], new["used"]) == ("neighbours", True)
    # Eight other years at half of 1.2, and the map's one of 1: (8 * 0.6 + 1) / (8 * 0.5 + 1).
    assert new["percent_of_normal"] == pytest.approx(100 * 0.6 / 1.16, rel=1e-3)


def test_a_broken_new_gauge_is_left_out_and_a_short_year_is_never_summed(normal_atlas):
    records = planted({2001: lambda lon, lat: 0.4 + 0.02 * np.sin(9 * lon)})
    records.loc[records["station"] == "n3", "precipitation"] *= 6
    result = lmap.observed(normal_atlas, records.query("station != 'n4' or month < 7"))
    table = result.tables["stations"].set_index("station")
    assert table.loc[["n3", "n4"], "note"].tolist() == [
        "at odds with its neighbours",
        "6 of 12 months",
    ]
    assert table["used"].sum() == 28 and np.isnan(table.loc["n4", "total"])
    assert 37 < result.maps["percent_of_normal_2001"].min() < 43
    assert result.maps["percent_of_normal_2001"].max() < 43
    assert any("n3 in 2001" in message for message in result.warnings)


def test_patchy_rain_is_owned_up_to_and_a_usual_deficit_is_no_drought(mean_file):
    skewed = lmap.map_layers(mean=mean_file, l_cv=0.5, l_skew=1 / 3, distribution="pe3")
    showers = np.random.default_rng(0).exponential(size=30)
    result = lmap.observed(
        skewed, planted({2001: even(0.75), 2002: lambda *_: showers}), years="all"
    )
    # Totals are exponential, and 1 - exp(-0.75) of them are smaller.
    assert float(result.maps["return_period_2001"].max()) == pytest.approx(1.895, rel=1e-3)
    assert result.tables["years"].loc[0, "moderate_km2"] == 0
    assert set(np.unique(result.maps["degree_2001"])) <= {0, 255}
    assert any("rain of 2002 was so patchy" in message for message in result.warnings)


def test_cells_beyond_the_gauges_get_no_value(normal_atlas):
    records = planted({2001: even(0.5)}, stations=80).query("lat < 41")
    maps = lmap.observed(normal_atlas, records).maps
    assert maps["return_period_2001"][0].isnull().all() and (maps["flags_2001"][0] == 194).all()
    assert maps["return_period_2001"][-5].notnull().all()


def test_each_window_is_rated_as_a_query_would(atlas, network):
    result = lmap.observed(atlas, network, years=1990, bands=True)
    assert list(result.windows) == ["12m_from_01", "24m_from_01"]
    two = result.windows["24m_from_01"]
    row = two.tables["stations"].set_index("station").loc["007"]
    own = network.query("station == '007' and 1990 <= year <= 1991")["precipitation"].sum()
    assert row["total"] == pytest.approx(own)
    place = {"at": (11.55, 42.05), "durations": 24}
    cell = two.maps.sel(x=11.55, y=42.05, method="nearest")
    total = lmap.query(atlas, **place)["mean"][0] * float(cell["percent_of_normal_1990"]) / 100
    asked = lmap.query(atlas, total=total, **place).iloc[0]
    assert float(cell["return_period_1990"]) == pytest.approx(asked["return_period"], rel=1e-4)
    assert cell["return_period_1990_lower"] < asked["return_period_lower"]
    assert cell["return_period_1990_upper"] > asked["return_period_upper"]


def test_years_are_ranked_and_zones_summed_by_area(normal_atlas):
    ratios = {
        2001: even(0.9),
        2002: even(0.5),
        2003: even(1.2),
        2004: lambda lon, lat: lat / 2 - 20,
    }
    zones = GeoDataFrame(
        {"name": ["south", "north"]},
        geometry=[shapely.box(11, 41, 12, 41.5), shapely.box(11, 42.5, 12, 43.5)],
        crs=4326,
    )
    records = planted(ratios, stations=80)
    tables = lmap.observed(normal_atlas, records, years="all", zones=zones, reach="all").tables
    years = tables["years"].set_index("year")
    assert years["rank"].tolist() == [2, 1, 4, 3]
    assert years.loc[2002, ["percent_area_T20", "percent_area_T50"]].tolist() == pytest.approx(
        [100, 0]
    )
    # The 10-year drought is 68% of normal, which 2004 had south of 41.36 degrees.
    assert years.loc[2004, "percent_area_T10"] == pytest.approx(35, abs=1.5)
    rows = tables["zones"].set_index(["zone", "year"])
    assert rows.loc[("south", 2002), "severe_km2"] == pytest.approx(83.8 * 55.5, rel=2e-3)
    north = rows.loc[("north", 2004)]
    assert north["no_drought_km2"] == pytest.approx(north["area_km2"], rel=1e-3)
    assert north["percent_of_normal"] == pytest.approx(150, abs=1)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            None,
            {"years": 1950},
            "1950 cannot be rated: the records run from 2001 to 2003.*2001-2003",
        ),
        (lambda t: t.query("year != 2002 or month != 5"), {"years": 2002}, "known at 0 gauges"),
        (None, {"years": "19"}, "write years like"),
        (None, {"years": "2001/03"}, "not two years in a row"),
        (None, {"years": "1999/00"}, "1999 cannot be rated"),
        (None, {"years": "2003-2001"}, "must not come after"),
        (None, {"through": "2002-13"}, "write a month like"),
        (None, {"through": "1990-01"}, "before the records"),
        (None, {"durations": 6}, "lacks a duration"),
        (lambda t: t.assign(lon=t["lon"] + 20), {}, "No station lies on or near the atlas"),
        (lambda t: t[t["station"] < "n11"], {}, "No year can be rated.*3 gauges"),
    ],
)
def test_refusals_say_why(normal_atlas, change, options, message):
    records = planted(dict.fromkeys(range(2001, 2004), even(1)), stations=12)
    with pytest.raises(LmapError, match=message):
        lmap.observed(normal_atlas, change(records) if change else records, **options)


def test_records_in_inches_do_not_pass_for_a_drought(normal_atlas):
    result = lmap.observed(normal_atlas, planted({2001: even(1 / 25.4)}))
    assert any("average 4% of the atlas's normal" in message for message in result.warnings)


def test_own_means_of_a_dry_spell_are_doubted(normal_atlas):
    records = planted(dict.fromkeys(range(2001, 2017), even(0.7)), stations=8)
    own, mapped = (lmap.observed(normal_atlas, records, normal=n) for n in ("auto", "map"))
    assert any("typically 70%" in message for message in own.warnings)
    assert float(mapped.maps["percent_of_normal_2016"].mean()) == pytest.approx(70, rel=1e-3)


def test_published_in_spanish_with_the_legend_of_a_wet_year(cli, atlas, network, tmp_path):
    records, out = tmp_path / "records.csv", tmp_path / "out"
    network.query("year >= 2009").assign(name="<b>=A1").to_csv(records, index=False)
    done = cli(
        "observed",
        atlas,
        records,
        "--years",
        2009,
        "--language",
        "es",
        "--dpi",
        50,
        "--reach",
        40,
        "--out",
        out,
    )
    assert done.exit_code == 0, done.output
    two = out / "24m_from_01"
    style = (two / "maps/return_period_2009.qml").read_text(encoding="utf-8")
    assert "≤ 2: no es sequía" in style
    page = (two / "index.html").read_text(encoding="utf-8")
    assert "diciembre de 2010: " in page and "de lo normal" in page and "<b>=A1" not in page
    assert "24m_from_01/index.html" in (out / "index.html").read_text(encoding="utf-8")
    for name in ("observed.qgz", "stations.gpkg", "figures/percent_of_normal_2009.png"):
        assert (two / name).stat().st_size > 1000
    refused = cli("observed", atlas, records, "--out", atlas, "--overwrite")
    assert refused.exit_code == 2 and (atlas / "12m_from_01/model.json").exists()


def test_santiago(real_data):
    download = real_data / "chile/cr2_prAmon_2019.zip"
    records = lmap.read_records(download, bbox=(-72.1, -34.9, -69.8, -29.0))
    atlas = lmap.atlas(records, resolution=0.1)
    result = lmap.observed(atlas, records, years=[1997, 2019])
    cell = result.maps.sel(x=-70.65, y=-33.45, method="nearest")
    assert 18 < cell["percent_of_normal_2019"] < 30 and cell["return_period_2019"] > 50
    assert cell["return_period_1997"] < 1.1 and cell["degree_1997"] == 0
    assert any("--through 2019-08 maps that part" in text for text in result.warnings)
