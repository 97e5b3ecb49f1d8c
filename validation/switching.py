"""The figures of docs/r-green-hydro.md: python validation/switching.py [NAME...]"""

import os
import shutil
from contextlib import chdir, contextmanager
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
from reference import data_folder, show

from headrace.cli import main
from headrace.grass.modules import LAND_OPTIONS
from headrace.hydrology.regional import MODELS, RUNOFF_UNITS, veneto_minimum_m3s

PLANTS, STRUCT = "subset_technical_1000_plants", "subset_technical_1000_struct"


@contextmanager
def tujunga():
    """In a copy of the data, as two modules add columns to their inputs."""
    os.environ.pop("GISRC", None)
    with TemporaryDirectory() as scratch, chdir(scratch):
        for path in (data_folder() / "tujunga").rglob("*.*"):
            shutil.copyfile(path, path.name)
        yield


def run(line: str, result: str) -> gpd.GeoDataFrame:
    main(["grass", *line.split(), "--overwrite", "--qq"], standalone_mode=False)
    return gpd.read_file(f"{result}.gpkg")


def theoretical() -> dict:
    """The potential of all sub-basins, with streams from 5 km²."""
    with tujunga():
        line = "theoretical elevation=elevation discharge=discharge threshold=5556 output=out"
        theirs = gpd.read_file("theoretical.gpkg").drop_duplicates("cat")
        return {"kw": run(line, "out").Etot_kW.sum(), "add_on_kw": theirs.Etot_kW.sum()}


def optimal() -> dict:
    """The sum of pot_power, with distance=100."""
    with tujunga():
        line = "optimal discharge=discharge river=rivers distance=100 output_plant=out"
        return {
            f"{dem}_{length_m}_kw": run(
                f"{line} elevation={dem} len_plant={length_m}", "out"
            ).pot_power.sum()
            for dem in ("elevation_carved", "elevation")
            for length_m in (100, 400, 1000, 4000)
        }


def technical() -> dict:
    """The add-on's own 48 plants and structures, on the sides that it chose, with its turbines."""
    with tujunga():
        theirs = gpd.read_file(f"{STRUCT}.gpkg")
        line = f"technical plant={PLANTS} elevation=elevation input_struct={STRUCT}"
        run(f"{line} output_plant=out", "out")
        ours = gpd.read_file(f"{STRUCT}.gpkg")
    chosen = (theirs.max_power == "yes") & (theirs.net_head > 0)
    chosen = theirs[chosen].drop_duplicates("plant_id").index
    theirs, ours = theirs.loc[chosen], ours.loc[chosen]
    return {
        "add_on_kw": theirs.power.sum(),
        "all_losses_kw": (theirs.power * ours.net_head.fillna(0) / theirs.net_head).sum(),
        "plants_with_no_turbine_in_add_on": int((theirs.turbine == "not found").sum()),
    }


def financial() -> dict:
    """The same plants, with the add-on's power, on the sides that it chose."""
    with tujunga():
        theirs = gpd.read_file("subset_financial_1000_sides.gpkg")
        rules = " ".join(f"rules_{name}={name}.rules" for name in LAND_OPTIONS)
        maps = f"plant={PLANTS} struct={STRUCT} slope=slope electro=grid landuse=landuse"
        ours = run(f"financial {maps} {rules} energy_price=0.2 output_struct=out", "out")
    theirs = theirs[(theirs.max_NPV == "yes") & (theirs.power > 0)].drop_duplicates("plant_id")
    both = theirs.merge(ours, on=["plant_id", "side"], suffixes=("_add_on", ""))
    return {"plants": len(both)} | {
        name + whose: both[name + whose].sum()
        for name in ("tot_cost", "revenue", "maintenance")
        for whose in ("", "_add_on")
    }


def discharge() -> dict:
    """A catchment of 50 km² at a mean height of 1,800 m, with 1,200 mm of rain."""
    model, unit = MODELS["piedmont-plan"], RUNOFF_UNITS["l/s/km2"]
    right, swapped = (
        float(model.runoff_mm({"elevation": height, "precipitation": rain})) / unit
        for height, rain in ((1800, 1200), (1200, 1800))
    )
    return {
        "l_s_km2": right,
        "swapped_l_s_km2": swapped,
        "veneto_l_s": 1000 * float(veneto_minimum_m3s(right * 50 / 1000, 50, 1)),
        "veneto_exponent_on_q_l_s": float(177e-3 * np.power(right, 0.85) * 50),
    }


if __name__ == "__main__":
    show(theoretical, discharge, optimal, technical, financial)
