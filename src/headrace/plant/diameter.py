"""The economic diameter of a penstock: where a wider pipe costs as much as the energy it saves."""

from collections.abc import Callable, Sequence

import numpy as np

from headrace.arrays import Floats
from headrace.plant.hydraulics import Hydraulics, diameter_at_velocity_m, penstock_loss_m

_USUAL_VELOCITY_M_S = 3.0
_STEP = 1.1
# Friction falls with this power of the diameter, and the cost of widening rises with that one.
_LOSS_EXPONENT, _WIDENING_EXPONENT = 5.15, 1.5
# Our assumption. Where energy is worth little, it keeps long pipes from losing their whole head.
_MOST_LOSS_SHARE = 0.15


def economic_diameter_m(
    flow_m3s: Floats,
    length_m: Floats,
    gross_head_m: Floats,
    worth_per_m: Floats,
    present_cost: Callable[[Floats], Floats],
    by: Hydraulics,
    largest_m: Sequence[float] = (),
) -> Floats:
    """`worth_per_m` is the present value of a metre of head at the design flow, and `present_cost`
    that of a pipe of some diameter.

    Both follow powers of the diameter closely, and their sum is flat at its least. So one step from
    a usual velocity is enough. But the cost jumps above the `largest_m` of each material, so those
    are tried too.
    """
    usual_m, loss_m, least_m = _usual_and_least(flow_m3s, length_m, gross_head_m, by)
    narrow, wide = present_cost(usual_m / _STEP), present_cost(usual_m * _STEP)
    # Where the two have different materials, their difference is no slope.
    widening = np.clip((wide - narrow) / (2 * np.log(_STEP)), 0.3 * narrow, 2 * wide)
    saving = _LOSS_EXPONENT * worth_per_m * loss_m
    economic = (saving / widening) ** (1 / (_LOSS_EXPONENT + _WIDENING_EXPONENT))
    best_m = np.maximum(usual_m * economic, least_m)

    def total(diameter_m: Floats) -> Floats:
        lost_m = loss_m * (usual_m / diameter_m) ** _LOSS_EXPONENT
        return present_cost(diameter_m) + worth_per_m * lost_m

    for limit_m in sorted(largest_m, reverse=True):
        if (passes := (best_m > limit_m) & (least_m <= limit_m)).any():
            other_m = np.where(passes, limit_m, best_m)
            best_m = np.where(total(other_m) < total(best_m), other_m, best_m)
    return np.asarray(best_m)


def least_economic_diameter_m(
    flow_m3s: Floats, gross_head_m: Floats, by: Hydraulics, length_m: Floats
) -> Floats:
    """At any price."""
    return _usual_and_least(flow_m3s, length_m, gross_head_m, by)[2]


def _usual_and_least(
    flow_m3s: Floats, length_m: Floats, gross_head_m: Floats, by: Hydraulics
) -> tuple[Floats, Floats, Floats]:
    """The usual diameter, its loss, and the least diameter."""
    usual_m = diameter_at_velocity_m(flow_m3s, _USUAL_VELOCITY_M_S)
    loss_m = penstock_loss_m(flow_m3s, length_m, usual_m, by.penstock_roughness_mm / 1000)
    least = (loss_m / (_MOST_LOSS_SHARE * gross_head_m)) ** (1 / _LOSS_EXPONENT)
    return usual_m, loss_m, np.maximum(usual_m * least, by.narrowest_penstock_m(flow_m3s))
