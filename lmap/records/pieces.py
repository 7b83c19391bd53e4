"""Series that are named only by their files or sheets: pieces of one station, and copies of one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from lmap.core.feedback import count, note, some
from lmap.records.readings import MONTH, Readings, months_of
from lmap.records.sheets import Sheet
from lmap.records.vocabulary import MONTHS, key

_DATE = re.compile(r"(?<!\d)((?:18|19|20)\d\d)(?:[-_.]?(?:0[1-9]|1[0-2])(?:[-_.]?[0-3]\d)?)?(?!\d)")
_PIVOT = re.compile(
    r"(rowlabels|columnlabels|etiquetasde(fila|columna)|rotulosde(linha|coluna)"
    r"|etiquettesde(lignes|colonnes)|(zeilen|spalten)beschriftungen)"
)


def renamed(part: Readings, name: str) -> Readings:
    """The readings of one station, under another id."""
    places = None if part.places is None else part.places.rename(index={part.ids[0]: name})
    return replace(part, ids=np.array([name], dtype=object), places=places)


def _months(part: Readings) -> tuple[int, int]:
    """The first and the last, counted from 1970."""
    months = months_of(part.values)
    return int(months.min()), int(months.max())


def _undated(name: str, months: tuple[int, int]) -> str:
    """The name without the dates on which its values start or end.

    >>> _undated("Loma_2001-2002", (372, 395)), _undated("2006", (372, 395))
    ('Loma', '2006')
    """
    years = {1970 + month // 12 for month in months}
    name = _DATE.sub(lambda date: "" if int(date[1]) in years else date[0], name)
    if months[0] == months[1]:
        month = months[0] % 12 + 1
        name = re.sub(r"[^\W\d_]+", lambda w: "" if MONTHS.get(key(w[0])) == month else w[0], name)
    return re.sub(r"([-_ .])[-_ .]+", r"\1", name).strip("-_ .()")


def _whole_name(part: Readings) -> str:
    """What the station would be called if this were only a piece of its record."""
    if part.titled_id:
        return part.titled_id
    months = _months(part)
    path = PurePosixPath(part.path.replace("\\", "/").removesuffix(".gz"))
    names = (_undated(name, months) for name in (part.ids[0], path.stem, path.parent.name))
    return next(filter(None, names), "station")


def joined(parts: Sequence[Readings]) -> list[Readings]:
    """With one id for the series that follow one another under one name, its dates aside."""
    groups: dict[tuple[str, str], list[int]] = defaultdict(list)
    unnamed = [at for at, part in enumerate(parts) if part.unnamed and len(part.values)]
    for at in unnamed if len(unnamed) > 1 else ():
        groups[_whole_name(parts[at]), parts[at].variable.name].append(at)
    parts = list(parts)
    for (name, _), members in groups.items():
        ids = list(dict.fromkeys(parts[at].ids[0] for at in members))
        spans = sorted(_months(parts[at]) for at in members) if len(ids) > 1 else []
        if spans and all(earlier[1] <= later[0] for earlier, later in pairwise(spans)):
            note(f"Took {count(len(ids), 'table')} as pieces of station {name}: {some(ids, 3)}.")
            for at in members:
                parts[at] = renamed(parts[at], name)
    return parts


def is_pivot(sheet: Sheet) -> bool:
    """Whether it has the labels that a spreadsheet gives to a pivot table."""
    return any(_PIVOT.fullmatch(key(cell)) for cell in sheet.cells[:12, :4].ravel())


def _by_month(part: Readings) -> pd.DataFrame:
    months = part.values[part.values["step"] == MONTH].drop_duplicates(["period", "station"])
    return months.pivot(index="period", columns="station", values="value")


def copied_station(part: Readings, other: Readings) -> str | None:
    """The station of `other` whose months the only station of `part` repeats, rounding aside."""
    series = _by_month(part)
    if series.empty:
        return None
    wet = series.iloc[:, 0][lambda mm: mm > 1]
    differences = _by_month(other).reindex(wet.index).sub(wet, axis=0).abs()
    equal = (differences <= 0.5).sum()
    is_copy = (equal >= 6) & (equal >= 0.95 * differences.count()) & (2 * equal > len(wet))
    return str(other.ids[is_copy.idxmax()]) if is_copy.any() else None
