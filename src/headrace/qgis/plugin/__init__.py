"""The QGIS plugin. `headrace qgis install` copies it into a profile, where it is called `headrace`.

It runs in QGIS's own Python, which may be as old as 3.7, and imports nothing of Headrace.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
