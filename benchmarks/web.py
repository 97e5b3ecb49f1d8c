"""Time `headrace serve` on Davos, over HTTP. HEADRACE_DATA names the folder of reference data.

With the argument `villages`, it leaves out the planner.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx

USERS = 20
PRICES = (0.12, 0.16, 0.18)  # as many long plans as one address may have at once
LANGUAGES = ("en", "ne", "es", "fr")
STUDY = """\
format_version = 2
[terrain]
dem = "{data}/dem_srtm1_wgs84.tif"
[flow]
runoff_mm = 950
[[exclude]]
layer = "{data}/protected_wetlands.gpkg"
buffer_m = 100
[costs]
power_grid = "{data}/power_lines_osm.gpkg"
"""


def ask(api: httpx.Client, path: str, body: dict) -> tuple[float, httpx.Response]:
    """Seconds to the whole answer, and the answer."""
    start = time.perf_counter()
    response = api.post(path, json=body)
    while response.status_code == 202:
        response = api.get(f"plans/{response.json()['id']}")
    return time.perf_counter() - start, response


def show(label: str, answers: list[tuple[float, httpx.Response]]) -> None:
    seconds = [taken for taken, response in answers if response.raise_for_status()]
    print(f"{label:<44} median {statistics.median(seconds):6.2f} s, worst {max(seconds):6.2f} s")


def site_of(line: list) -> dict:
    ends = {"intake": line[0], "powerhouse": line[-1]}
    return {end: {"type": "Point", "coordinates": place} for end, place in ends.items()}


def measure_planner(api: httpx.Client) -> None:
    def changes(key: str, *values: float) -> list[tuple[float, httpx.Response]]:
        return [ask(api, "plans", {key: value}) for value in values]

    show("Change of price", changes("price_per_kwh", 0.11, 0.14, 0.19))
    show("Change of spacing", changes("spacing_m", 200, 500, 1000))
    plants = ask(api, "plans", {})[1].json()["plants"]["features"][:10]
    sites = [site_of(plant["geometry"]["coordinates"]) for plant in plants]
    show("Site, with its sheet", [ask(api, "appraisal", site) for site in sites])
    show("Change of interest", changes("interest_rate", 0.04))


def measure(api: httpx.Client, with_planner: bool) -> bool:
    """No question is asked twice, so none is answered from memory."""
    rivers = api.get("layers/rivers").json()["features"]
    large = [river for river in rivers if river["properties"]["catchment_km2"] >= 10]
    places = [river["geometry"]["coordinates"][0] for river in large[:: len(large) // USERS]]

    def village(user: int, households: int, **more: object) -> dict:
        place = {"type": "Point", "coordinates": places[user]}
        return {"village": place, "households": households, **more}

    for km in (2, 5, 10):
        questions = [village(user, 300, radius_m=1000 * km) for user in range(USERS)]
        show(f"Village, radius {km} km", [ask(api, "village", one) for one in questions])
    show("Brief", [ask(api, "village/brief", village(user, 200)) for user in range(5)])
    if with_planner:
        measure_planner(api)

    def visit(user: int) -> list[tuple[float, httpx.Response]]:
        question = village(user, 100 + user, name=f"Village {user}", language=LANGUAGES[user % 4])
        return [
            ask(api, "village", question),
            ask(api, "submissions", question),
            ask(api, "village/brief", question),
        ]

    with ThreadPoolExecutor(USERS + len(PRICES)) as pool:
        prices = PRICES if with_planner else ()
        plans = [pool.submit(ask, api, "plans", {"price_per_kwh": price}) for price in prices]
        visits = list(pool.map(visit, range(USERS)))
    errors = sum(response.is_error for one in visits for _, response in one)
    kept = {one["properties"]["name"] for one in api.get("submissions").json()["features"]}
    lost = len({f"Village {user}" for user in range(USERS)} - kept)
    print(f"{USERS} users at once: {errors} errors, {lost} submissions lost")
    for step, label in enumerate(() if errors else ("village", "saving", "brief")):
        show(f"  {label}", [one[step] for one in visits])
    if plans:
        show(f"  {len(plans)} changes of price beside them", [plan.result() for plan in plans])
    return not errors and not lost


def main() -> None:
    data = Path(os.environ["HEADRACE_DATA"]).absolute() / "davos"
    with_planner = sys.argv[1:] != ["villages"]
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder) / "study.toml"
        text = STUDY + ("" if with_planner else "[siting]\nmax_length_m = 100\n")
        study.write_text(text.format(data=data.as_posix()), encoding="utf-8")
        options = ["--port", "0", "--store", study.with_suffix(".sqlite")]
        command = [sys.executable, "-m", "headrace", "serve", study, *options]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                addresses = (line.split()[1] for line in server.stdout if line.startswith("Open "))
                address = next(addresses, None) or sys.exit("The server did not start.")
                print(f"{'Start':<44} {time.perf_counter() - start:13.2f} s")
                with httpx.Client(
                    base_url=f"{address}api/v1/", timeout=600, trust_env=False
                ) as api:
                    is_whole = measure(api, with_planner)
            finally:
                server.terminate()
    sys.exit(0 if is_whole else 1)


if __name__ == "__main__":
    main()
