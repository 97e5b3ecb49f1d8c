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
from headrace.notes import Notes
from headrace.report.village.brief import render_brief
from headrace.report.village.language import Language, languages_of
from headrace.report.village.story import Story
from headrace.results.village_layers import communities_layer, schemes_layer, structures_layer
from headrace.settings.village import VillageSettings
from headrace.stages.villages.communities import make_community, read_communities
from headrace.stages.villages.region import Region, assess_community
from headrace.village.assessment import Assessment
from headrace.village.limits import Community
from headrace.village.schemes import Scheme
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
        self._folded_places = [_fold(name) for name in region.places["name"]]
        self.languages = languages_of(region)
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

    def find_places(self, text: str) -> str:
        """Named places with this in their name, as GeoJSON: the best match first."""
        wanted, names = _fold(text), self._folded_places
        found = [i for i, name in enumerate(names) if wanted in name]
        found.sort(key=lambda i: (names[i] != wanted, not names[i].startswith(wanted)))
        return self._geography.collection(self.places.iloc[found[:_MATCHES]])

    @property
    def places(self) -> gpd.GeoDataFrame:
        places = self.region.places
        return gpd.GeoDataFrame(places[["name"]], geometry=gpd.points_from_xy(places.x, places.y))

    def language(self, code: str | None) -> Language:
        if code is not None and code not in self.languages:
            raise Refusal(422, f"language: choose one of {', '.join(self.languages)}.")
        return self.languages[code or self._settings.language]

    async def assess(self, question: VillageQuestion) -> Assessment:
        """An answer is kept for a while, as its brief and its submission tend to follow."""
        community, settings = await run_in_threadpool(self._understand, question)
        key = question.model_dump_json(
            include=set(VillageQuestion.model_fields) - {"name", "language"}
        )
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

    async def brief(self, assessment: Assessment, language: Language) -> str:
        return await self._briefs.run(lambda: render_brief(self.region, assessment, language))

    def answer(self, assessment: Assessment, language: Language) -> dict[str, Any]:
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
            "warnings": Story(region, assessment, Language()).general_notes(),
            "supplies": {kind: one._asdict() for kind, one in assessment.supplies.items()},
            "text": self._text(assessment, language),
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
            _ = self.language(question.language)
            unnamed = _("Unnamed village")
            place = make_community(unnamed, shape, math.nan, radius_m)
        keep_to, keep_out = (
            shapely.union_all(geography.polygons(zones)) if zones else None
            for zones in (question.keep_to, question.keep_out)
        )
        name, village = question.name or place.name, village or place.village
        community = Community(name, place.area, question.households, village, keep_to, keep_out)
        # The method may come from the study's format, which the section alone does not know.
        own = question.settings.model_dump(exclude_none=True) | {"method": self._settings.method}
        return community, changed(self._settings, own)

    def _text(self, assessment: Assessment, _: Language) -> dict[str, Any]:
        """All that the page says of the answer, in the words of the brief."""
        story = Story(self.region, assessment, _)

        def site(scheme: Scheme) -> dict[str, Any]:
            summary, price = _("Too little water"), []
            if size := scheme.size:
                power, months = _.power(size.capacity_kw), _.months(size.availability)
                summary = _("{power} for {months} a year", power=power, months=months)
                per_kw = _("{amount} per kW", amount=story.money(size.price_per_kw, 3))
                price = [story.money(size.capital_cost, 3) if scheme.parts else per_kw]
            works = [(_("Canal"), scheme.canal_m), (_("Line"), scheme.line_m)]
            return {
                "number": _.number(scheme.rank),
                "summary": summary,
                "remark": " · ".join(price + [f"{what} {_.length(m)}" for what, m in works]),
                "facts": story.facts(scheme),
                "route": story.route(scheme),
                "parts": story.parts(scheme),
                "notes": story.site_notes(scheme) + story.general_notes(),
            }

        return {
            "verdict": story.verdict(),
            "shown": assessment.shown and assessment.shown.rank,
            "sites": [site(scheme) for scheme in assessment.schemes],
            "supplies": story.supplies() if assessment.other_supplies else [],
            "notes": story.general_notes(),
        }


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
