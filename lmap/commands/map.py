"""`lmap map`."""

from dataclasses import replace
from typing import Unpack

from lmap.commands.keywords import MapKeywords
from lmap.errors import LmapError
from lmap.mapping.maps import map_model, require_values
from lmap.model.evaluation.mean_matching import match_bias_correction
from lmap.model.fitting.given import given_model
from lmap.output.run import start_run
from lmap.products.atlas.maps import check_zones, keep_means, with_zones
from lmap.products.atlas.study import Study, WindowResults
from lmap.products.atlas.summary import close
from lmap.products.scenarios.stages import keep_scenario, with_scenario
from lmap.publish.publishing import check_print, publish
from lmap.rasters.domain import open_domain
from lmap.results import Result, result_of
from lmap.settings.base import report_unused, takes
from lmap.settings.commands import MapSettings


@takes(MapSettings)
def map_layers(**options: Unpack[MapKeywords]) -> Result:
    """Map droughts over `mean` from a saved `model`, a `region_table`, or `l_cv` and `l_skew`.

    Nothing is written without `out`; the maps are then held in memory, at four bytes a cell each.

    With no skew, Pearson III is the normal distribution, whose deviation is L-CV times the root
    of pi. Its 100-year deficit is 2.326 deviations: 2.326 * 0.1 * 1.772 = 41.2% of the mean.

    >>> import lmap
    >>> result = lmap.map_layers(
    ...     mean="data/us_mean_precipitation.tif", l_cv=0.1, l_skew=0, distribution="pe3"
    ... )
    >>> round(float(result.maps["deficit_T100"].max()), 1)
    41.2

    With `change` or `projection`, droughts are those of a changed climate against today's normal.
    If the mean falls by a fifth, every other year brings under 80% of today's:

    >>> drier = lmap.map_layers(mean=result.maps["mean"], model=result.model, change=-20)
    >>> round(float(drier.maps["return_period_80pct_of_normal"].max()), 2)
    2.0
    """
    settings = MapSettings.parse(options)
    if settings.mean is None:
        raise LmapError("Give --mean RASTER: the mean annual precipitation, which sets the grid.")
    check_zones(settings)
    check_print(settings)
    with start_run("map", settings) as run:
        model, domain = given_model(settings), open_domain(settings)
        assert domain.mean is not None
        if model.bands is None:
            report_unused(settings, ["confidence"], "only a model from gauges has bands")
        model, mean = match_bias_correction(model, domain.mean, settings.adjust_mean)
        domain, tables = with_scenario(replace(domain, mean=mean), model, settings), {}
        if settings.region_table is not None:
            from lmap.model.fitting.surface_tables import surface_tables  # pandas is slow to import

            tables = surface_tables({model.method: model})
        maps = map_model(model, domain, run.subfolder("maps"), settings)
        keep_scenario(run, domain, maps)
        require_values(maps)
        study = Study(
            run, [WindowResults(model.window, "", tables, model=model, maps=maps)], domain=domain
        )
        study = with_zones(study, settings)
        study = keep_means(study, settings)
        study.save()
        publish(study, settings)
        close(study)
    return result_of(study)
