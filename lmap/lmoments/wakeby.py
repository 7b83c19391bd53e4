"""The five-parameter Wakeby distribution."""

import numpy as np

from lmap.lmoments.distribution import Distribution
from lmap.lmoments.special import bend
from lmap.types import Array


def _pareto_lmoments(scale: Array, k: Array, n: int) -> list[Array]:
    """l1..ln, not ratios, of one of the two generalized Pareto terms that a Wakeby sums."""
    moments = [scale / (1 + k), scale / ((1 + k) * (2 + k))]
    for r in range(3, n + 1):
        moments.append(moments[-1] * (r - 2 - k) / (r + k))
    return moments


class Wakeby(Distribution):
    """x(F) = xi + alpha/beta (1 - (1-F)**beta) - gamma/delta (1 - (1-F)**-delta)."""

    name = "wakeby"
    param_names = ("xi", "alpha", "beta", "gamma", "delta")

    @classmethod
    def _solve(cls, *moments: Array) -> tuple[Array, ...]:
        l1, l2, t3, t4, t5 = moments
        n1, n2, n3 = 3 - 25 * t3 + 32 * t4, -3 + 5 * t3 + 8 * t4, 3 + 5 * t3 + 2 * t4
        c1 = 7 - 85 * t3 + 203 * t4 - 125 * t5
        c2 = -7 + 25 * t3 + 7 * t4 - 25 * t5
        c3 = 7 + 5 * t3 - 7 * t4 - 5 * t5
        a, b, c = n2 * c3 - n3 * c2, n1 * c3 - n3 * c1, n1 * c2 - n2 * c1
        centre, half = -b / (2 * a), np.sqrt(b * b - 4 * a * c) / np.abs(2 * a)
        beta, delta = centre + half, half - centre
        scale = l2 / (4 * (beta + delta))
        alpha = scale * (1 + beta) * (2 + beta) * (3 + beta) * (1 + delta - (3 - delta) * t3)
        gamma = -scale * (1 - delta) * (2 - delta) * (3 - delta) * (1 - beta - (3 + beta) * t3)

        # The L-moments of a single Pareto term leave the quadratic with no coefficients.
        k = (1 - 3 * t3) / (1 + t3)
        single = _pareto_lmoments((1 + k) * (2 + k), k, 5)
        pareto = (np.abs(single[3] - t4) < 1e-9) & (np.abs(single[4] - t5) < 1e-9)
        width = (1 + k) * (2 + k) * l2
        alpha = np.where(pareto, width * (k >= 0), alpha)
        beta = np.where(pareto, np.maximum(k, 0), beta)
        gamma = np.where(pareto, width * (k < 0), gamma)
        delta = np.where(pareto, np.maximum(-k, 0), delta)

        valid = (delta < 1) & (gamma >= 0) & (alpha + gamma >= 0)
        xi = np.where(valid, l1 - alpha / (1 + beta) - gamma / (1 - delta), np.nan)
        return xi, alpha, beta, gamma, delta

    def _at(self, z: Array) -> Array:
        """The quantile at z = -log(1 - F)."""
        xi, alpha, beta, gamma, delta = self.params
        first = np.where(alpha == 0, 0.0, alpha * bend(z, beta))
        second = np.where(gamma == 0, 0.0, gamma * bend(z, -delta))
        return xi + np.where(np.isinf(second), second, first + second)

    def _slope(self, z: Array) -> Array:
        _, alpha, beta, gamma, delta = self.params
        return np.asarray(alpha * np.exp(-beta * z) + gamma * np.exp(delta * z))

    def _z(self, x: Array) -> Array:
        """By Newton's method, with bisection wherever a step would leave the known bounds."""
        start, shape = self.params[0], np.broadcast(x, *self.params).shape
        x_flat, *params = (np.broadcast_to(a, shape).ravel() for a in (x, *self.params))
        end = self._at(np.asarray(np.inf))
        active = np.flatnonzero(np.broadcast_to((x > start) & (x < end), shape))
        z, low, high = (np.full(len(x_flat), value) for value in (0.3, 0.0, 400.0))
        for _ in range(200):
            if not active.size:
                break
            own, at = Wakeby(tuple(param[active] for param in params)), z[active]
            miss = own._at(at) - x_flat[active]
            under, over = np.where(miss < 0, at, low[active]), np.where(miss < 0, high[active], at)
            step = at - miss / own._slope(at)
            # Newton's method creeps down an exponential tail, so large steps down are not trusted.
            trusted = (step >= under) & (step <= over) & (at - step < 0.5)
            step = np.where(trusted, step, np.sqrt(np.maximum(under, over / 64) * over))
            z[active], low[active], high[active] = step, under, over
            active = active[np.abs(step - at) > np.where(trusted, 1e-8, 1e-14) * at]
        z = np.where(x >= end, np.inf, z.reshape(shape))
        return np.where(np.isnan(x) | np.isnan(start), np.nan, np.where(x <= start, 0.0, z))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self._z(x))

    def _ppf(self, F: Array) -> Array:
        return self._at(-np.log1p(-F))

    def _pdf(self, x: Array) -> Array:
        _, alpha, beta, gamma, delta = self.params
        z = self._z(x)
        return 1 / (alpha * np.exp((1 - beta) * z) + gamma * np.exp((1 + delta) * z))

    def _lmoments(self, n: int) -> list[Array]:
        xi, alpha, beta, gamma, delta = self.params
        terms = zip(
            _pareto_lmoments(alpha, beta, n), _pareto_lmoments(gamma, -delta, n), strict=True
        )
        l1, l2, *higher = (first + second for first, second in terms)
        return [xi + l1, l2, *(moment / l2 for moment in higher)]
