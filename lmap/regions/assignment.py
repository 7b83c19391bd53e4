"""Which station belongs to which region."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmap.errors import LmapError
from lmap.feedback import count, some, warn
from lmap.lmoments.special import Array
from lmap.output.tables import unguard
from lmap.records.text import column, read_table
from lmap.regions.grouping import LEAST_IN_REGION, by_mean, first_groups
from lmap.regions.refining import Group, Refiner, Step
from lmap.regions.sites import Sites
from lmap.regions.statistics import Assessor
from lmap.settings.commands import RegionsSettings


@dataclass(frozen=True, eq=False)
class Assignment:
    """`region` indexes `names` for each station, and is -1 for one that is not used."""

    names: list[str]
    region: Array
    notes: list[str]
    steps: list[Step] = field(default_factory=list)


def _eligible(sites: Sites, min_years: int) -> tuple[Array, list[str]]:
    notes = [""] * len(sites)
    for site in range(len(sites)):
        if sites.years[site] < min_years:
            notes[site] = f"{count(sites.years[site], 'complete year')}; {min_years} needed"
        elif not sites.has_ratios[site]:
            notes[site] = "its annual totals are too often zero or equal to give L-moment ratios"
    members = np.flatnonzero([not text for text in notes])
    if len(members) < LEAST_IN_REGION:
        raise LmapError(
            f"Too few stations: {len(members)} of {len(sites)} have {min_years} complete years of "
            f"varying totals, and a regional analysis needs {LEAST_IN_REGION}. Add stations, widen "
            "--bbox or --period, or lower --min-years."
        )
    return members, notes


def _natural(name: str) -> list[Any]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name))]


def _given(source: Any, sites: Sites, members: Array, notes: list[str]) -> list[Group]:
    table, name = read_table(source, "regions file")
    station, region = column(table, "station"), column(table, "region")
    if not (station and region):
        raise LmapError(f"{name} needs the columns station and region; it has {some(table)}.")
    exact = {text: site for site, text in enumerate(sites.id)}
    # A spreadsheet drops leading zeros; such an id still counts if only one station can be meant.
    bare = [text.lstrip("0") for text in sites.id]
    chosen: dict[int, str] = {}
    spellings: dict[str, str] = {}
    unknown = []
    for line, text, label in zip(table.index, table[station], table[region], strict=True):
        text, label = unguard(text.strip()), unguard(label.strip())
        label = spellings.setdefault(label.casefold(), label)
        site = exact.get(text)
        if site is None and bare.count(text.lstrip("0")) == 1:
            site = bare.index(text.lstrip("0"))
        if site is None:
            unknown.append(text)
        elif chosen.setdefault(site, label) != label:
            raise LmapError(
                f"{name}, line {line}: station {text} is in both {chosen[site]!r} and {label!r}."
            )
    if unknown:
        warn(f"{name} lists {count(len(unknown), 'station')} not in use here: {some(unknown)}.")
    if short := [sites.id[site] for site, label in chosen.items() if label and notes[site]]:
        warn(f"{name} assigns stations whose records cannot be used: {some(short)}.")
    if absent := [sites.id[site] for site in members if site not in chosen]:
        warn(f"{name} omits {count(len(absent), 'station')}, now left out: {some(absent)}.")
    labels = np.array([chosen.get(site, "") for site in members], dtype=object)
    for site in members[labels == ""]:
        notes[site] = "no region in the regions file"
    if (placed := int((labels != "").sum())) < LEAST_IN_REGION:
        raise LmapError(
            f"{name} gives {placed} usable stations a region; {LEAST_IN_REGION} needed."
        )
    names = sorted(set(labels) - {""}, key=_natural)
    return [Group(label, members[labels == label]) for label in names]


def _automatic(
    assess: Assessor, members: Array, notes: list[str], h_limit: float
) -> tuple[list[Group], list[Step]]:
    sites = assess.sites
    groups: list[Group] = []
    steps: list[Step] = []
    formed = 0
    for regime in first_groups(sites, members):
        first = [Group(str(formed + at), part) for at, part in enumerate(regime, 1)]
        formed += len(first)
        for group in first:
            mean, index = sites.annual_mean[group.members], sites.seasonality[group.members]
            reason = f"{len(mean)} stations with means of {mean.min():.0f}-{mean.max():.0f} mm"
            if np.isfinite(index).all():
                day = sites.mean_day[group.members[np.argsort(index)[-1]]]
                reason += f", seasonality {index.min():.2f}-{index.max():.2f} near day {day:.0f}"
            steps.append(Step("form", group.name, "", reason))
        refiner = Refiner(assess, h_limit, first)
        refiner.run()
        groups += refiner.groups
        steps += refiner.steps
        for site, text in (refiner.moved | refiner.set_aside).items():
            notes[site] = text
    for group in groups:
        if (h1 := assess(group.members).h1) >= h_limit:
            reason = f"H1 = {h1:.2f}, and no further move or split is possible or helps"
            steps.append(Step("stop", group.name, "", reason))
    return groups, steps


def assign_regions(sites: Sites, settings: RegionsSettings) -> Assignment:
    """Form regions from the stations' annual totals, as `settings.regions` asks."""
    members, notes = _eligible(sites, settings.min_years)
    how, steps = settings.regions, list[Step]()
    if isinstance(how, int):
        if 2 * how > len(members):
            raise LmapError(
                f"--regions {how} is too many for {len(members)} usable stations: a region needs "
                f"at least 2 and does best with about 20. Ask for {len(members) // 2} or fewer."
            )
        groups = [Group(str(at), part) for at, part in enumerate(by_mean(sites, members, how), 1)]
    elif isinstance(how, str) and how == "auto":
        assess = Assessor(sites, settings.simulations, settings.seed)
        groups, steps = _automatic(assess, members, notes, settings.h_limits[0])
    else:
        groups = _given(how, sites, members, notes)
    region = np.full(len(sites), -1)
    for at, group in enumerate(groups):
        region[group.members] = at
    return Assignment([group.name for group in groups], region, notes, steps)
