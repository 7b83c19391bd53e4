"""`lmap records`."""

import os
from pathlib import Path
from typing import Any, Unpack

import xarray as xr

from lmap.commands.keywords import RecordsKeywords
from lmap.core.feedback import note
from lmap.output.run import start_run
from lmap.products.records.stages import show
from lmap.records.draft import draft_layout
from lmap.records.read import understand
from lmap.records.write import check_target, long_table, write_whole
from lmap.settings.base import existing_paths, takes
from lmap.settings.records import RecordOptions, RecordsSettings, ReportSettings
from lmap.settings.request import read_request


def _with_draft(
    settings: RecordsSettings, draft: Path, source: Any, inputs: list[Path]
) -> RecordsSettings:
    """Write a draft of the source's layout, and give the settings that read with it."""
    check_target(draft, inputs, overwrite=settings.overwrite, flag="--draft", kind=".toml")
    write_whole(draft_layout(source), draft)
    note(
        f"Wrote {draft}. Check and correct it, then give it with --layout. As it stands, it reads:"
    )
    return settings.model_copy(update={"layout": draft})


@takes(RecordsSettings)
def read_records(
    records: Any = None,
    *,
    config: str | os.PathLike[str] | None = None,
    **options: Unpack[RecordsKeywords],
) -> xr.Dataset:
    """Read station records into one dataset of monthly precipitation in mm.

    `records` is a path, a DataFrame or xarray station series, or a list of them. The result has
    `precipitation(station, time)`, with each station's name, lon, lat and elevation; `rejected`
    holds the impossible months that became missing, and `annual(station, year)` any totals known
    only by the year. Nothing is written without `out`, `report` or `draft`.

    >>> import lmap
    >>> import pandas as pd
    >>> table = pd.DataFrame({"station": "007", "year": 2020, "month": [1, 2], "rain": [1.0, 2.5]})
    >>> records = lmap.read_records(table, units="inches")
    >>> records["precipitation"].sel(station="007").values[:2].round(1).tolist()
    [25.4, 63.5]
    """
    request = read_request(RecordsSettings, options, config, records=records)
    settings = request.settings
    listed = request.records if isinstance(request.records, list | tuple) else [request.records]
    inputs = existing_paths(listed) + settings.input_files()
    if settings.out:
        check_target(settings.out, inputs, overwrite=settings.overwrite)
    if settings.draft:
        settings = _with_draft(settings, settings.draft, listed[0], inputs)
    reading = {name: getattr(settings, name) for name in RecordOptions.model_fields}
    reporting = ReportSettings.parse(
        reading | {"out": settings.report, "overwrite": settings.overwrite}
    )
    with start_run("records", reporting, listed) as run:
        understood = understand(request.records, settings)
        show(run, understood)
        if settings.out:
            write_whole(long_table(understood.records), settings.out)
            note(f"Wrote {settings.out}.")
    return understood.records
