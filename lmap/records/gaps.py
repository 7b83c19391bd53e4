"""Months that lack days: completing them if asked, and saying what they cost."""

import numpy as np
import pandas as pd

from lmap.core.feedback import count, note, warn
from lmap.errors import LmapError
from lmap.records import dates
from lmap.records.readings import MONTH
from lmap.types import Array

_OFFERS = (1, 3, 5)


def _keys(months: pd.DataFrame) -> Array:
    return (months["station"].to_numpy(np.int64) << 16) + months["period"].to_numpy() + 12 * 1970


def partial_months(days: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Each month that is not `known`, with its missing days as the mean of its other days."""
    months = days.assign(step=MONTH, period=dates.month_of_day(days["period"].to_numpy()))
    keys, first, codes = np.unique(_keys(months), return_index=True, return_inverse=True)
    sizes, sums = np.bincount(codes), np.bincount(codes, months["value"].to_numpy())
    months = months.take(first)
    length = dates.days_in(months["period"].to_numpy())
    months = months.assign(value=np.round(sums * length / sizes, 8), lacking=length - sizes)
    return months[~np.isin(keys, _keys(known))]


def _whole_years(*months: pd.DataFrame) -> int:
    years = np.concatenate([_keys(frame) for frame in months])
    years = (years >> 16 << 16) + (years & 0xFFFF) // 12
    return int((np.unique(years, return_counts=True)[1] == 12).sum())


def with_partial_months(known: pd.DataFrame, days: pd.DataFrame, most: int) -> pd.DataFrame:
    """`known`, and the months that lack at most so many days. `days` are those of such months."""
    if days.empty:
        return known
    monthly = known[known["step"] == MONTH]
    partial = partial_months(days, monthly)
    sound = monthly[monthly["value"] >= 0]

    def gained(limit: int) -> int:
        return _whole_years(sound, partial[partial["lacking"] <= limit]) - _whole_years(sound)

    taken, so_far = partial[partial["lacking"] <= most], gained(most) if most else 0
    if len(taken):
        note(
            f"Completed {count(len(taken), 'month')} with up to {count(most, 'day')} missing, as "
            f"the mean of the month's other days. That recovers {count(so_far, 'complete year')}."
        )
        known = pd.concat([known, taken.drop(columns="lacking")])
    if not (left := len(partial) - len(taken)):
        return known
    rule = f"--missing-days allows {most}" if most else "a month needs them all"
    message = f"Left out {count(left, 'month')} with days missing: {rule}."
    offers: dict[int, int] = {}
    for limit in (limit for limit in _OFFERS if limit > most):
        offers.setdefault(gained(limit) - so_far, limit)
    if said := [f"{n} would recover {count(y, 'complete year')}" for y, n in offers.items() if y]:
        message += f" --missing-days {'; '.join(said)}."
    if known.empty:
        raise LmapError(
            f"The records hold no whole month. {message} If the days left out were dry, they "
            "need a 0, or a blank cell and --blank dry. Give any code for a trace with --trace."
        )
    (warn if 4 * left > len(known) else note)(message)
    return known
