"""Validation on unseen stations in unseen years, and the choices that rest on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lmap
import synthetic
from lmap import lmoments
from lmap.core.windows import YEAR, Window
from lmap.model.evaluation.expected_probability import fit_expected_probability
from lmap.model.fitting import choice
from lmap.model.fitting.choice import Score
from lmap.model.fitting.methods import Methods
from lmap.model.validation.cross_validation import (
    HeldOut,
    held_ratios,
    hold_out,
    without_years,
    year_groups,
)
from lmap.model.validation.reliability import reliability_table
from lmap.regionalisation.analysis import analyse
from lmap.regionalisation.assignment import assign_regions
from lmap.regionalisation.stations import Stations
from lmap.settings.commands import AtlasSettings

QUICK = {"regions": 2, "simulations": 100, "resolution": 0.5}
METHODS = ["gls-kriging", "regression", "kriging", "regression-kriging", "regional"]


def held_out(ratios, l_cv=0.2, l_skew=0.1):
    values = {"l_cv": l_cv, "l_skew": l_skew}
    values = {name: np.full((4, len(ratios)), value) for name, value in values.items()}
    return HeldOut(YEAR, False, ratios, year_groups(ratios.shape[1], YEAR), {"it": values})


def drawn(family, shape, seed=1):
    return lmoments.fit(family, [1, 0.2, 0.1]).ppf(np.random.default_rng(seed).random(shape))


def test_a_total_is_set_against_the_mean_of_the_other_years():
    totals = np.array([[10.0, 30, 100, 100, 100, 100, 100, 100]])
    assert_allclose(
        held_ratios(totals, year_groups(8, YEAR), YEAR)[0, :3], [0.1, 0.3, 100 * 6 / 440]
    )


def test_totals_that_overlap_a_held_one_are_not_fitted_to():
    rest = without_years(np.ones(8), np.arange(8) == 3, Window(36))
    assert np.isnan(rest).tolist() == [False, True, True, True, True, True, False, False]


def test_the_loss_by_hand():
    """A normal growth curve with deviation 0.2 has its 10-year drought at 0.7437."""
    held = held_out(np.array([[0.5437, 0.9437]]), 0.2 / np.sqrt(np.pi), 0)
    growth = held.growth("it", ["gno"])
    assert_allclose(held.loss(growth, 10), [[9 * 20, 20]], atol=0.02)
    assert held.below(growth, 10).tolist() == [[1, 0]]


@pytest.fixture(scope="module")
def methods():
    settings = AtlasSettings.parse(QUICK)
    stations = Stations.of(lmap.read_records(synthetic.network(24, 32)))
    analysis = analyse(stations, assign_regions(stations, settings), settings)
    return Methods(analysis, settings, stations.mean, stations.mean)


@pytest.mark.parametrize("what", ["station", "years"])
def test_no_prediction_has_seen_its_station_or_its_years(methods, what):
    before, totals = hold_out(methods, METHODS, 0), methods.stations.totals.copy()
    changed, unseen = (
        (np.s_[5, ::3], np.s_[:, 5]) if what == "station" else (np.s_[:, :2], np.s_[0])
    )
    totals[changed] *= 0.3
    original, methods.stations = methods.stations, replace(methods.stations, totals=totals)
    try:
        after = hold_out(methods, METHODS, 0)
    finally:
        methods.stations = original
    for name in METHODS:
        old, new = (held.values[name]["l_cv"] for held in (before, after))
        assert_allclose(new[unseen], old[unseen], rtol=1e-9, err_msg=name)
        assert not np.allclose(new, old, rtol=1e-3), name


@pytest.mark.parametrize(
    ("rival", "chosen"),
    [(Score(90, 2), "rival"), (Score(90, 5), "default"), (Score(99.5, 0.01), "default")],
)
def test_a_rival_must_win_clearly(rival, chosen):
    assert choice.best_of({"default": Score(100, 0), "rival": rival}, "default") == chosen


def test_gauges_that_share_their_years_are_no_more_evidence_than_one():
    def error(ratios):
        held = held_out(ratios)
        rivals = {family: held.growth("it", [family]) for family in ("gno", "glo")}
        return choice.score_rivals(held, rivals, "gno")["glo"].error

    one = drawn("gno", (1, 600))
    assert_allclose(error(np.repeat(one, 50, axis=0)), error(one), rtol=0.01)
    assert error(drawn("gno", (50, 600))) < error(one) / 3


def families_chosen(ratios):
    held = held_out(ratios)
    rivals = {f: held.growth("it", [f]) for f in ("gaucho", "glo", "gev", "gno", "pe3", "gpa")}
    return choice.choose_family(np.zeros((3, 6)), held, rivals)


def test_a_family_whose_bound_lies_above_observed_totals_does_not_fit():
    found = families_chosen(drawn("glo", (50, 400)))
    assert {"gaucho", "gpa"}.isdisjoint(found.fitting) and "gev" in found.fitting


def test_thin_evidence_leaves_the_default_and_plenty_finds_the_truth():
    assert families_chosen(drawn("gpa", (2, 12))).family == "gno"
    assert families_chosen(drawn("gpa", (50, 400))).family == "gpa"


def test_chance_is_binomial_for_independent_places_and_wide_for_one_weather():
    held = held_out(drawn("gno", (40, 50)))

    def row(correlation):
        correlations = correlation + (1 - correlation) * np.eye(40)
        table = reliability_table(held, held.growth("it", ["gno"]), correlations, [], 0)
        return table.set_index("return_period").loc[10]

    for correlation, trials, tolerance in ((0, 2000, 0.04), (0.9999, 50, 0.25)):
        expected = stats.binom.ppf([0.05, 0.95], trials, 0.1) / (trials / 10)
        assert_allclose(
            row(correlation)[["chance_lower", "chance_upper"]], expected, atol=tolerance
        )
    below = (held.ratios < lmoments.fit("gno", [1, 0.2, 0.1]).ppf(0.1)).sum()
    assert row(0)[["totals", "below", "frequency_ratio"]].tolist() == [2000, below, below / 200]


def test_with_the_allowance_a_drought_comes_as_often_as_it_says():
    """The true ratios scatter about their estimates, as the kriging variance says that they do."""
    variances, rng = np.array([0.15**2, 0.05**2]), np.random.default_rng(1)
    covariance = np.array([[1, 0.3], [0.3, 1]]) * np.sqrt(np.outer(variances, variances))
    errors = rng.multivariate_normal([0, 0], covariance, 100_000).T
    truths = lmoments.fit("gno", [1, 0.2 * np.exp(errors[0]), 0.1 + errors[1]])
    shifts = fit_expected_probability("gno", 0.1, variances, 0.3).shifts(variances)
    periods = np.array([5, 20, 100])

    def times_too_often(l_cv, l_skew):
        droughts = lmoments.fit("gno", [1, l_cv, l_skew]).ppf(1 / periods)
        return periods * truths.cdf(droughts[:, None]).mean(axis=1)

    assert times_too_often(0.2, 0.1)[-1] > 1.3
    assert_allclose(times_too_often(0.2 * np.exp(shifts[0]), 0.1 + shifts[1]), 1, atol=0.04)


@pytest.fixture(scope="module")
def default():
    return lmap.atlas(synthetic.network(), **QUICK)


def test_the_default_is_gls_kriging_and_its_droughts_come_true(default):
    assert (default.model.method, default.model.distribution) == ("gls-kriging", "gno")
    assert set(default.regions["distribution"]) == {"gno"}
    table = default.tables["reliability"].set_index("return_period")
    assert_allclose(table["frequency_ratio"][[5, 10, 20]], 1, atol=0.25)
    shape = synthetic.true_shape(default.maps["mean"].values)
    true = 100 - 100 * stats.gamma.ppf(1 / 20, shape) / shape
    assert np.nanmean(np.abs(default.maps["deficit_T20"] - true)) < 2


def test_the_tables_agree_on_the_loss(default):
    choices, validation = default.tables["choices"], default.tables["validation"]
    judged = validation["quantity"].isin([f"deficit_T{period}" for period in (5, 10, 20, 50, 100)])
    by_method = validation[judged].groupby("method")["unseen_loss"].mean()[METHODS]
    assert_allclose(by_method, choices.set_index("name")["loss"][METHODS])
    assert choices.query("chosen")["name"].tolist() == ["gls-kriging", "gno"]


def test_the_mapped_ratios_give_the_mapped_droughts(default):
    maps = default.maps
    curve = lmoments.fit("gno", [1, maps["l_cv"].values, maps["l_skew"].values])
    assert_allclose(100 - 100 * curve.ppf(0.01), maps["deficit_T100"], atol=1e-3)


@pytest.mark.parametrize("options", [{"method": "regression"}, {"distribution": "z-test"}])
def test_z_chooses_when_it_or_a_papers_method_is_named(options):
    result = lmap.atlas(synthetic.network(), **QUICK, **options)
    z = result.regions.filter(regex="^z_").abs()
    most_accepted = z.loc[:, (z <= 1.64).sum() == (z <= 1.64).sum().max()].mean().idxmin()
    assert f"z_{result.model.distribution}" == most_accepted
    assert result.model.allowance is None and not result.model.other_families


def test_gaucho_is_as_named_and_its_record_is_told():
    result = lmap.atlas(synthetic.network(), distribution="gaucho", **QUICK)
    found = result.tables["reliability"].set_index("return_period")["frequency_ratio"][100]
    assert (result.model.families, result.model.allowance) == (["gaucho"], None)
    assert found > 2 and any(f"came {found:.1f} times as often" in w for w in result.warnings)


def with_zeros(where):
    records = synthetic.network()
    records.loc[records.eval(where), "precipitation"] = 0
    return records


@pytest.mark.parametrize(("method", "years"), [("auto", 38), ("kriging", 40)])
def test_false_rainless_years_are_left_out_under_auto_alone(method, years):
    result = lmap.atlas(
        with_zeros("station == '007' and year in (1980, 1990)"), method=method, **QUICK
    )
    assert result.stations.set_index("station")["years"]["007"] == years
    listed = result.tables["findings"].query("check == 'zero_year'")
    assert listed["year"].tolist() == [1980, 1990]
    assert set(listed["action"]) == {"removed" if method == "auto" else "kept"}


def test_a_deserts_zeros_stay():
    records = with_zeros("year % 7 == 0 and station < '030'")
    records["precipitation"] /= 40
    result = lmap.atlas(records, **QUICK)
    assert set(result.stations["years"]) == {40}
    assert pd.Series(result.maps["zero_probability"].values.ravel()).median() > 0.05


def test_a_zero_in_a_year_when_the_rains_failed_all_round_stays():
    records = with_zeros("station == '007' and year == 1980")
    records.loc[records["year"] == 1980, "precipitation"] *= 0.1
    assert set(lmap.atlas(records, **QUICK).stations["years"]) == {40}
