"""Defaults that depend on the study's format, cost model and preset.

The defaults in the settings' own classes are those of format 1.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

from headrace.plant.costs import COST_MODELS

Sections: TypeAlias = dict[str, dict[str, Any]]

LATEST_FORMAT = 2
_FORMAT_2: Sections = {
    "terrain": {"add_unmapped_rivers": True, "follow_valleys": True, "spread_steps": True},
    "siting": {"max_length_m": 5000.0},
    "plant": {
        "cut_bends": True,
        "max_units": 3,
        "pelton_efficiency": "by-size",
        "availability_share": 0.95,
        "canal_velocity_m_s": 1.5,
        "penstock_roughness_mm": 0.1,
        "max_penstock_velocity_m_s": 5.0,
    },
    "costs": {"model": "components"},
    "village": {"method": "least-cost"},
}
PRESETS: dict[str, Sections] = {
    "garegnani-2018": {
        "finance": {"annuity": "garegnani-2018", "tribute_annuity": "garegnani-2018"},
        "costs": {
            "model": "garegnani-2018",
            "operating_coefficient": 7000.0,
            "scale_with_diameter": False,
        },
    }
}
# With a model from quantities these have no default of their own, but stand for its unit prices.
UNIT_PRICE_KEYS = ("power_line_per_m", "grid_connection", "road_per_m")
# Defaults that are in euros, and so follow finance.exchange_rate.
MONEY_KEYS = {
    "finance": ("price_per_kwh",),
    "costs": (
        *("canal_per_m", "penstock_per_m", "power_line_per_m", "grid_connection"),
        *("machinery_coefficient", "operating_coefficient", "road_per_m"),
    ),
}


def defaults_for(settings: Mapping[str, Any]) -> Sections:
    """For the sections and keys of a study file that have not been checked yet."""

    def stated(section: str, key: str) -> Any:
        own = settings.get(section)
        return own.get(key) if isinstance(own, Mapping) else None

    defaults: Sections = {}

    def add(sections: Sections) -> None:
        for section, values in sections.items():
            defaults[section] = defaults.get(section, {}) | values

    add(_FORMAT_2 if settings.get("format_version") == 2 else {})
    add(PRESETS.get(str(stated("finance", "preset")), {}))
    model = COST_MODELS.get(str(stated("costs", "model") or defaults.get("costs", {}).get("model")))
    if model and model.from_quantities:
        add({"plant": {"tunnels": True}, "uncertainty": {"cost_error": None}})
        add({"costs": dict.fromkeys(UNIT_PRICE_KEYS)})
        if stated("plant", "penstock_loss_share") is None:
            add({"plant": {"penstock_sizing": "economic"}})
    return defaults
