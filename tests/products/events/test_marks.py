import numpy as np
import pytest
from scipy import stats

from lmap.products.events.bootstrap import Bootstrap
from lmap.products.events.families import FAMILIES
from lmap.products.events.goodness_of_fit import compare_families
from lmap.products.events.marks import (
    MarkFit,
    MarkSample,
    mark_estimates,
    rate_interval,
)
from lmap.products.events.station import occurrence_estimates
from lmap.settings.events import EventsSettings

PEERS = {
    "gamma": (stats.gamma, 1.3),
    "weibull": (stats.weibull_min, 1.4),
    "lognormal": (stats.lognorm, 0.8),
    "gpa": (stats.genpareto, -0.25),
}
QUICK = Bootstrap(199)


def complete(values, whole=False):
    return MarkSample(np.array(values, float), np.zeros(len(values), bool), whole)


def fit_of(name, shape, scale, shift=0):
    return MarkFit(FAMILIES[name], np.array(shape, float), np.array(scale, float), shift)


def test_the_papers_occurrence_at_burgos():
    settings = EventsSettings.parse({"confidence": 95})
    found = occurrence_estimates(0.026, 25, settings)
    assert np.round(found["rate"], 3).tolist() == [0.026, 0.017, 0.037]
    assert 12 * np.array(found["recurrence_time"]) == pytest.approx([38.5, 27.1, 58.9], rel=0.011)
    assert found["count_T100"] == pytest.approx([31.2, 20.4, 44.3], rel=0.011)


# The paper's Tables 3 and 5: rate; the gamma's mean and scale, then its median, p99 and 100-year
# value; the Pareto's shape and scale, then the same three; the mean and 100-year duration.
PAPER = {
    "Burgos": (0.026, 5387, 4570, [3963, 22862, 17352], -0.63, 810, [455, 1216, 1139], 4.4, 15.2),
    "Huesca": (0.023, 5108, 4018, [3848, 20896, 15449], -0.25, 509, [324, 1391, 1147], 5.1, 16.8),
    "Daroca": (0.023, 6405, 4965, [4847, 26017, 19265], -0.25, 724, [460, 1972, 1627], 5.6, 18.5),
    "Madrid": (0.019, 4178, 2076, [3510, 13831, 10220], -0.49, 629, [370, 1152, 1008], 4.0, 12.5),
    "Murcia": (0.019, 6167, 3629, [5009, 22017, 15964], -0.74, 763, [414, 1002, 933], 7.1, 22.1),
}


@pytest.mark.parametrize("place", PAPER)
def test_the_papers_values_follow_from_its_parameters(place):
    rate, mean, beta, deficits, xi, sigma, intensities, months, longest = PAPER[place]
    for fit, printed in (
        (fit_of("gamma", mean / beta, beta), deficits),
        (fit_of("gpa", xi, sigma), intensities),
    ):
        found = [fit.quantile(0.5), fit.quantile(0.99), fit.return_value(rate, 100)]
        assert found == pytest.approx(printed, rel=0.006)
    # The printed durations are those of an exponential without its shift.
    unshifted = fit_of("exponential", 1, months)
    assert unshifted.return_value(rate, 100) == pytest.approx(longest, rel=0.01)


def test_durations_are_shifted_by_a_month():
    fit = complete([1, 2, 4, 9], whole=True).fit(FAMILIES["exponential"])
    assert (fit.mean(), fit.quantile(0)) == (4, 1)
    assert fit.return_value(0.025, 100) == pytest.approx(1 + 3 * np.log(30))
    assert np.isnan(fit.return_value(0.01, 5))
    cut = MarkSample(np.array([1.0, 2, 4, 9]), np.array([False, False, False, True]), True)
    assert cut.fit(FAMILIES["exponential"]).mean() == 1 + 12 / 3


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize("cut", [0, 6])
def test_fits_agree_with_scipy(name, cut):
    peer, shape = PEERS[name]
    x = peer.rvs(shape, scale=300, size=40, random_state=np.random.default_rng(4))
    sample = MarkSample(x, np.arange(40) < cut)
    fit = sample.fit(FAMILIES[name])
    data = stats.CensoredData.right_censored(x, sample.censored)
    shape, _, scale = peer.fit(data, shape, floc=0, scale=300)
    assert [fit.shape, fit.scale] == pytest.approx([shape, scale], rel=1e-3)
    frozen = peer(fit.shape, scale=fit.scale)
    assert [fit.mean(), fit.quantile(0.9)] == pytest.approx([frozen.mean(), frozen.ppf(0.9)])
    assert fit.cdf(x) == pytest.approx(frozen.cdf(x))
    expected = frozen.logpdf(x[cut:]).sum() + frozen.logsf(x[:cut]).sum()
    assert sample.log_likelihood(fit) == pytest.approx(expected)


def test_a_pareto_shape_is_held_at_minus_one():
    sample = complete([30, 41, 44, 47, 48, 49, 50])
    fit = sample.fit(FAMILIES["gpa"])
    assert fit.is_held
    assert fit.scale == pytest.approx(50)
    assert sample.log_likelihood(fit) == pytest.approx(-7 * np.log(50))
    found = mark_estimates(fit, 7, 0.02, 7, [100], 90, QUICK)
    assert found["T100"].estimate < 50 < found["T100"].upper
    assert found["shape"].lower == -1


def test_no_estimate_passes_the_limit():
    fit = MarkFit(FAMILIES["gpa"], np.array(0.5), np.array(10.0), limit=60)
    found = mark_estimates(fit, 7, 0.02, 7, [1000], 90, QUICK)
    assert found["T1000"].estimate == found["T1000"].upper == found["mean"].upper == 60


def test_rivals_expose_a_wrong_family():
    x = np.random.default_rng(0).gamma(6, 50, 30)
    found = {c.distribution: c for c in compare_families(complete(x), QUICK)}
    gain = stats.gamma.logpdf(x, *stats.gamma.fit(x, floc=0)).sum() + 30 * (np.log(x.mean()) + 1)
    assert found["gamma"].likelihood_ratio == pytest.approx(2 * gain)
    assert found["gamma"].likelihood_ratio_p_value == pytest.approx(stats.chi2.sf(2 * gain, 1))
    plain = stats.kstest(x, stats.expon(0, x.mean()).cdf)
    assert found["exponential"].ks_statistic == pytest.approx(plain.statistic)
    assert found["exponential"].ks_uniform_p_value == pytest.approx(plain.pvalue)
    assert found["exponential"].ks_p_value < 0.01 < 0.05 < found["gamma"].ks_p_value


def test_durations_have_discrete_rivals():
    k = np.random.default_rng(0).negative_binomial(6, 0.5, 30)
    found = {c.distribution: c for c in compare_families(complete(k + 1, whole=True), QUICK)}
    free, geometric = found["negative-binomial"], found["geometric"]
    assert free.scale == pytest.approx(k.mean(), rel=1e-4)
    chance = free.shape / (free.shape + free.scale)
    assert free.log_likelihood == pytest.approx(stats.nbinom.logpmf(k, free.shape, chance).sum())
    expected = stats.geom.logpmf(k + 1, 1 / (k + 1).mean()).sum()
    assert geometric.log_likelihood == pytest.approx(expected)
    assert free.likelihood_ratio_p_value < 0.01
    assert geometric.ks_p_value < 0.05 < free.ks_p_value


@pytest.mark.parametrize("name", PEERS)
def test_simulated_marks_give_back_their_parameters_and_intervals_cover(name):
    peer, shape = PEERS[name]
    true, rng, bootstrap = peer(shape, scale=300), np.random.default_rng(7), Bootstrap(499)
    expected = {"shape": shape, "mean": true.mean(), "p99": true.ppf(0.99)}
    expected["T100"] = true.isf(1 / 30)
    samples = true.rvs((400, 20), random_state=rng)
    rates = 20 / rng.gamma(20, 1 / 0.025, 400)  # each record runs to its twentieth drought
    hits = []
    for *parameters, rate in zip(
        *FAMILIES[name].fit(samples, np.zeros(20, bool)), rates, strict=True
    ):
        found = mark_estimates(fit_of(name, *parameters), 20, rate, 20, [100], 90, bootstrap)
        hits.append([found[k].lower <= value <= found[k].upper for k, value in expected.items()])
    assert np.mean(hits, axis=0).min() > 0.85
    assert np.mean(hits, axis=0).max() < (0.97 if name == "gpa" else 0.95)  # held fits err wide
    large = MarkSample(true.rvs(20_000, random_state=rng), np.zeros(20_000, bool)).fit(
        FAMILIES[name]
    )
    assert [large.shape, large.scale] == pytest.approx([shape, 300], rel=0.06)


def test_the_rate_interval_covers():
    counts = np.arange(1, 80)
    hits = [
        low <= 0.026 <= high for _, low, high in (rate_interval(n / 1128, n, 90) for n in counts)
    ]
    assert stats.poisson.pmf(counts, 0.026 * 1128) @ hits == pytest.approx(0.9, abs=0.02)


def test_paretos_fitted_together_with_padding_equal_those_fitted_alone():
    peer, shape = PEERS["gpa"]
    x = peer.rvs(shape, scale=300, size=(2, 40), random_state=np.random.default_rng(4))
    censored = np.array([np.arange(40) < 6, np.arange(40) >= 30])
    x[1, 30:] = 0
    together = FAMILIES["gpa"].fit(x, censored)
    alone = [stats.CensoredData.right_censored(x[0], censored[0]), x[1, :30]]
    expected = [peer.fit(data, shape, floc=0, scale=300)[0] for data in alone]
    assert together.shape == pytest.approx(expected, abs=1e-3)
