"""A community's one-page brief, and the page that ranks them all. Each works offline."""

import math
from functools import cache

import numpy as np
import pyproj
from jinja2 import Environment

from headrace.arrays import Floats
from headrace.report.charts.cross_k import cross_k_chart
from headrace.report.charts.maps import data_url
from headrace.report.offline import new_environment
from headrace.report.village import charts, maps
from headrace.report.village.drawing import SHAPES
from headrace.report.village.language import Language, font_for
from headrace.report.village.region_map import region_map
from headrace.report.village.story import Story
from headrace.report.village.wording import about, findings, headline
from headrace.report.wording import by_severity
from headrace.results.village import VillageResults
from headrace.stages.villages.region import Region
from headrace.village.assessment import Assessment
from headrace.village.schemes import CAVEAT_LABELS, CAVEATS

_SCHEMES_LISTED = 5
# So that it prints on one page: up to so many letters of notes, the font's size and the pictures'.
_PRINT_SIZES = ((800, 8.5, 90), (1200, 8, 84), (1700, 7.5, 76), (math.inf, 7, 62))


def render_brief(region: Region, assessment: Assessment, language: Language | None = None) -> str:
    """In the study's language, unless another is given. Safe to call from threads."""
    _ = language or Language(region.study.village.language, region.messages)
    story, scheme = Story(region, assessment, _), assessment.shown
    pictures, site, notes = {}, {}, story.general_notes()
    if assessment.mapped_share:
        pictures["community"] = maps.community_map(region, assessment, _)
    if scheme and scheme.size:
        node, places = scheme.intake_node, (scheme.canal[0], *scheme.penstock)
        pictures["scheme"] = maps.scheme_map(region, assessment, scheme, _)
        pictures["profile"] = charts.profile_chart(scheme, _)
        pictures["duration"] = charts.duration_chart(region.streams.curve(node), scheme.size, _)
        site = {
            "places": _for_a_phone(region.dem.frame.crs, np.array(places)),
            "stays_m3s": region.streams.left_m3s(node, scheme.size.design_flow_m3s),
        }
        notes = story.site_notes(scheme) + notes
    others = [other for other in assessment.schemes if other is not scheme]
    listed = [scheme, *others] if scheme else others
    letters = sum(len(text) + 30 for text in (*notes, region.study.note))
    print_pt, print_mm = next(sizes for most, *sizes in _PRINT_SIZES if letters <= most)
    template = _environment().get_template("brief.html")
    page = template.render(
        _=_,
        study=region.study,
        a=assessment,
        community=assessment.community,
        story=story,
        verdict=story.verdict(),
        scheme=scheme,
        site=site,
        listed=sorted(listed[:_SCHEMES_LISTED], key=lambda s: s.rank),
        pictures=pictures,
        notes=notes,
        has_curve=not region.water.curve_is_assumed,
        has_roads=region.roads is not None,
        has_zones=len(region.exclusions)
        or assessment.community.keep_to is not None
        or assessment.community.keep_out is not None,
        print_pt=print_pt,
        print_mm=print_mm,
    )
    return _with_font(page)


def render_ranking(results: VillageResults) -> str:
    tests = results._validation
    tested = {
        "Against points anywhere in the community": tests and tests.anywhere,
        "Against any workable site": tests and tests.workable,
    }
    template = _environment().get_template("villages.html")
    page = template.render(
        study=results.study,
        currency=results.study.village.currency,
        headline=headline(results),
        hydro_wins=any(a.recommended and not a.is_undercut for a in results._assessments),
        rows=list(zip(results._assessments, results._briefs, strict=True)),
        overview=data_url(region_map(results._region, results._assessments)),
        has_zones=len(results._region.exclusions),
        findings=findings(results),
        charts={title: data_url(cross_k_chart(test)) for title, test in tested.items() if test},
        notes=by_severity(results.warnings, results._notes),
        compared={kind for a in results._assessments for kind in a.other_supplies},
        used_caveats=set(" ".join(results.communities["caveats"]).split()),
    )
    return _with_font(page)


def _with_font(page: str) -> str:
    return page.replace("</style>", f"{font_for(page)}</style>", 1)


def _for_a_phone(crs: pyproj.CRS, xy_m: Floats) -> list[str]:
    """Latitude and longitude, as map apps take them in every language."""
    if crs.is_engineering:
        return [f"x {x:.0f}, y {y:.0f}" for x, y in xy_m]
    degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*xy_m.T)
    return [f"{lat:.4f}, {lon:.4f}" for lon, lat in zip(*degrees, strict=True)]


@cache
def _environment() -> Environment:
    environment = new_environment()
    environment.filters.update(about=about)
    environment.globals.update(caveats=CAVEATS, caveat_labels=CAVEAT_LABELS, shapes=SHAPES)
    return environment
