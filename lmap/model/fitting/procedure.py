"""From a regional analysis to the model that is mapped."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from lmap.core.feedback import detail, note, warn
from lmap.core.quantities import RATIOS
from lmap.errors import LmapError
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.curves.growth import Growth
from lmap.model.evaluation.estimate import kriged_surfaces
from lmap.model.evaluation.expected_probability import ExpectedProbability, fit_expected_probability
from lmap.model.fitting import choice
from lmap.model.fitting.choice import DEFAULT_METHOD
from lmap.model.fitting.means import GaugeMeans, WindowMeans
from lmap.model.fitting.methods import Methods
from lmap.model.fitting.surface_tables import surface_tables
from lmap.model.schema import Footprint, Model
from lmap.model.validation.cross_validation import HeldOut, hold_out
from lmap.model.validation.reliability import Amounts, reliability_table, report_reliability
from lmap.model.validation.scores import report_tail, tail_check, validation_table
from lmap.regionalisation.analysis import Analysis
from lmap.settings.analysis import Method
from lmap.settings.commands import AtlasSettings
from lmap.surfaces.gls import GlsKriging
from lmap.surfaces.kriging import Kriging

# Quantile kriging gives no return periods, so it is never a rival.
_RIVALS = [name for name in get_args(Method) if name != "quantile-kriging"]


@dataclass(frozen=True, eq=False)
class ModelFit:
    """The chosen model, every method's model, and the tables that compare them.

    `analysis` has the family that was chosen, and `held` all that the choice rests on.
    """

    analysis: Analysis
    model: Model
    candidates: dict[str, Model]
    tables: dict[str, pd.DataFrame]
    held: HeldOut


def _expected_probability(
    methods: Methods, held: HeldOut, family: str
) -> ExpectedProbability | None:
    """The adjustment for the typical L-skewness and variances at held-out stations."""
    l_skew = held.values[DEFAULT_METHOD]["l_skew"]
    known = np.isfinite(l_skew)
    if not known.any():
        return None
    variances = np.median(held.variances[:, known], axis=1)
    correlation = methods.error_correlations(RATIOS[:2])[0, 1]
    return fit_expected_probability(family, float(np.median(l_skew[known])), variances, correlation)


class _Family(NamedTuple):
    """The choice of a family by its dry tail, if one was made, and that family's adjustment."""

    by_dry_tail: choice.FamilyChoice | None = None
    expected_probability: ExpectedProbability | None = None


def _choose_family(methods: Methods, held: HeldOut, settings: AtlasSettings) -> _Family:
    """By the dry tail, if it is to choose. `methods` then holds the analysis with that family."""
    if not settings.by_dry_tail:
        return _Family()
    adjustments = {}
    if settings.method == "auto":
        adjustments = {f: _expected_probability(methods, held, f) for f in THREE_PARAMETER}
    rivals = {f: held.growth(DEFAULT_METHOD, [f], adjustments.get(f)) for f in THREE_PARAMETER}
    chosen = choice.choose_family(methods.analysis.z, held, rivals)
    methods.analysis = methods.analysis.with_family(chosen.family)
    return _Family(chosen, adjustments.get(chosen.family))


def _ignores_noise(surface: Kriging) -> bool:
    """Whether its noise is under a hundredth of what the records' own years show."""
    assert surface.replicates is not None
    assumed = surface.variogram.nugget + surface.variogram.sampling / surface.years
    return bool(assumed.sum() < 0.01 * np.square(surface.replicates).sum())


def _report_variograms(model: Model, settings: AtlasSettings) -> None:
    by_likelihood = settings.variogram_fit == "reml" and not settings.variogram_parameters
    if model.shares_years and not by_likelihood:
        warn(
            "gls-kriging fits its own variograms, so --variogram-fit and --variogram-parameters "
            "change only its rivals in validation.csv. To map with them, give --method kriging."
        )
    for name, surface in model.surfaces.items():
        if not isinstance(surface, Kriging) or isinstance(surface, GlsKriging):
            continue
        if not surface.variogram.sill:
            rest = "the drift" if surface.drift else "the stations' weighted mean"
            detail(f"{name} shows no spatial structure (a pure nugget), so its map is {rest}.")
        elif name in RATIOS and not by_likelihood and _ignores_noise(surface):
            warn(
                f"The variogram of {name} has almost no nugget, so the map follows each record's "
                "sampling error. Compare with the default --variogram-fit reml in validation.csv."
            )


def _report(model: Model, quantities: Iterable[str], settings: AtlasSettings) -> None:
    """`quantities` are those that the run's methods interpolate."""
    kriged = {"deficit", *quantities}
    if model.mean:
        kriged.add("log_mean")
    if unused := sorted(set(settings.variogram_parameters or ()) - kriged):
        warn(f"--variogram-parameters names {', '.join(unused)}, which this run does not krige.")
    detail(f"Method: {model.method}. {model.reason}".strip())
    if settings.method == "auto":
        text = f"Judged on years held out, the model is {model.distribution} by {model.method}"
        if model.expected_probability:
            text += ", with rare droughts deepened for the uncertainty of the ratios"
        note(f"{text}.")
    _report_variograms(model, settings)


def _reliability(
    methods: Methods, held: HeldOut, growth: Growth, means: WindowMeans, settings: AtlasSettings
) -> pd.DataFrame:
    """Of the held-out `growth` curves, in percent and in mm."""
    stations = methods.stations
    judged = held.stations
    correlations = methods.errors("mean").correlations(stations.positions[judged])
    amounts = Amounts(stations.totals[judged], means.in_cell[judged], means.variance[judged])
    periods = settings.return_periods
    return reliability_table(held, growth, correlations, periods, settings.seed, amounts)


def fit_model(
    analysis: Analysis, means: GaugeMeans, settings: AtlasSettings, correlated_km: float = np.inf
) -> ModelFit:
    """Fit and cross-validate every method, and take the one asked for or the best.

    `correlated_km` limits how far from the gauges the model counts as tested.
    """
    stations = analysis.stations
    window = means.of_window(stations, settings)
    on_map = np.isfinite(window.mapped)
    methods = Methods(
        analysis,
        settings,
        np.where(on_map, window.mapped, stations.mean),
        np.where(on_map, window.annual, stations.annual_mean),
        named=settings.method,
    )

    # The family is chosen first, and then the method with that family.
    held = hold_out(methods, _RIVALS, settings.seed)
    family = _choose_family(methods, held, settings)
    adjustments = {DEFAULT_METHOD: family.expected_probability}
    unseen = {
        name: held.growth(name, methods.families(name), adjustments.get(name)) for name in _RIVALS
    }
    scores = choice.score_rivals(held, unseen, DEFAULT_METHOD)
    candidates = {name: c for name in get_args(Method) if (c := methods.candidate(name))}
    chosen = str(settings.method)
    reason = ""
    if chosen == "auto":
        chosen = choice.best_of(scores, DEFAULT_METHOD)
        reason = choice.explain(scores, chosen, DEFAULT_METHOD)
    elif chosen not in candidates:
        raise LmapError(
            f"Too few stations fit {analysis.distribution} on their own for quantile kriging. "
            "Choose a three-parameter --distribution or another --method."
        )
    model = candidates[chosen].model.model_copy(
        update={
            "reason": reason,
            "other_families": family.by_dry_tail.others if family.by_dry_tail else None,
            "expected_probability": adjustments.get(chosen),
            "gauges": Footprint.of(stations.lon, stations.lat, correlated_km),
            "mean": means.surface,
            "bias_correction": means.bias_correction,
            "mean_error": window.error,
            "share": window.share,
        }
    )

    periods = settings.return_periods
    models = {name: candidate.model for name, candidate in candidates.items()} | {chosen: model}
    validation = validation_table(methods, candidates, chosen, periods, window.mapped, held, unseen)
    tables = {
        "validation": validation,
        "choices": choice.choices_table(scores, chosen, family.by_dry_tail),
        "tail_check": tail_check(model, methods.points(), stations.totals, periods),
        **surface_tables(models),
    }
    _report(model, candidates["kriging"].left_out, settings)
    report_tail(tables["tail_check"])
    if chosen in unseen:
        tables["reliability"] = _reliability(methods, held, unseen[chosen], window, settings)
        is_auto = settings.distribution == "auto"
        report_reliability(tables["reliability"], model.distribution, chosen=is_auto)
    for rival in models.keys() - {chosen}:
        for kriging in kriged_surfaces(models[rival]).values():
            kriging.forget_system()
    return ModelFit(methods.analysis, model, models, tables, held)
