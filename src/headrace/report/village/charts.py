"""The two charts of a brief."""

import numpy as np
from markupsafe import Markup

from headrace.hydrology.duration import DurationCurve
from headrace.io.frame import Bounds
from headrace.report.colours import COLOURS
from headrace.report.village.drawing import WIDTH, Drawing, round_step, round_values
from headrace.report.village.language import Language
from headrace.village.schemes import Scheme
from headrace.village.sizing import Size

_HEIGHT = 135.0
_MARGINS = (56.0, 34.0, 8.0)


def profile_chart(scheme: Scheme, _: Language) -> Markup:
    """The hillside from the tank to the stream, after the last stretch of the canal."""
    along_m, ground_m = scheme.profile_m.T
    top_m, foot = scheme.forebay_level_m, scheme.penstock_plan_m
    span_m, canal_m = np.ptp(ground_m), min(scheme.canal_m, 0.25 * along_m[-1])
    floor_m = ground_m.min() - 0.1 * span_m
    bounds = -canal_m, floor_m, 1.04 * along_m[-1], top_m + 0.12 * span_m
    drawing, start = Drawing(_HEIGHT, bounds, _MARGINS), (-canal_m, top_m)
    hill = [(-canal_m, floor_m), start, *scheme.profile_m, (along_m[-1], floor_m)]
    drawing.lines([hill], "none", 0, fill="#e3dccf")
    on_pipe = (along_m <= foot + 1e-6).sum()
    drawing.lines([[start, (0, top_m)]], COLOURS["canal"], 3.6)
    drawing.lines([scheme.profile_m[on_pipe - 1 :]], COLOURS["reach"], 2.8)
    drawing.lines([scheme.profile_m[:on_pipe]], COLOURS["penstock"], 3.6)
    drawing.mark(scheme.profile_m[-1], "dot", COLOURS["river"], 0.6)
    drawing.mark((0, top_m), "square", COLOURS["canal"])
    drawing.mark((foot, top_m - scheme.drop_m), "dot", COLOURS["penstock"])
    drop = _("{length} m", length=_.number(scheme.drop_m))
    drawing.text(f"{_('Drop')} {drop}", (WIDTH - 10, 16), "end")
    _axes(drawing, bounds, _("Distance from the tank, m"), _("Height, m"), _)
    return drawing.svg(_("The hillside, from the side"))


def duration_chart(curve: DurationCurve, size: Size, _: Language) -> Markup:
    """Floods are cut off, so that the dry season can be read."""
    shares = np.linspace(0.002, 0.998, 150)
    need_ls, months = 1000 * size.design_flow_m3s, 12 * size.availability
    top_ls = float(np.clip(1000 * curve.quantile(0.3), 2 * need_ls, 15 * need_ls))
    if 1000 * curve.quantile(0.998) > 0.8 * top_ls:  # a large river, which is never that low
        top_ls = float(1500 * curve.quantile(0.9))
    flows = np.column_stack([12 * shares, np.minimum(1000 * curve.quantile(shares), top_ls)])
    bounds = 0, 0, 12, top_ls
    drawing = Drawing(_HEIGHT, bounds, _MARGINS)
    drawing.lines([[(0, 0), *flows, (12, 0)]], "none", 0, fill=f"{COLOURS['reach']}59")
    drawing.lines([flows[max((flows[:, 1] == top_ls).sum() - 1, 0) :]], COLOURS["river"], 1.8)
    drawing.lines([[(0, need_ls), (months, need_ls), (months, 0)]], COLOURS["penstock"], 2.6)
    drawing.text(_("Needed for full power"), drawing.place((0.2, need_ls)) - [0, 10], "start")
    _axes(drawing, bounds, _("Months a year with at least this flow"), _("Litres a second"), _)
    return drawing.svg(_("Water that the stream can spare"))


def _axes(drawing: Drawing, bounds: Bounds, across: str, up: str, _: Language) -> None:
    west, south, east, north = bounds
    drawing.lines([[(west, north), (west, south), (east, south)]], "#000", 0.8)
    for x in round_values(max(west, 0), east, round_step(east - west, 6)):
        at = drawing.place((x, south))
        drawing.add("path", d=f"M{at[0]:.1f} {at[1]:.1f}v3", stroke="#000")
        drawing.text(_.number(x, 3), at + np.array([0, 11]))
    for y in round_values(south, north, round_step(north - south, 5)):
        at = drawing.place((west, y))
        drawing.add("path", d=f"M{at[0]:.1f} {at[1]:.1f}h-3", stroke="#000")
        drawing.text(_.number(y, 3), at - np.array([5, 0]), "end")
    x, y = drawing.place(((west + east) / 2, (south + north) / 2))
    drawing.text(across, (x, _HEIGHT - 9))
    drawing.text(up, (-y - 6, 7), transform="rotate(-90)")
