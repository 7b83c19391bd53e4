"""The stages from fitted models to maps: layers, flags, zones and the means that queries need."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from lmap.core.feedback import Caveat, count
from lmap.core.flags import Flag
from lmap.core.language import Words
from lmap.mapping.maps import ModelJob, map_flags, map_model, require_values
from lmap.model.evaluation.layers import plan_layers
from lmap.model.storage.model_file import KEPT
from lmap.products.atlas.study import Basis, Study, WindowResults
from lmap.rasters.blocks import render
from lmap.results.windows import for_each
from lmap.settings.base import existing_paths
from lmap.settings.commands import MappingOptions
from lmap.surfaces.base import Constant

if TYPE_CHECKING:
    from lmap.mapping.zonal_statistics import Source

Options = TypeVar("Options", bound=MappingOptions)


def _with_flags(study: Study, options: MappingOptions) -> Iterable[WindowResults]:
    models = [(one.model, one.domain) for one in study.windows if one.model and one.domain]
    flags = map_flags(models, study.run.folder, options)
    for results in study.windows:
        assert results.maps is not None
        warnings = list(results.warnings)
        if cells := flags[results.window].counts[Flag.BELOW_INNER_WINDOW]:
            warnings.append(
                Caveat(
                    f"In {count(cells, 'cell')} a quantile in mm is below that of a shorter window "
                    f"inside this one, which cannot be true (flag {Flag.BELOW_INNER_WINDOW.value})."
                )
            )
        yield replace(results, maps=results.maps | flags[results.window], warnings=warnings)


def map_models(study: Study, options: MappingOptions) -> Study:
    nested = any(a.window.holds(b.window) for a in study.windows for b in study.windows)

    def stage(results: WindowResults) -> WindowResults:
        assert results.model is not None and results.domain is not None
        folder = study.run.folder and study.run.folder / results.folder / "maps"
        maps = map_model(results.model, results.domain, folder, options, flags=not nested)
        if not results.folder:  # among several windows, an empty one must not stop the others
            require_values(maps)
        return replace(results, maps=maps)

    study = replace(study, windows=for_each(study.windows, "Mapping windows", stage))
    return replace(study, windows=list(_with_flags(study, options))) if nested else study


def zone_source(study: Study, options: MappingOptions, results: WindowResults) -> "Source":
    """What gives a block's mean and deficits: the maps, or else the model."""
    from lmap.mapping.zonal_statistics import computed, needed_layers, read_block

    assert results.domain is not None and results.model is not None and results.maps is not None
    layers = needed_layers(results.model, options)
    if not {layer.name for layer in layers} <= {layer.name for layer in results.maps.layers}:
        return computed(results.domain, results.model, options)
    return partial(
        read_block, results.maps, Path(study.run.folder or "", results.folder, "maps"), layers
    )


def zone_options(study: Study, options: Options) -> Options:
    """With the mapped provinces in place of the word, if --zones is that word."""
    if options.zones is None:
        return options
    from lmap.mapping.zones import with_provinces  # geopandas is slow to import

    first = study.windows[0]
    assert first.domain and first.model
    return with_provinces(options, first.domain.grid, first.domain.boundary, first.model.gauges)


def with_zones(study: Study, options: MappingOptions) -> Study:
    """The mapped study, with a table of zones in each part if `options` name any."""
    if options.zones is None:
        return study
    from lmap.mapping.zonal_statistics import zonal_statistics  # pandas is slow to import

    options = zone_options(study, options)
    domain = study.windows[0].domain
    assert domain is not None
    sources = [zone_source(study, options, results) for results in study.windows]
    tables = zonal_statistics(options, domain.grid, sources, options.return_periods)
    if scenario := domain.scenario:
        tables = [table.assign(scenario=scenario.words(Words())) for table in tables]
    pairs = zip(study.windows, tables, strict=True)
    return replace(study, windows=[replace(p, tables=p.tables | {"zones": t}) for p, t in pairs])


# Any feasible ratios will do for mapping the mean, and constants cost nothing.
_STAND_IN = {
    "families": ["gpa"],
    "surfaces": {"l_cv": Constant(value=0.2), "l_skew": Constant(value=0.1)},
    **dict.fromkeys(("station_quantiles", "bands", "regions", "gauges")),
    **dict.fromkeys(("expected_probability", "other_families")),
}


def keep_means(study: Study, options: MappingOptions) -> Study:
    """Keep beside each model what was left out of the maps but cannot be worked out again.

    That is the mean, and with a DEM or masks the flags. `lmap map` copies no mean that is a file,
    unless it may have corrected it.
    """
    folder = study.run.folder
    has_mean_file = bool(existing_paths([getattr(options, "mean", None)]))
    is_given_a_file = study.basis is Basis.GIVEN and has_mean_file

    def keep(results: WindowResults) -> WindowResults:
        domain = results.domain
        assert results.model is not None and domain is not None
        if folder and is_given_a_file and not results.model.bias_correction:
            return results
        needed = {"mean", "flags"} if domain.dem or domain.reach or domain.flags else {"mean"}
        if not (groups := needed - set(options.layers)):
            return results
        model = results.model.model_copy(update=_STAND_IN)
        job = ModelJob(domain, model, plan_layers(model, groups, options), options)
        kept = render(job, folder and folder / results.folder / KEPT, options, "Saving the mean")
        return replace(results, kept=kept)

    return replace(study, windows=[keep(results) for results in study.windows])
