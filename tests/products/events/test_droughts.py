"""Every definition, on a series small enough to work out by hand."""

import numpy as np
import pytest

from lmap.products.events.finding import Signal, ferro_segers_gap, find_droughts

NAN = np.nan


def by_hand(values, gap):
    """Pad `values` so that percentile 10 is 100 and percentile 30 is 120."""
    low = sum(value < 100 for value in values)
    known = int(np.isfinite(values).sum())
    filler = [200] * 10 + [100] * (25 - low) + [120] * 60
    signal = Signal(
        np.array(values + filler + [200] * (201 - known - len(filler)), float), 12, 2000
    )
    found = find_droughts(signal, 10, 30, gap)
    assert (found.dry_level[0], found.recovery_level[0]) == (100, 120)
    return found


def test_spells_join_within_the_gap_and_below_recovery():
    found = by_hand(
        [
            *(130, 90, 70, 110, 100, 80),  # months 1-5: two spells, 3 months apart
            *(110, 110, 110, 95),  # month 9: 4 months on, too far
            *(120, 60, 60, 130),  # months 11-12: near, but the signal has recovered
            *(100, 130),  # on the threshold is not below it
        ],
        gap=3,
    )
    assert found.signal.dates(found.start) == ["2000-02", "2000-10", "2000-12"]
    assert found.signal.dates(found.end) == ["2000-06", "2000-10", "2001-01"]
    assert found.marks["duration"].tolist() == [5, 1, 2]
    assert found.marks["deficit"].tolist() == [30 + 50 + 10 + 20 + 40, 25, 60 + 60]
    assert found.marks["max_intensity"].tolist() == [30, 5, 40]
    assert found.peak.tolist() == [2, 9, 11]
    assert found.spells.tolist() == [2, 1, 1]
    assert found.recurrences.tolist() == [7, 2]
    assert not found.censored.any()


def test_a_gap_neither_joins_nor_ends_a_drought_silently():
    found = by_hand(
        [
            *(90, 130),  # under way when the record begins
            *(80, NAN, 70, 130),  # cut in two
            *(90, 110, NAN),  # a further spell could hide in the gap
            *(130, 90, 130, NAN),  # recovered on both sides
            *(110, 110, 110, 90, 110, 110, 110, NAN),  # gaps beyond reach
        ],
        gap=3,
    )
    assert found.start.tolist() == [0, 2, 4, 6, 10, 16]
    assert found.censored.tolist() == [True, True, True, True, False, False]
    assert found.counted.tolist() == [False, True, False, True, True, True]
    assert found.signal.months == 201
    assert found.recurrences.tolist() == [3, 3, 5]


def test_the_signal_is_a_moving_total_that_one_missing_month_spoils():
    signal = Signal.of(np.array([1, 2, 3, 4, NAN, 6, 7, 8, 9, 10, 11, 12]), 3, 2000)
    np.testing.assert_array_equal(
        signal.values, [NAN, NAN, 6, 9, NAN, NAN, NAN, 21, 24, 27, 30, 33]
    )


def test_a_short_scale_has_thresholds_by_calendar_month():
    monthly = np.outer(np.arange(1.0, 12), np.arange(1, 13)).ravel()  # year times month
    found = find_droughts(Signal.of(monthly, 1, 2000), 10, 30)
    assert found.dry_level[:12].tolist() == [2 * month for month in range(1, 13)]
    assert (found.start.tolist(), found.end.tolist(), found.peak.tolist()) == ([0], [11], [11])
    assert found.marks["deficit"].tolist() == [3 * 78]


@pytest.mark.parametrize(
    ("steps", "gap"),
    [
        # Index 2 * 106^2 / (10 * 9908) = 0.227; 11 months; C = 3: the third longest step.
        ([1, 1, 101, 1, 4, 1, 3, 1, 2, 1], 3),
        ([1, 1, 1, 2], 1),
        ([10, 10, 10], 1),
        ([], 1),
    ],
)
def test_ferro_segers_gap(steps, gap):
    assert ferro_segers_gap(np.cumsum([0, *steps])) == gap


def test_gaps_bias_neither_the_rate_nor_the_mean_duration():
    rng = np.random.default_rng(3)
    monthly = rng.gamma(1.2, 30, 12 * 8000)
    holed = np.where(rng.random(monthly.size) < 0.02, NAN, monthly)
    whole, cut = (find_droughts(Signal.of(x, 12, 1), 10, 30, 3) for x in (monthly, holed))
    assert cut.signal.months < 0.8 * whole.signal.months
    rates = [found.count / found.signal.months for found in (whole, cut)]
    assert rates[1] == pytest.approx(rates[0], rel=0.04)
    mean = 1 + (cut.sample("duration").values - 1).sum() / cut.complete
    assert mean == pytest.approx(whole.marks["duration"].mean(), rel=0.06)
