"""The stages that turn records into a study, each over all of its windows."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.errors import LmapError
from lmap.feedback import collect_warnings, count, note, progress, some, warn
from lmap.grids.domain import Domain
from lmap.grids.mapping import map_flags, map_model, require_values
from lmap.model.fitting import fit_model
from lmap.model.flags import Flag
from lmap.model.means import GaugeMeans, gauge_means
from lmap.model.regional_tables import assignment_tables, regional_tables
from lmap.output.run import Run
from lmap.regions.analysis import TooDry, analyse
from lmap.regions.assignment import Assignment, assign_regions
from lmap.regions.sites import Sites
from lmap.settings.commands import AtlasSettings, MappingOptions, RegionsSettings
from lmap.study import Part, Study
from lmap.window_tables import window_tables
from lmap.windows import Window


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The stations' matrices are small; threads slow them, and would change the last digits."""
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


def for_each(parts: list[Part], label: str, stage: Callable[[Part], Part | None]) -> list[Part]:
    """Run a stage on each part. Among several, a window's warnings stay with that window."""
    if not parts[0].folder:
        return [done for done in [stage(parts[0])] if done]
    results = []
    with progress(label, len(parts)) as advance:
        for part in parts:
            with collect_warnings(hold=True) as warnings:
                done = stage(part)
            results += [replace(done, warnings=[*done.warnings, *warnings])] if done else []
            advance()
    return results


def windows_of(settings: Any) -> list[Part]:
    """An empty part for each duration and start month."""
    windows = [
        Window(d, m) for d in sorted(settings.durations) for m in sorted(settings.start_months)
    ]
    return [Part(window, window.name if len(windows) > 1 else "", {}) for window in windows]


def located(records: xr.Dataset) -> xr.Dataset:
    """The stations that have coordinates, which are all that a map can use."""
    known = np.isfinite(records["lon"].values) & np.isfinite(records["lat"].values)
    if not known.any():
        raise LmapError("The records have no coordinates. Give them with --stations FILE.")
    if not known.all():
        lost = records["station"].values[~known]
        warn(f"Left out {count(len(lost), 'station')} with no coordinates: {some(lost)}.")
    return records.isel(station=known)


def form_regions(records: xr.Dataset, settings: RegionsSettings) -> tuple[Sites, Assignment]:
    """Regions come from calendar-year totals, once for all windows."""
    sites = Sites.of(records)
    return sites, assign_regions(sites, settings)


def analyse_windows(
    run: Run, records: xr.Dataset, annual: Sites, assignment: Assignment, settings: RegionsSettings
) -> Study:
    skipped = []

    def stage(part: Part) -> Part | None:
        try:
            analysis = analyse(Sites.of(records, part.window), assignment, settings)
        except TooDry:
            if not part.folder:
                raise
            skipped.append(part.folder)
            return None
        return replace(part, analysis=analysis, tables=regional_tables(analysis, settings))

    with one_blas_thread():
        parts = for_each(windows_of(settings), "Testing regions", stage)
    if not parts:
        raise LmapError("In none of these windows do enough stations have complete, rainy totals.")
    if skipped:
        warn(f"Too few stations have complete, rainy totals for {some(skipped, 99)}: left out.")
    return Study(run, parts, assignment_tables(annual, assignment), records)


def check_means(used: Sites, domain: Domain, settings: AtlasSettings) -> GaugeMeans:
    with one_blas_thread():
        return gauge_means(used, domain, settings)


def fit_models(study: Study, means: GaugeMeans, domain: Domain, settings: AtlasSettings) -> Study:
    def stage(part: Part) -> Part:
        assert part.analysis is not None
        fit = fit_model(part.analysis, means, settings)
        return replace(
            part, model=fit.model, candidates=fit.candidates, tables=part.tables | fit.tables
        )

    with one_blas_thread():
        return replace(study, parts=for_each(study.parts, "Fitting models", stage), domain=domain)


def _with_flags(study: Study, domain: Domain, options: MappingOptions) -> Iterable[Part]:
    models = [part.model for part in study.parts if part.model]
    flags = map_flags(models, domain, study.run.folder, options)
    for part in study.parts:
        assert part.maps is not None
        warnings = list(part.warnings)
        if cells := flags[part.window].counts[Flag.BELOW_INNER_WINDOW]:
            warnings.append(
                f"In {count(cells, 'cell')} a quantile in mm is below that of a shorter window "
                f"inside this one, which cannot be true (flag {Flag.BELOW_INNER_WINDOW.value})."
            )
        yield replace(part, maps=part.maps | flags[part.window], warnings=warnings)


def map_models(study: Study, options: MappingOptions) -> Study:
    domain = study.domain
    assert domain is not None
    nested = any(a.window.holds(b.window) for a in study.parts for b in study.parts)

    def stage(part: Part) -> Part:
        assert part.model is not None
        folder = study.run.folder and study.run.folder / part.folder / "maps"
        maps = map_model(part.model, domain, folder, options, flags=not nested)
        if not part.folder:  # among several windows, an empty one must not stop the others
            require_values(maps)
        return replace(part, maps=maps)

    study = replace(study, parts=for_each(study.parts, "Mapping windows", stage))
    return replace(study, parts=list(_with_flags(study, domain, options))) if nested else study


def summarise(study: Study) -> Study:
    """With several windows: the tables across them, and one warning for all of theirs."""
    if not study.parts[0].folder:
        return study
    rows = [(part.folder, text) for part in study.parts for text in part.warnings]
    note(f"Analysed {count(len(study.parts), 'window')}.")
    if rows:
        windows = count(len({name for name, _ in rows}), "window")
        warn(f"{count(len(rows), 'warning')} concern {windows}; see tables/warnings.csv.")
    tables = window_tables(study.parts) | {
        "warnings": pd.DataFrame(rows, columns=["window", "warning"])
    }
    return study.with_tables(tables)
