"""Writers of made-up records in each publisher's layout.

Each takes `days`, one station's daily rain in mm with NaN for no value, and gives the files by
name. `PLACE` is written wherever the layout has room for it.
"""

import calendar

import numpy as np
import pandas as pd

PLACE = {"lon": -4.25, "lat": 52.5, "elevation": 80}
WRITERS = {}
MONTH_NAMES = [name.upper() for name in calendar.month_abbr[1:]]


def random_days(seed, years=2):
    """Whole years of showers, with a few days missing after the first month."""
    rng = np.random.default_rng(seed)
    first = rng.integers(1900, 2015)
    index = pd.date_range(f"{first}-01-01", f"{first + years - 1}-12-31")
    rain = np.round(rng.gamma(0.8, 9, len(index)) * (rng.random(len(index)) < 0.35), 1)
    rain[rng.integers(31, len(index), 3)] = np.nan
    return pd.Series(rain, index)


def monthly(days):
    return days.resample("MS").apply(lambda month: month.sum(skipna=False)).round(1)


def writer(*placed):
    """`placed` are the fields of `PLACE` that the layout holds."""

    def register(write):
        WRITERS[write.__name__] = (write, placed)
        return write

    return register


ALL = tuple(PLACE)


def rows(series, form, blank="", scale=None):
    """A line for each value; `form` has the date as {d} and the value as {v}."""

    def cell(value):
        return blank if np.isnan(value) else f"{value * scale:.0f}" if scale else f"{value:.1f}"

    return "".join(form.format(d=d, v=cell(v)) + "\n" for d, v in series.items())


def by_year(days, blank, form="{:.1f}"):
    for year, months in monthly(days).groupby(lambda date: date.year):
        yield year, [blank if np.isnan(v) else form.format(v) for v in months], months.to_numpy()


def dekads(days):
    starts = [d.replace(day=min(10 * ((d.day - 1) // 10) + 1, 21)) for d in days.index]
    return days.groupby(starts).apply(lambda part: part.sum(skipna=False)).round(1)


DWD_METADATA = {
    "Metadaten_Geographie_00099.txt": "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;"
    "von_datum;bis_datum;Stationsname\n  99;  95.00; 52.4000; -4.2000;18900101;18991231;Dörfchen\n"
    "  99;  80.00; 52.5000; -4.2500;19000101;        ;Dörfchen\n",
    "Metadaten_Fehlwerte_00099.txt": "Stations_ID;Stations_Name;Parameter;Von_Datum;Bis_Datum;"
    "Anzahl_Fehlwerte;Beschreibung;eor;\n99;Dörfchen;RS;01.03.1990;04.03.1990;4;;eor;\n"
    "generiert: 01.02.2020 --  Deutscher Wetterdienst  --\n",
    "Metadaten_Stationsname_00099.txt": "Stations_ID;Stationsname;Von_Datum;Bis_Datum\n"
    "99;Dörfchen;18900101;\n\nStations_ID;Betreibername;Von_Datum;Bis_Datum\n99;DWD;18900101;\n",
}


@writer(*ALL)
def dwd_precipitation(days):
    text = "STATIONS_ID;MESS_DATUM;QN_6;  RS; RSF;SH_TAG;NSH_TAG;eor\n"
    text += rows(days, "   99;{d:%Y%m%d};  9;{v:>6};  6;  0;-999;eor", "-999")
    return {"produkt_nieder_tag_00099.txt": text, **DWD_METADATA}


@writer(*ALL)
def dwd_monthly(days):
    text = "STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;QN_4;MO_TT;QN_6;MO_RR;MX_RS;eor\n"
    text += rows(
        monthly(days), " 99;{d:%Y%m%d};{d:%Y%m}{d.days_in_month};3;5.9;3;{v};11;eor", "-999"
    )
    listed = (
        "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname Land\n"
        "----------- --------- --------- ------------- --------- --------- ------------ ------\n"
        f"00099 19000101 20200101             80     52.5000   -4.2500 {'Am Dorf':41}Hessen\n"
    )
    return {"produkt_klima_monat_00099.txt": text, "KL_Beschreibung_Stationen.txt": listed}


@writer(*ALL)
def meteo_france_daily(days):
    text = "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;RR;QRR;TN;QTN;DRR;QDRR\n"
    text += rows(days, "09901001;ÉTANG;52.500000;-4.250000;80;{d:%Y%m%d};{v};1;4.5;1;30;9")
    other = "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;PMERM;QPMERM\n"
    other += rows(days, "09901001;ÉTANG;52.500000;-4.250000;80;{d:%Y%m%d};1013.1;1")
    return {"Q_99_RR-T-Vent.csv": text, "Q_99_autres-parametres.csv": other}


@writer(*ALL)
def meteo_france_dekads(days):
    text = "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMM;NUM_DECADE;RR;QRR\n"
    for date, value in dekads(days).dropna().items():
        text += f"09901001;ÉTANG;52.5;-4.25;80;{date:%Y%m};{date.day // 10 + 1};{value};1\n"
    return {"DECADQ_99.csv": text}


@writer(*ALL)
def knmi(days):
    text = (
        "# SOURCE: ROYAL NETHERLANDS METEOROLOGICAL INSTITUTE (KNMI)\n#\n"
        "# STN         LON(east)   LAT(north)  ALT(m)      NAME\n"
        "# 990         -4.250      52.500      80.00       De Proef\n"
        "# DR        : Precipitation duration (in 0.1 hour)\n"
        "# RH        : Daily precipitation amount (in 0.1 mm) (-1 for <0.05 mm)\n"
        "# STN,YYYYMMDD,   TG,   DR,   RH,  RHX\n"
    )
    traces = days.mask((days == 0) & (days.index.day == 5), -0.1)
    return {
        "result.txt": text + rows(traces, "  990,{d:%Y%m%d},   55,    3,{v:>5},    1", scale=10)
    }


@writer()
def knmi_monthly(days):
    text = "MONTHLY AND YEARLY AMOUNTS OF PRECIPITATION (0.1 mm)\n\n"
    text += f"STN,YYYY,{','.join(MONTH_NAMES)},YEAR\n"
    for year, cells, _ in by_year(10 * days, "", "{:.0f}"):
        text += f"990,{year},{','.join(cells)},\n"
    return {"mndgeg_990_rh24.txt": text}


@writer(*ALL)
def met_office(days):
    text = (
        "Sampleton\nLocation: 315200E 791400N, 95 metres amsl (1890 to 1899),\n"
        "& 315200E 791900N, Lat 52.500 Lon -4.250, 80m amsl (1900 onwards)\n"
        "Missing data (more than 2 days missing in month) is marked by  ---.\n"
        "Sunshine data taken from an automatic sensor marked with a #, otherwise from a recorder.\n"
        "   yyyy  mm   tmax    tmin      af    rain     sun\n"
        "              degC    degC    days      mm   hours\n"
    )
    form, months = "   {d.year}{d.month:4}   12.1     4.1       2{v:>8}", monthly(days)
    text += rows(months[:-2], form + "    70.1", "---")
    text += rows(months[-2:], form + "*   70.1#  Provisional", "---")
    return {"sampletondata.txt": text + "Site Closed\n"}


@writer()
def met_office_areal(days):
    text = "Monthly, seasonal and annual total precipitation amount for Wales\n"
    text += "year" + "".join(f"{name.lower():>7}" for name in [*MONTH_NAMES, "win", "sum", "ann"])
    for year, cells, _ in by_year(days, ""):
        text += f"\n{year}" + "".join(f"{cell:>7}" for cell in [*cells, "300.0", "200.0", "---"])
    return {"Wales.txt": text}


@writer("lon", "lat")
def canada_bulk(days):
    text = (
        '"Longitude (x)","Latitude (y)","Station Name","Climate ID","Date/Time","Year","Month",'
        '"Day","Data Quality","Total Rain (mm)","Total Rain Flag","Total Snow (cm)",'
        '"Total Precip (mm)","Total Precip Flag"\n'
    )
    form = '"-4.25","52.5","LAC","990A001","{d:%Y-%m-%d}","{d:%Y}","{d:%m}","{d:%d}","","0.0","",'
    return {"en_climate_daily.csv": text + rows(days, form + '"1.0","{v}",""')}


@writer("lon", "lat")
def canada_api(days):
    text = (
        "x,y,STATION_NAME,STN_ID,CLIMATE_IDENTIFIER,ID,LOCAL_DATE,LOCAL_YEAR,LOCAL_MONTH,"
        "TOTAL_PRECIPITATION,TOTAL_PRECIPITATION_FLAG,TOTAL_RAIN,TOTAL_SNOW\n"
    )
    form = "-4.25,52.5,LAC,7,990A001,990A001.{d:%Y.%m.%d},{d},{d.year},{d.month},{v},,0,1"
    return {"climate-daily.csv": text + rows(days.sample(frac=1, random_state=0), form)}


@writer("lon", "lat")
def canada_api_monthly(days):
    text = (
        "LATITUDE,LONGITUDE,CLIMATE_IDENTIFIER,ID,LOCAL_DATE,NORMAL_PRECIPITATION,"
        "TOTAL_PRECIPITATION,DAYS_WITH_VALID_PRECIP,DAYS_WITH_PRECIP_GE_1MM\n"
    )
    for date, month in days.resample("MS"):
        text += f"52.5,-4.25,990A001,7.{date:%Y.%m},{date:%Y-%m},70,"
        text += f"{month.sum():.1f},{month.count()},9\n"
    return {"climate-monthly.csv": text}


@writer(*ALL)
def bdmep_old(days):
    text = (
        "--------------------\nBDMEP - INMET\n--------------------\n"
        "Estação           : VILA UM - BA (OMM: 89001)\nLatitude  (graus) : 52.5\n"
        "Longitude (graus) : -4.25\nAltitude  (metros): 80.00\n"
        "Obs.: Os dados aparecem separados por ; (ponto e vírgula) no formato txt.\n"
        "Estacao;Data;Hora;Precipitacao;TempMaxima;Insolacao;\n"
    )
    form = "89001;{d:%d/%m/%Y};0000;;31.5;8;\n89001;{d:%d/%m/%Y};1200;{v};;;"
    return {"vila.txt": text + rows(days, form)}


@writer(*ALL)
def bdmep(days):
    text = (
        "Nome: VILA UM\nCodigo Estacao: 89001\nLatitude: 52.5\nLongitude: -4.25\nAltitude: 80\n"
        "Data Inicial: 1900-01-01\nPeriodicidade da Medicao: Diaria\n\n"
        "Data Medicao;PRECIPITACAO TOTAL, DIARIO(mm);TEMPERATURA MAXIMA, DIARIA(°C);\n"
    )
    return {
        "dados_89001_D.csv": text + rows(days, "{d:%Y-%m-%d};{v};30.1;", "null").replace(".", ",")
    }


@writer("lon", "lat")
def funceme(days):
    text = "Municipios;Postos;Latitude;Longitude;Anos;Meses;Total;"
    text += ";".join(f"Dia{day}" for day in range(1, 32))
    for date, month in days.resample("MS"):
        cells = [*month.fillna(999), *[888.0] * (31 - len(month))]
        text += f"\nVila;SÍTIO;52.5;-4.25;{date.year};{date.month};{month.sum():.1f};"
        text += ";".join(map(str, cells))
    return {"7.txt": text}


@writer()
def hidroweb(days):
    def table(name):
        columns = [f"{name}{day:02d}{end}" for end in ("", "Status") for day in range(1, 32)]
        text = f"EstacaoCodigo;NivelConsistencia;Data;{';'.join(columns)}"
        for date, month in days.resample("MS"):
            cells = ["" if np.isnan(v) else f"{v:.1f}".replace(".", ",") for v in month]
            cells += [""] * (31 - len(month))
            statuses = ["1" if cell else "0" for cell in cells]
            text += f"\n99{len(name)};1;{date:%d/%m/%Y};{';'.join(cells + statuses)}"
        return text

    return {
        "chuvas_C.csv": table("Chuva"),
        "cotas_C.csv": table("Cota"),
        "v.csv": table("Vazao"),
    }


@writer(*ALL)
def dhime(days):
    text = "CodigoEstacion,Latitud,Longitud,Altitud,IdParametro,DescripcionSerie,Fecha,Valor\n"
    for series in (
        "PRECIPITACION,Precipitación total mensual,{d:%Y-%m-%d} 00:00,{v}",
        "PRECIPITACION,Precipitación máxima en 24 horas,{d:%Y-%m-%d} 00:00,9",
        "NIVEL,Nivel medio mensual,{d:%Y-%m-%d} 00:00,120",
    ):
        text += rows(monthly(days), "99010010,52.5,-4.25,80," + series)
    return {"excel.csv.csv": text}


CONAGUA = (
    "ESTACIÓN  : 9901\nNOMBRE    : RANCHO EL SOL\nCVE-OMM   : Nulo\nLATITUD   : 052.500°\n"
    "LONGITUD  : -004.250°\nALTITUD   : 80 msnm\n\nEMISION   : 06/04/2020\n\n"
)


@writer(*ALL)
def conagua_old(days):
    text = (
        CONAGUA + "           PRECIP  EVAP   TMAX   TMIN\n  FECHA     (MM)   (MM)   (°C)   (°C)\n"
    )
    return {"9901.txt": text + rows(days, "{d:%d/%m/%Y}  {v}   Nulo  24  12", "Nulo") + "-" * 30}


@writer(*ALL)
def conagua(days):
    text = CONAGUA + "FECHA\t\tPRECIP\tEVAP\tTMAX\tTMIN\n\t\t(mm)\t(mm)\t(°C)\t(°C)\n"
    return {"dia09901.txt": text + rows(days, "{d:%Y-%m-%d}\t{v}\t4.2\t24\t12", "NULO")}


@writer(*ALL)
def stacked_variables(days):
    text = CONAGUA
    for title, values in (
        ("LLUVIA MÁXIMA 24 H.", days / 3),
        ("LLUVIA TOTAL MENSUAL", days),
        ("TEMPERATURA MEDIA", days / 5),
    ):
        text += f"{title}\nAÑO ENE FEB MAR ABR MAY JUN JUL AGO SEP OCT NOV DIC MESES\n"
        text += "".join(f"{year} {' '.join(c)} 12\n" for year, c, _ in by_year(values, "NULO"))
    return {"mes09901.txt": text.replace(" ", "\t")}


@writer()
def imd(days):
    text = f"SUBDIVISION,YEAR,{','.join(MONTH_NAMES)},ANNUAL,Jan-Feb,Mar-May,Jun-Sep,Oct-Dec\n"
    for year, cells, values in by_year(days, "NA"):
        sums = [f"{part.sum():.1f}" for part in (values, *np.split(values, [2, 5, 9]))]
        text += f"WEST COAST,{year},{','.join(cells + sums)}\n"
    return {"rainfall in india.csv": text}


@writer(*ALL)
def climatol(days):
    name = f"RR_{days.index[0].year}-{days.index[-1].year}"
    return {f"{name}.dat": rows(days, "{v}", "NA"), f"{name}.est": '-4.25 52.5 80 "a1" "Alto Uno"'}


CPT = "xmlns:cpt=http://iri.columbia.edu/CPT/v10/\ncpt:nfields=2\n"


def cpt_field(name, unit, ids):
    tags = f"cpt:field={name}, cpt:row=T, cpt:col=station, cpt:units={unit}, cpt:missing=-1"
    return f"{tags}\n{ids}\ncpt:X\t-4.25\t-5\ncpt:Y\t52.5\t53\ncpt:elev\t80\t9\n"


@writer(*ALL)
def cpt(days):
    text, months = CPT, monthly(days)
    text += cpt_field("tmax", "C", "\tA1\tB2") + rows(months, "{d:%Y-%m}\t20\t21")
    text += cpt_field("prcp", "mm", "\tA1\tB2") + rows(months, "{d:%Y-%m}\t{v}\t-1", "-1")
    return {"stations.tsv": text}


@writer(*ALL)
def cpt_without_a_corner(days):
    text = CPT + cpt_field("prcp", "0.1 mm", "A1\tB2")
    return {"y.tsv": text + rows(monthly(days), "{d:%Y-%m}\t{v}\t-1", "-1", 10)}


@writer(*ALL)
def ghcn_by_station(days):
    form = "XX000000001,{d:%Y%m%d},TMAX,250,,,0,\nXX000000001,{d:%Y%m%d},PRCP,{v},,,0,0700"
    return {
        "XX000000001.csv": rows(days.dropna(), form, scale=10),
        "ghcnd-stations.txt": "XX000000001  52.5000   -4.2500   80.0    EL ALTO\n",
    }


@writer(*ALL)
def ghcn_access(days):
    text = '"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME","PRCP","PRCP_ATTRIBUTES"\n'
    form = '"XX000000001","{d:%Y-%m-%d}","52.5","-4.25","80.0","ALTO, XX","{v:>5}",",,0,0700"'
    return {"XX000000001.csv": text + rows(days, form, scale=10)}


@writer(*ALL)
def ghcn_monthly(days):
    form = "XX000000001,EL ALTO   ,  {lat},   -4.2500,  80.0,{{d:%Y%m}},{{v:>6}}, , ,D,  1234"
    months = monthly(days).dropna()
    text = rows(months[:3], form.format(lat="52.4000"), scale=10)
    return {"XX000000001.csv": text + rows(months[3:], form.format(lat="52.5000"), scale=10)}


@writer(*ALL)
def ecad(days):
    text = (
        "EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D), file created on 01-02-2020\n"
        "FILE FORMAT (MISSING VALUE CODE IS -9999):\n"
        "24-28 RR   : Precipitation amount in 0.1 mm\n\n"
        " STAID, SOUID,    DATE,   RR, Q_RR\n"
    )
    return {
        "RR_STAID000099.txt": text + rows(days, "  99, 100,{d:%Y%m%d},{v:>5}, 0", "-9999", 10),
        "stations.txt": "STAID,STANAME ,CN,  LAT,   LON,HGHT\n 99,BY ,SE,+52:30:00,-004:15:00, 80",
        "sources.txt": "STAID,SOUID,SOUNAME,CN,LAT,LON,HGHT\n 99,100,BY,SE,+52:00:00,-004:00:00,9",
        "elements.txt": "ELEID,DESC,UNIT\nRR1,Precipitation amount unknown interval,0.1 mm",
    }


@writer(*ALL)
def smhi(days):
    text = (
        "Stationsnamn;Stationsnummer;Stationsnät;Mäthöjd (meter över marken)\nÅby;99;SMHI;2.0\n\n"
        "Parameternamn;Beskrivning;Enhet\nNederbördsmängd;summa 1 dygn;millimeter\n\n"
        "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud (decimalgrader);"
        "Longitud (decimalgrader)\n1890-01-01 00:00:00;1899-12-31 23:59:59;95.0;52.4000;-4.2000\n"
        "1900-01-01 00:00:00;2020-01-01 00:00:00;80.0;52.5000;-4.2500\n\nFrån Datum Tid (UTC);"
        "Till Datum Tid (UTC);Representativt dygn;Nederbördsmängd;Kvalitet;;Tidsutsnitt:\n"
    )
    form = "{d:%Y-%m-%d} 06:00:01;{d:%Y-%m-%d} 06:00:00;{d:%Y-%m-%d};{v};G"
    text += rows(days[:2], form + ";;Kvalitetskontrollerade data") + rows(days[2:].dropna(), form)
    return {"smhi-opendata_5_99.csv": text}


@writer(*ALL)
def meteoswiss(days):
    text = "station_abbr;reference_timestamp;rre150d0;rka150d0\n"
    listed = (
        "station_abbr;station_name;station_height_masl;station_coordinates_lv95_east;"
        "station_coordinates_wgs84_lat;station_coordinates_wgs84_lon\nABC;Dorf;80;2600000;"
        "52.5;-4.25"
    )
    text += rows(days, "ABC;{d:%d.%m.%Y} 00:00;{v};1")
    return {"ogd-nime_abc_d.csv": text, "ogd-nime_meta_stations.csv": listed}


@writer(*ALL)
def met_eireann(days):
    text = (
        "Station Name: OAK HILL\nStation Height: 80 M \nLatitude:52.500  ,Longitude: -4.250\n\n"
        "date:  -  00 to 00 utc\nrain:  -  Precipitation Amount (mm)\nind:   -  Indicator\n"
        "maxt:  -  Maximum Air Temperature (C)\n\ndate,ind,rain,ind,maxt,ind,mint\n"
    )
    return {"dly99.csv": text + rows(days, "{d:%d-%b-%Y},0,{v},0,12.1,0,3.2", " ").lower()}


@writer()
def geosphere(days):
    form = "{d:%Y-%m-%d}T00:00+00:00,105,{v},3.5"
    return {"klima-v2-1d.csv": "time,station,rr,tl_mittel\n" + rows(days.replace(0, -1), form)}


@writer()
def bom_monthly(days):
    text = (
        "Product code,Station number,Year,Month,Monthly Precipitation Total (millimetres),Quality\n"
    )
    return {"Data1.csv": text + rows(monthly(days).dropna(), "IDCJAC0001,099001,{d:%Y,%m},{v},Y")}


@writer(*ALL)
def clidata(days):
    text = "Station ID,Geogr1,Geogr2,Elevation,Year,Month,Time," + ",".join(map(str, range(1, 32)))
    for date, month in days.resample("MS"):
        cells = ["" if np.isnan(v) else str(v) for v in month] + [""] * (31 - len(month))
        text += f"\n01AAA,-4.25,52.5,80,{date:%Y,%m},09:00,{','.join(cells)}"
    return {"Rainfall.csv": text}


@writer()
def cdt_dekads(days):
    text = "ID,A1\nLON,-4.25\nLAT,52.5\nDEKADAL/ELEV,80\n"
    for date, value in dekads(days).fillna(-99).items():
        text += f"{date:%Y%m}{date.day // 10 + 1},{value}\n"
    return {"rain.csv": text}


@writer()
def dekad_columns(days):
    text = "year," + ",".join(f"{month} {n}" for month in MONTH_NAMES for n in ("I", "II", "III"))
    for year, values in dekads(days).groupby(lambda date: date.year):
        text += f"\n{year}," + ",".join(map(str, values))
    return {"a.csv": text}


@writer()
def dekad_dates(days):
    return {"a.csv": "date,rain\n" + rows(dekads(days), "{d:%Y-%m-%d},{v}")}


def save(files, folder, change=str.encode):
    folder.mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_bytes(change(text))
    return folder


PIECES = [*',;\t "\n#:-/.*()=\0é', "", "999", "-1", "1e99", "2001", "cpt:X", "lat", "Jan", "NA"]


def damaged(text, rng):
    lines = text.splitlines(keepends=True)
    for _ in range(rng.randint(1, 4)):
        at = min(int(rng.expovariate(1 / 5)), len(lines) - 1)
        line, kind = lines[at], rng.randrange(6)
        cut = rng.randrange(len(line) + 1)
        if kind == 0:
            lines = [*lines[:at], line[:cut]]
        elif kind == 1:
            lines.insert(rng.randrange(len(lines) + 1), line)
        elif kind == 2:
            lines[at] = ""
        else:
            lines[at] = line[:cut] + rng.choice(PIECES) + line[cut + rng.choice((0, 1, 5, 30)) :]
    return "".join(lines)
