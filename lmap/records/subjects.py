"""Whether a name or a title speaks of precipitation totals, or of something else."""

import re

from lmap.core.variables import PET, TEMPERATURES, TMAX, TMEAN, TMIN, Variable
from lmap.records.vocabulary import (
    OTHER_VARIABLES,
    PLAIN,
    SUMMARIES,
    bare_key,
    is_rain_word,
    terms,
    words,
)

# Places are called so too.
_PLACE_LIKE = set(terms("snow wind sunshine flow pet viento vento rh"))
_ONLY_ALONE = _PLACE_LIKE | set(
    terms("sol sun solar nivel niveles level levels stage cotas nieve neve t tm hr q")
)
_PAIRS = [
    set(pair.split())
    for pair in (
        *("horas sol", "brillo solar", "brilho solar", "sun hours", "sunshine hours"),
        *("sunshine duration", "wind speed", "velocidad viento", "velocidade vento", "snow depth"),
        *("water level", "river level", "river flow", "mean flow", "nivel agua", "nivel medio"),
        *("dew point", "punto rocio", "tension vapor", "direccion viento", "wind direction"),
    )
]
# With a word for rain, these make a statistic of it.
_STATISTICS = set(
    terms(
        "max maxima maximas maximo maximos maximum days dias jours anomaly anomalies anomalia "
        "departure intensity intensidad intensidade duration duracion"
    )
)
_FILLERS = PLAIN | SUMMARIES | _STATISTICS | set(terms("del air aire relative medio medios c h"))
_OTHER_UNITS = re.compile(
    r"[°º] ?[cf]\b|\bdeg ?[cf]\b|celsius|\bm\^?[3³] ?/ ?s|cumecs|\bhpa\b|\b(km/h|m/s|l/s)\b", re.I
)


def is_other_unit(text: str) -> bool:
    return bool(_OTHER_UNITS.search(text)) or words(text) in (("horas",), ("hours",))


def _is_rain(word: str) -> bool:
    return is_rain_word(word) or word in ("rainy", "rr", "pp")


def only_names_variable(text: str) -> bool:
    """
    >>> [only_names_variable(t) for t in ("Nivel medio", "Lluvia total", "Snow Hill", "Total")]
    [True, True, False, False]
    """
    rest = [word for word in words(text) if not (word in _FILLERS or word.isdigit())]
    pair = next((pair for pair in _PAIRS if pair <= set(words(text))), set())
    return bool(rest) and all(
        word in OTHER_VARIABLES or word in _ONLY_ALONE or word in pair or _is_rain(word)
        for word in rest
    )


def is_about_rain(text: str, *, places: bool = True) -> bool | None:
    """None if the text does not say. Without `places`, Snow Hill is taken to be about snow.

    >>> [is_about_rain(t) for t in ("Lluvia y caudal", "HORAS DE SOL", "Rain days", "El Sol")]
    [True, False, False, None]
    """
    parts = set(words(text))
    if any(map(_is_rain, parts)):
        # "Rain and maximum temperature" and "Rainfall, with days missing" are still about rain.
        listed = words(text)
        near = (listed[max(at - 3, 0) : at + 2] for at, w in enumerate(listed) if _is_rain(w))
        return bool(parts & OTHER_VARIABLES) or not all(map(_STATISTICS.intersection, near))
    named = parts & (OTHER_VARIABLES - _PLACE_LIKE if places else OTHER_VARIABLES)
    alone = only_names_variable(text) and any(len(part) > 2 for part in parts - _FILLERS)
    if named or alone or any(pair <= parts for pair in _PAIRS) or _OTHER_UNITS.search(text):
        return False
    return None


_ALIASES = {alias: variable for variable in (*TEMPERATURES, PET) for alias in variable.aliases}
_TEMPERATURE = set(terms("t temp temperature temperatures temperatura temperaturas temperatur tm"))
_HIGHEST = set(terms("max maximum maxima maximas maximo maximale"))
_LOWEST = set(terms("min minimum minima minimas minimo minimale"))
_EXTREMES = set(terms("abs absolute absoluta absolutas extr extreme extrema highest lowest"))
_ABOUT_WEATHER = PLAIN | set(
    terms(
        "mean avg average med media medias medio moyenne air aire ar del at 2 m mes day c f k deg "
        "degc degf degrees celsius fahrenheit kelvin compensada hargreaves thornthwaite penman"
    )
)


def _weather_named(parts: list[str]) -> Variable | None:
    """The one variable that these words name."""
    named = {_ALIASES[word] for word in parts if word in _ALIASES and word not in _TEMPERATURE}
    if _TEMPERATURE.intersection(parts):
        named.add(TMEAN)
    if TMEAN in named and _HIGHEST.intersection(parts):
        named.add(TMAX)
    if TMEAN in named and _LOWEST.intersection(parts):
        named.add(TMIN)
    named = named - {TMEAN} or named
    return named.pop() if len(named) == 1 and not _EXTREMES.intersection(parts) else None


def variable_of(heading: str) -> Variable | None:
    """The temperature or PET that a heading names, if it says no more than that.

    >>> [variable_of(h).name for h in ("T.Max.Med", "temperature_2m_min (°C)", "ETo")]
    ['tmax', 'tmin', 'pet']
    >>> [variable_of(h) for h in ("T.Max.Abs", "tmax_min", "Soil temperature", "T")]
    [None, None, None, None]
    """
    if variable := _ALIASES.get(bare_key(heading)):
        return variable
    parts = list(words(re.sub(r"[(\[].*", "", heading)))
    rest = [word for word in parts if word not in _ABOUT_WEATHER]
    if _TEMPERATURE.intersection(rest):
        rest = [word for word in rest if word not in _TEMPERATURE | _HIGHEST | _LOWEST]
        return None if rest or parts == ["t"] else _weather_named(parts)
    return _ALIASES.get("".join(rest))


def variable_in(title: str) -> Variable | None:
    """The temperature or PET that a title or a file's name speaks of, among other words."""
    parts = [word for word in words(title) if word != "t"]
    if any(map(_is_rain, parts)):
        return None
    if any(word.startswith("evapotransp") for word in parts):
        return None if {"actual", "real"}.intersection(parts) else PET
    # Two letters may be anything, such as a state.
    return variable_of(title) or _weather_named([word for word in parts if len(word) > 2])
