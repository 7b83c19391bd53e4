"""What headings mean, in English, Spanish and Portuguese, and some French and German."""

import re
import unicodedata
from functools import lru_cache


def terms(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def fold(text: str) -> str:
    """Without accents, and with full-width and other such characters made plain."""
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=2**14)
def words(text: str) -> tuple[str, ...]:
    """
    >>> words("DíasPrec.Sup10 (mm)")
    ('dias', 'prec', 'sup', '10', 'mm')
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", fold(text))
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def key(text: str) -> str:
    return "".join(words(text))


@lru_cache(maxsize=2**14)
def bare_key(text: str) -> str:
    """The key of a heading without its remarks in brackets."""
    return key(re.sub(r"[(\[].*", "", fold(text))) or key(text)


_MONTH_NAMES = (
    "january enero janeiro jan ene janvier januar janv",
    "february febrero fevereiro feb fev fevrier februar fevr",
    "march marzo marco mar mars marz maerz mrz",
    "april abril apr abr avril avr",
    "may mayo maio mai",
    "june junio junho jun juin juni",
    "july julio julho jul juillet juli juil",
    "august agosto aug ago aout",
    "september septiembre setiembre setembro sep sept set septembre",
    "october octubre outubro oct out octobre oktober okt",
    "november noviembre novembro nov novembre",
    "december diciembre dezembro dec dic dez decembre dezember",
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

# In order of preference, when a table has several.
ROLES = {
    "station": terms(
        "stationid idstation stationcode stationnumber stationno codigoestacion estacaocodigo "
        "indicativo codigo station estacion estacao stn staid stnid gauge gage site posto "
        "pluviometro clave code cod id climateidentifier climateid stationsid stationsnummer "
        "postos"
    ),
    "name": terms(
        "name nombre nome stationname nombreestacion nomeestacao stationsname stationsnamn"
    ),
    "date": terms(
        "date fecha data time datetime timestamp yearmonth yyyymm yyyymmdd anomes datamedicao "
        "period periodo"
    ),
    "year": terms("year ano anio agno anho yr yyyy yy years anos annee jahr"),
    "water_year": terms("wateryear hydrologicalyear hydroyear wy anohidrologico"),
    "month": terms("month mes mon mo mnth months meses mois monat"),
    "day": terms("day dia dd dy jour"),
    "day_of_year": terms("doy dayofyear yday julianday diajuliano"),
    "dekad": terms("dekad dekads dek decad decade decada decena decendio"),
    "hour": terms("hour hora hr hh horautc"),
    "lon": terms("lon longitude longitud long lng lond longd longg londeg longdeg longr glon"),
    "lat": terms("lat latitude latitud latg latd latdeg latgr glat"),
    "x": terms("x easting east este leste utmx xutm utme utmeste coordx xcoord pointx"),
    "y": terms("y northing north norte utmy yutm utmn utmnorte coordy ycoord pointy"),
    "elevation": terms(
        "elevation elev altitude altitud alt altura elevacion elevacao cota height hojd"
    ),
    "variable": terms(
        "variable element elem idparametro parameter parametro elemento variavel datatype "
        "descripcionserie"
    ),
    "unit": terms("unit units unidad unidades unidade"),
    "rank": terms("nivelconsistencia niveldeconsistencia"),
    "span": terms("periodoverwhichrainfallwasmeasured daysofaccumulation accumulationdays"),
}
_ROLE_OF = {name: role for role, names in ROLES.items() for name in names}
# Surveyors in many countries call the northing X, and some headings say so.
_GRID_AXES = {
    **{f"x{north}": "y" for north in terms("n north northing norte nord")},
    **{f"y{east}": "x" for east in terms("e east easting este leste est")},
    **{f"{north}x": "y" for north in terms("north northing norte nord")},
    **{f"{east}y": "x" for east in terms("east easting este leste est")},
}
TIME_ROLES = ("year", "water_year", "date", "month")
_STATION = set(terms("station estacion estacao stn gauge gage site posto"))
_PLACE_REMARKS = set(
    terms(
        "n s e w o north south east west norte sur sul este leste oeste deg degree degrees d g "
        "grados graus dd dec decimal decimales dms gms wgs 84 m msnm masl metres meters metros "
        "ft feet station estacion estacao dgrado grado grad decimais dgr gr gra grau"
    )
)
_DATUM = re.compile(
    r"(?<![a-z])(utm|coord[a-z]*|(wgs|ed|etrs|nad|psad|sad|sirgas|gda|osgb|epsg|zone|huso)[ _]?\d*)"
    r"(?![a-z])"
)
# Of these columns, the first that varies tells the series apart if no station's does.
AREAS = terms(
    "location place localidad localidade city ciudad cidade town district distrito municipio "
    "subdivision division county region province provincia state estado country"
)
_RAIN = set(
    terms(
        "prec prcp pcp ppt rain rainfall lluvia lluvias chuva chuvas pluviometria "
        "pluie pluies niederschlag"
    )
)
_NOT_AMOUNTS = set(
    terms(
        "max maxima maximo maximum min minima minimo minimum days dias number num count anomaly "
        "anomalia normal percent pct intensity intensidad duration hours horas"
    )
)
FLAGS = set(terms("flag flags status quality qc attributes calidad bandera qualidade source"))
SUMMARIES = set(
    terms(
        "total totals totales totais tot sum suma soma annual anual ann mean average avg media "
        "medias promedio prom median mediana max maximum maximo maxima min minimum minimo minima "
        "std stdev sd desvio desviacion"
    )
)
OTHER_VARIABLES = set(
    terms(
        "tmax tmin tmean tavg tmed tas tasmax tasmin tx tn temp temperature temperatura humidity "
        "humedad umidade rh wind viento vento pressure presion pressao evap evaporation "
        "evaporacion evaporacao evapotranspiration pet etp eto flow discharge streamflow runoff "
        "caudal caudales vazao vazoes snow snowfall snwd sunshine radiation radiacion insolacion "
        "spi spei temperatures temperaturas temperatur tmedia tmaxima tminima insolacao insolation "
        "heliofania radiacao nubosidad nebulosidade cloudiness evapotranspiracion "
        "evapotranspiracao maxt mint maxtp mintp descarga concentracion sedimentos ndvi sst "
        "dewpoint ensoleillement sonnenschein abfluss debit humidite"
    )
)
# Words that say nothing about which station or variable a heading means.
PLAIN = set(
    terms(
        "mm cm in inch inches millimetres millimeters milimetros pulgadas polegadas tenths "
        "decimas of de da do en em per monthly daily mensual mensal diaria diario acumulada "
        "total amount sum annual anual"
    )
)


@lru_cache(maxsize=2**14)
def role_of(heading: str) -> str | None:
    """
    >>> role_of("Código da Estação"), role_of("Latitud (°S)"), role_of("codigo_cuenca")
    ('station', 'lat', None)
    """
    heading = re.sub("^cpt:|^(daily|dekadal|monthly)/|^dates?/(?=elev)", "", heading, flags=re.I)
    if found := _GRID_AXES.get(key(heading)) or _ROLE_OF.get(bare_key(heading)):
        return found
    if (plain := _DATUM.sub(" ", fold(heading).lower())) != fold(heading).lower():
        found = {"e": "x", "n": "y"}.get(bare_key(plain)) or role_of(plain)
        if found in ("lon", "lat", "x", "y"):
            return found
    parts = set(words(heading))
    if parts & _STATION and not any(part.isdigit() for part in parts):
        if parts & {"name", "nombre", "nome"}:
            return "name"
        if parts & {"id", "code", "codigo", "cod", "number", "numero", "num", "no", "nr"}:
            return "station"
    rest = [word for word in words(heading) if word not in _PLACE_REMARKS]
    found = _ROLE_OF.get(rest[0]) if len(rest) == 1 else None
    return found if found in ("lon", "lat", "x", "y", "elevation") else None


def is_rain_word(word: str) -> bool:
    return word in _RAIN or word.startswith(("precip", "prectot"))


def names_rain(text: str) -> bool:
    """
    >>> [names_rain(h) for h in ("Prec.total", "Prec.max", "DiasPrec", "Rainbow Creek")]
    [True, False, False, False]
    """
    parts = set(words(text))
    return any(map(is_rain_word, parts)) and not (parts & (_NOT_AMOUNTS | FLAGS) or "%" in text)


def may_name_rain(text: str) -> bool:
    """A heading such as P, value or total, which is rain if nothing else is."""
    parts = words(re.sub(r"0[.,]0?1|1/100?", "", text))
    if rest := "".join(word for word in parts if word not in PLAIN):
        return rest in ("p", "pp", "pr", "rr", "value", "valor", "values", "data", "datavalue")
    return bool({"mm", "inches", "total", "amount", "sum", "annual", "anual"}.intersection(parts))


def names_other_variable(text: str) -> bool:
    parts = set(words(text))
    return bool(parts & OTHER_VARIABLES) and not any(map(is_rain_word, parts))


def month_of(heading: str) -> int | None:
    """The month of a heading such as Jan, ENE (mm) or prec_jan."""
    if whole := MONTHS.get(key(heading)):
        return whole
    rest = [w for w in words(heading) if not (w in PLAIN or is_rain_word(w) or may_name_rain(w))]
    return MONTHS.get(rest[0]) if len(rest) == 1 else None


_SMALL_TABLES = terms("region mean lcv lskew lskewness lkurt distribution t2 t3 t4 lcs lck")


@lru_cache(maxsize=2**14)
def is_heading(cell: str) -> bool:
    """Whether a cell reads as a heading that lmap knows, rather than as a title or a value."""
    if len(cell) > 60 or cell.endswith(":"):
        return False
    known = role_of(cell) or month_of(cell) or names_rain(cell)
    return bool(known) or bare_key(cell) in _SMALL_TABLES
