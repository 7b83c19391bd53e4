"""Which tables, rows and columns hold precipitation, among whatever else was measured."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lmap.core.feedback import some, warn
from lmap.core.variables import PRECIPITATION
from lmap.errors import LmapError
from lmap.records import titles, vocabulary
from lmap.records.cells import distinct
from lmap.records.files import Unclear, Unreadable
from lmap.records.numerals import number
from lmap.records.subjects import is_about_rain, is_other_unit, only_names_variable, variable_of
from lmap.records.table import Table, only_summarises
from lmap.records.vocabulary import key, may_name_rain, names_other_variable, names_rain, words
from lmap.settings.records import RecordOptions

_RAIN_LIKE = re.compile(
    r"rr|pp|pr(?!es)|pl[uv]|ll|ch$|rf|pio|ned|opad|sra|regen|hujan|curah|yag|mm"
)
_FEATURE_IDS = ("oid", "objectid", "fid", "ogcfid")  # by which a GIS numbers the rows
_COUNTERS = ("", "unnamed0", "index", "n", "no", "row", "x")


def says_rain(table: Table) -> bool:
    """Whether its headings leave no doubt that a table is meant to hold rain."""
    return "precipitation" in table.fixed or any(map(names_rain, table.headings[:200]))


def check_subject(table: Table, names: Sequence[str], *, alone: bool, asked: str | None) -> None:
    """Refuse a table whose titles or `names` (its own first) are of another variable."""
    if table.layout.is_given and {*table.layout.columns} - {*vocabulary.ROLES}:
        # The user has said where the rain is, but a sheet of temperatures may look the same.
        if not alone and only_names_variable(names[0]) and is_about_rain(names[0]) is False:
            raise Unreadable(f"{table.name} holds another variable, going by its name.")
        if table.spread or "precipitation" in table.fixed:
            return
    if "precipitation" in table.layout.columns and "precipitation" not in table.fixed:
        raise Unreadable(
            f"{table.name} is from {table.layout.publisher}, but has no totals of rain."
        )
    if "precipitation" in table.fixed or (alone and asked and is_about_rain(asked)):
        return
    if table.having("variable"):
        return
    label = names[0]
    said = [(line, is_about_rain(line)) for line in titles.subjects(table)]
    if only_names_variable(label) and is_about_rain(label) is False:
        # A sheet of maxima heads them as rain too, and a workbook may repeat one title.
        statistic = any(map(vocabulary.is_rain_word, words(label)))
        if not statistic and (says_rain(table) or (alone and any(rain for _, rain in said))):
            return
        said = []
    elif says_rain(table) or any(rain for _, rain in said):
        return
    said += [(name, is_about_rain(name, places=alone)) for name in names]
    if table.sheet.beside_rain:
        said = [(text, rain) for text, rain in said if not rain]  # the file's name speaks for all
    if table.sheet.beside_rain and False not in (rain for _, rain in said):
        raise Unreadable(
            f"{table.name} does not say that it holds precipitation, as a table beside it does. "
            "If it holds that too, say so in a title."
        )
    text, rain = next((pair for pair in said if pair[1] is not None), ("", True))
    if not rain:
        raise Unreadable(
            f"{table.name} holds another variable than total precipitation, going by "
            f"{text[:60]!r}. If it does hold that, retitle it, or give it alone with --variable "
            "precipitation."
        )
    if is_about_rain(label, places=False) is False:
        warn(f"{table.name} was read as precipitation, though its name may mean something else.")


def variable_columns(table: Table) -> list[int]:
    """Those headed as such, or else one whose cells do nothing but name variables."""
    if (found := table.having("variable")) or says_rain(table):
        return found
    for at, role in enumerate(table.roles[:60]):
        if role is None and table.cells[:1, at].any() and not table.cells[0, at][0].isdigit():
            cells = table.sample(at)
            if all(only_names_variable(cell) and len(cell) > 2 for cell in cells):
                return [at]
    return []


def _is_rain_label(parts: Sequence[str]) -> bool:
    said = [is_about_rain(part) for part in parts]
    return False not in said and any(names_rain(part) or may_name_rain(part) for part in parts)


def rain_rows(table: Table, variable: str | None) -> Table:
    """Where columns name each row's variable, the rows of rain."""
    if not len(table) or not (columns := variable_columns(table)):
        return table
    codes = np.zeros(len(table), dtype=np.int64)
    for at in columns:
        own, texts = table.cells.distinct(at)
        alike = distinct(np.array([key(text) for text in texts], dtype=object))[0]
        codes = pd.factorize(codes * len(texts) + alike[own], size_hint=64)[0]
    first = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    labels = {code: [*filter(None, table.cells[row, columns])] for code, row in enumerate(first)}
    rain = [code for code, parts in labels.items() if key(variable or "") in map(key, parts)]
    if not variable or (not rain and key(variable) == "precipitation"):
        rain = [code for code, parts in labels.items() if _is_rain_label(parts)]
        named = [code for code in rain if any(map(names_rain, labels[code]))]
        rain = named or rain
    if len(rain) != 1:
        listed = some((labels[code][-1] for code in rain or labels if labels[code]), 12)
        said = (map(is_about_rain, parts) for parts in labels.values() if parts)
        if not rain and all(False in answers for answers in said):
            raise Unreadable(f"{table.name} holds {listed}, and no totals of precipitation.")
        raise (LmapError if rain else Unreadable)(
            f"{table.name} holds {listed}. Say which is the rain with --variable NAME."
        )
    table.remarks.append(f"rows of {labels[rain[0]][0]}")
    table = table.rows(codes == rain[0])
    return table if table.having("variable") else table.knowing(variable=columns[0])


def unknown_columns(table: Table) -> list[int]:
    """The columns with no role, other than flags, totals and the numbers of the rows."""
    found = []
    for at, heading in enumerate(table.headings):
        counter = (at == 0 and key(heading) in _COUNTERS) or key(heading) in _FEATURE_IDS
        flags = vocabulary.FLAGS.intersection(words(heading))
        if not (table.roles[at] or counter or only_summarises(heading) or flags):
            found += [at] if heading or table.cells.filled(at).any() else []
    return found


def _is_other(heading: str) -> bool:
    if names_other_variable(heading) or is_other_unit(heading):
        return True
    return is_about_rain(heading) is False and not any(map(vocabulary.is_rain_word, words(heading)))


def rain_likeness(heading: str, cells: Sequence[str]) -> float:
    """A score for how much a column looks like rain: never negative, often 0, and skewed."""
    score = 3.0 * names_rain(heading) + 2 * bool(_RAIN_LIKE.match(key(heading)))
    score -= 3 * (_is_other(heading) or variable_of(heading) is not None)
    values = np.array([number(cell) for cell in cells], dtype=float)
    values = values[(values > -9) & (values < 888)]
    if len(set(values)) < 3:
        return score - 2
    score -= 2 * (values < -1).any()
    score += 0.5 * (values % 1 > 0).any() + min(2 * (values == 0).mean(), 1)
    return float(score + min(values.std() / max(abs(values.mean()), 1e-9), 1.5))


def likeliest(table: Table, columns: Iterable[int]) -> list[int]:
    """The columns in the order in which they may be the rain."""
    columns = list(columns)
    scored = sorted(
        columns[:200], key=lambda at: -rain_likeness(table.headings[at], table.sample(at))
    )
    return scored + columns[200:]


def _which_is_rain(table: Table, columns: list[int], kind: type[LmapError]) -> LmapError:
    headings = some(
        (table.headings[at] or f"column {at + 1}" for at in likeliest(table, columns)), 8
    )
    return kind(
        f"{table.name}: which column is the rain, of {headings}? Give --columns "
        "precipitation=HEADING (or its number), or precipitation=* if each is a station."
    )


def _with_snow(table: Table, named: list[int]) -> list[int]:
    """Beside rain and snow, precipitation is the two together."""
    whole = [at for at in named if re.search("prec|prcp", key(table.headings[at]))]
    snowy = any({"snow", "snowfall", "nieve", "neve"} & set(words(h)) for h in table.headings)
    return whole if snowy and len(whole) == 1 else named


def _value_column(table: Table) -> int | None:
    """In a table that holds one variable throughout. None if the columns are stations."""
    columns = [at for at in unknown_columns(table) if table.has_numbers(at)]
    named = [at for at in columns if may_name_rain(table.headings[at].partition("(")[0])]
    is_long = any(table.having(role) for role in ("station", "name", "variable"))
    if len(named) == 1 or (len(columns) == 1 and is_long):
        return (named or columns)[0]
    if is_long:
        raise Unreadable(
            f"{table.name}: which column is the {table.variable.title}, of "
            f"{some(table.headings[at] for at in columns)}? Give --columns "
            f"{table.variable.name}=HEADING."
        )
    return None


def rain_column(table: Table, times: dict[str, int]) -> int | None:
    """None if the columns are stations."""
    for role in (table.variable.name, "precipitation"):
        if role in table.fixed:
            return table.fixed[role]
    if table.variable != PRECIPITATION:
        return _value_column(table)
    heads = table.headings
    free = [at for at, role in enumerate(table.roles) if role in (None, "date")]
    free = [at for at in free if at not in times.values()]
    others = [at for at in free if not heads[at].isdigit() and _is_other(heads[at])]
    unknown = [at for at in unknown_columns(table) if at not in others and table.has_numbers(at)]
    named = _with_snow(table, [at for at in free if names_rain(heads[at])])
    maybe = [at for at in free if may_name_rain(heads[at])]
    labels = [at for role in ("station", "name", "variable") for at in table.having(role)]
    long = bool(labels)
    rain = named or ([at for at in maybe if at in unknown] if unknown and not long else maybe)
    rest = [at for at in unknown if at not in rain]
    # Beside temperatures, P or value may be anything, but pp and RR are the rain.
    if len(rain) == 1 and not rest and vocabulary.bare_key(heads[rain[0]]) in ("pp", "rr"):
        return rain[0]
    if len(rain) == 1 and (named or not others):
        extra = set(words(heads[rain[0]])) - vocabulary.PLAIN
        if long or not rest or (named and (others or len(extra) == 1)):
            if len(rest) > 1 and not (long or others):
                ignored = some(heads[at] for at in rest)
                warn(f"In {table.name}, rain is {heads[rain[0]]}; {ignored} were not read.")
            return rain[0]
    if others and not rain and (long or not unknown):
        raise Unreadable(
            f"{table.name} has no column of rain that lmap knows: it holds "
            f"{some((heads[at] for at in likeliest(table, unknown + others)), 6)}. If one is the "
            "rain, name it with --columns precipitation=HEADING."
        )
    if rain or (unknown and others) or not all(heads[at] for at in unknown):
        # With nothing to say that it holds rain at all, it may be any table in a folder.
        kind = Unclear if named or (rain and not others) else Unreadable
        raise _which_is_rain(table, sorted({*rain, *unknown}), kind)
    # A count of rainy days, or a percentage, is not the rain.
    nameless = len(unknown) == 1 and not any(map(vocabulary.is_rain_word, words(heads[unknown[0]])))
    if long and nameless and len(table) > len({*table.cells[:, labels[0]]}):
        warn(
            f"In {table.name}, {heads[unknown[0]]} is the only column of values, so taken as rain."
        )
        return unknown[0]
    if long or not unknown or (len(unknown) == 1 and not nameless):
        heads = [
            heads[at] for at in dict.fromkeys([*likeliest(table, unknown), *range(len(heads))])
        ]
        raise Unreadable(
            f"{table.name} has no column of rain that lmap knows, among {some(heads, 12)}. Name "
            "it with --columns precipitation=HEADING."
        )
    return None


def element(table: Table, name: str, options: RecordOptions) -> Table | None:
    """The table of another element than rain, whether that has rows or a column of its own."""
    if (at := table.find("variable")) is not None:
        codes, texts = table.cells.distinct(at)
        wanted = np.array([key(text) == key(name) for text in texts], dtype=bool)[codes]
        return replace(table.rows(wanted), remarks=[]) if wanted.any() else None
    found = table.choosing({**(options.columns or {}), "precipitation": name})
    return replace(found, remarks=[]) if "precipitation" in found.chosen else None
