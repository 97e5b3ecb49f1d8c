"""Saving, the regional map, and what only the operator may do."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool
from starlette.responses import JSONResponse

from headrace.web.guard import client_of
from headrace.web.limits import Refusal
from headrace.web.questions import Submission
from headrace.web.routes import GeoJson, attachment
from headrace.web.site import TheSite
from headrace.web.store.export import export_submissions

router = APIRouter(prefix="/submissions", tags=["Submissions"])
_PUBLIC = (
    *("id", "saved_at", "name", "households", "status", "reason", "currency", "caveats"),
    *("capacity_kw", "availability", "capital_cost", "price_per_kw", "cvi"),
)
_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "geojson": GeoJson.media_type,
    "gpkg": "application/geopackage+sqlite3",
}
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


async def _operator(site: TheSite, given: _Bearer) -> None:
    if given is None or not site.access.is_token(given.credentials):
        raise Refusal(401, "This needs the operator's token. Check it and try again.")


@router.post("", status_code=201)
async def save(submission: Submission, request: Request, site: TheSite) -> dict[str, Any]:
    """Assess a village and keep it. Once this answers, it is on disk."""
    site.saves.take(client_of(request.scope))
    assessment = await site.villages.assess(submission)
    if assessment.status == "off_map":
        raise Refusal(422, "This place lies outside the map, so there is nothing to save.")

    def keep() -> dict[str, Any]:
        row = site.villages.record(submission, assessment)
        row |= {"contact": submission.contact, "note": submission.note}
        return site.store.add(row, submission.retry_key, site.limits.submissions)

    return _feature(await run_in_threadpool(keep))


@router.get("", response_class=GeoJson)
def submissions(site: TheSite) -> Response:
    """The regional map: a point for each submission, without its contact and note."""
    features = [_feature(row) for row in site.store.rows(["lon", "lat", *_PUBLIC])]
    collection = {"type": "FeatureCollection", "features": features}
    return JSONResponse(collection, media_type=GeoJson.media_type)


@router.get("/export", dependencies=[Depends(_operator)], response_class=Response)
def export(site: TheSite, format: Literal["csv", "geojson", "gpkg", "xlsx"] = "csv") -> Response:
    """Everything that was entered, as a file."""
    content, headers = export_submissions(site.store, format), attachment(f"submissions.{format}")
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[format])


@router.delete("/{id}", dependencies=[Depends(_operator)], status_code=204)
def delete(id: Annotated[str, Path(pattern="^[0-9a-f]{32}$")], site: TheSite) -> None:
    """Remove a submission for good."""
    if not site.store.delete(id):
        raise Refusal(404, "There is no such submission. It may have been deleted already.")


def _feature(row: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
        "properties": {key: row[key] for key in _PUBLIC},
    }
