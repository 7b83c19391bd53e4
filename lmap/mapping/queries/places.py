"""What an atlas says of places: the values of the cell that holds each."""

import numpy as np
import pandas as pd

from lmap.core.flags import MEANINGS, Flag, Mask
from lmap.core.geodesy import LON_LAT, reproject
from lmap.mapping.finished_atlas import AtlasWindow
from lmap.mapping.places import PLACES_AT_ONCE, answer_values
from lmap.model.evaluation.delta_change import Future
from lmap.model.evaluation.estimate import evaluate
from lmap.surfaces.base import Points
from lmap.types import Array

OFF_THE_MAP = "off the map"
NO_COORDINATES = "no coordinates"
_BELOW_BOUND = "the total is below the least that the fitted distribution allows"
# These rest on elevations and on other windows, which only the mapping had at hand.
_FROM_THE_RASTER = Flag.BEYOND_GAUGES | Flag.BELOW_INNER_WINDOW


def _cells(atlas: AtlasWindow, lon: Array, lat: Array) -> Points:
    """The centres of the cells under the places, with their annual means."""
    grid, mean = atlas.domain.grid, atlas.domain.mean
    assert mean is not None
    row, column = np.floor(grid.position(lon, lat, LON_LAT)) + 0.5
    lon, lat = reproject(*grid.coordinates(row, column), grid.crs_text, LON_LAT)
    return Points.at(lon, lat, mean.sample(lon, lat, LON_LAT))


def _rarity(
    atlas: AtlasWindow, points: Points, mean: Array, totals: Array
) -> tuple[dict[str, Array], Array]:
    """The columns for observed totals, and where one is below the distribution's bound."""
    usable = np.isfinite(mean)
    mean, annual = (np.where(usable, values, 1.0) for values in (mean, points.annual_mean))
    points = Points.at(*points.locate(), mean, annual_mean=annual)
    estimate = evaluate(atlas.model, points, confidence=atlas.options.confidence)
    bound = estimate.growth.lower_bound()
    if scenario := atlas.domain.scenario:
        estimate = Future(estimate, scenario).median
        bound = estimate.lower_bound()
    fraction, least = np.nan_to_num(totals) / mean, 1 / atlas.options.max_return_period
    chance = estimate.probability(fraction)
    columns = {
        "percent_of_normal": 100 * fraction,
        "probability": chance,
        "return_period": 1 / np.maximum(chance, least),
    }
    if atlas.model.bands:
        low, high = 1 / np.maximum(estimate.probability_band(fraction, in_mm=True)[::-1], least)
        columns |= {"return_period_lower": low, "return_period_upper": high}
    known = usable & np.isfinite(totals)
    columns = {name: np.where(known, values, np.nan) for name, values in columns.items()}
    return columns, known & (fraction <= bound) & (chance == 0)


def _note(flags: Flag, below_bound: bool, cell_averages: bool) -> str:
    remarks = [MEANINGS[flag] for flag in flags]
    if below_bound:
        remarks.append(_BELOW_BOUND)
    if cell_averages:
        remarks.append("these are droughts of a cell's average, and at one place they are deeper")
    return "; ".join(remarks)


def _values(atlas: AtlasWindow, points: Points, totals: Array | None) -> pd.DataFrame:
    options = atlas.options
    found = answer_values(atlas.domain, atlas.model, options, points)
    columns = found.values
    flags, below = found.flags.astype(int), np.zeros(len(points), dtype=bool)
    if atlas.domain.flags:
        stored = np.nan_to_num(points.read(atlas.domain.flags)).astype(int)
        flags = flags & ~int(_FROM_THE_RASTER) | stored & int(_FROM_THE_RASTER)
    if totals is not None:
        rarity, below = _rarity(atlas, points, columns["mean"], totals)
        columns |= rarity
        flags[rarity["probability"] <= 1 / options.max_return_period] |= Flag.CAPPED
    notes = [
        _note(Flag(code), is_below, atlas.model.cell_averages)
        for code, is_below in zip(flags.tolist(), below.tolist(), strict=True)
    ]
    return pd.DataFrame(columns | {"flags": flags, "note": notes})


def answer_places(atlas: AtlasWindow, places: pd.DataFrame) -> pd.DataFrame:
    """`places`, with lon, lat and perhaps total, and what this window says of each."""
    places = places.reset_index(drop=True)
    lon, lat = places["lon"].to_numpy(float), places["lat"].to_numpy(float)
    totals = places["total"].to_numpy(float) if "total" in places else None
    cells = _cells(atlas, lon, lat)
    stored = cells.read(atlas.domain.flags) if atlas.domain.flags else np.full(len(lon), np.nan)
    masked = np.isin(stored, list(Mask))
    mapped = (np.isfinite(cells.mean) | (stored < 255)) & ~masked
    index, (x, y), parts = np.flatnonzero(mapped), cells.locate(), []
    for start in range(0, max(len(index), 1), PLACES_AT_ONCE):
        at = index[start : start + PLACES_AT_ONCE]
        points = Points.at(x[at], y[at], cells.mean[at])
        parts.append(_values(atlas, points, None if totals is None else totals[at]).set_axis(at))
    values = pd.concat(parts).reindex(places.index)
    absent = np.where(np.isnan(lon + lat), NO_COORDINATES, OFF_THE_MAP)
    values["note"] = np.where(mapped, values["note"], absent)
    values.loc[masked, "flags"] = stored[masked]
    values.loc[masked, "note"] = [MEANINGS[int(code)] for code in stored[masked]]
    whole = [name for name in values if name == "flags" or name.startswith("degree_")]
    values = values.astype(dict.fromkeys(whole, "Int64"))
    window = {"duration": atlas.model.duration, "start_month": atlas.model.start_month}
    return places.assign(**window).join(values)
