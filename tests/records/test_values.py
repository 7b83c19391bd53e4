"""Numbers, codes, units and dates mean what their writer meant, or are refused."""

import pandas as pd
import pytest

from lmap import LmapError, LmapWarning


@pytest.fixture
def values(months):
    """What becomes of these cells, as successive months; None for missing."""

    def read(*cells, heading="rain", top="", separator=";", **options):
        dates = pd.period_range("1990-01", periods=len(cells), freq="M")
        rows = [f"date{separator}{heading}"]
        rows += [f"{date}{separator}{cell}" for date, cell in zip(dates, cells, strict=True)]
        found = months(top + "\n".join(rows), **options)
        return [found.get(("rain", date.year, date.month)) for date in dates]

    return read


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "12,5", "1.234"], [1234.5, 12.5, 1234]),
        (["1,234.5", "12.5", "1,234"], [1234.5, 12.5, 1234]),
        (["1\xa0234,5", "1'234", "1,5E+2"], [1234.5, 1234, 150]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1,234", "123,456"], [1.234, 123.456]),
        (["12,5", "12.5"], [12.5, 12.5]),
        (["1.234", "12,5", "-99.9"], [1234, 12.5, None]),
    ],
)
def test_decimal_marks_and_thousands(values, cells, expected):
    assert values(*cells) == expected


def test_a_number_that_could_be_either_needs_the_option(values):
    with pytest.raises(LmapError, match=r"line 3: rain is '1\.234'.*--decimal"):
        values("850", "1.234")
    assert values("850", "1.234", decimal="comma") == [850, 1234]
    assert values("850", "1.234", decimal="point") == [850, 1.234]
    assert values("850", "1.234", separator=",") == [850, 1.234]
    assert values("850", '"1,234"', separator=",") == [850, 1234]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "code",
    ["", "NA", "n/a", "S/D", "-", "***", "#DIV/0!", "-99", "-999,9", "-9999.0", "9999", "1e20"],
)
def test_usual_missing_codes(values, code):
    assert values("5", code, "7") == [5, None, 7]


@pytest.mark.parametrize("mark", ["T", "tr", "Ip", "Traço", "<0,1"])
def test_traces_are_zero(values, mark):
    assert values("5", mark) == [5, 0]


@pytest.mark.parametrize("cell", ["12a", "inf", "1.2.3", "1_0", "dry"])
def test_other_text_is_refused(values, cell):
    with pytest.raises(LmapError, match=f"line 3: rain is '{cell}', not a number.*--missing"):
        values("5", cell)
    assert values("5", cell, missing=cell) == [5, None]


def test_codes_that_could_be_rain(values):
    with pytest.warns(LmapWarning, match="taken as a code.*--missing none"):
        assert values("50", "999.9") == [50, None]
    assert values("50", "999.9", missing="none") == [50, 999.9]
    with pytest.warns(LmapWarning, match="taken as rain.*--missing 999.9"):
        assert values("800", "999.9") == [800, 999.9]
    assert values("800", "999.90", "-99", missing=[999.9]) == [800, None, None]
    assert values("1200", "999.9", "99.9") == [1200, 999.9, 99.9]
    assert values("20", "99.9") == [20, 99.9]
    assert values("20", "150", *["99.9"] * 6) == [20, 150, *[None] * 6]


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({"heading": "Rain (in)"}, 50.8),
        ({"heading": "precip_inches"}, 50.8),
        ({"heading": "Rain in mm"}, 2),
        ({"heading": "Lluvia (décimas de mm)"}, 0.2),
        ({"heading": "P (0.1 mm)"}, 0.2),
        ({"heading": "rain [cm]"}, 20),
        ({"heading": "rain (mm/day)"}, 62),
        ({"heading": "rain\n;inches"}, 50.8),
        ({"top": "Total precipitation (inches)\n"}, 50.8),
        ({"top": "Units:;hundredths of inches\n"}, 0.508),
        ({"top": "Gauge height 12 inches\n"}, 2),
        ({"units": "in"}, 50.8),
        ({"units": "tenths"}, 0.2),
        ({"units": "0.1mm"}, 0.2),
    ],
)
def test_units(values, how, expected):
    assert values("2", **how) == [expected]


def test_units_by_row_and_by_column(months):
    assert list(months("date,rain,unit\n1990-01,2,mm\n1990-02,2,in").values()) == [2, 50.8]
    assert list(months("date,A (mm),B (in)\n1990-01,2,2").values()) == [2, 50.8]


def test_doubtful_units_are_reported_and_never_guessed(values, months):
    inches = [f"{1 + month / 7:.2f}" for month in range(14)]
    with pytest.warns(LmapWarning, match="--units inches"):
        assert values(*inches)[1] == 1.14
    with pytest.warns(LmapWarning, match="--units 0.1mm"):
        values(*range(700, 714))
    with pytest.warns(LmapWarning, match="says mm, but was read in inches"):
        assert values("1", heading="rain_mm", units="inches") == [25.4]
    with pytest.raises(LmapError, match="NOAA gives PRCP in three"):
        months("STATION,DATE,PRCP\nUSC00000001,1990-01,25")
    with pytest.raises(LmapError, match="--units cannot be kelvin"):
        values("1", units="kelvin")


def test_day_and_month_order(months):
    text = "date,rain\n01/02/1990,5\n01/03/1990,6"
    with pytest.raises(LmapError, match=r"line 2.*--date-order dmy or --date-order mdy"):
        months(text)
    assert months(text, date_order="dmy") == {("rain", 1990, 2): 5, ("rain", 1990, 3): 6}
    assert set(months(text + "\n01/01/1991,7")) == {
        ("rain", 1990, 2),
        ("rain", 1990, 3),
        ("rain", 1991, 1),
    }
    with pytest.raises(LmapError, match=r"line 3.*the dates before it are day/month/year"):
        months("date,rain\n13/01/1990,5\n01/14/1990,6")
    with pytest.raises(LmapError, match="swapped days and months"):
        months("date,rain\n1990-12-01,5\n13/01/1990,6")
    with pytest.raises(LmapError, match="Write them all to the day, month or year"):
        months("date,rain\n1990-01,5\n1990-02-01,6")


def test_two_digit_years_run_on_across_2000_but_not_into_the_future(months):
    with pytest.warns(LmapWarning, match="taken as 1999-2000"):
        assert set(months("date,rain\nDec-99,5\nJan-00,6")) == {
            ("rain", 1999, 12),
            ("rain", 2000, 1),
        }
    rows = "".join(f"{year:02d},1,5\n" for year in range(10, 96))
    assert {year for _, year, _ in months("year,month,rain\n" + rows)} == set(range(1910, 1996))


def test_duplicates(months):
    text = "date,rain\n1990-01,5\n1990-02,1\n1990-02,1.0\n1990-02,\n1990-01,6"
    with pytest.raises(LmapError, match=r"1990-01: 5 mm in .*line 2, and 6 mm in .*line 6.*--dupl"):
        months(text)
    for rule, expected in {"first": [5, 1], "last": [6, 1], "missing": [1]}.items():
        with pytest.warns(LmapWarning, match="1 date had different values"):
            assert list(months(text, duplicates=rule).values()) == expected
