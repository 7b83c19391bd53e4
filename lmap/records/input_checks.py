"""Checks of what was read, whatever its source: units, impossible values and stray years."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lmap.core import plausible
from lmap.core.feedback import caveat, count, some, warn
from lmap.records import dates
from lmap.records.amounts import ASSUMED
from lmap.records.files import Unreadable
from lmap.records.readings import DAY, MONTH, SAMPLE_SIZE, YEAR, Readings, years_of
from lmap.types import Array

_STEP_DAYS = np.array([1, 365.25 / 12, 365.25])
_MOST = np.array([plausible.MOST_MM[step] for step in ("day", "month", "year")])
# Years with no value at any station, between a lone year and the rest.
_FAR, _TOO_FAR = 20, 100


def where(row: pd.Series, names: Sequence[str]) -> str:
    return names[int(row["part"])] + (f", line {row['line']:.0f}" if row["line"] else "")


def _likely_unit(wet: Array, yearly: float) -> str:
    """Another unit than mm that the size and the digits of the values suggest."""
    tenths, hundredths = (np.abs(wet * n - np.round(wet * n)) < 1e-6 for n in (10, 100))
    if yearly < 12 and wet.max() < 3 and tenths.mean() < 0.5:
        return "m" if yearly > 0.1 else "m/day"
    if yearly < 100 and hundredths.all() and tenths.mean() < 0.5:
        return "inches"
    return "0.1mm" if yearly > 4000 and not (wet % 1).any() else ""


def _sample(part: Readings) -> pd.DataFrame:
    if part.sample is not None:
        return part.sample
    values = part.values
    if len(values) <= SAMPLE_SIZE:
        return values
    return values.take(np.random.default_rng(0).integers(len(values), size=SAMPLE_SIZE))


def check_unit(part: Readings, *, given: bool) -> None:
    """Doubt or refuse a source whose values are too small or too large for their unit."""
    values = _sample(part)
    mm, step, period = (values[name].to_numpy() for name in ("value", "step", "period"))
    spans = values["span"].to_numpy().clip(1) if "span" in values else 1
    days = np.where(step == DAY, spans, _STEP_DAYS[step])
    # A few impossible values are slips, and are removed later; many show a wrong unit.
    huge = mm > _MOST[np.where(days > 1, np.maximum(step, MONTH), step)]
    kept = (mm >= 0) & (~huge | (4 * huge.sum() > (mm > 0).sum()))
    if len(wet := mm[kept & (mm > 0)]) < 12:
        return
    yearly = 365.25 * wet.sum() / days[kept].sum()
    unit = next((remark[3:] for remark in part.remarks if remark.startswith("in ")), "mm")
    other = _likely_unit(wet, yearly) if ASSUMED in part.remarks else ""
    remedy = "Confirm its unit, or give the true one, with --units, such as m, inches or mm/day."
    if other:
        remedy = f"Confirm with --units mm, or give --units {other}."
    months = np.where(step == DAY, dates.month_of_day(period), period)[kept] % 12
    all_year = (step == YEAR).any() or len(np.unique(months)) == 12
    # A desert has mostly no rain and then some millimetres, which no wrong unit gives.
    desert = yearly < plausible.DRIEST_MM and wet.max() >= 3 and 2 * len(wet) < kept.sum()
    checked = all_year and not desert
    if checked and plausible.check_yearly(yearly, part.name, unit, remedy, given=given):
        return
    if other:
        shown = f"{yearly:,.0f}" if yearly >= 10 else f"{yearly:.2g}"
        warn(
            f"{part.name} states no unit and was read as mm, which gives {shown} mm a year. "
            + remedy
        )


def refuse_negative(part: Readings) -> None:
    """Refuse a source in which over a tenth of the values are negative, other than a few codes."""
    mm = _sample(part)["value"].to_numpy()
    _, times = np.unique(mm[mm < plausible.NOISE_MM], return_counts=True)
    varied = times[times <= max(2, times.sum() / 5)].sum()
    if varied >= 6 and 10 * varied > len(mm):
        raise Unreadable(
            f"{part.name} is not precipitation: {times.sum() / len(mm):.0%} of its values are "
            "negative. For drought in rain minus evapotranspiration, give the rain and the "
            "temperatures or PET to lmap spei."
        )


def possible_days(values: pd.DataFrame, name: str) -> pd.DataFrame:
    """With rounding noise as 0, and without days above the world record."""
    mm = values["value"].to_numpy()
    if (mm < 0).any():
        values = values.assign(value=plausible.without_noise(mm))
    huge = (mm > _MOST[DAY]) & (values["step"].to_numpy() == DAY)
    if "span" in values:
        huge &= values["span"].to_numpy() <= 1
    if not huge.any():
        return values
    row = values[huge].assign(part=0).nlargest(1, "value").iloc[0]
    warn(
        f"{count(int(huge.sum()), 'day')} above the world record of {_MOST[DAY]:,.0f} mm became "
        f"missing; the highest is {row['value']:.10g} in {where(row, [name])}."
    )
    return values[~huge]


def impossible(values: pd.DataFrame) -> Array:
    mm = values["value"].to_numpy()
    return np.asarray((mm < 0) | (mm > _MOST[values["step"].to_numpy()]))


def warn_of_impossible(values: pd.DataFrame, names: Sequence[str]) -> None:
    bad = values[impossible(values)]
    if len(negative := bad[bad["value"] < 0]):
        row = negative.nsmallest(1, "value").iloc[0]
        times = negative["value"].value_counts()
        code = f"{times.index[0]:g}"
        is_code = times.iloc[0] > 2
        remedy = f" If {code} means a trace, give --trace {code}; if no value, --missing {code}."
        (warn if is_code else caveat)(
            f"{count(len(negative), 'negative value')} became missing; the lowest is "
            f"{row['value']:.10g} in {where(row, names).replace(', line', ', from line')}."
            + (remedy if is_code else "")
        )
    if len(huge := bad[bad["value"] > 0]):
        row = huge.nlargest(1, "value").iloc[0]
        warn(
            f"{count(len(huge), 'value')} above the world record became missing; the highest is "
            f"{row['value']:.10g} in {where(row, names)}. If there are many, check --units and "
            "--missing."
        )


def _lone_years(year: Array, now: int) -> dict[int, int]:
    """Each year that stands apart, alone or as one of two, and its distance from the rest."""
    first = int(year.min())
    sizes = np.bincount(year - first)
    seen = np.flatnonzero(sizes) + first
    gaps = np.diff(seen) - 1
    breaks = (gaps >= _FAR) | ((gaps > 0) & (seen[1:] > now))
    groups = np.split(seen, np.flatnonzero(breaks) + 1)
    lone = [g for g in groups if len(g) < 3 and 4 * sizes[g - first].sum() <= len(year)]
    rest = np.setdiff1d(seen, np.concatenate([[], *lone]))
    if not len(rest):
        return {}
    return {int(y): int(np.abs(rest - y).min()) for group in lone for y in group}


def without_stray_years(values: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Name the lines of lone years. One in the future or a century away is a slip, and goes."""
    if values.empty:
        return values
    year, today = years_of(values), datetime.date.today()
    lone = _lone_years(year, today.year)
    slips = [y for y, distance in lone.items() if y > today.year or distance >= _TOO_FAR]

    def lines(years: list[int]) -> str:
        shown = [f"{y} in {where(values.iloc[(year == y).argmax()], names)}" for y in years[:3]]
        return "; ".join(shown) + f"; also {some(years[3:])}" * (len(years) > 3)

    if slips:
        warn(
            f"Left out {count(len(slips), 'lone year')} in the future or a century from the rest, "
            f"probably mistyped: {lines(slips)}. Correct the file to use the values."
        )
    if kept := [y for y in lone if y not in slips]:
        warn(f"Kept {count(len(kept), 'lone year')} far from the rest: {lines(kept)}. Mistyped?")
    if slips:
        values, year = values[~np.isin(year, slips)], year[~np.isin(year, slips)]
    # Projections run on for decades, but a record that ends just ahead has its blanks filled in.
    if year.max() in (today.year, today.year + 1):
        now = dates.month_number(np.array(today.year), today.month)
        if len(ahead := values[(values["step"] == MONTH) & (values["period"] > now)]):
            warn(
                f"The records have {count(len(ahead), 'month')} in the future, first in "
                f"{where(ahead.iloc[0], names)}. Unless they are forecasts, leave them blank."
            )
    return values
