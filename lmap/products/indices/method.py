"""How one run computes the index, and what it says of the fits."""

from collections import Counter
from dataclasses import dataclass, field
from math import ceil

import numpy as np

from lmap.core.feedback import caveat, count, note, warn
from lmap.core.language import Words
from lmap.core.windows import month_name, month_number
from lmap.errors import LmapError
from lmap.products.indices.fitting import LEAST_TOTALS, IndexFit, QualityFlag, has_any
from lmap.products.indices.index import FAMILIES, GLO, SPEI, SPI, Family, Index
from lmap.products.indices.pet import PetMethod
from lmap.settings.indices import LAST, IndexSettings, SpiOptions
from lmap.types import Array

_ADVISED_YEARS = 30
_SPI_DEFAULTS = SpiOptions.model_fields


@dataclass(frozen=True)
class IndexMethod:
    """`distribution` names one of the families of the `index`.

    Only an index of rain has a rule for `zeros`, and only one that subtracts PET has a `pet`.
    """

    scales: tuple[int, ...]
    distribution: str
    zeros: str | None
    calibration: tuple[int, int]
    min_years: int
    index: Index = SPI
    pet: PetMethod | None = None

    @classmethod
    def of(cls, settings: IndexSettings, months: range, pet: PetMethod | None) -> "IndexMethod":
        """SPEI if there is a `pet`, and else SPI. `months` are those of the record."""
        calibration = _calibration(settings, months)
        scales = tuple(sorted(settings.scales))
        if pet:
            return cls(scales, GLO.name, None, calibration, settings.min_years, SPEI, pet)
        assert isinstance(settings, SpiOptions)
        return cls(scales, settings.distribution, settings.zeros, calibration, settings.min_years)

    def as_spei(self, pet: PetMethod) -> "IndexMethod":
        """SPEI at the same scales, fitted to the same years."""
        return IndexMethod(self.scales, GLO.name, None, self.calibration, self.min_years, SPEI, pet)

    def as_spi(self) -> "IndexMethod":
        """SPI as `lmap spi` computes it by default, at the same scales and on the same years."""
        distribution = _SPI_DEFAULTS["distribution"].default
        zeros = _SPI_DEFAULTS["zeros"].default
        return IndexMethod(self.scales, distribution, zeros, self.calibration, self.min_years)

    @property
    def family(self) -> Family:
        return FAMILIES[self.distribution]

    @property
    def annual_scale(self) -> int:
        """The scale nearest to a year, which a report shows where it has room for one only."""
        return min(self.scales, key=lambda scale: abs(scale - 12))

    def least(self, scale: int) -> int:
        """The totals that a fit needs: a record's first years end no long total."""
        return max(self.min_years - ceil((scale - 1) / 12), LEAST_TOTALS)

    def calibration_years(self, first_year: int) -> slice:
        """Their place in an array whose years begin with `first_year`."""
        first, last = self.calibration
        return slice(max(first - first_year, 0), max(last - first_year + 1, 0))

    def calibration_months(self, first_year: int) -> slice:
        years = self.calibration_years(first_year)
        return slice(12 * years.start, 12 * years.stop)

    def fit(self, totals: Array, first_year: int, scale: int) -> IndexFit:
        calibrating = totals[self.calibration_years(first_year)]
        return self.family.fit(calibrating, self.least(scale), self.zeros)

    def describe(self) -> str:
        first, last = self.calibration
        detail = self.pet.title if self.pet else f"zeros: {self.zeros}"
        return f"{self.family.label} by {self.family.estimator}, fitted to {first}-{last}; {detail}"

    def caption(self, say: Words) -> str:
        """For a chart or a map."""
        text = say(
            "{index} by {family}, fitted to {years}",
            index=self.index.label,
            family=say(self.family.label),
            years="\N{EN DASH}".join(map(str, self.calibration)),
        )
        return say("; ").join([text, say(self.pet.title)]) if self.pet else text


def _calibration(settings: IndexSettings, months: range) -> tuple[int, int]:
    record_starts = months[0] // 12
    record_ends = months[-1] // 12
    first, last = settings.calibration or (record_starts, record_ends)
    if first < record_starts or last > record_ends:
        within = " within --period" if settings.period else ""
        raise LmapError(
            f"--calibration {first} {last} reaches outside the record, which{within} runs "
            f"{record_starts}-{record_ends}. Choose years inside it."
        )
    years = last - first + 1
    if years < settings.min_years:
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
    return first, last


def chosen_months(dates: tuple[str, ...], months: range) -> list[int]:
    """The `dates` of the settings, counted from January of year 0 as `months` are."""
    chosen = set()
    for date in dates:
        month = months[-1] if date == LAST else month_number(date)
        if month not in months:
            raise LmapError(
                f"--dates cannot be {month_name(month)}: the record runs from "
                f"{month_name(months[0])} to {month_name(months[-1])}."
            )
        chosen.add(month)
    return sorted(chosen)


@dataclass(eq=False)
class FitCounts:
    """There is a fit for each place, scale and calendar month. Only those with totals count."""

    by_scale: Counter[int] = field(default_factory=Counter)
    by_flag: Counter[QualityFlag] = field(default_factory=Counter)
    unfitted: int = 0

    def count(self, totals: Array, fit: IndexFit, scale: int) -> None:
        has_totals = has_any(totals)
        self.by_scale[scale] += int(np.count_nonzero(fit.exists & has_totals))
        self.unfitted += int(np.count_nonzero(~fit.exists & has_totals))
        for flag in (QualityFlag.MOSTLY_DRY, QualityFlag.FEW_RAINY):
            self.by_flag[flag] += int(np.count_nonzero(fit.flags[has_totals] & flag.value))

    def add(self, other: "FitCounts") -> None:
        self.by_scale += other.by_scale
        self.by_flag += other.by_flag
        self.unfitted += other.unfitted

    def _refuse_empty_scales(self, method: IndexMethod, place: str, is_saved: bool) -> None:
        for scale in method.scales:
            if self.by_scale[scale]:
                continue
            if is_saved:
                raise LmapError(
                    f"No {place} has both a saved fit and a total of {count(scale, 'month')} with "
                    "no gap. Include the months before those to be scored, or choose other "
                    "--durations."
                )
            first, last = method.calibration
            raise LmapError(
                f"At scale {scale}, no {place} has {method.least(scale)} complete totals that "
                f"vary in any calendar month of {first}-{last}. Use a longer record or shorter "
                "--durations, or lower --min-years."
            )

    def report(self, method: IndexMethod, place: str, *, is_saved: bool) -> None:
        self._refuse_empty_scales(method, place, is_saved)
        scales = ", ".join(map(str, method.scales))
        note(f"{method.index.label} at {scales} months: {method.describe()}.")
        fits = self.by_scale.total() + self.unfitted
        of_all = f"of {fits:,} combinations of {place}, scale and calendar month"
        if self.unfitted:
            caveat(
                f"{self.unfitted:,} {of_all} have no fit, for too few totals or constant ones, "
                "and so no index."
            )
        if mostly_dry := self.by_flag[QualityFlag.MOSTLY_DRY]:
            scored = "near normal" if method.zeros == "centre" else "as normal or wet"
            caveat(
                f"{mostly_dry:,} {of_all} are so often rainless that a total of zero scores "
                f"{scored}; the index cannot show drought there (flag "
                f"{QualityFlag.MOSTLY_DRY.value}, mostly dry)."
            )
        if few_rainy := self.by_flag[QualityFlag.FEW_RAINY]:
            caveat(
                f"{few_rainy:,} {of_all} have too few distinct rainy totals for a shape, and take "
                f"the exponential (flag {QualityFlag.FEW_RAINY.value}, few rainy totals)."
            )
