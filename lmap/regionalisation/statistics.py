"""D, H and Z of a group of stations."""

import zlib
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lmap.core.quantities import RATIOS
from lmap.core.windows import YEAR
from lmap.lmoments import RegionalTests, critical_discordancy, discordancy, regional_tests
from lmap.lmoments.regional import tests_by_simulation
from lmap.regionalisation.simulation import SharedDraws
from lmap.regionalisation.stations import Stations
from lmap.types import Array

Z_LIMIT = 1.64


@dataclass(frozen=True, eq=False)
class Assessment:
    """`discordancy` runs over `members`; `tests` is None if no member has ratios."""

    members: Array
    discordancy: Array
    critical: float
    tests: RegionalTests | None

    @property
    def h1(self) -> float:
        return self.tests.h[0] if self.tests else np.nan

    def accepts(self, family: str) -> bool:
        return self.tests is not None and abs(self.tests.z[family]) <= Z_LIMIT


@dataclass(eq=False)
class Assessor:
    """Assesses groups of `stations`. The same members give the same figures, however they met."""

    stations: Stations
    simulations: int
    seed: int
    _known: dict[bytes, Assessment] = field(default_factory=dict)

    def __call__(self, members: Array) -> Assessment:
        members = np.sort(members)
        if members.tobytes() not in self._known:
            self._known[members.tobytes()] = self._assess(members)
        return self._known[members.tobytes()]

    def _tests(self, members: Array) -> RegionalTests:
        """Regions are formed on calendar years, so there each group has draws of its own.

        Other windows are only tested, and are many. They share their draws.
        """
        stations = self.stations
        years = stations.weight("l_cv")[members]
        ratios = np.array([stations.values[name][members] for name in RATIOS[:3]])
        if stations.window == YEAR:
            identity = zlib.crc32("\n".join(stations.id[members]).encode())
            rng = np.random.default_rng([self.seed, identity])
            return regional_tests(years, *ratios, simulations=self.simulations, rng=rng)
        autocorrelation = tuple(stations.window.autocorrelation)
        draws = SharedDraws(self.simulations, autocorrelation, self.seed)
        simulate = partial(draws.simulate, years)
        return tests_by_simulation(years, ratios, simulate, dependent=bool(autocorrelation))

    def _assess(self, members: Array) -> Assessment:
        stations = self.stations
        d = discordancy(*(stations.values[name][members] for name in RATIOS[:3]))
        usable = members[stations.has_ratios[members]]
        tests = self._tests(usable) if usable.size else None
        return Assessment(members, d, float(critical_discordancy(usable.size)), tests)


def verdict(h1: float, limits: tuple[float, float]) -> str:
    if np.isnan(h1):
        return "untested"
    if h1 < limits[0]:
        return "homogeneous"
    return "possibly heterogeneous" if h1 <= limits[1] else "heterogeneous"
