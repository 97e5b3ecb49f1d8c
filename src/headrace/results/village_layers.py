"""Result layers: communities, their schemes, and the schemes' lines."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from headrace.stages.villages.region import Region
from headrace.village.assessment import Assessment
from headrace.village.schemes import Scheme
from headrace.village.sizing import PARTS, Size

_OF_THE_SCHEME = (
    "tsi",
    "drop_m",
    "head_m",
    "penstock_plan_m",
    "penstock_m",
    "canal_m",
    "catchment_km2",
    "forebay_level_m",
    "river_distance_m",
    "village_distance_m",
    "road_distance_m",
    "line_m",
)
_OF_THE_BEST = ("capacity_kw", "availability", "capital_cost", "price_per_kw", "cvi", "tsi")
_PLACES = ("intake_x", "intake_y", "forebay_x", "forebay_y", "powerhouse_x", "powerhouse_y")
_SCHEME_COLUMNS = {
    "community": object,
    "rank": int,
    "recommended": bool,
    **dict.fromkeys((*_OF_THE_SCHEME, "households", *Size._fields), float),
    **dict.fromkeys(("cost_per_household", "mean_flow_m3s", "environmental_m3s", *_PLACES), float),
}
_OF_THE_SUPPLY = ("running_cost", "tariff_per_month", "running_per_month")
# Only where schemes are priced from their parts.
_BY_COST_COLUMNS = dict.fromkeys(
    (*(f"cost_{part}" for part in PARTS), *_OF_THE_SUPPLY, "firm_kw"), float
)


def ranked(assessments: Sequence[Assessment]) -> list[Assessment]:
    """By the recommended scheme's tariff, or else its price per kW; then the others, as given."""

    def price(assessment: Assessment) -> float:
        best = assessment.recommended
        if best and best.supply:
            return best.supply.tariff_per_month
        return best.size.price_per_kw if best and best.size else np.inf

    return sorted(assessments, key=price)


def communities_layer(region: Region, in_order: Sequence[Assessment]) -> gpd.GeoDataFrame:
    """The figures are those of the recommended scheme."""
    rows = []
    for place, assessment in enumerate(in_order, 1):
        community, best = assessment.community, assessment.recommended
        figures = _scheme_row(region, assessment, best) if best else {}
        rows.append(
            {
                "community": community.name,
                "regional_rank": place if best else None,
                "status": assessment.status,
                "reason": assessment.reason,
                "households": community.households,
                "mapped_share": assessment.mapped_share,
                "workable_sites": len(assessment.workable_m),
                "schemes": len(assessment.schemes),
                "recommended_rank": best.rank if best else None,
                **{key: figures.get(key, np.nan) for key in (*_OF_THE_BEST, "cost_per_household")},
                **(_comparison(assessment, figures) if region.study.village.by_cost else {}),
                "caveats": figures.get("caveats", ""),
            }
        )
    table = pd.DataFrame(rows).astype({"regional_rank": "Int64", "recommended_rank": "Int64"})
    areas = [shapely.multipolygons(shapely.get_parts(a.community.area)) for a in in_order]
    return gpd.GeoDataFrame(table, geometry=areas, crs=region.dem.frame.crs)


def schemes_layer(region: Region, assessments: Sequence[Assessment]) -> gpd.GeoDataFrame:
    """Points at the powerhouses."""
    rows = [_scheme_row(region, a, scheme) for a in assessments for scheme in a.schemes]
    by_cost = _BY_COST_COLUMNS if region.study.village.by_cost else {}
    columns = _SCHEME_COLUMNS | by_cost | {"caveats": object}
    table = pd.DataFrame(rows, columns=list(columns)).astype(columns)
    points = gpd.points_from_xy(table["powerhouse_x"], table["powerhouse_y"])
    return gpd.GeoDataFrame(table, geometry=points, crs=region.dem.frame.crs)


def structures_layer(region: Region, assessments: Sequence[Assessment]) -> gpd.GeoDataFrame:
    rows, lines = [], []
    for assessment in assessments:
        for scheme in assessment.schemes:
            for kind in ("canal", "penstock", "tailrace", *["power_line"] * bool(scheme.parts)):
                recommended = scheme is assessment.recommended
                rows.append((assessment.community.name, scheme.rank, recommended, kind))
                lines.append(shapely.LineString(getattr(scheme, kind)))
    columns = {"community": object, "rank": int, "recommended": bool, "kind": object}
    table = pd.DataFrame(rows, columns=list(columns)).astype(columns)
    return gpd.GeoDataFrame(table, geometry=lines, crs=region.dem.frame.crs)


def _comparison(assessment: Assessment, figures: dict[str, Any]) -> dict[str, Any]:
    others = assessment.other_supplies
    return {
        **{name: figures.get(name, np.nan) for name in _OF_THE_SUPPLY},
        "grid_distance_m": assessment.grid_distance_m,
        **{
            f"{kind}_{name}": getattr(others.get(kind), name, np.nan)
            for kind in ("grid", "solar")
            for name in ("capital_cost", "tariff_per_month")
        },
        "cheapest_supply": next(iter(assessment.supplies), ""),
    }


def _scheme_row(region: Region, assessment: Assessment, scheme: Scheme) -> dict[str, Any]:
    households, size = assessment.community.households, scheme.size
    return {
        "community": assessment.community.name,
        "rank": scheme.rank,
        "recommended": scheme is assessment.recommended,
        **{name: getattr(scheme, name) for name in _OF_THE_SCHEME},
        "households": households,
        **(size._asdict() if size else {}),
        "cost_per_household": size.capital_cost / households if size else np.nan,
        "mean_flow_m3s": region.water.actual_m3s[scheme.intake_node],
        "environmental_m3s": region.streams.left_m3s(
            scheme.intake_node, size.design_flow_m3s if size else 0.0
        ),
        **{f"cost_{part}": cost for part, cost in scheme.parts.items()},
        **{name: getattr(scheme.supply, name) for name in _OF_THE_SUPPLY if scheme.supply},
        "firm_kw": scheme.firm_kw,
        **dict(zip(_PLACES, (*scheme.canal[0], *scheme.penstock.ravel()), strict=True)),
        "caveats": " ".join(scheme.caveats),
    }
