"""`make test-lowest` runs on the very versions that pyproject.toml names."""

import os
import tomllib
from importlib.metadata import version
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]


def test_every_dependency_has_a_lower_bound_and_the_lowest_run_is_at_it():
    extras = [texts for name, texts in PROJECT["optional-dependencies"].items() if name != "dev"]
    bounds = {}
    for needed in (Requirement(t) for texts in (PROJECT["dependencies"], *extras) for t in texts):
        [bounds[needed.name]] = (Version(s.version) for s in needed.specifier if s.operator == ">=")
    installed = {name: Version(version(name)) for name in bounds}
    assert [name for name in bounds if installed[name] < bounds[name]] == []
    if os.environ.get("HEADRACE_LOWEST"):
        assert installed == bounds
