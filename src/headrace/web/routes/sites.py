"""Appraising one site."""

from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.responses import HTMLResponse

from headrace.web.guard import client_of
from headrace.web.questions import SiteQuestion
from headrace.web.routes import attachment
from headrace.web.site import TheSite

router = APIRouter(tags=["Sites"])


@router.get("/rivers/nearest")
def nearest_river(lon: float, lat: float, site: TheSite) -> dict[str, Any]:
    """The nearest point of a river at which a site can start or end, and its `distance_m`."""
    return site.appraisals.nearest_river(site.geography.point([lon, lat]))


@router.post("/appraisal")
async def appraisal(question: SiteQuestion, request: Request, site: TheSite) -> Response:
    """The plant between these ends, on its own: `intake` and `powerhouse` on their rivers,
    `plants`, `structures`, `sensitivity`, `concerns` and `warnings`. Only the planner's page
    should read `sheet`, whose content may change.
    """
    text = await site.appraisals.answer(question, client_of(request.scope))
    return Response(text, media_type="application/json")


@router.post("/appraisal/report", response_class=HTMLResponse)
async def appraisal_report(question: SiteQuestion, request: Request, site: TheSite) -> Response:
    """The same as a report to print, which works offline."""
    page = await site.appraisals.report(question, client_of(request.scope))
    return HTMLResponse(page, headers=attachment("report.html"))
