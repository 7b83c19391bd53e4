"""Observed years in the page's viewer. A click reads the rasters themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lmap.core.flags import MEANINGS, Flag, Mask
from lmap.core.geodesy import LON_LAT
from lmap.core.language import capital
from lmap.products.observed.calendar import Year
from lmap.products.observed.document import CLIMATOLOGY, YearSets
from lmap.products.observed.layers import CHANCE, DEGREE, FLAGS, NEEDED, PERCENT, RARITY, SO_FAR
from lmap.publish.drawing.preview import SCREEN_CELLS
from lmap.publish.report.place_values import Answers, Column, Entry, PlaceTable
from lmap.publish.report.view import View
from lmap.publish.report.viewer import MOST_CELLS, Gaps, ShownLayer, Viewer
from lmap.rasters.kinds import Codes
from lmap.rasters.layer import Layer
from lmap.rasters.raster import open_raster
from lmap.types import Array

# By the name that the page gives it: a layer, its year and its window.
Listed = Mapping[str, tuple[YearSets, Year, Layer]]
_MANY_LAYERS, _FEWEST_CELLS = 30, 2000


def _flags(sets: YearSets, year: Year) -> Array:
    layer = next(one for one in sets.rating.years[year] if one.kind == FLAGS)
    return np.nan_to_num(sets.shown.values(layer, SCREEN_CELLS), nan=255).astype(int)


def _read(sets: YearSets, layer: Layer, lon: Array, lat: Array) -> Array:
    path = sets.folder / "maps" / f"{layer.name}.tif"
    return open_raster(path, f"{layer.name} layer").sample(lon, lat, LON_LAT)


def _stations(sets: YearSets) -> tuple[Sequence[str], Array, Array]:
    if (rows := sets.shown.tables.get("stations")) is None:
        return (), np.empty(0), np.empty(0)
    rows = rows[rows["used"]].drop_duplicates("station")
    labels = [
        f"{row.name} ({row.station})" if row.name and row.name != row.station else row.station
        for row in rows.itertuples()
    ]
    return labels, rows["lon"].to_numpy(), rows["lat"].to_numpy()


def _viewer(listed: Listed, layers: Sequence[ShownLayer], first: str) -> Viewer:
    sets, year, _ = listed[first]
    say = sets.say
    keys = [(one, own) for one, when, own in listed.values() if own == one.rating.years[when][0]]
    codes = _flags(sets, year)
    reasons = {
        code: f"{capital(say(MEANINGS[code]))}." for code in (*Mask, Flag.NO_MEAN, Flag.INFEASIBLE)
    }
    gaps = Gaps(
        np.where(np.isin(codes, list(reasons)), codes, 0),
        {0: say("No value: the atlas or the records have none here.")}
        | {int(code): text for code, text in reasons.items()},
        hides_sea=bool((codes == Mask.SEA).any()),
    )
    return Viewer(
        View.of(sets.shown),
        say,
        layers,
        first,
        np.any([np.isfinite(one.shown.values(key, SCREEN_CELLS)) for one, key in keys], axis=0),
        lambda lon, lat: np.any([np.isfinite(_read(*key, lon, lat)) for key in keys], axis=0),
        gaps,
        _stations(sets),
        max(int(MOST_CELLS / max(len(listed) / _MANY_LAYERS, 1)), _FEWEST_CELLS),
    )


def _tables(listed: Listed, link: bool) -> list[PlaceTable]:
    """One of the complete years, and one for each year under way."""
    say, complete, tables = next(iter(listed.values()))[0].say, [], []
    for sets, year in dict.fromkeys((sets, year) for sets, year, _ in listed.values()):
        own = {name: one[2] for name, one in listed.items() if one[:2] == (sets, year)}

        def of(*kinds: Any, own: Mapping[str, Layer] = own) -> list[Entry]:
            return [
                Entry(column=n) for n, one in own.items() if one.kind in kinds and not one.bound
            ]

        head = Entry(year.label, link=f"{sets.folder.name}/index.html" * link)
        if not year.is_under_way:
            complete.append([head, *of(PERCENT, RARITY, DEGREE)])
            continue
        columns = [entries for entries in (of(NEEDED), of(CHANCE)) if entries]
        rows = [
            [replace(head, text=say.percent(own[row[0].column].value, None)), *row]
            for row in zip(*columns, strict=True)
        ]
        heads = say("{year}: to reach|Rain needed (mm)|Chance (%)", year=year.label).split("|")
        tables.append(PlaceTable("|".join(heads[: 1 + len(columns)]), rows))
    first = PlaceTable(say("Year|% of normal|Return period (years)|Degree"), complete)
    return [first] * bool(complete) + tables


def year_data(windows: Sequence[YearSets], *, pictures: bool, overview: bool) -> dict[str, Any]:
    """An `overview` has the main layers of each window, whose own page is in its folder."""
    listed = {
        f"{sets.folder.name}/" * overview + layer.name: (sets, year, layer)
        for sets in windows
        for year in sets.rating.shown[::-1]
        for layer in sets.rating.years[year]
        if not (overview and (layer.bound or layer.kind == FLAGS))
    }
    say, layers = windows[0].say, []
    for name, (sets, year, layer) in listed.items():
        legend, within = sets.shown.legends[layer.name], f"{sets.folder.name}/" * overview
        classes = legend.classify(sets.shown.values(layer, SCREEN_CELLS)).astype(np.int16)
        picture, remark = f"{within}figures/{layer.name}.png" * pictures, sets.remark(layer)
        layers.append(ShownLayer(name, legend.title, year.label, legend, classes, remark, picture))
    viewer = _viewer(listed, layers, next(iter(listed)))
    columns, level = {}, windows[0].rating.atlas.options.confidence
    for name, (sets, _, layer) in listed.items():
        cap = sets.rating.atlas.options.max_return_period * (layer.kind == RARITY)
        values = _read(sets, layer, *viewer.cells.centres)
        columns[name] = Column.of(replace(layer, cap=cap), values, say)
    kinds = {layer.kind for _, _, layer in listed.values()}
    notes = [say(CLIMATOLOGY)] * (CHANCE in kinds)
    if any(layer.bound for _, _, layer in listed.values()):
        notes.append(say("In brackets: the {level}% confidence band.", level=say.exact(level)))
    facts = {
        name: layer.title(say)
        for name, (_, _, layer) in listed.items()
        if layer.kind == SO_FAR and not layer.bound
    }
    answers = Answers(
        viewer.cells, columns, facts, _tables(listed, overview), notes=notes, is_queried=False
    )

    def doubtful(shown: ShownLayer) -> Array:
        codes = _flags(*listed[shown.name][:2])
        assert isinstance(FLAGS.legend, Codes)
        return np.asarray((codes & FLAGS.legend.doubtful > 0) & (codes < Flag.NO_MEAN))

    return viewer.data(answers, doubtful) | {"plots": None}
