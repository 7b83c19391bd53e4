"""`lmap spi`."""

from typing import Any, Unpack

from lmap.commands.keywords import SpiKeywords
from lmap.commands.running import Config, run_alone
from lmap.products.indices.result import SpiResult
from lmap.rasters.cubes.detect import is_cube
from lmap.settings.base import takes
from lmap.settings.indices import SpiSettings
from lmap.settings.request import read_request


@takes(SpiSettings)
def spi(records: Any = None, *, config: Config = None, **options: Unpack[SpiKeywords]) -> SpiResult:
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
    request = read_request(SpiSettings, options, config, records=records)
    records = request.records
    settings = request.settings
    with run_alone(request) as run:
        if is_cube(records):
            from lmap.products.indices.cubes import cube_spi

            result = cube_spi(run, records, settings)
        else:
            from lmap.products.indices.gauges import station_spi

            result = station_spi(run, records, settings)
    return result._settled()
