"""Base of every group of settings: frozen, and strict about names and numbers."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator


class Parameters(BaseModel):
    # Left alone, pydantic ignores misspelt keys and accepts NaN.
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        is_switch = cls.model_fields[str(info.field_name)].annotation is bool
        if isinstance(value, bool) and not is_switch:
            raise ValueError("this is not a true/false switch")
        return value


def assumed(settings: Parameters, keys: Iterable[str], prefix: str = "") -> str:
    """Those of these numbers that were left at their defaults, as "key = value" for a note."""
    unset = (key for key in keys if key not in settings.model_fields_set)
    return ", ".join(f"{prefix}{key} = {getattr(settings, key):g}" for key in unset)


def sections(model: type[Parameters]) -> dict[str, type[Parameters]]:
    """The fields of a model that are groups of settings, or lists of groups."""
    return {
        name: inner
        for name, field in model.model_fields.items()
        for inner in (field.annotation, *get_args(field.annotation))
        if isinstance(inner, type) and issubclass(inner, Parameters)
    }


def explain(error: ValidationError, model: type[Parameters]) -> str:
    """A line for each fault, with its key and what to do about it."""
    keys = list(model.model_fields)
    keys += [
        f"{name}.{key}" for name, inner in sections(model).items() for key in inner.model_fields
    ]
    lines = []
    for fault in error.errors():
        names = [part for part in fault["loc"] if isinstance(part, str) and part != "[key]"]
        key = ".".join(names)
        entries = [part + 1 for part in fault["loc"] if isinstance(part, int)]
        where = f"{key} (entry {entries[0]})" if entries else key
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if fault["type"] == "extra_forbidden":
            close = [known for known in keys if known.endswith(f".{names[-1]}")]
            close = close or get_close_matches(key, keys, 1)
            hint = f"Did you mean {close[0]}?" if close else "Remove it."
            lines.append(f"{where} is not a setting. {hint}")
        elif fault["type"] == "missing":
            lines.append(f"{where} is required. Add it.")
        elif fault["type"] == "tuple_type" and key in sections(model):
            lines.append(f"{key} is a list. Start each entry with [[{key}]].")
        elif fault["type"] == "tuple_type":
            lines.append(f"{where} is a list. Write it in brackets, as in [{fault['input']!r}].")
        elif fault["type"] == "model_type":
            lines.append(f"{where} is a section. Write [{key}] with its keys below.")
        elif isinstance(fault["input"], dict):
            lines.append(f"{where}: {message}." if where else f"{message}.")
        else:
            is_share = fault["type"].startswith("less_than") and key.endswith(_SHARES)
            hint = " It is a share: 25 % is 0.25." if is_share else ""
            if fault["type"] == "float_parsing":
                hint = " Write it like 1234.5, with no unit and no quotes."
                hint += " A share of 25 % is 0.25." if "%" in str(fault["input"]) else ""
            lines.append(f"{where} is {fault['input']!r}, but {message}.{hint}")
    return "\n".join(lines)


_SHARES = ("_share", "_rate", "_efficiency")
