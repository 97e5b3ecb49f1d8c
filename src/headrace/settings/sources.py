"""Where a study's data come from."""

from pydantic import Field

from headrace.parameters import Parameters


class DataSource(Parameters):
    name: str = Field(min_length=1, examples=["OpenStreetMap"])
    """Name of the data set."""
    credit: str = Field(min_length=1, examples=["© OpenStreetMap contributors"])
    """The credit that its licence asks for, which the report shows."""
    licence: str | None = Field(None, examples=["ODbL 1.0"])
    """Name of its licence."""
    url: str | None = Field(
        None, pattern=r"^https?://", examples=["https://www.openstreetmap.org/copyright"]
    )
    """Web page about the data set. It is only shown, and never asked for."""
