"""The tables of a regional analysis: stations, regions and growth curves, with their bands."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from lmap.core.feedback import caveat, some
from lmap.core.quantities import RATIOS, ZERO
from lmap.lmoments.families import FAMILIES, THREE_PARAMETER
from lmap.model.evaluation.estimate import Estimate, evaluate
from lmap.model.evaluation.layers import layer_values, plan_layers
from lmap.model.fitting.groups import by_region
from lmap.model.fitting.methods import Methods
from lmap.model.schema import Model
from lmap.regionalisation.analysis import Analysis
from lmap.regionalisation.assignment import Assignment
from lmap.regionalisation.stations import Stations
from lmap.settings.analysis import DroughtOptions, VariogramOptions
from lmap.surfaces.base import Points
from lmap.types import Array

_PROBABILITIES = (0.002, 0.005, 0.01, 0.02, 0.05, *np.arange(1, 10) / 10, 0.95, 0.98, 0.99)


def _droughts(estimate: Estimate, options: DroughtOptions) -> dict[str, Array]:
    groups = ("return-period", "deficit", "precipitation", "bands")
    layers = plan_layers(estimate.model, groups, options)
    return layer_values(estimate, layers, options.max_return_period).values


def _estimate(
    model: Model, mean: Array, replicates: Array, region: Array, options: DroughtOptions
) -> Estimate:
    """`replicates` are those of the means."""
    error = np.sqrt(np.square(replicates).sum(axis=1)) / np.where(mean > 0, mean, 1)
    points = Points.at(np.nan, np.nan, mean, region=region)
    return evaluate(model, points, confidence=options.confidence, mean_error=error)


def _stations(analysis: Analysis, model: Model, options: DroughtOptions) -> pd.DataFrame:
    stations, used = analysis.all_stations, analysis.region >= 0
    discordancy = np.full(len(stations), np.nan)
    for found in analysis.assessments:
        discordancy[found.members] = found.discordancy
    table = pd.DataFrame(
        {
            "station": stations.id,
            **{
                name: getattr(stations, name)
                for name in ("name", "lon", "lat", "elevation", "years")
            },
            **{name: stations.values[name] for name in ("mean", *RATIOS[:3])},
            "region": np.array([*analysis.names, ""], dtype=object)[analysis.region],
            "discordancy": discordancy,
            "used": used,
            "note": analysis.notes,
            "t5": stations.values["t5"],
            ZERO: stations.values[ZERO],
            "seasonality_index": stations.seasonality,
            "mean_day": stations.mean_day,
        }
    )
    own = analysis.stations
    estimate = _estimate(model, own.mean, own.replicates["mean"], analysis.station_region, options)
    return table.join(pd.DataFrame(_droughts(estimate, options), index=np.flatnonzero(used)))


def _pooled(analysis: Analysis, quantity: str) -> Array:
    stations = analysis.stations
    return by_region(analysis, stations.weight(quantity), np.nan_to_num(stations.values[quantity]))


def _tests(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for found in analysis.assessments:
        row: dict[str, Any] = {}
        if tests := found.tests:
            row |= dict(zip(("h1", "h2", "h3"), tests.h, strict=True))
            row |= {f"z_{family}": z for family, z in tests.z.items()}
            parent = tests.simulated_from
            row["simulated_from"] = parent.name
            shapes = [*map(float, parent.params), -1.0]  # the GLO is the kappa with h = -1
            row |= dict(zip(_KAPPA, shapes, strict=False))
        row["accepted"] = " ".join(filter(found.accepts, THREE_PARAMETER))
        rows.append(row | {"critical_discordancy": found.critical})
    return pd.DataFrame(rows)


_KAPPA = [f"kappa_{name}" for name in FAMILIES["kappa"].param_names]


def _regions(analysis: Analysis, estimate: Estimate, options: DroughtOptions) -> pd.DataFrame:
    tests, growth = _tests(analysis), estimate.growth
    first = ["h1", "h2", "h3", *(f"z_{family}" for family in THREE_PARAMETER)]
    families = np.where(growth.substituted, "gpa", analysis.regional_families)
    parameters: dict[str, Array] = {}
    for family in dict.fromkeys(families):
        for name in FAMILIES[family].param_names:
            found = growth.parameter(family, name)
            parameters[name] = np.where(families == family, found, parameters.get(name, np.nan))
    columns = {
        "region": analysis.names,
        "stations": np.bincount(analysis.station_region),
        "station_years": np.bincount(analysis.station_region, analysis.stations.years).astype(int),
        **{name: _pooled(analysis, name) for name in ("mean", *RATIOS[:3])},
        **tests[first],
        "distribution": families,
        **parameters,
        "homogeneity": analysis.verdicts,
        "t5": _pooled(analysis, "t5"),
        ZERO: _pooled(analysis, ZERO),
        "wet_only": analysis.stations.wet_only,
        **asdict(analysis.stations.window),
        **tests.drop(columns=first),
        **_droughts(estimate, options),
    }
    return pd.DataFrame(columns)


def _growth_curves(names: list[str], estimate: Estimate, options: DroughtOptions) -> pd.DataFrame:
    probabilities = {round(F, 12) for F in (*_PROBABILITIES, *1 / np.array(options.return_periods))}
    parts = []
    for F in sorted(probabilities):
        lower, upper = estimate.quantile_band(1 / F)
        columns = {"growth": estimate.quantile(1 / F), "growth_lower": lower, "growth_upper": upper}
        parts.append(
            pd.DataFrame({"region": names, "probability": F, "return_period": 1 / F, **columns})
        )
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def regional_tables(
    analysis: Analysis, options: DroughtOptions, other_families: dict[Any, float] | None = None
) -> dict[str, pd.DataFrame]:
    """A station's quantiles are its mean times its region's growth curve.

    A region's band holds the sampling error of its curve. A station's also holds the scatter of
    stations about that curve. Both hold any `other_families`, and in mm the mean's sampling error.
    """
    candidate = Methods(analysis, VariogramOptions()).candidate("regional")
    assert candidate is not None and candidate.model.bands is not None
    model = candidate.model.model_copy(update={"other_families": other_families})
    bands, stations = candidate.model.bands, analysis.stations
    curve_only = model.model_copy(
        update={"bands": bands.model_copy(update={"scatter": 0 * bands.scatter})}
    )
    names = np.array(analysis.names)
    mean = _pooled(analysis, "mean")
    replicates = by_region(analysis, stations.years, stations.replicates["mean"])
    estimate = _estimate(curve_only, mean, replicates, np.arange(len(names)), options)
    changed = np.array(analysis.regional_families) != analysis.families
    for which, text in (
        (changed, "is heterogeneous for this window, so its growth curve is a Wakeby"),
        (estimate.adjusted, "has ratios that fit no Wakeby, so its growth curve is a GPA"),
        (~estimate.feasible, "has ratios that its family cannot take, and so no growth curve"),
    ):
        if which.any():
            caveat(f"Region {some(names[which], 12)} {text}.")
    return {
        "stations": _stations(analysis, model, options),
        "regions": _regions(analysis, estimate, options),
        "growth_curves": _growth_curves(analysis.names, estimate, options),
    }


def assignment_tables(stations: Stations, assignment: Assignment) -> dict[str, pd.DataFrame]:
    """The assignment, to edit and pass back, and the steps that led to it."""
    labels = np.array([*assignment.names, ""], dtype=object)[assignment.region]
    table = pd.DataFrame(
        {"station": stations.id, "region": labels, "name": stations.name, "note": assignment.notes}
    )
    steps = pd.DataFrame(
        map(asdict, assignment.steps), columns=["action", "group", "station", "reason"]
    )
    steps.insert(0, "step", range(1, len(steps) + 1))
    return {"assignment": table, "region_steps": steps.rename(columns={"group": "region"})}
