import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from synthetic_cube import as_records, rain_cube

import lmap
from lmap.errors import LmapError, LmapWarning
from lmap.products.indices import cubes as index_cubes
from lmap.rasters.cubes import cube as cubes

RAIN = rain_cube(years=30, start="1991-01").rename("pr")
STORED = Path(__file__).parents[1] / "stored" / "spei_fit_1"


def in_unit(weather, unit):
    return xr.Dataset({name: values.assign_attrs(units=unit) for name, values in weather.items()})


def weather_at(lat, lon):
    """Linear in place, so that any grid interpolates it exactly, and 2 °C warmer from 2011."""
    time = RAIN["time"]
    noise = xr.DataArray(np.random.default_rng(1).normal(size=len(time)), {"time": time})
    season = -8 * np.cos((time.dt.month - 1) * np.pi / 6)
    mean = season + noise + 2 * (time.dt.year > 2010) + 55 - lat + 0.3 * lon
    weather = xr.Dataset({"tmax": mean + 6 + noise / 2, "tmin": mean - 5})
    return in_unit(weather, "degC")


WEATHER = weather_at(RAIN["lat"], RAIN["lon"])


def gauge(row, column):
    cell = {"lat": row, "lon": column}
    place = {name: float(RAIN[name][at]) for name, at in cell.items()}
    records = as_records(RAIN.isel(cell), f"s{row}", **place)
    return records.assign(**{name: values.values for name, values in WEATHER.isel(cell).items()})


GAUGES = pd.concat([gauge(0, 1), gauge(4, 5)], ignore_index=True)
RAIN_ONLY = GAUGES.drop(columns=["tmax", "tmin"])
TEMPERATURES = GAUGES[["station", "year", "month", "tmax", "tmin"]]


def spei(source=GAUGES, **options):
    return lmap.spei(source, **{"scales": [3], "no_diagnostics": True} | options)


def as_on_a_cluster(compute, tasks, store, *_):
    def sent(value):
        return pickle.loads(pickle.dumps(value))

    for task in tasks:
        store(task, sent(sent(compute)(sent(task))))


@pytest.fixture(scope="module")
def plain():
    return spei()


def test_temperatures_or_pet_give_one_index_from_wherever_they_come(plain):
    fahrenheit = TEMPERATURES.assign(tmax=GAUGES.tmax * 1.8 + 32, tmin=GAUGES.tmin * 1.8 + 32)
    lat = xr.DataArray(np.arange(39.3, 46), dims="lat")
    lon = xr.DataArray(np.arange(8.1, 16, 1.3), dims="lon")
    coarse = weather_at(lat.assign_coords(lat=lat), lon.assign_coords(lon=lon))
    kelvin = in_unit(coarse + 273.15, "K")
    for options in (
        {"temperature": TEMPERATURES[::-1]},
        {"temperature": fahrenheit, "temperature_units": "F"},
        {"temperature": kelvin},
        {"pet": plain.tables["pet"][["station", "year", "month", "pet"]]},
    ):
        result = spei(RAIN_ONLY, **options)
        assert_allclose(result.spei["spei_03m"], plain.spei["spei_03m"], atol=1e-4)
    assert set(result.tables["spei"]["pet_method"]) == {"given"}
    regridded = spei(RAIN, temperature=kelvin).spei["spei_03m"]
    assert_allclose(regridded[:, 4, 5], plain.spei["spei_03m"][1], atol=1e-4)


@pytest.mark.parametrize("pet", ["hargreaves", "thornthwaite"])
def test_a_cell_equals_a_gauge_and_a_saved_fit_scores_a_hot_year_alike(pet, tmp_path, monkeypatch):
    monkeypatch.setattr(cubes, "BLOCK_VALUES", 6000)
    options = {"pet": pet, "calibration": (1991, 2010)}
    at_gauges = spei(**options)
    cube = WEATHER.assign(pr=RAIN)
    gridded = spei(cube, out=tmp_path, no_report=True, **options)
    for name in ("spei_03m", "pet"):
        assert_allclose(gridded.spei[name][:, 4, 5], at_gauges.spei[name][1], atol=1e-4)
    assert gridded.spei.attrs["pet"] == gridded.fit.attrs["pet"] == pet

    later = spei(GAUGES.query("year == 2020"), fit=at_gauges.fit).spei["spei_03m"]
    assert_allclose(later[:, 2:], at_gauges.spei["spei_03m"][:, -10:], atol=1e-6)
    part = {"time": slice(-12, None), "lat": slice(1, 5)}
    monkeypatch.setattr(index_cubes, "run_tasks", as_on_a_cluster)
    later = spei(cube.isel(part), fit=tmp_path / "spei_fit.nc").spei["spei_03m"]
    assert_allclose(later[2:], gridded.spei["spei_03m"].isel(part)[2:], atol=1e-6)


@pytest.mark.parametrize("pet", ["hargreaves", "thornthwaite"])
def test_single_precision_and_blocks_change_no_score_of_a_desert_or_a_wet_place(pet, monkeypatch):
    wetness = xr.DataArray(np.geomspace(1e-3, 8, RAIN.sizes["lat"]), dims="lat")
    rain = (RAIN * wetness).assign_attrs(units="mm")
    single = WEATHER.assign(pr=rain).astype("f4")
    options = {"pet": pet, "scales": [1, 12, 48]}
    exact = spei(single.astype(float), **options)
    monkeypatch.setattr(cubes, "BLOCK_VALUES", 6000)
    found = spei(single, **options)
    for name in ("spei_01m", "spei_12m", "spei_48m"):
        assert np.isfinite(found.spei[name][47:]).all()
        assert_allclose(found.spei[name], exact.spei[name], atol=2e-4)
    assert_allclose(found.spei["pet"], exact.spei["pet"], rtol=1e-5)
    for table, column in (("spei_mean", "spei"), ("spei_and_spi", "spei"), ("spei_and_spi", "spi")):
        assert_allclose(found.tables[table][column], exact.tables[table][column], atol=2e-4)


def test_warming_shows_in_spei_and_not_in_spi(cli, tmp_path):
    GAUGES.to_csv(tmp_path / "records.csv", index=False)
    out = tmp_path / "out"
    done = cli("spei", tmp_path / "records.csv", "--out", out, "--durations", "12")
    assert done.exit_code == 0, done.output
    table = pd.read_csv(out / "tables/spei.csv")
    assert list(table)[:6] == ["station", "year", "month", "scale", "spei", "category"]
    spi = lmap.spi(RAIN_ONLY, scales=12, no_diagnostics=True).tables["spi"]
    assert_allclose(table["spi"], spi["spi"], atol=1e-6)
    paired = pd.read_csv(out / "tables/spei_and_spi.csv")
    assert_allclose(paired["spei"], table.groupby(["year", "month"])["spei"].mean(), atol=1e-4)
    added = (paired["spei"] - paired["spi"]).groupby(paired["year"] > 2011).mean()
    assert added[True] < -0.1 < 0 < added[False]
    share = 100 * (table.query("year > 2010")["spei"] <= -1).mean()
    page = (out / "index.html").read_text()
    assert f"drought or worse {share:.0f}% of the time" in page
    assert "PET by Hargreaves" in page


def test_a_cubes_mean_is_weighted_by_area_and_its_extremes_are_flagged(monkeypatch):
    monkeypatch.setattr(cubes, "BLOCK_VALUES", 6000)
    rain = RAIN.copy()
    rain[:, 0, :3] = np.nan
    pet = (5 * (WEATHER["tmax"] + 5)).rename("pet").assign_attrs(units="mm")
    pet[-1] = 690
    result = spei(rain, pet=pet, scales=1, calibration=(1991, 2019))
    index = result.spei["spei_01m"]
    mean = index.weighted(np.cos(np.radians(index["lat"]))).mean(["lat", "lon"])
    assert_allclose(result.tables["spei_mean"]["spei"], mean, atol=1e-3)
    assert_allclose(result.tables["spei_and_spi"]["spei"], mean, atol=1e-3)
    spi = lmap.spi(rain, scales=1, calibration=(1991, 2019)).tables["spi_mean"]["spi"]
    assert_allclose(result.tables["spei_and_spi"]["spi"], spi, atol=1e-4)
    assert result.tables["spei_droughts"]["duration"].sum() == (mean <= -1).sum()
    fit = result.fit.sel(scale=1, month=12)
    is_beyond = (fit["k"] < 0) & (rain[-1] - 690 < fit["xi"] + fit["alpha"] / fit["k"])
    assert is_beyond.sum() > 10
    assert_allclose(result.spei["flags_01m"][-1], 4 * is_beyond)
    assert_allclose(index[-1].values[is_beyond], -3.09)


def test_the_method_follows_from_the_temperatures_at_hand():
    mean = (GAUGES["tmax"] + GAUGES["tmin"]) / 2
    expected = spei(pet="thornthwaite").spei
    few_extremes = GAUGES.assign(tmean=mean, tmax=GAUGES["tmax"].where(GAUGES["year"] > 2015))
    for records in (RAIN_ONLY.assign(tmean=mean), few_extremes):
        assert_allclose(spei(records).spei["pet"], expected["pet"])
    assert spei(GAUGES.assign(tmean=mean)).spei.attrs["pet"] == "hargreaves"


def test_thornthwaite_is_doubted_in_great_heat():
    with pytest.warns(LmapWarning, match="exaggerates in very hot months"):
        spei(RAIN_ONLY.assign(tmean=GAUGES["tmax"] + 8))


def test_a_gap_in_the_middle_of_every_record_leaves_the_other_years_their_index():
    index = spei(GAUGES[~GAUGES["year"].between(2004, 2008)]).spei["spei_03m"]
    assert np.isfinite(index).sum() == 2 * (25 * 12 - 2 - 2)


def test_stations_and_months_without_temperatures_are_named():
    temperature = TEMPERATURES.query("station == 's4' and year < 2020")
    with pytest.warns(LmapWarning) as caught:
        result = spei(RAIN_ONLY, temperature=temperature)
    said = " ".join(str(warning.message) for warning in caught)
    assert "1 station with no maximum temperature and minimum temperature: s0" in said
    assert "12 of 360 months with rain" in said
    assert result.spei["time"].dt.year.max() == 2019


@pytest.mark.parametrize(
    "source, options, message",
    [
        (RAIN_ONLY, {}, "SPEI needs the maximum and minimum"),
        (RAIN, {}, "SPEI needs the maximum and minimum"),
        (GAUGES.drop(columns="tmin"), {}, "only the maximum temperature"),
        (RAIN_ONLY.assign(tmean=GAUGES.tmin), {"pet": "hargreaves"}, "only the mean temperature"),
        (GAUGES.drop(columns=["lon", "lat"]), {}, "needs each station's latitude"),
        (GAUGES.assign(tmax=GAUGES.tmax + 273.15), {}, "--temperature-units"),
        (GAUGES.assign(tmax=GAUGES.tmin, tmin=GAUGES.tmax), {}, "swapped"),
        (RAIN, {"temperature": WEATHER.rename(tmax="tmin", tmin="tmax")}, "swapped"),
        (RAIN, {"temperature": TEMPERATURES}, "must be a cube too"),
        (RAIN_ONLY, {"temperature": TEMPERATURES.assign(year=GAUGES.year - 50)}, "same years"),
        (GAUGES, {"pet": "penman"}, "hargreaves, thornthwaite, or a file"),
        (GAUGES, {"pet": GAUGES, "temperature": GAUGES}, "--temperature has no use"),
    ],
)
def test_bad_requests(source, options, message):
    with pytest.raises(LmapError, match=message):
        spei(source, **options)


def test_a_saved_fit_refuses_another_pet_another_index_and_damage(plain):
    with pytest.raises(LmapError, match="fitted with PET by Hargreaves, and cannot score PET by T"):
        spei(fit=plain.fit, pet="thornthwaite")
    with pytest.raises(LmapError, match="only the mean temperature"):
        spei(RAIN_ONLY.assign(tmean=GAUGES.tmin), fit=plain.fit)
    with pytest.raises(LmapError, match="not a fit of lmap spi, but of lmap spei"):
        lmap.spi(RAIN_ONLY, fit=plain.fit)
    with pytest.raises(LmapError, match="alpha has impossible values"):
        spei(fit=plain.fit.assign(alpha=-plain.fit["alpha"]))


@pytest.mark.parametrize("gridded", [False, True])
@pytest.mark.filterwarnings("error:This PET:lmap.errors.LmapWarning")
def test_a_saved_fit_knows_the_level_of_its_pet(gridded, monkeypatch):
    """PET is far from even over the year, so a part of a year must not pass for a change."""
    monkeypatch.setattr(cubes, "BLOCK_VALUES", 6000)
    pet = (4 * (WEATHER["tmax"] + 5)).rename("pet").assign_attrs(units="mm")

    def run(factor, since="1991", **options):
        rain = RAIN.sel(time=slice(since, None))
        records = RAIN_ONLY[RAIN["time"].isin(rain["time"]).values.tolist() * 2]
        scaled = (factor * pet.sel(time=slice(since, None))).assign_attrs(units="mm")
        return spei(rain if gridded else records, pet=scaled, **options)

    fit = run(1, calibration=(1991, 2010)).fit
    normal = pet.sel(time=slice("2010")).sum("time")[4, 5] / 20
    assert fit["annual_pet"][(4, 5) if gridded else 1] == pytest.approx(float(normal))
    run(1.01, fit=fit)
    with pytest.raises(LmapError, match="this PET is 5% lower than the one that --fit was made"):
        run(0.95, fit=fit)
    with pytest.raises(LmapError, match="higher than the one"):  # in the north alone
        run(1 + 0.2 * (pet["lat"] > 43), fit=fit)
    for since in ("2005", "2019-06", "2020-10"):
        run(1.05, since, fit=fit)
    change = 1.3 * pet.sel(time=slice("2019", None)).mean() / pet.sel(time=slice("2010")).mean() - 1
    with pytest.warns(LmapWarning, match=r"This PET is \d+% higher") as caught:
        run(1.3, "2019", fit=fit)
    (said,) = (str(w.message) for w in caught if "This PET" in str(w.message))
    assert int(said.split()[3].strip("%")) == pytest.approx(100 * float(change), abs=1)
    run(0.5, fit=fit.drop_vars(["annual_pet", "pet_months"]))


def test_a_saved_fit_refuses_warmer_temperatures_of_its_own_years(plain):
    with pytest.raises(
        LmapError, match=r"higher .* same source of maximum temperature and minimum"
    ):
        spei(GAUGES.assign(tmax=GAUGES.tmax + 2), fit=plain.fit)


def test_a_stored_fit_scores_as_it_did():
    index = lmap.spei(STORED / "recent.csv", fit=STORED / "spei_fit.nc").spei["spei_03m"]
    answers = json.loads((STORED / "answers.json").read_text())
    assert_allclose(index, np.array(answers, float), atol=1e-4)


@pytest.mark.parametrize("calibration, suffix", [(None, ""), ((1980, 2000), "_cal1980_2000")])
def test_wichita_agrees_with_the_r_package(real_data, calibration, suffix):
    folder = real_data.parent / "reference" / "spei"
    reference = pd.read_csv(folder / "wichita_reference.csv")
    records = pd.read_csv(folder / "wichita.csv").assign(lat=37.6475, lon=-97.43)
    result = spei(records, scales=[1, 3, 12], calibration=calibration).spei
    for scale in (1, 3, 12):
        expected = reference[f"spei{scale}{suffix}"].clip(-3.09, 3.09)
        assert_allclose(result[f"spei_{scale:02d}m"][0], expected, atol=0.01)
    assert_allclose(result["pet"][0], reference["pet_hargreaves"], rtol=0.005)
    pet = spei(records, pet="thornthwaite").spei["pet"][0]
    assert_allclose(pet, reference["pet_thornthwaite"], rtol=0.005)


def test_eleven_water_balances_agree_with_the_r_package(real_data):
    folder = real_data.parent / "reference" / "spei"
    balance = pd.read_csv(folder / "balance.csv").melt(["year", "month"], var_name="station")
    records = balance.assign(precipitation=balance["value"] + 500, pet=500).drop(columns="value")
    index = spei(records, scales=12, bound=5).spei["spei_12m"].to_pandas().T
    reference = pd.read_csv(folder / "balance_spei12_reference.csv")[index.columns]
    assert_allclose(index, reference.clip(-5, 5), atol=0.01)
