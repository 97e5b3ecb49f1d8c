"""Runs the stages of the table, and remembers each result under all that it depends on."""

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from headrace.io.gdal import complaints_noted
from headrace.io.text import require_file, split_layer
from headrace.notes import Note, Notes
from headrace.progress import Progress, quiet
from headrace.settings import Study, input_files
from headrace.settings.selection import select, selection_key
from headrace.stages.siting.plan import Plan
from headrace.stages.table import STAGES

_MOST_KEPT_CANDIDATES = 8_000_000  # some 2 GB


class StageCache:
    """Plans for any number of studies. Threads may share one. Files must not change meanwhile.

    Each stage keeps its last `keep` results. With none, candidates are priced in passing, which
    takes far less memory. Plants up to `longest_m` are laid out once for all shorter limits.
    `builders` stand in for those of the table, by the stage's name.
    """

    def __init__(
        self,
        keep: int = 0,
        longest_m: float = 0.0,
        builders: Mapping[str, Callable[..., Any]] | None = None,
    ) -> None:
        self.keep, self.longest_m, self.builders = keep, longest_m, builders or {}
        self._kept: dict[str, dict[Hashable, tuple[Any, list[Note]]]] = {}
        self._busy: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()

    def plan(self, study: Study, progress: Progress = quiet, drawn: Sequence[Any] = ()) -> Plan:
        """`drawn` are further exclusions: shapely geometries in the working CRS."""
        require_files(study)
        stages = Stages(study, progress, self, drawn)
        # The cheap ones first, so that their faults show at once.
        turbines, _, water = stages["turbines"], stages["cost_model"], stages["water"]
        count = len(stages["candidates"].intake)
        return Plan(
            study=study,
            water=water,
            constraints=stages["constraints"],
            ice=stages["ice"],
            areas=stages["areas"],
            names=stages["names"],
            connections=stages["connections"],
            valuer=stages["valuer"],
            search=stages["search"],
            most_powerful=stages["most_powerful"],
            own_turbines=turbines.own,
            keeps_figures=bool(self.keep) and count <= _MOST_KEPT_CANDIDATES,
            notes=stages.notes,
            progress=progress,
        )

    def kept(self, name: str, key: Hashable) -> tuple[Any, Any] | None:
        """As `result`, if that needs no work."""
        with self._lock:
            return self._kept.get(name, {}).get(key)

    def result(self, name: str, key: Hashable, build: Callable[[Notes], Any]) -> tuple[Any, Any]:
        """The stage's result and its notes. Those who want the same one wait for it."""
        with self._lock:
            kept = self._kept.setdefault(name, {})
            busy = self._busy.setdefault(key, threading.Lock())
        with busy:
            try:
                entry = kept.get(key)
                if entry is None:
                    notes = Notes()
                    with complaints_noted(notes):
                        entry = build(notes), notes
                with self._lock:
                    kept.pop(key, None)
                    kept[key] = entry
                    for oldest in list(kept)[: -self.keep or None]:
                        del kept[oldest]
            finally:
                self._busy.pop(key, None)
        return entry


class Stages:
    """The stages of one study, by name. Each is worked out when it is first asked for."""

    def __init__(
        self,
        study: Study,
        progress: Progress = quiet,
        cache: StageCache | None = None,
        drawn: Sequence[Any] = (),
    ) -> None:
        self.study, self.notes, self._progress = study, Notes(), progress
        self._cache = cache = cache or StageCache()
        longest_m = max(cache.longest_m, study.siting.max_length_m)
        self.done: dict[str, Any] = {"drawn": list(drawn), "longest_m": longest_m}
        self._keys: dict[str, Hashable] = {
            "drawn": tuple(shape.wkb for shape in drawn),
            "longest_m": longest_m,
        }

    def key(self, name: str) -> Hashable:
        """Equal for two studies exactly if the stage gets the same input from both."""
        if name not in self._keys:
            stage = STAGES[name]
            own = selection_key(self.study, stage.settings_of(self.study))
            # As a set, so that a stage that is reached by two ways is hashed once.
            self._keys[name] = frozenset({(name, own), *((a, self.key(a)) for a in stage.after)})
        return self._keys[name]

    def __getitem__(self, name: str) -> Any:
        if name not in self.done:
            stage = STAGES[name]
            before = [self[earlier] for earlier in stage.after]
            if stage.progress:
                self._progress(stage.progress, 0)
            build = self._cache.builders.get(name, stage.build)
            settings = select(self.study, stage.settings_of(self.study))
            self.done[name], notes = self._cache.result(
                name, self.key(name), lambda notes: build(settings, notes, *before)
            )
            self.notes += notes
        return self.done[name]


def require_files(study: Study) -> None:
    for source in input_files(study):
        require_file(split_layer(source)[0])
