import numpy as np
import pandas as pd
import pytest

from lmap.regionalisation.dry_runs import regional_totals, tables_of

NAN = np.nan


def analyse(totals, first_year=2000):
    found = tables_of(np.array([totals], float), pd.DataFrame({"station": ["a"]}), first_year)
    return found["dry_runs"], found["dry_run_summary"].iloc[0]


# Table 12 of the Rio Grande study: (start, end, deficit, degree), with Table 9's mean, then
# Table 10's mean duration, periodicity and longest duration.
RIO_GRANDE = [
    (256.9, [(1989, 1989, 77.4, 2), (1993, 1996, 202.1, 4), (1998, 2002, 256.6, 5),
             (2005, 2006, 31.9, 1), (2009, 2009, 13.2, 1), (2011, 2012, 178.8, 4)], 2.5, 4.4, 1998),
    (368.8, [(1984, 1984, 5.2, 1), (1989, 1989, 88.6, 2), (1993, 1996, 231.1, 4),
             (1998, 2001, 211.9, 3), (2006, 2006, 2.3, 1), (2009, 2009, 69.8, 1),
             (2011, 2012, 301.4, 5)], 2.0, 4.5, 1993),
    (526.3, [(1989, 1989, 114.3, 2), (1991, 1991, 26.1, 1), (1994, 1996, 294.4, 3),
             (1998, 2001, 286.1, 3), (2009, 2009, 104.6, 1), (2011, 2012, 404.2, 4)],
     2.0, 4.4, 1998),
    (675.8, [(1989, 1991, 264.5, 2), (1993, 1996, 385.6, 3), (1998, 2000, 150.2, 2),
             (2006, 2006, 27.2, 1), (2009, 2009, 57.4, 1), (2011, 2012, 410.4, 4)], 2.3, 4.4, 1993),
    (910.6, [(1984, 1985, 128.4, 1), (1989, 1989, 105.8, 1), (1991, 1991, 6.3, 1),
             (1994, 1994, 87.8, 1), (1996, 2000, 503.2, 3), (2006, 2006, 101.1, 1),
             (2009, 2009, 105.5, 1), (2011, 2012, 467.9, 3)], 1.75, 3.9, 1996),
]  # fmt: skip


@pytest.mark.parametrize(("mean", "periods", "duration", "periodicity", "longest"), RIO_GRANDE)
def test_the_rio_grande_periods_give_its_summary(mean, periods, duration, periodicity, longest):
    shortfall = np.zeros(30)
    for start, end, deficit, _ in periods:
        shortfall[start - 1984 : end - 1983] = deficit / (end - start + 1)
    shortfall[shortfall == 0] = -shortfall.sum() / (shortfall == 0).sum()
    runs, summary = analyse(mean - shortfall, 1984)
    np.testing.assert_allclose(runs[["start", "end", "deficit", "degree"]], periods)
    assert summary["mean_duration"] == pytest.approx(duration, abs=0.05)
    assert summary["mean_periodicity"] == pytest.approx(periodicity, abs=0.05)
    assert (summary["longest_start"], summary["driest_year"]) == (longest, 2011)


def test_a_gap_neither_joins_nor_ends_a_run_silently():
    runs, summary = analyse([150, 80, 70, NAN, 90, 160, 50, 100, 100])
    assert runs[["start", "end", "deficit", "intensity", "censored"]].to_numpy().tolist() == [
        [2001, 2002, 50, 25, True],
        [2004, 2004, 10, 10, True],
        [2006, 2006, 50, 50, False],
    ]
    assert runs["degree_name"].tolist() == ["Severe", "Light", "Severe"]
    assert summary["mean_duration"] == 1.5  # three dry years have a known sequel; two end a run
    assert summary["mean_periodicity"] == 3  # three known steps from 2001 to 2006; one onset
    assert summary["longest_censored"]
    assert (summary["driest_year"], summary["driest_percent_of_mean"]) == (2006, 50)


def test_gaps_do_not_shorten_the_means():
    rng = np.random.default_rng(1)
    totals = rng.uniform(100, 200, 40_000)
    _, summary = analyse(np.where(rng.random(totals.size) < 0.25, NAN, totals))
    assert summary["mean_duration"] == pytest.approx(2, rel=0.03)
    assert summary["mean_periodicity"] == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize("total", [0, 0.1, 333.3])
def test_equal_totals_have_no_runs(total):
    runs, summary = analyse([total] * 21)
    assert runs.empty
    assert summary["runs"] == 0
    assert np.isnan(summary["mean_duration"])


def test_a_region_is_the_mean_of_its_stations_when_enough_report():
    totals = np.array([[10, 30, 20], [100, 300, NAN], [40, 20, NAN]])
    np.testing.assert_allclose(regional_totals(totals), [50, 350 / 3, NAN])
