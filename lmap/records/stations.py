"""One id and one place for each station, across files that spell them differently."""

import re
import string
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from lmap.core.feedback import count, note, some, warn
from lmap.core.geodesy import geocentric
from lmap.core.variables import PRECIPITATION
from lmap.errors import LmapError
from lmap.records.places import FIELDS
from lmap.records.readings import Readings
from lmap.records.table import Table
from lmap.records.vocabulary import fold
from lmap.types import Array

# Rounding to hundredths of a degree, or to minutes, moves a station less than this.
SAME_PLACE_KM = 2.0
_PUNCTUATION = re.escape(string.punctuation) + r"\s\u2010-\u201f"


@dataclass(frozen=True, eq=False)
class StationList:
    """`places` describes each row of `table`. One that is `given` overrules the records."""

    table: Table
    places: pd.DataFrame
    given: bool = False


@lru_cache(maxsize=2**18)
def _loose(text: str) -> str:
    """An id as it survives a spreadsheet, R and a typist. A minus sign is no mere punctuation.

    >>> _loose("0101"), _loose("X101.0"), _loose("Río  Claro (A)"), _loose("Río.Claro..A.")
    ('101', '101', 'rio claro a', 'rio claro a')
    """
    bare = re.sub(r"^X(?=[\d.])|(?<=\d)[.,]0$", "", fold(text).strip()).casefold()
    parts = re.findall(rf"(?:(?<![^ _(])-(?=\d))?[^{_PUNCTUATION}]+", bare)
    return re.sub(r"^0+(?=\w)", "", " ".join(parts)) or text


def _fullness(text: str) -> tuple[bool, int]:
    """Greater for the spelling of an id that has lost less. R puts X before digits, and dots."""
    return not re.match(r"X\d|'|=|[^\W\d]+(\.+\w*)+$", text), len(text)


def namesakes_apart(parts: Sequence[Readings]) -> list[Readings]:
    """Where one name is used at places far apart, each gets its coordinates in its id."""
    sites: dict[str, list[tuple[Array, str]]] = defaultdict(list)
    labels: dict[tuple[int, int], str] = {}
    for number, part in enumerate(parts):
        if not part.only_names or part.places is None:
            continue
        lon, lat = part.places[["lon", "lat"]].to_numpy(float).T
        points = geocentric(lon, lat)
        for at in np.flatnonzero(np.isfinite(lon) & ((lon != 0) | (lat != 0))).tolist():
            known = sites[_loose(part.ids[at])]
            near = (text for p, text in known if np.linalg.norm(p - points[at]) <= SAME_PLACE_KM)
            if (label := next(near, None)) is None:
                label = f"{part.ids[at]} ({lat[at]:.2f} {lon[at]:.2f})"
                known.append((points[at], label))
            labels[number, at] = label
    found = list(parts)
    for (number, at), label in labels.items():
        part = found[number]
        if len(sites[_loose(part.ids[at])]) > 1 and part.places is not None:
            ids = part.ids.copy()
            ids[at] = label
            found[number] = replace(part, ids=ids, places=part.places.set_axis(ids))
    if shared := [label for known in sites.values() if len(known) > 1 for _, label in known]:
        warn(f"Stations of one name at different places were kept apart: {some(shared, 6)}.")
    return found


def common_ids(parts: Sequence[Readings]) -> dict[str, str]:
    """Each id's fullest spelling, unless one file uses two of them and so means two stations."""
    spellings: dict[str, dict[str, None]] = defaultdict(dict)
    apart = set()
    for part in parts:
        seen: set[str] = set()
        for text in dict.fromkeys(part.ids):
            spellings[loose := _loose(text)][text] = None
            apart |= {loose} & seen
            seen.add(loose)
    found: dict[str, str] = {}
    for loose, texts in spellings.items():
        found |= {text: text if loose in apart else max(texts, key=_fullness) for text in texts}
    if alike := [" and ".join(spellings[loose]) for loose in sorted(apart)]:
        warn(f"These ids are much alike, but were kept as different stations: {some(alike)}.")
    if merged := [f"{text} as {full}" for text, full in found.items() if text != full]:
        note(f"Took ids that differ between files as the same station: {some(merged)}.")
    return found


def matches(labels: Iterable[str], ids: Sequence[str], aliases: dict[str, set[str]]) -> Array:
    """The id that each label means, or empty: itself, else the only one that is like it."""
    labels, exact = list(labels), set(ids)
    listed, rivals = set(labels), defaultdict(set)
    free = defaultdict(set)
    for text in exact:
        for name in {text, *aliases.get(text, ())}:
            free[_loose(name)].add(text)
    for label in listed - exact - {""}:
        rivals[_loose(label)].add(label)
    meant = {text: text for text in listed & exact}
    for loose, spelt in rivals.items():
        if len(spelt) == 1 == len(free.get(loose, ())) and not free[loose] & listed:
            meant[min(spelt)] = min(free[loose])
    return np.array([meant.get(label, "") for label in labels], dtype=object)


def _pieces(name: str) -> set[str]:
    """What may be an id in the name of a file.

    >>> sorted(_pieces("s09901rcl")), sorted(_pieces("Río Claro_1961-1990"))
    (['9901', 's09901rcl'], ['claro', 'rio', 'rio claro'])
    """
    name = re.sub(r"(?<!\d)(1[89]|20)\d\d[-_](19|20)\d\d(?!\d)", " ", name)
    parts = re.findall(r"[^\W_]+", name)[:12]
    runs = {" ".join(parts[a:b]) for b in range(len(parts) + 1) for a in range(b)}
    numbers = re.findall(r"\d+", name)
    runs = {run for run in runs | set(numbers) if len(run) > 2 or numbers == [run]}
    return set(map(_loose, runs))


def _inside_names(labels: Array, meant: Array, files: set[str]) -> Array:
    """`meant`, and each file whose name holds one label that no other file's does."""
    free: dict[str, list[int]] = defaultdict(list)
    for row in np.flatnonzero(meant == ""):
        free[_loose(labels[row].replace("-", " "))].append(int(row))
    held = {}
    for name in files - set(meant):
        inside = _pieces(name) & free.keys()
        # Río Claro is a better match than Claro.
        held[name] = [p for p in inside if not any(f" {p} " in f" {q} " for q in inside - {p})]
    holders = Counter(piece for pieces in held.values() for piece in pieces)
    meant = meant.copy()
    for name, pieces in held.items():
        if len(pieces) == 1 == holders[pieces[0]] == len({*labels[free[pieces[0]]]}):
            meant[free[pieces[0]]] = name
    return meant


def _listed(
    listing: StationList,
    ids: Sequence[str],
    aliases: dict[str, set[str]],
    files: set[str],
    *,
    must_match: bool,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The list's places by the records' ids, and the ids that it spells better.

    `files` are those of `ids` that are only the names of files.
    """
    table = listing.table
    columns = table.having("station") + table.having("name")
    if not columns:
        columns = [at for at, role in enumerate(table.roles) if not role][:1]
    tried = [(matches(table.texts(at), ids, aliases), at) for at in columns]
    outright = {at: set(meant) for meant, at in tried}
    if files - {text for meant in outright.values() for text in meant}:
        tried = [(_inside_names(table.texts(at), meant, files), at) for meant, at in tried]
    meant, at = max(tried, key=lambda pair: len({*pair[0]} - {""}), default=(np.array([]), 0))
    if not meant.any():
        if must_match:
            theirs = f"it has {some(table.texts(at), 3)}" if tried else "it has no column of ids"
            raise LmapError(
                f"{table.name} lists none of the records' stations ({some(ids, 3)}): {theirs}. "
                "Give both the same ids, or name the column with --columns station=HEADING."
            )
        return listing.places.iloc[:0], {}
    pairs = list(zip(meant, table.texts(at), strict=True))
    inside = {own: theirs for own, theirs in pairs if own and own not in outright[at]}
    if inside:
        said = some(f"{theirs} in {own}" for own, theirs in inside.items())
        note(f"Found ids of {table.name} in the names of files: {said}.")
    fuller = {own: theirs for own, theirs in pairs if own and theirs.lstrip("0") == own.lstrip("0")}
    fuller |= {
        own: theirs
        for own, theirs in pairs
        if own and not _fullness(own)[0] and _loose(own) == _loose(theirs)
    }
    places = listing.places.assign(source=table.name, line=table.lines).set_axis(meant)
    fuller = {own: max(own, theirs, key=_fullness) for own, theirs in fuller.items()}
    return places[meant != ""], fuller | inside


def _one_place(places: pd.DataFrame, remedy: str) -> pd.DataFrame:
    """Each station's first known value of each field, if its coordinates agree."""
    places = places.assign(name=places["name"].astype(object).where(places["name"] != ""))
    placed = places[places["lon"].notna()]
    first = placed[~placed.index.duplicated()].reindex(placed.index)
    here, there = (geocentric(*p[["lon", "lat"]].to_numpy(float).T) for p in (placed, first))
    apart = np.linalg.norm(here - there, axis=-1)
    if (apart > SAME_PLACE_KM).any():
        at = int(np.argmax(apart > SAME_PLACE_KM))
        said = [
            f"{row['lon']:g}, {row['lat']:g} in {row['source']}"
            + (f", line {row['line']:.0f}" if row.get("line", 0) > 0 else "")
            for row in (first.iloc[at], placed.iloc[at])
        ]
        raise LmapError(
            f"Station {placed.index[at]} has two places, {apart[at]:,.0f} km apart: {said[0]}, and "
            f"{said[1]}. If they are two stations, give them different ids; if not, {remedy}."
        )
    return places[list(FIELDS)].groupby(level=0).first()


def locate(
    ids: Sequence[str],
    parts: Sequence[Readings],
    common: dict[str, str],
    lists: Sequence[StationList],
) -> pd.DataFrame:
    """The `FIELDS` of each of `ids`, in order, indexed by its final spelling."""
    aliases: dict[str, set[str]] = defaultdict(set)
    found: dict[bool, list[pd.DataFrame]] = {True: [], False: []}
    for part in parts:
        aliases[common[part.ids[0]]].update(part.aliases)
        if part.places is not None:
            places = part.places.rename(index=common).assign(source=part.name)
            found[False].append(places)
            for text, name in places["name"].items():
                aliases[str(text)].add(name)
    fuller: dict[str, str] = {}
    files = {common[part.ids[0]] for part in parts if part.unnamed} & set(ids)
    for listing in lists:
        must_match = listing.given and parts[0].variable == PRECIPITATION
        places, restored = _listed(listing, ids, aliases, files, must_match=must_match)
        found[listing.given].append(places)
        fuller = restored | fuller
    about = pd.DataFrame(np.nan, pd.Index(ids, dtype=object), FIELDS).astype({"name": object})
    for given, remedy in ((True, "remove one"), (False, "give the right place with --stations")):
        if frames := [frame for frame in found[given] if len(frame)]:
            places = pd.concat(frames)
            settled = places.index.isin(about.index[about["lon"].notna()])
            # 0, 0 is in the sea, and is what a spreadsheet makes of blank coordinates.
            unset = settled | ((places["lon"] == 0) & (places["lat"] == 0)).to_numpy()
            places.loc[unset, ["lon", "lat"]] = np.nan
            about = about.where(about.notna(), _one_place(places, remedy).reindex(about.index))
    lost = about.index[about["lon"].isna()]
    if len(lost) and (found[True] or len(lost) < len(about)):
        note(f"No coordinates for {count(len(lost), 'station')}: {some(lost)}.")
    taken = set(ids)
    return about.rename(index={own: full for own, full in fuller.items() if full not in taken})
