"""The figures of docs/performance.md: python benchmarks/speed.py [NAME...]"""

import compileall
import os
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import chdir
from functools import cache
from pathlib import Path

import pyogrio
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
WITH_LEAST_TO_SKIP = """
import runpy
from headrace.stages.siting import plan
plan.LEAST_TO_SKIP = {}
runpy.run_module("headrace", run_name="__main__")
"""
LAYERS = "plants", "nodes"
RELEASE = "a090434"
FORMAT_2, RECORD = "--set=format_version=2", f"--set=flow.record={DATA}/sitter/discharge.csv"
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


@cache
def released() -> list:
    """What goes before a command to run it with the released code, which this compiles."""
    root, folder = Path(__file__).absolute().parents[1], Path("released").absolute()
    archive = subprocess.run(
        ["git", "archive", RELEASE, "src"], cwd=root, capture_output=True, check=True
    )
    folder.mkdir()
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    compileall.compile_dir(folder, quiet=2)
    prefix = ["env", f"PYTHONPATH={folder / 'src'}"]
    measure(f"a first run of {RELEASE}", [*prefix, *command("run", tujunga_study())])
    return prefix


def realistic() -> None:
    """Davos with the defaults of format 2 and a flow record, against the release with its own."""
    path = study(DATA / "davos/dem_lv95_30m.tif")
    before = measure(RELEASE, [*released(), *command("run", path)], 3)
    ours = measure("format 2", command("run", path, FORMAT_2, RECORD), 3)
    ratio("CPU time", ours.cpu_s / before.cpu_s, 2)


def skipping() -> None:
    """The same study with and without skipping candidates, and so on Rofental and the Sitter."""
    for dem in ("davos/dem_lv95_30m.tif", "rofental/dem_50m.tif", "sitter/dem.tif"):
        path, costs, layers = study(DATA / dem), [], []
        for least in ("1", "float('inf')"):
            code = WITH_LEAST_TO_SKIP.format(least)
            run = [sys.executable, "-c", code, *command("run", path, FORMAT_2, RECORD)[3:]]
            costs.append(measure(f"{dem}, {'skipping' if least == '1' else 'whole'}", run))
            layers.append([pyogrio.read_dataframe("out/results.gpkg", layer=n) for n in LAYERS])
        if not all(one.equals(other) for one, other in zip(*layers, strict=True)):
            sys.exit("Skipping changed the results.")
        faster = costs[1].cpu_s / costs[0].cpu_s
        print(f"  => the same {len(layers[0][0])} plants and nodes, {faster:.1f} times as fast")


def tujunga() -> None:
    """All four potentials, against GRASS r.watershed -s and against the release."""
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
    before = measure(RELEASE, [*released(), *command("run", tujunga_study())], 5)
    ratio("CPU time over the release's", ours.cpu_s / before.cpu_s, 1)
    measure("headrace --help", [sys.executable, "-m", "headrace", "--help"], 5)


def alps() -> None:
    """21.6 million cells, against pyflwdir's routing alone."""
    small = DATA / "davos/dem_srtm1_wgs84.tif"
    measure("pyflwdir, to fill its cache", [sys.executable, "-c", BARE_ROUTING, small])
    bare = measure("pyflwdir", [sys.executable, "-c", BARE_ROUTING, ALPS])
    for version, target in ((1, 2), (2, 4)):
        run = command("run", study(ALPS), f"--set=format_version={version}")
        ours = measure(f"format {version}", run)
        ratio("time", ours.wall_s / bare.wall_s, target)
        ratio("GB", ours.peak_gb, 2.5)


def length() -> None:
    """Laying out, pricing and choosing on Davos, for plants of up to 1 and 10 km."""
    for version in (1, 2):
        took_s = {}
        for length_m in (1000, 1000, 10_000):
            changes = {"format_version": version, "siting.max_length_m": length_m}
            plan = StageCache().plan(headrace.load_study(davos_study(), changes))
            start = time.perf_counter()
            plants = len(plan.chosen_candidates)
            took_s[length_m] = time.perf_counter() - start
            counts = f"{plants} plants from {len(plan.search.allowed):,} candidates"
            print(f"  format {version}, {length_m:>6} m: {counts:<38}{took_s[length_m]:7.2f} s")
        ratio("time", took_s[10_000] / took_s[1000], 10)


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
        measure("and one in format 2", command("run", tujunga_study(), FORMAT_2, RECORD))
        for benchmark in (
            tujunga,
            realistic,
            skipping,
            scenarios,
            length,
            alps,
            stages,
            windows,
            cells,
        ):
            if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                print(f"{benchmark.__name__}: {benchmark.__doc__}", flush=True)
                benchmark()
