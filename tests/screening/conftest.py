import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def bench():
    """The networks and measurements behind the figures in docs/validation.md."""
    script = Path(__file__).parents[2] / "benchmarks" / "screening.py"
    return SimpleNamespace(**runpy.run_path(str(script)))


@pytest.fixture
def gauges(bench):
    """A clean humid network from 1961, and a view of its rain as (station, year, month)."""
    records = bench.network("humid", stations=16, years=40, seed=0)
    return records, records["precipitation"].values.reshape(16, 40, 12)
