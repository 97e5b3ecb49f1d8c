"""The [village] section."""

from pydantic import Field

from headrace.parameters import Parameters
from headrace.study.settings.types import File


class VillageSettings(Parameters):
    communities: File | None = Field(None, examples=["villages.gpkg"])
    """Polygons or points, for `headrace village`."""
