"""How one run computes the index, and what it says of the fits."""

from collections import Counter
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from lmap.core.feedback import caveat, count, note, warn
from lmap.core.windows import month_name
from lmap.errors import LmapError
from lmap.products.indices.fitting import LEAST_RAINY, IndexFit, QualityFlag, fit_totals
from lmap.settings.indices import LAST, SpiSettings
from lmap.types import Array

_ADVISED_YEARS = 30
FAMILY_NAMES = {"gamma": "gamma by maximum likelihood", "pe3": "Pearson III by L-moments"}


def variable_name(scale: int) -> str:
    return f"spi_{scale:02d}m"


@dataclass(frozen=True)
class IndexMethod:
    scales: tuple[int, ...]
    distribution: str
    zeros: str
    calibration: tuple[int, int]
    min_years: int

    @classmethod
    def of(cls, settings: SpiSettings, months: range) -> "IndexMethod":
        """For a record that runs over `months`, counted from January of year 0."""
        record = months[0] // 12, months[-1] // 12
        first, last = settings.calibration or record
        if first < record[0] or last > record[1]:
            within = " within --period" if settings.period else ""
            raise LmapError(
                f"--calibration {first} {last} reaches outside the record, which{within} runs "
                f"{record[0]}-{record[1]}. Choose years inside it."
            )
        if (years := last - first + 1) < settings.min_years:
            what = "--calibration" if settings.calibration else "The record"
            raise LmapError(
                f"{what} spans {count(years, 'year')} ({first}-{last}), and --min-years asks for "
                f"{settings.min_years}. Use more years, or score these by an earlier run's --fit."
            )
        if years < _ADVISED_YEARS:
            warn(
                f"The fit rests on {years} years. With fewer than {_ADVISED_YEARS}, the extreme "
                "categories are poorly known."
            )
        scales = tuple(sorted(settings.scales))
        return cls(scales, settings.distribution, settings.zeros, (first, last), settings.min_years)

    def least(self, scale: int) -> int:
        """The totals that a fit needs: a record's first years end no long total."""
        return max(self.min_years - ceil((scale - 1) / 12), LEAST_RAINY)

    def calibrating(self, totals: Array, first_year: int) -> Array:
        return totals[self.calibration[0] - first_year : self.calibration[1] - first_year + 1]

    def fit(self, totals: Array, first_year: int, scale: int) -> IndexFit:
        chosen = self.calibrating(totals, first_year)
        return fit_totals(chosen, self.distribution, self.zeros, self.least(scale))

    def describe(self) -> str:
        first, last = self.calibration
        return f"{FAMILY_NAMES[self.distribution]}, fitted to {first}-{last}; zeros: {self.zeros}"


def chosen_months(dates: tuple[str, ...], months: range) -> list[int]:
    found = [months[-1] if d == LAST else 12 * int(d[:4]) + int(d[5:]) - 1 for d in dates]
    if outside := [month for month in found if month not in months]:
        raise LmapError(
            f"--dates cannot be {month_name(outside[0])}: the record runs from "
            f"{month_name(months[0])} to {month_name(months[-1])}."
        )
    return sorted(set(found))


def tally(totals: Array, fit: IndexFit, scale: int) -> Counter[Any]:
    """Counts of fits, one for each place and calendar month, for `report`."""
    has_totals = np.isfinite(np.fmax.reduce(totals, axis=0))
    found: dict[Any, Array] = {
        scale: fit.exists & has_totals,
        "unfitted": ~fit.exists & has_totals,
        **{doubt.name: (fit.flags & doubt.value > 0) & has_totals for doubt in QualityFlag},
    }
    return Counter({key: int(np.count_nonzero(where)) for key, where in found.items()})


def report(counts: Counter[Any], method: IndexMethod, place: str, is_saved: bool) -> None:
    if empty := [scale for scale in method.scales if not counts[scale]]:
        scale = empty[0]
        raise LmapError(
            f"No {place} has both a saved fit and a total of {count(scale, 'month')} with no gap. "
            "Include the months before those to be scored, or choose other --durations."
            if is_saved
            else f"At scale {scale}, no {place} has {method.least(scale)} complete totals that "
            f"vary in any calendar month of {method.calibration[0]}-{method.calibration[1]}. "
            "Use a longer record or shorter --durations, or lower --min-years."
        )
    fits = sum(counts[scale] for scale in method.scales) + counts["unfitted"]
    of = f"of {fits:,} combinations of {place}, scale and calendar month"
    note(f"SPI at {', '.join(map(str, method.scales))} months: {method.describe()}.")
    scored = "near normal" if method.zeros == "centre" else "as normal or wet"
    texts = {
        "unfitted": "have no fit, for too few totals or constant ones, and so no index",
        QualityFlag.MOSTLY_DRY.name: f"are so often rainless that a total of zero scores {scored}; "
        f"the index cannot show drought there (flag {QualityFlag.MOSTLY_DRY.value}, mostly dry)",
        QualityFlag.FEW_RAINY.name: "have too few distinct rainy totals for a shape, and take the "
        f"exponential (flag {QualityFlag.FEW_RAINY.value}, few rainy totals)",
    }
    for key, text in texts.items():
        if counts[key]:
            caveat(f"{counts[key]:,} {of} {text}.")
