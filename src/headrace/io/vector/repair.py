"""Valid geometries from invalid ones."""

from typing import Any

import numpy as np
import shapely

from headrace.arrays import Bools


def repair(shapes: Any) -> Bools:
    """In place. Tells which were invalid."""
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = [_repaired(shape) for shape in shapes[invalid]]
    return np.asarray(invalid)


def _repaired(shape: Any) -> Any:
    """Part by part, as overlapping parts would otherwise cancel out into a hole."""
    parts = single_parts(shapely.make_valid(single_parts(shape)[0]))[0]
    dimensions = shapely.get_dimensions(parts)
    return shapely.union_all(parts[dimensions == dimensions.max()])


def single_parts(shapes: Any) -> tuple[Any, Any]:
    """And the index of the shape that each belongs to."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    if (shapely.get_type_id(parts) > 3).any():
        parts, within = single_parts(parts)
        owner = owner[within]
    return parts, owner
