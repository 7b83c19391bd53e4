"""From readings to one value for each station and month."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lmap.core.variables import PRECIPITATION, Variable
from lmap.errors import LmapError
from lmap.records import dates
from lmap.records.readings import DAY, MONTH
from lmap.types import Array

_NUMPY_UNITS = "DMY"
# Values this close are one value: they differ only by the precision of a file's numbers.
_SAME = 1e-6


def _keys(values: pd.DataFrame) -> Array:
    station, step, period = (values[c].to_numpy(np.int64) for c in ("station", "step", "period"))
    return (step << 48) + (station << 24) + period + (1 << 23)


@dataclass
class Merger:
    """Applies the rule for `duplicates`, and keeps a `tally` of what was left out.

    Its tables are those of `Readings`, with a column `part` that indexes `names`.
    `superseded` has the months that lost to another value, with the id itself as `station`.
    """

    duplicates: str
    names: list[str] = field(default_factory=list)
    variable: Variable = PRECIPITATION
    tally: Counter[str] = field(default_factory=Counter)
    superseded: list[pd.DataFrame] = field(default_factory=list)

    def _conflict(self, pair: pd.DataFrame, ids: Sequence[str] | Array, number: int) -> LmapError:
        first = pair.iloc[0]
        date = np.datetime64(int(first["period"]), _NUMPY_UNITS[int(first["step"])])  # type: ignore[call-overload]
        unit = self.variable.unit
        if self.variable != PRECIPITATION:
            unit += f" of {self.variable.title}"
        said = [
            f"{value:g} {unit} in {self.names[part]}" + (f", line {line}" if line else "")
            for value, part, line in zip(pair["value"], pair["part"], pair["line"], strict=True)
        ]
        more = f", and {number - 1:,} more dates conflict" if number > 1 else ""
        return LmapError(
            f"Station {ids[int(first['station'])]} has two values for {date}: {said[0]}, and "
            f"{said[1]}{more}. Remove one, or choose with --duplicates first, last or missing. If "
            "they are different stations or days, name that column with --columns."
        )

    def unique(self, values: pd.DataFrame, ids: Sequence[str] | Array) -> pd.DataFrame:
        """One row for each station and period, in order."""
        keys = _keys(values)
        if (np.diff(keys) > 0).all():
            return values
        order = np.argsort(keys, kind="stable")
        values, again = values.take(order), np.diff(keys[order]) == 0
        amounts = values["value"].to_numpy()
        differs = again & ~np.isclose(amounts[1:], amounts[:-1], rtol=_SAME, atol=0)
        group = np.concatenate([[0], np.cumsum(~again)])
        conflicts = np.unique(group[1:][differs])
        if len(conflicts) and self.duplicates == "refuse":
            at = int(differs.argmax())
            raise self._conflict(values.iloc[at : at + 2], ids, len(conflicts))
        self.tally["conflicting"] += len(conflicts)
        self.tally["repeated"] += int((again & ~differs).sum())
        keep = np.append(~again, True) if self.duplicates == "last" else np.append(True, ~again)
        if len(conflicts) and self.duplicates in ("first", "last"):
            has_lost = ~np.isclose(amounts, amounts[keep][group], rtol=_SAME, atol=0)
            lost = values[has_lost & (values["step"].to_numpy() == MONTH)]
            self.superseded.append(lost.assign(station=np.asarray(ids)[lost["station"]]))
        return values[keep & ~np.isin(group, conflicts) if self.duplicates == "missing" else keep]

    def _spread(self, days: pd.DataFrame) -> pd.DataFrame:
        """Count a total of several days towards its month. Across a month's end it spoils both."""
        period = days["period"].to_numpy()
        spoilt = []
        if "pending" in days:
            pending = days["pending"].to_numpy(bool)
            waiting, first = np.unique(_keys(days)[pending], return_index=True)
            day = period[pending][first]
            run = np.cumsum(np.diff(waiting, prepend=-1) > 1)
            crossing = np.unique(run[dates.month_of_day(day + 1) != dates.month_of_day(day)])
            lost = waiting[np.isin(run, crossing)]
            spoilt += [lost, lost + 1]
            self.tally["straddling"] += len(crossing)
        if "span" in days:
            totals = days[(days["span"] > 1) & (days["value"] >= 0)]
            span, end = totals["span"].to_numpy().clip(max=366), totals["period"].to_numpy()
            crosses = dates.month_of_day(end - span + 1) != dates.month_of_day(end)
            crosses &= totals["value"].to_numpy() > 0
            is_counted = np.isin(_keys(totals), spoilt[-1] if spoilt else [])
            self.tally["straddling"] += int((crosses & ~is_counted).sum())
            owner = np.repeat(np.arange(len(totals)), span)
            back = np.arange(len(owner)) - np.repeat(np.cumsum(span) - span, span)
            covered = totals.take(owner).assign(period=end[owner] - back, value=0.0)
            spoilt.append(_keys(covered)[crosses[owner]])
            days = pd.concat([days, covered[~np.isin(_keys(covered), _keys(days))]])
        if spoilt:
            days = days[~np.isin(_keys(days), np.concatenate(spoilt))]
        return days.drop(columns=["span", "pending"], errors="ignore")

    def monthly(self, values: pd.DataFrame, ids: Sequence[str] | Array) -> pd.DataFrame:
        """With each whole month of days as one row. The days of other months stay as they are."""
        values = self.unique(self._spread(values), ids)
        daily = values["step"].to_numpy() == DAY
        if not daily.any():
            return values
        days = values[daily]
        months = days.assign(step=MONTH, period=dates.month_of_day(days["period"].to_numpy()))
        starts = np.flatnonzero(np.diff(_keys(months), prepend=-1))
        sizes, amounts = np.diff(starts, append=len(days)), days["value"].to_numpy()
        months = months.take(starts)
        sums = np.add.reduceat(amounts, starts)
        months["value"] = np.round(sums if self.variable.is_summed else sums / sizes, 8)
        done = sizes == dates.days_in(months["period"].to_numpy())
        if self.variable == PRECIPITATION:
            # A negative day stands for its month, which is then rejected as a negative month is.
            least = np.minimum.reduceat(amounts, starts)
            months["value"] = np.where(least < 0, least, months["value"])
            done |= least < 0
        return pd.concat([days[~np.repeat(done, sizes)], months[done], values[~daily]])
