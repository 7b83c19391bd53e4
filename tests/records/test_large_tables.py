"""The short cuts for large tables give what the long way gives."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lmap
from lmap import LmapError
from lmap.core.feedback import collect_warnings
from lmap.records import splitting, summing

FIELDS = ["", " ", "1", "12345678", "123456789", "12345678 ", "é", '"a,b"', ' "c""d" ', "x" * 17]
ODD = ['"', '"a\nb"', '5"', "\r", '"a"b']


@pytest.mark.parametrize("seed", range(60))
def test_numpy_splits_as_the_csv_module_does(monkeypatch, seed):
    monkeypatch.setattr(splitting, "_BLOCK_BYTES", 40)
    rng = random.Random(seed)
    pool = FIELDS * 4 + (ODD if seed % 2 else [])
    lines = [",".join(rng.choices(pool, k=rng.randrange(6))) for _ in range(12)]
    text = rng.choice(["\n", "\r\n"]).join(["a,b", *lines])
    fast = splitting.delimited_grid(text.encode(), ",", "f")
    if fast is None:
        assert seed % 2
        return
    reader = csv.reader(io.StringIO(text, newline=None), skipinitialspace=True)
    rows = {line: [cell.strip() for cell in row] for line, row in enumerate(reader, 1)}
    read = zip(fast.lines, fast.cells[:].tolist(), fast.widths, strict=True)
    assert {line: cells[:width] for line, cells, width in read} == {
        line: row for line, row in rows.items() if any(row)
    }


def untidy_days():
    """With a gap, a negative day, an impossible one, noise, and days that come twice."""
    dates = pd.date_range("2000-01-15", "2001-06-10", name="date")
    days = pd.DataFrame(np.random.default_rng(0).gamma(0.5, 6, (len(dates), 3)).round(1), dates)
    days.columns = pd.Index(["A", "B", "C"], name="station")
    days.iloc[[40, 100, 200, 260], 1] = [np.nan, -5, 2500, -0.001]
    # August keeps its number of rows, though it loses a day.
    return pd.concat([days.drop("2000-08-09"), days.loc[["2000-08-10", "2001-02-03"]]])


@pytest.mark.parametrize("layout", ["wide", "long", "shuffled"])
def test_summing_whole_months_first_changes_nothing(monkeypatch, layout):
    table = untidy_days()
    if layout != "wide":
        table = table.melt(value_name="rain", ignore_index=False).reset_index()
    if layout == "shuffled":
        table = table.sample(frac=1, random_state=0)
    with collect_warnings() as expected_warnings:
        expected = lmap.read_records(table, missing_days=1)
    monkeypatch.setattr(summing, "FEWEST_VALUES", 0)
    monkeypatch.setattr(summing, "_SLAB", 100)
    with collect_warnings() as warnings:
        xr.testing.assert_identical(lmap.read_records(table, missing_days=1), expected)
    assert warnings == expected_warnings


def test_a_conflict_is_still_found(monkeypatch):
    monkeypatch.setattr(summing, "FEWEST_VALUES", 0)
    days = untidy_days()
    days.iloc[-1, 0] += 1
    with pytest.raises(LmapError, match="A has two values for 2001-02-03"):
        lmap.read_records(days)
