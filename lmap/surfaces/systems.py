"""Kriging equations in dual form: one system for a network, or overlapping ones for a large one."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from lmap.surfaces.variogram import Variogram, compact_blocks
from lmap.types import Array

_PAIRS_AT_ONCE = 1 << 16  # places times stations: half a megabyte, which stays in cache
_CORE, _NEIGHBOURS = 100, 300
# A local system has a say wherever it is less than this many times as remote as the best.
_OVERLAP = 1.4


class KrigingSystem:
    """The inverted equations for stations at `positions` (stations, any dimensions).

    `errors` is the covariance of their measurement errors; without it those are independent, of
    variance `variogram.sampling / years`. The first term of `drift` is the constant. Solved once,
    a place costs one pass over the stations. Memory is stations squared.
    """

    def __init__(
        self,
        positions: Array,
        years: Array,
        drift: Array,
        variogram: Variogram,
        errors: Array | None = None,
        *,
        ridge: float = 0.0,
    ) -> None:
        from scipy.spatial.distance import cdist

        self.positions, self.variogram, self.n = positions, variogram, len(positions)
        structure = variogram.structure(cdist(positions, positions))
        self.error = variogram.sampling / years if errors is None else np.diag(errors).copy()
        noise = variogram.nugget + self.error
        size = structure.max() + noise.max() or 1.0
        self._shared = None if errors is None else errors - np.diag(self.error)
        n, self.terms = drift.shape
        matrix = np.zeros((n + self.terms,) * 2)
        matrix[:n, :n] = (-structure if self._shared is None else self._shared - structure) / size
        # The floor lets stations at one place be averaged even when there is no noise.
        np.fill_diagonal(matrix[:n, :n], np.maximum(noise / size, 1e-10))
        np.fill_diagonal(matrix[n + 1 :, n + 1 :], -ridge)
        matrix[:n, n:], matrix[n:, :n] = drift, drift.T
        self.inverse = np.linalg.inv(matrix)
        self.inverse[:n, :n] /= size
        self.inverse[n:, n:] *= size

    def weights(self, values: Array) -> Array:
        """The dual weights of values (stations, ...)."""
        return self.inverse[:, : self.n] @ values

    def _shapes(self, positions: Array, least: int = 16) -> Iterator[tuple[slice, Array]]:
        from scipy.spatial.distance import cdist

        rows = max(least, _PAIRS_AT_ONCE // self.n)
        buffer = np.empty((rows, self.n))
        for start in range(0, len(positions), rows):
            part = positions[start : start + rows]
            distance = cdist(part, self.positions, out=buffer[: len(part)])
            yield slice(start, start + rows), self.variogram.shape(distance)

    def evaluate(self, weights: Array, positions: Array, drift: Array) -> Array:
        result = drift @ weights[self.n :]
        if self.variogram.sill:
            scaled = -self.variogram.sill * weights[: self.n]
            for rows, shape in self._shapes(positions):
                result[rows] += shape @ scaled
        return result

    def fields(self, weights: Array, positions: Array) -> Array:
        """(terms, places): the factors of the first drift terms, which depend on position alone.

        The other terms' factors are `fixed`. The kriged residual is in the constant's.
        """
        constant = np.broadcast_to(np.eye(1, self.terms), (len(positions), self.terms))
        return self.evaluate(weights, positions, constant)[None]

    def fixed(self, weights: Array) -> Array:
        return weights[self.n + 1 :]

    def variance_form(self, positions: Array) -> Array:
        """(places, terms, terms). Between a place's drift terms, it gives the variance of the true
        value there: with the nugget, without measurement error."""
        n = self.n
        form = np.tile(-self.inverse[n:, n:], (len(positions), 1, 1))
        form[:, 0, 0] += self.variogram.nugget
        for rows, shape in self._shapes(positions, least=256):
            shape *= -self.variogram.sill
            solved = shape @ self.inverse[:n]
            form[rows, 0, 0] -= np.einsum("ij,ij->i", solved[:, :n], shape)
            form[rows, 0, :] -= solved[:, n:]
            form[rows, :, 0] -= solved[:, n:]
        return form

    @cached_property
    def _diagonal(self) -> Array:
        return np.diag(self.inverse)[: self.n]

    def _surprises(self, weights: Array) -> Array:
        """Each measurement less its prediction from the others."""
        return (weights[: self.n].T / self._diagonal).T

    def left_out_residuals(self, values: Array) -> Array:
        """Each station's value less the true value that the others predict at its place."""
        weights = self.weights(values)
        surprises = self._surprises(weights)
        if self._shared is None:
            return surprises
        # The others also foresee part of its error, which a place without a gauge does not have.
        own = np.einsum("ij,ji->i", self._shared, self.inverse[: self.n, : self.n])
        return np.asarray(self._shared @ weights[: self.n] + (surprises.T * (1 - own)).T)

    def left_out_slopes(self, values: Array) -> Array:
        """(stations, terms) drift coefficients with each station left out."""
        weights = self.weights(values)
        change = self.inverse[: self.n, self.n :] * self._surprises(weights)[:, None]
        return weights[self.n :] - change

    @cached_property
    def left_out_variances(self) -> Array:
        """The variance of the true value at each left-out station, if errors are independent."""
        return 1 / self._diagonal - self.error


class LocalSystems:
    """Systems of a few hundred stations each, blended so that the map has no seams.

    It answers as a `KrigingSystem` does, in time and memory that grow with the stations and not
    with their square. Each system has its own drift coefficients. `solve` makes the system of
    the stations that it is given.
    """

    def __init__(self, positions: Array, solve: Callable[[Array], KrigingSystem]) -> None:
        from scipy.spatial import KDTree

        self.positions, self.n = positions, len(positions)
        cores = compact_blocks(positions, _CORE)
        self._centres = np.array([positions[core].mean(axis=0) for core in cores])
        distance, nearest = KDTree(positions).query(self._centres, min(_NEIGHBOURS, self.n))
        self._radii = np.maximum(distance[:, -1], 1e-3)
        self._own = {at: (which, share) for at, which, share in self._shares(positions)}
        # A system holds every station at whose place it has a say.
        self._members = [
            np.union1d(near, self._own[at][0]) if at in self._own else np.sort(near)
            for at, near in enumerate(nearest)
        ]
        self._systems = [solve(members) for members in self._members]
        self.terms = self._systems[0].terms
        self._ends = np.cumsum([system.n + self.terms for system in self._systems])[:-1]

    def _shares(self, positions: Array) -> Iterator[tuple[int, Array, Array]]:
        """Each system that has a say at some of the places: which those are, and its share."""
        from scipy.spatial.distance import cdist

        remoteness = cdist(self._centres, np.nan_to_num(positions)) / self._radii[:, None] + 0.05
        say = np.maximum(_OVERLAP - remoteness / remoteness.min(axis=0), 0) ** 2
        say /= say.sum(axis=0)
        for at in np.flatnonzero(say.any(axis=1)):
            which = np.flatnonzero(say[at])
            yield int(at), which, say[at, which]

    def _blend(
        self, positions: Array, shape: tuple[int, ...], part: Callable[[int, Array], Array]
    ) -> Array:
        result = np.zeros((len(positions), *shape))
        for at, which, share in self._shares(positions):
            result[which] += (part(at, which).T * share).T
        return result

    def _at_stations(self, part: Callable[[KrigingSystem, Array], Array]) -> Array:
        def own(at: int, which: Array) -> Array:
            members = self._members[at]
            return part(self._systems[at], members)[np.searchsorted(members, which)]

        shape = part(self._systems[0], self._members[0]).shape[1:]
        return self._blend(self.positions, shape, own)

    def weights(self, values: Array) -> Array:
        pairs = zip(self._systems, self._members, strict=True)
        return np.concatenate([system.weights(values[members]) for system, members in pairs])

    def evaluate(self, weights: Array, positions: Array, drift: Array) -> Array:
        own = np.split(weights, self._ends)
        return self._blend(
            positions,
            weights.shape[1:],
            lambda at, which: self._systems[at].evaluate(own[at], positions[which], drift[which]),
        )

    def fields(self, weights: Array, positions: Array) -> Array:
        own = np.split(weights, self._ends)

        def factors(at: int, which: Array) -> Array:
            system = self._systems[at]
            fixed = np.tile(system.fixed(own[at]), (len(which), 1))
            return np.hstack([system.fields(own[at], positions[which]).T, fixed])

        return self._blend(positions, (self.terms,), factors).T

    def fixed(self, weights: Array) -> Array:
        return np.zeros(0)

    def variance_form(self, positions: Array) -> Array:
        return self._blend(
            positions,
            (self.terms, self.terms),
            lambda at, which: self._systems[at].variance_form(positions[which]),
        )

    def left_out_residuals(self, values: Array) -> Array:
        return self._at_stations(lambda system, own: system.left_out_residuals(values[own]))

    def left_out_slopes(self, values: Array) -> Array:
        return self._at_stations(lambda system, own: system.left_out_slopes(values[own]))

    @cached_property
    def left_out_variances(self) -> Array:
        return self._at_stations(lambda system, _: system.left_out_variances)
