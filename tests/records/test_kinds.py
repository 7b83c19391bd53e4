"""Kinds of file that many agencies share, which are read with no layout."""

import calendar

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lmap
from lmap import LmapError, LmapWarning

MONTHS = ",".join(calendar.month_abbr[1:])


def page(year):
    """Days down and months across. Each day has 1 mm in 2001, and 2 mm in 2002."""
    text = f"Day,{MONTHS}\n"
    for day in range(1, 32):
        lengths = (calendar.monthrange(year, month)[1] for month in range(1, 13))
        text += f"{day}," + ",".join(str(year - 2000) if day <= n else "" for n in lengths) + "\n"
    return text


def workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path)
    return path


def januaries(months):
    return {key[:2]: mm for key, mm in months.items() if key[2] == 1}


@pytest.mark.parametrize("kind", ["titles", "stacked", "bare years", "files", "sheets", "date"])
def test_the_year_is_in_a_title_or_a_name(tmp_path, save, known, kind):
    years = (2001, 2002)
    if kind == "titles":
        title = "Printed 3/5/2020\nRainfall at station Loma - year {}\nAltitude 1950 m\n"
        source = [save(title.format(year) + page(year), f"{year - 2000}.csv") for year in years]
    elif kind == "stacked":
        source = save("Station: Loma\n" + "".join(f"Year {y}\n{page(y)}\n" for y in years))
    elif kind == "bare years":
        source = save("".join(f"{year}\n{page(year)}" for year in years), "Loma.csv")
    elif kind == "files":
        source = [save(page(year), f"Loma_{year}.csv") for year in years]
    elif kind == "date":
        source = [save(page(year).replace("Day", "Date"), f"Loma/{year}.csv") for year in years]
    else:
        source = workbook(tmp_path / "Loma.xlsx", {str(year): page(year) for year in years})
    assert januaries(known(source)) == {("Loma", 2001): 31, ("Loma", 2002): 62}


def test_the_month_is_in_a_title(months):
    text = "Lluvia de febrero de 2001\nDía,Alto,Bajo\n" + "".join(
        f"{d},1,2\n" for d in range(1, 29)
    )
    assert months(text) == {("Alto", 2001, 2): 28, ("Bajo", 2001, 2): 56}
    text = (
        "Rain 02/2001\nStation," + ",".join(map(str, range(1, 32))) + "\nAlto" + ",1" * 28 + ",,,"
    )
    assert months(text) == {("Alto", 2001, 2): 28}


def test_stations_down_and_months_across(months):
    text = f"Rainfall in 2001\nStation,{MONTHS}\nAlto{',5' * 12}\nBajo{',7' * 12}\n"
    assert januaries(months(text)) == {("Alto", 2001): 5, ("Bajo", 2001): 7}


@pytest.mark.parametrize("title", ["Rainfall normals 1961-1990", "Copyright 2020", "Station 1902"])
def test_other_years_do_not_date_a_table(months, title):
    with pytest.raises(LmapError, match="--draft"):
        months(f"{title}\n{page(2001)}")


def test_files_that_overlap_are_not_one_station(save, known):
    text = "date,rain\n2001-01,1\n2002-12,2\n"
    read = known([save(text, f"{name}.csv") for name in (2001, 2002)])
    assert {station for station, *_ in read} == {"2001", "2002"}


def hidden(labels, heading):
    text = f"date,{heading},rain\n"
    for at, label in enumerate(labels):
        text += "".join(f"2001-{month:02d},{label},{at + month}\n" for month in range(1, 13))
    return text


@pytest.mark.parametrize("labels", [("Oyo", "Kano", "Edo"), ("65101", "65046", "65229")])
def test_the_column_that_tells_rows_apart_is_the_station(months, labels):
    with pytest.warns(LmapWarning, match="column zone .* taken as the station"):
        read = months(hidden(labels, "zone"), duplicates="first")
    assert januaries(read) == {(label, 2001): at + 1 for at, label in enumerate(labels)}


def test_small_numbers_may_be_days_or_hours_and_so_are_asked_about(months):
    with pytest.raises(LmapError, match="--columns station='jam' or day='jam'") as refusal:
        months(hidden((6, 12, 18), "jam"))
    assert "--duplicates" not in str(refusal.value)


def test_rows_known_by_their_place_keep_their_signs(months):
    text = hidden(("-1.25,33", "1.25,33"), "lat,lon")
    assert januaries(months(text)) == {("-1.25_33", 2001): 1, ("1.25_33", 2001): 2}


@pytest.mark.parametrize(
    "text",
    [
        "station\t,date\t,rain\t\nA\t,2001-01\t,5\t\nA\t,2001-02\t,6\t\n",
        'station;date;rain\n"\tA";\t2001-01;5\n"\tA";\t2001-02;\t6\n',
    ],
)
def test_stray_tabs(months, text):
    assert months(text) == {("A", 2001, 1): 5, ("A", 2001, 2): 6}


def test_ids_match_after_r_and_excel(save):
    ids = ["0101-A", "San José (alto)", "12/3", "007"]
    listed = save("id,lon,lat\n" + "".join(f"{i},{n},1\n" for n, i in enumerate(ids)), "list.csv")
    path = save("date,X0101.A,San.José..alto.,X12.3,'007\n2001-01,1,2,3,4\n")
    places = lmap.read_records(path, stations=listed)["lon"].to_series()
    assert places.to_dict() == {text: n for n, text in enumerate(ids)}


@pytest.mark.parametrize(
    "headings",
    [
        "LatD,LatM,LonD,LonM",
        "LAT_G,LAT_M,LONG_G,LONG_M",
        "Lat,Min,Lon,Min",
        "lat°,lat',lon°,lon'",
        "GLAT,MLAT,GLON,MLON",
        "Latitude,,Longitude,",
    ],
)
def test_degrees_and_minutes_under_short_headings(save, headings):
    listed = save(f"id,{headings}\nA,-33,30,-70,45.6\nB,-34,15,-71,6\n", "list.csv")
    records = lmap.read_records(save("date,A,B\n2001-01,1,2\n"), stations=listed)
    assert records["lat"].values == pytest.approx([-33.5, -34.25])
    assert records["lon"].values == pytest.approx([-70.76, -71.1])


def test_x_is_the_northing_where_only_that_fits(save):
    # The false easting of Argentina's zone 3 lies on 66 degrees west.
    listed = save("id,X,Y\nA,6300000,3500000\n", "list.csv")
    with pytest.warns(LmapWarning, match="taken as the northing"):
        records = lmap.read_records(
            save("date,A\n2001-01,1\n"), stations=listed, stations_crs="EPSG:22183"
        )
    assert records["lon"].item() == pytest.approx(-66, abs=0.001)


@pytest.mark.parametrize("leap_day", ["", "2001,60,NA\n", "2001,60,-99.9\n"])
def test_day_numbers_that_count_366_in_every_year(months, leap_day):
    days = [f"2001,{day},{1 + (day == 61)}\n" if day != 60 else leap_day for day in range(1, 367)]
    read = months("year,doy,rain\n" + "".join(days))
    assert list(read.values()) == [31, 28, 32, 30, 31, 30, 31, 31, 30, 31, 30, 31]


def test_a_missing_first_of_march_is_only_a_gap(months):
    read = months(
        "year,doy,rain\n" + "".join(f"2001,{d},{d % 7}\n" for d in range(1, 366) if d != 60)
    )
    assert ("rain", 2001, 3) not in read
    assert read["rain", 2001, 4] == sum(day % 7 for day in range(91, 121))


def test_the_likeliest_column_is_named_first(months):
    text = "station,date,a,b,c,d,e,f,g,h,i,k\n"
    text += "".join(f"A,2001-{m:02d}{f',{20 + m}' * 9},{m % 3 * m}.5\n" for m in range(1, 13))
    with pytest.raises(LmapError, match=r"among k, "):
        months(text)


def test_a_sheet_that_lays_out_another_anew_is_no_station(tmp_path, known):
    long = "station,year,month,rain\n" + "".join(
        f"Loma,2001,{m},{10 * m}.2\n" for m in range(1, 13)
    )
    wide = f"year,{MONTHS}\n2001," + ",".join(str(10 * month) for month in range(1, 13))
    with pytest.warns(LmapWarning, match="repeats the months of Loma"):
        read = known(workbook(tmp_path / "a.xlsx", {"Resumen": wide, "Diario": long}))
    assert januaries(read) == {("Loma", 2001): 10.2}


def test_traces(months):
    text = "date,rain\n2001-01,-1\n2001-02,8888\n2001-03,TTU\n2001-04,-999\n"
    assert list(months(text, trace="-1,8888,ttu").values()) == [0, 0, 0]


def test_a_negative_code_that_repeats_is_asked_about(months):
    with pytest.warns(LmapWarning, match="--trace -1"):
        months("date,rain\n2001-01,-1\n2001-02,-1\n2001-03,-1\n2001-04,5\n")


def test_blank_days_are_dry_only_while_the_gauge_was_read(known):
    days = pd.DataFrame(np.nan, pd.date_range("2001-01-01", "2002-12-31"), ["A", "B"])
    days.loc[["2001-03-05", "2001-12-05", "2002-06-01"], "A"] = [4, 2, -999]
    days.loc["2002-03-05", "B"] = 7
    read = known(days, blank="dry")
    assert [read.get(("A", 2001, month)) for month in (1, 3, 4, 12)] == [0, 4, 0, 2]
    assert ("A", 2002, 6) not in read
    assert [read.get(("B", 2002, month)) for month in (2, 3, 4)] == [None, 7, 0]


@pytest.mark.parametrize(("rule", "kept", "lost"), [("last", 62, 31), ("first", 31, 62)])
def test_the_value_that_lost_is_kept_aside(save, rule, kept, lost):
    save("date,0101\n2001-01,31\n2001-02,5\n2001-03,7\n", "in/a.csv")
    days = "".join(f"2001-01-{day:02d},2\n" for day in range(1, 32))
    save(f"date,101\n{days}", "in/b.csv")
    folder = save("date,101\n2001-02,-999\n2001-03,7\n", "in/c.csv").parent
    station = lmap.read_records(folder, duplicates=rule).sel(station="0101")
    assert station["precipitation"].values[:3].tolist() == [kept, 5, 7]
    assert station["superseded"].dropna("time").values.tolist() == [lost]
    assert "superseded" not in lmap.read_records(folder / "a.csv", duplicates=rule)


def test_vowel_signs_are_not_punctuation(save, known):
    files = [
        save(f"date,{name}\n2001-01,{n}\n", f"{n}.csv") for n, name in enumerate(("किला", "कुला"))
    ]
    assert len(known(files)) == 2


def test_the_row_numbers_of_a_gis_are_no_station(months):
    assert months("OID_,year,month,A,B\n1,2020,1,2.5,7\n") == {
        ("A", 2020, 1): 2.5,
        ("B", 2020, 1): 7,
    }
