"""The families by name."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lmap.errors import LmapError
from lmap.lmoments.distribution import Distribution
from lmap.lmoments.kappa import Gaucho, Gev, Glo, Gpa, Kappa
from lmap.lmoments.normal import Gno
from lmap.lmoments.pearson import Gamma, Pe3
from lmap.lmoments.wakeby import Wakeby

_ALL: tuple[type[Distribution], ...] = (Gaucho, Glo, Gev, Gno, Pe3, Gpa, Kappa, Wakeby, Gamma)
FAMILIES = {family.name: family for family in _ALL}
THREE_PARAMETER = tuple(name for name, f in FAMILIES.items() if len(f.param_names) == 3)


def fit(family: str, lmoments: Iterable[ArrayLike]) -> Distribution:
    """The member of `family` that has the L-moments l1, l2, t3, ... (numbers or arrays).

    Families: gaucho, glo, gev, gno, pe3, gpa (three L-moments), kappa (four), wakeby (five)
    and gamma (two). Further L-moments are ignored. Where no member has the given L-moments,
    the parameters are NaN; no other family is put in its place.

    >>> float(fit("glo", [500, 100, 0.0]).ppf(0.5))
    500.0
    """
    if family not in FAMILIES:
        raise LmapError(f"Unknown distribution {family!r}. Choose from {', '.join(FAMILIES)}.")
    needed = len(FAMILIES[family].param_names)
    given: list[Any] = list(lmoments)[:needed]
    moments: list[Any] = [np.ma.filled(np.ma.asarray(m, dtype=float), np.nan) for m in given]
    if len(moments) < needed:
        raise LmapError(f"Fitting {family} takes {needed} L-moments, but {len(moments)} came.")
    return FAMILIES[family]._from_lmoments(*np.broadcast_arrays(*moments))
