"""What an appraisal of given sites delivers, and its files."""

from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from headrace.arrays import Ints
from headrace.io.write.files import write_csv, write_json, write_layers
from headrace.lazy import lazy
from headrace.notes import Note, summarised
from headrace.results.cash_flow import write_cash_flow
from headrace.results.river_layers import rivers_layer
from headrace.results.run import FORMAT_VERSION, GEOMETRY_TYPES, TOTALS
from headrace.results.site_sensitivity import sensitivity_table
from headrace.results.totals import counted_plants
from headrace.settings import Study
from headrace.stages.sites.groups import DesignedSites
from headrace.stages.sites.placing import Placed
from headrace.stages.siting.plan import Plan

_AROUND_M = 15_000.0


class SiteMap(NamedTuple):
    """The ground of the sites that have a place."""

    plan: Plan  # of the study, with its exclusions
    sites: dict[int, Placed]  # by plant_id


@dataclass(frozen=True, eq=False, repr=False)
class AppraisalResults:
    """The results of `appraise`.

    Attributes
    ----------
    study : Study
        The settings that were used.
    plants : DataFrame or GeoDataFrame
        One row for each site, with the best NPV first. It has the columns of a run's plants, as
        far as they apply, and also `name`, `given`, `derived`, `assumed`, `conflicts_with` and
        `in_best_set`. If a site is on a DEM, it is a layer whose line is the depleted reach.
    structures : GeoDataFrame or None
        A line for each canal, tunnel, penstock, power line and road of the sites on a DEM.
    sensitivity : DataFrame
        Each site's figures with one thing changed: its design flow, the place of an end, the
        price, the cost, the flow, the head or the discount rate.
    uncertainty : dict or None
        The Monte Carlo percentiles of the total energy and NPV, if `uncertainty.draws` is set and
        the sites are on a DEM.
    warnings : list of str
        What was assumed or is in doubt, with the weightiest first.
    summary : dict
        The content of `summary.json`. Its totals count no water twice: where the sites cannot all
        be built, they are those of the best set, and `left_out` names the other sites.
    """

    study: Study
    plants: pd.DataFrame
    warnings: list[str]
    structures: gpd.GeoDataFrame | None = field(kw_only=True)
    uncertainty: dict[str, float] | None = field(kw_only=True)
    _notes: list[Note] = field(kw_only=True)
    _named_files: list[Path] = field(kw_only=True)
    _groups: list[tuple[DesignedSites, Ints]] = field(kw_only=True)  # with their plant_id
    _map: SiteMap | None = field(kw_only=True)

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """Each site's figures with one thing changed."""
        placed = self._map.sites if self._map else {}
        return sensitivity_table(self.study, self.plants, self._groups, placed)

    @lazy
    def _rivers(self) -> gpd.GeoDataFrame:
        """Those near the sites on the map. A few sites need no rivers of a whole country."""
        assert self._map and self.structures is not None
        rivers = rivers_layer(self._map.plan.terrain, self._map.plan.water)
        if not self.study.flow.source:
            rivers[["natural_m3s", "actual_m3s", "usable_m3s"]] = np.nan
        works = shapely.STRtree(self.structures.geometry)
        near = works.query(rivers.geometry, "dwithin", _AROUND_M)[0]
        return rivers.iloc[np.unique(near)].reset_index(drop=True)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        counted = counted_plants(self.plants)
        frame = self._map.plan.terrain.dem.frame if self._map else None
        return {
            "format_version": FORMAT_VERSION,
            "headrace_version": version("headrace"),
            "sites": len(self.plants),
            "plants": len(counted),
            **{name: float(counted[name].sum()) for name in TOTALS},
            "left_out": list(self.plants["name"].drop(counted.index)),
            "uncertainty": self.uncertainty,
            "warnings": list(self.warnings),
            "notes": summarised(self._notes),
            **({"crs": frame.crs.to_string(), "cell_m": frame.grid.cell_m} if frame else {}),
            "settings": self.study.model_dump(mode="json"),
        }

    def __repr__(self) -> str:
        return f"<AppraisalResults: {len(self.plants)} sites>"


def site_layers(results: AppraisalResults) -> dict[str, gpd.GeoDataFrame]:
    """Those of a run that apply; none without a map."""
    if not results._map or results.structures is None:
        return {}
    return {
        "plants": results.plants,
        "structures": results.structures,
        "rivers": results._rivers,
        "exclusions": results._map.plan.constraints.areas,
    }


def write_appraisal(results: AppraisalResults, folder: Path) -> None:
    if layers := site_layers(results):
        typed = {name: (layer, GEOMETRY_TYPES[name]) for name, layer in layers.items()}
        write_layers(folder / "results.gpkg", typed, FORMAT_VERSION)
    plants = pd.DataFrame(results.plants.drop(columns="geometry", errors="ignore"))
    write_csv(folder / "plants.csv", plants)
    write_cash_flow(results.plants, results.study, folder)
    write_csv(folder / "sensitivity.csv", results.sensitivity)
    write_json(folder / "summary.json", results.summary)
