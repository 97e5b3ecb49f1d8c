"""Kinds of value that settings share."""

import math
import os
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)

ClimateValue = float | Path | tuple[float | Path, ...]


def checked_file(value: Any, info: ValidationInfo) -> Path:
    if isinstance(value, list):
        raise ValueError('it should be one name; for tiles, a folder or a pattern like "dem/*.tif"')
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError("it should be a file name")
    if any(character < " " for character in str(value)):
        raise ValueError("a backslash in double quotes is an escape: write / in paths")
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    # Windows' "Copy as path" adds quotes.
    name, bar, options = str(value).strip().partition("|")
    if name.startswith('"') and not name.endswith('"'):
        options = options.removesuffix('"')
    text = name.strip('"').replace("\\", "/") + bar + options.replace("\\", "/")
    return folder / os.path.expanduser(text)  # noqa: PTH111  Path raises on an unknown ~name


def _number_or_file(value: Any, info: ValidationInfo, signed: bool = False) -> float | Path:
    try:
        number = float(value) if isinstance(value, Real | str) else None
    except (ValueError, OverflowError):
        number = None
    if number is None:
        if re.fullmatch(r"-?[\d.,' ]+", str(value)):
            raise ValueError("a number should be written like 1234.5")
        return checked_file(value, info)
    if not (math.isfinite(number) and (signed or number >= 0)):
        raise ValueError(
            f"it should be a number,{'' if signed else ' 0 or more,'} or a raster file"
        )
    return number


def _yearly_or_monthly(signed: bool) -> PlainValidator:
    def check(value: Any, info: ValidationInfo) -> ClimateValue:
        if not isinstance(value, list | tuple):
            return _number_or_file(value, info, signed)
        months = tuple(_number_or_file(item, info, signed) for item in value)
        if len(months) != 12 or len({isinstance(month, Path) for month in months}) > 1:
            raise ValueError("a list should hold twelve numbers or twelve files, from January")
        return months

    return PlainValidator(check)


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_as_json(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def one_of(registry: Mapping[str, Any]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in registry:
            raise ValueError("it should be " + " or ".join(f'"{known}"' for known in registry))
        return name

    return AfterValidator(check)


AS_JSON = PlainSerializer(_as_json, when_used="json")
File = Annotated[Path, PlainValidator(checked_file), AS_JSON]
Files = Annotated[
    tuple[File, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])
]
NumberOrRaster = Annotated[float | Path, PlainValidator(_number_or_file), AS_JSON]
Precipitation = Annotated[ClimateValue, _yearly_or_monthly(signed=False), AS_JSON]
Temperature = Annotated[ClimateValue, _yearly_or_monthly(signed=True), AS_JSON]
