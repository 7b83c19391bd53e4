"""`lmap screen`."""

from typing import Any

from lmap.output.run import start_run
from lmap.records.read import load_records
from lmap.results import Result
from lmap.screening.stage import screen_in_full
from lmap.settings.base import refuse, takes
from lmap.settings.screening import ScreenSettings


@takes(ScreenSettings)
def screen(records: Any, **options: Any) -> Result:
    """Check records for errors, breaks and trends, and mend them on request.

    The tables are `findings`, `screening` and `double_mass`. Mending adds `changes` and
    `records`, which every other function takes as its records, and `infill` adds `infill_effect`.
    """
    settings = ScreenSettings.parse(options)
    refuse(settings, ["scheduler"], "spreads a grid over a cluster, and lmap screen has none")
    with start_run("screen", settings, records) as run:
        tables = screen_in_full(load_records(records, settings), settings)
        run.write_tables(tables)
    return Result(tables, tuple(run.warnings), run.out)
