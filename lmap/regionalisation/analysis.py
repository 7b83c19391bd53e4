"""The regional analysis of one window: tests, regional ratios and the choice of family."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmap.core.feedback import caveat, count, detail, some
from lmap.core.windows import YEAR
from lmap.errors import LmapError
from lmap.lmoments.families import THREE_PARAMETER
from lmap.regionalisation.assignment import Assignment
from lmap.regionalisation.grouping import LEAST_IN_REGION
from lmap.regionalisation.stations import LEAST_TOTALS, Stations, least_totals
from lmap.regionalisation.statistics import Z_LIMIT, Assessment, Assessor, verdict
from lmap.settings.commands import RegionsSettings
from lmap.types import Array


class TooDry(LmapError):
    """A window in which too few stations have enough rainy totals to fit anything."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """Lists run over regions, except `notes`, which like `region` runs over `all_stations`."""

    all_stations: Stations
    region: Array
    notes: list[str]
    names: list[str]
    assessments: list[Assessment]
    verdicts: list[str]
    distribution: str
    families: list[str]

    @cached_property
    def stations(self) -> Stations:
        """The stations in use."""
        return self.all_stations.take(self.region >= 0)

    @property
    def station_region(self) -> Array:
        return self.region[self.region >= 0]

    @property
    def z(self) -> Array:
        """(regions, families), of the regions that could be tested."""
        return np.array([list(a.tests.z.values()) for a in self.assessments if a.tests])

    def with_family(self, family: str) -> "Analysis":
        changed = replace(self, distribution=family, families=[family] * len(self.names))
        vars(changed)["stations"] = self.stations  # with all that they have worked out
        return changed

    @property
    def regional_families(self) -> list[str]:
        """Each region's family for its own growth curve.

        Regions are formed on calendar years. One that is heterogeneous for another window gets
        the Wakeby, as in the Selangor study.
        """
        other = self.all_stations.window != YEAR
        return [
            "wakeby" if other and found == "heterogeneous" else family
            for family, found in zip(self.families, self.verdicts, strict=True)
        ]


def most_accepted(z: Array) -> str:
    """From (regions, families) Z: the family most often accepted, then the lowest mean |Z|."""
    size = np.abs(z)
    return THREE_PARAMETER[np.lexsort([size.mean(axis=0), -(size <= Z_LIMIT).sum(axis=0)])[0]]


def _choose(asked: str, assessments: list[Assessment]) -> tuple[str, list[str]]:
    z = [np.array([list(a.tests.z.values())]) if a.tests else None for a in assessments]
    overall = most_accepted(np.concatenate([row for row in z if row is not None]))
    if asked == "by-region":
        return asked, [overall if row is None else most_accepted(row) for row in z]
    family = overall if asked in ("auto", "z-test") else asked
    return family, [family] * len(assessments)


def report_analysis(analysis: Analysis, *, by_z: bool = True) -> None:
    """Without `by_z`, other evidence chose the family, and Z is only for the tables."""
    rows = list(zip(analysis.names, analysis.assessments, analysis.verdicts, strict=True))
    stations = analysis.stations
    text = (
        f"{count(len(stations), 'station')} with {stations.years.sum():,} totals form "
        f"{count(len(rows), 'region')}, {analysis.verdicts.count('homogeneous')} homogeneous."
    )
    if by_z:
        text += f" Distribution: {analysis.distribution}."
    detail(text)
    for kind in ("heterogeneous", "possibly heterogeneous"):
        if found := [f"{name} (H1 = {a.h1:.1f})" for name, a, v in rows if v == kind]:
            caveat(f"{count(len(found), 'region')} of {len(rows)} left {kind}: {some(found, 99)}.")
    if small := [name for name, a, _ in rows if len(a.members) < LEAST_IN_REGION]:
        caveat(f"Too few stations to test for discordancy in region {some(small)}.")
    if dry := [name for name, a, _ in rows if a.tests is None]:
        caveat(
            f"Region {some(dry)} has too few rainy totals, and takes the ratios of all stations."
        )
    rejected = [
        name
        for (name, a, _), family in zip(rows, analysis.families, strict=True)
        if a.tests and family in THREE_PARAMETER and not a.accepts(family)
    ]
    if rejected and by_z:
        caveat(
            f"The distribution ({analysis.distribution}) fails the Z test in {len(rejected)} of "
            f"{count(len(rows), 'region')}: {some(rejected, 12)}. Its tail is doubtful there."
        )


def analyse(stations: Stations, assignment: Assignment, settings: RegionsSettings) -> Analysis:
    """Test the regions of `assignment` on the window of `stations`."""
    region = assignment.region.copy()
    notes = list(assignment.notes)
    needed = least_totals(settings.min_years)
    for station in np.flatnonzero((region >= 0) & (stations.years < needed)):
        region[station] = -1
        notes[station] = f"{count(stations.years[station], 'complete window')}; {needed} needed"
    stations = stations.with_zeros_judged_by(region >= 0)
    if (usable := int((stations.has_ratios & (region >= 0)).sum())) < LEAST_IN_REGION:
        raise TooDry(
            f"Only {count(usable, 'station')} have {needed} complete totals for "
            f"{stations.window.name} with rain in {LEAST_TOTALS} of them; {LEAST_IN_REGION} needed."
        )
    for station in np.flatnonzero((region >= 0) & ~stations.has_ratios):
        notes[station] = (
            "too few rainy totals for ratios; counts towards the probability of no rain"
        )
    kept, region[region >= 0] = np.unique(region[region >= 0], return_inverse=True)
    assess = Assessor(stations, settings.simulations, settings.seed)
    assessments = [assess(np.flatnonzero(region == at)) for at in range(len(kept))]
    for found in assessments:
        for station, d in zip(found.members, found.discordancy, strict=True):
            if d > found.critical and not notes[station]:
                notes[station] = f"discordant (D = {d:.2f} against {found.critical:.2f}), kept"
    return Analysis(
        stations,
        region,
        notes,
        [assignment.names[at] for at in kept],
        assessments,
        [verdict(found.h1, settings.h_limits) for found in assessments],
        *_choose(settings.distribution, assessments),
    )
