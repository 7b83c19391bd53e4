"""A large shift in the latest years is stated with its range, whatever its p-value."""

import numpy as np

from lmap.model.validation.stationarity import latest_years, stated_shifts


def totals(shift, seed, cv=0.5):
    """Five gauges that share 50 years, of which the last 10 are changed by `shift`."""
    rng = np.random.default_rng(seed)
    years = rng.gamma(cv**-2, cv**2, 50) * np.where(np.arange(50) >= 40, 1 + shift, 1)
    return np.outer([100, 200, 300, 500, 900], years)


def test_every_shift_over_15_percent_is_stated_and_its_range_mostly_holds_the_truth():
    within_chance = held = 0
    for seed in range(30):
        records = totals(0, seed)
        table = latest_years(records, 1971, seed)
        changes = [records[0, -n:].mean() / records[0, :-n].mean() - 1 for n in (10, 15, 20)]
        row = table.iloc[0]
        if np.abs(changes).max() > 0.15:
            assert len(stated_shifts(table)) == 1
            within_chance += row.p_value > 0.1
        elif row.p_value > 0.1:
            assert stated_shifts(table).empty
        held += row.change_lower < 0 < row.change_upper
    assert within_chance >= 5
    assert 24 <= held


def test_the_range_is_narrow_about_a_clear_shift():
    row = latest_years(totals(-0.3, seed=1, cv=0.08), 1971, seed=1).iloc[0]
    assert row.first_year == 2011
    assert -38 < row.change_lower < -30 < row.change_upper < -22
