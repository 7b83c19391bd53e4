"""Which of lmap's variables a name or a description speaks of."""

import re

from lmap.core.variables import PET, PRECIPITATION, TMAX, TMEAN, TMIN, VARIABLES, Variable

RAIN = re.compile(
    r"precip|(?<!ter)(?<![dg])rain|^(pr|prcp|ppt|pre|pcp|prate|tp|rr)$", re.IGNORECASE
)
_ALIASES = {alias: variable for variable in VARIABLES.values() for alias in variable.aliases}
_PET = re.compile(r"\b(potential|reference)\b.*\bevap")
_TEMPERATURE = re.compile(r"\btemp(erature|eratura)?\b")
_NOT_OF_THE_AIR = re.compile(
    r"\b(dew\w*|wet|soil|skin|sea|water|land surface|lake|snow|ice|brightness|potential)\b"
    r"|(?<!near )\bsurface temperature|\bground temperature"
)
_NOT_A_LEVEL = re.compile(
    r"\b(anom\w*|range|err|errors?|uncertainty|spread|std|stdev|quality|flags?|count|number|"
    r"stations?|time of)\b"
)
_EXTREMES = {TMAX: re.compile(r"\bmax(imum|ima)?\b"), TMIN: re.compile(r"\bmin(imum|ima)?\b")}


def words(*texts: object) -> str:
    """In lower case, with a space for any punctuation and between the words of camelCase."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(map(str, texts)))
    return re.sub(r"[\W_]+", " ", spaced).lower()


def _extreme_in(text: str) -> Variable | None:
    named = [variable for variable, pattern in _EXTREMES.items() if pattern.search(text)]
    return named[0] if len(named) == 1 else None


def temperature_or_pet(key: str, description: str = "", file_name: str = "") -> Variable | None:
    """By a variable's short name, or else by its description.

    A daily maximum is often named as any air temperature is, and only its description or the
    name of its file tells it from the mean.

    >>> temperature_or_pet("t2m", "2 metre temperature", "2m_temperature_0_daily-max.nc").name
    'tmax'
    >>> temperature_or_pet("d2m", "2 metre dewpoint temperature")
    """
    text = words(key, description)
    variable = _ALIASES.get(words(key).replace(" ", ""))
    if variable not in (None, TMEAN):
        return None if re.search(r"\banom", text) else variable
    if _NOT_A_LEVEL.search(text):
        return None
    if variable is None and _PET.search(text):
        return PET
    if (variable or _TEMPERATURE.search(text)) and not _NOT_OF_THE_AIR.search(text):
        return _extreme_in(text) or _extreme_in(words(file_name)) or TMEAN
    return None


def variable_in_label(label: str) -> Variable | None:
    """The one variable that the name of a file or a band speaks of.

    >>> [variable_in_label(name).name for name in ("CHELSA_tasmin_02_1981.tif", "rain_tx.tif")]
    ['tmin', 'precipitation']
    """
    tokens = words(label).split()
    if any(RAIN.search(token) for token in tokens):
        return PRECIPITATION
    named = {_ALIASES[token] for token in tokens if token in _ALIASES}
    if named - {TMEAN}:
        named.discard(TMEAN)
        return named.pop() if len(named) == 1 else None
    return temperature_or_pet("tmean" if named else "", label)
