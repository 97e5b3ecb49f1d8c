"""Print the figures of the Swiss pairs in docs/validation.md. HEADRACE_DATA names the data."""

import pandas as pd
from reference import data_folder, show

import headrace

PLACES = ["intake_lon", "intake_lat", "powerhouse_lon", "powerhouse_lat"]
CASES = {"given_flow": ["design_flow_m3s"], "given_both": ["design_flow_m3s", "head_m"], "own": []}


def study() -> dict:
    alps = data_folder() / "alps"
    return {
        "format_version": 2,
        "terrain": {"dem": alps / "dem_srtm3_wgs84.tif", "min_catchment_km2": 1},
        "flow": {
            "model": "water-balance",
            "precipitation_mm": alps / "chelsa_rain_mm.tif",
            "temperature_c": alps / "chelsa_temperature_c.tif",
            "environmental_rule": "Q347",
        },
        "costs": {"region": "CH"},
    }


def swiss_pairs() -> dict:
    """All pairs as one table on the DEM of the Alps, against the register's energy."""
    pairs = pd.read_csv(data_folder() / "swiss/intake_powerhouse_pairs.csv")
    # Each pair is in the table once for each case, as one appraisal traces the rivers once.
    table = pd.concat(
        pairs[PLACES + given].assign(name=case + " " + pairs.index.astype(str))
        for case, given in CASES.items()
    )
    plants = headrace.appraise(table, study()).plants.set_index("name")
    figures = {"pairs": len(pairs)}
    for case, given in CASES.items():
        own = plants.loc[case + " " + pairs.index.astype(str)].reset_index(drop=True)
        is_placed = ~own.caveats.str.contains("not_on_map")
        ratio = own.energy_mwh / (1000 * pairs.expected_gwh)
        known = is_placed & pairs[["expected_gwh", *given]].notna().all(axis=1)
        figures[f"{case}_not_placed"] = int((~is_placed).sum())
        for kind, which in {"one_stream": pairs.simple, "others": ~pairs.simple}.items():
            # A plant for which no turbine fits counts as a miss.
            found = ratio[known & which].fillna(0)
            figures[f"{case}_{kind}_plants"] = len(found)
            figures[f"{case}_{kind}_error_percent"] = 100 * (found - 1).abs().median()
            figures[f"{case}_{kind}_ratio"] = found.median()
            figures[f"{case}_{kind}_within_1.5_percent"] = 100 * found.between(2 / 3, 1.5).mean()
    for flag in ("transfer", "waterway_unfit"):
        figures[flag] = int(own.caveats.str.contains(flag).sum())
    return figures


if __name__ == "__main__":
    show(swiss_pairs)
