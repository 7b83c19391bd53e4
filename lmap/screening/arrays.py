"""The records as plain arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from lmap.records.totals import totals
from lmap.types import Array

ANNUAL = 12
ABOUT = ("station", "name", "lon", "lat", "elevation")


@dataclass(frozen=True, eq=False)
class RecordArrays:
    """`values` is (station, year, 13): twelve months, then a total that was given without them."""

    source: xr.Dataset
    values: Array

    @classmethod
    def of(cls, records: xr.Dataset) -> "RecordArrays":
        """With the values that the reader rejected back in their places."""
        monthly = records["precipitation"]
        if "rejected" in records:
            monthly = monthly.fillna(records["rejected"])
        years = records["time"].dt.year.values[::12]
        values = np.full((records.sizes["station"], len(years), 13), np.nan)
        values[..., :ANNUAL] = monthly.transpose("station", "time").values.reshape(
            -1, len(years), 12
        )
        if "annual" in records:
            values[..., ANNUAL] = records["annual"].reindex(year=years).transpose("station", "year")
        return cls(records, values)

    def __len__(self) -> int:
        return len(self.values)

    def with_values(self, values: Array) -> "RecordArrays":
        return replace(self, values=values)

    def without(self, which: Array) -> "RecordArrays":
        return self.with_values(np.where(which, np.nan, self.values))

    def by_year(self, monthly: Array, annual: float) -> Array:
        """A (station, month) array in the shape of `values`."""
        months = monthly.reshape(len(self), -1, 12)
        return np.pad(months, [(0, 0), (0, 0), (0, 1)], constant_values=annual)

    @cached_property
    def years(self) -> Array:
        return np.asarray(self.source["time"].dt.year.values[::12], dtype=int)

    @cached_property
    def about(self) -> dict[str, Array]:
        return {name: self.source[name].values for name in ABOUT}

    @cached_property
    def monthly(self) -> Array:
        """(station, month since the first January)."""
        return self.values[..., :ANNUAL].reshape(len(self), -1)

    @cached_property
    def records(self) -> xr.Dataset:
        records = self.source.copy()
        monthly = records["precipitation"].transpose("station", "time")
        records["precipitation"] = monthly.copy(data=self.monthly)
        if "annual" in records:
            given = {"station": records["station"].values, "year": self.years}
            annual = xr.DataArray(self.values[..., ANNUAL], given, attrs=records["annual"].attrs)
            records["annual"] = annual.reindex(year=records["year"].values)
        return records

    @cached_property
    def totals(self) -> Array:
        """(station, year)."""
        return totals(self.records).values

    @cached_property
    def known(self) -> Array:
        """(station, month): whether a monthly or an annual value covers it."""
        known = np.isfinite(self.values)
        return (known[..., :ANNUAL] | known[..., ANNUAL:]).reshape(len(self), -1)

    @cached_property
    def span(self) -> tuple[Array, Array]:
        """Each station's first known month, and the month after its last."""
        return self.known.argmax(axis=1), self.known.shape[1] - self.known[:, ::-1].argmax(axis=1)

    @property
    def percent_complete(self) -> Array:
        start, end = self.span
        return np.asarray(100 * self.known.sum(axis=1) / (end - start))
