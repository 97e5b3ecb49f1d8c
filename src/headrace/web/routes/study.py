"""The study and its map."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Response

from headrace.web.limits import Refusal
from headrace.web.routes import GeoJson
from headrace.web.site import TheSite
from headrace.web.tiles import MAX_ZOOM

router = APIRouter(tags=["Study"])


@router.get("/study")
def study(site: TheSite) -> dict[str, Any]:
    """The title, the map's bounds, the settings that can be changed, and the server's limits."""
    return site.describe()


@router.get("/layers/{name}", response_class=GeoJson)
def layer(
    name: Literal[
        "rivers", "streams", "exclusions", "power-grid", "roads", "communities", "places", "areas"
    ],
    site: TheSite,
) -> Response:
    """A layer of the study as GeoJSON, simplified for drawing."""
    return GeoJson(site.layers[name])


@router.get("/relief/{z}/{x}/{y}.webp", response_class=Response)
def relief(z: Annotated[int, Path(ge=0, le=MAX_ZOOM)], x: int, y: int, site: TheSite) -> Response:
    """A Web Mercator tile of the shaded terrain."""
    if not (0 <= x < 2**z and 0 <= y < 2**z):
        raise Refusal(404, "There is no such tile.")
    headers = {"Cache-Control": "max-age=3600"}
    return Response(site.relief.tile(z, x, y), headers=headers, media_type="image/webp")
