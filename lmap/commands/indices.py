"""`lmap spi` and `lmap events`: droughts in the course of time."""

from typing import Any, Unpack

from lmap.commands.keywords import EventsKeywords, SpiKeywords
from lmap.core.threads import one_blas_thread
from lmap.output.run import start_run
from lmap.products.events.stages import study_droughts
from lmap.rasters.cubes.detect import is_cube
from lmap.results import Result, SpiResult
from lmap.settings.base import takes
from lmap.settings.events import EventsSettings
from lmap.settings.indices import SpiSettings


@takes(SpiSettings)
def spi(records: Any, **options: Unpack[SpiKeywords]) -> SpiResult:
    """Compute the Standardized Precipitation Index of station records or a cube.

    The result's `spi` is a Dataset with a variable for each scale, and its `fit` can be given
    back as `fit` to score later months. Without `out`, a cube's index is held in memory, at four
    bytes for each cell, month and scale.

    Texas had its driest twelve months on record up to September 2011:

    >>> import lmap
    >>> records = lmap.read_records(
    ...     "data/us_divisions_monthly.csv.gz",
    ...     stations="data/us_divisions.csv",
    ...     bbox=(-100, 29, -96, 33),
    ... )
    >>> result = lmap.spi(records, durations=[12], no_diagnostics=True)
    >>> bool(result.spi["spi_12m"].sel(time="2011-09").mean() < -2)
    True
    """
    settings = SpiSettings.parse(options)
    with start_run("spi", settings, records) as run:
        if is_cube(records):
            from lmap.products.indices.cubes import cube_spi

            result = cube_spi(run, records, settings)
        else:
            from lmap.products.indices.gauges import station_spi

            result = station_spi(run, records, settings)
    return result._settled()


@takes(EventsSettings)
def events(records: Any, **options: Unpack[EventsKeywords]) -> Result:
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
    settings = EventsSettings.parse(options)
    with start_run("events", settings, records) as run, one_blas_thread():
        tables, rendered = study_droughts(run, records, settings)
    return Result(tables, tuple(run.warnings), run.out, _maps=rendered)._settled()
