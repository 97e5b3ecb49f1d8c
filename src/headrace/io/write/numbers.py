"""Long CSV files of numbers alone, written in blocks and several times faster than by pandas."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from headrace.arrays import Floats


def write_numbers(path: Path, formats: Mapping[str, str], blocks: Iterable[Floats]) -> None:
    """`formats` has each column's name and %-format. NaN is left empty."""
    line = ",".join(formats.values()) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(formats) + "\n")
        for block in blocks:
            # Adding zero takes the sign off a negative zero.
            text = (line * len(block)) % tuple((block + 0.0).ravel().tolist())
            file.write(text.replace("nan", ""))
