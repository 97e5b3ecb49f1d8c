"""Colours and lines that all maps share. They stay apart for colour-blind readers."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats


class Structure(NamedTuple):
    label: str
    colour: str
    dashes: tuple[float, ...] = ()  # lengths of dash and gap, in pixels
    is_waterway: bool = True  # drawn heavier, and part of the long profile


# Every `kind` of the layer `structures`, in the order of drawing: a penstock shows in its tunnel.
# The colours are after Okabe and Ito, and Tol.
STRUCTURES = {
    "canal": Structure("Canal", "#E69F00"),
    "tunnel": Structure("Tunnel", "#332288", (8, 7)),
    "penstock": Structure("Penstock", "#D55E00"),
    "power_line": Structure("New power line", "#882255", is_waterway=False),
    "road": Structure("New road", "#6B5B45", (1, 4), is_waterway=False),
}
COLOURS = {
    **{kind: structure.colour for kind, structure in STRUCTURES.items()},
    "river": "#0072B2",
    "reach": "#56B4E9",
    "grid": "#222222",
    "excluded": "#009E73",
    "viewshed": "#CC79A7",
    "border": "#5B2C83",
    "ice": "#D9F6FF",
    "ice_edge": "#4A8FA8",
    "unknown": "#999999",
}
# Each is darker than the one before, so that the order holds without hue.
RAMP = ("#FFF5BF", "#FDD276", "#F8A13F", "#E0641F", "#AC2F1E", "#5E1224")


def classes(values: Floats, unit: str) -> tuple[list[float], list[str]]:
    """Round limits between the colours of RAMP, and each colour's label.

    Power spans orders of magnitude, so the limits go in steps of about three.

    >>> limits, labels = classes(np.array([2.0, 40, 700]), "kW")
    >>> limits, labels[0], labels[1], labels[-1]
    ([3.0, 10.0, 30.0, 100.0, 300.0], 'under 3 kW', '3 to 10 kW', '300 kW and more')
    """
    positive = values[values > 0]
    top = max(float(np.quantile(positive, 0.98)), 1) if len(positive) else 1
    steps = [digit * 10.0**power for power in range(-2, 10) for digit in (1, 3)]
    limits = [step for step in steps if step <= top][1 - len(RAMP) :]
    names = [f"{limit:,.10g}" for limit in limits]
    between = [f"{low} to {high} {unit}" for low, high in pairwise(names)]
    return limits, [f"under {names[0]} {unit}", *between, f"{names[-1]} {unit} and more"]
