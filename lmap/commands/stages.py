"""`lmap screen` and `lmap regions`: one stage of an atlas at a time."""

from typing import Any, Unpack

from lmap.commands.keywords import RegionsKeywords, ScreenKeywords
from lmap.commands.running import run_alone
from lmap.preparation.gauges import prepare_records
from lmap.products.atlas.gauges import analyse_windows, form_regions
from lmap.products.atlas.window_tables import summarise
from lmap.records.read import load_records
from lmap.results import Result
from lmap.screening.procedure import screen_in_full
from lmap.settings.base import refuse, takes
from lmap.settings.commands import RegionsSettings
from lmap.settings.request import Config, read_request
from lmap.settings.screening import ScreenSettings


@takes(ScreenSettings)
def screen(
    records: Any = None, *, config: Config = None, **options: Unpack[ScreenKeywords]
) -> Result:
    """Check records for errors, breaks and trends, and mend them on request.

    The tables are `findings`, `screening` and `double_mass`. Mending adds `changes` and
    `records`, which every other function takes as its records, and `infill` adds `infill_effect`.

    A month that was typed in tenths of a millimetre is found:

    >>> import lmap
    >>> records = lmap.read_records(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-100, 29, -94, 35),
    ... )
    >>> records["precipitation"].loc[records["station"][0], "1957-04"] *= 10
    >>> findings = lmap.screen(records).tables["findings"]
    >>> findings.query("year == 1957 and month == 4")["station"].nunique()
    1
    """
    request = read_request(ScreenSettings, options, config, records=records)
    settings = request.settings
    refuse(settings, ["scheduler"], "spreads a grid over a cluster, and lmap screen has none")
    with run_alone(request) as run:
        tables = screen_in_full(load_records(request.records, settings), settings)
        run.write_tables(tables)
    return Result(tables, tuple(run.warnings), run.out)


@takes(RegionsSettings)
def regions(
    records: Any = None, *, config: Config = None, **options: Unpack[RegionsKeywords]
) -> Result:
    """Group stations into regions, test them, and give growth curves and station quantiles.

    Rain varies more from year to year in the dry west of Texas than in its wet east:

    >>> import lmap
    >>> records = lmap.read_records(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-107, 25, -93, 37),
    ... )
    >>> dry, wet = lmap.regions(records, regions=2).regions.sort_values("mean")["l_cv"]
    >>> dry > wet
    True
    """
    request = read_request(RegionsSettings, options, config, records=records)
    settings = request.settings
    refuse(settings, ["scheduler"], "spreads a grid over a cluster, and lmap regions has none")
    with run_alone(request) as run:
        prepared = prepare_records(request.records, settings)
        monthly = prepared.records
        stations, assignment = form_regions(monthly, settings)
        study = summarise(analyse_windows(run, monthly, stations, assignment, settings))
        study = study.with_tables(prepared.tables)
        study.save()
    return study.result()
