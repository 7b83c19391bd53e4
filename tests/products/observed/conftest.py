import numpy as np
import pytest

import lmap
import synthetic


@pytest.fixture(scope="package")
def normal_atlas(mean_file):
    """Totals are normal, with a deviation of a quarter of the mean."""
    return lmap.map_layers(mean=mean_file, l_cv=0.25 / np.sqrt(np.pi), l_skew=0, distribution="pe3")


@pytest.fixture(scope="package")
def network():
    """1971 to 2010."""
    return synthetic.network()


@pytest.fixture(scope="package")
def atlas(tmp_path_factory, network, mean_file):
    """Of calendar years, and of two years from January."""
    out = tmp_path_factory.mktemp("years") / "atlas"
    options = {"method": "regression", "regions": 2, "simulations": 100, "no_report": True}
    lmap.atlas(network, mean=mean_file, durations=[12, 24], out=out, **options)
    return out
