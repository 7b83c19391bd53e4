"""An atlas in the page's viewer: its layers, its doubts, and the droughts of each place."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from lmap.core.flags import MEANINGS, Flag, Mask
from lmap.core.geodesy import LON_LAT, reproject
from lmap.core.language import capital
from lmap.core.quantities import DEGREES, ZERO
from lmap.core.threads import one_blas_thread
from lmap.mapping.places import PLACES_AT_ONCE, answer_values, points_on
from lmap.mapping.queries.wording import ON_DEPENDABLE
from lmap.model.evaluation.layers import (
    DEFICIT,
    DEGREE,
    DEPENDABLE,
    FLAGS,
    MODEL,
    PRECIPITATION,
    RETURN_PERIOD,
    answered_layers,
)
from lmap.products.atlas.report.overview import key_layer
from lmap.products.atlas.report.station_plots import station_labels, station_plots
from lmap.products.atlas.report.window import WindowReport
from lmap.publish.report.place_values import Answers, Column, Curve, Entry, HeldCells, PlaceTable
from lmap.publish.report.view import View
from lmap.publish.report.viewer import MOST_CELLS, Gaps, ShownLayer, Viewer
from lmap.rasters.domain import Domain
from lmap.rasters.kinds import Codes, Kind
from lmap.rasters.layer import Layer
from lmap.rasters.raster import open_raster
from lmap.types import Array

_FEWEST_CELLS = 2000
_MANY_STATIONS = 1000
_NO_VALUE = Flag.NO_MEAN | Flag.INFEASIBLE


def _shown(report: WindowReport, layer: Layer, picture: str = "") -> ShownLayer:
    """Classes are taken from the unrounded values, so the colours are those of the GIS styles."""
    say, legend = report.say, report.legends[layer.name]
    group = say((MODEL if layer.kind == FLAGS else layer.group).title)
    classes = legend.classify(report.values(layer)).astype(np.int16)
    note = report.bands if layer.bound else ""
    return ShownLayer(layer.name, legend.title, group, legend, classes, note, picture)


def _flags(report: WindowReport) -> Layer | None:
    return next(iter(report.of_kind(FLAGS.name)), None)


def _read(report: WindowReport, layer: Layer, lon: Array, lat: Array) -> Array:
    assert report.root is not None
    path = report.root / report.results.folder / "maps" / f"{layer.name}.tif"
    return open_raster(path, f"{layer.name} layer").sample(lon, lat, LON_LAT)


def _is_value(layer: Layer, values: Array) -> Array:
    """Flags also mark the cells that have no value."""
    return np.asarray(values < Flag.NO_MEAN if layer.kind == FLAGS else np.isfinite(values))


def _gaps(report: WindowReport, domain: Domain, mapped: Array) -> Gaps:
    say, grid, codes = report.say, report.preview().grid, np.zeros(mapped.shape, dtype=int)
    if flags := _flags(report):
        stored = np.nan_to_num(report.values(flags)).astype(int)
        codes = np.where(np.isin(stored, list(Mask)), stored, stored & _NO_VALUE)
    elif domain.sea or domain.reach:
        centres = grid.coordinates(*(np.array(np.nonzero(~mapped)) + 0.5))
        codes[~mapped] = domain.masks(*reproject(*centres, grid.crs_text, LON_LAT))
    reasons: dict[int, str] = {
        0: say(
            "No value: outside the area that is shown, or with no mean. On a coast, try a "
            "place nearby."
        ),
        **{flag.value: f"{capital(say(MEANINGS[flag]))}." for flag in _NO_VALUE},
        Mask.SEA.value: say("No value: this place is at sea. --reach all maps the sea too."),
    }
    if domain.reach:
        reasons[Mask.BEYOND_REACH.value] = say(
            "No value: this place is over {km} km from any station, too far for the records to "
            "speak for it. A larger --reach maps it.",
            km=say.number(domain.reach.km),
        )
    return Gaps(codes, reasons, hides_sea=bool(domain.sea or domain.widened))


def _viewer(reports: Sequence[WindowReport], layers: Sequence[ShownLayer], first: str) -> Viewer:
    """The first of `reports` gives the stations, and the reasons why a cell has no value."""
    report = reports[0]
    say, domain = report.say, report.results.domain
    assert domain is not None
    keys = [(one, key_layer(one)) for one in reports]
    mapped = np.any([_is_value(key, one.values(key)) for one, key in keys], axis=0)

    def has_value(lon: Array, lat: Array) -> Array:
        return _is_value(keys[0][1], _read(*keys[0], lon, lat))

    # Windows share the cells, and kriging makes each dearer the more stations there are.
    stations = station_labels(report)
    cost = len(report.study.windows) * max(len(stations[0]) / _MANY_STATIONS, 1)
    return Viewer(
        View.of(report.map_set),
        say,
        layers,
        first,
        mapped,
        has_value,
        _gaps(report, domain, mapped),
        stations,
        max(int(MOST_CELLS / cost), _FEWEST_CELLS),
        report.credit,
    )


def _evaluated(report: WindowReport, cells: HeldCells) -> dict[str, Array]:
    """What a query says of each cell, and the layers that only the maps have."""
    domain, model = report.results.domain, report.results.model
    assert domain is not None and model is not None
    (lon, lat), parts = cells.centres, []
    for start in range(0, max(len(lon), 1), PLACES_AT_ONCE):
        part = slice(start, start + PLACES_AT_ONCE)
        points = points_on(domain, lon[part], lat[part])
        with one_blas_thread():
            found = answer_values(domain, model, report.options, points)
        parts.append(found.values | {"flags": found.flags})
    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    values |= {
        one.name: _read(report, one, lon, lat) for one in report.layers if one.name not in values
    }
    if report.maps.counts[Flag.BELOW_INNER_WINDOW] and (flags := _flags(report)):
        stored = np.nan_to_num(_read(report, flags, lon, lat)).astype(np.uint8)
        values["flags"] |= stored & np.uint8(Flag.BELOW_INNER_WINDOW)
    return values


def _columns(
    report: WindowReport, layers: Sequence[Layer], values: dict[str, Array]
) -> dict[str, Column]:
    say, columns = report.say, {}
    for layer in layers:
        for name in {layer.name, f"{layer.name}_lower", f"{layer.name}_upper"} & values.keys():
            columns[name] = Column.of(layer, values[name], say)
        if layer.kind == DEGREE:
            names = {code: say(name) for code, (name, _) in DEGREES.items()}
            columns[layer.name] = Column(values[layer.name], 0, labels=names)
        elif layer.kind == RETURN_PERIOD and not layer.bound:
            columns[f"{layer.name}_mm"] = Column(values["mean"] * layer.value / 100, brief=True)
    remarks = {  # the tables themselves say "or more" of a capped return period
        code: capital(say("; ").join(say(MEANINGS[flag]) for flag in Flag(code) & ~Flag.CAPPED))
        for code in np.unique(values["flags"]).tolist()
    }
    columns["flags"] = Column(values["flags"], 0, labels=remarks)
    if ZERO in values:
        rainless = np.where(values[ZERO] >= 0.005, 100 * values[ZERO], np.nan)
        columns["rainless"] = Column(rainless, 0, unit="%")
    return dict(sorted(columns.items()))


def _droughts(report: WindowReport, cells: HeldCells, values: dict[str, Array]) -> Answers:
    """The tables of `lmap query`, and the curve of the first."""
    say, model = report.say, report.results.model
    assert model is not None
    asked = answered_layers(model, report.options)

    def of(kind: Kind) -> list[Layer]:
        layers = [layer for layer in asked if layer.kind == kind and not layer.bound]
        return sorted(layers, key=lambda layer: layer.value, reverse=kind.descending)

    kinds = [PRECIPITATION, DEFICIT, DEGREE]
    heads = say("Return period|Total (mm)|Deficit (% below the mean)|Degree")
    level = say.exact(report.options.confidence)
    bands = say("In brackets and shaded: the {level}% confidence band.", level=level)
    notes = [bands if model.bands else say("This model has no confidence bands.")]
    if model.mean_error is not None:
        kinds.insert(1, DEPENDABLE)
        heads = say("Return period|Total (mm)|Dependable (mm)|Deficit (% below the mean)|Degree")
        notes.append(say(ON_DEPENDABLE))
    if model.cell_averages:
        notes.append(say("These are droughts of a cell's average. At one place they are deeper."))

    by_period = [
        [Entry(say.years(row[0].value)), *(Entry(column=layer.name) for layer in row)]
        for row in zip(*map(of, kinds), strict=True)
    ]
    by_fraction = [
        [Entry(say.exact(one.value)), Entry(column=f"{one.name}_mm"), Entry(column=one.name)]
        for one in of(RETURN_PERIOD)
    ]
    tables = [
        PlaceTable(heads, by_period),
        PlaceTable(say("% of normal|Total (mm)|Return period (years)"), by_fraction),
    ]
    curve = Curve(
        [layer.value for layer in of(PRECIPITATION)],
        [layer.name for layer in of(PRECIPITATION)],
        say("Return period (years)"),
        say("Total (mm)"),
        "mean",
        say("Mean"),
    )
    columns = _columns(report, [*asked, *report.layers], values)
    facts = {"mean": say("Mean"), "rainless": say("Years with no rain at all")}
    return Answers(
        cells,
        columns,
        {name: title for name, title in facts.items() if name in columns},
        [table for table in tables if table.rows],
        curve,
        "flags",
        notes,
    )


def _doubtful(report: WindowReport, cells: HeldCells, flags: Array | None = None) -> Array:
    """From the layer of flags, or without it from the `flags` of the nearest held cell."""
    grid = report.preview().grid
    codes = np.full((grid.height, grid.width), -1)
    if layer := _flags(report):
        codes = np.nan_to_num(report.values(layer)).astype(int)
    elif flags is None or not flags.size:
        return codes >= 0
    else:
        rows, columns = np.floor(grid.position(*cells.centres, LON_LAT)).astype(int)
        codes[rows.clip(0, grid.height - 1), columns.clip(0, grid.width - 1)] = flags
        nearest = distance_transform_edt(codes < 0, return_distances=False, return_indices=True)
        codes = codes[tuple(nearest)]
    assert isinstance(FLAGS.legend, Codes)
    return np.asarray((codes & FLAGS.legend.doubtful > 0) & (codes < Flag.NO_MEAN))


def window_data(report: WindowReport, *, pictures: bool) -> dict[str, Any]:
    """`pictures` says whether each layer has its own in figures/."""
    layers = [_shown(report, one, f"figures/{one.name}.png" * pictures) for one in report.layers]
    viewer = _viewer([report], layers, key_layer(report).name)
    values = _evaluated(report, viewer.cells)
    doubtful = _doubtful(report, viewer.cells, values["flags"])
    data = viewer.data(_droughts(report, viewer.cells, values), lambda _: doubtful)
    return data | {"plots": station_plots(report)}


def overview_data(reports: Sequence[WindowReport], first: WindowReport) -> dict[str, Any]:
    """One layer of each window. A click lists them all, and leads to that place in each."""
    say, by_folder = first.say, {report.results.folder: report for report in reports}
    layers = []
    for folder, report in by_folder.items():
        shown, window = _shown(report, key_layer(report)), report.results.window
        title = say("{label}: {text}", label=say.window(window), text=shown.title)
        layers.append(replace(shown, name=folder, title=title, group=say.months(window.duration)))
    viewer = _viewer([first, *reports], layers, first.results.folder)
    columns, rows = {}, []
    for folder, report in by_folder.items():
        layer, title = key_layer(report), say.window(report.results.window)
        columns[folder] = Column.of(layer, _read(report, layer, *viewer.cells.centres), say)
        rows.append([Entry(title, link=f"{folder}/index.html"), Entry(column=folder)])
    heading = first.legends[key_layer(first).name].heading
    note = say("Each window's own page has this place's whole table, with bands.")
    table = PlaceTable(f"{say('Window')}|{heading}", rows)
    answers = Answers(viewer.cells, columns, tables=[table], notes=[note])
    data = viewer.data(answers, lambda layer: _doubtful(by_folder[layer.name], viewer.cells))
    return data | {"plots": None}
