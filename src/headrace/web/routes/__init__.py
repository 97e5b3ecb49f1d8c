"""The routes under /api/v1. Each is a promise; its docstring is its entry on the API page."""

from starlette.responses import Response


class GeoJson(Response):
    """For text that is GeoJSON already."""

    media_type = "application/geo+json"


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
