"""Choosing a family and a method by their droughts at unseen stations in unseen years."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmap.core.feedback import detail
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.curves.growth import Growth
from lmap.model.fitting.methods import GLS
from lmap.model.validation.cross_validation import HeldOut
from lmap.regionalisation.statistics import Z_LIMIT
from lmap.types import Array

DEFAULT_FAMILY = "gno"
DEFAULT_METHOD = GLS
# The choice does not depend on which return periods are mapped.
JUDGED_PERIODS = (5, 10, 20, 50, 100)
# A rival must win by this many standard errors, and by this share of the loss. Without the share,
# a thin tail would win steadily in any record that happens to lack a great drought.
_CLEARLY = 2.33
_LEAST_GAIN = 0.01
# Fewer can tell nothing about a rare drought.
_LEAST_TOTALS = 500
_LEAST_YEARS = 15
_MOST_IMPOSSIBLE = 0.001
_LEAST_WEIGHT = 0.03


@dataclass(frozen=True)
class Score:
    """A mean loss in points, and the standard error of its difference from the default's."""

    loss: float
    error: float


def _standard_error(differences: Array, span: int) -> float:
    """Of the mean of (places, years) values that share both their years and their places.

    It is clustered both ways: sqrt(sum of squared sums by year + the same by place) / totals.
    Years whose windows of `span` years overlap are summed together.
    """
    judged = np.isfinite(differences)
    if judged.sum() < _LEAST_TOTALS or judged.any(axis=0).sum() < _LEAST_YEARS:
        return np.inf
    centred = np.nan_to_num(differences - np.nanmean(differences))
    block_starts = np.arange(0, centred.shape[1], 2 * span - 1)
    by_year = np.add.reduceat(centred.sum(axis=0), block_starts)
    by_place = centred.sum(axis=1)
    squares = np.square(by_year).sum() + np.square(by_place).sum()
    return float(np.sqrt(squares) / judged.sum())


def score_rivals(held: HeldOut, rivals: Mapping[str, Growth], default: str) -> dict[str, Score]:
    """Empty if no total could be held out."""
    if not np.isfinite(held.ratios).any():
        return {}
    losses = {
        name: np.mean([held.loss(growth, period) for period in JUDGED_PERIODS], axis=0)
        for name, growth in rivals.items()
    }
    scores = {}
    for name, loss in losses.items():
        error = _standard_error(loss - losses[default], held.window.span)
        scores[name] = Score(float(np.nanmean(loss)), error)
    return scores


def best_of(scores: Mapping[str, Score], default: str) -> str:
    """The default, unless another is clearly better."""

    def is_clearly_better(name: str) -> bool:
        gain = scores[default].loss - scores[name].loss
        return gain > max(_CLEARLY * scores[name].error, _LEAST_GAIN * scores[default].loss)

    better = filter(is_clearly_better, scores)
    return min(better, key=lambda name: scores[name].loss, default=default)


def _accepting(z: Array) -> Array:
    """For each family, the number of regions whose Z accepts it."""
    return np.asarray((np.abs(z) <= Z_LIMIT).sum(axis=0))


def fitting_families(z: Array, held: HeldOut, rivals: Mapping[str, Growth]) -> list[str]:
    """The default, and those that the records do not speak against.

    From (regions, families) Z, such a family is accepted half as often as the best, and it calls
    hardly any held-out total impossible.
    """
    accepted = _accepting(z)
    totals = np.isfinite(held.ratios).sum()

    def fits(family: str, regions: int) -> bool:
        bound = held.by_total(rivals[family].lower_bound())
        impossible = ((held.ratios > 0) & ~(held.ratios >= bound)).sum()
        return bool(2 * regions >= accepted.max() and impossible <= _MOST_IMPOSSIBLE * totals)

    pairs = zip(THREE_PARAMETER, accepted, strict=True)
    return [
        family for family, regions in pairs if family == DEFAULT_FAMILY or fits(family, regions)
    ]


def family_weights(scores: Mapping[str, Score], z: Array, chosen: str) -> dict[str, float]:
    """How much each other family counts in the bands.

    A weight is in proportion to (1 + regions that accept the family) * exp(-t^2 / 2), where t is
    how much worse its held-out droughts did than the chosen family's, in standard errors.
    """
    weights = dict(zip(THREE_PARAMETER, (_accepting(z) + 1.0).tolist(), strict=True))
    for family, score in scores.items():
        excess_loss = max(score.loss - scores[chosen].loss, 0)
        error = np.hypot(score.error, _LEAST_GAIN * scores[chosen].loss)
        t = excess_loss / (error or 1)
        weights[family] *= float(np.exp(-(t**2) / 2))
    total = sum(weights.values())
    shares = {family: round(weight / total, 3) for family, weight in weights.items()}
    del shares[chosen]
    return {family: share for family, share in shares.items() if share >= _LEAST_WEIGHT}


@dataclass(frozen=True)
class FamilyChoice:
    """`others` has the weights of the families that the bands also hold."""

    family: str
    scores: dict[str, Score]
    fitting: list[str]
    others: dict[str, float]


def choose_family(z: Array, held: HeldOut, rivals: Mapping[str, Growth]) -> FamilyChoice:
    """Among the families that fit, by their curves for the totals that were held out."""
    scores = score_rivals(held, rivals, DEFAULT_FAMILY)
    fitting = fitting_families(z, held, rivals)
    eligible = {family: score for family, score in scores.items() if family in fitting}
    family = best_of(eligible, DEFAULT_FAMILY)
    detail(f"Distribution: {family}. {explain(eligible, family, DEFAULT_FAMILY)}")
    return FamilyChoice(family, scores, fitting, family_weights(scores, z, family))


def choices_table(
    methods: Mapping[str, Score], method: str, families: FamilyChoice | None
) -> pd.DataFrame:
    rows = []
    for name, score in methods.items():
        rows.append(("method", name, score.loss, score.error, True, name == method))
    if families:
        for name, score in families.scores.items():
            fits = name in families.fitting
            is_chosen = name == families.family
            rows.append(("distribution", name, score.loss, score.error, fits, is_chosen))
    columns = ["choice", "name", "loss", "standard_error", "fits", "chosen"]
    return pd.DataFrame(rows, columns=columns).replace(np.inf, np.nan)


def explain(scores: Mapping[str, Score], chosen: str, default: str) -> str:
    if not scores:
        return f"The records are too short to hold any out, so the default, {default}, is taken."
    others = sorted((score.loss, name) for name, score in scores.items() if name != chosen)
    rivals = ", ".join(f"{name} {loss:.1f}" for loss, name in others)
    verdict = "none is clearly better" if chosen == default else f"it clearly beats {default}"
    against = f", against {rivals}; {verdict}" if rivals else "; no other fits"
    return f"On held-out dry totals its loss is {scores[chosen].loss:.1f}{against}."
