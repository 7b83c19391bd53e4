"""The last lines of a run: what it found, and how far to trust that."""

from collections.abc import Iterator

import numpy as np

from lmap.core.feedback import count, note
from lmap.core.flags import Flag
from lmap.core.quantities import period_label
from lmap.mapping.maps import MAPPED
from lmap.model.evaluation.layers import DEFICIT
from lmap.products.atlas.study import Study, WindowResults
from lmap.rasters.blocks import Rendered

_HEADLINE_YEARS = 50


def _headline_period(maps: Rendered) -> float | None:
    periods = [layer.value for layer in maps.layers if layer.kind == DEFICIT]
    return min(periods, key=lambda years: abs(np.log(years / _HEADLINE_YEARS)), default=None)


def _evidence(results: WindowResults) -> Iterator[str]:
    assert results.maps is not None
    if (table := results.tables.get("reliability")) is not None:
        from lmap.model.validation.reliability import rarest_judged  # pandas is slow to import

        if (row := rarest_judged(table)) is not None:
            yield (
                f"in years held out, the {row.return_period:g}-year drought came "
                f"{row.frequency_ratio:.1f} times as often as mapped (chance allows "
                f"{row.chance_lower:.1f} to {row.chance_upper:.1f})"
            )
    if (table := results.tables.get("validation")) is not None:
        error = table[table["chosen"]].set_index("quantity")["relative_rmse"]["mean"]
        if np.isfinite(error):
            yield f"the mean misses a left-out gauge by {error:.0%}"
    if (tail := results.tables.get("tail_check")) is not None:
        from lmap.model.validation.scores import tail_failures

        if "lower_bound" in set(tail_failures(tail)["threshold"]):
            yield "the rarest droughts are worse than mapped"
    counts = results.maps.counts
    for flag, text in (
        (Flag.FAR_FROM_GAUGES, "are far from any gauge"),
        (Flag.BEYOND_GAUGES, "are outside the fitted range of means or heights"),
    ):
        if counts[flag] >= 0.05 * counts[MAPPED]:
            yield f"{counts[flag] / counts[MAPPED]:.0%} of the cells {text}"


def trust_line(results: WindowResults) -> str:
    """How far to trust one window's maps, in a sentence."""
    found = list(_evidence(results))
    if "validation" not in results.tables:
        found.insert(0, "this run did not test the maps at left-out gauges")
    return f"Trust: {'; '.join(found)}." if found else ""


def _mapped(study: Study, results: WindowResults) -> str:
    assert study.domain is not None and results.maps is not None
    text = study.domain.describe(results.maps.counts[MAPPED])
    if not results.analysis:
        return f"Mapped {text}."
    from lmap.geography.naming import place_name  # shapely is slow to import

    gauges = results.analysis.stations
    name = place_name(gauges.lon, gauges.lat)
    return f"{name}: from {count(len(gauges), 'gauge')}, mapped {text}."


def _finding(maps: Rendered) -> str:
    if (period := _headline_period(maps)) is None:
        return ""
    found = maps.statistics[f"deficit_{period_label(period)}"]
    if not found.cells:
        return ""
    spread = f" on average, and {found.minimum:.0f}% to {found.maximum:.0f}% by place"
    varies = found.maximum - found.minimum >= 1
    return f"The {period:g}-year drought is {found.mean:.0f}% below the mean{spread * varies}."


def close(study: Study) -> None:
    """Of several windows, the longest stands for them all."""
    results = max(study.windows, key=lambda results: results.window.duration)
    assert results.maps is not None
    note(_mapped(study, results))
    for line in filter(None, (_finding(results.maps), trust_line(results))):
        note(f"{results.folder}: {line}" if results.folder else line)
