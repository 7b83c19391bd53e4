"""Runs of years below the mean, by station and by region, as in the Rio Grande study."""

import numpy as np
import pandas as pd

from lmap.core.quantities import DEGREES, degree
from lmap.core.runs import find_runs
from lmap.regionalisation.assignment import Assignment
from lmap.regionalisation.stations import Stations
from lmap.types import Array

LEAST_REPORTING = 3  # stations behind a regional year; one gauge swings more than its region
_ROUNDING = 1e-12  # a total equal to the mean is not dry, however the mean was summed


def _ratio(top: Array, bottom: Array) -> Array:
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def regional_totals(totals: Array) -> Array:
    """The mean of (station, year) totals, unmoved by whether the wet or the dry gauges report.

    >>> regional_totals(np.array([[80, 120, 100], [160, 240, 200], [240, 360, 300],
    ...                           [np.nan, 400, 400]])).tolist()
    [200.0, 280.0, 250.0]
    """
    is_known = np.isfinite(totals)
    means = np.nanmean(totals, axis=1)
    regional = _ratio(np.nansum(totals, axis=0) * means.mean(), means @ is_known)
    has_enough = is_known.sum(axis=0) >= min(LEAST_REPORTING, len(totals))
    return np.where(has_enough, regional, np.nan)


def _runs(totals: Array, mean: Array, first_year: int) -> pd.DataFrame:
    """A row for each run of (series, year) totals; `row` names its series."""
    shortfall = mean[:, None] - totals
    runs = find_runs(shortfall, shortfall > _ROUNDING * mean[:, None])
    percent = 100 * runs.severity / mean[runs.series]
    degrees = degree(percent.round(9)).astype(int)
    return pd.DataFrame(
        {
            "row": runs.series,
            "start": first_year + runs.start,
            "end": first_year + runs.end,
            "duration": runs.duration,
            "deficit": runs.severity,
            "intensity": runs.severity / runs.duration,
            "deficit_percent": percent,
            "degree": degrees,
            "degree_name": np.array(["", *(name for name, _ in DEGREES.values())])[degrees],
            "censored": runs.censored,
            "open_start": runs.open_start,
            "open_end": runs.open_end,
        }
    )


def _sum_by_series(values: pd.Series | Array, runs: pd.DataFrame, series: int) -> Array:
    return np.bincount(runs["row"], np.asarray(values, float), series)


def _mean_duration(is_known: Array, runs: pd.DataFrame, first_year: int) -> Array:
    """Dry years over the runs that end, leaving out each last year before a gap.

    Averaging the pieces of cut runs, or only the runs that escape a gap, would come out too short.
    """
    series, years = is_known.shape
    last_year = first_year + years - 1 - is_known[:, ::-1].argmax(axis=1)
    is_cut = runs["open_end"] & (runs["end"] < last_year[runs["row"]])
    dry_years = _sum_by_series(runs["duration"] - is_cut, runs, series)
    return _ratio(dry_years, _sum_by_series(~is_cut, runs, series))


def _mean_periodicity(is_known: Array, runs: pd.DataFrame, first_year: int) -> Array:
    """The time between starts, counting only the steps from one known year to the next."""
    is_step = np.pad(is_known[:, 1:] & is_known[:, :-1], [(0, 0), (1, 0)])
    clock_at_start = is_step.cumsum(axis=1)[runs["row"], runs["start"] - first_year]
    follows_another = np.diff(runs["row"], prepend=-1) == 0
    waits = np.where(follows_another, np.diff(clock_at_start, prepend=0), 0)
    is_onset = follows_another & ~runs["open_start"]
    series = len(is_known)
    return _ratio(_sum_by_series(waits, runs, series), _sum_by_series(is_onset, runs, series))


def _summary(totals: Array, mean: Array, runs: pd.DataFrame, first_year: int) -> pd.DataFrame:
    """A row for each series. Without gaps the means are plain averages over runs."""
    is_known = np.isfinite(totals)
    rows = np.arange(len(totals))

    def total(column: str) -> Array:
        return _sum_by_series(runs[column], runs, len(totals))

    def greatest(column: str) -> pd.DataFrame:
        ranked = runs.sort_values([column, "deficit"], ascending=False, kind="stable")
        return ranked.drop_duplicates("row").set_index("row").reindex(rows)

    duration = _mean_duration(is_known, runs, first_year)
    intensity = _ratio(total("deficit"), total("duration"))
    longest = greatest("duration")
    driest = np.where(is_known, totals, np.inf).argmin(axis=1)
    return pd.DataFrame(
        {
            "years": is_known.sum(axis=1),
            "mean": mean,
            "runs": np.bincount(runs["row"], minlength=len(totals)),
            "censored_runs": total("censored").astype(int),
            "mean_duration": duration,
            "mean_periodicity": _mean_periodicity(is_known, runs, first_year),
            "mean_deficit": intensity * duration,
            "longest_start": longest["start"].astype("Int64"),
            "longest_end": longest["end"].astype("Int64"),
            "longest_duration": longest["duration"].astype("Int64"),
            "longest_censored": longest["censored"].eq(True),
            "largest_deficit": greatest("deficit")["deficit"],
            "driest_year": first_year + driest,
            "driest_percent_of_mean": 100 * _ratio(totals[rows, driest], mean),
        }
    )


def tables_of(totals: Array, labels: pd.DataFrame, first_year: int) -> dict[str, pd.DataFrame]:
    """Both tables for (series, year) totals, each series described by a row of `labels`."""
    seen = np.isfinite(totals).any(axis=1)
    totals = totals[seen]
    labels = labels[seen].reset_index(drop=True)
    mean = np.nanmean(totals, axis=1)
    runs = _runs(totals, mean, first_year)
    shown = runs.drop(columns=["row", "open_start", "open_end"])
    return {
        "dry_runs": labels.iloc[runs["row"]].reset_index(drop=True).join(shown),
        "dry_run_summary": labels.join(_summary(totals, mean, runs, first_year)),
    }


def dry_run_tables(
    stations: Stations, assignment: Assignment | None, min_years: int | None = None
) -> dict[str, pd.DataFrame]:
    """`dry_runs` and `dry_run_summary` from calendar-year totals: regions first, then stations.

    Stations need `min_years`, by default as many as the shortest record in a region. A run beside
    a missing year or an end of the record is `censored`: it may have been longer.
    """
    names = assignment.names if assignment else []
    region = assignment.region if assignment else np.full(len(stations), -1)
    kept = stations.years >= (min_years or stations.years[region >= 0].min())
    blank = [""] * len(names)
    labels = pd.DataFrame(
        {
            "scope": ["region"] * len(names) + ["station"] * int(kept.sum()),
            "region": [*names, *np.array([*names, ""], dtype=object)[region[kept]]],
            "station": [*blank, *stations.id[kept]],
            "name": [*blank, *stations.name[kept]],
        }
    )
    regional = [regional_totals(stations.totals[region == at]) for at in range(len(names))]
    return tables_of(np.vstack([*regional, stations.totals[kept]]), labels, stations.first_year)
