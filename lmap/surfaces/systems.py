"""Kriging equations in dual form: one system for a network, or overlapping ones for a large one."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmap.surfaces.variogram import Variogram, compact_blocks
from lmap.types import Array

_PAIRS_AT_ONCE = 1 << 16  # places times stations: half a megabyte, which stays in cache
_CORE = 100  # stations around which a local system is centred
_NEIGHBOURS = 300  # stations in a local system
# A local system has a say wherever it is less than this many times as remote as the best.
_OVERLAP = 1.4


class KrigingSystem:
    """The inverted equations of universal kriging, for stations at `positions`.

        | K   X | | w |   | y |
        | X' -P | | b | = | 0 |        prediction = k' w + x' b

    K is minus the variogram's structure between the stations, plus the nugget and the covariance
    of their measurement `errors`. Without `errors` those are independent, of variance
    `variogram.sampling / years`. X is the (stations, terms) `drift`, whose first term is the
    constant. P is diagonal: zero, or one over the `prior_variances` of the other terms'
    coefficients. k and x are the same as K and X, for a new place.

    Solved once for the dual weights (w, b), a place costs one pass over the stations. Memory is
    stations squared.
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
        prior_variances: Array | None = None,
    ) -> None:
        from scipy.spatial.distance import cdist

        self.positions = positions
        self.variogram = variogram
        self.n, self.terms = drift.shape
        n = self.n

        structure = variogram.structure(cdist(positions, positions))
        if errors is None:
            self.error = variogram.sampling / years
            self._shared = None
            covariance = -structure
        else:
            self.error = np.diag(errors).copy()
            self._shared = errors - np.diag(self.error)
            covariance = self._shared - structure
        noise = variogram.nugget + self.error

        # K is scaled to about 1 for the inversion, and the inverse is scaled back.
        scale = structure.max() + noise.max() or 1.0
        matrix = np.zeros((n + self.terms, n + self.terms))
        matrix[:n, :n] = covariance / scale
        # The floor lets stations at one place be averaged even when there is no noise.
        np.fill_diagonal(matrix[:n, :n], np.maximum(noise / scale, 1e-10))
        precision = ridge if prior_variances is None else scale / prior_variances
        np.fill_diagonal(matrix[n + 1 :, n + 1 :], -precision)
        matrix[:n, n:] = drift
        matrix[n:, :n] = drift.T
        self.inverse = np.linalg.inv(matrix)
        self.inverse[:n, :n] /= scale
        self.inverse[n:, n:] *= scale

    def weights(self, values: Array) -> Array:
        """The (stations + terms, ...) dual weights, w and then b, of (stations, ...) values."""
        return self.inverse[:, : self.n] @ values

    def _shapes(self, positions: Array, least: int = 16) -> Iterator[tuple[slice, Array]]:
        """A few places at a time: their rows, and the variogram's (rows, stations) shape."""
        from scipy.spatial.distance import cdist

        rows = max(least, _PAIRS_AT_ONCE // self.n)
        buffer = np.empty((rows, self.n))
        for start in range(0, len(positions), rows):
            part = positions[start : start + rows]
            distance = cdist(part, self.positions, out=buffer[: len(part)])
            yield slice(start, start + rows), self.variogram.shape(distance)

    def evaluate(self, weights: Array, positions: Array, drift: Array) -> Array:
        """The (places, ...) predictions k' w + x' b, where `drift` is (places, terms)."""
        prediction = drift @ weights[self.n :]
        if self.variogram.sill:
            scaled = -self.variogram.sill * weights[: self.n]
            for rows, shape in self._shapes(positions):
                prediction[rows] += shape @ scaled
        return prediction

    def fields(self, weights: Array, positions: Array) -> Array:
        """(terms, places): the coefficients of the first drift terms, which vary with position.

        Here that is the constant's alone, which takes in the kriged residual k' w. The other
        terms' coefficients are `fixed`.
        """
        constant = np.broadcast_to(np.eye(1, self.terms), (len(positions), self.terms))
        return self.evaluate(weights, positions, constant)[None]

    def fixed(self, weights: Array) -> Array:
        """The coefficients of the drift terms that `fields` leaves out."""
        return weights[self.n + 1 :]

    def variance_form(self, positions: Array) -> Array:
        """(places, terms, terms) matrices Q, for which x' Q x is the kriging variance.

        That is nugget - (k, x)' inverse (k, x): the variance of the true value at a place, without
        measurement error. As x starts with 1, the parts that hold k go in the first row and column.
        """
        n = self.n
        form = np.tile(-self.inverse[n:, n:], (len(positions), 1, 1))
        form[:, 0, 0] += self.variogram.nugget
        for rows, k in self._shapes(positions, least=256):
            k *= -self.variogram.sill
            solved = k @ self.inverse[:n]
            form[rows, 0, 0] -= np.einsum("ij,ij->i", solved[:, :n], k)
            form[rows, 0, :] -= solved[:, n:]
            form[rows, :, 0] -= solved[:, n:]
        return form

    @cached_property
    def _diagonal(self) -> Array:
        return np.diag(self.inverse)[: self.n]

    def _measurement_residuals(self, weights: Array) -> Array:
        """Each measurement less its prediction from the others: w_i / inverse_ii."""
        return (weights[: self.n].T / self._diagonal).T

    def left_out_residuals(self, values: Array) -> Array:
        """Each station's value less the true value that the others predict at its place.

        This is leave-one-out cross-validation, from the one inverse. Where errors are shared,
        the others also predict part of a station's error, which a place without a gauge does not
        have. That part is put back: with S the covariance between different stations' errors and
        e the measurement residuals, the result is (S w)_i + e_i (1 - (S inverse)_ii).
        """
        weights = self.weights(values)
        residuals = self._measurement_residuals(weights)
        if self._shared is None:
            return residuals
        leverage = np.einsum("ij,ji->i", self._shared, self.inverse[: self.n, : self.n])
        return np.asarray(self._shared @ weights[: self.n] + (residuals.T * (1 - leverage)).T)

    def left_out_slopes(self, values: Array) -> Array:
        """(stations, terms) drift coefficients b, with each station left out."""
        weights = self.weights(values)
        change = self.inverse[: self.n, self.n :] * self._measurement_residuals(weights)[:, None]
        return weights[self.n :] - change

    @cached_property
    def left_out_variances(self) -> Array:
        """The variance of the true value at each left-out station, if errors are independent."""
        return 1 / self._diagonal - self.error


class _Share(NamedTuple):
    """The places at which a local system has a say, and its weight at each."""

    system: int
    places: Array
    weight: Array


class LocalSystems:
    """Systems of a few hundred stations each, blended so that the map has no seams.

    It answers as a `KrigingSystem` does, in time and memory that grow with the stations and not
    with their square. Each system has its own drift coefficients. `solve` makes the system of
    the stations that it is given.
    """

    def __init__(self, positions: Array, solve: Callable[[Array], KrigingSystem]) -> None:
        from scipy.spatial import KDTree

        self.positions = positions
        self.n = len(positions)
        cores = compact_blocks(positions, _CORE)
        self._centres = np.array([positions[core].mean(axis=0) for core in cores])
        distance, nearest = KDTree(positions).query(self._centres, min(_NEIGHBOURS, self.n))
        self._radii = np.maximum(distance[:, -1], 1e-3)

        # A system also holds every station at whose place it has a say.
        self._members = [np.sort(neighbours) for neighbours in nearest]
        for share in self._shares(positions):
            self._members[share.system] = np.union1d(nearest[share.system], share.places)
        self._systems = [solve(members) for members in self._members]
        self.terms = self._systems[0].terms
        # Where each system's dual weights end, when they are joined into one array.
        self._ends = np.cumsum([system.n + self.terms for system in self._systems])[:-1]

    def _shares(self, positions: Array) -> Iterator[_Share]:
        """A system's weight at a place is in proportion to max(overlap - r / least r, 0)^2.

        Its remoteness r is the distance from its centre, over its radius.
        """
        from scipy.spatial.distance import cdist

        remoteness = cdist(self._centres, np.nan_to_num(positions)) / self._radii[:, None] + 0.05
        weights = np.maximum(_OVERLAP - remoteness / remoteness.min(axis=0), 0) ** 2
        weights /= weights.sum(axis=0)
        for system in np.flatnonzero(weights.any(axis=1)):
            places = np.flatnonzero(weights[system])
            yield _Share(int(system), places, weights[system, places])

    def _blend(
        self, positions: Array, shape: tuple[int, ...], answer: Callable[[int, Array], Array]
    ) -> Array:
        """The (places, *shape) weighted mean of each system's `answer` at some of the places."""
        blended = np.zeros((len(positions), *shape))
        for share in self._shares(positions):
            blended[share.places] += (answer(share.system, share.places).T * share.weight).T
        return blended

    def _at_stations(self, answer: Callable[[KrigingSystem, Array], Array]) -> Array:
        """Blend what each system says of its own members."""

        def of_some(system: int, stations: Array) -> Array:
            members = self._members[system]
            return answer(self._systems[system], members)[np.searchsorted(members, stations)]

        shape = answer(self._systems[0], self._members[0]).shape[1:]
        return self._blend(self.positions, shape, of_some)

    def weights(self, values: Array) -> Array:
        pairs = zip(self._systems, self._members, strict=True)
        return np.concatenate([system.weights(values[members]) for system, members in pairs])

    def evaluate(self, weights: Array, positions: Array, drift: Array) -> Array:
        by_system = np.split(weights, self._ends)

        def prediction(system: int, places: Array) -> Array:
            solved = self._systems[system]
            return solved.evaluate(by_system[system], positions[places], drift[places])

        return self._blend(positions, weights.shape[1:], prediction)

    def fields(self, weights: Array, positions: Array) -> Array:
        """Every term's coefficient varies with position, as the systems take over in turn."""
        by_system = np.split(weights, self._ends)

        def coefficients(system: int, places: Array) -> Array:
            solved = self._systems[system]
            varying = solved.fields(by_system[system], positions[places]).T
            fixed = np.tile(solved.fixed(by_system[system]), (len(places), 1))
            return np.hstack([varying, fixed])

        return self._blend(positions, (self.terms,), coefficients).T

    def fixed(self, weights: Array) -> Array:
        return np.zeros(0)

    def variance_form(self, positions: Array) -> Array:
        def form(system: int, places: Array) -> Array:
            return self._systems[system].variance_form(positions[places])

        return self._blend(positions, (self.terms, self.terms), form)

    def left_out_residuals(self, values: Array) -> Array:
        return self._at_stations(lambda system, members: system.left_out_residuals(values[members]))

    def left_out_slopes(self, values: Array) -> Array:
        return self._at_stations(lambda system, members: system.left_out_slopes(values[members]))

    @cached_property
    def left_out_variances(self) -> Array:
        return self._at_stations(lambda system, _: system.left_out_variances)
