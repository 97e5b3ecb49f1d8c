"""Long CSV files of numbers alone, written in blocks and several times faster than by pandas."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from headrace.arrays import Floats


def write_numbers(path: Path, formats: Mapping[str, str], blocks: Iterable[Floats]) -> None:
    """`formats` has each column's name and %-format. NaN is left empty."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(formats) + "\n")
        for block in blocks:
            columns = map(_texts, block.T, formats.values())
            file.write("\n".join([*map(",".join, zip(*columns, strict=True)), ""]))


def _texts(values: Floats, form: str) -> list[str]:
    """Most values come many times, so each is formatted once."""
    # Adding zero takes the sign off a negative zero. NaN gets the code -1, and so the last text.
    codes, distinct = pd.factorize(values + 0.0)
    texts = (f"{form}," * len(distinct) % tuple(distinct.tolist())).split(",")
    return list(np.array(texts, object)[codes].tolist())
