"""Each method's droughts at stations, and in years, that it was fitted without."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lmap.core.quantities import RATIOS, ZERO
from lmap.core.windows import Window
from lmap.model.curves.growth import Growth
from lmap.model.evaluation.expected_probability import ExpectedProbability, shifted
from lmap.model.fitting.groups import by_region, fit_curve
from lmap.model.fitting.methods import Methods, points_of, years_behind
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
_CLUSTER, _CLUSTERS = 64, 12


def year_groups(years: int, window: Window) -> Array:
    """Blocks of two years in turn; longer ones where totals overlap."""
    return np.arange(years) // (2 if window.span == 1 else 3 * window.span) % GROUPS


def without_years(totals: Array, held: Array, window: Window) -> Array:
    """(..., years) totals without those years, or any total that shares a month with them."""
    touched = np.convolve(np.pad(held, window.span - 1), np.ones(2 * window.span - 1), "valid")
    return np.where(touched > 0, np.nan, totals)


def held_ratios(totals: Array, groups: Array, window: Window) -> Array:
    """Each of (places, years) totals over its place's mean in the other groups of years."""
    ratios = np.full(totals.shape, np.nan)
    for group in range(GROUPS):
        rest = without_years(totals, groups == group, window)
        years, sums = np.isfinite(rest).sum(axis=1), np.nansum(rest, axis=1)
        usable = np.flatnonzero((years >= LEAST_TOTALS) & (sums > 0))
        at = np.ix_(usable, groups == group)
        ratios[at] = totals[at] * (years[usable] / sums[usable])[:, None]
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
        self, method: str, families: Sequence[str], allowance: ExpectedProbability | None = None
    ) -> Growth:
        values = self.values[method]
        if allowance:
            values = shifted(values, allowance.shifts(self.variances))
        region = None if self.region is None else np.tile(self.region, GROUPS)
        flat = {name: found.ravel() for name, found in values.items()}
        return Growth(flat, families, region, wet_only=self.wet_only)

    def by_total(self, values: Array) -> Array:
        """What one of `growth`'s curves gives, in the shape of `ratios`."""
        return values.reshape(GROUPS, -1)[self.groups].T

    def loss(self, growth: Growth, period: float) -> Array:
        """The pinball loss of each total, times the period so that rare droughts count alike.

        A place that a method cannot predict counts as if it had been told "no deficit".
        """
        excess = self.ratios - self.by_total(np.nan_to_num(growth.quantile(1 / period), nan=1.0))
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
    _known: dict[Surface, Surface] = field(default_factory=dict)

    def refitted(self, surface: Surface, quantity: str) -> Surface:
        if surface not in self._known:
            self._known[surface] = self._fit(surface, quantity)
        return self._known[surface]

    def _fit(self, surface: Surface, quantity: str) -> Surface:
        stations, analysis = self.stations, self.methods.analysis
        weights = stations.weight(quantity) * self.trains
        values, has = np.nan_to_num(stations.values[quantity]), weights > 0
        if isinstance(surface, ByRegion):
            return ByRegion(values=by_region(analysis, weights, values))
        if isinstance(surface, Regression):
            return fit_curve(analysis, np.nan_to_num(stations.mean), values, weights)
        if isinstance(surface, Logistic):
            return fit_logistic(stations.mean[has], values[has], weights[has])
        assert isinstance(surface, Kriging)
        has &= self.judged
        if quantity == ZERO and not values[has].any():
            return Constant(value=0)
        changes: dict[str, object] = {}
        if isinstance(surface, GlsKriging):
            members = np.flatnonzero(has[self.methods.stations.weight(quantity) > 0])
            changes["errors"] = surface.errors.of(members, years_behind(stations, quantity)[has])
        elif surface.drift:
            curve = self.methods.fitted("regression", quantity).surface
            changes["drift"] = [
                self.refitted(surface.drift[0] if quantity == ZERO else curve, quantity)
            ]
        return surface.refitted(points_of(stations, has), values[has], weights[has], **changes)


def _judged(stations: Stations) -> Array:
    """All, or of a large network some clusters, which keep the stations' spacing."""
    if len(stations) <= LOCAL_ABOVE:
        return np.arange(len(stations))
    return np.sort(np.concatenate(evenly(compact_blocks(stations.positions, _CLUSTER), _CLUSTERS)))


def _folds(
    methods: Methods, judged: Array, groups: Array, seed: int
) -> Iterator[tuple[int, Array, _Fold]]:
    """Each group of years with each group of stations, as indices into `judged`."""
    stations = methods.stations
    is_judged = np.isin(np.arange(len(stations)), judged)
    station_groups = np.random.default_rng(seed).permutation(len(stations)) % GROUPS
    for years in range(GROUPS):
        totals = without_years(stations.totals, groups == years, stations.window)
        rest = replace(stations, totals=totals)
        for group in range(GROUPS):
            trains = (station_groups != group) & (rest.years >= LEAST_TOTALS)
            held = np.flatnonzero(station_groups[judged] == group)
            if len(held) and (trains & is_judged & rest.has_ratios).sum() >= _LEAST_STATIONS:
                yield years, held, _Fold(methods, rest, trains, is_judged)


def hold_out(methods: Methods, names: Sequence[str], seed: int) -> HeldOut:
    """Fit each of the methods sixteen times, without a quarter of the stations and of the years.

    Regions, variograms and the law of the errors stay as they were fitted to all.
    """
    stations = methods.stations
    judged, groups = _judged(stations), year_groups(stations.totals.shape[1], stations.window)
    shape = (GROUPS, len(judged))
    values = {
        name: {q: np.full(shape, np.nan) for q in methods.quantities(methods.families(name))}
        for name in names
    }
    variances, fitted = np.zeros((2, *shape)), np.zeros(shape, dtype=bool)
    for years, held, fold in _folds(methods, judged, groups, seed):
        points = methods.points(judged[held], left_out=True)
        points.region, fitted[years, held] = methods.left_out_region[judged[held]], True
        for name, quantities in values.items():
            for at, (quantity, found) in enumerate(quantities.items()):
                surface = fold.refitted(methods.fitted(name, quantity).surface, quantity)
                found[years, held] = surface.predict(points)
                if isinstance(surface, GlsKriging) and at < len(variances):
                    variances[at, years, held] = surface.least_variance(points.positions)
    ratios = held_ratios(stations.totals[judged], groups, stations.window)
    return HeldOut(
        stations.window,
        stations.wet_only,
        np.where(fitted[groups].T, ratios, np.nan),
        groups,
        values,
        variances,
        methods.left_out_region[judged],
        judged,
    )


def hold_out_years(neighbourhoods: Array, window: Window) -> HeldOut:
    """For a cube's cells, from the (cells, pooled cells, years) totals that each is the middle of.

    No cell is without a record, so only years are held out. The one method is POOLING.
    """
    groups = year_groups(neighbourhoods.shape[-1], window)
    rests = np.array([without_years(neighbourhoods, groups == g, window) for g in range(GROUPS)])
    ratios, weight = rainy_ratios(rests)
    with np.errstate(invalid="ignore"):
        values = dict(
            zip(RATIOS, (ratios * weight).sum(axis=-1) / weight.sum(axis=-1), strict=True)
        )
        values[ZERO] = (rests == 0).sum(axis=(2, 3)) / np.isfinite(rests).sum(axis=(2, 3))
    own = held_ratios(neighbourhoods[:, neighbourhoods.shape[1] // 2], groups, window)
    judged = np.where(np.isfinite(values["l_cv"])[groups].T, own, np.nan)
    return HeldOut(window, True, judged, groups, {POOLING: values})
