"""potential.kmz: Masoero's potential network, and the plants, for Google Earth."""

import io
from collections.abc import Iterator
from html import escape
from typing import Any

import shapely
from PIL import Image, ImageDraw, ImageFont

from headrace.io.write import kml
from headrace.report.colours import COLOURS, RAMP, STRUCTURES, classes
from headrace.report.gis.kmz_prisms import DOT, POWER, network_parts
from headrace.report.wording import LAYOUTS, SCREENING, by_severity, headline
from headrace.results.columns import column, described
from headrace.results.flags import FLAGS
from headrace.results.run import FORMAT_VERSION, Results

# Google Earth on the web imports no more. Plants may take half of the features, and the vertices
# that prisms and labels cannot need.
MAX_FEATURES, MAX_VERTICES = 10_000, 250_000
MAX_PLANTS = 2000
_FRAME_FEATURES = 11  # the document, its folders and the legend
_LEGEND = "files/legend.png"
_IN_BALLOON = (
    *("power_kw", "energy_mwh", "gross_head_m", "net_head_m", "design_flow_m3s", "length_m"),
    *("turbine", "units", "capital_cost", "capital_per_kw", "npv", "irr", "lcoe_per_kwh"),
    "payback_years",
)


def is_on_earth(results: Results) -> bool:
    return not results._dem.frame.crs.is_engineering


def potential_kmz(results: Results) -> tuple[str, dict[str, bytes]]:
    """The document, and the images that it names."""
    limits_kw, labels = classes(results.potential_network[POWER].to_numpy(float), "kW")
    shown, placemarks = _plants_that_fit(results)
    room = MAX_FEATURES - _FRAME_FEATURES - placemarks
    network, about_network = list[str](), ""
    if results.potential:  # an appraisal has none
        network, about_network = network_parts(results, limits_kw, room)
        network.append(kml.overlay("Legend", _LEGEND))
    about_plants = ""
    if len(results.plants) > shown:
        about_plants = (
            f"Only the best {shown:,} of {len(results.plants):,} plants are shown. "
            "All are in results.gpkg."
        )
    study = results.study
    said = study.note, headline(results), SCREENING, about_network, about_plants
    description = "".join(f"<p>{escape(text)}</p>" for text in said if text)
    for severity, texts in by_severity(results.warnings, results._notes).items():
        description += "".join(f"<p>{severity.title()}: {escape(text)}</p>" for text in texts)
    parts = [*_plant_parts(results, shown, about_plants), *network]
    images = {DOT: _dot(), _LEGEND: _legend(labels)}
    return kml.document(study.title, description, FORMAT_VERSION, parts), images


def _plants_that_fit(results: Results) -> tuple[int, int]:
    """How many of the best plants are shown, and with how many placemarks."""
    plants, works = results.plants.head(MAX_PLANTS), results.structures
    sizes = works[["plant_id"]].assign(lines=1, vertices=works.count_coordinates())
    sizes = sizes.groupby("plant_id").sum().reindex(plants["plant_id"], fill_value=0)
    # Each plant also has two points and its river.
    placemarks = (sizes["lines"].to_numpy() + 3).cumsum()
    vertices = (sizes["vertices"].to_numpy() + plants.count_coordinates().to_numpy() + 2).cumsum()
    fits = (placemarks <= MAX_FEATURES / 2) & (vertices <= MAX_VERTICES - 5 * MAX_FEATURES)
    return int(fits.sum()), int(placemarks[fits].max(initial=0))


def _plant_parts(results: Results, shown: int, note: str) -> Iterator[str]:
    plants = results.plants.head(shown).to_crs(4326)
    works = results.structures[results.structures["plant_id"].isin(plants["plant_id"])].to_crs(4326)
    yield kml.style("pays", kml.icon_look(DOT, COLOURS["penstock"], 0.9, 0.9))
    yield kml.style("loses", kml.icon_look(DOT, "#FFFFFF", 0.7, 0.7))
    yield kml.style("intake", kml.icon_look(DOT, COLOURS["reach"], 0.5, 0))
    yield kml.style("other", kml.line_look("#FFFFFF", 1.5))
    yield kml.style("reach", kml.line_look(COLOURS["reach"], 6))
    for kind, look in STRUCTURES.items():
        yield kml.style(kind, kml.line_look(look.colour, 4 if look.is_waterway else 2))
    names = {
        one.plant_id: getattr(one, "name", f"Plant {one.plant_id}") for one in plants.itertuples()
    }
    works = works.assign(plant=works["plant_id"].map(names))
    powerhouses, intakes, reaches = [], [], []
    for plant in plants.itertuples():
        name, points = names[plant.plant_id], shapely.get_coordinates(plant.geometry).tolist()
        powerhouse = kml.point([plant.powerhouse_lon, plant.powerhouse_lat])
        data = {"plant_id": str(plant.plant_id)}
        balloon = _balloon(plant, results.study.finance.currency)
        style = "pays" if plant.npv > 0 else "loses"
        powerhouses.append(kml.placemark(name, style, powerhouse, data, balloon))
        intakes.append(kml.placemark(f"{name}: intake", "intake", kml.point(points[0]), data))
        reaches.append(kml.placemark(f"{name}: depleted river", "reach", kml.line(points), data))
    yield kml.folder("Plants", powerhouses, note, listed=True)
    yield kml.folder("Intakes", intakes)
    yield kml.folder("Depleted rivers", reaches)
    yield kml.folder("Chosen layouts", map(_work, works[works["chosen"]].itertuples()))
    yield kml.folder("Other layouts", map(_work, works[~works["chosen"]].itertuples()), "", False)


def _work(work: Any) -> str:
    return kml.placemark(
        f"{work.plant}: {STRUCTURES[work.kind].label.lower()}",
        work.kind if work.chosen else "other",
        kml.line(shapely.get_coordinates(work.geometry).tolist()),
        {"plant_id": str(work.plant_id), "kind": work.kind, "layout": work.layout},
        f"{column('structures', 'length_m').show(work.length_m)}. "
        f"Layout: {LAYOUTS[work.layout].lower()}."
        + " It lies under the ground on which it is drawn."
        * (work.layout == "tunnel"),
        visible=work.chosen,
    )


def _balloon(plant: Any, currency: str) -> str:
    rows = ""
    for name, about in described("plants", _IN_BALLOON, currency).items():
        value = escape(about.show(getattr(plant, name)))
        rows += f'<tr><td>{about.label}</td><td align="right">{value}</td></tr>'
    caveats = "".join(f"<p>Caveat: {FLAGS[flag]}.</p>" for flag in plant.caveats.split())
    return f'{LAYOUTS[plant.layout]}<table width="280">{rows}</table>{caveats}'


def _dot() -> bytes:
    """White, for styles to tint. Google's own icons would need the internet."""
    image = Image.new("RGBA", (128, 128))
    ImageDraw.Draw(image).ellipse((12, 12, 116, 116), "white", "black", 10)
    return _png(image.reduce(4))


def _legend(labels: list[str]) -> bytes:
    rows = [*zip(RAMP[::-1], labels[::-1], strict=True), (COLOURS["unknown"], "river ends sooner")]
    image = Image.new("RGB", (230, 60 + 22 * len(rows)), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(14)
    draw.text((10, 8), "Gross power over 1 km of river\nHeight of prism = head", "black", font)
    for row, (colour, label) in enumerate(rows):
        top = 52 + 22 * row
        draw.rectangle((10, top, 34, top + 16), colour, "#555555")
        draw.text((42, top), label, "black", font)
    return _png(image)


def _png(image: Image.Image) -> bytes:
    content = io.BytesIO()
    image.save(content, "png")
    return content.getvalue()
