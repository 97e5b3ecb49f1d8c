"""The words by which a record names its quantity, its statistic, its unit and its station.

Patterns are matched on `plain` text.
"""

import re
import unicodedata

FLOW = re.compile(
    r"^q(?!ua|uo|ue|[acf](\b|_)|code|_?flag)|(\b|_)q(\b|_)|discharge|flow|runoff|abflu|durchfluss"
    r"|debit|portat[ae]|deflusso|caudal|vazao|vazoes|vannf|vattenforing|przepl|prutok|流量"
)
RAIN = re.compile(
    r"^(p|pp|ppt|ptot|prcp|pr|rr|tp)(\b|_)|precip|(?<![a-z])prec(?!ed)|(?<![dtg])rain|nieders|regen|pluie|pioggia"
    r"|lluvia|chuva|nedb|雨量"
)
# Not "Pegel" within a text, which is also the word for a gauge.
OTHER = re.compile(
    r"(water|river|stream|course|lake)[ _]?level|ga[u]?ge[ _]?h(eigh)?t|wasserstand|vannstand"
    r"|temperatur|hauteur|niveau d.eau|livell[oi]|altezz[ae] idro|conductiv|turbidit|sediment"
    r"|velocity|水位|another quantity"
    r"|^\W*(level|stage|height|pegel|cota|nivel)\W*(c?m|ft|feet)?\W*$"
)
MEAN = re.compile(r"mean|averag|(\b|_)avg|mittel|,mit,|moyen|medi[aeo](?!n)|middel")
EXTREME = re.compile(
    r"m(ax|in)im(um|a|o|e|al)|massim|(\b|_|q|daily|day|tages)max(\b|_|succ|prec)|\bpeak|hochstwert"
    r"|((?<![\d/])(?<!\d[ _-])(\b|_)|q|daily|day|tages)min(\b|_|succ|prec)|tiefstwert|colmo"
)
DAILY_EXTREME = re.compile(
    r"(daily|annual|monthly) (max|min|peak)|(max|min)imum (daily|instant)|(tages|monats)(max|min)"
)
# A title of other values, and no remark that merely has such a word in it.
OTHER_TITLE = re.compile(
    rf"(?=.*({OTHER.pattern}|precip|rainfall|niederschlag|pioggia|chuva))(?!.*[:\t=]\s*\d)"
    r".*(daily|tages|giornal|journal|diari|日|(\bin |[(\[])([cm]?m|ft|°c)\b)"
)
MONTHLY = re.compile(r"month|monat|mensu|mensil|mensal|,mit,m")
VALUE = re.compile(r"^_?(value|val|v|wert|messwert|valeur|valore?|verdi|result\w*)(\b|_)")
FLAG = re.compile(
    r"flag|\bqual\b|qualit|qualif|status|statut|symbol|_cd$|^q[acf](\b|_)|q[ _]?code"
    r"|^sym\b|^grade|approval"
)
TIME = re.compile(r"^(time|hour|hh:mm|hh|hr|zeit|uhrzeit|stunde|heure|ora|hora)\b")
YEAR = re.compile(r"(?:year|yyyy|yr|jahr|annee|anno|ano|agno|rok|ar)(?:_nu)?")
MONTH = re.compile(r"(?:month|mm|mo|mon|mnth|monat|mois|mese|mes)(?:_nu)?")
DAY = re.compile(
    r"(?:days?|dd|dy|tag|jour|giorn[oi]|gg|dia|dag|doy|jday|day[ _]of[ _]year)(?:_nu)?"
)
# What a column, or a label above the table, says about the values.
ROLES = {
    "station": re.compile(
        r"((code|codigo|cod|codice|id|no)[ _]?)?(de[ _])?(stations?|site|gauge|gage|estac(ao|ion)"
        r"|stazione|messstellen?|(monitoring_)?location|loc|stn)"
        r"[ _.-]?(id|no|nr|number|nummer|code|codigo|name|reference)?\.?|id|(grdc|hzb)-n\w+\.?"
    ),
    "parameter": re.compile(
        r"param(eter|etre|etro)?([ _]?(code|cd|name|nameeng|type_name|id)|/parametre)?|variable"
        r"|grandeur\w*|grandezza|_field|data set content|observed[ _]?property"
    ),
    "statistic": re.compile(r"stat(istic)?(_id|_cd)?|zeitreihe|ts_name|time ?series name"),
    "unit": re.compile(
        r"(ts_|parameter|value[ _]?|(flow|discharge|q)[ _])?(units?|einheit|unite|unidade?|unita)"
        r"([ _]?(of[ _]measure(ment)?|di misura|symbol|name|code))?( \(\d+\))?|uom"
    ),
    "nodata": re.compile(r"no[ _]?data([ _]?value)?|missing[ _]values?"),
}

_CUBIC_FOOT = 0.3048**3
TO_M3S = {
    "m3/s": 1.0, "l/s": 0.001, "cfs": _CUBIC_FOOT, "ML/d": 1000 / 86_400, "m3/d": 1 / 86_400,
    "m3/h": 1 / 3600, "l/min": 0.001 / 60,
}  # fmt: skip
_PER = r"\s?(/|_per_|per|_|\.)\s?"
_PER_SECOND = rf"({_PER}s(ec(ond)?)?|\s?s(\^?-1)?)(\b|_)"
_PER_DAY = rf"({_PER}|\s?)(d|day|j|jour|tag|g|giorno|dia)(-1)?(\b|_)"
_CUBIC_METRE = r"(m(\^|\*\*|a)?3|mc|m[?\ufffd]|cubic[ _]met(er|re)s?)"
_UNITS = {
    "m3/s": rf"{_CUBIC_METRE}{_PER_SECOND}|cumec|\bq?_?cms\b|_cms\b|m3ps",
    "l/s": rf"(\b|_|^q)(l|lt|litres?|liters?){_PER_SECOND}|(\b|_)lps\b",
    "cfs": rf"(?<!k)cfs|(ft\^?3|cubic f(ee|oo)t){_PER_SECOND}|cusec|_00060",
    "ML/d": rf"(\b|_)(ml|megalit(re|er)s?)({_PER_DAY}|\b(?!\s?/))",
    "m3/d": rf"{_CUBIC_METRE}{_PER_DAY}",
    "m3/h": rf"{_CUBIC_METRE}{_PER}(h|hr|hour)\b",
    "l/min": rf"(\b|_)l{_PER}min\b",
    "mm/month": rf"(\b|_|^q)mm{_PER}(mo|mon|month|monat|mois|mes|mese)\b",
    "mm/d": rf"(\b|_|^q)(?<!:)mm({_PER_DAY}|\b)(?!\s?[/:.-]\s?\w| per )",
}
_OTHER_UNIT = re.compile(
    r"(m\^?3|\bml|\bgl|ft3)\s?[/_]\s?(min|mo\w*|a|yr?|year)\b|(\bl|\bgl|ft3)\s?[/_]\s?(d|day|h|hr)\b"
    r"|\S*/\s?s\s?[/*. ]\s?km\S*|mm\s?/\s?(h|a|y|s)\w*|\b(mgd|gpm|kcfs|inch|inches|hm3|mcm)\b"
    r"|[(\[]in[)\]]|_in$|acre\S*|\b(1000|10\^3) ?(m3|cfs)\S*|kg m-2\S*"
)
# Of a level, a temperature or a speed.
NO_FLOW_UNIT = re.compile(
    r"\W*(c?m|ft|feet|met(er|re)s?|m ?(u|a\.?s|s\.?l).*|(deg ?|°)[cf]|m/s)\W*"
)


def plain(text: str) -> str:
    """Lower case without accents or raised digits."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold()).replace("\u2212", "-")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def units_in(text: str) -> list[str]:
    """The units that a text names; one that cannot be converted comes first, as it is written.

    >>> units_in("Q [m³/s]"), units_in("Flow (ML)"), units_in("q (l/s/km2)")
    (['m3/s'], ['ML/d'], ['(l/s/km2)'])
    """
    others = [found[0] for found in _OTHER_UNIT.finditer(plain(text))]
    rest = _OTHER_UNIT.sub(" ", plain(text))
    return others + [unit for unit, pattern in _UNITS.items() if re.search(pattern, rest, re.M)]


def says_per_day(text: str) -> bool:
    """A bare mm or ML is an amount for each row, whatever time that row stands for."""
    return bool(re.search(rf"(mm|ml|lit(re|er)s?){_PER_DAY}", plain(text)))


def role_of(heading: str) -> str | None:
    forms = {plain(heading).strip(), plain(heading).strip().replace(" ", "_")}
    return next((role for role, known in ROLES.items() if any(map(known.fullmatch, forms))), None)
