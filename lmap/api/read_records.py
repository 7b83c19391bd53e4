"""`lmap records`."""

from typing import Any

import xarray as xr

from lmap.records.read import load_records
from lmap.settings.base import takes
from lmap.settings.records import RecordOptions


@takes(RecordOptions)
def read_records(records: Any, **options: Any) -> xr.Dataset:
    """Read station files into one dataset of monthly precipitation in mm."""
    return load_records(records, RecordOptions.parse(options))
