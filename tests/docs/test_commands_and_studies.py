"""Every command and every study in the manual passes the real parsers. Nothing is run."""

import re
import shlex
import tomllib
from pathlib import Path

import click
import pytest

from headrace.cli import main
from headrace.grass.parser import find_module, parse
from headrace.settings.loading import load_site_study, parse_override

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    for page in PAGES:
        text = page.read_text("utf-8")
        for code in re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S):
            yield page.stem, code


def commands():
    for page, code in blocks("sh"):
        for line in code.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True)
            words = words[1:] if words and "=" in words[0] else words
            if words[:1] == ["headrace"]:
                yield pytest.param(words[1:], id=f"{page}-{words[1]}")


def studies():
    for page, code in blocks("toml"):
        settings = tomllib.loads(code)
        if not settings.keys() & {"turbine", "osm"}:  # which are other kinds of file
            yield pytest.param(settings, id=page)


@pytest.mark.parametrize("words", list(commands()))
def test_a_command_is_understood(words):
    command = main
    while isinstance(command, click.Group):
        name, *words = words
        command = command.get_command(click.Context(command), name)
        assert command, f"{name} is no command"
    if name.startswith("r.green"):
        parse(find_module(name), words, {})
        return
    # click keeps a command's first help option, so it must be the one that a user gets.
    options = command.make_context(name, words, **main.context_settings).params
    # A key that is taken out is one that the reader's study has.
    changes = dict(map(parse_override, options.get("overrides", ())))
    load_site_study(None, {key: value for key, value in changes.items() if value is not None})


@pytest.mark.parametrize("settings", list(studies()))
def test_a_study_is_understood(settings):
    load_site_study({"format_version": 2} | settings, None)
