"""The study of `lmap map`: models that the user already has, each on its domain."""

from dataclasses import replace

from lmap.core.feedback import collect_warnings, note
from lmap.core.language import Words
from lmap.errors import LmapError
from lmap.geography.boundary import is_name
from lmap.mapping.finished_atlas import FinishedAtlas
from lmap.model.evaluation.mean_matching import match_bias_correction
from lmap.model.fitting.given import given_model
from lmap.output.run import Run
from lmap.products.atlas.study import Basis, Study, WindowResults
from lmap.rasters.domain import Domain, narrowed, open_domain
from lmap.results.windows import empty_outputs
from lmap.settings.base import refuse, report_unused
from lmap.settings.commands import MapSettings
from lmap.settings.grids import SourceOptions


def _on_the_given_mean(results: WindowResults, domain: Domain, adjust: str) -> WindowResults:
    assert results.model is not None and domain.mean is not None
    model, mean = match_bias_correction(results.model, domain.mean, adjust)
    return replace(results, model=model, domain=replace(domain, mean=mean))


def _study(run: Run, windows: list[WindowResults], settings: MapSettings) -> Study:
    if not any(results.model and results.model.bands for results in windows):
        report_unused(settings, ["confidence"], "only a model from gauges has bands")
    return Study(run, Basis.GIVEN, windows)


def given_study(run: Run, settings: MapSettings) -> Study:
    """From a model.json, a table of regions or ratios, over the raster of --mean."""
    if settings.mean is None:
        raise LmapError(
            "Give the folder of an atlas, or --mean RASTER: the mean annual precipitation, which "
            "sets the grid."
        )
    model = given_model(settings)
    results = WindowResults(model.window, "", model=model)
    if settings.region_table is not None:
        from lmap.model.fitting.surface_tables import surface_tables  # pandas is slow to import

        results = replace(results, tables=surface_tables({model.method: model}))
    results = _on_the_given_mean(results, open_domain(settings), settings.adjust_mean)
    return _study(run, [results], settings)


def _within_the_atlas(settings: MapSettings, atlas: FinishedAtlas) -> MapSettings:
    """With the atlas's --bbox and --boundary for another mean raster, unless either is given."""
    if settings.bbox is not None or settings.boundary is not None:
        return settings
    record = atlas.record
    bbox = record.settings.get("bbox") or record.record_options.get("bbox")
    boundary = record.settings.get("boundary")
    if not is_name(boundary):
        import geopandas as gpd  # slow to import

        domain = atlas.first.outlined()
        boundary = None
        if domain.boundary is not None:
            boundary = gpd.GeoDataFrame(geometry=domain.boundary, crs=domain.grid.crs)
    return settings.with_defaults({"bbox": bbox, "boundary": boundary})


def atlas_again(run: Run, atlas: FinishedAtlas, settings: MapSettings) -> Study:
    """Every window of a finished atlas, on its own mean and grid or on those of --mean."""
    chooses_a_model = [*SourceOptions.model_fields, "method", "distribution"]
    refuse(settings, chooses_a_model, "is for a new model, and the atlas has its own")
    is_changed = settings.change is not None or settings.projection is not None
    if settings.mean is None and not is_changed:
        refuse(settings, ["crs", "variable"], "describes a raster, and the atlas keeps its grid")
    new_domain = None
    if settings.mean is None:
        refuse(settings, ["mean_units", "adjust_mean"], "is for the raster of --mean")
    else:
        new_domain = open_domain(_within_the_atlas(settings, atlas))
    if is_changed and (scenario := atlas.first.scenario):
        words = scenario.words(Words())
        note(f"The change is from today's mean, in place of the maps' own: {words}.")
    windows: list[WindowResults] = []
    for results, source in zip(empty_outputs(WindowResults, atlas.windows), atlas, strict=True):
        results = replace(results, model=source.model, gauges=source.gauges)
        with collect_warnings(hold=bool(windows)):  # the windows share their area and correction
            if new_domain is None:
                results = replace(results, domain=narrowed(source.outlined(), settings))
            else:
                results = _on_the_given_mean(results, new_domain, settings.adjust_mean)
        assert results.domain is not None
        windows.append(replace(results, domain=replace(results.domain, scenario=source.scenario)))
    return _study(run, windows, settings)
