"""The fitted regressions and variograms, as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lmap.model.evaluation.estimate import kriged_surfaces
from lmap.model.schema import Model
from lmap.surfaces.regression import Regression


def _regression_row(quantity: str, curve: Regression) -> dict[str, Any]:
    size = np.abs(curve.values).mean()
    return {
        "quantity": quantity,
        "alpha": curve.alpha,
        "beta": curve.beta,
        "delta": curve.delta,
        "rmse": curve.rmse,
        "standardised_rmse": curve.rmse / size if size else np.nan,
        "groups": len(curve.means),
    }


def surface_tables(models: Mapping[str, Model]) -> dict[str, pd.DataFrame]:
    """`regression` and `variograms` of these models by method, where there are any."""
    curves = []
    variograms = []
    for method, model in models.items():
        for quantity, surface in model.surfaces.items():
            if isinstance(surface, Regression):
                curves.append(_regression_row(quantity, surface))
        kriged = kriged_surfaces(model)
        if model.mean:
            kriged["log_mean"] = model.mean.log_mean
        for quantity, kriging in kriged.items():
            variograms.append({"method": method, "quantity": quantity, **dict(kriging.variogram)})
    tables = {"regression": curves, "variograms": variograms}
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}
