"""Turbine types and land prices: the built-in files, and users' files of the same form."""

from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from headrace.errors import InputError
from headrace.io.tables import Row, read_table
from headrace.io.text import read_toml
from headrace.parameters import Parameters, explain
from headrace.plant.costs import LandQuantities
from headrace.plant.turbines import Turbine

_DATA = Path(__file__).parent.parent / "data"
LAND_TABLES = ("corine", "worldcover", "garegnani-2018")


class _TurbineFile(Parameters):
    format_version: Literal[1] = 1
    turbine: tuple[Turbine, ...]


def read_turbines(path: Path = _DATA / "turbines.toml") -> dict[str, Turbine]:
    """The types of one file by name; the built-in ones by default."""
    try:
        listed = _TurbineFile.model_validate(read_toml(path)).turbine
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, _TurbineFile)}") from error
    return {turbine.name: turbine for turbine in listed}


def land_classes() -> dict[str, LandQuantities]:
    """Table 4 of Garegnani 2018, by class name."""
    rows = read_table(_DATA / "land" / "classes.csv", "class", ["class", *LandQuantities._fields])
    return {row.cells["class"]: _quantities(row, {}) for row in rows}


def read_land_table(
    table: Path | str, given: frozenset[str] = frozenset()
) -> dict[int, tuple[str, LandQuantities]]:
    """The class and the seven quantities of each land-use code, from a file or one of LAND_TABLES.

    A row starts from the Table 4 class that it names, and its own numbers win. It need not have
    the quantities that are `given` elsewhere.
    """
    path = table if isinstance(table, Path) else _DATA / "land" / f"{table}.csv"
    classes = land_classes()
    by_code = {}
    for row in read_table(path, "code", ["code", "class", "name", *LandQuantities._fields]):
        code, name = row.number("code"), row.cells.get("class", "").lower()
        if code is None or not code.is_integer() or int(code) in by_code:
            raise row.error("the code must be a whole number that no other row has.")
        if name and name not in classes:
            raise row.error(f'"{name}" is not a class. The classes are {", ".join(classes)}.')
        start = classes[name]._asdict() if name else dict.fromkeys(given, 0.0)
        by_code[int(code)] = name or f"code {code:g}", _quantities(row, start)
    if not by_code:
        raise InputError(f"{path}: has no rows. Give one for each land-use code.")
    return by_code


def _quantities(row: Row, start: dict[str, float]) -> LandQuantities:
    values = []
    for name in LandQuantities._fields:
        own = row.number(name)
        value = start.get(name) if own is None else own
        if value is None or value < 0:
            raise row.error(
                f"{name} is missing or negative. Give it, or name a class to take it from."
            )
        values.append(value)
    return LandQuantities(*values)
