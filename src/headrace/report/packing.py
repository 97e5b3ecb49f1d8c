"""Tables and lines, packed small for a page. static/report/unpack.js undoes it."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely


class Packer:
    """Gathers arrays into one blob. Each method returns what stands for them in the page's JSON."""

    def __init__(self, origin_m: tuple[float, float] = (0, 0), precision_m: float = 1) -> None:
        self._origin_m, self._precision_m = origin_m, precision_m
        self._blob = bytearray()

    def blob(self) -> str:
        return base64.b64encode(zlib.compress(self._blob, 4)).decode()

    def array(self, values: Any) -> dict[str, Any]:
        """Numbers keep seven digits. Text is stored once for each distinct value."""
        values = np.asarray(values)
        if values.dtype.kind not in "biuf":
            codes, texts = pd.factorize(values)
            return {**self.array(codes), "texts": [str(text) for text in texts]}
        kind = "f" if values.dtype.kind == "f" else "i"
        place = {"packed": kind, "start": len(self._blob), "length": values.size}
        # All first bytes, then all second bytes and so on: like bytes compress better.
        self._blob += values.astype(f"<{kind}4").ravel().view(np.uint8).reshape(-1, 4).T.tobytes()
        return place

    def table(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.array(values) for name, values in columns.items()}

    def lines(self, shapes: Any, **columns: Any) -> dict[str, Any]:
        """Each point is stored as the step from the one before. `shapes` have one part each."""
        shapes = np.asarray(shapes, object)
        xy = np.round((shapely.get_coordinates(shapes) - self._origin_m) / self._precision_m)
        dx, dy = np.diff(xy.astype(np.int64), axis=0, prepend=0).T
        counts = shapely.get_num_coordinates(shapes)
        arrays = self.table({"dx": dx, "dy": dy, "counts": counts, **columns})
        return {"precision": self._precision_m, **arrays}

    def outlines(self, shapes: Any) -> dict[str, Any]:
        """Shapes of any kind. Holes turn against their polygons, so a canvas leaves them out."""
        parts = shapely.get_parts(shapely.get_parts(np.array(shapes, object)))
        parts = shapely.simplify(parts[~shapely.is_empty(parts)], self._precision_m)
        is_area = shapely.get_dimensions(parts) == 2
        rings = shapely.get_rings(shapely.normalize(parts[is_area]))
        return self.lines(np.concatenate([parts[~is_area], rings]))
