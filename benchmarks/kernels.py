"""The per-cell solve against lmoments3, and H and Z."""

import json
import subprocess

import numpy as np
from harness import HERE, LMAP, median_seconds, peer_python, race, row, table

from lmap import lmoments
from lmap.model.curves.growth import Growth

CELLS, SAMPLE, CHUNK = 1 << 21, 2000, 1 << 15
PERIODS, FRACTIONS = (5, 10, 15, 20, 50, 100), (0.8, 0.6, 0.4)


def solve(family: str, l_cv: np.ndarray, l_skew: np.ndarray) -> np.ndarray:
    growth = Growth({"l_cv": l_cv, "l_skew": l_skew}, [family], tabulated=True)
    quantiles = [growth.unbounded_quantile(1 / period) for period in PERIODS]
    return np.array(quantiles + [growth.probability(fraction) for fraction in FRACTIONS])


def per_cell() -> None:
    rng = np.random.default_rng(0)
    l_cv, l_skew = rng.uniform(0.15, 0.45, CELLS), rng.uniform(0.02, 0.3, CELLS)
    table("a cell's fit and 9 values, one core", "lmap, µs", "lmoments3, µs", "times faster")
    for family in ("gaucho", "glo", "gev", "gno", "pe3"):
        task = [family, l_cv[:SAMPLE].tolist(), l_skew[:SAMPLE].tolist(), PERIODS, FRACTIONS]
        command = [peer_python(), HERE / "peers" / "cell_by_cell.py"]
        done = subprocess.run(
            command, input=json.dumps(task), capture_output=True, text=True, check=True
        )
        theirs, values = json.loads(done.stdout)
        ours = solve(family, l_cv[:SAMPLE], l_skew[:SAMPLE]).T
        # lmoments3 gives NaN for a probability of 0, below the lower bound.
        np.testing.assert_allclose(ours, np.nan_to_num(values), atol=1e-4)

        def everywhere(family: str = family) -> None:
            for start in range(0, CELLS, CHUNK):
                solve(family, l_cv[start : start + CHUNK], l_skew[start : start + CHUNK])

        seconds = median_seconds(everywhere) / CELLS
        row(family, f"{1e6 * seconds:.2f}", f"{1e6 * theirs:.0f}", f"{theirs / seconds:.0f}")


def main() -> None:
    per_cell()
    l1, l2, t3, t4 = lmoments.sample(np.random.default_rng(0).gamma(4, 90, (172, 30)))
    tests = median_seconds(lambda: lmoments.regional_tests([30] * 172, l2 / l1, t3, t4), 9)
    table("work", "seconds")
    row("H and Z, 172 sites x 30 years x 500 simulations", f"{tests:.3f}")
    row("`lmap --help`", f"{race({'help': [*LMAP, '--help']}, 9)['help'].seconds:.3f}")


if __name__ == "__main__":
    main()
