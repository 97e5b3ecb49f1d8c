"""Studies on the reference data, which the environment variable HEADRACE_DATA points to."""

import os
import sys
from pathlib import Path

import headrace


def data_folder() -> Path:
    return Path(os.environ["HEADRACE_DATA"]).absolute()


def study(name: str) -> dict:
    """Runoff figures are round ones for the region, not calibrated."""
    data = data_folder()
    return {
        "davos": {
            "terrain": {"dem": data / "davos/dem_srtm1_wgs84.tif"},
            "flow": {"runoff_mm": 950},
            "exclude": [{"layer": data / "davos/protected_wetlands.gpkg", "buffer_m": 100}],
            "costs": {"power_grid": data / "davos/power_lines_osm.gpkg"},
        },
        "sitter": {
            "terrain": {"dem": data / "sitter/dem.tif"},
            "flow": {"runoff_mm": 1220},
            "costs": {"power_grid": data / "sitter/power_lines_osm.gpkg"},
        },
        "rofental": {
            "terrain": {"dem": data / "rofental/dem_50m.tif"},
            "flow": {"runoff_mm": 1400},
            "land": {
                "use": data / "rofental/lc_50m.tif",
                "table": Path(__file__).with_name("rofental_land.csv"),
            },
        },
        "tujunga": {
            "terrain": {
                "dem": data / "tujunga/elevation_carved.tif",
                "rivers": data / "tujunga/rivers.gpkg",
            },
            "flow": {"discharge_m3s": data / "tujunga/discharge.tif", "environmental_share": 0},
            "siting": {"objective": "power"},
        },
    }[name]


def run(name: str, overrides: dict | None = None) -> headrace.Results:
    return headrace.run(study(name), overrides)


def show(*checks) -> None:
    """Print the figures of the checks that the command line names, or of all."""
    for check in checks:
        if check.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"{check.__name__}: {check.__doc__}")
            for label, value in check().items():
                print(f"  {label:<36}{value:>12,.{3 if isinstance(value, float) else 0}f}")
