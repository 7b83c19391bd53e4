"""What was understood, in the few lines that the terminal and the page share."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from lmap.core.feedback import some
from lmap.core.language import Words, phrase
from lmap.products.records.stations import (
    LOSSES,
    MonthState,
    extremes_first,
    with_towns,
)
from lmap.publish.report.blocks import TextTable
from lmap.records.account import Account, Excerpt
from lmap.types import Array

_ROWS_ON_TERMINAL = 10
_KINDS_ON_TERMINAL = 4
MONTH_WORDS = {
    MonthState.OUTSIDE: "",
    MonthState.KNOWN: phrase("known"),
    MonthState.ABSENT: phrase("with no value"),
    MonthState.INCOMPLETE: phrase("with days missing"),
    MonthState.FLAGGED: phrase("flagged by the publisher"),
    MonthState.NEGATIVE: phrase("negative"),
    MonthState.EXCESSIVE: phrase("above the world record"),
}


def short_name(source: str) -> str:
    """Without its folders, as the page travels further than they do."""
    return os.path.basename(source.replace("\\", "/"))  # noqa: PTH119 (a name, and no path)


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _aligned(table: TextTable) -> Iterator[str]:
    """As lines of text, without the columns that are empty."""
    rows = [list(table.heads), *([cell.text for cell in row] for row in table.cells)]
    rows = [["".join(filter(str.isprintable, text)) for text in row] for row in rows]
    # The end of a file's name or of a town's says most.
    rows = [
        [text if len(text) <= 22 else f"{text[:9]}…{text[-12:]}" for text in row] for row in rows
    ]
    columns = [at for at in range(len(table.heads)) if any(row[at] for row in rows[1:])]
    widths = {at: max(_width(row[at]) for row in rows) for at in columns}
    for row in rows:
        gaps = {at: " " * (widths[at] - _width(row[at])) for at in columns}
        cells = (row[at] + gaps[at] if at < table.words else gaps[at] + row[at] for at in columns)
        yield "  " + "  ".join(cells).rstrip()


def columns_read(excerpt: Excerpt) -> str:
    by_role = defaultdict(list)
    for heading, role in zip(excerpt.headings, excerpt.roles, strict=True):
        by_role[role].append(heading)
    unread = by_role.pop("", [])
    said = []
    for role, headings in by_role.items():
        listed = f"{headings[0]} to {headings[-1]}" if len(headings) > 3 else ", ".join(headings)
        said.append(role if listed.strip("()").lower() == role else f"{listed} as {role}")
    return f"used {', '.join(said)}; ignored {some(unread, 8) or 'none'}"


@dataclass(frozen=True, eq=False)
class Overview:
    """`stations` and `states` are as `station_table` and `month_states` give them."""

    records: xr.Dataset
    account: Account
    stations: pd.DataFrame
    states: Array

    def losses(self, say: Words) -> str:
        counts = np.bincount(self.states.ravel(), minlength=len(MonthState))
        causes = [f"{say.number(counts[s])} {say(MONTH_WORDS[s])}" for s in LOSSES if counts[s]]
        if not causes:
            return say("No month is lost between a station's first and last.")
        return say(
            "Months lost between each station's first and last: {causes}.", causes="; ".join(causes)
        )

    def table(self, say: Words, most: int) -> TextTable:
        rows = []
        for row in with_towns(extremes_first(self.stations, most)).itertuples():
            sources = [short_name(source) for source in self.account.sources.get(row.station, ())]
            is_placed = np.isfinite(row.lon)
            rows.append(
                [
                    row.station,
                    "" if row.name == row.station else row.name,
                    f"{sources[0]} +{len(sources) - 1}" if len(sources) > 1 else "".join(sources),
                    f"{row.town} ({say.number(row.town_km)} km)" if is_placed else "",
                    say.number(row.lon, 3) if is_placed else "",
                    say.number(row.lat, 3) if is_placed else "",
                    "" if pd.isna(row.first_year) else f"{row.first_year}-{row.last_year}",
                    say.number(row.years),
                    say.number(row.mean) if np.isfinite(row.mean) else "",
                ]
            )
        heads = [say("Station"), say("Name"), say("Source"), say("Nearest town"), "Lon", "Lat"]
        heads += [say("Years"), say("Complete"), say("mm a year")]
        caption = say("Stations")
        if len(rows) < len(self.stations):
            caption = say(
                "{shown} of the {stations} stations, with the wettest, driest and outermost",
                shown=say.number(len(rows)),
                stations=say.number(len(self.stations)),
            )
        return TextTable(caption, heads, rows, words=4)

    def summary(self) -> list[str]:
        say = Words()
        alike = defaultdict(list)
        for excerpt in self.account.excerpts:
            alike[columns_read(excerpt)].append(short_name(excerpt.name))
        lines = [f"Columns of {some(names, 2)}: {said}." for said, names in alike.items()]
        table = self.table(say, _ROWS_ON_TERMINAL)
        return [
            *lines[:_KINDS_ON_TERMINAL],
            f"{table.caption}:",
            *_aligned(table),
            self.losses(say),
        ]
