"""Independent parts of a job, done here or on a Dask cluster by the same code."""

import pickle
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar
from uuid import uuid4

from headrace.errors import HeadraceError
from headrace.io.environment import isolated
from headrace.io.text import split_layer
from headrace.io.vector.layers import read_layer
from headrace.io.write.checkpoints import Checkpoints, fingerprint
from headrace.notes import Notes
from headrace.progress import Progress
from headrace.settings import Study, input_files
from headrace.stages.flow.gauges import record_files
from headrace.terrain.windows import windows_sent_to
from headrace.threads import on_threads

_Shared = TypeVar("_Shared")
_Item = TypeVar("_Item")
_Part = TypeVar("_Part")

_CONNECT_S = 15
_WINDOWS_PER_THREAD = 2
# On a worker: what the parts of the current job share.
_prepared: dict[str, Any] = {}
_preparing = threading.Lock()


@dataclass(frozen=True)
class Runner:
    scheduler: str | None = None
    resume_in: Path | None = None  # where finished parts are kept

    def map(
        self,
        studies: Sequence[Study],
        work: Callable[[_Shared, _Item], _Part],
        items: Sequence[_Item],
        prepare: Callable[[], _Shared],
        progress: Callable[[float], None],
        *,
        ready: _Shared | None = None,
        threaded: bool = False,
    ) -> list[_Part]:
        """`work(shared, item)` for each item, in order. The parts follow from `studies` alone.

        Each process calls `prepare` once for `shared`, unless it is `ready` here. Work that uses
        one core is `threaded`.
        """
        parts = (
            Checkpoints(self.resume_in, _job(studies, work, len(items))) if self.resume_in else None
        )
        kept = {i: parts.load(str(i)) for i in range(len(items))} if parts else {}
        done = {index: found[0] for index, found in kept.items() if found}
        to_do = {index: item for index, item in enumerate(items) if index not in done}
        progress(len(done) / max(len(items), 1))
        if not to_do:
            finished: Iterator[tuple[int, _Part]] = iter(())
        elif self.scheduler:
            finished = _on_cluster(self.scheduler, work, to_do, prepare)
        else:
            each = partial(work, prepare() if ready is None else ready)
            finished = zip(
                to_do, (on_threads if threaded else map)(each, to_do.values()), strict=True
            )
        for index, part in finished:
            if parts:
                parts.keep(str(index), part)
            done[index] = part
            progress(len(done) / len(items))
        return [done[index] for index in range(len(items))]

    @contextmanager
    def taking_windows(self, progress: Progress) -> Iterator[None]:
        """Meanwhile, windows of rasters go to the scheduler's workers, if there is one."""
        if not self.scheduler:
            yield
            return
        with _client(self.scheduler) as client:
            _require_headrace(client, self.scheduler)
            with windows_sent_to(partial(_in_windows, client, self.scheduler, progress)):
                yield


def _job(studies: Sequence[Study], work: Callable[..., Any], count: int) -> str:
    sources = {source for study in studies for source in input_files(study)}
    for layer in {one for study in studies for one in (study.flow.gauges, study.flow.rain_gauges)}:
        if layer:
            table = read_layer(layer, Notes())[1]
            sources |= {file for file in record_files(table) if file}
    settings = [study.model_dump_json(exclude_unset=True) for study in studies]
    return fingerprint((work.__name__, count, settings), (split_layer(s)[0] for s in sources))


def _on_cluster(
    address: str, work: Callable[..., _Part], items: dict[int, Any], prepare: Callable[[], Any]
) -> Iterator[tuple[int, _Part]]:
    """Dask gives the parts of a worker that dies to another."""
    with _client(address) as client:
        from distributed import as_completed

        _require_headrace(client, address)
        job = uuid4().hex
        futures = {
            _submit(client, job, index, (work, prepare, item)): index
            for index, item in items.items()
        }
        for future in as_completed(list(futures), loop=client.loop):
            yield futures.pop(future), _result(future, address)
        client.run(_forget, job, on_error="ignore")


def _in_windows(
    client: Any,
    address: str,
    progress: Progress,
    work: Callable[..., _Part],
    tasks: Iterator[Any],
    count: int,
) -> Iterator[_Part]:
    """Each task carries its own cells, so only a few are under way at a time."""
    job, waiting = uuid4().hex, deque[Any]()
    numbered, ahead = (
        enumerate(tasks),
        _WINDOWS_PER_THREAD * max(sum(client.nthreads().values()), 1),
    )
    for done in range(count):
        for index, task in islice(numbered, ahead - len(waiting)):
            waiting.append(_submit(client, job, index, (_spread, partial(_itself, work), task)))
        progress("Working on the windows", done / count)
        yield _result(waiting.popleft(), address)


def _itself(work: _Shared) -> _Shared:
    return work


def _spread(work: Callable[..., _Part], task: Any) -> _Part:
    return work(*task)


def _submit(client: Any, job: str, index: int, task: tuple[Any, Any, Any]) -> Any:
    with warnings.catch_warnings():
        # Dask advises placing large data on a worker, where it would be lost with that worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        # As bytes, since Dask would take tuples and dataclasses apart.
        arguments = job, _release(), pickle.dumps(task)
        return client.submit(_on_worker, *arguments, key=f"headrace-{job}-{index}", priority=-index)


@cache
def _release() -> str:
    return version("headrace")


def _result(future: Any, address: str) -> Any:
    from distributed import KilledWorker

    try:
        part = future.result()
    except KilledWorker as error:
        raise HeadraceError(
            f"{address}: one part killed several workers, most likely for lack of memory. "
            "Give them more, or set terrain.window_cells. Finished parts are kept."
        ) from error
    except ImportError as error:  # on a worker that joined later
        raise _not_installed(address, "a worker", error) from error
    if isinstance(part, HeadraceError):
        raise part
    future.release()
    return part


def _require_headrace(client: Any, address: str) -> None:
    """The scheduler unpacks each task too. What is sent here needs only Python itself."""
    try:
        client.run_on_scheduler(resolve_name, f"{__name__}:_forget")
    except ImportError as error:
        raise _not_installed(address, "the scheduler", error) from error
    answers = client.run(resolve_name, "headrace:HeadraceError", on_error="return")
    for worker, answer in answers.items():
        if isinstance(answer, ImportError):
            raise _not_installed(address, f"the worker {worker}", answer)


def _not_installed(address: str, where: str, error: ImportError) -> HeadraceError:
    return HeadraceError(
        f"{address}: {where} cannot load Headrace ({error}). Install Headrace "
        f"{version('headrace')} on the scheduler and on every worker, and start them again."
    )


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise HeadraceError('A scheduler needs Dask: pip install "headrace[cluster]"') from error
    client = None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        with client:
            yield client
    except (OSError, CancelledError, ValueError) as error:
        if client is not None and not isinstance(error, CancelledError):
            raise
        raise HeadraceError(
            f"{address}: no Dask scheduler answers ({error}). Check the address, which looks like "
            "tcp://host:8786, and run again: finished parts are kept."
        ) from error


def _on_worker(job: str, release: str, task: bytes) -> Any:
    if release != _release():
        raise HeadraceError(
            f"A worker has Headrace {version('headrace')}. Install {release} there."
        )
    try:
        with isolated():
            work, prepare, item = pickle.loads(task)
            with _preparing:
                if job not in _prepared:
                    _prepared.clear()
                    _prepared[job] = prepare()
                shared = _prepared[job]
            return work(shared, item)
    except HeadraceError as error:
        # Raised, it would travel with its causes, and GDAL's cannot.
        return type(error)(str(error))


def _forget(job: str) -> None:
    _prepared.pop(job, None)
