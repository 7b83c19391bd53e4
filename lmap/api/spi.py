"""`lmap spi`."""

from typing import Any

from lmap.cubes.detect import is_cube
from lmap.indices.result import SpiResult
from lmap.output.run import start_run
from lmap.settings.base import takes
from lmap.settings.spi import SpiSettings


@takes(SpiSettings)
def spi(records: Any, **options: Any) -> SpiResult:
    """Compute the Standardized Precipitation Index of station records or a cube.

    The result's `spi` is a Dataset with a variable for each scale, and its `fit` can be given
    back as `fit` to score later months. Without `out`, a cube's index is held in memory, at four
    bytes for each cell, month and scale.
    """
    settings = SpiSettings.parse(options)
    with start_run("spi", settings, records) as run:
        if is_cube(records):
            from lmap.indices.gridded import cube_spi

            return cube_spi(run, records, settings)
        from lmap.indices.stations import station_spi

        return station_spi(run, records, settings)
