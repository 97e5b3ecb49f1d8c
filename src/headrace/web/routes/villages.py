"""Finding a community, and its schemes."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from starlette.concurrency import run_in_threadpool
from starlette.responses import HTMLResponse

from headrace.web.limits import Refusal
from headrace.web.questions import VillageQuestion
from headrace.web.routes import GeoJson, attachment
from headrace.web.site import TheSite

router = APIRouter(tags=["Villages"])


@router.get("/communities", response_class=GeoJson)
def communities(
    site: TheSite,
    name: Annotated[str, Query(max_length=120)] = "",
    lon: float | None = None,
    lat: float | None = None,
) -> Response:
    """Up to 20 listed communities with `name` in their name, or round `lon` and `lat`."""
    if (lon is None) != (lat is None):
        raise Refusal(422, "Give lon and lat together.")
    place = None if lon is None or lat is None else site.geography.point([lon, lat])
    return GeoJson(site.villages.find(name, place))


@router.get("/places", response_class=GeoJson)
def places(site: TheSite, name: Annotated[str, Query(max_length=120)] = "") -> Response:
    """Up to 20 named places with `name` in their name."""
    return GeoJson(site.villages.find_places(name))


@router.post("/village")
async def village(question: VillageQuestion, site: TheSite) -> dict[str, Any]:
    """A village's `schemes` and their `structures`, or the `reason` why none is recommended."""
    language, assessment = (
        site.villages.language(question.language),
        await site.villages.assess(question),
    )
    return await run_in_threadpool(site.villages.answer, assessment, language)


@router.post("/village/brief", response_class=HTMLResponse)
async def brief(question: VillageQuestion, site: TheSite) -> Response:
    """The same as a page to print, which works offline."""
    language = site.villages.language(question.language)
    page = await site.villages.brief(await site.villages.assess(question), language)
    return HTMLResponse(page, headers=attachment("brief.html"))
