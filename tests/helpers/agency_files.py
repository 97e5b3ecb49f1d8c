"""One made-up record of two years, written out in the layouts of many agencies."""

import calendar
import json
import math
from datetime import date, timedelta

DAYS = [date(2019, 1, 1) + timedelta(n) for n in range(731)]
FLOWS = [round(9 + 6 * math.sin(n / 58) + (n * 37 % 11) / 4, 2) for n in range(731)]
FLOW_ON = dict(zip(DAYS, FLOWS, strict=True))
MONTHS = [(year, month) for year in (2019, 2020) for month in range(1, 13)]
CUBIC_FOOT = 0.028316846592


def rows(form, head="", comma=False):
    """q is in m3/s, h a level, and top a day's peak."""
    text = "\n".join(
        form.format(d=d, q=q, cfs=q / CUBIC_FOOT, ls=round(q * 1000), h=1 + q / 50, top=q * 1.5)
        for d, q in FLOW_ON.items()
    )
    return (f"{head}\n" if head else "") + (text.replace(".", ",") if comma else text) + "\n"


def cell(year, month, day, form="{:.2f}", blank=""):
    exists = day <= calendar.monthrange(year, month)[1]
    return form.format(FLOW_ON[date(year, month, day)]) if exists else blank


def days_down(year, label, gap, **how):
    lines = (
        label.format(y=year, d=day) + gap.join(cell(year, m, day, **how) for m in range(1, 13))
        for day in range(1, 32)
    )
    return "\n".join(lines) + "\n"


def days_across(label, gap, months=MONTHS, **how):
    lines = (
        label.format(y=y, m=m) + gap.join(cell(y, m, day, **how) for day in range(1, 32))
        for y, m in months
    )
    return "\n".join(lines) + "\n"


def nepal(title="Mean daily discharge in m3/s", station=999, year="Year:     {}\n"):
    names = "".join(f"{name + '.':>7}" for name in calendar.month_abbr[1:])
    return "".join(
        f"Station number: {station}\nLocation:  Nowhere     Latitude: 28 00 00\n\n{year.format(y)}"
        f"\n      {title}\n      ========\n\nDay{names}   Year\n"
        + days_down(y, " {d:02}", "", form="{:7.2f}", blank=" " * 7)
        + f"Mean{'   9.99' * 13}\n\n"
        for y in (2019, 2020)
    )


def bafu(parameter="Abfluss", series="Tagesmittel", unit="m3/s"):
    return rows(
        f"Dorf;9999;{parameter};{series};{unit};Bach;{{d}} 00:00:00+00:00;;{{q:.3f}};Freigegeben",
        f"Stationsnummer: 9999\nGewässer: Bach\nParameter: {parameter}\nZeitreihe: {series}\n"
        "Stationsname;Stationsnummer;Parameter;Zeitreihe;Parametereinheit;Gewässer;Zeitstempel;"
        "Zeitpunkt_des_Auftretens;Wert;Freigabestatus",
    )


def ehyd(series="Abfluss,I,Mit,T", unit="m³/s", gap=";"):
    head = (
        f"Messstelle:   {gap}Dorf (Brücke)\nHZB-Nummer:   {gap}299999\nPegelnullpunkt:\n"
        f"  gültig seit: {gap}Höhe [m ü.A.]:\n   01.01.1976 {gap}500,00\n"
        f"Exportzeitreihe: {gap}Abgeleitete Intervallzeitreihe\n     {gap}{series},1,M,Z,0,,,\n"
        f"Ursprungszeitreihe: {gap}Abfluss,K,,,0,F,Z,0,,,\nEinheit:  {gap}[{unit}]\nWerte:"
    )
    text = rows(f"{{d:%d.%m.%Y}} 00:00:00   {gap}  {{q:.3f}}", head)
    return text + f"01.01.2021 00:00:00   {gap}Lücke\n"


def zrxp(station, name, unit, value):
    head = f"#ZRXPVERSION3014.03|*|SANR{station}|*|SNAMEOber Dorf|*|\n#CNAME{name}|*|CUNIT{unit}|*|"
    layout = "RINVAL777|*|\n#LAYOUT(timestamp,value,status)|*|"
    return rows(f"{{d:%Y%m%d}}000000 {value} 200", head + layout)


def rdb(site, series, value="{cfs:.3f}"):
    head = (
        f"# Data provided for site {site}\n#  TS  parameter  statistic  Description\n#\n"
        f"agency_cd\tsite_no\tdatetime\t{series}\t{series}_cd\n5s\t15s\t20d\t14n\t10s"
    )
    return rows(f"USGS\t{site}\t{{d}}\t{value}\tA:e", head)


def nwis_series(code, name, unit, statistic, factor):
    values = [
        {"value": f"{q * factor:.3f}", "qualifiers": ["A"], "dateTime": f"{d}T00:00:00.000"}
        for d, q in FLOW_ON.items()
    ]
    variable = {
        "variableCode": [{"value": code, "network": "NWIS"}],
        "variableName": name,
        "unit": {"unitCode": unit},
        "options": {"option": [{"value": statistic, "name": "Statistic"}]},
        "noDataValue": -999999.0,
    }
    site = {"siteName": "A CREEK", "siteCode": [{"value": "09999999"}], "latitude": 40.5}
    return {"sourceInfo": site, "variable": variable, "values": [{"value": values, "method": []}]}


def waterml2(title="Water Course Discharge", unit="cumec", kind="AveragePrec"):
    point = (
        "<w:point><w:MeasurementTVP><w:time>{d}T00:00:00.000+10:00</w:time><w:value>{q}</w:value>"
        "</w:MeasurementTVP></w:point>"
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<w:Collection xmlns:w="urn:w" xmlns:x="urn:x">'
        "<w:generationDate>2024-05-01T10:00:00Z</w:generationDate><w:member><w:OM_Observation>"
        f'<w:observedProperty x:title="{title}"/><w:featureOfInterest x:href="stations/410730"/>'
        f'<w:result><w:MeasurementTimeseries><w:default><w:uom code="{unit}"/>'
        f'<w:interpolationType x:href="types/{kind}"/></w:default>{rows(point)}'
        "</w:MeasurementTimeseries></w:result></w:OM_Observation></w:member></w:Collection>"
    )


def _numbered(form, gap):
    return gap.join(form.format(day) for day in range(1, 32))


def _water_year(first):
    months = [(first + (m < 10), m) for m in (10, 11, 12, *range(1, 10))]
    lines = [
        f"{day};" + ";".join(cell(y, m, day) if y in (2019, 2020) else "" for y, m in months)
        for day in range(1, 32)
    ]
    head = f"Caudales medios diarios (m3/s)\nAño {first}-{first + 1}\n"
    return head + "Día;Oct;Nov;Dic;Ene;Feb;Mar;Abr;May;Jun;Jul;Ago;Sep\n" + "\n".join(lines) + "\n"


_WSC = "Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n ID,PARAM,"
_GRDC = "# Title:   GRDC STATION DATA FILE\n# GRDC-No.:  9999999\n# Unit of measure:  m?s\n# DATA\n"
_ANA = (
    "Sistema de Informações Hidrológicas\nNivelConsistencia: 1 = Bruto, 2 = Consistido\n\n"
    "EstacaoCodigo;NivelConsistencia;Data;Hora;MediaDiaria;Maxima;Media;"
    f"{_numbered('Vazao{:02}', ';')};{_numbered('Vazao{:02}Status', ';')}\n"
)
_KIWIS = {
    "ts_name": "DailyMean.24HR",
    "ts_unitsymbol": "cumec",
    "columns": "Timestamp,Value,Q Code",
}
_PAIRS = [(str(d), q) for d, q in FLOW_ON.items()]
_NWIS = [
    nwis_series("00010", "Temperature, water", "deg C", "Mean", 1),
    nwis_series("00060", "Streamflow, ft&#179;/s", "ft3/s", "Maximum", 2 / CUBIC_FOOT),
    nwis_series("00060", "Streamflow, ft&#179;/s", "ft3/s", "Mean", 1 / CUBIC_FOOT),
]
# Each reads as FLOWS on DAYS, with no option.
FILES = {
    "usgs_rdb": rdb("09999999", "71_00060_00003"),
    "usgs_max_min_mean": rows(
        "USGS\t09999999\t{d}\t{top}\t{cfs:.3f}\t{h}",
        "agency_cd\tsite_no\tdatetime\t1_00060_00001\t2_00060_00003\t3_00065_00003",
    ),
    "usgs_two_sensors": "agency_cd\tsite_no\tdatetime\t1_00060_00003\t2_00060_00003\n"
    + "".join(
        f"USGS\t09999999\t{d}\t" + "\t" * (d.year - 2019) + f"{q / CUBIC_FOOT:.3f}\n"
        for d, q in FLOW_ON.items()
    ),
    "usgs_r_client": rows(
        '"USGS","09999999",{d},{cfs:.3f},"A"',
        '"agency_cd","site_no","Date","X_00060_00003","X_00060_00003_cd"',
    ),
    "usgs_api": rows(
        "-100.5,USGS-09999999,00060,00003,{d},{cfs:.3f},ft^3/s,2025-03-02 10:00:00+00:00\n"
        "-100.5,USGS-09999999,00065,00003,{d},{h},ft,2025-03-02 11:00:00+00:00",
        "x,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,"
        "last_modified",
    ),
    "usgs_json": json.dumps({"value": {"queryInfo": {"at": "2024-01-01"}, "timeSeries": _NWIS}}),
    "camels_us": rows("09999999 {d:%Y %m %d} {cfs:8.2f} A"),
    "camels_gb": rows("{d},1.5,{h},{q}", "date,precipitation,discharge_spec,discharge_vol"),
    "camels_fr": rows("{d:%Y%m%d};{ls};{h:.3f}", "# Station code : Z9\ntsd_date;tsd_q_l;tsd_q_mm"),
    "grdc": rows("{d};--:--; {q:10.3f}", _GRDC + "YYYY-MM-DD;hh:mm; Value"),
    "grdc_old": rows(
        "{d};--:--; -999.000; {q:10.3f}; 1", _GRDC + "YYYY-MM-DD;hh:mm; Original; Calculated; Flag"
    ),
    "wsc_long": rows("09ZZ999,1,{d:%Y/%m/%d},{q},B", _WSC + "Date,Value,SYM")
    + "09ZZ999,2,2021/01/01,0.7,\n\nDISCLAIMER\nNothing is warranted.\n",
    "wsc_day_of_year": rows("09ZZ999,1,{d:%Y,%j},{q},", _WSC + "YEAR,DD,Value,SYM"),
    "wsc_wide": _WSC
    + "TYPE,YEAR,DD,"
    + ",SYM,".join(calendar.month_abbr[1:])
    + ",SYM\n"
    + "".join(days_down(y, "09ZZ999,1,1,{y},{d:02},", ",,") for y in (2019, 2020)),
    "wsc_service": rows(
        "09ZZ999,{d},water level/niveau,{h},\n09ZZ999,{d},discharge/débit,{q},",
        " ID,Date,Parameter/Paramètre,Value/Valeur,Symbol/Symbole",
    ),
    "wsc_geomet": rows(
        "-114.2,51.1,09ZZ999.{d},A RIVER,09ZZ999,{d},{h},{q},Ice Conditions",
        "x,y,IDENTIFIER,STATION_NAME,STATION_NUMBER,DATE,LEVEL,DISCHARGE,DISCHARGE_SYMBOL_EN",
    ),
    "wsc_realtime": rows(
        "09ZZ999,{d}T00:00:00-07:00,{h},,,1,{q},,,1",
        " ID,Date,Water Level / Niveau d'eau (m),Grade,Symbol / Symbole,QA/QC,"
        "Discharge / Débit (cms),Grade,Symbol / Symbole,QA/QC",
    ),
    "hydat": f"STATION_NUMBER,YEAR,MONTH,MONTHLY_MEAN,{_numbered('FLOW{0},FLOW_SYMBOL{0}', ',')}\n"
    + days_across("09ZZ999,{y},{m},9.9,", ",,"),
    "bc": rows(
        '"Discharge (m3/s)","{d} 00:00:00",{q},1\n"Water Level (m)","{d} 00:00:00",{h},0',
        '"Name","A River"\n"QA","1 or 0"\n\n"Analysis","Datetime","Value","QA"',
    ),
    "bom_hrs": '#,"Daily streamflow (ML/day) and quality code"\nDate,Flow (ML),Bureau QCode\n'
    + "".join(f"{d},{q * 86.4:.3f},A\n" for d, q in FLOW_ON.items()),
    "bom": rows(
        "{d}T00:00:00.000+10:00;{q:.3f};10;603",
        "#ts_name;DMQaQc.Merged.DailyMean.24HR\n#parametertype_name;Water Course Discharge\n"
        "#ts_unitsymbol;cumec\n#rows;731\n#Timestamp;Value;Quality Code;Interpolation Type",
    ),
    "kiwis_json": json.dumps([_KIWIS | {"data": [[f"{d}T00:00:00Z", q, 10] for d, q in _PAIRS]}]),
    "waterml2": waterml2(),
    "bafu": bafu(),
    "bafu_influx": rows(
        ",_result,2019-01-01T00:00:00Z,{d}T00:00:00Z,{ls},flow_ls,9999",
        ",result,_start,_time,_value,_field,loc",
    ),
    "ehyd": ehyd(),
    "hzb_fixed_width": ehyd(gap=""),
    "gkd": rows(
        "{d};{q};{top:.2f};{h:.2f};Geprueft",
        'Messstellen-Nr.:;19999999\n\n"Tageswerte Abfluss [m³/s]"\n'
        'Datum;Mittelwert;Maximum;Minimum;"Abfluss [m³/s]";Prüfstatus',
        comma=True,
    ),
    "zrxp": zrxp(1, "W", "cm", "{h}") + zrxp(1, "Q", "l/s", "{ls}") + "20210101000000 777 255\n",
    "banque_hydro": rows("QJO;X0000010;{d:%Y%m%d};{ls}.000;C;9;", "DEC;  6 13\n919;X0000010;Rif;")
    + "FIN;EXP-HYDRO;733;\n",
    "hubeau": rows(
        "Z999;{d};{ls}.0;2025-01-01T10:00:00Z;16;QmnJ\nZ999;{d};99999.0;2025-01-01T10:00:00Z;16;QIXnJ",
        "code_station;date_obs_elab;resultat_obs_elab;date_prod;code_statut;grandeur_hydro_elab",
    ),
    "hubeau_json": json.dumps(
        {"data": [{"date_obs_elab": d, "resultat_obs_elab": q * 1000} for d, q in _PAIRS]}
    ),
    "hydroportail": rows(
        '"{d}T00:00:00.000Z","{q}","16","20","8","0"',
        '"Date (TU)","Valeur (en m³/s)","Statut","Qualification","Méthode","Continuité"',
    ),
    "nve_sildre": rows(
        "{d} 11:00:00Z;{q:.5f};0;3",
        "#Foss; 99.9.0; Vannføring; dogn\nTidspunkt;Vannføring (m³/s);Korrigert;Kontrollert",
        comma=True,
    ),
    "nve_vardat": rows("{d:%Y%m%d}/1200 {q:.6f}", "#WSYS UKJENT\n#DCHA 99.9.0.1001.1  -9999\n###"),
    "nve_no_header": rows("{d.year} {d.month:3} {d.day:3} {q:12.6f}"),
    "nve_json": json.dumps(
        {
            "createdAt": "2024-01-01T10:00:00Z",
            "data": [
                {
                    "stationId": "99.9.0",
                    "parameter": code,
                    "method": "Mean",
                    "unit": unit,
                    "observations": [{"time": d, "value": q * k, "quality": 3} for d, q in _PAIRS],
                }
                for code, unit, k in ((1000, "m", 0.1), (1001, "m³/s", 1))
            ],
        }
    ),
    "ana": _ANA
    + (
        days_across("9;1;01/{m:02}/{y};;1;20;9;", ";", MONTHS[3:9], form="1{:.2f}")
        + days_across("9;2;01/{m:02}/{y};;1;20;9;", ";", MONTHS[::-1], form="{:.3f}")
    ).replace(".", ","),
    "nepal": nepal(),
    "italy": "".join(
        f"Stazione: Ponte\nPORTATE MEDIE GIORNALIERE in m³/s - Anno {y}\n"
        "Giorno;Gen;Feb;Mar;Apr;Mag;Giu;Lug;Ago;Set;Ott;Nov;Dic\n"
        + days_down(y, "{d};", ";", blank="»").replace(".", ",")
        + f"ELEMENTI CARATTERISTICI\nQ max{';20' * 12}\nQ media{';9' * 12}\n"
        for y in (2019, 2020)
    ),
    "italy_initials": "".join(
        f"Portate (m3/s)\n{y}\nGiorno G F M A M G L A S O N D\n" + days_down(y, "{d} ", " ")
        for y in (2019, 2020)
    ),
    "spain_water_years": "".join(map(_water_year, (2018, 2019, 2020))),
    "japan": f"日流量年表検索結果\n#\n,{_numbered('{}日', ',,')}\n"
    + "".join(
        f"{y}年\n" + days_across("{m}月,", ", ,", MONTHS[at : at + 12])
        for y, at in ((2019, 0), (2020, 12))
    ),
    "poland": "".join(
        f'" 199999999","PRZYKŁAD","Źródlanka (9)","{d.year + (d.month > 10)}",'
        f'"{(d.month + 1) % 12 + 1:02}","{d:%d}",66,{q:.3f},99.9,"{d.month}"\n'
        for d, q in FLOW_ON.items()
    ),
    "nrfa": rows(
        "{d},{q:.3f}",
        "file,timestamp,2015-11-04T12:13:48\ndatabase,id,nrfa\ndataType,parameter,Flow\n"
        "dataType,units,m3/s\ndata,first,2019-01-01\ndata,last,2020-12-31",
    ),
    "chile": rows(
        "x,-30,-70,{d.year},{d.month},{d.day},{q}", "codigo,latitud,lon,agno,mes,dia,valor"
    ),
    "parallel_lists": json.dumps(
        {
            "daily_units": {"time": "iso8601", "river_discharge": "m³/s"},
            "daily": {"time": [d for d, _ in _PAIRS], "river_discharge": FLOWS},
        }
    ),
    "usgs_renamed": rows("USGS,09999999,{d},{cfs:.3f},A", "agency_cd,site_no,Date,Flow,Flow_cd"),
    "hydstra": rows(
        "00:00:00 {d:%d/%m/%Y},{h},1,{q},1",
        "Time,410730,,410730\nDate,Level (Metres),,Discharge (Cumecs)\n,Mean,Qual,Mean,Qual",
    ).replace("\n00:00:00 03/01/2019", ",410730 - A River\n00:00:00 03/01/2019"),
    "a_column_for_each_year": "Date,2019,2020\n"
    + "".join(
        f"{d:%d-%b},{cell(2019, d.month, d.day)},{FLOW_ON[d]}\n" for d in DAYS if d.year == 2020
    ),
    "a_river_called_rain": rows("{d};{q}", "Gewässer: Regen\nMean precipitation: 900\nDatum;Wert"),
    "flag_called_qa": rows("{d},{q},1", "date,value,QA"),
    "fixed_decimals": rows("{d:%d.%m.%Y};{q:.3f}", "Datum;Abfluss"),
    "notes_beside": rows("{d},{q}", "date,q").replace("\n2019-01-03", ",gauge cleaned\n2019-01-03"),
    "unit_in_the_title": rows("{d},{ls}", "Basin of 300 acres\nMean flow in l/s\ndate,value"),
    "unit_in_each_row": "date,flow,unit\n"
    + "".join(
        f"{d},{q},m3/s\n" if d.day % 2 else f"{d},{q * 1000},l/s\n" for d, q in FLOW_ON.items()
    ),
    "two_header_rows": rows(
        "{d} 06,{h},{h},,{top},{q}\n{d} 18,{h},{h},,{top},{q}",
        "datetime,Water Level (m),,,Discharge (m3/s),\n2019-01-01 00, Max, Average, ,Max,Average",
    ),
    "compact_times": rows("{d:%Y%m%d}0000 0\n{d:%Y%m%d}0800 {top:.3f}"),
    "unnamed_hours": rows("{d:%d %m %Y} 0 0 0.0\n{d:%d %m %Y} 8 0 {top:.3f}"),
    "date_and_time_between_spaces": rows("{d} 00:00 0\n{d} 08:00 {top:.3f}", "Date Q"),
}
ENCODINGS = {"japan": "cp932", "poland": "cp1250", "ehyd": "cp1252", "bafu": "cp1252"}
