"""How much room a workbook takes once it is read, found before any of it is taken."""

import re
import zipfile
from pathlib import Path
from xml.parsers import expat

from headrace.errors import LimitError
from headrace.io.limits import TABLE_CELLS, TEXT_BYTES
from headrace.io.memory import machine_bytes

# The reader holds a sheet's whole rectangle twice, and Python points at each cell of it.
_CELL_BYTES = 80
_NO_SHEET = re.compile(r"sharedstrings|styles|theme|docprops", re.IGNORECASE)


class _Extent:
    """Follows the cells of xlsx or ods sheets, and adds up the rectangles that hold a value."""

    def __init__(self) -> None:
        self.earlier = self.rows = self.columns = self.row = self.column = 0

    @property
    def cells(self) -> int:
        return self.earlier + self.rows * self.columns

    def start(self, tag: str, written: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        own = {key.rpartition(":")[2]: value for key, value in written.items()}
        if tag in ("sheetData", "table"):
            self.earlier = self.cells
            self.rows = self.columns = self.row = 0
        elif tag in ("row", "table-row"):
            self.row = int(own.get("r", self.row + int(own.get("number-rows-repeated", 1))))
            self.column = 0
        elif tag == "c" and (place := re.fullmatch(r"([A-Z]+)(\d+)", own.get("r", "").upper())):
            letters = enumerate(reversed(place[1]))
            self.row, self.column = int(place[2]), sum((ord(c) - 64) * 26**i for i, c in letters)
        elif tag in ("c", "table-cell", "covered-table-cell"):
            self.column += int(own.get("number-columns-repeated", 1))
        if tag in ("v", "is", "f") or ("cell" in tag and any("value" in key for key in own)):
            self.rows, self.columns = max(self.rows, self.row), max(self.columns, self.column)


def check_workbook_size(path: Path) -> None:
    """One stray cell in a far corner makes the reader take memory for the whole rectangle."""
    if not zipfile.is_zipfile(path):
        TEXT_BYTES.check(path.stat().st_size, path)
        return
    extent = _Extent()
    with zipfile.ZipFile(path) as archive:
        TEXT_BYTES.check(sum(member.file_size for member in archive.infolist()), path)
        for name in archive.namelist():
            if name.lower().endswith(".xml") and not _NO_SHEET.search(name):
                parser = expat.ParserCreate()
                parser.StartElementHandler = extent.start
                if content := archive.read(name).strip():
                    parser.Parse(content, True)
    TABLE_CELLS.check(extent.cells, path)
    if (needed := extent.cells * _CELL_BYTES) > machine_bytes() / 2:
        raise LimitError(
            f"{path}: {extent.cells:,} table cells need about {needed / 1e9:,.1f} GB, which is "
            f"over half of the memory limit of {machine_bytes() / 1e9:,.1f} GB. "
            f"{TABLE_CELLS.remedy}"
        )
