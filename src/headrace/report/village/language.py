"""The words and number formats of the village page and the brief."""

import base64
import math
import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from babel import Locale, UnknownLocaleError
from babel.numbers import format_compact_decimal, format_decimal

from headrace.io.messages import PLACEHOLDER, built_in_messages
from headrace.settings.village import LANGUAGES
from headrace.stages.villages.region import Region

# The zero of each script whose own digits are used.
_ZEROS = {"deva": 0x966, "beng": 0x9E6, "tibt": 0xF20, "mymr": 0x1040}
_DEVANAGARI = re.compile("[\u0900-\u097f]")


class Language:
    """Call it with a message in English and the values of its {placeholders}.

    >>> Language("ne").about(4_512_345), Language("ne").number(123_456)
    ('४५ लाख', '१,२३,४५६')
    >>> Language("fr").about(4_512_345), Language("fr").about(0.375)
    ('4,5 millions', '0,38')
    """

    def __init__(self, code: str = "en", own: Mapping[str, str] | None = None) -> None:
        self.code, self.messages = code, {**built_in_messages(code), **(own or {})}
        self.is_model_translated = bool(built_in_messages(code)) and not own
        try:
            self._locale = Locale.parse(code, sep="-")
            self.name = str(self._locale.display_name).capitalize()
        except (UnknownLocaleError, ValueError):
            self._locale, self.name = Locale("en"), code
        zero = _ZEROS.get(self._locale.default_numbering_system, ord("0"))
        self._digits = {ord("0") + digit: zero + digit for digit in range(10)}

    def __call__(self, message: str, /, **values: Any) -> str:
        def filled(found: re.Match[str]) -> str:
            value = values[found[1]]
            return value if isinstance(value, str) else self.number(value, 3)

        return PLACEHOLDER.sub(filled, self.messages.get(message, message))

    def number(self, value: float, decimals: int = 0) -> str:
        """With at most so many decimals."""
        if not math.isfinite(value):
            return "-"
        rounded = round(float(value), decimals) + 0.0
        text = format_decimal(rounded, locale=self._locale, decimal_quantization=False)
        return text.translate(self._digits)

    def about(self, value: float, digits: int = 2) -> str:
        """
        >>> [Language().about(value) for value in (4_512_345, 15_474.5, 27.46, 0.3751)]
        ['4.5 million', '15,000', '27', '0.38']
        """
        _, value = self, float(f"{value:.{digits}g}")
        # Babel's own words for Nepali call a million a crore, which is ten times as much.
        if self._locale.decimal_formats[None].grouping == (3, 2) and value >= 1e5:
            if value >= 1e7:
                return _("{count} crore", count=value / 1e7)
            return _("{count} lakh", count=value / 1e5)
        if 1e6 <= value < math.inf and self.code in LANGUAGES:
            return format_compact_decimal(
                value, format_type="long", locale=self._locale, fraction_digits=digits
            )
        return self.number(value, 10)

    def length(self, metres: float) -> str:
        """
        >>> Language().length(36.2), Language("es").length(1543.9), Language().length(994.7)
        ('36 m', '1,5 km', '990 m')
        """
        _ = self
        if metres >= 995:
            return _("{length} km", length=self.about(metres / 1000))
        return _("{length} m", length=self.about(min(round(metres), 994)))

    def power(self, kw: float) -> str:
        _ = self
        return _("{power} kW", power=self.about(kw))

    def money(self, amount: float, currency: str, digits: int = 2) -> str:
        _ = self
        if currency == "NPR":
            return _("{amount} NPR", amount=self.about(amount, digits))
        return f"{self.about(amount, digits)} {currency}"

    def months(self, availability: float) -> str:
        """Rounded down to half a month, so as never to promise more.

        >>> [Language().months(share) for share in (0.77, 0.999, 1, 0.02)]
        ['9 months', '11.5 months', '12 months', 'under 1 month']
        """
        _, count = self, math.floor(24 * availability + 1e-3) / 2
        if count <= 1:
            return _("1 month") if count == 1 else _("under 1 month")
        return _("{count} months", count=count)


def languages_of(region: Region) -> dict[str, Language]:
    """The built-in ones, and the study's with its own catalogue."""
    own = region.study.village.language
    return {
        code: Language(code, region.messages if code == own else None) for code in (*LANGUAGES, own)
    }


def font_for(text: str) -> str:
    """CSS that carries a font, if the text needs one that devices may lack."""
    return _devanagari_face() if _DEVANAGARI.search(text) else ""


@cache
def _devanagari_face() -> str:
    folder = files("headrace.report") / "static/fonts"
    font = base64.b64encode((folder / "noto-sans-devanagari.woff2").read_bytes()).decode()
    face = (folder / "fonts.css").read_text(encoding="utf-8")
    return face.replace("noto-sans-devanagari.woff2", f"data:font/woff2;base64,{font}")
