import os
import shutil
from pathlib import Path

import pytest
from landscapes import hills_m, valley_m, write_raster
from prerequisites import missing


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in getattr(item, "fixturenames", ()):
            item.add_marker("newest_only")


@pytest.fixture(scope="session")
def grass():
    return shutil.which("grass") or missing("GRASS is not installed (Debian: grass-core)")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("HEADRACE_DATA")
    if not folder or not (Path(folder) / "davos").is_dir():
        missing("HEADRACE_DATA does not point to the reference data")
    return Path(folder)


@pytest.fixture
def valley(tmp_path):
    """A study, as a dictionary, on one straight valley that runs south."""
    return {
        "terrain": {"dem": write_raster(tmp_path / "dem.tif", valley_m()), "min_catchment_km2": 2},
        "flow": {"runoff_mm": 3153.6, "environmental_share": 0},  # 0.1 m3/s per km2
        "finance": {"price_per_kwh": 0.3},
    }


@pytest.fixture
def study_file(tmp_path, valley):
    path = tmp_path / "study.toml"
    path.write_text(
        '[terrain]\ndem = "dem.tif"\nmin_catchment_km2 = 2\n'
        "[flow]\nrunoff_mm = 3000\n[finance]\nprice_per_kwh = 0.3\n"
    )
    return path


@pytest.fixture
def hills(tmp_path):
    dem = write_raster(tmp_path / "hills.tif", hills_m(3))
    return {
        "terrain": {"dem": dem, "min_catchment_km2": 0.15},
        "flow": {"runoff_mm": 3900},
        "finance": {"price_per_kwh": 0.9},
    }
