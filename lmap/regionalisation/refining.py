"""The iteration that the papers do by hand: move, set aside, split."""

from dataclasses import dataclass, field

import numpy as np

from lmap.core.geodesy import unbroken_longitudes
from lmap.regionalisation.grouping import LEAST_IN_REGION, unbroken_days
from lmap.regionalisation.statistics import Assessor
from lmap.types import Array

# A homogeneous group keeps its mildly discordant stations, as in the Chile study (D up to 3.9
# against 3). Setting aside is rationed, or any group could be made to look homogeneous.
_GROSSLY = 4 / 3
_STATIONS_PER_SET_ASIDE = 10


@dataclass(eq=False)
class Group:
    name: str
    members: Array


@dataclass(frozen=True)
class Step:
    action: str
    group: str
    station: str
    reason: str


@dataclass(eq=False)
class Refiner:
    """Refines the groups of one rainfall regime. A station moves once at most, so it ends."""

    assess: Assessor
    h_limit: float
    groups: list[Group]
    steps: list[Step] = field(default_factory=list)
    moved: dict[int, str] = field(default_factory=dict)
    set_aside: dict[int, str] = field(default_factory=dict)

    def run(self) -> None:
        stations = sum(len(group.members) for group in self.groups)
        self._allowance = max(1, stations // _STATIONS_PER_SET_ASIDE)
        while any(self._relieve(group) or self._split(group) for group in list(self.groups)):
            pass

    def _relieve(self, group: Group) -> bool:
        """Move or set aside the group's most discordant station, if that is called for."""
        found = self.assess(group.members)
        if len(group.members) <= LEAST_IN_REGION or np.isnan(found.discordancy).all():
            return False
        worst = int(np.nanargmax(found.discordancy))
        station = int(found.members[worst])
        d = found.discordancy[worst]
        if not d > found.critical or station in self.moved:
            return False
        rest = group.members[group.members != station]
        # In a small group D cannot pass (N-1)/3, so there only heterogeneity calls for action.
        helps = found.h1 >= self.h_limit and self.assess(rest).h1 < found.h1
        if not (helps or d > _GROSSLY * found.critical):
            return False
        reason = f"D = {d:.2f} against {found.critical:.2f}, in a group with H1 = {found.h1:.2f}"
        name = self.assess.stations.id[station]
        if home := self._new_home(station, group):
            home.members = np.append(home.members, station)
            self.moved[station] = f"moved from the next group: {reason}"
            self.steps.append(Step("move", group.name, name, f"{reason}; it fits {home.name}"))
        elif len(self.set_aside) < self._allowance:
            self.set_aside[station] = f"set aside: {reason}"
            self.steps.append(Step("set aside", group.name, name, f"{reason}; fits no other"))
        else:
            return False
        group.members = rest
        return True

    def _new_home(self, station: int, old: Group) -> Group | None:
        """One of the two groups closest in mean, if the station is at ease there."""
        means = np.log(np.maximum(self.assess.stations.annual_mean, 1e-6))
        others = sorted(
            (np.abs(means[group.members] - means[station]).min(), at)
            for at, group in enumerate(self.groups)
            if group is not old
        )
        for gap, at in others[:2]:
            group = self.groups[at]
            if gap < np.log(1.5):
                joined = self.assess(np.append(group.members, station))
                d = joined.discordancy[joined.members == station][0]
                if d <= joined.critical and joined.h1 < self.h_limit:
                    return group
        return None

    def _characteristics(self, members: Array) -> dict[str, Array]:
        stations = self.assess.stations
        return {
            "mean": stations.annual_mean[members],
            "latitude": stations.lat[members],
            "longitude": unbroken_longitudes(stations.lon[members]),
            "elevation": stations.elevation[members],
            "seasonality": stations.seasonality[members],
            "mean day": unbroken_days(stations.mean_day[members]),
        }

    def _spread(self, members: Array) -> float:
        """The weighted squares of L-CV about its average, on which H1 rests."""
        l_cv = self.assess.stations.values["l_cv"][members]
        years = self.assess.stations.years[members]
        return float(years @ np.square(l_cv - np.average(l_cv, weights=years)))

    def _split(self, group: Group) -> bool:
        """Halve a group that is not homogeneous, by the characteristic that helps most."""
        before = self.assess(group.members).h1
        if not before >= self.h_limit or len(group.members) < 2 * LEAST_IN_REGION:
            return False
        trials = {
            name: np.array_split(group.members[np.argsort(values, kind="stable")], 2)
            for name, values in self._characteristics(group.members).items()
            if np.isfinite(values).all() and np.ptp(values) > 0
        }
        if not trials:
            return False
        name = min(trials, key=lambda name: sum(map(self._spread, trials[name])))
        low, high = map(self.assess, trials[name])
        if (low.h1 + high.h1) / 2 >= before:
            return False
        halves = [Group(f"{group.name}a", low.members), Group(f"{group.name}b", high.members)]
        at = self.groups.index(group)
        self.groups[at : at + 1] = halves
        reason = (
            f"H1 = {before:.2f}; halved by {name} into {halves[0].name} (lower, H1 = {low.h1:.2f})"
            f" and {halves[1].name} (higher, H1 = {high.h1:.2f})"
        )
        self.steps.append(Step("split", group.name, "", reason))
        return True
