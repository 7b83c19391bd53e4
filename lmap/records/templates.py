"""Templates such as "Station {station}, year {year}", which take fields out of a title or name."""

import re
import unicodedata
from dataclasses import dataclass

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_ANGLE = r"(?:[NSEWO] ?)?[-+\u2212]?\d[\d.,°º'\"\u2019\u2032\u2033: ]*(?:[NSEWO](?![^\W\d_]))?"
_TEXT = r"[^\t]+?"
FIELDS = {
    "station": _TEXT,
    "name": _TEXT,
    "variable": _TEXT,
    "year": r"\d{4}|\d\d",
    "month": r"\d\d?|[^\W\d_]+",
    "day": r"\d\d?",
    "day_of_year": r"\d{1,3}",
    "lon": _ANGLE,
    "lat": _ANGLE,
    "x": _NUMBER,
    "y": _NUMBER,
    "elevation": _NUMBER,
}
_PIECE = re.compile(r"\{[^{}]*\}|\*+|\s+|[^\W_]+|.")
# Each field of any text multiplies the ways in which a line might match.
_MOST_OPEN_FIELDS = 3
_LONGEST_TEXT = 300


def _unaccented(text: str) -> str:
    """Letter for letter, so that a place in the result is the same place in `text`."""
    return text if text.isascii() else "".join(unicodedata.normalize("NFD", c)[0] for c in text)


def _is_field(piece: str) -> bool:
    return piece.startswith("*") or (len(piece) > 1 and piece.startswith("{"))


def _expression(before: str, piece: str, after: str) -> str:
    """The regular expression for one piece of a template, between its neighbours."""
    if piece.startswith("*"):
        return ".*?"
    if piece.isspace():
        return r"\s+" if _is_field(before) and _is_field(after) else r"\s*"
    if piece in ",;":  # it may be the file's separator
        return r"\s*[,;\t]\s*"
    if piece.isalnum():
        return re.escape(_unaccented(piece))
    if not _is_field(piece):
        return rf"\s*{re.escape(piece)}" + ("" if after.isspace() else r"\s*")
    role = piece[1:-1]
    if role not in FIELDS:
        raise ValueError(f"{piece} is no field. The fields are {', '.join(FIELDS)}")
    group = f"(?P<{role}>{FIELDS[role]})"
    if FIELDS[role] == _TEXT:
        return group if after else group + r"(?=\t|  |$)"
    start = "" if before.startswith("{") or before[-1:].isdigit() else r"(?<!\d)"
    end = "" if after.startswith("{") or after[:1].isdigit() else r"(?!\d)"
    return start + group + end


@dataclass(frozen=True)
class Template:
    """Case, accents and spacing do not matter, and * stands for any text.

    `word` is the longest that the template spells out, by which its lines are found quickly.

    >>> Template.parse("Estacion {station} * {year}").fields("ESTACIÓN P01 LA LOMA 2001")
    {'station': 'P01', 'year': '2001'}
    """

    pattern: re.Pattern[str]
    word: str

    @classmethod
    def parse(cls, text: str) -> "Template":
        pieces = _PIECE.findall(unicodedata.normalize("NFC", text).strip())
        if "{" in pieces or "}" in pieces:
            raise ValueError("each { needs its }")
        fields = [piece for piece in pieces if _is_field(piece)]
        named = [piece for piece in fields if piece.startswith("{")]
        if len(set(named)) < len(named):
            raise ValueError("each field may stand in it only once")
        if sum(FIELDS.get(piece[1:-1], _TEXT) == _TEXT for piece in fields) > _MOST_OPEN_FIELDS:
            raise ValueError(f"it may have at most {_MOST_OPEN_FIELDS} of *, station and name")
        around = zip(["", *pieces], pieces, [*pieces[1:], ""], strict=False)
        pattern = re.compile("".join(_expression(*trio) for trio in around), re.IGNORECASE)
        word = max(filter(str.isalpha, pieces), key=len, default="")
        return cls(pattern, _unaccented(word).lower())

    def may_be_in(self, cell: str) -> bool:
        return self.word in _unaccented(cell).lower()

    def fields(self, text: str, *, whole: bool = False) -> dict[str, str] | None:
        """None if the template is not in `text`, or with `whole`, if it is not all of it."""
        text = unicodedata.normalize("NFC", text[:_LONGEST_TEXT])
        find = self.pattern.fullmatch if whole else self.pattern.search
        if not (match := find(_unaccented(text))):
            return None
        return {role: text[slice(*match.span(role))].strip(" ,:") for role in match.groupdict()}
