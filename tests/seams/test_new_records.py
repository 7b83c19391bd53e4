"""Records that come after the atlas: in another form, in another unit, or not yet complete."""

import numpy as np
import pandas as pd
import pytest
import world

import lmap
from lmap import LmapError
from lmap.core.feedback import collect_warnings
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.preparation.gauges import prepare_for_atlas, prepare_records
from lmap.preparation.months_to_come import without_months_to_come
from lmap.settings.observed import ObservedSettings
from lmap.settings.query import OpeningOptions

RAIN = "precipitation"
COARSE = {"resolution": 1, "method": "regression", "dem": "none", **world.QUICK}


def prepared(atlas, records, **options):
    """The rain by station and month as every product gets it, and the warnings in one text."""
    finished = FinishedAtlas.open(atlas, OpeningOptions())
    settings = finished.hand_down(ObservedSettings.parse(options))
    with collect_warnings() as warnings:
        records = prepare_for_atlas(records, settings, finished).records
    return records[RAIN].to_pandas(), " ".join(warnings)


def next_year(like=2020):
    return world.records().query("year == @like").assign(year=2021)


def times(records, factor, where=True):
    return records.assign(precipitation=records[RAIN] * np.where(where, factor, 1))


def total(rain):
    return np.nansum(rain.to_numpy())


def test_records_that_are_in_order_get_no_warning(world_atlas):
    for like in (world.DRIEST_YEAR, 1992):  # and the wettest
        assert prepared(world_atlas, next_year(like))[1] == ""


@pytest.mark.parametrize("respell", [int, "{}.0".format, "X{}".format])
def test_ids_that_a_spreadsheet_changed_keep_their_places_and_normals(world_atlas, respell):
    records = next_year()
    respelt = records.drop(columns=["lon", "lat"]).assign(station=records["station"].map(respell))
    expected = lmap.observed(world_atlas, records).maps["percent_of_normal_2021"]
    np.testing.assert_allclose(
        lmap.observed(world_atlas, respelt).maps["percent_of_normal_2021"], expected, rtol=1e-4
    )


def test_an_id_that_now_names_another_place_is_a_new_gauge(world_atlas):
    records = next_year()
    records.loc[records["station"] == "0004", "lat"] += 0.3
    assert "count as new: 0004" in prepared(world_atlas, records)[1]


@pytest.mark.parametrize(("factor", "unit"), [(1 / 25.4, "inches"), (10, "0.1mm"), (0.1, "cm")])
def test_all_records_in_another_unit_are_refused(world_atlas, factor, unit):
    with pytest.raises(LmapError, match=f"unit may be {unit}"):
        prepared(world_atlas, times(world.records(), factor))


@pytest.mark.parametrize(("factor", "unit"), [(1 / 25.4, "inches"), (10, "0.1mm"), (0.1, "cm")])
def test_one_year_in_another_unit_is_named(world_atlas, factor, unit):
    wet_year = next_year(2011)
    records = pd.concat([world.records(), times(wet_year, factor)])
    warnings = prepared(world_atlas, records)[1]
    assert "In 2021 the typical gauge" in warnings
    assert f"may be {unit}" in warnings


def test_one_gauge_in_another_unit_is_left_out(world_atlas):
    records = world.records()
    rain, warnings = prepared(world_atlas, times(records, 1 / 25.4, records["station"] == "0004"))
    assert "0004 (4%)" in warnings
    assert "0004" not in rain.index


@pytest.mark.parametrize("factor", [1 / 25.4, 10])
def test_the_new_year_of_one_province_in_another_unit_is_named(world_atlas, factor):
    records = next_year()
    in_province = records["lat"] < 37.3
    warnings = prepared(world_atlas, times(records, factor, in_province))[1]
    assert f"have {records['station'][in_province].nunique()} totals far from both" in warnings


def test_records_from_another_source_are_told_by_the_atlas_years(world_atlas):
    assert "hold 80% of the rain" in prepared(world_atlas, times(world.records(), 0.8))[1]


@pytest.fixture(scope="module")
def odd_atlas():
    """From records in tenths of a mm, under a heading of their own, with 8888 for no value."""
    records = times(world.records(), 10).rename(columns={RAIN: "xx"})
    form = {"units": "0.1mm", "columns": "precipitation=xx", "missing": "8888"}
    return lmap.atlas(records, **form, **COARSE)


@pytest.mark.parametrize("heading", ["xx", RAIN])
def test_the_unit_and_codes_hold_under_either_heading(odd_atlas, heading):
    records = next_year()
    written = times(records, 10).rename(columns={RAIN: heading})
    written.iloc[5, -1] = 8888
    rain, _ = prepared(odd_atlas, written)
    assert total(rain) == pytest.approx(records[RAIN].sum() - records[RAIN].iloc[5])


def test_new_records_in_mm_are_not_read_in_the_atlas_unit(odd_atlas):
    rain, warnings = prepared(odd_atlas, next_year())
    assert total(rain) == pytest.approx(next_year()[RAIN].sum())
    assert "read without" in warnings


def test_columns_by_number_give_way_in_a_file_of_another_order():
    atlas = lmap.atlas(world.records(), columns="precipitation=6", **COARSE)
    records = next_year()
    records.insert(5, "days", 1)
    rain, _ = prepared(atlas, records)
    assert total(rain) == pytest.approx(records[RAIN].sum())


def test_a_fifth_of_normal_in_tenths_is_not_twice_normal_in_mm(odd_atlas):
    drought = times(next_year(), 0.2)
    rain, _ = prepared(odd_atlas, times(drought, 10))
    assert total(rain) == pytest.approx(drought[RAIN].sum())


def zeros_from(records, year, month, where=True):
    return times(records, 0, where & (12 * records["year"] + records["month"] >= 12 * year + month))


def test_zeros_for_months_to_come_give_a_year_under_way(world_atlas):
    result = lmap.observed(world_atlas, zeros_from(world.records(), 2020, 7), years=2020)
    expected = lmap.observed(world_atlas, world.records(), years=2020, through="2020-06")
    assert "--through 2020-06" in " ".join(result.warnings)
    pd.testing.assert_frame_equal(result.tables["years"], expected.tables["years"])


@pytest.mark.parametrize("last_month", [3, 12], ids=["water year", "next year as well"])
def test_zeros_that_run_into_the_next_year(world_atlas, last_month):
    records = pd.concat([world.records(), next_year().query("month <= @last_month")])
    rain, warnings = prepared(world_atlas, zeros_from(records, 2020, 8))
    assert f"2020-08 to 2021-{last_month:02d} are 0" in warnings
    assert rain.dropna(axis=1, how="all").columns[-1] == pd.Timestamp("2020-07")


def test_zeros_to_come_in_a_file_of_one_year(world_atlas):
    rain, _ = prepared(world_atlas, zeros_from(next_year(), 2021, 9))
    assert rain.count().astype(bool).tolist() == [True] * 8 + [False] * 4


def test_zeros_to_come_at_some_gauges_are_named(world_atlas):
    records = world.records()
    warnings = prepared(world_atlas, zeros_from(records, 2020, 7, records["lat"] > 39.3))[1]
    assert "2020-07 to 2020-12 are 0" in warnings


def test_zeros_to_come_are_left_out_without_an_atlas_unless_kept():
    records = zeros_from(world.records(), 2020, 7)
    for rule, known in {"auto": 6, "keep": 12}.items():
        rain = prepare_records(records, ObservedSettings(false_zeros=rule)).records[RAIN]
        assert rain.sel(station="0001", time="2020").count() == known


def alarms(records, cuts):
    """The warnings of months to come, with the records cut after each of these many months."""
    with collect_warnings() as warnings:
        for months in cuts:
            without_months_to_come(records.isel(time=slice(months)), ObservedSettings())
    return warnings


def test_a_true_dry_season_is_not_taken_for_months_to_come():
    records = lmap.read_records(world.records().query("lon < -100.5 and lat < 38"))
    assert (records[RAIN].isel(time=slice(11, None, 12)) == 0).mean() > 0.3
    assert alarms(records, range(12 * 15, 12 * 40)) == []


@pytest.mark.parametrize("file", ["networks/ceara_monthly.csv.gz", "chile/cr2_prAmon_2019.zip"])
def test_real_dry_seasons_give_no_false_alarm(real_data, file):
    records = lmap.read_records(real_data / file).sel(time=slice("1973", "2019"))
    assert alarms(records, range(12 * 39, 12 * 47 + 1, 3)) == []


def test_records_of_one_province_say_how_much_they_map(world_atlas):
    province = world.records().query("lon > -98.5")
    result = lmap.observed(world_atlas, province, years=2018)
    share = result.tables["years"]["percent_mapped"][0]
    assert 30 < share < 90
    assert f"part of the atlas's area: {share:.0f}% in 2018" in " ".join(result.warnings)


def test_a_cube_over_a_corner_gives_no_figures_for_the_whole_basin(world_atlas):
    corner = world.cube().sel(lon=slice(-98.5, None))
    result = lmap.basins(world_atlas, corner)
    droughts = result.tables["basin_droughts"].dropna(subset="deficit")
    assert set(droughts["zone"]) == {"Wet"}
    assert "Long" in " ".join(result.warnings)
