"""The tables and the chart of the page of drought events."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lmap.core.language import NO_VALUE, Words
from lmap.products.events.finding import MARKS
from lmap.products.events.interpolation import Method
from lmap.products.events.maps import LEAST_SKILL, EventMap
from lmap.products.events.marks import Interval
from lmap.products.events.station import StationModel
from lmap.products.events.summary import WIDESPREAD, Extent, typical_return_value
from lmap.products.events.tables import station_title
from lmap.publish.drawing.style import GREY, ORANGE, finish, panels
from lmap.publish.report.blocks import Chart, Gallery, Paragraph, Passage, TextTable
from lmap.settings.events import EventsSettings

_MOST_EPISODES = 8
_ROWS_IN_VIEW = 25


def extent_passages(extent: Extent, say: Words) -> Iterator[Passage]:
    share = extent.share
    years = extent.first_year + (np.arange(len(share)) + 0.5) / 12
    figure, (axes,) = panels(1, columns=1, height=2.3)
    axes.fill_between(years, 100 * share, color=ORANGE, lw=0, step="mid")
    axes.axhline(100 * WIDESPREAD, color=GREY, lw=0.6, ls="--")
    axes.set(xlim=years[np.isfinite(share)][[0, -1]] + [-0.5, 0.5], ylim=(0, 100))
    finish(axes, say, "", say("Stations in drought (%)"))
    yield Chart.of(
        "stations_in_drought", say("The share of stations in drought, by month."), figure
    )
    rows = [
        [
            say.span(episode.start, episode.end),
            say.date(episode.peak),
            say.number(episode.end - episode.start + 1),
            say.percent(100 * episode.share),
            say.number(episode.stations),
        ]
        for episode in extent.episodes()[:_MOST_EPISODES]
    ]
    if rows:
        caption = say(
            "The worst times with {share} or more of the stations in drought",
            share=say.percent(100 * WIDESPREAD),
        )
        heads = say("Time|Widest in|Months|Stations in drought then|Stations observed")
        yield TextTable(caption, heads.split("|"), rows, 2)


def _with_interval(interval: Interval | None, say: Words) -> str:
    if interval is None:
        return NO_VALUE
    estimate, lower, upper = map(say.number, interval)
    return f"{estimate} ({say('{low} to {high}', low=lower, high=upper)})"


def return_value_passages(
    models: Sequence[StationModel], settings: EventsSettings, say: Words
) -> Iterator[Passage]:
    yield Paragraph(
        say(
            "A drought begins when the total of the last {scale} months falls below the station's "
            "percentile {dry}. Its duration is the time for which that total stays low, and its "
            "intensity is the greatest depth below that percentile. Its deficit is the distance "
            "below percentile {recovery}, summed over its months. The totals overlap, so divide "
            "a deficit by {scale} for a rough depth of missing rain.",
            scale=settings.scale,
            dry=say.exact(settings.threshold),
            recovery=say.exact(settings.recovery_threshold),
        )
    )
    rows = []
    for period in sorted(settings.return_periods):
        values = [typical_return_value(models, mark, period) for mark in MARKS]
        if any(values):
            rows.append([say.years(period), *(_with_interval(value, say) for value in values)])
    if rows:
        caption = say(
            "What a drought exceeds at a typical (median) station, with its {level}% interval",
            level=say.exact(settings.confidence),
        )
        heads = say("Once in|Duration (months)|Deficit (mm)|Intensity (mm)")
        yield TextTable(caption, heads.split("|"), rows)


def skill_passages(maps: Sequence[EventMap], say: Words) -> Iterator[Passage]:
    yield Paragraph(
        say(
            "Each station was left out in turn and predicted from the others. Skill is the share "
            "of a constant's squared error that the map removes. Where it is under {least}, the "
            "picture shows only the stations' own values, whose differences may be chance. "
            "Neighbouring stations share their droughts, so even these scores are generous.",
            least=say.percent(100 * LEAST_SKILL),
        )
    )
    rows = []
    for event_map in maps:
        is_constant = event_map.method is Method.CONSTANT
        rows.append(
            [
                event_map.layer.title(say),
                say("constant") if is_constant else say.name(event_map.method.value),
                say("map") if event_map.has_skill else say("stations only"),
                say.percent(100 * event_map.relative_rmse),
                say.percent(np.floor(100 * event_map.skill)),
            ]
        )
    heads = say("Layer|Method|Picture|Error|Skill").split("|")
    yield TextTable(say("The maps at stations that were left out"), heads, rows, 3)


def station_passages(stations: pd.DataFrame, say: Words) -> Iterator[Passage]:
    stations = stations.dropna(subset="droughts")
    if stations.empty:
        return
    yield Paragraph(
        say(
            "Each station's estimates and their intervals are in tables/estimates.csv. Before you "
            "use them, read the station's note in tables/stations.csv, which names any check that "
            "its model fails."
        )
    )
    heads = say("Station|Name|Droughts|Years between them|Mean duration (months)|Mean deficit (mm)")
    rows = [
        [
            row["station"],
            row["name"],
            say.number(row["droughts"]),
            say.number(row["recurrence_time"], 1),
            say.number(row["mean_duration"], 1),
            say.number(row["mean_deficit"]),
        ]
        for row in stations.to_dict("records")
    ]
    caption = say("Each station's droughts")
    yield TextTable(caption, heads.split("|"), rows, 2, folded=len(rows) > _ROWS_IN_VIEW)
    labels = map(station_title, stations["station"], stations["name"])
    files = list(zip(labels, stations["figure"], strict=True))
    fullest = int(stations["droughts"].to_numpy(int).argmax())
    yield Gallery(say("The record and the fit of one station"), files, fullest)
