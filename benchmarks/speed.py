"""The figures of docs/performance.md: python benchmarks/speed.py [NAME...]"""

import compileall
import os
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import rasterio
from measure import measure, ratio
from rasterio.enums import Resampling
from windowed import windows

import headrace
from headrace.stages.cache import StageCache

DATA = Path(os.environ["HEADRACE_DATA"]).absolute()
ALPS = DATA / "alps/dem_srtm3_wgs84.tif"
BARE_ROUTING = """
import sys, pyflwdir, rasterio
with rasterio.open(sys.argv[1]) as dem:
    flow = pyflwdir.from_dem(dem.read(1), dem.nodata, transform=dem.transform, latlon=True)
flow.upstream_area("km2")
"""
PAPERS_DESIGN = (
    "--vary=flow.environmental_rule=piedmont,25%,50%",
    "--vary=siting.max_length_m=100,200,400,800,1000",
    "--vary=finance.price_per_kwh=0.10,0.15,0.20",
)


def study(dem: Path, *lines: str) -> Path:
    path = Path(f"{dem.stem}.toml")
    path.write_text("\n".join([f"terrain.dem = '{dem}'", "flow.runoff_mm = 950", *lines]))
    return path


def tujunga_study() -> Path:
    folder = DATA / "tujunga"
    land = f"land = {{ use = '{folder}/landuse.tif', table = 'garegnani-2018' }}"
    return study(folder / "elevation.tif", land, f"costs.power_grid = '{folder}/grid.gpkg'")


def davos_study() -> Path:
    folder = DATA / "davos"
    wetlands = f"exclude = [{{ layer = '{folder}/protected_wetlands.gpkg', buffer_m = 100 }}]"
    grid = f"costs.power_grid = '{folder}/power_lines_osm.gpkg'"
    return study(folder / "dem_srtm1_wgs84.tif", wetlands, grid)


def command(name: str, path: Path, *options: str) -> list:
    return [sys.executable, "-m", "headrace", name, path, "--out", "out", "--no-report", *options]


def tujunga() -> None:
    """All four potentials, against GRASS r.watershed -s."""
    dem = DATA / "tujunga/elevation.tif"
    watershed = (
        "r.watershed -s elevation=dem threshold=5556 accumulation=a basin=b stream=s --o --q"
    )
    cost = f"measure.measure('r.watershed -s', {watershed.split()}, 5)"
    timed = f"import measure; open('cpu', 'w').write(str({cost}.cpu_s))"
    script = f'r.in.gdal --q "{dem}" output=dem && "{sys.executable}" -c "{timed}"'
    inside = {"PYTHONPATH": str(Path(__file__).parent), "GRASS_VERBOSE": "0"}
    start = ["grass", "-c", dem, "place", "--exec", "sh", "-c", script]
    done = subprocess.run(
        start, env=os.environ | inside, capture_output=True, text=True, check=True
    )
    print(done.stdout, end="")
    ours = measure("headrace run", command("run", tujunga_study()), 5)
    ratio("CPU time", ours.cpu_s / float(Path("cpu").read_text()), 9)
    measure("headrace --help", [sys.executable, "-m", "headrace", "--help"], 5)


def alps() -> None:
    """21.6 million cells, against pyflwdir's routing alone."""
    small = DATA / "davos/dem_srtm1_wgs84.tif"
    measure("pyflwdir, to fill its cache", [sys.executable, "-c", BARE_ROUTING, small])
    bare = measure("pyflwdir", [sys.executable, "-c", BARE_ROUTING, ALPS])
    ours = measure("headrace run", command("run", study(ALPS)))
    record = f"--set=flow.record={DATA}/sitter/discharge.csv"
    curved = measure("with a duration curve", command("run", study(ALPS), record))
    ratio("time", ours.wall_s / bare.wall_s, 4)
    ratio("GB", ours.peak_gb, 2.5)
    ratio("time with a curve, over that without", curved.wall_s / ours.wall_s, 2)


def length() -> None:
    """Laying out, pricing and choosing on Davos, for plants of up to 1 and 10 km."""
    took_s = {}
    for length_m in (1000, 1000, 10_000):
        settings = headrace.load_study(davos_study(), {"siting.max_length_m": length_m})
        plan = StageCache().plan(settings)
        start = time.perf_counter()
        plants = len(plan.chosen_candidates)
        took_s[length_m] = time.perf_counter() - start
        counts = f"{plants} plants from {len(plan.search.allowed):,} candidates"
        print(f"  {length_m:>6} m: {counts:<32}{took_s[length_m]:7.2f} s")
    ratio("time", took_s[10_000] / took_s[1000], 15)


def scenarios() -> None:
    """The 45 scenarios of Garegnani 2018 on Davos."""
    one = measure("headrace run", command("run", davos_study()), 2)
    many = measure("headrace sweep", command("sweep", davos_study(), *PAPERS_DESIGN), 2)
    ratio("time", many.wall_s / one.wall_s, 4)


def stages() -> None:
    """Where the time goes on the Alps."""
    marks = {}
    results = headrace.run(
        study(ALPS), progress=lambda s, _: marks.setdefault(s, time.perf_counter())
    )
    marks["Writing the results"] = time.perf_counter()
    headrace.save(results, "out", report=False)
    for (stage, start), end in zip(
        marks.items(), [*marks.values(), time.perf_counter()][1:], strict=True
    ):
        print(f"  {stage:<42}{end - start:7.2f} s")


def cells() -> None:
    """The Alps, and the Alps resampled to ten times the cells. It needs 12 GB of disk."""
    fine = Path("alps_fine.tif").absolute()
    with rasterio.open(ALPS) as dem:
        rows, columns = (round(count * 10**0.5) for count in dem.shape)
        ground_m = dem.read(
            1, out_shape=(rows, columns), out_dtype="float32", resampling=Resampling.bilinear
        )
        transform = dem.transform * dem.transform.scale(dem.width / columns, dem.height / rows)
        profile = {"crs": dem.crs, "nodata": dem.nodata, "dtype": "float32", "tiled": True}
    with rasterio.open(fine, "w", "GTiff", columns, rows, 1, transform=transform, **profile) as out:
        out.write(ground_m, 1)
    del ground_m
    small = measure("21.6 million cells", command("run", study(ALPS)))
    large = measure(f"{rows * columns / 1e6:.0f} million cells", command("run", study(fine)))
    ratio("time", large.wall_s / small.wall_s, 12)
    ratio("GB resident, with mapped pages", large.peak_gb, 6)


if __name__ == "__main__":
    # Without bytecode, imports take twice as long.
    for folder in (Path(headrace.__file__).parent, sysconfig.get_path("purelib")):
        compileall.compile_dir(folder, quiet=2, workers=0)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        measure(
            "a first run, which may compile",
            command("run", tujunga_study(), "--set=flow.curve=exponential"),
        )
        for benchmark in (tujunga, scenarios, length, alps, stages, windows, cells):
            if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                print(f"{benchmark.__name__}: {benchmark.__doc__}", flush=True)
                benchmark()
