"""The application: pages, routes, and errors in plain words."""

import logging
import mimetypes
import re
from importlib.metadata import version

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.middleware.gzip import GZipMiddleware
from starlette.responses import HTMLResponse, Response
from starlette.staticfiles import StaticFiles

from headrace.errors import HeadraceError
from headrace.report.village.language import Language
from headrace.village.costs import TYPICAL_KW, typical_cost
from headrace.web.guard import Guard, refuse
from headrace.web.limits import Refusal
from headrace.web.routes import plans, sites, study, submissions, villages
from headrace.web.site import Site
from headrace.web.store.connection import StoreError
from headrace.web.store.submissions import StoreFullError

_PAGES = {"/": "village", "/region": "region", "/planner": "planner", "/docs": "docs"}
_FAULTS_SHOWN = 5
_log = logging.getLogger("uvicorn.error")


def create_app(site: Site) -> FastAPI:
    # FastAPI's own API pages load their scripts from the internet.
    app = FastAPI(
        title="Headrace",
        version=version("headrace"),
        description="Geometries are GeoJSON in longitude and latitude. An error is "
        '{"detail": "a sentence"}.',
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.site = site
    errors: dict[int | str, dict[str, object]] = {"4XX": {"description": "`detail` says why"}}
    for routes in (study, villages, submissions, plans, sites):
        app.include_router(routes.router, prefix="/api/v1", responses=errors)
    for path, name in _PAGES.items():
        _add_page(app, path, name, site)
    # The registry of Windows may give these other types, which browsers then refuse.
    for end, media in {".js": "text/javascript", ".css": "text/css", ".png": "image/png"}.items():
        mimetypes.add_type(media, end)
    for folder in ("static/fonts", "static/leaflet", "static/shared", "static/report"):
        app.mount(f"/{folder}", StaticFiles(packages=[("headrace.report", folder)]))
    app.mount("/static", StaticFiles(packages=[("headrace.web", "static")]))

    async def answer_error(request: Request, error: Exception) -> Response:
        return refuse(_refusal(error, site))

    for kind in (Refusal, RequestValidationError, HeadraceError, Exception):
        app.add_exception_handler(kind, answer_error)
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(Guard, site.limits, site.access.hosts, site.access.image_origin)
    return app


def _add_page(app: FastAPI, path: str, name: str, site: Site) -> None:
    pages = Environment(
        loader=PackageLoader("headrace.web"), autoescape=True, undefined=StrictUndefined
    )
    values = {"study": site.describe(), "display": site.display(name == "planner"), "page": name}
    template, settings = pages.get_template(f"{name}.html"), site.study.village
    values["typical"] = {"kw": TYPICAL_KW, "times": typical_cost(settings) / settings.cost_of_1_kw}
    languages = site.villages.languages if name == "village" else {"en": Language()}
    texts = {code: template.render(values, _=language) for code, language in languages.items()}
    stated = [settings.language] if "language" in settings.model_fields_set else []

    async def page(request: Request) -> Response:
        """In the language of the address, or else the study's, or else the browser's."""
        accepted = re.findall(r"(?:^|,)\s*([a-z]+)", request.headers.get("accept-language", ""))
        wanted = request.query_params.get("lang"), *stated, *accepted, "en"
        text = next(texts[code] for code in wanted if code in texts)
        return HTMLResponse(text, headers={"Vary": "Accept-Language"})

    app.add_route(path, page, include_in_schema=False)


def _refusal(error: Exception, site: Site) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, RequestValidationError):
        faults = [
            (".".join(map(str, fault["loc"][1:])), fault["msg"].removeprefix("Value error, "))
            for fault in error.errors()[:_FAULTS_SHOWN]
        ]
        text = " ".join(f"{key[:80] or 'The request'}: {cause}." for key, cause in faults)
        return Refusal(422, text.encode(errors="replace").decode())
    if isinstance(error, StoreError):
        _log.error("%s", error)
        if isinstance(error, StoreFullError):
            return Refusal(507, "This was not saved: the store is full. Tell the operator.")
        return Refusal(503, "The store cannot be reached. Try again in a while.", retry_s=30)
    if isinstance(error, HeadraceError):
        return Refusal(422, site.public(str(error)))
    return Refusal(500, "Something went wrong on the server. The operator's log says what.")
