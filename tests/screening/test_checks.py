import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lmap
from lmap.screening.breaks import snht
from lmap.screening.outliers import generalized_esd
from lmap.screening.procedure import screen_records
from lmap.settings.screening import ScreeningOptions, ScreenSettings


def found(records, check, *columns, **options):
    rows = lmap.screen(records, **options).tables["findings"]
    return rows.loc[rows["check"] == check, ["station", *columns]].to_numpy().tolist()


def test_by_default_only_impossible_values_change(gauges):
    records, rain = gauges
    rain[0, 5, 2], rain[1, 6, 3], rain[2, 7, 4] = -3, 99999, 2500
    rain[3, 8], rain[4, 20:] = 0, rain[4, 20:] * 1.5
    given = rain.copy()
    screened, tables = screen_records(records, ScreenSettings())
    np.testing.assert_array_equal(rain, given)
    given[0, 5, 2] = given[1, 6, 3] = np.nan
    np.testing.assert_array_equal(screened["precipitation"].values.reshape(given.shape), given)
    assert list(tables) == ["findings", "screening"]
    grave = tables["findings"].query("severity != 'note'").fillna({"month": 0})
    assert grave[["station", "check", "year", "month", "action"]].to_numpy().tolist() == [
        ["0000", "impossible", 1966, 3, "removed"],
        ["0001", "impossible", 1967, 4, "removed"],
        ["0002", "outlying_month", 1968, 5, "kept"],
        ["0003", "zero_year", 1969, 0, "kept"],
        ["0004", "snht", 1981, 0, "kept"],
    ]


def test_negative_values_in_a_file_are_reported_with_their_originals(tmp_path):
    path = tmp_path / "rain.csv"
    path.write_text("station,year,month,precipitation\nA,2000,1,-12.5\nA,2000,2,3\n")
    assert found(path, "impossible", "year", "month", "value") == [["A", 2000, 1, -12.5]]


def test_a_false_dry_month_is_found_but_a_drought_or_flood_that_all_share_is_not(gauges):
    records, rain = gauges
    rain[:, 3, 5], rain[:, 9] = rain[:, 3, 5] * 8, rain[:, 9] * 0.1
    month = rain[2, 20].argmax()
    rain[2, 20, month] = 0
    assert found(records, "outlying_month", "year", "month") == [["0002", 1981, month + 1]]


def test_a_wild_month_is_found_without_neighbours_and_in_a_short_record(gauges):
    records, rain = gauges
    rain[0, 4, 5] = 4000
    alone = records.isel(station=[0]).assign_coords(lon=("station", [np.nan]))
    assert found(alone, "outlying_month", "value") == [["0000", 4000]]
    rain[0, :4] = rain[0, 5:] = np.nan
    assert found(records, "outlying_month", "value") == [["0000", 4000]]


def test_rainless_years_in_a_desert_are_believed(gauges):
    records, rain = gauges
    rain /= 100
    rain[:, 5] = rain[0, 8] = 0
    assert found(records, "zero_year") == []


def test_zeros_that_a_whole_humid_network_shares_are_doubted(gauges):
    records, rain = gauges
    rain[:, 5] = 0
    assert len(found(records, "zero_year")) == 16


def test_esd_finds_outliers_that_mask_each_other():
    values = np.append(stats.norm.ppf(np.linspace(0.03, 0.97, 27)), [4.4, 4.5, 4.6])
    t = stats.t.isf(0.05 / 60, 28)
    assert stats.zscore(values, ddof=1).max() < 29 * t / np.sqrt((28 + t**2) * 30)  # Grubbs fails
    statistic = generalized_esd(values[None], 0.05)[0]
    assert np.isnan(statistic[:27]).all()
    assert statistic[27:] == pytest.approx(
        [stats.zscore(values[:n], ddof=1)[-1] for n in (28, 29, 30)]
    )


def test_an_outlying_year_and_a_trend_are_reported(gauges):
    records, rain = gauges
    rain[0, 10] *= 2.5
    rain[1] *= np.linspace(1, 2, 40)[:, None]
    assert ["0000", 1971] in found(records, "outlying_year", "year")
    assert dict(found(records, "mann_kendall", "statistic"))["0001"] > 3


def test_snht_statistic_follows_alexandersson():
    series = np.random.default_rng(0).normal(size=30) + (np.arange(30) > 11)
    z = stats.zscore(series, ddof=1)
    t0 = max(k * z[:k].mean() ** 2 + (30 - k) * z[k:].mean() ** 2 for k in range(3, 28))
    assert snht(series).statistic == pytest.approx(t0)


@pytest.mark.parametrize("factor", [0.1, 0.7, 1.4, 10])
def test_a_break_is_dated_sized_and_blamed_on_the_right_station(gauges, factor):
    records, rain = gauges
    rain[5, 22:] *= factor
    rain[5, [3, 30], 0] = np.nan
    ((station, year, ratio),) = found(records, "snht", "year", "value")
    assert (station, year, ratio) == ("0005", 1983, pytest.approx(factor, rel=0.06))
    assert ["0005", 1982] in found(records, "double_mass", "year")


def test_two_breaks_are_both_found(gauges):
    records, rain = gauges
    rain[5, 12:] *= 1.5
    rain[5, 28:] *= 1.5
    assert found(records, "snht", "year") == [["0005", 1973], ["0005", 1989]]


def test_a_change_of_climate_is_a_step_but_no_break(gauges):
    records, rain = gauges
    rain[:, 20:] *= 0.6
    assert found(records, "snht") == []
    assert len(found(records, "worsley")) == 16


def test_completeness(gauges):
    records, rain = gauges
    rain[0, :30] = rain[1, 5:15] = np.nan
    assert found(records, "short_record", "value") == [["0000", 10]]
    for least in (80, 0.8):
        assert found(records, "incomplete", "value", min_complete=least) == [["0001", 75]]
    kept, _ = screen_records(records, ScreeningOptions(min_complete=80))
    assert set(records["station"].values) - set(kept["station"].values) == {"0001"}
    rain[:, 35, 0] = np.nan
    with pytest.raises(lmap.LmapError, match="Lower --min-complete"):
        screen_records(records, ScreeningOptions(min_complete=100))


@pytest.mark.parametrize("value", [0.0, 5.0, np.nan])
@pytest.mark.parametrize("years", [1, 40])
def test_degenerate_records_are_screened_quietly(gauges, value, years):
    records, rain = gauges
    rain[1:] = value
    records = records.isel(time=slice(12 * years))
    _, tables = screen_records(records, ScreeningOptions(infill=True, homogenise=True))
    assert len(tables["screening"]) == 16
    assert tables["changes"].empty


@pytest.mark.parametrize("climate", ["humid", "arid"])
def test_false_alarms_on_clean_networks(bench, climate):
    months, zeros, breaks, bends = bench.network_alarms(climate, 0.03, range(3)).values()
    assert months < 2
    assert zeros == 0
    assert max(breaks, bends) < 3


def test_chile(real_data):
    rows = lmap.screen(real_data / "chile" / "cr2_prAmon_2019.zip").tables["findings"]
    assert (rows.query("check == 'impossible'")["value"] < 0).tolist() == [True] * 11
    assert pd.Series(rows.query("check == 'outlying_month'")["value"] == 2719.2).any()
