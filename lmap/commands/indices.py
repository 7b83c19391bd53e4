"""`lmap spi` and `lmap spei`."""

from typing import Any, Unpack

from lmap.commands.keywords import SpeiKeywords, SpiKeywords
from lmap.commands.running import run_alone
from lmap.output.run import Run
from lmap.products.indices.index import SPEI, SPI, Index
from lmap.products.indices.result import IndexOutput, SpeiResult, SpiResult
from lmap.rasters.cubes.detect import is_cube
from lmap.settings.base import takes
from lmap.settings.indices import IndexSettings, SpeiSettings, SpiSettings
from lmap.settings.request import Config, read_request


def _compute(run: Run, records: Any, index: Index, settings: IndexSettings) -> IndexOutput:
    # Each path imports much that the other does not need.
    if is_cube(records):
        from lmap.products.indices.cubes import cube_index

        return cube_index(run, records, index, settings)
    from lmap.products.indices.gauges import gauges_index

    return gauges_index(run, records, index, settings)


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
    with run_alone(request) as run:
        output = _compute(run, request.records, SPI, request.settings)
    return SpiResult._of(run, output)


@takes(SpeiSettings)
def spei(
    records: Any = None, *, config: Config = None, **options: Unpack[SpeiKeywords]
) -> SpeiResult:
    """Compute the Standardized Precipitation Evapotranspiration Index of stations or a cube.

    It scores the rain minus the potential evapotranspiration (PET), as `spi` scores the rain. The
    temperatures come with the records or from `temperature`; or `pet` gives the PET itself.

    The result's `spei` is a Dataset with a variable for each scale and with `pet`, in mm a month.
    Its `fit` can be given back as `fit` to score later months.

    A made-up station has its usual rain in 2020, but that year is 4 °C warmer than the others:

    >>> import lmap, numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> months = pd.date_range("1981-01", "2020-12", freq="MS")
    >>> is_2020 = months.year == 2020
    >>> records = pd.DataFrame({"station": "a", "lon": -4.0, "lat": 40.0, "date": months})
    >>> records["precipitation"] = np.where(is_2020, 50, rng.gamma(4, 12.5, 480))
    >>> records["tmean"] = rng.normal(15, 1, 480) + 4 * is_2020
    >>> result = lmap.spei(records, durations=[12], calibration=(1981, 2010))
    >>> last = result.tables["spei"].iloc[-1]
    >>> last["pet_method"], bool(last["spei"] < -1.5), bool(abs(last["spi"]) < 0.5)
    ('thornthwaite', True, True)
    """
    request = read_request(SpeiSettings, options, config, records=records)
    with run_alone(request) as run:
        output = _compute(run, request.records, SPEI, request.settings)
    return SpeiResult._of(run, output)
