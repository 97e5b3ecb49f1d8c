"""Re-siting the plan, and asking a river."""

import asyncio
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.responses import JSONResponse

from headrace.web.guard import client_of
from headrace.web.limits import Refusal
from headrace.web.planner import Job
from headrace.web.questions import PlanQuestion
from headrace.web.site import TheSite

router = APIRouter(prefix="/plans", tags=["Plans"])
_PATIENCE_S = 1.0
_RUNNING: dict[int | str, dict[str, Any]] = {
    202: {"description": "Still running: its `id`, its `stage` and the `share` of that stage done"}
}


@router.post("", responses=_RUNNING)
async def start_plan(question: PlanQuestion, request: Request, site: TheSite) -> Response:
    """The plan for these changes: `id`, `settings`, `totals`, `terrain_doubt`,
    `terrain_doubt_text`, `potential`, `concerns`, `warnings`, `plants` and `structures`. If it
    takes over a second, ask for it by its `id`.
    """
    job = await run_in_threadpool(site.planner.start, question, client_of(request.scope))
    return await _state(job)


@router.get("/{id}", responses=_RUNNING)
async def plan(id: str, site: TheSite) -> Response:
    """A plan that was asked for lately. This too waits for up to a second."""
    return await _state(site.planner.job(id))


@router.get("/{id}/river")
async def river(id: str, lon: float, lat: float, site: TheSite) -> dict[str, Any]:
    """The nearest point of a river: its flows, its duration curve, and why it has no plant."""
    job, place = site.planner.job(id), site.geography.point([lon, lat])
    if not job.answer.done():
        raise Refusal(409, "This plan is still running. Wait for it.", retry_s=1)
    rivers = await asyncio.wrap_future(job.rivers)
    return await run_in_threadpool(rivers.nearest, place, site.geography)


async def _state(job: Job) -> Response:
    if await job.finishes_within(_PATIENCE_S):
        return Response(job.answer.result(), media_type="application/json")
    return JSONResponse({"id": job.id, "stage": job.stage, "share": job.share}, 202)
