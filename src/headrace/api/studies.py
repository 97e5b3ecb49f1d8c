"""The public functions that run a study."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

import headrace
from headrace.io.environment import isolated
from headrace.progress import Progress, quiet
from headrace.results.appraisal import AppraisalResults
from headrace.results.run import Results
from headrace.results.sweep import SweepResults
from headrace.results.validation import ValidationResults
from headrace.settings.loading import StudySource, load_site_study, load_study
from headrace.workflows.parallel import Runner
from headrace.workflows.run import run_study


@isolated()
def run(
    study: StudySource,
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
    scheduler: str | None = None,
    resume_in: str | PathLike[str] | None = None,
) -> Results:
    """Find, lay out and price the plants of a study.

    Nothing is printed, so read the `warnings` of the results. `save` writes their files.

    Parameters
    ----------
    study : str or path or dict or Study
        A study file, a dictionary of its sections, or a `Study` from `load_study`.
    overrides : dict, optional
        Settings to change, as `{"section.key": value}`. Each value is in the unit that its key
        names. `load_study` explains `None` and relative paths.
    progress : callable, optional
        It is called with the name of a stage and the share of it that is done, from 0 to 1.
    scheduler : str, optional
        The address of a Dask scheduler, such as `"tcp://127.0.0.1:8786"`. Its workers then
        compute the windows of rasters and the Monte Carlo draws. This needs the extra `cluster`.
    resume_in : str or path, optional
        A folder that keeps finished Monte Carlo draws, so that a
        second call does not repeat them. Delete its `.headrace-parts` afterwards.

    Returns
    -------
    Results
        The plants, their structures, the river network and the four potentials.
        If no plant is found, `plants` is empty and a warning says why.

    Raises
    ------
    StudyError
        A setting is missing, unknown or out of range.
    InputError
        An input file cannot be read or understood.
    LimitError
        An input is too large.
    HeadraceError
        The scheduler does not answer, or its workers cannot do the work.

    Examples
    --------
    After `headrace demo --out demo`:

    >>> import headrace
    >>> results = headrace.run("demo/demo-inputs/study.toml", {"siting.min_head_m": 30})
    >>> bool((results.plants["gross_head_m"] >= 30).all())
    True
    >>> list(results.potential)
    ['theoretical_mwh', 'planning_mwh', 'technical_mwh', 'financial_mwh']
    """
    loaded, runner = load_study(study, overrides), _runner(scheduler, resume_in)
    return run_study(loaded, progress or quiet, runner)


@isolated()
def appraise(
    sites: str | PathLike[str] | pd.DataFrame,
    study: StudySource | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
) -> AppraisalResults:
    """Lay out, size and price plants at given sites, with a DEM or from their numbers alone.

    What a site gives wins. What it leaves empty comes from the study, or is assumed with a note.

    Parameters
    ----------
    sites : str or path or pandas.DataFrame
        A table or a layer with one row for each site. Its columns are `name`; `intake_lon`,
        `intake_lat`, `powerhouse_lon` and `powerhouse_lat` in degrees, or a drawn line;
        `head_m`, the gross head in m; `mean_flow_m3s`, the river's mean flow, and
        `design_flow_m3s`, in m³/s; `length_m`, of the waterway on the map, in m; `waterway`
        (`pipe`, `canal` or `tunnel`); and `region`, a country's ISO 3166 code. A site with no
        place on a DEM needs `head_m` and one of the flows.
    study : str or path or dict or Study, optional
        Prices and settings, and maybe a DEM with its water. The default is the defaults of study
        format 2.
    overrides : dict, optional
        Settings to change, as `{"section.key": value}`. Each value is in the unit that its key
        names. `load_study` explains `None` and relative paths.
    progress : callable, optional
        It is called with the name of a stage and the share of it that is done, from 0 to 1.

    Returns
    -------
    AppraisalResults
        A plant for each site, with the best NPV first, and the best set of them.

    Raises
    ------
    StudyError
        A setting is unknown or out of range.
    InputError
        A file cannot be read, a site lacks both its place and its numbers, or no site fits the DEM.

    Examples
    --------
    >>> import headrace, pandas as pd
    >>> sites = pd.DataFrame({"name": ["Mill"], "head_m": [240], "design_flow_m3s": [1.0]})
    >>> plant = headrace.appraise(sites, overrides={"costs.region": "AT"}).plants.iloc[0]
    >>> plant["turbine"], round(float(plant["power_kw"]), -3)
    ('pelton', 2000.0)
    """
    from headrace.workflows.appraise import appraise_sites

    source = sites if isinstance(sites, pd.DataFrame) else Path(sites)
    return appraise_sites(load_site_study(study, overrides), source, progress or quiet)


@isolated()
def sweep(
    study: StudySource,
    vary: Mapping[str, Sequence[Any]],
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
    scheduler: str | None = None,
    resume_in: str | PathLike[str] | None = None,
) -> SweepResults:
    """Run a study for every combination of the values of some settings.

    Each combination is a scenario. All scenarios are checked before the first one runs, and
    the stages that they share are computed once.

    Parameters
    ----------
    study : str or path or dict or Study
        A study file, a dictionary of its sections, or a `Study` from `load_study`.
    vary : dict
        The values to try, as `{"section.key": [value, ...]}`, in the unit that each key names.
    overrides : dict, optional
        Settings to change, as `{"section.key": value}`. Each value is in the unit that its key
        names. `load_study` explains `None` and relative paths. They apply to every scenario.
    progress : callable, optional
        It is called with the name of a stage and the share of it that is done, from 0 to 1.
    scheduler : str, optional
        The address of a Dask scheduler, such as `"tcp://127.0.0.1:8786"`. Its workers then
        compute the scenarios. This needs the extra `cluster`.
    resume_in : str or path, optional
        A folder that keeps finished scenarios, so that a
        second call does not repeat them. Delete its `.headrace-parts` afterwards.

    Returns
    -------
    SweepResults
        The totals and the plants of each scenario.

    Raises
    ------
    StudyError
        `vary` or one of its lists is empty, or a setting of any scenario is not valid.
    InputError
        An input file cannot be read or understood.
    LimitError
        There are more than 10,000 scenarios, or an input is too large.
    HeadraceError
        The scheduler does not answer, or its workers cannot do the work.

    Examples
    --------
    After `headrace demo --out demo`:

    >>> import headrace
    >>> vary = {"finance.price_per_kwh": [0.2, 0.3]}
    >>> results = headrace.sweep("demo/demo-inputs/study.toml", vary)
    >>> npv = results.scenarios.set_index("finance.price_per_kwh")["npv"]
    >>> bool(npv[0.3] > npv[0.2])
    True
    """
    from headrace.workflows.sweep import list_scenarios, run_sweep

    scenarios = list_scenarios(study, vary, overrides)
    return run_sweep(scenarios, progress or quiet, _runner(scheduler, resume_in))


@isolated()
def validate(
    study: StudySource,
    built: str | PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    where: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> ValidationResults:
    """Compare built plants with the model: their places, their power and their energy.

    `siting.existing` and `flow.withdrawals` take no river and no water here, because the
    built plants are what is tested.

    Parameters
    ----------
    study : str or path or dict or Study
        A study file, a dictionary of its sections, or a `Study` from `load_study`.
    built : str or path
        A layer of powerhouses, or a table with `lon` and `lat` in degrees. It may have the
        columns `head_m` (gross head, m), `power_kw` (kW) and `energy_mwh` (MWh a year).
        `power_mw`, `turbine_mw`, `energy_gwh` and `expected_gwh` are converted.
    overrides : dict, optional
        Settings to change, as `{"section.key": value}`. Each value is in the unit that its key
        names. `load_study` explains `None` and relative paths.
    where : dict, optional
        Use only the rows of `built` that have these values, as `{"column": "value"}`.
    progress : callable, optional
        It is called with the name of a stage and the share of it that is done, from 0 to 1.

    Returns
    -------
    ValidationResults
        A row for each built plant, and the statistics for all of them.

    Raises
    ------
    StudyError
        A setting is not valid, or no row has a value that `where` asks for.
    InputError
        A file cannot be read, or no built plant is within `flow.snap_m` of a river.
    LimitError
        An input is too large.

    Examples
    --------
    After `headrace demo --out demo`:

    >>> import headrace
    >>> import pandas as pd
    >>> made_up = {"name": ["Mill"], "lon": [-84.2165], "lat": [36.5929], "head_m": [20]}
    >>> pd.DataFrame(made_up).to_csv("built.csv", index=False)
    >>> results = headrace.validate("demo/demo-inputs/study.toml", "built.csv")
    >>> results.built[["name", "stated_head_m"]]
       name  stated_head_m
    0  Mill           20.0
    """
    from headrace.workflows.validate import validate_study

    wanted = {column: str(value) for column, value in (where or {}).items()}
    return validate_study(load_study(study, overrides), Path(built), wanted, progress or quiet)


@isolated()
def run_villages(
    study: StudySource,
    overrides: Mapping[str, Any] | None = None,
    *,
    built: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
    resume_in: str | PathLike[str] | None = None,
) -> "headrace.VillageResults":
    """Site and size off-grid micro hydro schemes for each community.

    Parameters
    ----------
    study : str or path or dict or Study
        A study file, a dictionary of its sections, or a `Study` from `load_study`.
        It must set `village.communities`.
    overrides : dict, optional
        Settings to change, as `{"section.key": value}`. Each value is in the unit that its key
        names. `load_study` explains `None` and relative paths.
    built : str or path, optional
        A layer of existing schemes to test the predictions against. Their capacity in kW is
        in the column that `village.built_capacity_column` names.
    progress : callable, optional
        It is called with the name of a stage and the share of it that is done, from 0 to 1.
    scheduler : str, optional
        The address of a Dask scheduler, such as `"tcp://127.0.0.1:8786"`. Its workers then
        compute the communities. This needs the extra `cluster`.
    resume_in : str or path, optional
        A folder that keeps finished communities, so that a
        second call does not repeat them. Delete its `.headrace-parts` afterwards.

    Returns
    -------
    VillageResults
        The communities, and the best schemes of each.

    Raises
    ------
    StudyError
        `village.communities` is missing, or a setting is not valid.
    InputError
        An input file cannot be read or understood.
    LimitError
        An input is too large.
    HeadraceError
        The scheduler does not answer, or its workers cannot do the work.

    Examples
    --------
    After `headrace demo --out demo`:

    >>> import headrace
    >>> import pandas as pd
    >>> made_up = {"name": ["Fork"], "lon": [-84.2165], "lat": [36.5929], "households": [80]}
    >>> pd.DataFrame(made_up).to_csv("villages.csv", index=False)
    >>> study = headrace.load_study("demo/demo-inputs/study.toml")
    >>> results = headrace.run_villages(study, {"village.communities": "villages.csv"})
    >>> results.communities["community"].tolist()
    ['Fork']
    """
    from headrace.workflows.villages import assess_villages

    runner = _runner(scheduler, resume_in)
    return assess_villages(load_study(study, overrides), built, progress or quiet, runner)


def _runner(scheduler: str | None, resume_in: str | PathLike[str] | None) -> Runner:
    return Runner(scheduler, None if resume_in is None else Path(resume_in))
