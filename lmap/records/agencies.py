"""What each agency's files mean: headings, units, codes and flags. Data only.

Headings are written as `vocabulary.bare_key` gives them: lower case, with no accents,
punctuation or remarks in brackets.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto


class Flag(Enum):
    UNSOUND = auto()  # the value failed a check, or is incomplete
    UNREAD = auto()  # a 0 only stands for no reading
    ACCUMULATED = auto()  # part of a total of several days, whose number is not given
    UNCERTAIN = auto()  # rain that counts only if an accumulated total follows


@dataclass(frozen=True, eq=False)
class Agency:
    """A table is the agency's if one row has all the headings in any of its `signs`.

    `title` must also be found above that row, and the pattern `under` in the row below. A file
    without headings is known by its `first_row` or its `suffix`, and gets `headings`. `roles`
    lists each role's headings, the best first.
    `flags` gives patterns for the cells under a heading, in which {} stands for the
    heading of the values. Where `missing` is given, no other positive code is guessed.
    """

    name: str = ""
    signs: tuple[str, ...] = ()
    title: str = ""
    under: str = ""
    first_row: str = ""
    suffix: str = ""
    headings: str = ""
    roles: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""
    units: Mapping[str, str] = field(default_factory=dict)  # of the other variables
    missing: tuple[float, ...] | None = None
    trace: tuple[float, ...] = ()
    flags: Mapping[str, Mapping[str, Flag]] = field(default_factory=dict)
    marks: str = ""  # that may follow a value without changing it
    totals: tuple[str, str] | None = None  # the elements for a total of several days, and its days
    date_order: str = ""  # where the dates leave it open
    ragged: bool = False  # rows may end early, or go on with remarks
    padded: bool = False  # blank cells only align the columns
    moves: bool = False  # a station may have several sites, the present one last
    unread: bool = False  # neither records nor the list of stations
    west: bool = False  # longitudes without a sign are west

    @property
    def names_weather(self) -> bool:
        """Whether `roles` lists its temperatures and PET, so that no other heading is one."""
        return bool({"tmax", "tmin", "tmean", "pet"} & set(self.roles))


GENERAL = Agency()
_TENTHS = dict.fromkeys(("tmax", "tmin", "tmean"), "0.1C")
_GHCN_TOTALS = ("MDPR", "DAPR")
_CANADA_FLAGS = {r"[M^I]": Flag.UNSOUND, "[AF]": Flag.ACCUMULATED, "[CL]": Flag.UNCERTAIN}

AGENCIES = (
    Agency(
        "DWD",
        signs=("stationsid messdatum", "stationsid messdatumbeginn"),
        roles={
            "date": "messdatum messdatumbeginn",
            "precipitation": "rsk rs morr mors jarr jars niederschlagshoehe",
            "tmax": "txk motx",
            "tmin": "tnk motn",
            "tmean": "tmk mott",
        },
        unit="mm",
        missing=(-999,),
    ),
    Agency(
        "DWD",
        signs=("stationsid geogrbreite", "stationsid geobreite"),
        roles={"lon": "geogrlaenge geolaenge", "lat": "geogrbreite geobreite"}
        | {"elevation": "stationshoehe"},
        moves=True,
    ),
    Agency(
        "Météo-France",
        signs=("numposte aaaammjj", "numposte aaaamm", "numposte nomusuel", "poste date rr"),
        roles={"station": "numposte poste", "name": "nomusuel", "elevation": "alti"}
        | {"date": "aaaammjj aaaamm date", "dekad": "numdecade", "precipitation": "rr"}
        | {"tmax": "tx", "tmin": "tn", "tmean": "tm tntxm", "pet": "etp etpmon etpgrille"},
        unit="mm",
        missing=(),
        flags={"q{}": {"2": Flag.UNSOUND}},
    ),
    Agency(
        "KNMI",
        signs=("stn yyyymmdd rd", "stn yyyymmdd rh"),
        roles={"date": "yyyymmdd", "precipitation": "rd rh"},
        unit="0.1mm",
        units=_TENTHS,
        missing=(),
        trace=(-1,),
    ),
    Agency(
        "KNMI",
        signs=("stn yyyymmdd",),
        title="KNMI",
        units=_TENTHS,
        roles={"date": "yyyymmdd", "precipitation": "rd rh"},
    ),
    Agency(
        "Met Office",
        signs=("yyyy mm af rain",),
        roles={"year": "yyyy", "month": "mm", "precipitation": "rain"},
        unit="mm",
        missing=(),
        marks="*#$|",
        ragged=True,
    ),
    Agency(  # its MAX_TEMPERATURE and MIN_TEMPERATURE are the month's extremes
        "Environment Canada",
        signs=("totalprecipitation dayswithvalidprecip",),
        roles={
            "station": "climateidentifier",
            "name": "stationname",
            "date": "localdate",
            "precipitation": "totalprecipitation",
            "days_known": "dayswithvalidprecip",
            "tmean": "meantemperature",
        },
        unit="mm",
        missing=(),
    ),
    Agency(  # its T2M_MAX and T2M_MIN are the month's extremes
        "NASA POWER",
        signs=("parameter year jan dec ann",),
        title="END HEADER",
        roles={"tmax": "t2mmaxavg", "tmin": "t2mminavg", "tmean": "t2m"},
    ),
    Agency(
        "Environment Canada",
        signs=(
            "totalprecip totalrain",
            "totalprecip totalprecipflag",
            "preciptot pluietot",
            "totalprecipitation localdate",
            "totalprecipitation climateidentifier",
        ),
        roles={
            "station": "climateid climateidentifier idclimatologique",
            "name": "stationname nomdelastation",
            "date": "localdate datetime dateheure",
            "precipitation": "totalprecip totalprecipitation preciptot",
            "tmax": "meanmaxtemp maxtemp maxtemperature tempmaxmoy tempmax",
            "tmin": "meanmintemp mintemp mintemperature tempminmoy tempmin",
            "tmean": "meantemp meantemperature tempmoy",
        },
        unit="mm",
        missing=(),
        flags={"{}flag": _CANADA_FLAGS, "{}indicateur": _CANADA_FLAGS},
    ),
    Agency(
        "FUNCEME",
        signs=("postos anos meses dia1",),
        roles={"name": "postos"},
        unit="mm",
        missing=(888, 999),
    ),
    Agency(
        "HidroWeb",
        signs=("nivelconsistencia chuva01", "niveldeconsistencia chuva01"),
        flags={"{}status": {"0": Flag.UNREAD, "4": Flag.ACCUMULATED}},
        unit="mm",
        date_order="dmy",
    ),
    Agency("INMET", signs=("estacao data hora",), title="BDMEP", unit="mm", date_order="dmy"),
    Agency(
        "CONAGUA",
        signs=("precip evap tmax tmin",),
        title="CVE-OMM",
        headings="fecha precip evap tmax tmin",
        unit="mm",
        date_order="dmy",
        padded=True,
    ),
    Agency("CONAGUA", signs=("clave latg latm long lonm",), west=True),
    Agency("IMD", signs=("subdivision year jun",), roles={"name": "subdivision"}),
    Agency(
        "GHCN-Daily",
        signs=("id date element datavalue qflag", "id yearmonthday element datavalue qflag"),
        first_row=r"[A-Z]{2}[\w-]{9} \d[\d./-]{5,9} [A-Z][A-Z\d*]{3} -?\d.*",
        headings="id date element data_value m_flag q_flag s_flag obs_time",
        roles={"date": "date yearmonthday", "precipitation": "datavalue"},
        unit="0.1mm",
        units=_TENTHS,
        missing=(-9999,),
        # The measurement flag P marks a gap that was presumed to be dry.
        flags={"qflag": {"[A-Z]": Flag.UNSOUND}, "mflag": {"P": Flag.UNSOUND}},
        totals=_GHCN_TOTALS,
        ragged=True,
    ),
    Agency(
        "NOAA",
        signs=("station date prcpattributes", "station date prcp mdpr"),
        under=r"\d-\d\d-\d|\d/\d+/\d",  # the monthly summaries order their flags otherwise
        roles={"precipitation": "prcp"},
        missing=(9999, 999.9, 99.99),
        flags={"{}attributes": {"P,.*|[A-Z]?,[A-Z],.*": Flag.UNSOUND}},
        totals=_GHCN_TOTALS,
    ),
    Agency(
        "GHCN-Monthly",
        first_row=r"[A-Z]{2}[\w-]{9} .* -?\d+\.\d+ -?\d+\.\d+ -?[\d.]+ [12]\d{3}[01]\d -?\d+ .*",
        headings="id name lat lon elevation date value m_flag q_flag s_flag index",
        roles={"precipitation": "value"},
        unit="0.1mm",
        missing=(),
        trace=(-1,),
        # The measurement flags A to E count the days that a month lacks.
        flags={"qflag": {"[A-Z]": Flag.UNSOUND}, "mflag": {"[A-E]": Flag.UNSOUND}},
        moves=True,
    ),
    Agency("Climatol", suffix=".est", headings="x y elevation station name"),
    Agency(
        "ECA&D",
        signs=("souid date",),
        roles={"station": "staid souid", "precipitation": "rr"},
        unit="0.1mm",
        units=_TENTHS,
        missing=(-9999,),
        flags={"q{}": {"1": Flag.UNSOUND}},
    ),
    Agency("ECA&D", signs=("staid staname",), roles={"name": "staname", "elevation": "hght"}),
    Agency("ECA&D", signs=("souid souname",), unread=True),
    Agency(
        "SMHI",
        signs=("representativtdygn", "representativmanad"),
        roles={"date": "representativtdygn representativmanad", "precipitation": "nederbordsmangd"},
        unit="mm",
        missing=(),
        ragged=True,
    ),
    Agency(
        "GeoSphere Austria",
        signs=("time station rr",),
        under=r"T00:00\+00:00",
        roles={"precipitation": "rr"},
        unit="mm",
        missing=(),
        trace=(-1,),
    ),
    Agency(
        "MeteoSwiss",
        signs=("stationabbr referencetimestamp",),
        roles={"station": "stationabbr", "date": "referencetimestamp"}
        | {"precipitation": "rre150d0 rre150m0 rre150y0"},
        unit="mm",
        missing=(),
        date_order="dmy",
    ),
    Agency(
        "MeteoSwiss",
        signs=("stationabbr stationcoordinateswgs84lat",),
        roles={"station": "stationabbr", "elevation": "stationheightmasl"}
        | {"lon": "stationcoordinateswgs84lon", "lat": "stationcoordinateswgs84lat"},
    ),
)

# Lists in fixed columns, whose names hold spaces: the lines above the rows, and a row's fields.
FIXED_LISTS = (
    (  # ghcnd-stations.txt
        0,
        r"(?P<id>[A-Z]{2}[\w-]{9}) (?P<lat>[ \d-]{3}\.\d{4}) (?P<lon>[ \d-]{4}\.\d{4}) "
        r"(?P<elev>[ \d-]{4}\.\d) .{0,3}(?P<name>.{0,30})",
    ),
    (  # DWD's Beschreibung_Stationen
        2,
        r" *(?P<id>\d+) +\d{8} +\d{8} +(?P<elev>-?\d+) +(?P<lat>\d+\.\d+) +(?P<lon>-?\d+\.\d+) "
        r"(?P<name>.{0,40})",
    ),
)
