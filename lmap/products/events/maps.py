"""Maps of the recurrence time, the mean duration, and the T-year duration and deficit."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lmap.core.feedback import caveat, count, detail, note, progress, some, warn
from lmap.core.flags import MASK_CLASSES, Flag, reasons
from lmap.core.second_process import Pool
from lmap.errors import LmapError
from lmap.mapping.cells import CellJob
from lmap.mapping.field import Coverage
from lmap.model.evaluation.estimate import mark
from lmap.model.fitting.means import GaugeMeans
from lmap.model.schema import Footprint
from lmap.model.validation.scores import scores
from lmap.products.events.interpolation import (
    CrossValidation,
    Interpolator,
    Method,
    StationValues,
    skilful_methods,
)
from lmap.products.events.layers import FLAGS_LAYER, Statistic, planned_layers
from lmap.products.events.station import StationModel
from lmap.products.events.tables import station_labels
from lmap.rasters.blocks import Rendered, render
from lmap.rasters.domain import Domain
from lmap.rasters.layer import Layer
from lmap.regionalisation.stations import Stations
from lmap.settings.events import EventsSettings
from lmap.surfaces.base import Points
from lmap.surfaces.mean import AnnualMean
from lmap.types import Array, Tables

LEAST_STATIONS = 10
LEAST_SKILL = 0.1  # below this, a picture shows the stations' own values in place of the map
# A return period near the recurrence time has a value only where droughts are frequent, and a
# map of those stations alone would mislead.
_LEAST_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Ground:
    """What the maps rest on. Gauges' errors stay correlated over `correlated_km`."""

    domain: Domain
    means: GaugeMeans
    correlated_km: float


@dataclass(frozen=True, eq=False)
class EventMap:
    """One layer, with the methods that were tried for it and the one that maps it."""

    statistic: Statistic
    layer: Layer
    validation: CrossValidation
    method: Method

    @property
    def interpolator(self) -> Interpolator:
        return self.validation.fits[self.method]

    @property
    def skill(self) -> float:
        return self.validation.skill(self.method).score

    @property
    def has_skill(self) -> bool:
        return self.skill >= LEAST_SKILL

    @property
    def relative_rmse(self) -> float:
        observed = self.validation.stations.values
        return scores(self.interpolator.left_out, observed)["relative_rmse"]

    def validation_rows(self) -> Iterator[dict[str, Any]]:
        for method, fit in self.validation.fits.items():
            errors = scores(fit.left_out, self.validation.stations.values)
            stations = errors.pop("stations")
            skill = self.validation.skill(method)
            yield {
                "method": method.value,
                "quantity": self.layer.name,
                **errors,
                "chosen": method is self.method,
                "skill": skill.score,
                "skill_standard_error": skill.standard_error,
                "stations": stations,
            }


@dataclass(frozen=True, eq=False)
class FittedMaps:
    """`values` has a row for each station behind the maps, and a column for each layer."""

    maps: Sequence[EventMap]
    ground: Ground
    values: pd.DataFrame

    @property
    def tables(self) -> Tables:
        rows = [row for event_map in self.maps for row in event_map.validation_rows()]
        return {"validation": pd.DataFrame(rows), "mapped_values": self.values}


@dataclass(frozen=True, eq=False)
class _Surfaces:
    """All the layers at any places. The `maps` of one statistic come in order of return period."""

    maps: Sequence[EventMap]
    mean: AnnualMean
    mean_range: tuple[float, float]
    coverage: Coverage

    def evaluate(self, points: Points) -> dict[str, Array]:
        mean = self.mean.predict(points)
        has_mean = mean > 0
        safe_mean = np.where(has_mean, mean, 1.0)
        points = points.with_means(safe_mean, safe_mean)
        flags = self.coverage.flags(points).astype(np.uint8)
        driest, wettest = self.mean_range
        mark(flags, (mean < driest) | (mean > wettest), Flag.BEYOND_GAUGES)

        layers = {}
        commoner: dict[Statistic, Array] = {}  # the values of the return period before
        for event_map in self.maps:
            statistic = event_map.statistic
            values = np.maximum(event_map.interpolator.predict(points), statistic.least)
            if statistic in commoner:
                mark(flags, values < commoner[statistic], Flag.ADJUSTED)
                values = np.maximum(values, commoner[statistic])
            commoner[statistic] = values
            layers[event_map.layer.name] = np.where(has_mean, values, np.nan)
        layers[FLAGS_LAYER.name] = np.where(has_mean, flags, Flag.NO_MEAN.value)
        return layers


def mappable(stations: Stations, models: Sequence[StationModel]) -> Array:
    """Which stations can inform a map: none, if they are too few."""
    has_values = np.array([bool(model.mapped) for model in models]) & (stations.annual_mean > 0)
    is_usable = has_values & np.isfinite(stations.lon) & np.isfinite(stations.lat)
    places = set(zip(stations.lon[is_usable], stations.lat[is_usable], strict=True))
    if len(places) < LEAST_STATIONS:
        return np.zeros(len(stations), bool)
    if len(lost := stations.id[has_values & ~is_usable]):
        warn(f"The maps leave out {count(len(lost), 'station')} with no coordinates: {some(lost)}.")
    return np.asarray(is_usable)


def _supported(
    values: pd.DataFrame, planned: Mapping[Statistic, list[Layer]], settings: EventsSettings
) -> dict[Layer, Statistic]:
    """The layers for which enough stations have a value."""
    stations = values.notna().sum()
    kept = {}
    lost = []
    for statistic, layers in planned.items():
        most = max(stations[layer.name] for layer in layers)
        for layer in layers:
            if stations[layer.name] >= max(LEAST_STATIONS, _LEAST_SHARE * most):
                kept[layer] = statistic
            else:
                lost.append(layer.name)
    if lost:
        were_asked_for = "return_periods" in settings.model_fields_set
        has_return_values = any(layer.value for layer in kept)
        tell = note if has_return_values and not were_asked_for else warn
        tell(
            f"Not mapped, as too few stations have a value: {some(lost, 99)}. A T-year value "
            "needs a fitted model that expects more than one drought in T years."
        )
    return kept


def choose_method(statistic: Statistic, skilful: list[Method], asked: Method | None) -> Method:
    """The one that was `asked` for, or else the most skilful, or else the constant."""
    method = asked or next(iter(skilful), Method.CONSTANT)
    name = statistic.kind.name.replace("-", " ")
    constant = "one share of the mean" if statistic.is_relative else "one value"
    if method in skilful:
        detail(f"The {name} is mapped by {method.value}.")
    elif method is not Method.CONSTANT:
        warn(
            f"For the {name}, {method.value} predicts left-out stations no better than {constant} "
            "everywhere. Do not rely on the pattern that it draws."
        )
    elif asked is None:
        caveat(
            f"For the {name}, no method predicts left-out stations better than {constant} "
            "everywhere, so that is what the raster holds."
        )
    return method


def _station_values(
    stations: Stations, means: GaugeMeans, values: pd.Series, droughts: pd.Series, is_relative: bool
) -> StationValues:
    has_value = values.notna().to_numpy()
    stations = stations.take(has_value)
    mapped_mean = np.array([means.annual.get(station, np.nan) for station in stations.id])
    mapped_mean = np.where(np.isnan(mapped_mean), stations.annual_mean, mapped_mean)
    return StationValues(
        values=values.to_numpy(float)[has_value],
        droughts=droughts.to_numpy(float)[has_value],
        lon=stations.lon,
        lat=stations.lat,
        mean=stations.annual_mean,
        mapped_mean=mapped_mean,
        is_relative=is_relative,
    )


def _cross_validate(
    statistics: Mapping[Layer, Statistic],
    observed: Mapping[Layer, StationValues],
    settings: EventsSettings,
    pool: Pool,
) -> list[EventMap]:
    """The layers of one statistic share a method, so that return periods agree with each other."""
    asked = None if settings.method == "auto" else Method(settings.method)
    methods = [asked] if asked else list(Method)
    results = pool.map(partial(CrossValidation.of, methods=methods), observed.values())
    validations = {}
    with progress("Cross-validating", len(observed)) as advance:
        for layer, validation in zip(observed, results, strict=True):
            validations[layer] = validation
            advance()
    maps = []
    for statistic in dict.fromkeys(statistics.values()):
        layers = [layer for layer in statistics if statistics[layer] is statistic]
        skilful = skilful_methods([validations[layer] for layer in layers])
        method = choose_method(statistic, skilful, asked)
        maps += [EventMap(statistic, layer, validations[layer], method) for layer in layers]
    return maps


def _report(rendered: Rendered, surfaces: _Surfaces, domain: Domain) -> None:
    cells = 0
    flagged: Counter[int] = Counter()
    for code, number in rendered.statistics[FLAGS_LAYER.name].counts.items():
        if code not in MASK_CLASSES:
            cells += number
            flagged.update(dict.fromkeys(reasons(int(code)), number))
    if not cells:
        raise LmapError("No cell of the grid has a value. Check --boundary, --bbox and --mean.")
    driest, wettest = surfaces.mean_range
    for flag, text in {
        Flag.BEYOND_GAUGES: f"have a mean beyond the gauges' {driest:.0f}-{wettest:.0f} mm",
        Flag.FAR_FROM_GAUGES: f"are over {surfaces.coverage.gauges.far_km:g} km from any gauge",
        Flag.ADJUSTED: "had crossing return values put in order",
        Flag.NO_MEAN: "have a mean of 0 or less, and are nodata",
    }.items():
        if flagged[flag]:
            caveat(f"{flagged[flag]:,} of {count(cells, 'cell')} {text} (flag {flag.value}).")
    note(f"Mapped {count(len(rendered.layers), 'layer')} of {domain.describe(cells)}.")
    caveat(
        "Neighbouring gauges share their droughts, so the scores in validation.csv flatter kriging."
    )


def fit_maps(
    stations: Stations,
    models: Sequence[StationModel],
    ground: Ground,
    settings: EventsSettings,
    pool: Pool,
) -> FittedMaps:
    """All `stations` are `mappable`, and `models` are theirs."""
    planned = dict(planned_layers(settings.return_periods))
    names = [layer.name for layers in planned.values() for layer in layers]
    values = pd.DataFrame([model.mapped for model in models]).reindex(columns=["droughts", *names])
    statistics = _supported(values, planned, settings)
    observed = {
        layer: _station_values(
            stations, ground.means, values[layer.name], values["droughts"], statistic.is_relative
        )
        for layer, statistic in statistics.items()
    }
    maps = _cross_validate(statistics, observed, settings, pool)
    table = station_labels(stations).assign(mean=stations.annual_mean).join(values)
    return FittedMaps(maps, ground, table)


def render_maps(fitted: FittedMaps, folder: Path | None, settings: EventsSettings) -> Rendered:
    ground = fitted.ground
    lon, lat, mean = fitted.values[["lon", "lat", "mean"]].to_numpy().T
    coverage = Coverage(Footprint.of(lon, lat, ground.correlated_km))
    surfaces = _Surfaces(fitted.maps, ground.means.annual_mean, (mean.min(), mean.max()), coverage)
    layers = [*(event_map.layer for event_map in fitted.maps), FLAGS_LAYER]
    rendered = render(CellJob(ground.domain, layers, surfaces.evaluate), folder, settings)
    _report(rendered, surfaces, ground.domain)
    return rendered
