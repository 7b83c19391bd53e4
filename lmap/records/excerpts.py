"""The top of a table, with what each of its columns was read as."""

from collections import Counter

from lmap.records.account import Excerpt
from lmap.records.coordinates import axes
from lmap.records.flags import flag_columns
from lmap.records.labels import station_column
from lmap.records.places import name_column
from lmap.records.shapes import CellRange, time_columns
from lmap.records.title_dates import title_lines

_ROWS = 5
_TITLES = 16
_COLUMNS = 70
_READ_IF_THERE = ("elevation", "variable", "unit", "rank", "span", "days_known", "dekad")


def _told_apart(headings: list[str]) -> list[str]:
    """A column whose heading is blank or repeated goes by its number too."""
    times = Counter(headings)
    return [
        heading if heading and times[heading] == 1 else f"column {at} {heading}".rstrip()
        for at, heading in enumerate(headings, 1)
    ]


def excerpt_of(block: CellRange, remarks: list[str]) -> Excerpt:
    table = block.table
    columns = {role: table.find(role) for role in (*_READ_IF_THERE, "water_year")}
    columns |= {
        "check_of_the_sum": block.total,
        "name": name_column(table),
        "station": station_column(table),
    }
    if place := axes(table):
        columns |= {table.roles[at] or "": at for at in place}
    columns |= time_columns(table)
    roles = {at: role.replace("_", " ") for role, at in columns.items() if at is not None}
    for name in table.layout.flags:
        roles |= dict.fromkeys(flag_columns(block, name) or (), "flag")
    roles |= dict.fromkeys(block.columns, "precipitation")
    lines = table.lines[:_ROWS].tolist()
    return Excerpt(
        table.name,
        "; ".join(remarks),
        [line.replace("\t", "  ")[:120] for line in title_lines(table)[:_TITLES]],
        _told_apart(table.headings),
        [roles.get(at, "") for at in range(len(table.headings))],
        dict(zip(lines, table.cells[:_ROWS, :_COLUMNS].tolist(), strict=True)),
    )
