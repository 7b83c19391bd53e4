"""Maps of the recurrence time, the mean duration, and the T-year duration and deficit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.windows import Window as Block

from lmap.core.feedback import caveat, count, detail, note, progress, some, warn
from lmap.core.flags import Flag
from lmap.core.language import phrase
from lmap.core.quantities import period_label
from lmap.errors import LmapError
from lmap.mapping.cells import Cells
from lmap.model.evaluation.estimate import mark
from lmap.model.evaluation.layers import FLAGS, flags_layer
from lmap.model.fitting.means import gauge_means
from lmap.model.schema import Footprint
from lmap.model.validation.scores import scores
from lmap.products.events.interpolation import (
    METHODS,
    Interpolator,
    Observed,
    interpolate,
    skilful_methods,
    skill,
)
from lmap.products.events.station import StationModel
from lmap.products.events.tables import station_labels
from lmap.rasters.blocks import BlockValues, Rendered, render
from lmap.rasters.domain import Domain
from lmap.rasters.grid import Grid
from lmap.rasters.kinds import DROUGHT, FREQUENCY, Group, Kind, Steps
from lmap.rasters.layer import Layer
from lmap.regionalisation.stations import Stations
from lmap.settings.analysis import VariogramOptions
from lmap.settings.events import EventsSettings
from lmap.surfaces.base import Points
from lmap.surfaces.mean import AnnualMean
from lmap.types import Array

LEAST_STATIONS = 10
# A return period near the recurrence time has a value only where droughts are frequent, and a
# map of those stations alone would mislead.
_LEAST_SHARE = 0.9
_CHUNK = 1 << 15
_MAPPED = "mapped"
_GROUP = Group(0, phrase("Drought events"))
_MONTHS = Steps(DROUGHT, phrase("months"))

RECURRENCE_TIME = Kind(
    "recurrence-time",
    phrase("Mean time between droughts"),
    "years",
    Steps(FREQUENCY, phrase("years")),
    _GROUP,
)
MEAN_DURATION = Kind(
    "mean-duration", phrase("Mean duration of a drought"), "months", _MONTHS, _GROUP
)
DURATION = Kind(
    "drought-duration",
    phrase("Drought duration exceeded once in {value} years"),
    "months",
    _MONTHS,
    _GROUP,
)
SUMMED_DEFICIT = Kind(
    "drought-deficit",
    phrase("Summed deficit of the moving total, exceeded once in {value} years"),
    "mm",
    Steps(DROUGHT, phrase("mm")),
    _GROUP,
)
_FLAGS = replace(flags_layer(), kind=replace(FLAGS, group=_GROUP))


@dataclass(frozen=True, eq=False)
class EventJob:
    """`layers` of one kind come in order of return period."""

    domain: Domain
    layers: Sequence[Layer]
    fits: dict[str, Interpolator]
    mean: AnnualMean
    mean_range: tuple[float, float]
    gauges: Footprint

    @property
    def grid(self) -> Grid:
        return self.domain.grid

    def evaluate(self, points: Points) -> dict[str, Array]:
        mean = self.mean.predict(points)
        usable, (low, high) = mean > 0, self.mean_range
        points = points.with_means(*[np.where(usable, mean, 1.0)] * 2)
        flags = np.zeros(len(points), np.uint8)
        mark(flags, (mean < low) | (mean > high), Flag.BEYOND_GAUGES)
        mark(flags, self.gauges.are_far_from(points), Flag.FAR_FROM_GAUGES)
        found: dict[str, Array] = {}
        commoner: dict[Kind, Array] = {}
        for layer in self.layers[:-1]:
            values = self.fits[layer.name].predict(points)
            values = np.maximum(values, 1) if layer.unit == "months" else values
            floor = commoner.get(layer.kind, values)
            mark(flags, values < floor, Flag.ADJUSTED)
            commoner[layer.kind] = np.maximum(values, floor)
            found[layer.name] = np.where(usable, commoner[layer.kind], np.nan)
        return found | {"flags": np.where(usable, flags, Flag.NO_MEAN.value)}

    def compute(self, block: Block) -> BlockValues:
        cells = Cells(self.domain, block)
        values = cells.blank(self.layers)
        if not cells.index.size:
            return BlockValues(values)
        for where, points in cells.chunks(_CHUNK):
            for name, found in self.evaluate(points).items():
                values[name][where] = found
        flags = values["flags"][cells.index].astype(int)
        counts = Counter[object]({flag: np.count_nonzero(flags & flag.value) for flag in Flag})
        counts[_MAPPED] = len(flags)
        return BlockValues(values, counts)


def _wanted(periods: Sequence[float]) -> Iterator[Layer]:
    def layer(name: str, kind: Kind, period: float = 0) -> Layer:
        return Layer(name, kind, kind.title.format(value=f"{period:g}"), period)

    yield layer("recurrence_time", RECURRENCE_TIME)
    yield layer("mean_duration", MEAN_DURATION)
    for name, kind in (("duration", DURATION), ("deficit", SUMMED_DEFICIT)):
        for period in sorted(periods):
            # An atlas has deficit_T100.tif, which is another quantity.
            yield layer(f"drought_{name}_{period_label(period)}", kind, period)


def mappable(stations: Stations, models: Sequence[StationModel]) -> Array:
    """Which stations can inform a map: none, if they are too few."""
    usable = np.array([bool(model.mapped) for model in models]) & (stations.annual_mean > 0)
    located = usable & np.isfinite(stations.lon) & np.isfinite(stations.lat)
    if len(set(zip(stations.lon[located], stations.lat[located], strict=True))) < LEAST_STATIONS:
        return np.zeros(len(stations), bool)
    if len(lost := stations.id[usable & ~located]):
        warn(f"The maps leave out {count(len(lost), 'station')} with no coordinates: {some(lost)}.")
    return np.asarray(located)


def _supported(values: pd.DataFrame, layers: Sequence[Layer], asked: bool) -> list[Layer]:
    """`asked` says whether the user chose the return periods."""
    known = values.notna().sum()
    kept = [
        layer
        for layer in layers
        if known[layer.name] >= LEAST_STATIONS
        and known[layer.name]
        >= _LEAST_SHARE * max(known[other.name] for other in layers if other.kind == layer.kind)
    ]
    if lost := [layer.name for layer in layers if layer not in kept]:
        (warn if asked or not any(layer.value for layer in kept) else note)(
            f"Not mapped, as too few stations have a value: {some(lost, 99)}. A T-year value "
            "needs a fitted model that expects more than one drought in T years."
        )
    return kept


def _choose(kind: Kind, skilful: list[str], asked: str) -> str:
    method = asked if asked != "auto" else next(iter(skilful), "constant")
    name = kind.name.replace("-", " ")
    flat = "one share of the mean" if kind == SUMMED_DEFICIT else "one value"
    if method in skilful:
        detail(f"The {name} is mapped by {method}.")
    elif method != "constant":
        warn(
            f"For the {name}, {method} predicts left-out stations no better than {flat} "
            "everywhere. Do not rely on the pattern that it draws."
        )
    elif asked == "auto":
        caveat(
            f"For the {name}, no method predicts left-out stations better than {flat} "
            "everywhere, so that is what the map shows."
        )
    return method


def _fit(
    layers: Sequence[Layer], observed: dict[str, Observed], asked: str
) -> tuple[dict[str, Interpolator], pd.DataFrame]:
    """Layers of one kind share a method, so that return periods agree with each other."""
    methods = METHODS if asked == "auto" else dict.fromkeys(["constant", asked])
    tried = {}
    with progress("Cross-validating", len(layers)) as advance:
        for layer in layers:
            tried[layer.name] = {m: interpolate(observed[layer.name], m) for m in methods}
            advance()
    chosen, rows = {}, []
    for kind in dict.fromkeys(layer.kind for layer in layers):
        names = [layer.name for layer in layers if layer.kind == kind]
        best = _choose(kind, skilful_methods([(observed[n], tried[n]) for n in names]), asked)
        for name in names:
            chosen[name], seen = tried[name][best], observed[name]
            for method, fit in tried[name].items():
                gain, error = skill(seen, fit, tried[name]["constant"])
                found = scores(fit.left_out, seen.values)
                rows.append(
                    {"method": method, "quantity": name}
                    | {key: value for key, value in found.items() if key != "stations"}
                    | {"chosen": method == best, "skill": gain, "skill_standard_error": error}
                    | {"stations": found["stations"]}
                )
    return chosen, pd.DataFrame(rows)


def _report(rendered: Rendered, job: EventJob) -> None:
    if not (cells := rendered.counts[_MAPPED]):
        raise LmapError("No cell of the grid has a value. Check --boundary, --bbox and --mean.")
    low, high = job.mean_range
    for flag, text in {
        Flag.BEYOND_GAUGES: f"have a mean beyond the gauges' {low:.0f}-{high:.0f} mm",
        Flag.FAR_FROM_GAUGES: f"are over {job.gauges.far_km:g} km from any gauge",
        Flag.ADJUSTED: "had crossing return values put in order",
        Flag.NO_MEAN: "have a mean of 0 or less, and are nodata",
    }.items():
        if found := rendered.counts[flag]:
            caveat(f"{found:,} of {count(cells, 'cell')} {text} (flag {flag.value}).")
    note(
        f"Mapped {count(len(job.layers), 'layer')} of {job.domain.describe(cells)}. Neighbouring "
        "gauges share their droughts, so the scores in validation.csv flatter kriging."
    )


def map_events(
    stations: Stations,
    models: Sequence[StationModel],
    domain: Domain,
    folder: Path | None,
    settings: EventsSettings,
) -> tuple[Rendered, dict[str, pd.DataFrame]]:
    """The layers, with the tables `validation` and `mapped_values`. All `stations` are mappable."""
    wanted = list(_wanted(settings.return_periods))
    values = pd.DataFrame([model.mapped for model in models]).reindex(
        columns=["droughts", *(layer.name for layer in wanted)]
    )
    layers = _supported(values, wanted, "return_periods" in settings.model_fields_set)
    means = gauge_means(
        stations, domain, VariogramOptions(), adjust=settings.adjust_mean, named=False
    )
    own = stations.annual_mean
    mapped = np.array([means.annual.get(station, np.nan) for station in stations.id])
    mapped = np.where(np.isnan(mapped), own, mapped)

    def observe(layer: Layer) -> Observed:
        has = values[layer.name].notna().to_numpy()
        found, weights = (values[name].to_numpy(float)[has] for name in (layer.name, "droughts"))
        at_own, at_mapped = (
            Points.at(stations.lon[has], stations.lat[has], m[has]) for m in (own, mapped)
        )
        return Observed(found, weights, at_own, at_mapped, relative=layer.unit == "mm")

    fits, validation = _fit(layers, {one.name: observe(one) for one in layers}, settings.method)
    gauges = Footprint.of(stations.lon, stations.lat)
    job = EventJob(
        domain, [*layers, _FLAGS], fits, means.annual_mean, (own.min(), own.max()), gauges
    )
    rendered = render(job, folder, settings)
    _report(rendered, job)
    table = station_labels(stations).assign(mean=own).join(values)
    return rendered, {"validation": validation, "mapped_values": table}
