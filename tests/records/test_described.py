"""Layouts that users describe: round trips, resavings, mistakes, drafts and damage."""

import calendar
import random
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from agency_files import WRITERS, damaged, monthly, random_days, rows
from agency_files import save as save_files

import lmap
from lmap import LmapError, LmapWarning
from lmap.core.variables import TMEAN
from lmap.records.layout import FORMAT_VERSION, Layout
from lmap.records.layout_file import AGENCIES
from lmap.records.read import load_records
from lmap.settings.records import RecordOptions

TESTS = Path(__file__).parents[1]
CASES = Path(__file__).parent / "cases/described"
BULAN = "Januari Februari Maret April Mei Juni Juli Agustus September Oktober Nopember Desember"


def cell(days, year, month, day, blank="", scale=1):
    if day > calendar.monthrange(year, month)[1]:
        return blank
    value = days[pd.Timestamp(year, month, day)]
    return "999" if np.isnan(value) else f"{value * scale:.{int(scale == 1)}f}"


def years(days):
    return sorted(set(days.index.year))


def yearbook(days):
    """Tables under one another, in fixed columns, each with its titles and a row of sums."""
    text = ""
    for year in years(days):
        text += f"DINAS PENGAIRAN 2020\nPos hujan: P7 Bukit   Tahun {year}\n"
        text += "Tgl" + "".join(f"{name[:3]:>5}" for name in BULAN.split()) + "\n"
        for day in range(1, 32):
            cells = (cell(days, year, month, day) for month in range(1, 13))
            text += f"{day:3}" + "".join(f"{text:>5}" for text in cells) + "\n"
        text += "Jumlah" + " 100" * 12 + "\n\n"
    layout = """widths = [3, "12*5"]
titles = "Pos hujan: {station} * Tahun {year}"
skip = ["Jumlah"]
missing = [999]
[columns]
day = 1
months = "2-13"
"""
    return {"buku.txt": text}, layout


def file_for_each_month(days):
    files = {
        f"P7_{BULAN.split()[first.month - 1]}_{first.year}.csv": "hari,suhu,ch\n"
        + rows(month, "{d.day},25,{v}")
        for first, month in days.resample("MS")
    }
    layout = f"""file_name = "{{station}}_{{month}}_{{year}}"
month_names = {BULAN.split()}
[columns]
day = "hari"
precipitation = "ch"
"""
    return files, layout


def flagged_elements(days):
    text = ""
    for first, month in days.resample("MS"):
        for element in ("TX", "RR"):
            text += f"P7  {first:%Y%m}{element}"
            for value in [*month, *[np.nan] * (31 - len(month))]:
                text += "   0M" if np.isnan(value) else f"{value * 10:4.0f} "
            text += "\n"
    layout = """widths = [4, 6, 2, "31*4,1"]
units = "0.1mm"
[columns]
station = 1
date = 2
variable = 3
days = "4-64 by 2"
[elements]
precipitation = "RR"
[flags]
"+1" = { keep = [""] }
"""
    return {"a.dat": text}, layout


def day_numbers(days):
    layout = """header = 0
date_format = "{year}{day_of_year}"
[columns]
date = 2
station = 1
precipitation = 3
"""
    return {"a.csv": rows(days, "P7,{d:%Y%j},{v}", "NA")}, layout


def stations_in_a_year(days):
    files = {
        f"{year}.csv": "tag,P7,mittel\n" + rows(days[str(year)], "{d:%d.%m.},{v},1")
        for year in years(days)
    }
    layout = """file_name = "{year}"
date_format = "{day}.{month}."
[columns]
date = "tag"
stations = ["P7"]
"""
    return files, layout


def years_across(days):
    text = "posto,P7\nm,d," + ",".join(f"ano {year}" for year in years(days)) + "\n"
    for date in pd.date_range("2000-01-01", "2000-12-31"):
        cells = (cell(days, year, date.month, date.day, "-") for year in years(days))
        text += f"{date.month},{date.day},{','.join(cells)}\n"
    layout = """missing = 999
cells = { station = "B1" }
[columns]
month = 1
day = 2
years = "3-"
"""
    return {"a.csv": text}, layout


DESCRIBED = [
    yearbook,
    file_for_each_month,
    flagged_elements,
    day_numbers,
    stations_in_a_year,
    years_across,
]
RESAVED = [
    str.encode,
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.encode("utf-16"),
]


@pytest.mark.parametrize("write", DESCRIBED)
def test_records_read_back(tmp_path, save, write):
    for seed, change in enumerate(RESAVED):
        days = random_days(seed, years=1 if write is file_for_each_month else 2)
        files, layout = write(days)
        folder = save_files(files, tmp_path / str(seed), change)
        records = lmap.read_records(folder, layout=save(change(layout), "layout.toml"))
        assert list(records["station"].values) == ["P7"]
        read = records["precipitation"][0].to_series().dropna()
        assert read.to_dict() == pytest.approx(monthly(days).dropna().to_dict())


def test_the_example_in_the_manual(save):
    page = (TESTS.parent / "docs/records.md").read_text("utf-8")
    text, layout = re.findall(r"```(?:text|toml)\n(.*?)```", page, re.DOTALL)
    text += "".join(f"2001;1;{day};0;\n" for day in range(4, 32))
    records = lmap.read_records(save(text), layout=save(layout, "l.toml"), missing_days=1)
    station = records.sel(station="96001")
    assert station["precipitation"][0] == pytest.approx(12.5 * 31 / 30)
    assert [station[key].item() for key in ("name", "lon", "lat")] == ["Sabang", 95.33, 5.87]


def test_the_manual_names_each_key_that_users_need():
    page = (TESTS.parent / "docs/records.md").read_text("utf-8")
    unnamed = {key for key in Layout.model_fields if not re.search(rf"[`\[\n]{key}\b", page)}
    assert unnamed == {"publisher", "row_pattern", "padded", "ignore", "last_site"}


def test_a_stored_layout_reads_as_it_did():
    assert (TESTS / f"stored/layout_{FORMAT_VERSION}").is_dir()
    folder = TESTS / "stored/layout_1"
    options = RecordOptions(layout=folder / "layout.toml")
    station = load_records(folder / "records.dat", options, also=[TMEAN]).sel(station="00077")
    year = station.sel(time=slice("2000-10", "2001-09"))
    np.testing.assert_equal(
        year["precipitation"].values, [10, np.nan, 0, np.nan, *range(50, 130, 10)]
    )
    np.testing.assert_equal(year["tmean"].values, np.arange(-6, 6))
    assert [station[key].item() for key in ("name", "lon", "lat")] == ["Горка", 37.25, 55.5]


@pytest.mark.parametrize(
    ("writer", "agency"),
    [
        ("dwd_precipitation", "dwd"),
        ("knmi", "knmi"),
        ("met_office", "met-office"),
        ("conagua_old", "conagua"),
        ("ghcn_monthly", "ghcn-monthly"),
        ("canada_bulk", "canada"),
    ],
)
def test_an_agency_is_a_layout_like_any_other(save, writer, agency):
    name, text = next(iter(WRITERS[writer][0](random_days(0, years=1)).items()))
    path = save(text, name)
    given = lmap.read_records(path, layout=AGENCIES / f"{agency}.toml")
    xr.testing.assert_identical(given, lmap.read_records(path))


@pytest.mark.parametrize("flags", ['["A", "C"]\n', '["A"]\n'])
def test_flags_in_the_cell_of_their_value(save, known, flags):
    days = pd.Series("1", pd.date_range("2001-01-01", "2001-04-30"))
    days[["2001-01-31", "2001-02-01", "2001-02-02"]] = ["A", "A", "62.0 C"]  # across a month's end
    days[["2001-03-10", "2001-03-11", "2001-03-20"]] = ["A", "9 C", "4 E"]
    days["2001-04-05"] = "7?"
    layout = 'marks = "CE"\n[flags."{}"]\nreject = ["?"]\naccumulated = ' + flags
    path = save(days.to_frame("rain").to_csv(index_label="date"))
    assert known(path, layout=save(layout, "l.toml")) == {("rain", 2001, 3): 28 + 9 + 4}


def two_stations():
    """Alto has three columns and Bajo two. Only Bajo's February is flagged."""
    text = ",Alto,Alto,Alto,Bajo,Bajo\nfecha,ame,ame,ame,ame,ame\n,,none,q,,q\n"
    for day, date in enumerate(pd.date_range("2001-01-01", "2001-03-31")):
        text += f"{date:%Y-%m-%d},{day % 5}.5,{day % 2},8,{day % 7}.5,{1 if day == 40 else 8}\n"
    return text


def test_each_station_has_its_own_flags(save, known):
    path = save(two_stations())
    layout = 'header = 1\nfirst_row = 4\n[columns]\ndate = 1\nstations = "2,5"\n[flags]\n'
    read = known(path, layout=save(layout + '"4,6" = { keep = [8] }', "l.toml"))
    assert [month for station, _, month in read] == [1, 2, 3, 1, 3]
    with pytest.raises(LmapError, match="line 7: this one column would flag every station"):
        known(path, layout=save(layout + "6 = { keep = [8] }", "l.toml"))
    with pytest.warns(LmapWarning, match="Column 3 .* holds only 0, 1"):
        known(path, layout=save(layout.replace("2,5", "3,5"), "l.toml"))


def test_the_draft_finds_stations_under_several_lines_of_headings(tmp_path, save, known):
    read = known(save(two_stations()), draft=tmp_path / "l.toml")
    assert {station for station, *_ in read} == {"Alto", "Bajo"}


def test_a_title_that_departs_from_its_template(save):
    text = "Station A height 5\n2001-01,1\nStation B\n2001-02,2\n"
    layout = (
        'titles = "Station {station} height {elevation}"\n[columns]\ndate = 1\nprecipitation = 2'
    )
    with pytest.raises(LmapError, match=r"line 1: line 3 of .* fits none: 'Station B'"):
        lmap.read_records(save(text), layout=save(layout, "l.toml"))


def test_a_list_of_stations_may_lie_among_the_records(save):
    save("id,lon,lat\nP7,1,2\n", "in/stations.csv")
    folder = save("P7,2001,1,5\nP7,2001,2,6\n", "in/a.csv").parent
    layout = save("[columns]\nstation = 1\nyear = 2\nmonth = 3\nprecipitation = 4", "l.toml")
    assert lmap.read_records(folder, layout=layout)["lat"].item() == 2


@pytest.mark.parametrize(
    ("layout", "line", "words"),
    [
        ('units = "mm"\nheadr = 1', 2, "nearest is 'header'"),
        ('\nunits = "litres"', 2, '"0.1mm"'),
        ("\nunits = mm", 2, "straight quotes"),
        ('[columns]\ndate = 1\nunits = "mm"', 3, "above the first"),
        ("precipitation = 2", 1, r"under a line \[columns\]"),
        ("# precipitation = 2\n[columns]\ndate = 1\nprecipitation = 0", 4, "from 1"),
        ('[columns]\ndate = "date"\nprecipitation = "RR"', 3, "it has date, x, q"),
        ("[columns]\ndate = 1\nprecipitation = 9", 3, "no column 9"),
        ("[columns]\ndate = 3\nprecipitation = 2", 2, "no row of"),
        ('[columns]\ndate = 1\ndays = "2-3"', 3, "needs 31 columns"),
        ("[columns]\ndate = 1\nprecipitation = 1", 3, "both date and precipitation"),
        ('\ntitles = ["Year {yr}"]', 2, "{yr} is no field"),
        ('\ntitles = ["Year {year}"]', 2, "no line of"),
        ('\nfile_name = "{station}_{year}"', 2, "does not fit"),
        ('[cells]\nstation = "3E"', 2, "as a spreadsheet does"),
        ('[flags]\nq = { rejct = ["M"] }', 2, "nearest is 'reject'"),
        ('[flags]\n\nquality = { reject = ["M"] }', 3, "no column 'quality'"),
        ('separator = ","\nwidths = [4]', 2, "not both"),
        ('\nencoding = "rot13"', 2, "shift_jis"),
        ('\nheader = "1"', 2, "without quotes"),
        ("\nformat_version = 2", 2, "newer lmap"),
    ],
)
def test_a_mistake_names_its_line(save, layout, line, words):
    with pytest.raises(LmapError, match=rf"l\.toml, line {line}: .*{words}"):
        lmap.read_records(
            save("date,x,q\n2001-01,5,M\n2001-02,6,M\n"), layout=save(layout, "l.toml")
        )


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
def test_the_draft_reads_each_hard_case(tmp_path, known, case):
    source = CASES / case / shlex.split((CASES / case / "args.txt").read_text())[0]
    trace = "8888" if case == "bmkg-trace" else None  # no guess can tell that from no value
    read = known(source, draft=tmp_path / "draft.toml", trace=trace)
    expected = pd.read_csv(CASES / case / "expected.csv")["precipitation"]
    assert list(read.values()) == pytest.approx(list(expected))
    assert known(source, layout=tmp_path / "draft.toml", trace=trace) == read


def test_a_draft_is_offered_and_replaces_nothing(save):
    source = CASES / "inta-fixed-width/NH0999.DAT"
    with pytest.raises(LmapError, match=r"--draft layout\.toml"):
        lmap.read_records(source)
    mine = save("# mine", "layout.toml")
    with pytest.raises(LmapError, match="--overwrite"):
        lmap.read_records(source, draft=mine)
    assert mine.read_text() == "# mine"


VALUES = ["0", "1", "2", "99", "-1", "true", "[]", "[1, 2]", '""', '"1-"', '"{year}"', '"x"', "{}"]


@pytest.mark.parametrize("write", DESCRIBED)
def test_damage_ends_in_records_or_a_message(tmp_path, save, write, rounds=16):
    rng = random.Random(write.__name__)
    files, layout = write(random_days(2, years=1))
    name = min(files)
    text = "\n".join(files[name].split("\n")[:70])
    for number in range(rounds):
        path = save(damaged(text, rng) if number % 4 < 2 else text, f"{number}/{name}")
        changed = layout
        if number % 4 == 2:
            changed = f"{rng.choice(list(Layout.model_fields))} = {rng.choice(VALUES)}\n{layout}"
        elif number % 4 == 3:
            lines = layout.splitlines()
            at = rng.randrange(len(lines))
            lines[at] = rng.choice(["", f"{lines[at].split('=')[0]}= {rng.choice(VALUES)}"])
            changed = rng.choice(["\n".join(lines), damaged(layout, rng)])
        how = {"layout": save(changed, "l.toml")}
        if number % 4 == 0:
            how = {"draft": tmp_path / f"{number}.toml"}
        try:
            records = lmap.read_records(path, **how)
        except LmapError as error:
            assert str(error).strip()
        else:
            assert not (records["precipitation"] < 0).any()
