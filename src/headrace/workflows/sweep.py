"""Scenarios: settings crossed with one another, with the stages that they share computed once."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from headrace.errors import StudyError
from headrace.io.limits import SCENARIOS
from headrace.notes import Note, Notes, merged, sentences
from headrace.plant.finance import KEYS_OUTSIDE_NPV
from headrace.progress import Progress
from headrace.results.sweep import SweepResults
from headrace.results.terrain_doubt import doubt_columns
from headrace.results.warnings import run_notes
from headrace.settings import Study
from headrace.settings.loading import StudySource, load_study, parse_override
from headrace.stages.cache import StageCache
from headrace.stages.table import first_stage_reading
from headrace.workflows.parallel import Runner
from headrace.workflows.run import flagged_plants


class Scenario(NamedTuple):
    number: int
    varied: dict[str, Any]
    study: Study


class Outcome(NamedTuple):
    """It follows from the scenario's study alone, so a resumed sweep may number it anew."""

    totals: dict[str, Any]
    plants: pd.DataFrame
    notes: list[Note]
    files: list[Path]  # inputs that layers name


def parse_vary(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Split each "section.key=a,b,c" at the commas outside brackets and quotes.

    >>> parse_vary(['plant.turbine_types=["pelton","turgo"],["francis"]', "flow.scale=0.9,1"])
    {'plant.turbine_types': [['pelton', 'turgo'], ['francis']], 'flow.scale': [0.9, 1]}
    """
    varied: dict[str, list[Any]] = {}
    for text in texts:
        key = parse_override(text)[0]
        if key in varied:
            raise StudyError(f"{key} is varied twice. List all its values once.")
        items, depth, quote = [""], 0, ""
        for character in text.partition("=")[2]:
            if character in "\"'" and quote in ("", character):
                quote = "" if quote else character
            depth += 0 if quote else (character in "[{") - (character in "]}")
            if character == "," and not depth and not quote:
                items.append("")
            else:
                items[-1] += character
        varied[key] = [parse_override(f"{key}={item}")[1] for item in items]
    return varied


def list_scenarios(
    source: StudySource, vary: Mapping[str, Sequence[Any]], overrides: Mapping[str, Any] | None
) -> list[Scenario]:
    """All are checked before any is run. They come in the order that is cheapest to run."""
    if not vary or any(isinstance(values, str) or not len(values) for values in vary.values()):
        raise StudyError("Give at least one key to vary, and a list of values for each.")
    SCENARIOS.check(math.prod(len(values) for values in vary.values()), "This sweep")
    keys, scenarios = list(vary), []
    for number, places in enumerate(product(*(range(len(vary[key])) for key in keys)), 1):
        at = dict(zip(keys, places, strict=True))
        varied = {key: _plain(vary[key][place]) for key, place in at.items()}
        study = load_study(source, {**(overrides or {}), **varied})
        scenarios.append((at, Scenario(number, varied, study)))
    # Keys that are slow to change come first, so that they change least often.
    order = sorted(keys, key=lambda key: (first_stage_reading(key, scenarios[0][1].study), key))
    scenarios.sort(key=lambda pair: [pair[0][key] for key in order])
    return [scenario for _, scenario in scenarios]


def run_sweep(scenarios: Sequence[Scenario], progress: Progress, runner: Runner) -> SweepResults:
    studies, keys = [scenario.study for scenario in scenarios], list(scenarios[0].varied)
    cache = partial(StageCache, keep=1, longest_m=max(s.siting.max_length_m for s in studies))
    outcomes = runner.map(
        studies, _outcome, studies, cache, partial(progress, "Running the scenarios")
    )
    done = sorted(zip(scenarios, outcomes, strict=True), key=lambda pair: pair[0].number)
    rows, tables = [], []
    for scenario, outcome in done:
        varied = {key: _cell(value) for key, value in scenario.varied.items()}
        rows.append({**varied, **outcome.totals, "scenario": scenario.number})
        outcome.plants.insert(0, "scenario", scenario.number)
        tables.append(outcome.plants)
    table = pd.DataFrame(rows)
    notes = Notes(merged("scenario", [(str(s.number), outcome.notes) for s, outcome in done]))
    notes += _idle_keys(table, keys)
    if any(study.uncertainty.draws or study.siting.frontier_points for study in studies):
        text = "A sweep traces no Pareto front and runs no Monte Carlo analysis. Use headrace run."
        notes.add("sweep_skips_analysis", text)
    plants = pd.concat([one for one in tables if len(one)] or tables[:1], ignore_index=True)
    files = sorted({file for outcome in outcomes for file in outcome.files})
    numbered = [scenario.study for scenario, _ in done]
    return SweepResults(numbered, keys, table, plants, sentences(notes), files, notes)


def _outcome(cache: StageCache, study: Study) -> Outcome:
    plan = cache.plan(study)
    plants = pd.DataFrame(flagged_plants(plan).drop(columns="geometry"))
    plants["cost_power_line"] = plan.chosen.of_best(plan.chosen.appraisal.power_line_cost)
    paying = plants[plants["npv"] > 0]
    totals = {
        **plan.totals(plan.chosen),
        **plan.potential,
        "paying_plants": len(paying),
        "paying_power_kw": float(paying["power_kw"].sum()),
        "diverted_m3s": float(plants["flow_m3s"].sum()),
        "plants_with_caveats": int((plants["caveats"] != "").sum()),
        **doubt_columns(plants),
    }
    return Outcome(totals, plants, run_notes(plan, plants), plan.water.natural.files)


def _idle_keys(table: pd.DataFrame, keys: list[str]) -> list[Note]:
    figures = table[["plants", "energy_mwh", "npv", "planning_mwh", "connectivity_index"]]
    idle = []
    for key in (key for key in keys if key.removeprefix("finance.") not in KEYS_OUTSIDE_NPV):
        others = [table[other] for other in keys if other != key] or [np.zeros(len(table))]
        if table[key].nunique() > 1 and (figures.groupby(others).nunique() <= 1).all(axis=None):
            text = f"Varying {key} changed nothing. Another setting may win over it."
            idle.append(Note("varied_key_idle", text, key))
    return idle


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _cell(value: Any) -> Any:
    return value if isinstance(value, int | float) else "" if value is None else str(value)
