"""report.html: one file that works offline."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from headrace.parameters import Parameters
from headrace.report.maps import COLOURS, data_url, overview_map, plant_map
from headrace.report.wording import headline, millions, number, potential_rows
from headrace.study.doubts import FLAGS
from headrace.study.results import Results

_TABLE_ROWS = 200
_CLOSE_UPS = 6


def render_report(results: Results) -> str:
    environment = Environment(
        loader=PackageLoader("headrace.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, millions=millions)
    plants = list(results.plants.head(_TABLE_ROWS).itertuples())
    used_flags = {flag for plant in plants for flag in plant.caveats.split()}
    return environment.get_template("report.html").render(
        study=results.study,
        summary=results.summary,
        crs_name=results._dem.frame.crs.name,
        currency=results.study.finance.currency,
        headline=headline(results),
        levels=potential_rows(results),
        plants=plants,
        flags={flag: meaning for flag, meaning in FLAGS.items() if flag in used_flags},
        colours=COLOURS,
        overview=data_url(overview_map(results)),
        close_ups=[(p, data_url(plant_map(results, p.plant_id))) for p in plants[:_CLOSE_UPS]],
        settings=list(_settings(results.study)),
    )


def _settings(group: Parameters, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Files go by name alone: a report is passed on, and its author's folders are their own."""
    for key, value in group:
        for item in value if isinstance(value, tuple) else [value]:
            if isinstance(item, Parameters):
                yield from _settings(item, f"{key}.")
            elif prefix and item is not None:
                yield prefix + key, item.name if isinstance(item, Path) else item
