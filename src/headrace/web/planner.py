"""The planner view's plans, each a job that can be asked how far it is."""

import asyncio
import hashlib
import json
import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from headrace.errors import StudyError
from headrace.notes import sentences
from headrace.progress import Progress
from headrace.report.wording import doubt_sentence
from headrace.results.concerns import main_concerns
from headrace.results.plant_layers import structures_layer
from headrace.results.terrain_doubt import terrain_doubt
from headrace.results.warnings import run_notes
from headrace.settings import Study
from headrace.settings.loading import load_study
from headrace.stages.cache import StageCache, Stages
from headrace.stages.siting.plan import Plan
from headrace.web.geography import Geography
from headrace.web.limits import Limits, Refusal
from headrace.web.questions import PlanQuestion
from headrace.web.queues import JobQueue, LruCache
from headrace.web.rivers import Rivers
from headrace.workflows.run import flagged_plants

# Versions of each stage that the cache keeps: the study's own, and visitors'.
KEPT_STAGES = 4
_KEPT_PLANS = 100
_SECTIONS = {
    "price_per_kwh": "finance",
    "interest_rate": "finance",
    "max_length_m": "siting",
    "spacing_m": "siting",
    "environmental_share": "flow",
}
_IN_THE_WORKING_CRS = ["intake_x", "intake_y", "return_x", "return_y"]


@dataclass
class Job:
    id: str
    client: str
    stage: str = "Waiting for other plans"
    share: float = 0.0
    # The plan as JSON, which is sent before the rivers are explained.
    answer: Future[str] = field(default_factory=Future)
    rivers: Future[Rivers] = field(default_factory=Future)

    def __post_init__(self) -> None:
        # Once they run, no visitor who stops waiting can cancel them.
        self.answer.set_running_or_notify_cancel()
        self.rivers.set_running_or_notify_cancel()

    async def finishes_within(self, seconds: float) -> bool:
        """Raises what the job raised."""
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.wrap_future(self.answer), seconds)
        return self.answer.done()


class Planner:
    def __init__(
        self,
        study: Study,
        cache: StageCache,
        geography: Geography,
        limits: Limits,
        public: Callable[[str], str],
        progress: Progress,
    ) -> None:
        """Works out the study's own plan, so that the first visitor need not wait for it."""
        self._study, self.cache, self._geography = study, cache, geography
        self._limits, self._public = limits, public
        self.longest_m = limits.length_ratio * study.siting.max_length_m
        self.settings = {key: getattr(getattr(study, at), key) for key, at in _SECTIONS.items()}
        if study.flow.environmental_rule or study.flow.environmental_m3s is not None:
            self.settings["environmental_share"] = None
        plan = cache.plan(study, progress)
        self._answer("", plan, {})
        self.totals, self._own_key = plan.totals(plan.chosen), self._pricing_key(study)
        self.power_grid = plan.connections.power_line.network
        self._jobs: LruCache[Job] = LruCache(_KEPT_PLANS)
        self._priced: LruCache[bool] = LruCache(KEPT_STAGES - 1)
        self._unfinished: list[Job] = []  # of the long queue
        self._quick = JobQueue(limits.running_jobs, limits.waiting_quick_jobs)
        self._long = JobQueue(limits.running_jobs, limits.waiting_long_jobs)
        self._lock, self._is_closed = threading.Lock(), False

    def understand(self, question: PlanQuestion) -> tuple[Study, list[Any], dict[str, float]]:
        """The study with the visitor's changes, the drawn exclusions, and those changes."""
        asked = question.model_dump(include=set(_SECTIONS), exclude_none=True)
        changes = {key: value for key, value in asked.items() if value != self.settings[key]}
        return self._changed(changes), self._geography.polygons(question.exclude), changes

    def start(self, question: PlanQuestion, client: str) -> Job:
        """Those who ask the same share a job."""
        study, drawn, changes = self.understand(question)
        outlines = tuple(shape.wkb_hex for shape in drawn)
        name = hashlib.sha256(repr((changes, outlines)).encode()).hexdigest()[:24]
        key = self._pricing_key(study, drawn)
        costly = None if key == self._own_key else key
        with self._lock:
            job = self._jobs.get(name)
            if job and not (job.answer.done() and job.answer.exception()):
                return job
            job = Job(name, client)
            is_long = bool(costly) and not self._priced.get(costly)
            self._unfinished = [one for one in self._unfinished if not one.answer.done()]
            own = sum(one.client == client for one in self._unfinished)
            if is_long and own >= self._limits.long_plans_per_client:
                raise Refusal(429, "Your earlier plans are still running. Wait for them.", 5)
            queue = self._long if is_long else self._quick
            queue.submit(lambda: self._work(job, study, drawn, changes, costly))
            self._unfinished += [job] if is_long else []
            return self._jobs.put(name, job)

    def job(self, name: str) -> Job:
        if job := self._jobs.get(name):
            return job
        raise Refusal(404, "This plan is no longer kept. Ask for it again.")

    def close(self) -> None:
        self._is_closed = True
        self._quick.close()
        self._long.close()

    def _changed(self, changes: dict[str, float]) -> Study:
        if changes.get("max_length_m", 0) > self.longest_m:
            raise Refusal(422, f"This server tries plants of up to {self.longest_m:,.0f} m.")
        overrides: dict[str, Any] = {f"{_SECTIONS[key]}.{key}": changes[key] for key in changes}
        if "environmental_share" in changes:
            rules = self._study.flow.model_fields_set & {"environmental_rule", "environmental_m3s"}
            overrides |= {f"flow.{key}": None for key in rules}
        try:
            return load_study(self._study, overrides)
        except StudyError as error:
            raise Refusal(422, str(error)) from error

    def _pricing_key(self, study: Study, drawn: Sequence[Any] = ()) -> Hashable:
        """Studies with the same key share the figures of their candidates."""
        return Stages(study, cache=self.cache, drawn=drawn).key("valuer")

    def _work(
        self, job: Job, study: Study, drawn: list[Any], changes: dict[str, float], costly: Hashable
    ) -> None:
        def progress(stage: str, share: float) -> None:
            if self._is_closed:
                raise Refusal(503, "The server is stopping.")
            job.stage, job.share = stage, share

        try:
            # Using the study's own stages keeps visitors' from crowding them out.
            self.cache.plan(self._study)
            plan = self.cache.plan(study, progress, drawn)
            answer = self._answer(job.id, plan, changes)
            if costly:
                self._priced.put(costly, True)
            job.answer.set_result(answer)
            job.rivers.set_result(Rivers(plan))
        except Exception as error:
            for future in (job.answer, job.rivers):
                if not future.done():
                    future.set_exception(error)

    def _answer(self, name: str, plan: Plan, changes: dict[str, float]) -> str:
        plants = flagged_plants(plan)
        works = structures_layer(plan, only_chosen=True)
        notes = run_notes(plan, plants)
        small = {
            "id": name,
            "settings": self.settings | changes,
            "totals": plan.totals(plan.chosen),
            "terrain_doubt": terrain_doubt(plants),
            "terrain_doubt_text": doubt_sentence(plants, plan.study.finance.currency),
            "potential": plan.potential,
            "concerns": [concern._asdict() for concern in main_concerns(notes, plants)],
            "warnings": [self._public(text) for text in sentences(notes)],
        }
        return self.with_layers(small, plants, works)

    def with_layers(self, small: dict[str, Any], plants: Any, works: Any) -> str:
        """As JSON, with `plants` and `structures`."""
        layers = (
            plants.drop(columns=_IN_THE_WORKING_CRS),
            works[["plant_id", "kind", "length_m", "geometry"]],
        )
        reaches, lines = map(self._geography.collection, layers)
        return f'{json.dumps(small)[:-1]},"plants":{reaches},"structures":{lines}}}'
