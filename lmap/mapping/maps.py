"""A model's layers over a domain."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from rasterio.windows import Window as Block

from lmap.core.feedback import caveat, count, detail, warn
from lmap.core.flags import Flag
from lmap.core.quantities import period_label
from lmap.core.windows import Window
from lmap.errors import LmapError
from lmap.mapping.cells import Cells
from lmap.model.evaluation.delta_change import changed_values, with_change_layers
from lmap.model.evaluation.estimate import evaluate, kriged_surfaces, mark
from lmap.model.evaluation.layers import (
    FLAGS,
    MEAN,
    NOT_BY_QUANTILE_KRIGING,
    LayerValues,
    flags_layer,
    layer_values,
    plan_layers,
)
from lmap.model.schema import Model
from lmap.rasters.blocks import BlockValues, Rendered, render
from lmap.rasters.domain import Domain
from lmap.rasters.grid import Grid
from lmap.rasters.layer import Layer
from lmap.rasters.raster import Raster
from lmap.settings.commands import MappingOptions
from lmap.surfaces.base import Points
from lmap.types import Array

# Cells at a time. Fewer make threads wait on each other, and more leave the processor's cache.
_CHUNK = 1 << 16
_SMALL_CHUNK = 1 << 14  # where dozens of curves or windows are held at once
MAPPED = "mapped"


@dataclass(frozen=True, eq=False)
class ModelJob:
    domain: Domain
    model: Model
    layers: Sequence[Layer]
    options: MappingOptions

    @property
    def grid(self) -> Grid:
        return self.domain.grid

    @cached_property
    def _monthly(self) -> Raster | None:
        mean = self.domain.mean
        return mean.over(self.model.window) if mean and mean.is_monthly else None

    @cached_property
    def _evaluated(self) -> list[Layer]:
        """With the droughts that raise flags, so that flags do not depend on the other layers."""
        if not any(layer.kind == FLAGS for layer in self.layers):
            return list(self.layers)
        options = self.options
        rarest = {
            "fractions": (min(options.fractions),),
            "return_periods": (max(options.return_periods),),
        }
        extra = plan_layers(
            self.model, ("return-period", "deficit"), options.model_copy(update=rarest)
        )
        return list(dict.fromkeys([*self.layers, *extra]))

    def evaluate(self, points: Points) -> LayerValues:
        """The layers at cells, with no value where the mean is not positive."""
        model = self.model
        mapped = model.annual_mean(self.domain.mean).with_window(points, model.share, self._monthly)
        mean = mapped.window
        annual = mapped.annual
        usable = mean > 0
        whole = usable.all()
        # The stand-in mean keeps the arithmetic clean; what comes of it is thrown away.
        means = (mean, annual) if whole else (np.where(usable, m, 1.0) for m in (mean, annual))
        estimate = evaluate(
            model,
            points.with_means(*means),
            confidence=self.options.confidence,
            return_periods=self.options.return_periods,
            tabulated=True,
        )
        if scenario := self.domain.scenario:
            found = changed_values(estimate, scenario, self._evaluated, self.options)
        else:
            found = layer_values(estimate, self._evaluated, self.options.max_return_period)
        if self.domain.flags:  # only the first mapping had the elevations
            stored = np.nan_to_num(points.read(self.domain.flags)).astype(np.uint8)
            found.flags[:] |= stored & np.uint8(Flag.BEYOND_GAUGES)
        if not whole:
            found.flags[~usable] = Flag.NO_MEAN
            for name in found.values.keys() - {"flags"}:
                found.values[name] = np.where(usable, found.values[name], np.nan)
        return found

    def compute(self, block: Block) -> BlockValues:
        cells = Cells(self.domain, block)
        values = cells.blank(self.layers)
        codes = np.zeros(256, dtype=int)
        many = any(layer.bound for layer in self.layers) and not self.model.shares_years
        for where, points in cells.chunks(_SMALL_CHUNK if many else _CHUNK):
            found = self.evaluate(points)
            codes += np.bincount(found.flags, minlength=256)
            for name, array in values.items():
                array[where] = found.values[name]
        return BlockValues(values, flag_counts(codes))


def flag_counts(codes: Array) -> Counter[object]:
    """The cells that have each flag, and those `MAPPED`, from the cells with each of 256 codes."""
    every = np.arange(256)
    counts: Counter[object] = Counter({flag: int(codes[every & flag > 0].sum()) for flag in Flag})
    counts[MAPPED] = int(codes.sum())
    return counts


def _report(counts: Counter[object], model: Model, domain: Domain, cap: float) -> None:
    cells = counts[MAPPED]
    source = domain.mean or domain.dem
    if not cells:
        inside = " inside the boundary" if domain.boundary is not None else ""
        raise LmapError(f"No cell of {source.name if source else 'the grid'}{inside} has a value.")
    low, high = model.mean_range or (0, 0)
    if source and source is domain.mean and counts[Flag.BEYOND_GAUGES] == cells:
        warn(
            f"No cell of {source.name} has a mean within the model's {low:.0f}-{high:.0f} mm. If "
            "it is not in mm a year, give --mean-units."
        )
    texts = {
        Flag.BEYOND_GAUGES: f"lie beyond the means ({low:.0f}-{high:.0f} mm) or elevations that "
        "the model was fitted to, and are extrapolated",
        Flag.FAR_FROM_GAUGES: f"are over {model.gauges.far_km if model.gauges else 0:g} km from "
        "any gauge",
        Flag.CAPPED: f"have a return period of {cap:g} years or more, written as {cap:g}",
        Flag.NO_RAIN: "have a quantile at or below zero, written as 0 mm and a 100% deficit",
        Flag.ADJUSTED: "had crossing quantiles put in order"
        if model.station_quantiles
        else "fit no Wakeby, and take the GPA",
        Flag.NO_MEAN: "have a mean of 0 or less, and are nodata",
        Flag.INFEASIBLE: f"have ratios that are missing or fit no {model.distribution} "
        "distribution, and are nodata",
    }
    for flag, text in texts.items():
        if counts[flag]:
            caveat(f"{counts[flag]:,} of {count(cells, 'cell')} {text} (flag {flag.value}).")


def require_values(rendered: Rendered) -> None:
    """Refuse maps that are nodata throughout, unless only the mean or flags were asked for."""
    counts = rendered.counts
    empty = counts[Flag.NO_MEAN] + counts[Flag.INFEASIBLE] == counts[MAPPED]
    if empty and any(layer.kind not in (MEAN, FLAGS) for layer in rendered.layers):
        raise LmapError(
            "No cell has both a positive mean and ratios that fit the distribution, so every map "
            "would be empty. Check the units of the inputs; --layers mean,flags shows the causes."
        )


def _plan(model: Model, options: MappingOptions) -> list[Layer]:
    layers = plan_layers(model, options.layers, options)
    lost = [g for g in NOT_BY_QUANTILE_KRIGING if g in options.layers and model.station_quantiles]
    if lost:
        message = (
            "Quantile kriging interpolates deficits, not distributions, so it cannot give these "
            f"layers: {', '.join(lost)}."
        )
        if not layers:
            raise LmapError(f"{message} Ask for deficit, or choose another --method.")
        warn(message)
    return layers


def map_model(
    model: Model,
    domain: Domain,
    folder: Path | None,
    options: MappingOptions,
    *,
    flags: bool = True,
) -> Rendered:
    """Render the layers that `options` ask for. Without `flags`, `map_flags` writes those."""
    layers = [layer for layer in _plan(model, options) if flags or layer.kind != FLAGS]
    layers = with_change_layers(domain.scenario, layers, model, options.layers, options)
    by_position = kriged_surfaces(model) or model.regions or domain.mean is None
    if "flags" not in options.layers and not by_position:
        model = model.model_copy(update={"gauges": None})  # spares locating every cell
    rendered = render(ModelJob(domain, model, layers, options), folder, options)
    _report(rendered.counts, model, domain, options.max_return_period)
    detail(f"Mapped {count(len(layers), 'layer')} of {count(rendered.counts[MAPPED], 'cell')}.")
    return rendered


@dataclass(frozen=True, eq=False)
class _FlagsJob:
    """The flags of several windows at once, as one of them compares windows with each other."""

    grid: Grid
    layers: Sequence[Layer]
    jobs: Mapping[Window, ModelJob]

    def compute(self, block: Block) -> BlockValues:
        first = next(iter(self.jobs.values()))
        names = [f"precipitation_{period_label(p)}" for p in first.options.return_periods]
        cells = Cells(first.domain, block)
        values = cells.blank(self.layers)
        counts: Counter[Window] = Counter()
        for where, points in cells.chunks(_SMALL_CHUNK):
            found = {window: job.evaluate(points) for window, job in self.jobs.items()}
            mm = {w: np.array([result.values[n] for n in names]) for w, result in found.items()}
            for window, result in found.items():
                below = np.zeros(len(points), dtype=bool)
                for inner in filter(window.holds, mm):
                    below |= (mm[window] < mm[inner] - 1e-3).any(axis=0)
                counts[window] += int(below.sum())
                mark(result.flags, below, Flag.BELOW_INNER_WINDOW)
                if values:
                    values[_flags_name(window)][where] = result.flags
        return BlockValues(values, counts)


def _flags_name(window: Window) -> str:
    return f"{window.name}/maps/flags"


def map_flags(
    models: Sequence[tuple[Model, Domain]], root: Path | None, options: MappingOptions
) -> dict[Window, Rendered]:
    """Each window's flags, with those of cells drier than a shorter window inside it.

    Each result's `counts` has the number of such cells under that flag.
    """
    groups = ("precipitation", "flags")
    jobs = {}
    for model, domain in models:
        jobs[model.window] = ModelJob(domain, model, plan_layers(model, groups, options), options)
    layer = flags_layer()
    layers = [replace(layer, name=_flags_name(w)) for w in jobs if "flags" in options.layers]
    whole = render(_FlagsJob(domain.grid, layers, jobs), root, options, "Comparing windows")
    results = {}
    for window in jobs:
        own = {"flags": _flags_name(window)} if layers else {}
        results[window] = Rendered(
            domain.grid,
            [layer] if own else [],
            {name: whole.statistics[full] for name, full in own.items()},
            Counter({Flag.BELOW_INNER_WINDOW: whole.counts[window]}),
            None if whole.arrays is None else {n: whole.arrays[full] for n, full in own.items()},
        )
    return results
