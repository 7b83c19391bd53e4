"""Tables 5, 7, 8 and 9 of the Rio Grande study."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lmap import lmoments
from lmap.lmoments.families import FAMILIES

PROBABILITIES = [0.005, 0.01, 0.02, 0.05, *np.arange(1, 10) / 10, 0.95, 0.96, 0.98, 0.99]
TABLE_7 = [
    ("gaucho", (0.6745, 0.6292, 0.4408)),
    ("glo", (0.9606, 0.2165, -0.1091)),
    ("glo", (0.9622, 0.1922, -0.1176)),
    ("glo", (0.9722, 0.2024, -0.0829)),
    ("glo", (0.9673, 0.1607, -0.1217)),
]
TABLE_8 = [
    "0.23 0.25 0.29 0.37 0.46 0.61 0.74 0.86 0.97 1.1 1.23 1.38 1.58 1.72 1.75 1.85 1.91",
    "0.09 0.18 0.27 0.42 0.54 0.68 0.79 0.87 0.96 1.05 1.15 1.28 1.5 1.71 1.78 2.01 2.25",
    "0.21 0.28 0.36 0.48 0.59 0.72 0.81 0.89 0.96 1.04 1.13 1.25 1.44 1.64 1.7 1.91 2.13",
    "0.1 0.2 0.3 0.44 0.57 0.71 0.81 0.89 0.97 1.06 1.15 1.27 1.46 1.65 1.71 1.9 2.1",
    "0.34 0.4 0.47 0.57 0.66 0.76 0.84 0.9 0.97 1.03 1.11 1.21 1.37 1.54 1.59 1.77 1.96",
]
TABLE_9 = [
    (256.9, [156.6, 119.0, 103.6, 94.7, 74.5, 64.8]),
    (368.8, [251.5, 198.2, 171.2, 153.1, 101.0, 65.7]),
    (526.3, [377.0, 310.5, 276.9, 254.6, 190.5, 147.3]),
    (675.8, [477.8, 382.2, 332.8, 299.6, 202.0, 134.3]),
    (910.6, [694.1, 598.7, 550.5, 518.7, 427.2, 365.7]),
]


@pytest.mark.parametrize("region", range(5))
def test_table_7_gives_tables_8_and_9(region):
    family, params = TABLE_7[region]
    d = FAMILIES[family](tuple(np.array(params)))
    assert_allclose(d.ppf(PROBABILITIES), np.array(TABLE_8[region].split(), float), atol=0.0055)
    mean, totals = TABLE_9[region]
    assert_allclose(mean * d.ppf(1 / np.array([5, 10, 15, 20, 50, 100])), totals, atol=0.15)


def test_table_5_gives_the_gaucho_row():
    params = lmoments.fit("gaucho", [1, 0.237, 0.053]).params
    assert_allclose(params, [0.6738, 0.6305, 0.4409], atol=5e-5)
    assert_allclose(params, TABLE_7[0][1], atol=0.002)
