"""Products whose time steps are not plain days or months, and months that cannot be right."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from synthetic_cube import rain_cube

import synthetic
from lmap.core.feedback import Caveat, collect_warnings
from lmap.core.variables import PRECIPITATION, TMAX
from lmap.errors import LmapError
from lmap.rasters.cubes.read import read_cube
from lmap.rasters.cubes.selection import Selection
from lmap.rasters.domain import open_mean
from lmap.settings.grids import GridOptions

SAMPLES = Path(__file__).parents[1] / "samples"
DAYS = pd.date_range("2003-01-01", "2004-12-31")
DAILY = pd.Series(np.random.default_rng(0).gamma(0.5, 8, len(DAYS)), DAYS)
MONTHLY = DAILY.resample("MS").sum()


def load(source, units=None, period=None, variable=PRECIPITATION):
    selection = Selection(None, None, units, None, period=period)
    with collect_warnings() as warnings:
        return read_cube(source, selection, variable=variable).values[:], warnings


def assert_months(source, expected=MONTHLY, **options):
    values, warnings = load(source, **options)
    np.testing.assert_allclose(values[: len(expected), 0, 0], expected, rtol=1e-5)
    assert not warnings


def gridded(series, name="precip", cell=0.1, **attrs):
    coords = {"time": series.index, "lat": [cell, 0], "lon": [0, cell]}
    values = series.values[:, None, None] * np.ones((2, 2))
    return xr.DataArray(values, coords, name=name, attrs=attrs)


def parts_of_months(length, how="sum"):
    first_day = np.minimum((DAYS.day - 1) // length, 30 // length - 1) * length + 1
    return DAILY.groupby(DAYS - pd.to_timedelta(DAYS.day - first_day, "D")).agg(how)


CHIRPS = {
    "standard_name": "convective precipitation rate",
    "long_name": "Climate Hazards group InfraRed Precipitation with Stations",
}


@pytest.mark.parametrize(
    "series, units",
    [
        (DAILY, "mm/day"),
        (MONTHLY, "mm/month"),
        (parts_of_months(5), "mm/pentad"),
        (parts_of_months(10), "mm/dekad"),
        (parts_of_months(10).shift(4, "D"), "mm"),
        (parts_of_months(5, "mean"), "mm/day"),
        (parts_of_months(10, "mean"), "mm/day"),
    ],
)
def test_chirps_netcdf_at_any_step(series, units):
    assert_months(gridded(series, units=units, **CHIRPS))


def test_a_month_that_lacks_a_dekad_is_missing():
    values, (warning,) = load(gridded(parts_of_months(10).drop("2003-02-11"), units="mm"))
    np.testing.assert_allclose(values[:3, 0, 0], [MONTHLY.iloc[0], np.nan, MONTHLY.iloc[2]])
    assert "2003-02" in warning


@pytest.mark.parametrize("length", [5, 10])
def test_chirps_geotiffs_number_their_dekads_and_pentads(length, tmp_path):
    for start, mm in parts_of_months(length)[:"2003-03"].items():
        name = f"chirps-v2.0.{start:%Y.%m}.{start.day // length + 1}.tif"
        synthetic.write_raster(tmp_path / name, np.full((2, 2), mm))
    assert_months(tmp_path, MONTHLY[:3])


def write_bands(path, bands, cell=0.05):
    profile = {"driver": "GTiff", "width": 2, "height": 2, "dtype": "float32", "crs": "EPSG:4326"}
    transform = rasterio.transform.from_origin(38, 9, cell, cell)
    with rasterio.open(path, "w", count=len(bands), transform=transform, **profile) as file:
        file.write(np.array([*bands.values()])[:, None, None] * np.ones((2, 2)))
        file.descriptions = list(bands)
    return path


def named(series, name):
    return dict(zip(series.index.strftime(name), series, strict=True))


@pytest.mark.parametrize(
    "bands, cell",
    [
        (named(DAILY, "%Y%m%d_precipitation"), 0.05),
        (named(parts_of_months(5), "%Y%m%d_precipitation"), 0.05),
        (named(2 * MONTHLY, "%Y%m_pet") | named(MONTHLY, "%Y%m_pr"), 1 / 24),
        (named(MONTHLY / 1000, "%Y%m_total_precipitation_sum"), 0.1),
        (named(DAILY / 1000, "%Y%m%d_total_precipitation_sum"), 0.1),
    ],
)
def test_earth_engines_dated_bands(bands, cell, tmp_path):
    assert_months(write_bands(tmp_path / "export.tif", bands, cell))


def test_dated_bands_of_another_product_need_their_unit(tmp_path):
    rates = MONTHLY / MONTHLY.index.days_in_month / 24
    path = write_bands(tmp_path / "imerg.tif", named(rates, "%Y%m%d_precipitation"), 0.1)
    with pytest.raises(LmapError, match="does not state its units"):
        load(path)
    assert_months(path, units="mm/hr")


def test_the_export_of_chirps_as_records_and_as_the_mean():
    path = SAMPLES / "chirps_1991_2020.tif"
    with rasterio.open(path) as file:
        bands = file.read()
    np.testing.assert_array_equal(load(path)[0], bands)
    mean = open_mean(GridOptions(mean=path))
    np.testing.assert_allclose(mean.read_on(mean.grid), bands.sum(axis=0) / 30, rtol=1e-5)


def test_daymet_keeps_its_leap_years():
    values, warnings = load(SAMPLES / "daymet.nc")
    with xr.open_dataset(SAMPLES / "daymet.nc") as data:
        months = data["prcp"][:, 0, 0].to_series().resample("MS")
    expected = months.mean() * months.mean().index.days_in_month
    np.testing.assert_allclose(values[:, 0, 0], expected, rtol=1e-5)
    assert not warnings


def test_one_lost_new_years_eve_is_a_gap_unless_it_is_daymets():
    days = gridded(DAILY[:-1], units="mm/day")
    assert np.isnan(load(days)[0][23]).all()
    values, _ = load(days.to_dataset().assign_attrs(source="Daymet Software Version 4.0"))
    assert values[23, 0, 0] == pytest.approx(31 * DAILY["2004-12-01":"2004-12-30"].mean())


HOURS = pd.date_range("2003-01-01", "2003-03-31 23:00", freq="h")  # as the Data Store sends them
HOURLY = pd.Series(np.random.default_rng(1).gamma(0.1, 2, len(HOURS)), HOURS)
STARTS = HOURS - pd.Timedelta(hours=1)
RUNNING = HOURLY.groupby(STARTS.date).cumsum() / 1000
OF_HOURS = HOURLY.set_axis(STARTS).resample("MS").sum()["2003"]
ERA5 = {"name": "tp", "units": "m", "GRIB_stepType": "accum"}


def test_hours_that_accumulate_from_00_utc():
    assert_months(gridded(RUNNING, **ERA5), OF_HOURS)
    assert_months([gridded(RUNNING[f"2003-0{n}"], **ERA5) for n in (2, 1, 3)], OF_HOURS)
    assert_months(gridded(1000 * RUNNING, units="mm"), OF_HOURS)
    assert_months(gridded(RUNNING[::6], **ERA5), OF_HOURS[:2])


def test_monthly_means_by_hour_of_day_are_not_taken_for_days():
    """Their 00 UTC is of its own month, so moving it back a day would shift every month."""
    first_days = RUNNING[RUNNING.index.day == 1]
    with pytest.raises(LmapError, match="hourly"):
        load(gridded(first_days, **ERA5))


def test_a_lone_day_in_the_period_is_no_month():
    with pytest.raises(LmapError, match="--period misses"):
        load(gridded(DAILY[:"2004-01-01"], units="mm/day"), period=(2004, 2004))


def test_hours_that_do_not_accumulate_need_a_rate():
    hours = gridded(HOURLY / 1000, **ERA5)
    with pytest.raises(LmapError, match="m/hour for ERA5"):
        load(hours)
    assert_months(hours, HOURLY.resample("MS").sum(), units="m/hour")


def test_the_value_of_00_utc_is_the_day_before():
    assert_months(SAMPLES / "era5land_00utc.nc", [130, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def test_daily_sums_of_era5_keep_their_dates(tmp_path):
    gridded(DAILY / 1000, **ERA5).to_netcdf(resampled := tmp_path / "sums.nc")
    from_the_store = gridded(DAILY / 1000, **ERA5)
    from_the_store["time"].attrs["time_shift"] = "0 days 00:00:00"
    for source in (resampled, from_the_store, gridded(DAILY / 1000, cell=0.25, **ERA5)):
        with pytest.raises(LmapError, match="Say which"):
            load(source)
        assert_months(source, units="m")


def climate(share=1.0, months=slice("2022-09", "2024-02")):
    """36 years with a wet season, in mm a day, of which some months have only a `share`."""
    time = pd.date_range("1990", periods=432, freq="MS")
    weather = np.random.default_rng(2).gamma(25, 1 / 25, len(time))
    series = pd.Series(weather * (6 - 5 * np.cos(np.pi * time.month.values / 6)), time)
    series[months] *= share
    return series


def monthly_means(series, cell=0.1):
    history = 'cfgrib with {"source": "data.grib", "filter_by_keys": {"stream": ["moda"]}}'
    return gridded(series / 1000, "tp", cell, units="m").to_dataset().assign_attrs(history=history)


def test_era5_lands_faulty_months_are_left_out_where_the_data_confirm_it():
    values, (warning,) = load(monthly_means(climate(0.5)))
    expected = climate(np.nan)
    np.testing.assert_allclose(values[:, 0, 0], expected * expected.index.days_in_month)
    assert "2022-09 to 2024-02" in warning
    assert "count as missing" in warning

    values, (warning,) = load(monthly_means(climate()))
    assert np.isfinite(values).all()
    assert isinstance(warning, Caveat)

    values, (warning,) = load(monthly_means(climate(0.5)), period=(2023, 2024))
    assert np.isfinite(values).all()
    assert "Too few other years" in warning


@pytest.mark.parametrize("share", [0.4, 2.5])
def test_a_run_far_out_of_the_climate_is_named_and_kept(share):
    values, (warning,) = load(monthly_means(climate(share), cell=0.25))
    assert np.isfinite(values).all()
    percent = re.match(r"From 2022-09 to 2024-02, .* has (\d+)% of its normal", warning)[1]
    assert int(percent) == pytest.approx(100 * share, rel=0.1)


def test_a_year_of_temperatures_from_another_variable_is_named():
    series = 20 + climate() / 4
    series["2001"] -= 9
    _, (warning,) = load(gridded(series, "tmax", units="C"), variable=TMAX)
    assert "From 2001-01 to 2001-12" in warning


def test_ordinary_droughts_are_not_named():
    assert not load(gridded(climate(0.75), units="mm/day"))[1]
    assert not load(rain_cube(years=40))[1]


def test_era5_land_as_downloaded(real_data):
    hourly, monthly = sorted((real_data / "cubes").glob("era5-land-*"))
    values, (warning,) = load(monthly)
    lost = np.flatnonzero(np.isnan(values[:428]).all(axis=(1, 2)))
    assert lost.tolist() == list(range(12 * 32 + 8, 12 * 34 + 2))
    assert "faulty" in warning
    assert np.nanmean(load(hourly)[0][1]) == pytest.approx(7.13, abs=0.01)
