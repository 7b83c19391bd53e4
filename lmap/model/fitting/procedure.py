"""From a regional analysis to the model that is mapped."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from lmap.core.feedback import detail, note, warn
from lmap.core.quantities import RATIOS
from lmap.errors import LmapError
from lmap.lmoments.families import THREE_PARAMETER
from lmap.model.curves.growth import Growth
from lmap.model.evaluation.expected_probability import ExpectedProbability, fit_expected_probability
from lmap.model.fitting import choice
from lmap.model.fitting.choice import DEFAULT_METHOD
from lmap.model.fitting.means import GaugeMeans
from lmap.model.fitting.methods import Methods
from lmap.model.fitting.surface_tables import surface_tables
from lmap.model.schema import Footprint, Model
from lmap.model.validation.cross_validation import HeldOut, hold_out
from lmap.model.validation.reliability import Amounts, reliability_table, report_reliability
from lmap.model.validation.scores import report_tail, tail_check, validation_table
from lmap.regionalisation.analysis import Analysis
from lmap.settings.analysis import Method
from lmap.settings.commands import AtlasSettings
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


def _allowance(methods: Methods, held: HeldOut, family: str) -> ExpectedProbability | None:
    l_skew = held.values[DEFAULT_METHOD]["l_skew"]
    if not (known := np.isfinite(l_skew)).any():
        return None
    typical = np.median(held.variances[:, known], axis=1)
    correlation = methods.error_correlations(RATIOS[:2])[0, 1]
    return fit_expected_probability(family, float(np.median(l_skew[known])), typical, correlation)


def _choose_family(
    methods: Methods, held: HeldOut, settings: AtlasSettings
) -> tuple[choice.FamilyChoice | None, ExpectedProbability | None]:
    """By the dry tail, if it is to choose. `methods` then holds the analysis with that family."""
    if not settings.by_dry_tail:
        return None, None
    mends = settings.method == "auto"
    allowances = {f: _allowance(methods, held, f) if mends else None for f in THREE_PARAMETER}
    rivals = {f: held.growth(DEFAULT_METHOD, [f], allowances[f]) for f in THREE_PARAMETER}
    found = choice.choose_family(methods.analysis.z, held, rivals)
    methods.analysis = methods.analysis.with_family(found.family)
    return found, allowances[found.family]


def _ignores_noise(surface: Kriging) -> bool:
    """Whether its noise is under a hundredth of what the records' own years show."""
    assert surface.replicates is not None
    assumed = surface.variogram.nugget + surface.variogram.sampling / surface.years
    return bool(assumed.sum() < 0.01 * np.square(surface.replicates).sum())


def _report(model: Model, settings: AtlasSettings) -> None:
    detail(f"Method: {model.method}. {model.reason}".strip())
    if settings.method == "auto":
        doubt = ", with rare droughts deepened for the doubt about the ratios" * bool(
            model.allowance
        )
        note(
            f"Judged on years held out, the model is {model.distribution} by {model.method}{doubt}."
        )
    by_likelihood = settings.variogram_fit == "reml" and not settings.variogram_parameters
    if model.method == DEFAULT_METHOD and not by_likelihood:
        warn(
            "gls-kriging fits its own variograms, so --variogram-fit and --variogram-parameters "
            "change only its rivals in validation.csv. To map with them, give --method kriging."
        )
    for name, surface in model.surfaces.items():
        if surface.kind == "kriging" and not surface.variogram.sill:
            rest = "the drift" if surface.drift else "the stations' weighted mean"
            detail(f"{name} shows no spatial structure (a pure nugget), so its map is {rest}.")
        elif (
            surface.kind == "kriging"
            and name in RATIOS
            and not by_likelihood
            and _ignores_noise(surface)
        ):
            warn(
                f"The variogram of {name} has almost no nugget, so the map follows each record's "
                "sampling error. Compare with the default --variogram-fit reml in validation.csv."
            )


def fit_model(
    analysis: Analysis, means: GaugeMeans, settings: AtlasSettings, correlated_km: float = np.inf
) -> ModelFit:
    """Fit and validate every method, and take the one asked for or the best.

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
    held = hold_out(methods, _RIVALS, settings.seed)
    families, allowance = _choose_family(methods, held, settings)
    allowances = {DEFAULT_METHOD: allowance}
    unseen: dict[str, Growth] = {
        name: held.growth(name, methods.families(name), allowances.get(name)) for name in _RIVALS
    }
    scores = choice.score_rivals(held, unseen, DEFAULT_METHOD)
    candidates = {name: c for name in get_args(Method) if (c := methods.candidate(name))}
    chosen, reason = str(settings.method), ""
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
            "other_families": families.others if families else None,
            "allowance": allowances.get(chosen),
            "gauges": Footprint.of(stations.lon, stations.lat, correlated_km),
            "mean": means.surface,
            "adjustment": means.adjustment,
            "mean_error": window.error,
            "share": window.share,
        }
    )
    periods = settings.return_periods
    models = {name: candidate.model for name, candidate in candidates.items()} | {chosen: model}
    validation = validation_table(methods, candidates, chosen, periods, window.mapped, held, unseen)
    tables = {
        "validation": validation,
        "choices": choice.choices_table(scores, chosen, families),
        "tail_check": tail_check(model, methods.points(), stations.totals, periods),
        **surface_tables(models),
    }
    kriged = {"deficit", *(["log_mean"] if means.surface else []), *candidates["kriging"].left_out}
    if unused := sorted(set(settings.variogram_parameters or ()) - kriged):
        warn(f"--variogram-parameters names {', '.join(unused)}, which this run does not krige.")
    _report(model, settings)
    report_tail(tables["tail_check"])
    if chosen in unseen:
        correlations = methods.errors("mean").correlations(stations.positions[held.stations])
        judged = held.stations
        amounts = Amounts(stations.totals[judged], window.in_cell[judged], window.variance[judged])
        table = reliability_table(
            held, unseen[chosen], correlations, periods, settings.seed, amounts
        )
        report_reliability(table, model.distribution, chosen=settings.distribution == "auto")
        tables["reliability"] = table
    return ModelFit(methods.analysis, model, models, tables, held)
