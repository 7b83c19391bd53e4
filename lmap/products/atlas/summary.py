"""What an atlas found and how far to trust that, for the terminal and the head of its report."""

from collections.abc import Iterator

import numpy as np

from lmap.core.feedback import count, note
from lmap.core.flags import Flag
from lmap.core.language import Words, phrase
from lmap.core.quantities import period_label
from lmap.mapping.maps import MAPPED
from lmap.model.evaluation.layers import DEFICIT
from lmap.products.atlas.study import Study, WindowResults
from lmap.rasters.blocks import Rendered

CELL_AVERAGES = phrase(
    "These maps are of cell averages, which vary less than the rain at one place. At gauges, the "
    "100-year drought of such maps came four and five times too often in two comparisons. Even ten "
    "gauges do better, with the gridded records as the mean: lmap atlas GAUGES --mean CUBE."
)
_HEADLINE_YEARS = 50
_NOTABLE_SHARE = 0.05  # of the cells
_DOUBTFUL_CELLS = {
    Flag.FAR_FROM_GAUGES: phrase("{share} of the cells are far from any gauge"),
    Flag.BEYOND_GAUGES: phrase(
        "{share} of the cells are outside the fitted range of means or heights"
    ),
}


def _held_out(results: WindowResults, say: Words) -> Iterator[str]:
    table = results.tables.get("reliability")
    if table is None:
        return
    from lmap.model.validation.reliability import rarest_judged  # pandas is slow to import

    row = rarest_judged(table)
    if row is None:
        return
    figures = {
        "n": say.exact(row.return_period),
        "x": say.number(row.frequency_ratio, 1),
        "low": say.number(row.chance_lower, 1),
        "high": say.number(row.chance_upper, 1),
    }
    if results.model and results.model.cell_averages:
        yield say(
            "in the cells' own years held out, the {n}-year drought came {x} times as often as "
            "mapped (chance allows {low} to {high})",
            **figures,
        )
        return
    yield say(
        "in years held out, the {n}-year drought came {x} times as often as mapped "
        "(chance allows {low} to {high})",
        **figures,
    )
    if np.isfinite(row.get("precipitation_ratio", np.nan)):
        yield say(
            "in mm it came {x} times as often, and the dependable amount {y} times",
            x=say.number(row.precipitation_ratio, 1),
            y=say.number(row.dependable_ratio, 1),
        )


def _evidence(results: WindowResults, say: Words) -> Iterator[str]:
    assert results.maps is not None
    if results.model and results.model.cell_averages:
        yield say(
            "the maps are of cell averages, and at gauges such maps' 100-year drought came four "
            "to five times too often (better: lmap atlas GAUGES --mean CUBE)"
        )
    if results.analysis is None:
        yield say("this run did not test the maps at left-out gauges")
    yield from _held_out(results, say)
    if (table := results.tables.get("validation")) is not None:
        error = table[table["chosen"]].set_index("quantity")["relative_rmse"]["mean"]
        if np.isfinite(error):
            yield say("the mean misses a left-out gauge by {error}", error=say.percent(100 * error))
    if (tail := results.tables.get("tail_check")) is not None:
        from lmap.model.validation.scores import tail_failures

        if "lower_bound" in set(tail_failures(tail)["threshold"]):
            yield say("the rarest droughts are worse than mapped")
    counts = results.maps.counts
    for flag, text in _DOUBTFUL_CELLS.items():
        if counts[flag] >= _NOTABLE_SHARE * counts[MAPPED]:
            yield say(text, share=say.percent(100 * counts[flag] / counts[MAPPED]))


def trust_line(results: WindowResults, say: Words) -> str:
    """How far to trust one window's maps, in a sentence."""
    evidence = say("; ").join(_evidence(results, say))
    return say("Trust: {evidence}.", evidence=evidence) if evidence else ""


def headline(maps: Rendered, say: Words) -> str:
    periods = [layer.value for layer in maps.layers if layer.kind == DEFICIT]
    if not periods:
        return ""
    period = min(periods, key=lambda years: abs(np.log(years / _HEADLINE_YEARS)))
    deficit = maps.statistics[f"deficit_{period_label(period)}"]
    if not deficit.cells:
        return ""
    figures = {"n": say.exact(period), "mean": say.percent(deficit.mean)}
    if deficit.maximum - deficit.minimum < 1:
        return say("The {n}-year drought is {mean} below the mean.", **figures)
    return say(
        "The {n}-year drought is {mean} below the mean on average, and {low} to {high} by place.",
        low=say.percent(deficit.minimum),
        high=say.percent(deficit.maximum),
        **figures,
    )


def longest_window(study: Study) -> WindowResults:
    """Of several windows, it stands for them all."""
    return max(study.windows, key=lambda results: results.window.duration)


def note_the_area(study: Study) -> None:
    results = longest_window(study)
    assert results.domain is not None and results.maps is not None
    cells = results.domain.describe(results.maps.counts[MAPPED])
    if not results.analysis:
        note(f"Mapped {cells}.")
        return
    from lmap.geography.naming import place_name  # shapely is slow to import

    gauges = results.analysis.stations
    note(
        f"{place_name(gauges.lon, gauges.lat)}: from {count(len(gauges), 'gauge')}, mapped {cells}."
    )
