"""What the operator decides: the token, the server's names and the base map."""

import re
import secrets
from dataclasses import dataclass, field

from headrace.errors import StudyError

_SHORTEST_TOKEN = 16
_TILES = re.compile(r"(https?://)(\{s\}\.)?([\w.-]+(?::\d+)?)/\S*", re.ASCII)


@dataclass(frozen=True)
class Access:
    token: str = field(repr=False)
    hosts: tuple[str, ...] = ()
    base_map: str | None = None
    base_map_credit: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(f"[!-~]{{{_SHORTEST_TOKEN},}}", self.token):
            raise StudyError(
                f"The operator's token needs {_SHORTEST_TOKEN} or more ASCII characters, and no "
                "spaces. Give none to have one made."
            )
        if odd := [host for host in self.hosts if not re.fullmatch(r"[\w.-]+(:\d+)?", host)]:
            raise StudyError(f'"{odd[0]}" is no host name. Write it like hydro.example.org.')
        if (url := self.base_map) and not (
            _TILES.fullmatch(url) and all(f"{{{axis}}}" in url for axis in "zxy")
        ):
            raise StudyError("The base map should be like https://example.org/{z}/{x}/{y}.png.")
        if self.base_map and not self.base_map_credit.strip():
            raise StudyError(
                "An online base map needs the credit that its provider asks for. Add it like "
                '--base-map-credit "© [Example Maps](https://example.org/copyright)".'
            )

    @property
    def image_origin(self) -> str:
        """
        >>> Access("x" * 16, (), "https://{s}.example.org/{z}/{x}/{y}.png", "Maps").image_origin
        'https://*.example.org'
        """
        found = _TILES.fullmatch(self.base_map or "")
        return f"{found[1]}{'*.' if found[2] else ''}{found[3]}" if found else ""

    def is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(), self.token.encode())
