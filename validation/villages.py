"""Print the figures of docs/village.md. HEADRACE_DATA names the folder of reference data."""

import numpy as np
import pandas as pd
import shapely
from reference import data_folder
from village_rules import broken_rules, measure

from headrace import run_villages
from headrace.hydrology.flow import design_flood_m3s
from headrace.io.tables.prices import village_prices
from headrace.results.village_layers import schemes_layer
from headrace.settings.village import VillageSettings
from headrace.stages.villages.communities import make_community
from headrace.stages.villages.region import assess_community
from headrace.validation.cross_k import Support, cross_k_test
from headrace.village.costs import TYPICAL, Costing, Quantities
from headrace.village.lines import rivers_between
from headrace.village.places import Nearby

FORMAT_2 = {"format_version": 2}


def langtang(overrides=None):
    """The runoff and the households are round figures, not data."""
    folder = data_folder() / "langtang"
    settings = {
        "terrain": {"dem": folder / "dem_aw3d30_wgs84.tif"},
        "flow": {"runoff_mm": 1200},
        "village": {"communities": folder / "municipalities.gpkg", "households": 300},
    }
    return run_villages(settings, overrides)


# Micro hydro built or planned in Nepal: year, kW, million NPR, households. See docs/village.md.
NEPALI_SCHEMES = {
    "Lower Puwa Khola": (2011, 25, 9.05, 259),
    "Myagdi, mean of four": (2014, 84.5 / 4, 31.39 / 4, 500 / 4),
    "Chhipkhola": (2020, 40, 16.6, 300),
    "Rumakhola": (2020, 35, 28.36, 350),
    "Ghanseodar": (2020, 17, 16.8, 215),
    "Chhiphunbo": (2020, 28, 30, 250),
}


def inflation_to_2023(year):
    rates = pd.read_csv(data_folder() / "costs/price_indices.csv", index_col="year")
    return (1 + rates.loc[year + 1 : 2023, "inflation_pct_NPL"] / 100).prod()


def costs_against_nepal():
    """Reported over modelled cost, for the typical layout and for the one layout that is known."""
    puwa = TYPICAL._replace(
        head_m=np.array([30.0]),
        drop_m=np.array([30.0]),
        canal_m=np.array([1071.0]),
        side_cut_m=TYPICAL.side_cut_m * 1071 / TYPICAL.canal_m,
        penstock_plan_m=np.sqrt([66.0**2 - 30**2]),
        carriage_m=np.array([45_000.0]),
    )
    cases = [(name, name, TYPICAL, 0) for name in NEPALI_SCHEMES]
    # How much of its 24 km of lines the price for each household covers is not known.
    cases += [
        (f"Lower Puwa Khola, its layout, {km} km of links", "Lower Puwa Khola", puwa, 1000 * km)
        for km in (0, 23)
    ]
    rows = {}
    for label, name, layout, links_m in cases:
        year, kw, millions, households = NEPALI_SCHEMES[name]
        settings = VillageSettings(method="least-cost", household_kw=kw / households)
        costing = Costing.levelled(village_prices(), settings, 0.016, households, links_m)
        rows[label] = millions * inflation_to_2023(year), costing.total(layout)[0] / 1e6
    table = pd.DataFrame(rows, ["reported", "model"]).T
    return table.assign(ratio=table.reported / table.model)


def priced_from_parts(region, assessment):
    """What the recommended layout of the paper's method would cost, at the full demand."""
    scheme, land, settings = assessment.recommended, region.land, region.study.village
    along = shapely.get_coordinates(shapely.segmentize(shapely.LineString(scheme.canal), 5))
    cut = land.side_cut.ravel()[land.grid.cells_at(along)[0]].mean()
    river = rivers_between(
        land, land.grid.from_map(scheme.penstock[1:]), Nearby(assessment.community.load)
    )[0]
    flood_m3s = design_flood_m3s(land.network.catchment_km2, region.water.natural_m3s)
    layout = Quantities.of_one(
        head_m=scheme.head_m - village_prices()["canal_fall"] * scheme.canal_m,
        drop_m=scheme.drop_m,
        flood_m3s=flood_m3s[scheme.intake_node],
        canal_m=scheme.canal_m,
        side_cut_m=cut * scheme.canal_m,
        crossings="crosses_stream" in scheme.caveats,
        penstock_plan_m=scheme.penstock_plan_m,
        tailrace_m=scheme.river_distance_m,
        line_m=scheme.line_m,
        crossed_flood_m3s=flood_m3s[river] * (river >= 0),
        carriage_m=settings.assumed_road_distance_m,
    )
    households = assessment.community.households
    return Costing.levelled(village_prices(), settings, 0.016, households).total(layout)[0]


def both_methods(results):
    """On the same streams, with the same rule for the water."""
    region, rows = results._region, {}
    paper = VillageSettings(min_availability=results.study.village.min_availability)
    for found in results._assessments:
        best, other = found.recommended, assess_community(region, found.community, paper)
        whole = assess_community(region, found.community, every=True)
        rows[found.community.name] = {
            **{key: getattr(best, key) for key in ("drop_m", "catchment_km2", "canal_m", "line_m")},
            "millions": best.size.capital_cost / 1e6,
            "availability": best.size.availability,
            "tariff": best.supply.tariff_per_month,
            "sites": len(whole.workable_m),
            "is_as_of_all": [s.parts for s in whole.schemes] == [s.parts for s in found.schemes],
            "paper_canal_m": other.recommended.canal_m,
            "paper_line_m": other.recommended.line_m,
            "paper_millions": priced_from_parts(region, other) / 1e6,
        }
    return pd.DataFrame.from_dict(rows, "index")


def beside_large_rivers(region, count=100):
    """Villages of 110 households, each near a random node that drains over 100 km²."""
    rng, terrain = np.random.default_rng(0), region.water.terrain
    places = rng.choice(terrain.node_xy_m[terrain.network.catchment_km2 > 100], count)
    villages = [
        make_community("", shapely.Point(xy_m), 110, 2000)
        for xy_m in places + rng.normal(0, 200, (count, 2))
    ]
    return [assess_community(region, village) for village in villages]


def false_alarms(runs=2000):
    """The share of random patterns that the global cross-K test rejects at 5 %."""
    rng, distances = np.random.default_rng(0), np.arange(1.0, 5)
    p_values = []
    for run in range(runs):
        supports = [
            Support(shapely.box(0, 0, s, s), rng.uniform(0, s, (1, 2)), rng.uniform(0, s, (5, 2)))
            for s in rng.uniform(2, 8, 20)
        ]
        p_values.append(cross_k_test(supports, distances, simulations=199, seed=run).p_value)
    return np.mean(np.array(p_values) <= 0.05)


if __name__ == "__main__":
    print(f"Nepal's prices in 2023 over 2009: {inflation_to_2023(2009):.2f}")
    print(costs_against_nepal().round(2).to_string())
    typical = Costing.levelled(village_prices(), VillageSettings(method="least-cost"), 0.016, 250)
    total = typical.total(TYPICAL)[0]
    print({part: f"{cost[0] / total:.0%}" for part, cost in typical.parts(TYPICAL).items()})
    print(f"Typical scheme: {total:,.0f} NPR, at {typical.level:.0f} NPR for each euro")
    results = langtang(FORMAT_2)
    print(both_methods(results).round(2).to_string())
    found = beside_large_rivers(results._region)
    print("Beside large rivers:", pd.Series([one.status for one in found]).value_counts().to_dict())
    served = schemes_layer(results._region, found).query("recommended")
    print(served[["canal_m", "drop_m", "capital_cost"]].describe().round().to_string())
    print(served.caveats.str.split().explode().value_counts().to_dict())
    print("Broken rules:", broken_rules(results) or "none")
    print("Catchments cut by the edge:", results.schemes.caveats.str.contains("edge_cut").sum())
    print(measure(results).describe().round(2).T.to_string())
    print(f"Cross-K on random points: {false_alarms():.1%} rejected at 5 %")
