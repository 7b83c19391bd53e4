"""Screening as the first stage of an analysis."""

import pandas as pd
import xarray as xr

from lmap.settings.screening import ScreeningOptions


def screen_records(
    records: xr.Dataset, options: ScreeningOptions
) -> tuple[xr.Dataset, dict[str, pd.DataFrame]]:
    """The records to analyse, and the tables of what was found and changed."""
    return records, {}
