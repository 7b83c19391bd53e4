"""Which month has come in, which gauges are late, and which values were revised."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import count, note, some, warn
from lmap.core.windows import month_name, month_number
from lmap.errors import LmapError, TooFewGauges
from lmap.products.indices.kriged import LEAST_STATIONS
from lmap.products.indices.series import first_month, monthly_values
from lmap.settings.bulletin import BulletinSettings
from lmap.settings.indices import LAST
from lmap.types import Array

REPORTED, LATE, SUSPECT = "reported", "late", "suspect"
_ENOUGH = 2 / 3  # of the usual gauges; with fewer, a bulletin is provisional
_REVISION_MM = 0.05
_REVISIONS = ["station", "month", "earlier", "precipitation", "source"]


@dataclass(frozen=True, eq=False)
class Reporting:
    """By station: whether it `has_reported` a month, and whether it `is_expected` to."""

    month: int
    has_reported: Array
    is_expected: Array

    @classmethod
    def of(cls, records: xr.Dataset, month: int) -> "Reporting":
        """A gauge is expected if it reported half of the year before, or one of its last months."""
        is_known = np.isfinite(monthly_values(records))
        at = month - first_month(records)
        has_reported = is_known[at] if 0 <= at < len(is_known) else np.zeros_like(is_known[0])
        last = np.flatnonzero(is_known[: max(at, 0)].any(axis=1))
        end = last[-1] + 1 if len(last) else 0  # so that a long silence lowers no expectation
        year_before = is_known[max(end - 12, 0) : end]
        is_regular = (year_before.sum(axis=0) >= 6) | year_before[-2:].any(axis=0)
        return cls(month, has_reported, has_reported | is_regular)

    @property
    def gauges(self) -> int:
        return int(self.has_reported.sum())

    @property
    def expected(self) -> int:
        return int(self.is_expected.sum())

    @property
    def is_provisional(self) -> bool:
        return self.gauges < _ENOUGH * self.expected

    def needed(self, settings: BulletinSettings) -> int:
        """A background makes up for missing gauges, unless the user has set the share."""
        if settings.background is not None and not settings.is_given("min_reporting"):
            return LEAST_STATIONS
        return max(LEAST_STATIONS, int(np.ceil(settings.min_reporting / 100 * self.expected)))

    def shortfall(self, settings: BulletinSettings) -> str:
        return (
            f"Only {self.gauges:,} of the usual {count(self.expected, 'gauge')} have reported "
            f"{month_name(self.month)}, and a bulletin needs {self.needed(settings):,}."
        )


def asked_month(settings: BulletinSettings) -> int | None:
    """Counted from January of year 0."""
    if settings.month == LAST:
        return None
    return month_number(settings.month)


def last_month_in(records: xr.Dataset, settings: BulletinSettings) -> int:
    """The last month that enough gauges have reported."""
    held = first_month(records) + np.flatnonzero(np.isfinite(monthly_values(records)).any(axis=1))
    if not len(held):
        raise LmapError("The records hold only annual totals, and a bulletin needs months.")
    latest = Reporting.of(records, int(held[-1]))
    for month in held[::-1].tolist():
        reporting = Reporting.of(records, month)
        if reporting.gauges >= reporting.needed(settings):
            if month < latest.month:
                warn(f"{latest.shortfall(settings)} This one is of {month_name(month)}.")
            return int(month)
    raise TooFewGauges(latest.shortfall(settings))


def require_enough(reporting: Reporting, settings: BulletinSettings) -> None:
    if reporting.gauges < reporting.needed(settings):
        raise TooFewGauges(
            f"{reporting.shortfall(settings)} Run it again when more have come in, or lower "
            "--min-reporting."
        )
    if reporting.is_provisional:
        warn(
            f"Only {reporting.gauges:,} of the usual {count(reporting.expected, 'gauge')} have "
            f"reported {month_name(reporting.month)}, so the bulletin is provisional. Run it again "
            "when more have come in."
        )


def gauges_table(records: xr.Dataset, reporting: Reporting, is_suspect: Array) -> pd.DataFrame:
    """A row for each gauge that reported or was expected to."""
    table = pd.DataFrame({key: records[key].values for key in ("station", "name", "lon", "lat")})
    table["precipitation"] = monthly_values(records)[reporting.month - first_month(records)]
    table["status"] = np.select([~reporting.has_reported, is_suspect], [LATE, SUSPECT], REPORTED)
    return table[reporting.is_expected]


def _replaced_by_later_files(records: xr.Dataset) -> pd.DataFrame:
    if "superseded" not in records:
        return pd.DataFrame(columns=_REVISIONS)
    earlier = monthly_values(records, "superseded")
    at, station = np.nonzero(np.isfinite(earlier))
    columns = (
        records["station"].values[station],
        [month_name(first_month(records) + month) for month in at.tolist()],
        earlier[at, station],
        monthly_values(records)[at, station],
        "a later file",
    )
    return pd.DataFrame(dict(zip(_REVISIONS, columns, strict=True)))


def _changed_since(records: xr.Dataset, month: int, earlier: pd.Series) -> pd.DataFrame:
    """`earlier` is each gauge's rain of that month, as its bulletin had it."""
    now = pd.Series(
        monthly_values(records)[month - first_month(records)], records["station"].values
    )
    now = now.reindex(earlier.index).dropna()
    is_same = (now - earlier[now.index]).abs() <= _REVISION_MM
    stations = now.index[~is_same]
    columns = (
        stations,
        month_name(month),
        earlier[stations].to_numpy(),
        now[stations].to_numpy(),
        "since its bulletin",
    )
    return pd.DataFrame(dict(zip(_REVISIONS, columns, strict=True)))


def revisions(records: xr.Dataset, issued: dict[int, pd.Series]) -> pd.DataFrame:
    """Values that replace earlier ones; a late one has no `earlier`.

    `issued` has each gauge's rain by month, as the bulletins of those months had it.
    """
    tables = [_replaced_by_later_files(records)]
    tables += [_changed_since(records, month, earlier) for month, earlier in issued.items()]
    if not (tables := [table for table in tables if len(table)]):
        return pd.DataFrame(columns=_REVISIONS)
    table = pd.concat(tables).drop_duplicates(["station", "month"])
    table = table.sort_values(["month", "station"], ascending=[False, True], ignore_index=True)
    is_late = table["earlier"].isna()
    if len(corrected := table[~is_late]):
        cases = (
            f"{row.station} in {row.month} ({row.earlier:g} to {row.precipitation:g} mm)"
            for row in corrected.itertuples()
        )
        note(f"Took {count(len(corrected), 'corrected value')}: {some(cases, 3)}.")
    if len(late := table[is_late]):
        cases = (f"{row.station} in {row.month}" for row in late.itertuples())
        note(f"Took {count(len(late), 'late value')}: {some(cases, 3)}.")
    note("tables/revisions.csv lists them.")
    return table
