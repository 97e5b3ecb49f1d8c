"""What a village run delivers, and its data files."""

import re
import unicodedata
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from headrace.io.write.files import write_csv, write_json, write_layers
from headrace.notes import Note, summarised
from headrace.settings import Study
from headrace.stages.villages.built import Validation
from headrace.stages.villages.region import Region
from headrace.village.assessment import Assessment

FORMAT_VERSION = 1
SUMMARY_FILE = "villages.json"
DATA_FILES = ("villages.gpkg", "communities.csv", "schemes.csv", SUMMARY_FILE)
BRIEF_FILE = re.compile(r"brief-\d+(-[a-z0-9]+)*\.html")
GEOMETRY_TYPES = {"schemes": "Point", "structures": "LineString", "communities": "MultiPolygon"}


@dataclass(frozen=True, eq=False, repr=False)
class VillageResults:
    """The results of `run_villages`.

    All layers are in one CRS, in metres. Money is in `village.currency`. The manual's page
    "Villages" lists the columns.

    Attributes
    ----------
    study : Study
        The settings that were used.
    communities : GeoDataFrame
        A row for each community, with its status and its recommended scheme, if it has one.
    schemes : GeoDataFrame
        A point at the powerhouse of each scheme, with its head (m), capacity (kW) and cost.
    structures : GeoDataFrame
        A line for each canal, penstock and tailrace.
    warnings : list of str
        What was assumed, changed or doubted, with the most serious first.
    summary : dict
        The content of `villages.json`: the totals of the recommended schemes, and `notes`
        with `code`, `severity`, `source` and `text`.
    """

    study: Study
    communities: gpd.GeoDataFrame
    schemes: gpd.GeoDataFrame
    structures: gpd.GeoDataFrame
    warnings: list[str]
    _notes: list[Note] = field(kw_only=True)
    _region: Region = field(kw_only=True)
    _assessments: list[Assessment] = field(kw_only=True)  # row for row with `communities`
    _briefs: list[str] = field(kw_only=True)  # file names, likewise
    _validation: Validation | None = field(kw_only=True)
    _inputs: list[Path] = field(kw_only=True)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of villages.json."""
        served = self.communities[self.communities["regional_rank"].notna()]
        frame = self._region.dem.frame
        totals = ("households", "capacity_kw", "capital_cost")
        return {
            "format_version": FORMAT_VERSION,
            "headrace_version": version("headrace"),
            "communities": len(self.communities),
            "recommended": len(served),
            **{column: float(served[column].sum()) for column in totals},
            "currency": self.study.village.currency,
            "validation": self._validation and self._validation.as_json(),
            "warnings": list(self.warnings),
            "notes": summarised(self._notes),
            "crs": frame.crs.to_string(),
            "cell_m": frame.grid.cell_m,
            "settings": self.study.model_dump(mode="json"),
        }

    def __repr__(self) -> str:
        counts = f"{len(self.communities)} communities, {len(self.schemes)} schemes"
        return f"<VillageResults: {counts}>"


def brief_file(number: int, name: str) -> str:
    """A name that every file system takes. The number alone keeps it unique.

    >>> brief_file(3, "../Süd: Tal?"), brief_file(12, "लाङटाङ")
    ('brief-003-sud-tal.html', 'brief-012.html')
    """
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return "-".join(["brief", f"{number:03d}", *re.findall("[a-z0-9]+", plain[:40])]) + ".html"


def write_village_data(results: VillageResults, folder: Path, with_briefs: bool = False) -> None:
    """The summary lists the briefs, so that a later run knows which files it replaces."""
    layers = {name: (getattr(results, name), kind) for name, kind in GEOMETRY_TYPES.items()}
    layers["rivers"] = results._region.rivers, "LineString"
    write_layers(folder / "villages.gpkg", layers, FORMAT_VERSION)
    for name in ("communities", "schemes"):
        table = pd.DataFrame(getattr(results, name).drop(columns="geometry"))
        write_csv(folder / f"{name}.csv", table)
    briefs = zip(results.communities["community"], results._briefs, strict=True)
    write_json(
        folder / SUMMARY_FILE, results.summary | {"briefs": dict(briefs) if with_briefs else {}}
    )
