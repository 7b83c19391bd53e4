"""The fitted regressions and variograms, as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lmap.model.evaluation.estimate import kriged_surfaces
from lmap.model.schema import Model
from lmap.surfaces.regression import Regression


def surface_tables(models: Mapping[str, Model]) -> dict[str, pd.DataFrame]:
    """`regression` and `variograms` of these models by method, where there are any."""
    curves, variograms = [], []
    for method, model in models.items():
        for name, surface in model.surfaces.items():
            if isinstance(surface, Regression):
                size = np.abs(surface.values).mean()
                curves.append(
                    {"quantity": name}
                    | surface.model_dump(include={"alpha", "beta", "delta"})
                    | {
                        "rmse": surface.rmse,
                        "standardised_rmse": surface.rmse / size if size else np.nan,
                        "groups": len(surface.means),
                    }
                )
        kriged = kriged_surfaces(model) | ({"log_mean": model.mean.log_mean} if model.mean else {})
        variograms += [
            {"method": method, "quantity": name, **surface.variogram.model_dump()}
            for name, surface in kriged.items()
        ]
    rows = {"regression": curves, "variograms": variograms}
    return {name: pd.DataFrame(found) for name, found in rows.items() if found}
