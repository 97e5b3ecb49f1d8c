"""Command lines, read as GRASS reads them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from headrace.errors import StudyError
from headrace.grass.interface import PREFIX, Module, Option
from headrace.grass.modules import MODULES

SILENT, QUIET, NORMAL, VERBOSE = -1, 0, 2, 3  # GRASS_VERBOSE's levels
_LEVELS = {"--qq": SILENT, "--q": QUIET, "--quiet": QUIET, "--v": VERBOSE, "--verbose": VERBOSE}


@dataclass
class Call:
    module: Module
    values: dict[str, str] = field(default_factory=dict)  # with the defaults
    flags: set[str] = field(default_factory=set)
    overwrite: bool = False
    verbosity: int = NORMAL


def find_module(name: str) -> Module:
    command = PREFIX + name.removeprefix(PREFIX).removesuffix(".py")
    if command not in MODULES:
        raise StudyError(f'"{name}" is not a module. Choose from {", ".join(MODULES)}.')
    return MODULES[command]


def parse(module: Module, words: Sequence[str], environment: Mapping[str, str]) -> Call:
    call = Call(module, overwrite=environment.get("GRASS_OVERWRITE", "0") not in ("", "0"))
    if re.fullmatch(r"-?\d", level := environment.get("GRASS_VERBOSE", "")):
        call.verbosity = int(level)
    see_help = f"See {module.command} --help."
    for word in words:
        if word in ("--o", "--overwrite"):
            call.overwrite = True
        elif word in _LEVELS:
            call.verbosity = _LEVELS[word]
        elif word.startswith("-"):
            if not word[1:] or not set(word[1:]) <= module.flags.keys():
                raise StudyError(f"{word} is not a flag of this module. {see_help}")
            call.flags |= set(word[1:])
        else:
            key, equals, value = word.partition("=")
            if not equals and module.options[0].name in call.values:
                raise StudyError(f'"{word}" is not of the form key=value. {see_help}')
            option = _match(key, module) if equals else module.options[0]
            if option.name in call.values:
                raise StudyError(f"{option.name} is given twice. Remove one.")
            if value := value if equals else word:
                call.values[option.name] = _checked(option, value)
    if missing := [o.name for o in module.options if o.required and o.name not in call.values]:
        raise StudyError(f"Required, but not given: {', '.join(missing)}. {see_help}")
    defaults = {o.name: o.default for o in module.options if o.default is not None}
    call.values = defaults | call.values
    return call


def _match(key: str, module: Module) -> Option:
    """The option that a key names, in full or with its words cut short or left out."""
    names = [option.name for option in module.options]
    found = [key] if key in names else sorted(name for name in names if _shortens(key, name))
    if not found:
        close = get_close_matches(key, names, 1)
        hint = f"Did you mean {close[0]}?" if close else f"See {module.command} --help."
        raise StudyError(f"{key} is not an option of this module. {hint}")
    if not all(name.startswith(found[0]) for name in found):
        raise StudyError(f"{key} may mean {' or '.join(found)}. Write it in full.")
    return module.option(found[0])


def _shortens(key: str, name: str) -> bool:
    """
    >>> [_shortens(key, "len_plant") for key in ("len", "l_p", "lenpl", "plant", "len_m")]
    [True, True, True, False, False]
    """
    starts = ["|".join(word[:end] for end in range(len(word) + 1)) for word in name.split("_")]
    pattern = "_?".join(f"({start})" for start in starts)
    return key[:1] == name[0] and bool(re.fullmatch(pattern, key))


def _checked(option: Option, value: str) -> str:
    if option.kind in ("float", "integer"):
        try:
            amount = float(value)
        except ValueError:
            amount = math.nan
        if not math.isfinite(amount) or (option.kind == "integer" and not amount.is_integer()):
            wanted = "a whole number" if option.kind == "integer" else "a number such as 1234.5"
            raise StudyError(f'{option.name} is "{value}". Write {wanted}.')
        least, most = option.limits
        if not least <= amount <= most:
            span = f"{least:g} or more" if math.isinf(most) else f"from {least:g} to {most:g}"
            raise StudyError(f"{option.name} is {value}. Give a value that is {span}.")
    return value
