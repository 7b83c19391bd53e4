"""Temperatures and PET, beside the rain and alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lmap
from lmap import LmapError, LmapWarning
from lmap.core.variables import PET, TEMPERATURES
from lmap.records.read import load_records, load_variables
from lmap.records.weather_months import with_weather
from lmap.settings.records import RecordOptions

PLAIN = RecordOptions()
# Day d has a maximum of d - 11 and a minimum of d - 21 °C, so January's means are 5 and -5.
JANUARY = range(1, 32)


def days(form, scale=1, offset=0):
    lines = []
    for day in JANUARY:
        high = round((day - 11) * scale + offset, 2)
        low = round((day - 21) * scale + offset, 2)
        lines.append(form.format(d=f"{day:02d}", high=high, low=low) + "\n")
    return "".join(lines)


def dly(element, values):
    return f"XX000000001200101{element}" + "".join(f"{value:5}   " for value in values) + "\n"


FILES = {
    "plain": "date,rain,Tmax,Tmin\n" + days("2001-01-{d},1,{high},{low}"),
    "fahrenheit": "date,rain,Max Temp (°F),tmin_f\n" + days("2001-01-{d},1,{high},{low}", 1.8, 32),
    "kelvin": "date,rain,tmax,tmin\n,mm,K,K\n" + days("2001-01-{d},1,{high},{low}", 1, 273.15),
    "rclimdex": days("2001 1 {d} 1 {high} {low}") + "2001 2 1 0 -99.9 -99.9\n",
    "aemet": "Indicativo;Año;Mes;T.Med.;T.Max.Med;T.Min.Med;T.Max.Abs;T.Min.Abs;Prec.total\n"
    "9;2001;1;0,0;5,0;-5,0;20,0;-20,0;31,0\n",
    "dwd": "STATIONS_ID;MESS_DATUM;RSK;TXK;TNK;TGK\n" + days("9;200101{d};1;{high};{low};-30"),
    "dwd monthly": "STATIONS_ID;MESS_DATUM_BEGINN;MO_TX;MO_TN;MX_TX;MX_TN;MO_RR\n"
    "9;20010101;5;-5;20;-20;31\n",
    "meteo-france": "NUM_POSTE;AAAAMMJJ;RR;TN;QTN;TX;QTX\n"
    + days("9;200101{d};1;{low};1;{high};1"),
    "canada": "Climate ID,Date/Time,Mean Max Temp (°C),Mean Min Temp (°C),Extr Max Temp (°C),"
    "Total Rain (mm),Total Precip (mm)\n9,2001-01,5,-5,20,2,31\n",
    "power": "-BEGIN HEADER-\nT2M_MAX  Temperature at 2 Meters Maximum (C)\n-END HEADER-\n"
    "YEAR,MO,DY,T2M_MAX,T2M_MIN,PRECTOTCORR\n" + days("2001,1,{d},{high},{low},1"),
    "knmi": "STN,YYYYMMDD,TN,TX,RH\n" + days("9,200101{d},{low},{high},10", 10),
    "ghcn rows": days(
        "XX000000001,200101{d},TMAX,{high},,,0,\nXX000000001,200101{d},TMIN,{low},,,0,\n"
        "XX000000001,200101{d},PRCP,10,,,0,",
        10,
    ),
    "ghcn dly": dly("TMAX", [10 * (day - 11) for day in JANUARY])
    + dly("TMIN", [10 * (day - 21) for day in JANUARY])
    + dly("PRCP", [10] * 31),
    # 10 days at 16, 10 at 5 and 11 at -5 make 155 degree-days.
    "dekads": "date,rain,tmax,tmin\n2001-01-01,10,16,-5\n2001-01-11,10,5,-5\n2001-01-21,11,-5,-5\n",
}


def january(records):
    return {name: round(float(records[name][0, 0]), 6) for name in records if name != "rejected"}


@pytest.mark.parametrize("layout", FILES)
def test_temperatures_beside_the_rain(save, layout):
    path = save(FILES[layout])
    records = load_records(path, PLAIN, also=TEMPERATURES[:2])
    assert january(records) == {"precipitation": 31, "tmax": 5, "tmin": -5}
    xr.testing.assert_identical(records.drop_vars(["tmax", "tmin"]), load_records(path, PLAIN))
    assert january(load_variables(path, PLAIN, TEMPERATURES[:2])) == {"tmax": 5, "tmin": -5}


def test_noaa_gives_fahrenheit_beside_inches(save):
    text = "STATION,DATE,PRCP,TMAX\nUS000000001,2001-01,1.00,41\n"
    records = load_records(save(text), RecordOptions(units="inches"), also=TEMPERATURES)
    assert january(records) == {"precipitation": 25.4, "tmax": 5}


def test_the_monthly_extremes_of_power_are_not_means(save):
    text = "-END HEADER-\nPARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
    for name, value in (("PRECTOTCORR_SUM", 50), ("T2M", 12), ("T2M_MAX", 30)):
        text += f"{name},2001" + f",{value}" * 12 + ",\n"
    records = load_records(save(text), PLAIN, also=TEMPERATURES)
    assert january(records) == {"precipitation": 50, "tmean": 12}


def test_states_are_not_temperatures(save):
    options = RecordOptions(columns="precipitation=*")
    records = load_records(save("date,OK,TX,TN\n2001-01,9,20,10\n"), options, also=TEMPERATURES)
    assert "tmax" not in records


def test_files_named_for_their_variables(save):
    save("date,0101,B\n2001-01,31,8\n", "in/rain.csv")
    save("date,101\n2001-01,-9.99\n", "in/tmin.csv")
    folder = save("station,date,temperature\n101,2001-01,5\n", "in/max temperature.csv").parent
    records = load_records(folder, PLAIN, also=TEMPERATURES)
    assert january(records) == {"precipitation": 31, "tmax": 5, "tmin": -9.99}
    assert records["tmax"].sel(station="B").isnull().all()


def test_a_few_days_may_be_missing(save):
    lines = FILES["plain"].splitlines()
    lines[31] = "2001-01-31,1,-99.9,"
    assert january(load_records(save("\n".join(lines)), PLAIN, also=TEMPERATURES))["tmax"] == 4.5
    with pytest.raises(LmapError, match="no whole month"):
        load_variables(save("\n".join(lines[:26])), PLAIN, TEMPERATURES)


def test_pet_is_summed_and_needs_no_heading(save):
    rain = load_records(save("date,rain\n2001-01,31\n"), PLAIN)
    daily = load_variables(save("date,value\n" + days("2001-01-{d},2"), "a.csv"), PLAIN, [PET])
    rate = load_variables(save("date,ETo (mm/day)\n2001-01,2\n", "b.csv"), PLAIN, [PET])
    assert january(with_weather(rain, daily))["pet"] == january(rate)["pet"] == 62


def test_objects_in_memory():
    frame = pd.DataFrame({"station": "A", "year": 2001, "month": [1, 2], "rain": 31, "tmax": 5})
    records = load_records(frame, PLAIN, also=TEMPERATURES)
    assert january(records) == {"precipitation": 31, "tmax": 5}
    records["tmax"] = (records["tmax"] + 273.15).assign_attrs(units="K")
    assert january(load_records(records, PLAIN, also=TEMPERATURES))["tmax"] == 5
    assert january(load_variables(records["tmax"], PLAIN, TEMPERATURES)) == {"tmax": 5}


def test_a_wrong_unit_is_refused_until_it_is_given(save):
    path = save("date,tmax\n" + days("2001-01-{d},{high}", 1, 273.15))
    with pytest.raises(LmapError, match=r"--temperature-units.*look like K"):
        load_variables(path, PLAIN, TEMPERATURES)
    assert january(load_variables(path, PLAIN, TEMPERATURES, units="K")) == {"tmax": 5}


def test_a_minimum_above_its_maximum(save):
    with pytest.raises(LmapError, match="swapped"):
        load_variables(save("date,tmax,tmin\n2001-01,1,9\n"), PLAIN, TEMPERATURES)
    path = save("date,tmax,tmin\n2001-01,1,9\n2001-02,9,1\n2001-03,9,1\n")
    with pytest.warns(LmapWarning, match="above the maximum in 1 month.*2001-01"):
        weather = load_variables(path, PLAIN, TEMPERATURES)
    np.testing.assert_equal(weather["tmin"].values[0, :2], [np.nan, 1])


def test_a_water_balance_is_not_rain(save):
    rows = "".join(f"2001-{month:02d},{9.5 * month - 80}\n" for month in range(1, 13))
    with pytest.raises(LmapError, match=r"67% of its values are negative.*lmap spei"):
        lmap.read_records(save("date,rain\n" + rows))


def test_a_real_network(real_data):
    path = real_data / "networks/germany_temperature.csv.gz"
    table = pd.read_csv(path, dtype={"station": str})
    table.index = [table["station"], pd.to_datetime(table[["year", "month"]].assign(day=1))]
    read = load_variables(path, PLAIN, TEMPERATURES)["tmin"].to_series().dropna()
    assert read.to_dict() == table["tmin"].dropna().to_dict()
