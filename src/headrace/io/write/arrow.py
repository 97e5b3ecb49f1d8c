"""A data frame as Arrow data, which GDAL writes without a call from Python for each value.

geopandas needs pyarrow for this, which is forty times the size of nanoarrow, and which pandas would
then import at every start.
"""

from typing import Any

import nanoarrow as na  # type: ignore[import-untyped]
import numpy as np
import pandas as pd
import shapely

from headrace.arrays import Bools

_NUMBERS = {
    np.dtype(name): getattr(na, name)()
    for name in ("int16", "int32", "int64", "float32", "float64")
}
_POINT_WKB = np.dtype([("is_little_endian", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])


def as_arrow(table: pd.DataFrame) -> Any:
    """With shapes as WKB, and NaN as null. None if a column is of any other kind than a plain
    number, a switch, text or shapes.
    """
    columns = [_column(table[name]) for name in table]
    if any(column is None for column in columns):
        return None
    schema = na.struct({str(n): c.schema for n, c in zip(table, columns, strict=True)})
    whole = na.c_array_from_buffers(schema, len(table), [None], children=columns)
    return na.ArrayStream(whole)


def _column(column: pd.Series) -> Any:
    if column.dtype.name == "geometry":
        return _shapes(column.to_numpy())
    if column.dtype == np.bool_:
        return na.c_array_from_buffers(na.bool_(), len(column), [None, _bits(column.to_numpy())])
    if column.dtype in _NUMBERS:
        values = np.ascontiguousarray(column)
        is_given = _bits(~np.isnan(values))
        return na.c_array_from_buffers(_NUMBERS[values.dtype], len(values), [is_given, values])
    if pd.api.types.infer_dtype(column) == "string":
        codes, texts = pd.factorize(column)
        encoded = np.array([*(text.encode() for text in texts), b""], object)
        return _joined(na.large_string(), encoded[codes], codes >= 0)
    return None


def _shapes(shapes: Any) -> Any:
    is_given = ~shapely.is_missing(shapes)
    if not shapely.get_type_id(shapes).any() and not shapely.has_z(shapes).any():
        xy = shapely.get_coordinates(shapes)
        if len(xy) == len(shapes):  # all are plain points, whose WKB needs no object for each
            points = np.empty(len(xy), _POINT_WKB)
            points["is_little_endian"], points["kind"], points["xy"] = 1, 1, xy
            buffers = [None, np.arange(len(xy) + 1) * points.itemsize, points.view(np.uint8)]
            return na.c_array_from_buffers(na.large_binary(), len(xy), buffers)
    return _joined(na.large_binary(), np.where(is_given, shapely.to_wkb(shapes), b""), is_given)


def _joined(kind: Any, pieces: Any, is_given: Bools) -> Any:
    ends = np.fromiter(map(len, pieces), np.int64, len(pieces)).cumsum()
    buffers = [_bits(is_given), np.append(0, ends), b"".join(pieces)]
    return na.c_array_from_buffers(kind, len(pieces), buffers)


def _bits(switches: Bools) -> Any:
    return np.packbits(switches, bitorder="little")
