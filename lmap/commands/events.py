"""`lmap events`."""

from typing import Any, Unpack

from lmap.commands.keywords import EventsKeywords
from lmap.commands.running import run_alone
from lmap.core.threads import one_blas_thread
from lmap.products.events.stages import study_events
from lmap.results import Result
from lmap.settings.base import takes
from lmap.settings.events import EventsSettings
from lmap.settings.request import Config, read_request


@takes(EventsSettings)
def events(
    records: Any = None, *, config: Config = None, **options: Unpack[EventsKeywords]
) -> Result:
    """Find droughts, and say how long, how deep and how often they are.

    Gives the runs of dry years, the marked cluster Poisson model of each station, and for a
    network of ten stations or more, maps. Nothing is written or plotted without `out`.

    Since 1930, central Texas had its longest drought in the 1950s:

    >>> import lmap
    >>> records = lmap.read_records(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-100, 30, -97, 33),
    ...     period=(1930, 2020),
    ... )
    >>> droughts = lmap.events(records, no_maps=True, bootstrap=199).tables["droughts"]
    >>> str(droughts.loc[droughts["duration"].idxmax(), "end"])[:3]
    '195'
    """
    request = read_request(EventsSettings, options, config, records=records)
    with run_alone(request) as run, one_blas_thread():
        tables, rendered = study_events(run, request.records, request.settings)
    return Result(tables, tuple(run.warnings), run.out, _maps=rendered)._settled()
