"""Which station belongs to which region."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmap.core.feedback import count, some, warn
from lmap.errors import LmapError
from lmap.output.tables import unguard
from lmap.records.text import column, read_table
from lmap.regionalisation.grouping import LEAST_IN_REGION, by_mean, first_groups
from lmap.regionalisation.refining import Group, Refiner, Step
from lmap.regionalisation.stations import Stations
from lmap.regionalisation.statistics import Assessor
from lmap.settings.commands import RegionsSettings
from lmap.types import Array


@dataclass(frozen=True, eq=False)
class Assignment:
    """`region` indexes `names` for each station, and is -1 for one that is not used."""

    names: list[str]
    region: Array
    notes: list[str]
    steps: list[Step] = field(default_factory=list)


def _eligible(stations: Stations, min_years: int) -> tuple[Array, list[str]]:
    notes = [""] * len(stations)
    for station in range(len(stations)):
        if stations.years[station] < min_years:
            notes[station] = (
                f"{count(stations.years[station], 'complete year')}; {min_years} needed"
            )
        elif not stations.has_ratios[station]:
            notes[station] = "its annual totals are too often zero or equal to give L-moment ratios"
    members = np.flatnonzero([not text for text in notes])
    if len(members) < LEAST_IN_REGION:
        raise LmapError(
            f"Too few stations: {len(members)} of {len(stations)} have {min_years} complete years "
            f"of varying totals, and a regional analysis needs {LEAST_IN_REGION}. Add stations, "
            "widen --bbox or --period, or lower --min-years."
        )
    return members, notes


def _natural(name: str) -> list[Any]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name))]


def _given(source: Any, stations: Stations, members: Array, notes: list[str]) -> list[Group]:
    table, name = read_table(source, "regions file")
    heading = column(table, "station")
    region = column(table, "region")
    if not (heading and region):
        raise LmapError(f"{name} needs the columns station and region; it has {some(table)}.")
    exact = {text: station for station, text in enumerate(stations.id)}
    # A spreadsheet drops leading zeros; such an id still counts if only one station can be meant.
    bare = [text.lstrip("0") for text in stations.id]
    chosen: dict[int, str] = {}
    spellings: dict[str, str] = {}
    unknown = []
    for line, text, label in zip(table.index, table[heading], table[region], strict=True):
        text = unguard(text.strip())
        label = unguard(label.strip())
        label = spellings.setdefault(label.casefold(), label)
        station = exact.get(text)
        if station is None and bare.count(text.lstrip("0")) == 1:
            station = bare.index(text.lstrip("0"))
        if station is None:
            unknown.append(text)
        elif chosen.setdefault(station, label) != label:
            raise LmapError(
                f"{name}, line {line}: station {text} is in both {chosen[station]!r} and {label!r}."
            )
    if unknown:
        warn(f"{name} lists {count(len(unknown), 'station')} not in use here: {some(unknown)}.")
    if short := [
        stations.id[station] for station, label in chosen.items() if label and notes[station]
    ]:
        warn(f"{name} assigns stations whose records cannot be used: {some(short)}.")
    if absent := [stations.id[station] for station in members if station not in chosen]:
        warn(f"{name} omits {count(len(absent), 'station')}, now left out: {some(absent)}.")
    labels = np.array([chosen.get(station, "") for station in members], dtype=object)
    for station in members[labels == ""]:
        notes[station] = "no region in the regions file"
    if (placed := int((labels != "").sum())) < LEAST_IN_REGION:
        raise LmapError(
            f"{name} gives {placed} usable stations a region; {LEAST_IN_REGION} needed."
        )
    names = sorted(set(labels) - {""}, key=_natural)
    return [Group(label, members[labels == label]) for label in names]


def _automatic(
    assess: Assessor, members: Array, notes: list[str], h_limit: float
) -> tuple[list[Group], list[Step]]:
    stations = assess.stations
    groups: list[Group] = []
    steps: list[Step] = []
    formed = 0
    for regime in first_groups(stations, members):
        first = [Group(str(formed + at), part) for at, part in enumerate(regime, 1)]
        formed += len(first)
        for group in first:
            mean = stations.annual_mean[group.members]
            index = stations.seasonality[group.members]
            reason = f"{len(mean)} stations with means of {mean.min():.0f}-{mean.max():.0f} mm"
            if np.isfinite(index).all():
                day = stations.mean_day[group.members[np.argsort(index)[-1]]]
                reason += f", seasonality {index.min():.2f}-{index.max():.2f} near day {day:.0f}"
            steps.append(Step("form", group.name, "", reason))
        refiner = Refiner(assess, h_limit, first)
        refiner.run()
        groups += refiner.groups
        steps += refiner.steps
        for station, text in (refiner.moved | refiner.set_aside).items():
            notes[station] = text
    for group in groups:
        if (h1 := assess(group.members).h1) >= h_limit:
            reason = f"H1 = {h1:.2f}, and no further move or split is possible or helps"
            steps.append(Step("stop", group.name, "", reason))
    return groups, steps


def assign_regions(stations: Stations, settings: RegionsSettings) -> Assignment:
    """Form regions from the stations' annual totals, as `settings.regions` asks."""
    members, notes = _eligible(stations, settings.min_years)
    how = settings.regions
    steps: list[Step] = []
    if isinstance(how, int):
        if 2 * how > len(members):
            raise LmapError(
                f"--regions {how} is too many for {len(members)} usable stations: a region needs "
                f"at least 2 and does best with about 20. Ask for {len(members) // 2} or fewer."
            )
        groups = [
            Group(str(at), part) for at, part in enumerate(by_mean(stations, members, how), 1)
        ]
    elif isinstance(how, str) and how == "auto":
        assess = Assessor(stations, settings.simulations, settings.seed)
        groups, steps = _automatic(assess, members, notes, settings.h_limits[0])
    else:
        groups = _given(how, stations, members, notes)
    region = np.full(len(stations), -1)
    for at, group in enumerate(groups):
        region[group.members] = at
    return Assignment([group.name for group in groups], region, notes, steps)
