"""What was understood of the sources, beyond the values: for `lmap records` to show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Excerpt:
    """The top of a table. `roles` has what each column was read as, or is empty for none.

    `headings` and `roles` are whole. `rows` are the first few, by line, of the first columns.
    `remarks` says what else was understood.
    """

    name: str
    remarks: str
    titles: Sequence[str]
    headings: Sequence[str]
    roles: Sequence[str]
    rows: Mapping[int, Sequence[str]]


def _no_months() -> pd.DataFrame:
    return pd.DataFrame({"station": [], "period": []}).astype({"station": object, "period": int})


@dataclass(frozen=True, eq=False)
class Account:
    """`sources` names the tables of each station.

    `incomplete` and `flagged` list the months, by station and `period` from 1970, that lacked
    days, and those in which the publisher flagged a value.
    """

    sources: Mapping[str, Sequence[str]] = field(default_factory=dict)
    excerpts: Sequence[Excerpt] = ()
    incomplete: pd.DataFrame = field(default_factory=_no_months)
    flagged: pd.DataFrame = field(default_factory=_no_months)
