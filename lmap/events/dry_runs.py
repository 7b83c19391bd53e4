"""Runs of years below the mean."""

import pandas as pd

from lmap.regions.assignment import Assignment
from lmap.regions.sites import Sites


def dry_run_tables(sites: Sites, assignment: Assignment) -> dict[str, pd.DataFrame]:
    """From the calendar-year totals of `sites`, by station and by region."""
    return {}
