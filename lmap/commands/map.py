"""`lmap map`."""

from dataclasses import replace
from typing import Any, Unpack

from lmap.commands.keywords import MapKeywords
from lmap.commands.running import run_alone, run_on_atlas
from lmap.products.atlas.document import publish_atlas
from lmap.products.atlas.given import atlas_again, given_study
from lmap.products.atlas.maps import keep_means, map_models, with_zones
from lmap.products.atlas.study import Study, WindowResults
from lmap.products.scenarios.stages import report_scenario, with_scenario
from lmap.results import Result
from lmap.results.windows import for_each
from lmap.settings.base import takes
from lmap.settings.commands import MapSettings
from lmap.settings.query import DROUGHT_OPTIONS
from lmap.settings.request import Config, read_request


def _mapped(study: Study, settings: MapSettings) -> Study:
    def changed(results: WindowResults) -> WindowResults:
        assert results.domain is not None and results.model is not None
        return replace(results, domain=with_scenario(results.domain, results.model, settings))

    study = replace(study, windows=for_each(study.windows, "Reading the scenario", changed))
    study = map_models(study, settings)
    first = study.windows[0]
    assert first.domain is not None and first.maps is not None
    if settings.zones is not None and first.model:
        from lmap.mapping.zones import with_provinces  # geopandas is slow to import

        domain = first.domain
        settings = with_provinces(settings, domain.grid, domain.boundary, first.model.gauges)
    report_scenario(first.domain, first.maps)
    study = with_zones(study, settings)
    if first.folder:
        from lmap.products.atlas.window_tables import summarise  # pandas is slow to import

        study = summarise(study)
    study = keep_means(study, settings)
    study.save()
    publish_atlas(study, settings)
    return study


@takes(MapSettings)
def map_layers(
    atlas: Any = None, *, config: Config = None, **options: Unpack[MapKeywords]
) -> Result:
    """Map a finished `atlas` again; or over `mean` a saved `model`, a `region_table` or ratios.

    An `atlas` is a folder or a result. All its windows are mapped, with its own mean and settings.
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

    >>> drier = lmap.map_layers(result, change=-20)
    >>> round(float(drier.maps["return_period_80pct_of_normal"].max()), 2)
    2.0
    """
    request = read_request(MapSettings, options, config, atlas=atlas)
    if request.atlas is None:
        with run_alone(request) as run:
            study = _mapped(given_study(run, request.settings), request.settings)
    else:
        with run_on_atlas(request, also=(*DROUGHT_OPTIONS, "layers", "netcdf")) as on:
            study = _mapped(atlas_again(on.run, on.atlas, on.settings), on.settings)
    return study.result()
