"""The signatures of agencies' formats, and what each format means without saying it.

Patterns are matched on text in lower case and without accents. The general reader does the rest.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from headrace.io.tables.record_words import plain


@dataclass(frozen=True)
class Agency:
    name: str = ""
    signature: str = ""  # somewhere in the first lines
    data_after: str = ""  # the last line before rows that have no header
    columns: tuple[str, ...] = ()  # the names for such rows
    rows: str = ""  # how they start, where lines of other kinds stand between them
    blocks: bool = False  # one series follows another, each under its own # lines
    facts: Mapping[str, str] = field(default_factory=dict)  # where the lines above state a role
    codes: Mapping[str, str] = field(default_factory=dict)  # in plain words; the first that fits
    values: tuple[str, ...] = ()  # columns of one series; a later one fills the gaps of an earlier
    best_of: str = ""  # where a day is given twice, the row with the highest number here counts
    unit: str = ""  # of flow, if the file names none
    usual: Mapping[str, str] = field(default_factory=dict)  # as the options of these names
    first_month: int = 1  # of a water year, which has the number of the year in which it ends
    refusal: str = ""

    def explain(self, text: str) -> str:
        """A heading or a cell, in plain words."""
        words = plain(text).strip()
        meanings = (
            meaning for code, meaning in self.codes.items() if fits(code, words.rstrip("."))
        )
        return next(meanings, words)


_POINT = {"decimal": "."}
_USGS_CODES = {
    r"_cd$": "flag",
    r"(^|_)(00060|72137|30208)_(00001|00021|max)|^00001$": "maximum",
    r"(^|_)(00060|72137|30208)_(00002|00024|min)|^00002$": "minimum",
    r"(^|_)(00060|72137)_(00003|mean)": "mean discharge cfs",
    r"(^|_)(00060|00061|72137)(_|$)": "discharge cfs",
    r"(^|_)(30208|30209)(_|$)": "discharge m3/s",
    r"(^|_)00045(_|$)": "rain in inches",
    r"(^|_)00065(_|$)": "water level",
    r"^00003$|^mean_va$": "mean",
    r"^000(00|06|08|11)$": "",  # no statistic, sum, median, instantaneous
    r"(^|_)\d{5}(_|$)": "another quantity",
}
AGENCIES = (
    Agency(
        "USGS statistics",
        r"month_nu\W+day_nu\W+begin_yr",
        refusal="holds statistics for each day of the year, taken over many years, and no daily "
        "flows. Download the station's daily values",
    ),
    Agency(
        "USGS peaks",
        r"peak_dt\W.*peak_va",
        refusal="holds each year's peak flow, and no daily flows. Download the daily values",
    ),
    Agency("USGS dataRetrieval", r"site_no\W.*\bflow_(inst_)?cd", unit="cfs", usual=_POINT),
    Agency(
        "USGS",
        r"agency_cd\W|site_no\W|monitoring_location_id|parameter_code|nwis|(?<![\d.,])00060(?!\d)",
        blocks=True,
        codes=_USGS_CODES,
        values=(r"(^|_)00060(_00003|_mean)?$",),
        usual=_POINT | {"dates": "mdy"},
    ),
    Agency(
        "CAMELS-US",
        r"\A\s*\d{8} +\d{4} +\d\d +\d\d +-?\d+\.\d\d +[am]\b",
        columns=("station", "year", "month", "day", "flow", "flag"),
        unit="cfs",
    ),
    Agency(
        "CAMELS",
        r"discharge_(vol|spec)|tsd_q_l",
        codes={
            r"^discharge_vol(_obs)?$": "discharge m3/s",
            r"^discharge_spec(_obs)?$": "discharge mm/d",
            r"^tsd_q_l$": "discharge l/s",
        },
        values=(r"^(discharge_vol(_obs|\(.*)?|tsd_q_l)$",),
        usual=_POINT,
    ),
    Agency("Caravan", r"total_precipitation_sum.*streamflow", unit="mm/d"),
    Agency("LamaH", r"qobs\W+ckhs", values=("^qobs$",), unit="m3/s", usual=_POINT),
    Agency(
        "GRDC",
        r"grdc station data file|grdc-no",
        values=("^(value|original)$", "^calculated$"),
        unit="m3/s",
        usual=_POINT,
    ),
    Agency(
        "Water Survey of Canada",
        r"\bid\W+param\W|parameter/parametre|station_number\W.*(discharge|flow1)",
        codes={
            r"^(1|6|47)$": "discharge",
            r"^(2|3|46)$": "water level",
            r"^\d+$": "another quantity",
        },
        unit="m3/s",
        usual=_POINT,
    ),
    Agency("KiWIS", r"^\W*(ts_(id|name|unit\w+)\W|timestamp\W+value\W+quality code)", usual=_POINT),
    Agency("BAFU", r"zeitpunkt_des_auftretens|stationsnummer\W.*parametereinheit", usual=_POINT),
    Agency(
        "BAFU",
        r"_value\W+_field",
        codes={"^flow$": "discharge m3/s", "^height": "water level"},
        usual=_POINT,
    ),
    Agency(
        "eHYD",
        r"(?s)(hzb-nummer|exportzeitreihe):.*^\W?werte:",
        data_after=r"^\W?werte:",
        columns=("date", "value"),
        facts={"parameter": r"exportzeitreihe:(?:.*\n)??.*?([a-z]+,[a-z],[a-z]*,[a-z]*),"},
        codes={r"^(?!abfluss|durchfluss|nieder|wasserst)\w+,[a-z],": "another quantity"},
    ),
    Agency(
        "ZRXP",
        r"^#.*(\|\*\||;\*;)",
        columns=("date", "value"),
        blocks=True,
        facts={
            "station": r"\bsanr([^|;*]+)",
            "parameter": r"\bcname([^|;*]+)",
            "statistic": r"\b(?:rtype|tspath)([^|;*]+)",
            "unit": r"\bcunit([^|;*]+)",
            "nodata": r"\brinval([^|;*]+)",
            "layout": r"\blayout\(([^)]+)",
        },
        codes={"^[whs]$": "water level", "^(wt|lt|t)$": "temperature", "^n$": "rain"},
        usual=_POINT,
    ),
    Agency(
        "Hub'Eau",
        r"resultat_obs",
        codes={
            r"^qmn?j$": "daily mean discharge",
            r"^qmm$": "monthly mean discharge",
            r"^qix": "maximum",
            r"^qin": "minimum",
            r"^h(i[xn]\w+)?$": "water level",
        },
        values=("^resultat_obs(_elab)?$",),
        unit="l/s",
        usual=_POINT,
    ),
    Agency(
        "Banque Hydro",
        r"^qjo;\w+;\d{8};",
        rows="qjo;",
        columns=("kind of line", "station", "date", "flow", "flag", "validity"),
        unit="l/s",
        usual=_POINT,
    ),
    Agency(
        "NVE",
        r"^#dcha ",
        columns=("date", "value"),
        blocks=True,
        facts={"station": r"#dcha +(\d+\.\d+\.\d+)", "parameter": r"#dcha +(?:\d+\.){3}(\d+)"},
        codes={"^1001$": "discharge m3/s", "^1000$": "water level", r"^\d+$": "another quantity"},
        usual=_POINT,
    ),
    Agency(
        "NVE",
        r"tidspunkt\W.*korrigert|stationid\W(?s:.*)observations",
        codes={"^1001$": "discharge", "^1000$": "water level"},
        unit="m3/s",
    ),
    Agency(
        "ANA",
        r"estacaocodigo",
        best_of="nivelconsistencia",
        unit="m3/s",
        usual={"decimal": ",", "dates": "dmy"},
    ),
    Agency(
        "NRFA",
        r"^database\W+id\W+nrfa",
        data_after=r"^data\W+last\W",
        columns=("date", "value", "flag"),
        facts={
            "parameter": r"^datatype\W+parameter\W+(.*)",
            "statistic": r"^datatype\W+measurementtype\W+(.*)",
            "unit": r"^datatype\W+units\W+(.*)",
        },
    ),
    Agency(
        "IMGW",
        r'\A"? ?\d{9}"?([,;][^,;\n]+){2}[,;]"?\d{4}"?([,;]"?\d\d?"?){2}([,;][^,;\n]*){4}$',
        columns=(
            "station", "station name", "river", "year", "month of the water year", "day",
            "water level", "flow", "temperature", "month",
        ),
        unit="m3/s",
        usual=_POINT | {"encoding": "cp1250"},
        first_month=11,
    ),
    Agency("MLIT", r"日(流量|水位|雨量)年表", unit="m3/s", usual={"encoding": "cp932"}),
)  # fmt: skip
_HEAD_CHARACTERS = 30_000


def fits(pattern: str, text: str) -> bool:
    """Spreadsheets and scripts put spaces for the underscores of headings."""
    return bool(re.search(re.sub(r"(?<=[a-z])_(?=[a-z])", "[_ ]?", pattern), text, re.M))


def recognise(text: str) -> Agency:
    """One without a name, if no signature fits."""
    head = "\n".join(line[:2000] for line in plain(text[:_HEAD_CHARACTERS]).split("\n"))
    return next((one for one in AGENCIES if fits(one.signature, head)), Agency())


def usual_encoding(head: bytes) -> str | None:
    """That of a format which is recognised in it, unless the file was saved again as UTF-8."""
    if "\ufffd" not in head.decode("utf-8", "replace")[:-3]:
        return None
    for agency in AGENCIES:
        if encoding := agency.usual.get("encoding"):
            text = plain(head.decode(encoding, "replace")).replace("\r", "")
            if re.search(agency.signature, text, re.M):
                return encoding
    return None
