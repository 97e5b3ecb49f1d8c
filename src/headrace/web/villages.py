"""The village view's questions, answered."""

import json
import math
import unicodedata
from dataclasses import replace
from typing import Any

import geopandas as gpd
import shapely
from starlette.concurrency import run_in_threadpool

from headrace.constants import M2_PER_KM2
from headrace.errors import InputError
from headrace.notes import Notes, sentences
from headrace.report.village.brief import render_brief
from headrace.results.village_layers import communities_layer, schemes_layer, structures_layer
from headrace.results.village_warnings import WHOLLY_MAPPED, nepal_defaults
from headrace.settings.village import VillageSettings
from headrace.stages.villages.communities import make_community, read_communities
from headrace.stages.villages.region import Region, assess_community
from headrace.village.assessment import Assessment
from headrace.village.limits import Community
from headrace.web.geography import Geography
from headrace.web.limits import Limits, Refusal
from headrace.web.questions import VillageQuestion, changed
from headrace.web.queues import JobQueue, LruCache

_QUICK_KM2 = 110  # the square round a radius of 5 km
_MATCHES = 20
_IN_THE_WORKING_CRS = [
    f"{at}_{axis}" for at in ("intake", "forebay", "powerhouse") for axis in "xy"
]


class Villages:
    def __init__(self, region: Region, geography: Geography, limits: Limits, notes: Notes) -> None:
        self.region, self._geography, self._limits = region, geography, limits
        self._settings = region.study.village
        radius = self._settings.radius_m
        usual_m = VillageSettings().radius_m if isinstance(radius, str) else radius
        self.radius_m = min(float(usual_m), limits.radius_m)
        self.listed = _listed(region, notes)
        self._folded = [_fold(community.name) for community in self.listed]
        self._index = shapely.STRtree([community.area for community in self.listed])
        self._recent: LruCache[Assessment] = LruCache(100)
        self._quick = JobQueue(limits.running_jobs, limits.waiting_quick_jobs)
        self._long = JobQueue(limits.running_jobs, limits.waiting_long_jobs)
        # Drawing holds the interpreter's lock, so a second thread would only slow other work.
        self._briefs = JobQueue(1, limits.waiting_quick_jobs)

    def find(self, text: str, place: Any = None) -> str:
        """Listed communities with this in their name and round this place, as GeoJSON."""
        wanted, names = _fold(text), self._folded
        among = range(len(names)) if place is None else self._index.query(place, "intersects")
        found = [int(i) for i in among if wanted in names[i]]
        found.sort(key=lambda i: (not names[i].startswith(wanted), names[i]))
        found = found[:_MATCHES]
        table = {
            "id": [i + 1 for i in found],
            "name": [self.listed[i].name for i in found],
            "households": [self.listed[i].households for i in found],
        }
        areas = shapely.simplify([self.listed[i].area for i in found], self.region.land.grid.cell_m)
        return self._geography.collection(gpd.GeoDataFrame(table, geometry=list(areas)))

    async def assess(self, question: VillageQuestion) -> Assessment:
        """An answer is kept for a while, as its brief and its submission tend to follow."""
        community, settings = await run_in_threadpool(self._understand, question)
        key = question.model_dump_json(include=set(VillageQuestion.model_fields) - {"name"})
        if (known := self._recent.get(key)) is None:
            is_quick = (
                community.area.envelope.area <= _QUICK_KM2 * M2_PER_KM2
                and settings.max_canal_m <= self._settings.max_canal_m
                and settings.max_penstock_m <= self._settings.max_penstock_m
            )
            queue = self._quick if is_quick else self._long
            known = await queue.run(lambda: assess_community(self.region, community, settings))
            self._recent.put(key, known)
        return replace(known, community=replace(known.community, name=community.name))

    async def brief(self, assessment: Assessment) -> str:
        return await self._briefs.run(lambda: render_brief(self.region, assessment))

    def answer(self, assessment: Assessment) -> dict[str, Any]:
        region, geography, community = self.region, self._geography, assessment.community
        schemes = schemes_layer(region, [assessment]).drop(columns=_IN_THE_WORKING_CRS)
        return {
            "name": community.name,
            "households": int(community.households),
            "status": assessment.status,
            "reason": assessment.reason,
            "currency": assessment.economics.currency,
            "area": geography.geometry(community.area.simplify(1)),
            "village": geography.geometry(community.village and community.village.centroid),
            "schemes": json.loads(geography.collection(schemes)),
            "structures": json.loads(geography.collection(structures_layer(region, [assessment]))),
            "warnings": self._warnings(assessment),
        }

    def record(self, question: VillageQuestion, assessment: Assessment) -> dict[str, Any]:
        """A row for the store, with the figures of the recommended scheme."""
        row = communities_layer(self.region, [assessment]).iloc[0]
        figures = ("capacity_kw", "availability", "capital_cost", "price_per_kw", "cvi")
        local = ("currency", "cost_of_1_kw", "household_kw", "reference_price_per_kw")
        place = self._geography.to_degrees(self.place_of(assessment.community))
        return {
            "study": self.region.study.title,
            "name": assessment.community.name,
            "lon": place.x,
            "lat": place.y,
            "households": question.households,
            **{key: row[key] for key in ("status", "reason", "caveats")},
            **{key: None if math.isnan(row[key]) else float(row[key]) for key in figures},
            **{key: getattr(assessment.economics, key) for key in local},
            "request": question.model_dump_json(
                include=set(VillageQuestion.model_fields), exclude_defaults=True
            ),
        }

    def place_of(self, community: Community) -> Any:
        """One point for it on the map: its village, or the middle of its mapped part."""
        mapped = community.area & shapely.box(*self.region.land.grid.bounds_m)
        return (community if mapped.is_empty else replace(community, area=mapped)).load.centroid

    def close(self) -> None:
        for queue in (self._quick, self._long, self._briefs):
            queue.close()

    def _understand(self, question: VillageQuestion) -> tuple[Community, VillageSettings]:
        geography, most_m = self._geography, self._limits.radius_m
        village = geography.point(question.village.coordinates) if question.village else None
        if question.community:
            if question.community > len(self.listed):
                raise Refusal(422, "No listed community has this id. Search for it again.")
            place = self.listed[question.community - 1]
            if place.area.is_empty:
                raise Refusal(422, "This community has no place on the map. Mark it yourself.")
        elif (radius_m := question.radius_m or self.radius_m) > most_m:
            raise Refusal(422, f"Search within at most {most_m / 1000:g} km of the village.")
        else:
            shape = geography.polygon(question.area) if question.area else village
            place = make_community("Unnamed village", shape, math.nan, radius_m)
        keep_to, keep_out = (
            shapely.union_all(geography.polygons(zones)) if zones else None
            for zones in (question.keep_to, question.keep_out)
        )
        name, village = question.name or place.name, village or place.village
        community = Community(name, place.area, question.households, village, keep_to, keep_out)
        # The method may come from the study's format, which the section alone does not know.
        own = question.settings.model_dump(exclude_none=True) | {"method": self._settings.method}
        return community, changed(self._settings, own)

    def _warnings(self, assessment: Assessment) -> list[str]:
        notes = Notes()
        if assessment.schemes:
            if self.region.water.curve_is_assumed:
                notes.add(
                    "curve_assumed",
                    "The dry-season flow is a guess. It may be far lower or higher.",
                )
            is_nepals = "cost_of_1_kw" in nepal_defaults(assessment.economics)
            prices = ", at Nepal's prices of 2007 to 2011" if is_nepals else ""
            notes.add(
                "village_cost_by_size",
                f"The cost follows from the size alone{prices}. A long canal or pipe costs more, "
                "and running costs come on top.",
            )
        if 0 < assessment.mapped_share < WHOLLY_MAPPED:
            share = f"{100 * assessment.mapped_share:.0f} %"
            notes.add(
                "community_partly_mapped",
                f"The map covers {share} of the area. The rest was not searched.",
            )
        return sentences(notes)


def _listed(region: Region, notes: Notes) -> list[Community]:
    """Visitors give their households, so the layer need not."""
    settings = region.study.village
    if settings.communities is None:
        return []
    try:
        return read_communities(settings.communities, settings, region.dem, notes)
    except InputError:
        if "households" in settings.model_fields_set:
            raise
    unknown = settings.model_copy(update={"households": math.nan})
    return read_communities(settings.communities, unknown, region.dem, notes)


def _fold(text: str) -> str:
    """
    >>> _fold(" Zürich"), _fold("गाउँ")
    ('zurich', 'गाउँ')
    """
    letters = unicodedata.normalize("NFKD", text.strip().casefold())
    return "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")
