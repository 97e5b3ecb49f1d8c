"""A commented study file, made from the settings themselves."""

import json
from pathlib import Path
from typing import Any

from headrace.parameters import Parameters, sections
from headrace.settings import Study
from headrace.settings.defaults import LATEST_FORMAT, defaults_for
from headrace.settings.village import LEAST_COST_DEFAULTS

_HEADER = """\
# A Headrace study. Give flow.runoff_mm or other flow data, then: headrace run STUDY --out DIR
# Paths are relative to this file. A line that starts with # shows a default, or an example.
"""
_MORE = "# These are the settings that matter most. `headrace init --full` writes all of them.\n"
_MAIN_KEYS = {
    "": ("format_version", "title"),
    "terrain": ("dem", "min_catchment_km2", "crs"),
    "flow": ("runoff_mm", "record", "environmental_share"),
    "siting": ("max_length_m", "existing"),
    "exclude": ("layer", "buffer_m"),
    "costs": ("region", "power_grid", "roads"),
    "finance": ("price_per_kwh", "interest_rate", "currency", "exchange_rate"),
}


def study_template(dem: Path, runoff_mm: float | None = None, full: bool = False) -> str:
    given = {"format_version": LATEST_FORMAT, "dem": dem.as_posix(), "runoff_mm": runoff_mm}
    defaults, parts = defaults_for(given), [_HEADER + ("" if full else _MORE)]
    defaults["village"] |= LEAST_COST_DEFAULTS
    for name, section in ({"": Study} | sections(Study)).items():
        keys = [key for key in section.model_fields if key not in sections(section)]
        if chosen := keys if full else _MAIN_KEYS.get(name):
            heading = {
                "": "",
                "exclude": "# One block for each layer.\n# [[exclude]]\n",
                "sources": "# One block for each source of data.\n# [[sources]]\n",
            }
            lines = (_line(section, key, given.get(key), defaults.get(name, {})) for key in chosen)
            parts.append(heading.get(name, f"[{name}]\n") + "".join(lines))
    return "\n".join(parts)


def _line(section: type[Parameters], key: str, given: Any, defaults: dict[str, Any]) -> str:
    field = section.model_fields[key]
    default = defaults.get(key, field.default)
    # Setting the penstock's loss turns its economic sizing off.
    is_example = given is None and (
        default is None or field.is_required() or key == "penstock_loss_share"
    )
    value = (field.examples or [field.default])[0] if is_example else default
    setting = f"# {key} = {_toml(value)}" if given is None else f"{key} = {_toml(given)}"
    description = " ".join(str(field.description).split())
    return f"{setting:<38} # {description}{' (Example.)' * is_example}\n"


def _toml(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
