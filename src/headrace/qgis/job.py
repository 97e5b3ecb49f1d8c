"""Headrace's side of a run in QGIS.

The plugin sends one line of JSON with the fields of its dialog. The answer is a line of JSON for
each event: `progress`, `say`, and at last `error` or `done`. This is no public interface: both
sides come from one installation.
"""

import _thread
import json
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from headrace import api
from headrace.api.fetching import fetch_and_tell
from headrace.api.saving import check_can_save
from headrace.errors import HeadraceError, StudyError
from headrace.io.text import LAYER_MARK
from headrace.io.write.checkpoints import drop_checkpoints
from headrace.qgis.dialogs import DIALOGS, Dialog
from headrace.qgis.install import edition
from headrace.qgis.layers import Layer, fetched_layers, result_layers
from headrace.qgis.study import dialog_study, keep_study, within
from headrace.report import wording
from headrace.report.village import wording as village_wording
from headrace.report.village.files import RANKING_FILE, check_can_save_villages, save_villages
from headrace.settings import input_files
from headrace.settings.loading import load_site_study
from headrace.stages.sites.table import PLACES
from headrace.workflows.fetch import draft

Values = Mapping[str, Any]
_TIMEOUT_S = 30.0
_TIDYING_S = 2.0
_cancelled = threading.Event()


def serve() -> bool:
    """Does the job that comes on standard input, and says whether it succeeded."""
    request = json.loads(_first_line_then_watch())
    if request["edition"] != edition():
        _say(
            "This plugin is from another version of Headrace. Run `headrace qgis install` again, "
            "and restart QGIS.",
            "warning",
        )
    try:
        done = _JOBS[request["algorithm"]](request["values"], Path(request["folder"]))
    except HeadraceError as error:
        _send("error", text=str(error))
        return False
    _send("done", **done)
    return True


def _first_line_then_watch() -> bytes:
    """The input is closed when the user cancels, and also if QGIS crashes. Either ends the job."""
    # On Windows, libraries cannot be loaded while a thread waits on the standard input itself.
    pipe = os.fdopen(os.dup(0), "rb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    line = pipe.readline()

    def watch() -> None:
        pipe.read()
        _cancelled.set()
        _thread.interrupt_main()
        time.sleep(_TIDYING_S)  # compiled loops take no interrupt
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    return line


def _send(event: str, **content: Any) -> None:
    # In one write, as threads report too; and on a line of its own, whatever a library printed.
    print(f"\n{json.dumps({'event': event, **content})}\n", end="", flush=True)


def _say(text: str, severity: str = "") -> None:
    _send("say", text=text, severity=severity)


def _progress(stage: str, share: float) -> None:
    if _cancelled.is_set():  # an interrupt is lost if it lands in a callback of a library
        raise KeyboardInterrupt
    _send("progress", stage=stage, percent=round(100 * share))


def _fetch(values: Values, folder: Path) -> dict[str, Any]:
    box, outlet, mirror = values.get("EXTENT"), values.get("OUTLET"), values.get("MIRROR")
    fetched = fetch_and_tell(folder, box, outlet, mirror, None, None, _TIMEOUT_S, _progress, _say)
    for warning in fetched.warnings:
        _say(warning, "warning")
    for copy in fetched.kept:
        _say(f"Your own version of a file was kept as {copy}")
    message = (
        "The study runs, but is not complete. Fetch again to get what it lacks."
        if fetched.missing
        else "The study is ready. Give the price of electricity when you run it."
    )
    _say(message)
    return _done(message, fetched_layers(folder / draft.LAYERS, folder / draft.DEM), fetched.study)


def _run(values: Values, folder: Path) -> dict[str, Any]:
    study = dialog_study(DIALOGS["run"].fields, values, api.load_study)
    check_can_save(study, folder)
    results = api.run(study, progress=_progress, resume_in=folder)
    done = _save_plants(results, folder, lambda name: ["run", name])
    drop_checkpoints(folder)
    return done


def _appraise(values: Values, folder: Path) -> dict[str, Any]:
    ends = {name: values[name] for name in ("INTAKE", "POWERHOUSE") if name in values}
    if bool(ends) == ("SITES" in values):
        raise StudyError("Give either an intake and a powerhouse, or a layer of sites.")
    study = dialog_study(DIALOGS["appraise"].fields, values, load_site_study)
    if ends and not study.terrain.dem:
        raise StudyError("An intake and a powerhouse need a DEM. Give one, or a study with one.")
    check_can_save(study, folder)
    if ends:
        places = [*ends.get("INTAKE", (None, None)), *ends.get("POWERHOUSE", (None, None))]
        sites = pd.DataFrame([places], columns=PLACES)
        arguments = [f"--{name.lower()}={lon},{lat}" for name, (lon, lat) in ends.items()]
    else:
        sites, arguments = values["SITES"], [within(folder, values["SITES"])]
    results = api.appraise(sites, study, progress=_progress)
    return _save_plants(results, folder, lambda name: ["appraise", *arguments, "--study", name])


def _save_plants(
    results: api.Results | api.AppraisalResults,
    folder: Path,
    command: Callable[[str], Sequence[str]],
) -> dict[str, Any]:
    _progress("Writing the results", 0)
    api.save(results, folder)
    study, headline = results.study, wording.headline(results)
    kept = keep_study(study, folder, command)
    if isinstance(results, api.Results):
        headline += f" {wording.doubt_sentence(results.plants, study.finance.currency)}"
    message = _tell(results.summary, headline.strip())
    layers = result_layers(folder / DIALOGS["run"].package, study)
    return _done(message, layers, kept) | _outputs(DIALOGS["run"], folder / "report.html")


def _village(values: Values, folder: Path) -> dict[str, Any]:
    dialog = DIALOGS["village"]
    study = dialog_study(dialog.fields, values, api.load_study)
    check_can_save_villages(folder, input_files(study))
    results = api.run_villages(study, progress=_progress, resume_in=folder)
    save_villages(results, folder, progress=_progress)
    kept = keep_study(study, folder, lambda name: ["village", name])
    drop_checkpoints(folder)
    message = _tell(results.summary, village_wording.headline(results))
    layers = result_layers(folder / dialog.package, study, with_grid=False)
    return _done(message, layers, kept) | _outputs(dialog, folder / RANKING_FILE)


def _tell(summary: Mapping[str, Any], headline: str) -> str:
    """Writes the log, and returns what fits into QGIS's message bar."""
    for note in summary["notes"]:
        _say(note["text"], note["severity"])
    _say(f"\n{headline}\n")
    count = sum(note["severity"] in ("critical", "warning") for note in summary["notes"])
    return f"The results are ready, with {count or 'no'} warning{'' if count == 1 else 's'}."


def _outputs(dialog: Dialog, report: Path) -> dict[str, str]:
    """Sites without a DEM are in no layer, but only in a table."""
    package = report.with_name(dialog.package)
    layer = f"{package}{LAYER_MARK}{dialog.result}"
    table = report.with_name(f"{dialog.result}.csv")
    return {"report": str(report), "result": layer if package.exists() else str(table)}


def _done(message: str, layers: Sequence[Layer], study: Path) -> dict[str, Any]:
    listed = [layer._asdict() for layer in layers]
    return {"message": message, "layers": listed, "study": str(study), "report": None}


_JOBS = {"fetch": _fetch, "run": _run, "appraise": _appraise, "village": _village}
