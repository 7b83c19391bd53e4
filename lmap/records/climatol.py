"""Climatol's VAR_Y1-Y2.dat: bare values, station after station, in the order of its .est."""

import re

import numpy as np
import pandas as pd

from lmap.errors import LmapError
from lmap.records import dates
from lmap.records.cells import Cells
from lmap.records.files import File
from lmap.records.sheets import Sheet, open_text
from lmap.records.table import Table

_NAME = re.compile(r".+_(\d{4})-(\d{4})")


def is_climatol(file: File) -> bool:
    if not (file.name.lower().endswith(".dat") and _NAME.fullmatch(file.stem)):
        return False
    return bool(re.fullmatch(r"[-+\d\s.,;eNAna\"]+", open_text(file).read(500)))


def climatol_sheet(file: File, stations: Table) -> Sheet:
    """The values as a column for each station. Their number tells days from months or years."""
    first, last = map(int, _NAME.findall(file.stem)[0])
    if not dates.FIRST_YEAR <= first <= last <= dates.LAST_YEAR:
        raise LmapError(f"{file.name}: its name must give the first year and then the last.")
    values = re.findall(r"[^\s;\"]+", re.sub(r",(?=\s|$)", " ", open_text(file).read()))
    days = pd.date_range(f"{first}-01-01", f"{last}-12-31")
    steps = (
        days.strftime("%Y-%m-%d"),
        days[days.day.isin((1, 11, 21))].strftime("%Y-%m-%d"),
        days[days.is_month_start].strftime("%Y-%m"),
        days[days.is_year_start].strftime("%Y"),
    )
    ids = stations.texts(stations.having("station")[0])
    when = next((step for step in steps if len(step) * len(ids) == len(values)), None)
    if when is None:
        raise LmapError(
            f"{file.name} has {len(values):,} values, which is not one for each day, month or "
            f"year of {first}-{last} at the {len(ids):,} stations of {stations.name}."
        )
    cells = np.empty((len(when) + 1, len(ids) + 1), dtype=object)
    cells[0], cells[1:, 0] = ["date", *ids], when
    cells[1:, 1:] = np.array(values, dtype=object).reshape(len(ids), -1).T
    lines = np.zeros(len(cells), dtype=int)  # a date's values are on no one line
    return Sheet(file.name, file.stem, Cells.of(cells), lines, np.full(len(cells), len(ids) + 1))
