"""Sizes and head losses of canal and penstock, after Garegnani 2018."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from headrace.arrays import Floats, Values
from headrace.constants import GRAVITY_M_S2, VISCOSITY_M2_S
from headrace.parameters import Parameters

# The canal is circular and two-thirds full.
_WETTED_ANGLE = 2 * np.arccos(-1 / 3)
_AREA_PER_DIAMETER2 = (_WETTED_ANGLE - np.sin(_WETTED_ANGLE)) / 8
_RADIUS_PER_DIAMETER = _AREA_PER_DIAMETER2 / (_WETTED_ANGLE / 2)
_LAMINAR_REYNOLDS = 2040


class Hydraulics(Parameters):
    canal_velocity_m_s: float = Field(1.0, gt=0, le=10)
    """Design velocity in the canal (m/s)."""
    canal_strickler: float = Field(75.0, ge=10, le=150)
    """Strickler coefficient of the canal (m^(1/3)/s)."""
    penstock_sizing: Literal["loss-share", "economic"] = "loss-share"
    """How a penstock's diameter is chosen: for `penstock_loss_share`, or "economic" for the best
    NPV, which needs the cost model "components"."""
    max_penstock_velocity_m_s: float | None = Field(None, ge=0.5, le=20, examples=[5])
    """Maximum velocity in a penstock that Headrace sizes (m/s)."""
    penstock_loss_share: float = Field(0.04, gt=0, le=0.5)
    """Friction loss that the penstock is sized for, as a share of the gross head."""
    penstock_diameter_m: float | None = Field(None, ge=0.01, le=20, examples=[0.6])
    """Fixed diameter of every penstock (m). Default: each is sized on its own."""
    penstock_roughness_mm: float = Field(0.015, ge=0, le=10)
    """Roughness height of the penstock's wall (mm)."""
    forebay_entry_loss: float = Field(1.0, ge=0)
    """Local loss coefficient at the entry to the forebay, on the canal's velocity head."""
    forebay_exit_loss: float = Field(0.5, ge=0)
    """Local loss coefficient at the exit from the forebay, on the penstock's velocity head."""
    tunnel_velocity_m_s: float = Field(2.0, gt=0, le=10)
    """Design velocity in a tunnel (m/s)."""
    tunnel_min_area_m2: float = Field(8.0, gt=0, le=200)
    """Minimum cross-section of a tunnel or shaft (m²), for machines to work in."""
    tunnel_strickler: float = Field(50.0, ge=10, le=150)
    """Strickler coefficient of a tunnel (m^(1/3)/s). The default is for shotcrete."""

    def narrowest_penstock_m(self, flow_m3s: Floats) -> Floats:
        # A hair under the limit, so that rounding never shows a velocity above it.
        fastest_m_s = (self.max_penstock_velocity_m_s or np.inf) * (1 - 1e-12)
        return diameter_at_velocity_m(flow_m3s, fastest_m_s)


class SpecialWorks(NamedTuple):
    """What some waterways have besides canal and penstock; 0 in the others."""

    gallery_m: Floats  # the tunnel without its shaft
    shaft_m: Floats
    top_head_m: Floats  # static, where the penstock starts
    crossings: Floats  # side streams that the canal crosses

    @classmethod
    def none(cls, count: int) -> "SpecialWorks":
        return cls(*np.zeros((len(cls._fields), count)))

    def take(self, which: Any) -> "SpecialWorks":
        return SpecialWorks(*(field[which] for field in self))

    @property
    def tunnel_m(self) -> Floats:
        return self.gallery_m + self.shaft_m

    def penstock_m(self, plan_m: Floats, gross_head_m: Floats) -> Floats:
        """Along its slope."""
        return np.asarray(np.sqrt(plan_m**2 + (gross_head_m - self.top_head_m) ** 2))


@dataclass(frozen=True)
class Waterway:
    canal_diameter_m: Floats
    penstock_m: Floats  # true length
    penstock_diameter_m: Floats
    canal_loss_m: Floats
    penstock_loss_m: Floats  # with the tunnel's
    local_loss_m: Floats
    net_head_m: Floats  # NaN where the losses take the whole head
    tunnel_area_m2: Floats

    @property
    def canal_area_m2(self) -> Floats:
        return np.asarray(_AREA_PER_DIAMETER2 * self.canal_diameter_m**2)

    @property
    def flow_loss_share(self) -> Floats:
        """The losses that fall with the flow, over the net head. The canal's fall is built in."""
        return (self.penstock_loss_m + self.local_loss_m) / self.net_head_m


def size_waterway(
    flow_m3s: Floats,
    gross_head_m: Floats,
    canal_m: Floats,
    penstock_plan_m: Floats,
    by: Hydraulics,
    special: SpecialWorks | None = None,
    economic_diameter_m: Callable[[Floats], Floats] | None = None,
) -> Waterway:
    """Size the waterway for the design flow, and find the net head.

    `economic_diameter_m` is given the penstock's true length.
    """
    canal_diameter_m = np.sqrt(flow_m3s / (_AREA_PER_DIAMETER2 * by.canal_velocity_m_s))
    canal_loss = canal_loss_m(flow_m3s, canal_m, canal_diameter_m, by.canal_strickler)
    special = special or SpecialWorks(*np.zeros(len(SpecialWorks._fields)))
    drop_m = gross_head_m - special.top_head_m
    penstock_m = special.penstock_m(penstock_plan_m, gross_head_m)
    diameter_m, penstock_loss = _size_penstock(
        flow_m3s, gross_head_m, penstock_m, by, economic_diameter_m
    )
    tunnel_m2 = np.maximum(flow_m3s / by.tunnel_velocity_m_s, by.tunnel_min_area_m2)
    if special.gallery_m.any():
        unlined_m, radius_m = (
            np.maximum(special.tunnel_m - penstock_m, 0),
            np.sqrt(tunnel_m2 / (4 * np.pi)),
        )
        penstock_loss += _strickler_loss_m(
            flow_m3s, unlined_m, tunnel_m2, radius_m, by.tunnel_strickler
        )
    leaving = by.forebay_exit_loss + bend_coefficient(drop_m / penstock_m)
    local_loss = local_loss_m(by.forebay_entry_loss, by.canal_velocity_m_s)
    local_loss = local_loss + local_loss_m(leaving, pipe_velocity_m_s(flow_m3s, diameter_m))
    return Waterway(
        canal_diameter_m=canal_diameter_m,
        penstock_m=penstock_m,
        penstock_diameter_m=diameter_m,
        canal_loss_m=canal_loss,
        penstock_loss_m=penstock_loss,
        local_loss_m=local_loss,
        net_head_m=net_head_m(gross_head_m, canal_loss, penstock_loss, local_loss),
        tunnel_area_m2=tunnel_m2,
    )


def _size_penstock(
    flow_m3s: Floats,
    gross_head_m: Floats,
    length_m: Floats,
    by: Hydraulics,
    economic_diameter_m: Callable[[Floats], Floats] | None,
) -> tuple[Floats, Floats]:
    """Its diameter and its friction loss."""
    roughness_m = by.penstock_roughness_mm / 1000
    if by.penstock_diameter_m:
        diameter_m = np.full_like(length_m, by.penstock_diameter_m)
    else:
        if economic_diameter_m:
            diameter_m = economic_diameter_m(length_m)
        else:
            loss_m = by.penstock_loss_share * gross_head_m
            diameter_m = diameter_for_loss_m(flow_m3s, length_m, loss_m, roughness_m)
            if not by.max_penstock_velocity_m_s:
                return diameter_m, loss_m
        diameter_m = np.maximum(diameter_m, by.narrowest_penstock_m(flow_m3s))
    return diameter_m, penstock_loss_m(flow_m3s, length_m, diameter_m, roughness_m)


def net_head_m(
    gross_head_m: Values, canal_loss: Values, penstock_loss: Values, local_loss: Values
) -> Floats:
    """Gross head - all losses, or NaN where none is left (Garegnani 2018, Eq. 12).

    >>> round(float(net_head_m(60, 0.395694, 2.4, 0.504003)), 6)
    56.700303
    """
    head_m = gross_head_m - canal_loss - penstock_loss - local_loss
    return np.where(head_m > 0, head_m, np.nan)


def local_loss_m(coefficient: Values, velocity_m_s: Values) -> Floats:
    """Coefficient * v^2 / (2 g), at an entry, exit or bend (Garegnani 2018, Eq. 11).

    >>> round(float(local_loss_m(0.5, 3.549312)), 5)
    0.32104
    """
    return np.asarray(coefficient * (velocity_m_s**2 / (2 * GRAVITY_M_S2)))


def canal_loss_m(
    flow_m3s: Values, length_m: Values, diameter_m: Values, strickler: float
) -> Floats:
    """Manning-Strickler friction, L (Q / (ks A Rh^(2/3)))^2 (Garegnani 2018, Eq. 8).

    >>> round(float(canal_loss_m(0.5, 400, 0.948112, 75)), 5)
    0.39569
    """
    area_m2 = _AREA_PER_DIAMETER2 * diameter_m**2
    radius_m = _RADIUS_PER_DIAMETER * diameter_m
    return _strickler_loss_m(flow_m3s, length_m, area_m2, radius_m, strickler)


def _strickler_loss_m(
    flow_m3s: Values, length_m: Values, area_m2: Values, radius_m: Values, strickler: float
) -> Floats:
    return np.asarray(length_m * (flow_m3s / (strickler * area_m2 * radius_m ** (2 / 3))) ** 2)


def penstock_loss_m(
    flow_m3s: Values, length_m: Values, diameter_m: Values, roughness_m: float
) -> Floats:
    """Darcy-Weisbach friction, 8 f L Q^2 / (pi^2 g D^5) (Garegnani 2018, Eq. 9).

    >>> round(float(penstock_loss_m(0.5, 134.164079, 0.423514, 1.5e-5)), 4)
    2.4
    """
    velocity_m_s = pipe_velocity_m_s(flow_m3s, diameter_m)
    friction = friction_factor(velocity_m_s * diameter_m / VISCOSITY_M2_S, roughness_m / diameter_m)
    return local_loss_m(friction * length_m / diameter_m, velocity_m_s)


def friction_factor(reynolds: Values, relative_roughness: Values) -> Floats:
    """Darcy's factor f by Colebrook-White (Garegnani 2018, Eq. 10), or 64/Re in laminar flow.

        1 / sqrt(f) = -2 log10(roughness / (3.7 D) + 2.51 / (Re sqrt(f)))

    >>> round(float(friction_factor(5e5, 0.001)), 7)
    0.0202355
    """
    turbulent = np.maximum(reynolds, _LAMINAR_REYNOLDS)
    inverse_root: Values = 7.0
    for _ in range(3):  # Newton's method; three steps give ten digits
        slope = 2 / np.log(10) / (inverse_root + relative_roughness * turbulent / (3.7 * 2.51))
        step = _colebrook(relative_roughness, turbulent / inverse_root) - inverse_root
        inverse_root = inverse_root + step / (1 + slope)
    return np.where(reynolds < _LAMINAR_REYNOLDS, 64 / reynolds, inverse_root**-2)


def diameter_for_loss_m(
    flow_m3s: Values, length_m: Values, loss_m: Values, roughness_m: float
) -> Floats:
    """The diameter at which friction takes exactly `loss_m`, in turbulent flow.

    With the gradient known, so is Re sqrt(f), and Colebrook-White needs no inner iteration. Two
    Newton steps give seven digits. Their number is fixed, so no result depends on its batch.

    >>> round(float(diameter_for_loss_m(0.05, 200, 4, 1.5e-5)), 6)
    0.172684
    """
    pull = np.sqrt(2 * GRAVITY_M_S2 * loss_m / length_m)
    scale = 4 * flow_m3s / (np.pi * pull)
    diameter_m = (scale / 8) ** 0.4
    for _ in range(2):
        to_three_halves = diameter_m * np.sqrt(diameter_m)
        relative, reynolds_root_f = (
            roughness_m / diameter_m,
            pull * to_three_halves / VISCOSITY_M2_S,
        )
        inverse_root = np.maximum(_colebrook(relative, reynolds_root_f), 1.0)
        viscous_share = 1 / (1 + relative * reynolds_root_f / (3.7 * 2.51))
        exponent = 2.5 + (2 + viscous_share) / (np.log(10) * inverse_root)
        surplus = scale / (inverse_root * to_three_halves * diameter_m)
        diameter_m = diameter_m * surplus ** (1 / exponent)
    return np.asarray(diameter_m)


def bend_coefficient(sine: Values) -> Floats:
    """Loss coefficient of the bend into a penstock whose slope has this sine.

    >>> round(float(bend_coefficient(60 / 134.164079)), 6)
    0.205573
    """
    half_sine_squared = (1 - np.sqrt(1 - sine**2)) / 2
    return np.asarray(sine**2 + 2 * half_sine_squared**2)


def _colebrook(relative_roughness: Values, reynolds_root_f: Values) -> Floats:
    return np.asarray(-2 * np.log10(relative_roughness / 3.7 + 2.51 / reynolds_root_f))


def diameter_at_velocity_m(flow_m3s: Values, velocity_m_s: float) -> Floats:
    return np.asarray(np.sqrt(flow_m3s * (4 / np.pi / velocity_m_s)))


def pipe_velocity_m_s(flow_m3s: Values, diameter_m: Values) -> Floats:
    return np.asarray(4 * flow_m3s / (np.pi * diameter_m**2))
