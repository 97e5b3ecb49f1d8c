"""The public functions that write results. Each writes a whole set of files, or none of it."""

import json
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

import headrace
from headrace.errors import OutputError
from headrace.io.environment import isolated
from headrace.io.remote.postgis import Table, write_tables
from headrace.io.text import split_layer
from headrace.io.write.files import check_writable, replacing, write_csv, write_text
from headrace.io.write.styles import write_styles
from headrace.report.gis.qgis import layer_styles
from headrace.results.appraisal import AppraisalResults, site_layers, write_appraisal
from headrace.results.run import FORMAT_VERSION, GEOMETRY_TYPES, Results, write_data
from headrace.results.site_map import on_map
from headrace.results.sweep import SweepResults, write_sweep
from headrace.results.validation import ValidationResults, write_validation
from headrace.settings import Study, input_files

# The summary comes last: while it is there, the rest is whole.
RESULT_FILES = (
    *("results.gpkg", "plants.csv", "cash_flow.csv", "areas.csv", "frontier.csv"),
    "sensitivity.csv",
    *("report.html", "potential.kmz", "results.xlsx"),
    "summary.json",
)
SWEEP_FILES = (
    *("scenarios.csv", "scenario_plants.csv"),
    *("potentials.png", "profit.png", "sites.png", "supply.png", "sweep.html"),
    "sweep.json",
)
VALIDATION_FILES = (
    *("validation.gpkg", "built.csv", "cross_k.csv", "built.png", "cross_k.png"),
    "validation.json",
)


@isolated()
def save(
    results: (
        "Results | AppraisalResults | SweepResults | ValidationResults | headrace.VillageResults"
    ),
    folder: str | PathLike[str],
    *,
    report: bool = True,
) -> None:
    """Write the files of any kind of results.

    The files replace those of an earlier run as one set. Other files in the folder are kept.

    Parameters
    ----------
    results : Results or AppraisalResults or SweepResults or ValidationResults or VillageResults
        What `run`, `sweep`, `validate` or `run_villages` returned.
    folder : str or path
        The folder to write to. It is created if it does not exist.
    report : bool, default True
        If false, only the data are written, without pages, charts, KMZ file or workbook.

    Raises
    ------
    OutputError
        The folder cannot be written to, or a file would replace an input of the study.
        Earlier results are then unchanged.

    Examples
    --------
    After `headrace demo --out demo`:

    >>> import headrace
    >>> from pathlib import Path
    >>> results = headrace.run("demo/demo-inputs/study.toml")
    >>> headrace.save(results, "results", report=False)
    >>> Path("results/plants.csv").exists(), Path("results/report.html").exists()
    (True, False)
    """
    if isinstance(results, SweepResults):
        _save_sweep(results, Path(folder), report)
    elif isinstance(results, AppraisalResults):
        _save_appraisal(results, Path(folder), report)
    elif isinstance(results, ValidationResults):
        _save_validation(results, Path(folder), report)
    elif isinstance(results, Results):
        _save_run(results, Path(folder), report)
    else:
        from headrace.report.village.files import save_villages

        save_villages(results, folder, report=report)


@isolated()
def save_to_postgis(results: Results, url: str, *, schema: str = "headrace") -> None:
    """Write the layers of a run to a PostGIS database.

    The tables replace those of an earlier run in the same schema, in one transaction. This
    needs the extra `postgis`.

    Parameters
    ----------
    results : Results
        What `run` returned.
    url : str
        The database, as `postgresql://user:password@host:5432/database`. The password may
        come from the environment variable `PGPASSWORD` instead.
    schema : str, default "headrace"
        The schema for the tables. It is created if it does not exist.

    Raises
    ------
    OutputError
        The results are not those of `run`, the database cannot be reached or written to, or it
        has a table of the same name that Headrace did not write. Nothing is then changed.

    Examples
    --------
    After `headrace demo --out demo`, with the URL of your database in `DATABASE_URL`:

    >>> import os
    >>> import headrace
    >>> results = headrace.run("demo/demo-inputs/study.toml")
    >>> headrace.save_to_postgis(results, os.environ["DATABASE_URL"], schema="demo")
    """
    if not isinstance(results, Results):
        raise OutputError("Only the results of `run` can be written to PostGIS. Use `save`.")
    tables = {name: Table(getattr(results, name), kind) for name, kind in GEOMETRY_TYPES.items()}
    # Even if it is empty, so that none of an earlier run is left.
    tables["areas"] = Table(results.areas, "MultiPolygon")
    tables["frontier"] = Table(results.frontier)
    summary = json.dumps(results.summary, allow_nan=False)
    tables["summary"] = Table(pd.DataFrame({"summary": [summary]}), json_columns=("summary",))
    write_tables(url, schema, tables, FORMAT_VERSION)


def save_hydrodynamic(study: Study, curve: pd.DataFrame, folder: Path) -> None:
    from headrace.report.charts.common import hydrodynamic_chart, save_png

    chart, table = "hydrodynamic.png", "hydrodynamic.csv"
    with replacing(folder, (chart, table), _inputs([study], [])) as new:
        save_png(hydrodynamic_chart(curve), new / chart)
        write_csv(new / table, curve)


def check_can_save(study: Study, folder: Path, names: Sequence[str] = RESULT_FILES) -> None:
    check_writable(folder, names, _inputs([study], []))


def _save_run(results: Results, folder: Path, report: bool) -> None:
    with replacing(folder, RESULT_FILES, _inputs([results.study], results._named_files)) as new:
        write_data(results, new)
        write_styles(new / "results.gpkg", layer_styles(results), FORMAT_VERSION)
        if report:
            _write_pages(results, results, new)


def _save_appraisal(results: AppraisalResults, folder: Path, report: bool) -> None:
    with replacing(folder, RESULT_FILES, _inputs([results.study], results._named_files)) as new:
        write_appraisal(results, new)
        if mapped := on_map(results):
            styles = layer_styles(mapped, site_layers(results))
            write_styles(new / "results.gpkg", styles, FORMAT_VERSION)
        if report:
            _write_pages(results, mapped, new)


def _write_pages(results: Results | AppraisalResults, mapped: Results | None, folder: Path) -> None:
    from headrace.io.write.kml import write_kmz
    from headrace.io.write.workbook import write_workbook
    from headrace.report.gis.kmz import is_on_earth, potential_kmz
    from headrace.report.run.appraisal_page import render_appraisal
    from headrace.report.run.page import render_report
    from headrace.report.run.workbook import plant_sheets

    if mapped:
        write_text(folder / "report.html", render_report(mapped))
    elif isinstance(results, AppraisalResults):
        write_text(folder / "report.html", render_appraisal(results))
    write_workbook(folder / "results.xlsx", plant_sheets(results), FORMAT_VERSION)
    if mapped and is_on_earth(mapped):
        write_kmz(folder / "potential.kmz", *potential_kmz(mapped))


def _save_sweep(results: SweepResults, folder: Path, report: bool) -> None:
    with replacing(folder, SWEEP_FILES, _inputs(results.studies, results._named_files)) as new:
        write_sweep(results, new)
        if report:
            from headrace.report.charts.common import png_bytes
            from headrace.report.sweep.charts import sweep_charts
            from headrace.report.sweep.page import render_sweep

            charts = {name: png_bytes(figure) for name, figure in sweep_charts(results).items()}
            for name, png in charts.items():
                (new / name).write_bytes(png)
            write_text(new / "sweep.html", render_sweep(results, charts))


def _save_validation(results: ValidationResults, folder: Path, report: bool) -> None:
    with replacing(folder, VALIDATION_FILES, _inputs([results.study], results._named_files)) as new:
        write_validation(results, new)
        if report:
            from headrace.report.charts.common import save_png
            from headrace.report.charts.cross_k import cross_k_chart
            from headrace.report.charts.flow import built_chart

            save_png(built_chart(results.built), new / "built.png")
            if results._cross_k:
                save_png(cross_k_chart(results._cross_k), new / "cross_k.png")


def _inputs(studies: Iterable[Study], others: Iterable[Path]) -> set[Path]:
    named = (source for study in studies for source in input_files(study))
    return {split_layer(source)[0] for source in (*named, *others)}
