"""`lmap map`."""

from typing import Any

from lmap.answers.means import keep_means
from lmap.answers.zones import check_zones, with_zones
from lmap.errors import LmapError
from lmap.grids.domain import open_domain
from lmap.grids.mapping import map_model, require_values
from lmap.model.given import given_model
from lmap.output.run import start_run
from lmap.publish.stage import publish
from lmap.results import Result
from lmap.settings.base import takes
from lmap.settings.commands import MapSettings
from lmap.study import Part, Study


@takes(MapSettings)
def map_layers(**options: Any) -> Result:
    """Map droughts over `mean` from a saved `model`, a `region_table`, or `l_cv` and `l_skew`.

    Nothing is written without `out`; the maps are then held in memory, at four bytes a cell each.
    """
    settings = MapSettings.parse(options)
    if settings.mean is None:
        raise LmapError("Give --mean RASTER: the mean annual precipitation, which sets the grid.")
    check_zones(settings)
    with start_run("map", settings) as run:
        model, domain = given_model(settings), open_domain(settings)
        tables = {}
        if settings.region_table is not None:
            from lmap.model.surface_tables import surface_tables  # pandas is slow to import

            tables = surface_tables({model.method: model})
        maps = map_model(model, domain, run.subfolder("maps"), settings)
        require_values(maps)
        study = Study(run, [Part(model.window, "", tables, model=model, maps=maps)], domain=domain)
        study = with_zones(study, settings)
        keep_means(study, settings)
        study.save()
        publish(study, settings)
    return study.result()
