"""Headrace in a process of its own. headrace/qgis/job.py is the other side."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, Queue
from typing import IO, Any, Iterator

from qgis import utils
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QCoreApplication

_POLL_S = 0.1
_TIDYING_S = 3
_REINSTALL = "If Headrace was moved or removed, run `headrace qgis install` again."


def run_job(request: dict[str, Any], feedback: Any) -> dict[str, Any]:
    """The event `done`. Whether it returns or raises, the process has ended."""
    link = json.loads(Path(__file__).with_name("headrace.json").read_text("utf-8"))
    process, stage, printed = _start(link), "", []
    try:
        with suppress(OSError):  # it has ended already, and its output says why
            message = json.dumps({**request, "edition": link["edition"]})
            process.stdin.write(f"{message}\n".encode())
            process.stdin.flush()
        last: dict[str, Any] = {"event": ""}
        for line in _lines(process.stdout, feedback):
            if not line.startswith('{"event":'):
                feedback.pushConsoleInfo(line)
                printed.append(line)
                continue
            event = json.loads(line)
            if event["event"] == "progress":
                if stage != event["stage"]:
                    stage = event["stage"]
                    feedback.setProgressText(stage)
                feedback.setProgress(event["percent"])
            elif event["event"] == "say":
                _say(event["text"], event["severity"], feedback)
            else:
                last = event
    finally:
        _stop(process)
    if last["event"] == "done":
        return last
    if feedback.isCanceled():
        raise QgsProcessingException("Cancelled. Headrace has stopped.")
    if last["event"] == "error":
        raise QgsProcessingException(last["text"])
    cause = printed[-1] if printed else "It may have run out of memory."
    raise QgsProcessingException(
        f"Headrace stopped with status {process.returncode}. {cause}"
        + ("" if stage else f"\n{_REINSTALL}")
    )


def _start(link: dict[str, Any]) -> Any:
    variables = {**os.environ, **link["environment"], "PYTHONIOENCODING": "utf-8"}
    apart: dict[str, Any]
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
    else:
        apart = {"start_new_session": True}
    try:
        return subprocess.Popen(
            link["command"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={name: value for name, value in variables.items() if value is not None},
            **apart,
        )
    except OSError as error:
        raise QgsProcessingException(
            f"{link['command'][0]} cannot be started ({error.strerror}). {_REINSTALL}"
        ) from None


def _lines(output: IO[bytes], feedback: Any) -> Iterator[str]:
    """Until the end, or until the user cancels. A thread reads, as Windows cannot poll a pipe."""
    lines: Queue[bytes | None] = Queue()

    def read() -> None:
        with output:
            for line in output:
                lines.put(line)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while not feedback.isCanceled():
        if utils.iface is None:  # qgis_process learns of Ctrl+C only through its events
            QCoreApplication.processEvents()
        with suppress(Empty):
            line = lines.get(timeout=_POLL_S)
            if line is None:
                return
            if line.strip():
                yield line.decode("utf-8", "replace").rstrip()


def _say(text: str, severity: str, feedback: Any) -> None:
    if severity == "critical":
        feedback.reportError(f"Critical: {text}")
    elif severity == "warning":
        feedback.pushWarning(f"Warning: {text}")
    else:
        feedback.pushInfo(f"{severity.capitalize()}: {text}" if severity else text)


def _stop(process: Any) -> None:
    """Closing its input asks it to tidy up and end."""
    with suppress(OSError):
        process.stdin.close()
    with suppress(subprocess.TimeoutExpired):
        process.wait(_TIDYING_S)
    if sys.platform == "win32":
        process.kill()
    else:
        with suppress(OSError):  # its group, with any process that it started
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
