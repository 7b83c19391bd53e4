"""The lie of a network of gauges: its main body, its spacing, and the stations far from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lmap.core.geodesy import along_ground, geocentric, in_box, unbroken_longitudes
from lmap.types import Array

_NEVER_FAR_KM = 100
_ALWAYS_FAR_KM = 250
_OFFSHORE_KM = 500  # as far as a lone gauge may be from a large network
_OVERSEAS_KM = 1500  # and a group of gauges
_LINK = 6  # times the usual gap between gauges
_LEAST_FOR_HULL = 50  # fewer places are all measured against each other
_GROUP = 5  # gauges that are a network of their own
_SLIPS = {
    "the longitude has the wrong sign": lambda lon, lat: (-lon, lat),
    "the latitude has the wrong sign": lambda lon, lat: (lon, -lat),
    "both coordinates have the wrong sign": lambda lon, lat: (-lon, -lat),
    "longitude and latitude are swapped": lambda lon, lat: (lat, lon),
    "longitude and latitude are swapped and have the wrong signs": lambda lon, lat: (-lat, -lon),
}


def _tree(places: Array) -> Any:
    from scipy.spatial import KDTree

    return KDTree(places)


def _gaps(places: Array) -> Array:
    """From each of these distinct places to the next."""
    return np.asarray(_tree(places).query(places, k=2)[0][:, 1] if len(places) > 1 else [0.0])


def _length(places: Array) -> float:
    """Nearly the greatest distance between two of them."""
    end = places[np.linalg.norm(places - places.mean(axis=0), axis=1).argmax()]
    return float(np.linalg.norm(places - end, axis=1).max())


def _spanning_tree(places: Array) -> Any:
    """The minimum spanning tree of distinct places, as a sparse matrix of km.

    It lies within their Delaunay triangulation, which on a sphere is their convex hull. So it is
    found without measuring every pair.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import ConvexHull

    if len(places) < _LEAST_FOR_HULL:
        pairs = np.column_stack(np.triu_indices(len(places), 1))
    else:
        # QJ joggles the places, so that a row of gauges has a hull too.
        triangles = ConvexHull(places, qhull_options="QJ").simplices
        sides = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        pairs = np.unique(np.sort(sides, axis=1), axis=0)
    start, end = pairs.T
    km = np.linalg.norm(places[start] - places[end], axis=1)
    return minimum_spanning_tree(coo_matrix((km, (start, end)), shape=(len(places),) * 2))


def _groups(tree: Any, link: float) -> Array:
    """A label for each place, shared by those that steps of `link` km or less join."""
    from scipy.sparse.csgraph import connected_components

    short = tree.copy()
    short.data[short.data > link] = 0
    short.eliminate_zeros()
    return np.asarray(connected_components(short, directed=False)[1])


def _slip(lon: float, lat: float, main: Any, near: float) -> str:
    """The mistake, if any, without which a place would be within `near` km of the tree `main`."""
    lon = (lon + 180) % 360 - 180
    mended_lon, mended_lat = np.array([mend(lon, lat) for mend in _SLIPS.values()]).T
    km, _ = main.query(geocentric(mended_lon, mended_lat))
    km[np.abs(mended_lat) > 90] = np.inf
    return list(_SLIPS)[km.argmin()] if km.min() <= near else ""


def _joined(lon: Array, lat: Array, groups: Array, link: float) -> Array:
    """The largest group, and those that belong on one map with it."""
    places = geocentric(lon, lat)
    sizes = np.bincount(groups)
    main = groups == sizes.argmax()
    while True:
        tree = _tree(places[main])
        length = _length(places[main])
        east = unbroken_longitudes(lon[main])
        box = east.min() - 0.5, lat[main].min() - 0.5, east.max() + 0.5, lat[main].max() + 0.5
        grown = main.copy()
        for group in np.unique(groups[~main]):
            members = groups == group
            gap = tree.query(places[members])[0].min()
            is_near = gap <= min(length / 3, _OFFSHORE_KM)
            is_within_reach = gap <= min(1.5 * length, _OVERSEAS_KM)
            is_large = 4 * sizes[group] >= len(groups)
            if is_near or in_box(lon[members], lat[members], box).any():
                grown |= members
            elif sizes[group] >= _GROUP and (is_large or is_within_reach):
                coordinates = zip(lon[members], lat[members], strict=True)
                if not all(_slip(x, y, tree, link) for x, y in coordinates):
                    grown |= members
        if (grown == main).all():
            return np.asarray(main)
        main = grown


def _main(lon: Array, lat: Array) -> Array:
    """Which of these distinct places are the main network."""
    places = geocentric(lon, lat)
    link = max(_NEVER_FAR_KM, _LINK * float(np.median(_gaps(places))))
    # One gauge stands for the close neighbours in its cube of space.
    cubes = places // (link / 5)
    _, stand_ins, cube = np.unique(cubes, axis=0, return_index=True, return_inverse=True)
    tree = _spanning_tree(places[stand_ins])
    while True:
        groups = _groups(tree, link)[cube.ravel()]
        if 2 * np.bincount(groups).max() > len(groups):
            main = _joined(lon, lat, groups, link)
            # Many scattered outsiders are no strays, but the sparse part of an uneven network.
            if len(np.unique(groups[~main])) < _GROUP or main.mean() >= 0.9:
                return main
        link *= 1.5


class Outsider(NamedTuple):
    """A gauge outside the main network: its number, its km from it, and any likely slip."""

    gauge: int
    km: float
    slip: str


@dataclass(frozen=True, eq=False)
class Network:
    """Gauges by their coordinates, all of which are known.

    The main network is the largest group of them, with every part that lies near it for its size
    or within its bounds: France keeps Corsica, and loses Réunion. `correlated_km` is how far the
    gauges' errors stay correlated, if their records are at hand to tell.
    """

    lon: Array
    lat: Array
    correlated_km: float = np.inf

    @cached_property
    def main(self) -> Array:
        """Whether each gauge belongs to the main network."""
        places, which = np.unique(np.c_[self.lon, self.lat], axis=0, return_inverse=True)
        return np.asarray(_main(*places.T)[which.ravel()])

    @property
    def main_gauges(self) -> tuple[Array, Array]:
        return self.lon[self.main], self.lat[self.main]

    @cached_property
    def _main_places(self) -> Array:
        return np.unique(geocentric(*self.main_gauges), axis=0)

    @cached_property
    def spacing_km(self) -> float:
        """The distance within which nine gauges in ten of the main network have a neighbour."""
        return float(np.quantile(_gaps(self._main_places), 0.9))

    @property
    def _vouched_km(self) -> float:
        """Twice the spacing; but gauges do not speak for more land by being few."""
        limit = np.clip(self.correlated_km, _NEVER_FAR_KM, _ALWAYS_FAR_KM)
        return min(2 * self.spacing_km, float(limit))

    @property
    def far_km(self) -> float:
        """Beyond this from every gauge, a map counts as untested."""
        return max(round(self._vouched_km), 5)

    @property
    def reach_km(self) -> float:
        """How far from the gauges a map goes, unless the user says."""
        return max(round(1.5 * self._vouched_km), 25)

    @property
    def length_km(self) -> float:
        return _length(self._main_places)

    def far_off(self) -> list[Outsider]:
        """The other gauges, farthest first."""
        tree = _tree(self._main_places)
        near = max(3 * self.spacing_km, _NEVER_FAR_KM)
        outside = np.flatnonzero(~self.main)
        chords, _ = tree.query(geocentric(self.lon[outside], self.lat[outside]))
        outsiders = [
            Outsider(int(gauge), float(km), _slip(self.lon[gauge], self.lat[gauge], tree, near))
            for gauge, km in zip(outside, along_ground(chords), strict=True)
        ]
        return sorted(outsiders, key=lambda outsider: -outsider.km)
