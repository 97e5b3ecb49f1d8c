"""Small pictures as SVG. They take a few milliseconds, and the browser sets their text."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from markupsafe import Markup

from headrace.arrays import Floats

WIDTH = 360.0
# Round their centre, about 10 units across.
SHAPES = {
    "dot": "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0",
    "triangle": "M-5-4H5L0 6Z",
    "square": "M-4-4H4V4H-4Z",
    "star": "M0-7L4.2 5.7L-6.7-2.2H6.7L-4.2 5.7Z",
}


class Drawing:
    """Shows the rectangle `bounds` of the data, y upwards, within margins: left, bottom, top."""

    def __init__(
        self,
        height: float,
        bounds: Iterable[float],
        margins: tuple[float, float, float] = (0, 0, 0),
    ) -> None:
        west, south, east, north = bounds
        left, bottom, top = margins
        room = np.array([WIDTH - left - top, height - bottom - top])
        self.height, self._corner, self._origin = height, np.array([west, north]), (left, top)
        self._scale = room / [east - west, south - north]
        self._elements: list[Markup] = []

    def place(self, xy: Any) -> Floats:
        """From the data to the picture."""
        return np.asarray((np.asarray(xy, float) - self._corner) * self._scale + self._origin)

    def add(self, tag: str, text: str = "", **attributes: Any) -> None:
        pairs = (
            Markup(' {}="{}"').format(
                name.replace("_", "-").strip("-"),
                f"{value:.1f}" if isinstance(value, float) else value,
            )
            for name, value in attributes.items()
        )
        self._elements.append(Markup("<{0}{1}>{2}</{0}>").format(tag, Markup().join(pairs), text))

    def lines(self, lines: Iterable[Any], colour: str, width: float, **style: Any) -> None:
        """Each line is rows of (x, y)."""
        path = "".join(
            "M" + " ".join(map("{:.1f}".format, self.place(line).ravel().tolist()))
            for line in lines
        )
        if path:
            self.add("path", d=path, stroke=colour, stroke_width=width, **{"fill": "none"} | style)

    def mark(self, xy: Any, shape: str, fill: str, size: float = 1.0) -> None:
        x, y = self.place(xy)
        where = f"translate({x:.1f} {y:.1f})scale({size:g})"
        self.add(
            "path", d=SHAPES[shape], fill=fill, stroke="#000", stroke_width=0.8, transform=where
        )

    def text(self, text: str, at: Any, anchor: str = "middle", **style: Any) -> None:
        """`at` is a place in the picture."""
        self.add("text", text, x=float(at[0]), y=float(at[1]) + 4, text_anchor=anchor, **style)

    def svg(self, description: str) -> Markup:
        start = Markup('<svg class="drawing" viewBox="0 0 {:g} {:g}" role="img" aria-label="{}">')
        body = Markup().join(self._elements)
        return start.format(WIDTH, self.height, description) + body + Markup("</svg>")


def round_step(span: float, most: int) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on that cuts the span into at most so many steps.

    >>> round_step(187, 4), round_step(0.9, 10)
    (50.0, 0.1)
    """
    decade = 10.0 ** np.floor(np.log10(span / most))
    return float(next(step * decade for step in (1, 2, 5, 10) if step * decade * most >= span))


def round_values(low: float, high: float, step: float) -> Floats:
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
