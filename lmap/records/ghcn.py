"""GHCN-Daily's .dly files: a line per station, month and element, with 31 days of 8 characters."""

import re

import numpy as np
import pandas as pd

from lmap.core.feedback import caveat, count, some, warn
from lmap.core.variables import PRECIPITATION, TMAX, TMEAN, TMIN, Variable, impossible_values
from lmap.errors import LmapError
from lmap.records import dates
from lmap.records.cells import distinct
from lmap.records.files import File, Unreadable
from lmap.records.readings import DAY, Readings, check_stations, known_values
from lmap.records.sheets import open_text
from lmap.types import Array

_START = re.compile(r"[\w-]{11}(1[7-9]|2[01])\d\d(0[1-9]|1[0-2])[A-Z][A-Z\d*]{3}[ \d-]{4}\d", re.A)
_WIDTH = 269
_LONGEST_GUESS = 7
_RAIN, _GATHERED, _ITS_DAYS = "PRCP", "MDPR", "DAPR"
_ELEMENTS: dict[Variable, tuple[str, ...]] = {
    PRECIPITATION: (_RAIN, _GATHERED, _ITS_DAYS),
    TMAX: ("TMAX",),
    TMIN: ("TMIN",),
    TMEAN: ("TAVG",),
}


def is_dly(file: File) -> bool:
    start = (file.data or b"")[:100].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return bool(_START.match(start.decode("latin-1")))


def _values(fields: Array, lines: Array, name: str) -> Array:
    codes, texts = distinct(np.ascontiguousarray(fields[..., :5]).view("S5")[..., 0].astype(object))
    for code, text in enumerate(texts):
        if not re.fullmatch(rb" *-?\d+", text):
            line = lines[(codes == code).any(axis=1).argmax()]
            raise LmapError(f"{name}, line {line}: not 31 values in GHCN-Daily's fixed columns.")
    values = np.array([float(text) for text in texts])[codes]
    return np.where(values == -9999, np.nan, values)


def _guessed_spans(rain: pd.DataFrame, totals: pd.DataFrame) -> Array:
    """The days of totals that do not give them: those without a value just before, or one.

    After a longer gap than a week, the total cannot be trusted to cover it.
    """
    known, ends = (
        (frame["station"].to_numpy(np.int64) << 24) + frame["period"].to_numpy()
        for frame in (pd.concat([rain, totals]), totals)
    )
    known = np.concatenate([[-(1 << 40)], np.sort(known)])
    since = ends - known[np.searchsorted(known, ends) - 1]
    return np.where(since > _LONGEST_GUESS + 1, 2, np.maximum(since, 2))


def with_totals(
    rain: pd.DataFrame, totals: pd.DataFrame, spans: pd.DataFrame, name: str
) -> pd.DataFrame:
    """Daily values with the `totals` of several days, whose numbers of days are in `spans`."""
    if totals.empty:
        return rain
    keys = ["station", "period"]
    days = spans[keys].assign(span=spans["value"].clip(1)).drop_duplicates(keys)
    totals = totals.merge(days, on=keys, how="left")
    if (unknown := totals["span"].isna().to_numpy()).any():
        warn(
            f"{name} has {count(int(unknown.sum()), 'total')} of several days ({_GATHERED}) "
            f"without their number ({_ITS_DAYS}). Each counts, and covers up to {_LONGEST_GUESS} "
            "blank days before it."
        )
        totals.loc[unknown, "span"] = _guessed_spans(rain, totals)[unknown]
    rain = pd.concat([totals.astype({"span": int}), rain.assign(span=1)], ignore_index=True)
    return rain[~(rain.duplicated(keys) & (rain["value"] == 0))]


def dly_readings(file: File, variable: Variable = PRECIPITATION) -> Readings:
    wanted = _ELEMENTS.get(variable, ())
    kept = {}
    for number, line in enumerate(open_text(file), 1):
        if line.strip() and not _START.match(line):
            raise LmapError(f"{file.name}, line {number}: not a line of GHCN-Daily.")
        if line[17:21] in wanted:
            kept[number] = line.rstrip("\n").ljust(_WIDTH)[:_WIDTH]
    if not kept:
        raise Unreadable(f"{file.name} holds no {variable.title} ({some(wanted[:1])}).")
    rows, lines = list(kept.values()), np.array(list(kept))
    characters = np.frombuffer("".join(rows).encode("ascii", "replace"), "S1").reshape(-1, _WIDTH)
    fields = characters[:, 21:].reshape(-1, 31, 8)
    values = _values(fields, lines, file.name)
    station, ids = distinct(np.array([row[:11] for row in rows], dtype=object))
    check_stations(len(ids), file.name)
    months = dates.month_number(*np.array([(row[11:15], row[15:17]) for row in rows], int).T)
    # A quality flag marks a failed check; the measurement flag P, a gap presumed to be zero.
    doubted = ((fields[..., 6] != b" ") | (fields[..., 5] == b"P")) & np.isfinite(values)
    if doubted.any():
        caveat(
            f"{file.name}: NOAA flags {count(int(doubted.sum()), 'day')} as unsound, now missing."
        )
    values[doubted | (np.arange(31) >= dates.days_in(months)[:, None])] = np.nan
    elements = np.array([row[17:21] for row in rows])[:, None]
    day = dates.first_day(months)[:, None] + np.arange(31)
    days, *totals = (
        known_values(
            np.where(elements == element, values, np.nan),
            step=DAY,
            station=station[:, None],
            period=day,
            line=lines[:, None],
        )
        for element in wanted
    )
    if variable == PRECIPITATION:
        days = with_totals(days, totals[0], totals[1], file.name)
        remarks = ["daily, GHCN-Daily", "in tenths of a mm", "missing: -9999"]
    else:
        days = days[~impossible_values(days["value"].to_numpy() / 10, variable, daily=True)]
        remarks = [f"daily {variable.title} from {wanted[0]}", "in tenths of a °C"]
    days = days.assign(value=days["value"] / 10)
    taken = np.where(doubted & (elements == wanted[0]), 0, np.nan)
    flagged = known_values(taken, step=DAY, station=station[:, None], period=day)
    return Readings(file.name, ids, days, remarks, variable=variable, flagged=flagged)
