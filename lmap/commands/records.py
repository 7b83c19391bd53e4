"""`lmap records`."""

from typing import Any, Unpack

import xarray as xr

from lmap.commands.keywords import RecordsKeywords
from lmap.commands.running import Config
from lmap.core.feedback import note
from lmap.records.read import load_records
from lmap.records.write import check_target, long_table, write_whole
from lmap.settings.base import existing_paths, takes
from lmap.settings.records import RecordsSettings
from lmap.settings.request import read_request


@takes(RecordsSettings)
def read_records(
    records: Any = None, *, config: Config = None, **options: Unpack[RecordsKeywords]
) -> xr.Dataset:
    """Read station records into one dataset of monthly precipitation in mm.

    `records` is a path, a DataFrame or xarray station series, or a list of them. The result has
    `precipitation(station, time)`, with each station's name, lon, lat and elevation; `rejected`
    holds the impossible months that became missing, and `annual(station, year)` any totals known
    only by the year. Nothing is written without `out`.

    >>> import lmap
    >>> import pandas as pd
    >>> table = pd.DataFrame({"station": "007", "year": 2020, "month": [1, 2], "rain": [1.0, 2.5]})
    >>> records = lmap.read_records(table, units="inches")
    >>> records["precipitation"].sel(station="007").values[:2].round(1).tolist()
    [25.4, 63.5]
    """
    request = read_request(RecordsSettings, options, config, records=records)
    records = request.records
    settings = request.settings
    if settings.out:
        sources = existing_paths(records if isinstance(records, list | tuple) else [records])
        check_target(settings.out, sources + settings.input_files(), overwrite=settings.overwrite)
    found = load_records(records, settings)
    if settings.out:
        write_whole(long_table(found), settings.out)
        note(f"Wrote {settings.out}.")
    return found
