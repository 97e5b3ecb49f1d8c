"""One site that a visitor has put on the map: its figures, its sheet and its report."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from starlette.concurrency import run_in_threadpool

from headrace.errors import HeadraceError
from headrace.report.run.page import render_report
from headrace.results.appraisal import AppraisalResults
from headrace.results.concerns import main_concerns
from headrace.results.site_map import SitesOnMap, on_map
from headrace.settings import Study
from headrace.stages.sites.table import PLACES
from headrace.stages.terrain.build import Terrain
from headrace.terrain.diversions import diversion
from headrace.web.geography import Geography
from headrace.web.limits import Limits, Refusal
from headrace.web.planner import Planner
from headrace.web.questions import SiteQuestion
from headrace.web.queues import JobQueue
from headrace.web.site_sheet import sheet_of
from headrace.web.site_stages import SiteStages
from headrace.web.wording import without_settings
from headrace.workflows.appraise import appraise_sites

_GIVEN = {"name", "head_m", "mean_flow_m3s", "design_flow_m3s", "waterway"}
# A river may be so many times as long as the straight line that a site may span.
_WINDING = 3


class _Asked(NamedTuple):
    study: Study
    drawn: Sequence[Any]
    row: dict[str, Any]  # of a table of sites


class Appraisals:
    def __init__(
        self,
        planner: Planner,
        terrain: Terrain,
        geography: Geography,
        limits: Limits,
        public: Callable[[str], str],
    ) -> None:
        self._planner, self._terrain, self._geography = planner, terrain, geography
        self._limits, self._public = limits, public
        self._stages = SiteStages(planner.cache)
        # Any plant of a plan can be taken as a site.
        self._longest_m = max(limits.site_span_m, planner.longest_m)
        self._quick = JobQueue(limits.running_jobs, limits.waiting_quick_jobs)
        self._long = JobQueue(limits.running_jobs, limits.waiting_long_jobs)
        self._reports = JobQueue(1, limits.waiting_long_jobs)
        self._in_long_jobs: list[str] = []  # clients; only the event loop changes it

    def nearest_river(self, place: Any) -> dict[str, Any]:
        """As a GeoJSON feature."""
        node, distance_m = self._nearest(place)
        geometry = self._geography.geometry(shapely.Point(self._terrain.node_xy_m[node]))
        return {"type": "Feature", "geometry": geometry, "properties": {"distance_m": distance_m}}

    async def answer(self, question: SiteQuestion, client: str) -> str:
        """As JSON. It never has the Monte Carlo analysis, as it is asked for at every drag."""
        asked = await run_in_threadpool(self._understand, question)
        no_draws = asked.study.uncertainty.model_copy(update={"draws": 0})
        asked = asked._replace(study=asked.study.model_copy(update={"uncertainty": no_draws}))
        if self._stages.is_ready(asked.study, asked.drawn):
            return await self._quick.run(lambda: self._answer(asked))
        return await self._run_long(self._long, client, lambda: self._answer(asked))

    async def report(self, question: SiteQuestion, client: str) -> str:
        asked = await run_in_threadpool(self._understand, question)
        return await self._run_long(
            self._reports, client, lambda: render_report(self._appraise(asked))
        )

    def close(self) -> None:
        for queue in (self._quick, self._long, self._reports):
            queue.close()

    async def _run_long(self, queue: JobQueue, client: str, work: Callable[[], str]) -> str:
        if self._in_long_jobs.count(client) >= self._limits.long_plans_per_client:
            raise Refusal(429, "Your earlier sites are still being appraised. Wait for them.", 5)
        self._in_long_jobs.append(client)
        try:
            return await queue.run(work)
        finally:
            self._in_long_jobs.remove(client)

    def _nearest(self, place: Any) -> tuple[int, float]:
        if not self._terrain.network.size:
            raise Refusal(404, "The study has no river.")
        distance_m = np.hypot(*(self._terrain.node_xy_m - place.coords[0]).T)
        return int(distance_m.argmin()), float(distance_m.min())

    def _understand(self, question: SiteQuestion) -> _Asked:
        study, drawn, _ = self._planner.understand(question)
        ends = {"intake": question.intake, "powerhouse": question.powerhouse}
        places = [self._geography.point(end.coordinates) for end in ends.values()]
        nodes = []
        for end, place in zip(ends, places, strict=True):
            node, distance_m = self._nearest(place)
            if distance_m > study.flow.snap_m:
                away = f"{distance_m:,.0f} m from the nearest river"
                raise Refusal(422, f"The {end} is {away}. Move it onto a river.")
            nodes.append(node)
        self._check_span(places[0].distance(places[1]), *nodes)
        # A map across the date line has longitudes beyond 180°.
        degrees = [
            value
            for lon, lat, *_ in (end.coordinates for end in ends.values())
            for value in ((lon + 180) % 360 - 180, lat)
        ]
        row = question.model_dump(include=_GIVEN, exclude_none=True)
        row |= {"name": question.name or "Your site", **dict(zip(PLACES, degrees, strict=True))}
        return _Asked(study, drawn, row)

    def _check_span(self, apart_m: float, intake: int, powerhouse: int) -> None:
        if intake == powerhouse:
            raise Refusal(422, "The intake and the powerhouse are at one place. Move them apart.")
        most = f"This server appraises sites of up to {self._longest_m / 1000:g} km."
        if apart_m > self._longest_m:
            raise Refusal(422, f"The ends are {apart_m / 1000:.1f} km apart. {most}")
        river = diversion(self._terrain.network, intake, powerhouse)
        if river.returns_to_river and river.length_m > _WINDING * self._longest_m:
            long = f"{river.length_m / 1000:.1f} km"
            raise Refusal(422, f"The river between the ends is {long} long. {most}")

    def _appraise(self, asked: _Asked) -> SitesOnMap:
        study, drawn, row = asked
        try:
            results = appraise_sites(study, pd.DataFrame([row]), stages=self._stages, drawn=drawn)
        except HeadraceError as error:
            raise Refusal(422, without_settings(self._public(str(error)))) from error
        if mapped := on_map(self._without_folders(results)):
            return mapped
        # With a head and a flow it has figures, but not those of the place that was asked for.
        text = next(note.text for note in results._notes if note.code == "site_not_on_map")
        raise Refusal(422, without_settings(self._public(text)))

    def _without_folders(self, results: AppraisalResults) -> AppraisalResults:
        notes = [replace(note, text=self._public(note.text)) for note in results._notes]
        return replace(results, warnings=list(map(self._public, results.warnings)), _notes=notes)

    def _answer(self, asked: _Asked) -> str:
        results, geography = self._appraise(asked), self._geography
        plant, works = results.plants.iloc[0], results.structures
        ends = shapely.points([[plant.intake_x, plant.intake_y], [plant.return_x, plant.return_y]])
        sensitivity = results.appraisal.sensitivity.drop(columns=["plant_id", "name"])
        return self._planner.with_layers(
            {
                "intake": geography.geometry(ends[0]),
                "powerhouse": geography.geometry(ends[1]),
                "concerns": [
                    one._asdict() for one in main_concerns(results._notes, results.plants)
                ],
                "warnings": results.warnings,
                "sensitivity": json.loads(sensitivity.to_json(orient="records")),
                "sheet": sheet_of(results),
            },
            results.plants,
            works[works["chosen"]],
        )
