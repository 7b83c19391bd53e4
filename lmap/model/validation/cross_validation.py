"""Cross-validation: each method's droughts at stations, and in years, that it never saw."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lmap.core.quantities import RATIOS, ZERO
from lmap.core.windows import Window
from lmap.model.curves.growth import Growth
from lmap.model.evaluation.expected_probability import ExpectedProbability, shifted
from lmap.model.fitting.groups import by_region, fit_curve
from lmap.model.fitting.methods import Methods, points_of
from lmap.model.fitting.sampling_errors import years_behind
from lmap.regionalisation.cell_pooling import rainy_ratios
from lmap.regionalisation.stations import LEAST_TOTALS, Stations
from lmap.surfaces.base import Constant, Surface
from lmap.surfaces.gls import GlsKriging
from lmap.surfaces.kriging import LOCAL_ABOVE, Kriging
from lmap.surfaces.lookup import ByRegion
from lmap.surfaces.regression import Logistic, Regression, fit_logistic
from lmap.surfaces.variogram import compact_blocks, evenly
from lmap.types import Array

GROUPS = 4
POOLING = "pooling"
_LEAST_STATIONS = 3
_CLUSTER = 64  # stations
_CLUSTERS = 12


def year_groups(years: int, window: Window) -> Array:
    """Blocks of two years in turn; longer ones where totals overlap."""
    block = 2 if window.span == 1 else 3 * window.span
    return np.arange(years) // block % GROUPS


def without_years(totals: Array, held: Array, window: Window) -> Array:
    """(..., years) totals without those years, or any total that shares a month with them."""
    overlap = window.span - 1  # years on either side
    touched = np.convolve(np.pad(held, overlap), np.ones(2 * overlap + 1), "valid")
    return np.where(touched > 0, np.nan, totals)


def held_ratios(totals: Array, groups: Array, window: Window) -> Array:
    """Each of (places, years) totals over its place's mean in the other groups of years."""
    ratios = np.full(totals.shape, np.nan)
    for group in range(GROUPS):
        rest = without_years(totals, groups == group, window)
        years = np.isfinite(rest).sum(axis=1)
        sums = np.nansum(rest, axis=1)
        usable = np.flatnonzero((years >= LEAST_TOTALS) & (sums > 0))
        held = np.ix_(usable, groups == group)
        ratios[held] = totals[held] * (years[usable] / sums[usable])[:, None]
    return ratios


@dataclass(frozen=True, eq=False)
class HeldOut:
    """`ratios` is (places, years): each total that is judged over its place's mean, else NaN.

    `groups` gives each year's group. `values` has each method's quantities as (groups, places),
    and `variances` those of log L-CV and L-skewness under gls-kriging. `stations` says which
    of the analysis's stations the places are.
    """

    window: Window
    wet_only: bool
    ratios: Array
    groups: Array
    values: Mapping[str, Mapping[str, Array]]
    variances: Array = field(default_factory=lambda: np.zeros(0))
    region: Array | None = None
    stations: Array | None = None

    def growth(
        self, method: str, families: Sequence[str], adjustment: ExpectedProbability | None = None
    ) -> Growth:
        """A method's curves for every place in each group of years, as (groups * places,)."""
        values = self.values[method]
        if adjustment:
            values = shifted(values, adjustment.shifts(self.variances))
        region = None if self.region is None else np.tile(self.region, GROUPS)
        flat = {name: by_group.ravel() for name, by_group in values.items()}
        return Growth(flat, families, region, wet_only=self.wet_only)

    def by_total(self, values: Array) -> Array:
        """What one of `growth`'s curves gives, in the shape of `ratios`."""
        return values.reshape(GROUPS, -1)[self.groups].T

    def loss(self, growth: Growth, period: float) -> Array:
        """The pinball loss of each total, times the period so that rare droughts count alike.

        With e = 100 (ratio - quantile), that is e above the quantile and -e (period - 1) below.
        A place that a method cannot predict counts as if it had been told "no deficit".
        """
        quantile = np.nan_to_num(growth.quantile(1 / period), nan=1.0)
        excess = self.ratios - self.by_total(quantile)
        return np.asarray(100 * excess * (1 - period * (excess < 0)))

    def below(self, growth: Growth, period: float) -> Array:
        """1 for a total below the drought and 0 for another. NaN where the drought is 0 mm,
        since nothing can fall below that."""
        limit = self.by_total(growth.quantile(1 / period))
        return np.where(np.isfinite(self.ratios) & (limit > 0), self.ratios < limit, np.nan)


@dataclass(eq=False)
class _Fold:
    """The stations without some years. Only those marked `trains` are fitted to, and kriging
    takes of these only the `judged`."""

    methods: Methods
    stations: Stations
    trains: Array
    judged: Array
    _refitted: dict[Surface, Surface] = field(default_factory=dict)

    def refitted(self, surface: Surface, quantity: str) -> Surface:
        if surface not in self._refitted:
            self._refitted[surface] = self._fit(surface, quantity)
        return self._refitted[surface]

    def _fit(self, surface: Surface, quantity: str) -> Surface:
        stations = self.stations
        analysis = self.methods.analysis
        values = np.nan_to_num(stations.values[quantity])
        weights = stations.weight(quantity) * self.trains
        used = weights > 0
        if isinstance(surface, ByRegion):
            return ByRegion(values=by_region(analysis, weights, values))
        if isinstance(surface, Regression):
            return fit_curve(analysis, np.nan_to_num(stations.mean), values, weights)
        if isinstance(surface, Logistic):
            return fit_logistic(stations.mean[used], values[used], weights[used])

        assert isinstance(surface, Kriging)
        used &= self.judged
        if quantity == ZERO and not values[used].any():
            return Constant(value=0)
        changes = self._kriging_changes(surface, quantity, used)
        return surface.refitted(points_of(stations, used), values[used], weights[used], **changes)

    def _kriging_changes(self, surface: Kriging, quantity: str, used: Array) -> dict[str, object]:
        """What else of a kriging depends on the data: the shared years, or a curve as drift."""
        if isinstance(surface, GlsKriging):
            in_surface = self.methods.stations.weight(quantity) > 0
            seen = years_behind(self.stations, quantity)[used]
            return {"errors": surface.errors.of(np.flatnonzero(used[in_surface]), seen)}
        if not surface.drift:
            return {}
        curve: Surface = surface.drift[0]
        if quantity != ZERO:  # the regression's own, which this fold has fitted already
            curve = self.methods.fitted("regression", quantity).surface
        return {"drift": [self.refitted(curve, quantity)]}


def _judged(stations: Stations) -> Array:
    """All, or of a large network some clusters, which keep the stations' spacing."""
    if len(stations) <= LOCAL_ABOVE:
        return np.arange(len(stations))
    clusters = evenly(compact_blocks(stations.positions, _CLUSTER), _CLUSTERS)
    return np.sort(np.concatenate(clusters))


class _Split(NamedTuple):
    """A group of years and some of the judged places, and the stations without either."""

    year_group: int
    places: Array
    fold: _Fold


def _splits(methods: Methods, judged: Array, groups: Array, seed: int) -> Iterator[_Split]:
    """Each group of years with each group of stations, if enough are left to fit to."""
    stations = methods.stations
    is_judged = np.isin(np.arange(len(stations)), judged)
    station_groups = np.random.default_rng(seed).permutation(len(stations)) % GROUPS
    for year_group in range(GROUPS):
        totals = without_years(stations.totals, groups == year_group, stations.window)
        rest = replace(stations, totals=totals)
        for station_group in range(GROUPS):
            trains = (station_groups != station_group) & (rest.years >= LEAST_TOTALS)
            places = np.flatnonzero(station_groups[judged] == station_group)
            if len(places) and (trains & is_judged & rest.has_ratios).sum() >= _LEAST_STATIONS:
                yield _Split(year_group, places, _Fold(methods, rest, trains, is_judged))


def hold_out(methods: Methods, names: Sequence[str], seed: int) -> HeldOut:
    """Fit each of the methods sixteen times, without a quarter of the stations and of the years.

    Regions, variograms and the law of the errors stay as they were fitted to all.
    """
    stations = methods.stations
    judged = _judged(stations)
    groups = year_groups(stations.totals.shape[1], stations.window)
    shape = (GROUPS, len(judged))
    values = {
        name: {q: np.full(shape, np.nan) for q in methods.quantities(methods.families(name))}
        for name in names
    }
    variances = {"l_cv": np.zeros(shape), "l_skew": np.zeros(shape)}
    is_predicted = np.zeros(shape, dtype=bool)

    for year_group, places, fold in _splits(methods, judged, groups, seed):
        points = methods.points(judged[places], left_out=True)
        points.region = methods.left_out_region[judged[places]]
        is_predicted[year_group, places] = True
        for name, quantities in values.items():
            for quantity, predictions in quantities.items():
                surface = fold.refitted(methods.fitted(name, quantity).surface, quantity)
                predictions[year_group, places] = surface.predict(points)
                if isinstance(surface, GlsKriging) and quantity in variances:
                    variance = surface.least_variance(points.positions)
                    variances[quantity][year_group, places] = variance

    ratios = held_ratios(stations.totals[judged], groups, stations.window)
    return HeldOut(
        window=stations.window,
        wet_only=stations.wet_only,
        ratios=np.where(is_predicted[groups].T, ratios, np.nan),
        groups=groups,
        values=values,
        variances=np.array(list(variances.values())),
        region=methods.left_out_region[judged],
        stations=judged,
    )


def hold_out_years(neighbourhoods: Array, window: Window) -> HeldOut:
    """For a cube's cells, from the (cells, pooled cells, years) totals that each is the middle of.

    No cell is without a record, so only years are held out. The one method is POOLING.
    """
    groups = year_groups(neighbourhoods.shape[-1], window)
    # (groups, cells, pooled cells, years)
    rests = np.array([without_years(neighbourhoods, groups == g, window) for g in range(GROUPS)])
    ratios, weight = rainy_ratios(rests)
    with np.errstate(invalid="ignore"):
        pooled = (ratios * weight).sum(axis=-1) / weight.sum(axis=-1)
        values = dict(zip(RATIOS, pooled, strict=True))
        values[ZERO] = (rests == 0).sum(axis=(2, 3)) / np.isfinite(rests).sum(axis=(2, 3))
    middle_cells = neighbourhoods[:, neighbourhoods.shape[1] // 2]
    is_predicted = np.isfinite(values["l_cv"])[groups].T
    judged = np.where(is_predicted, held_ratios(middle_cells, groups, window), np.nan)
    return HeldOut(window, wet_only=True, ratios=judged, groups=groups, values={POOLING: values})
