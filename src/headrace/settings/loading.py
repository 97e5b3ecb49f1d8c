"""From a study file, or a dictionary of the same shape, to checked settings."""

import tomllib
from collections.abc import Mapping
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from headrace.errors import StudyError
from headrace.io.text import read_toml
from headrace.parameters import explain
from headrace.settings import SiteStudy, Study
from headrace.settings.defaults import LATEST_FORMAT

StudySource: TypeAlias = Study | str | PathLike[str] | Mapping[str, Any]


def load_study(source: StudySource, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study and check its settings.

    The input files that it names are not read yet.

    Parameters
    ----------
    source : str or path or dict or Study
        A study file, a dictionary of its sections, or a `Study` that was loaded before.
        Relative paths in a file start at the file's folder. Those in a dictionary start at the
        working directory.
    overrides : dict, optional
        Settings to change, as `{"section.key": value}`. Each value is in the unit that its key
        names. `None` removes a key that the study sets. Relative paths start at the file's
        folder if `source` is a file, and otherwise at the working directory.

    Returns
    -------
    Study
        The checked settings, with all defaults filled in. They cannot be changed: to get other
        settings, call this function again with the `Study` and `overrides`.

    Raises
    ------
    StudyError
        A setting is missing, unknown or out of range, or the format needs a newer Headrace.
    InputError
        The study file cannot be read.

    Examples
    --------
    After `headrace demo --out demo`:

    >>> import headrace
    >>> study = headrace.load_study("demo/demo-inputs/study.toml", {"siting.spacing_m": 250})
    >>> study.siting.spacing_m
    250.0
    >>> headrace.load_study(study, {"siting.spacing_m": 500}).siting.spacing_m
    500.0
    """
    return _load(Study, source, overrides)


def load_site_study(source: StudySource | None, overrides: Mapping[str, Any] | None) -> Study:
    """Like `load_study`, but it needs no DEM and no source of flow."""
    return _load(
        SiteStudy, {"format_version": LATEST_FORMAT} if source is None else source, overrides
    )


def _load(model: type[Study], source: StudySource, overrides: Mapping[str, Any] | None) -> Study:
    if isinstance(source, Study):
        if not overrides and type(source) is model:
            return source
        source = source.model_dump(exclude_unset=True, exclude_none=True)
    if isinstance(source, Mapping):
        settings, folder, prefix = deepcopy(dict(source)), Path.cwd(), ""
    else:
        path = Path(source)
        settings, folder, prefix = read_toml(path), path.absolute().parent, f"{path}: "
    for key, value in (overrides or {}).items():
        _override(settings, key, value)
    version = settings.get("format_version")
    if isinstance(version, int) and version > LATEST_FORMAT:
        raise StudyError(f"{prefix}format_version {version} needs a newer Headrace. Upgrade it.")
    try:
        return model.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        raise StudyError(prefix + explain(error, Study)) from error


def parse_override(text: str) -> tuple[str, Any]:
    """Split "section.key=value". The value is TOML, or else plain text; nothing means None.

    >>> parse_override("siting.spacing_m=50"), parse_override("siting.objective=power")
    (('siting.spacing_m', 50), ('siting.objective', 'power'))
    """
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise StudyError(f'"{text}" sets nothing. Write section.key=value.')
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value or None


def _override(settings: dict[str, Any], key: str, value: Any) -> None:
    *sections, name = key.split(".")
    for section in sections:
        is_list = section in ("exclude", "sources")
        if is_list or not isinstance(settings.setdefault(section, {}), dict):
            raise StudyError(
                f"{key} cannot be set, as {section} is not a plain section. Set {section} as a "
                "whole, or edit the study file."
            )
        settings = settings[section]
    if value is not None:
        settings[name] = deepcopy(value)
    elif settings.pop(name, None) is None:
        raise StudyError(f"{key} cannot be taken out, as the study does not set it. Give a value.")
