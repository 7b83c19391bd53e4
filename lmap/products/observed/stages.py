"""The stages of `lmap observed`: read the records, rate each window's years, and publish."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import Caveat, caveat, collect_warnings, count, detail, note, warn
from lmap.core.geodesy import eastward, in_box
from lmap.errors import LmapError
from lmap.mapping.finished_atlas import AtlasWindow
from lmap.output.run import Run
from lmap.output.tables import unguard
from lmap.preparation.cubes import cube_over
from lmap.products.atlas.gauges import located
from lmap.products.observed.cubes import CubeYears
from lmap.products.observed.document import YearSets
from lmap.products.observed.gauges import GaugeYears
from lmap.products.observed.maps import ReferenceAtlas
from lmap.products.observed.rating import NothingToRate, Rating, Source, Tables, rate, summarise
from lmap.publish.map_set import MOST_IN_FULL
from lmap.publish.publishing import publish_maps
from lmap.rasters.cubes.detect import is_cube
from lmap.rasters.grid import Box
from lmap.records.read import load_records
from lmap.results import Result
from lmap.screening.procedure import screen_records
from lmap.settings.base import refuse
from lmap.settings.observed import ObservedSettings

Sources = Callable[[AtlasWindow], Source]
_MARGIN_DEGREES = 0.5  # gauges this near the map still tell of its edge
_KNOWN = {"station": str, "lon": float, "lat": float, "years": float, "mean": float, "used": bool}
# The atlas's normals are of records that were mended so.
_AS_THE_ATLAS = ("drop_suspect", "homogenise")


def _yardstick(atlas: AtlasWindow) -> ReferenceAtlas:
    return ReferenceAtlas(atlas.model, atlas.domain, atlas.flags, atlas.options)


def _period(atlas: AtlasWindow) -> tuple[int, int]:
    first, last = atlas.built_with.get("period") or (0, 9999)
    return first, last


def _known_stations(atlas: AtlasWindow) -> pd.DataFrame | None:
    """The atlas's own table, if it was made from gauges."""
    if isinstance(atlas.source, Result):
        return atlas.source.tables.get("stations")
    if not (path := atlas.source / "tables" / "stations.csv").exists():
        return None
    try:
        blank = {name: [""] for name, kind in _KNOWN.items() if kind is float}
        table = pd.read_csv(
            path, usecols=[*_KNOWN], dtype=_KNOWN, keep_default_na=False, na_values=blank
        )
        if not table["station"].is_unique:
            raise ValueError
    except ValueError:
        raise LmapError(
            f"{path} is not as lmap wrote it, and holds the gauges' normals. Restore it, or build "
            "the atlas again."
        ) from None
    return table.assign(station=table["station"].map(unguard))


def _placed(records: xr.Dataset, known: pd.DataFrame | None) -> xr.Dataset:
    """Records without coordinates take those that the atlas has for their ids."""
    if known is None:
        return records
    rows = known.set_index("station").reindex(records["station"].values)
    lacking = np.isnan(records["lon"].values + records["lat"].values)
    filled = {axis: np.where(lacking, rows[axis], records[axis].values) for axis in ("lon", "lat")}
    return records.assign_coords({axis: records[axis].copy(data=v) for axis, v in filled.items()})


def _near(records: xr.Dataset, box: Box, known: pd.DataFrame | None) -> xr.Dataset:
    west, south, east, north = eastward(box)
    wider = np.array([west, south, east, north]) + _MARGIN_DEGREES * np.array([-1, -1, 1, 1])
    kept = in_box(records["lon"].values, records["lat"].values, tuple(wider))
    if not kept.any():
        edges = " ".join(f"{edge:.2f}" for edge in box)
        raise LmapError(
            f"No station lies on or near the atlas, which covers {edges} (W S E N). Check that "
            "both are of one area, and the stations' coordinates."
        )
    if known is not None:
        kept |= np.isin(records["station"].values, known["station"][known["used"]])
    if not kept.all():
        note(f"Using the {count(int(kept.sum()), 'station')} on or near the atlas.")
    return records.isel(station=kept)


def _until(records: xr.Dataset, last: int | None) -> xr.Dataset:
    if last is None:
        return records
    time = records["time"].dt
    passed = 12 * time.year + time.month - 1 <= last
    if not passed.any():
        raise LmapError(f"--through is before the records, which begin in {int(time.year[0])}.")
    records = records.assign(precipitation=records["precipitation"].where(passed))
    if "annual" in records:
        records["annual"] = records["annual"].where(12 * records["year"] + 11 <= last)
    return records


def _gauges(source: Any, atlas: AtlasWindow, settings: ObservedSettings) -> tuple[Sources, Tables]:
    refuse(settings, ["crs"], "is for a cube; that of gauges is --stations-crs")
    known = _known_stations(atlas)
    records = located(_placed(load_records(source, settings), known))
    records = _near(records, atlas.domain.grid.lon_lat_bounds(), known)
    inherited = {name: True for name in _AS_THE_ATLAS if atlas.built_with.get(name)}
    if inherited:
        detail(f"Screening as the atlas did: {', '.join(inherited)}.")
    screening = settings.model_copy(update=inherited)
    records, found = screen_records(
        _until(records, settings.last_month), screening, drop_false_zeros=True
    )

    def of(one: AtlasWindow) -> Source:
        return GaugeYears(_yardstick(one), records, _known_stations(one), _period(one), settings)

    return of, {name: found[name] for name in ("findings", "changes") if name in found}


def _cube(source: Any, atlas: AtlasWindow, settings: ObservedSettings) -> tuple[Sources, Tables]:
    try:
        cube = cube_over(source, atlas, settings, "reach")
    except LmapError as error:
        if settings.bbox or not str(error).startswith("--bbox"):
            raise
        raise LmapError(str(error).replace("--bbox", "The atlas", 1)) from None
    return (lambda one: CubeYears(_yardstick(one), cube, _period(one), settings)), {}


def _rate_each(
    run: Run, atlases: Sequence[AtlasWindow], sources: Sources
) -> Iterator[tuple[str, Rating]]:
    """Among several windows, each warning names its own, and one with no year is passed over."""
    if len(atlases) == 1:
        yield "", rate(sources(atlases[0]), run.folder and run.folder / "maps", strict=True)
        return
    refusals = []
    for atlas in atlases:
        name, rating = atlas.model.window.name, None
        with collect_warnings(hold=True) as messages:
            try:
                folder = run.folder and run.folder / name / "maps"
                rating = rate(sources(atlas), folder, strict=False)
            except NothingToRate as error:
                refusals.append(error)
                messages.append(str(error))
        if len(refusals) == len(atlases):
            raise refusals[0]
        for message in messages:
            is_lesser = isinstance(message, Caveat) or len(atlases) > MOST_IN_FULL
            (caveat if is_lesser else warn)(f"{name}: {message}")
        if rating:
            yield name, replace(rating, warnings=messages)


def _publish(run: Run, root: Path, ratings: dict[str, Rating], settings: ObservedSettings) -> None:
    shared: dict[Any, Any] = {}
    sets = [YearSets(one, root / name, settings, shared) for name, one in ratings.items()]
    publish_maps(*(one.unpictured for one in sets))
    if not settings.no_report:
        from lmap.products.observed.sections import write_year_pages  # matplotlib is slow to import

        write_year_pages(run, root, sets)


def observe(
    run: Run, atlases: Sequence[AtlasWindow], source: Any, settings: ObservedSettings
) -> Result:
    """The result still has to be settled, once the run has ended."""
    if any(atlases[0].built_with.get(name) is not None for name in ("change", "projection")):
        warn("These maps are of a changed climate, but the years are rated against today's.")
    sources, tables = (_cube if is_cube(source) else _gauges)(source, atlases[0], settings)
    ratings = dict(_rate_each(run, atlases, sources))
    run.write_tables(tables)
    for name, rating in ratings.items():
        run.write_tables(rating.tables, name)
        if len(ratings) <= MOST_IN_FULL:
            summarise(rating)
    if run.folder:
        _publish(run, run.folder, ratings, settings)
    if only := ratings.get(""):
        return Result(tables | only.tables, tuple(run.warnings), run.out, _maps=only.maps)
    windows = {
        name: Result(
            one.tables,
            tuple(one.warnings),
            run.out and run.out / name,
            _maps=one.maps,
            _window=name,
        )
        for name, one in ratings.items()
    }
    return Result(tables, tuple(run.warnings), run.out, windows=windows)
