"""A community's one-page brief, and the page that ranks them all. Each works offline."""

from functools import cache

import pyproj
from jinja2 import Environment

from headrace.arrays import Floats
from headrace.report.charts.cross_k import cross_k_chart
from headrace.report.charts.maps import COLOURS, data_url
from headrace.report.offline import new_environment
from headrace.report.village import figures
from headrace.report.village.wording import about, findings, headline, length, months
from headrace.report.wording import by_severity
from headrace.results.village import VillageResults
from headrace.results.village_warnings import WHOLLY_MAPPED, nepal_defaults
from headrace.stages.villages.region import Region
from headrace.village.assessment import Assessment
from headrace.village.schemes import CAVEATS

_SCHEMES_LISTED = 5


def render_brief(region: Region, assessment: Assessment) -> str:
    """The recommended scheme, or else the one with the most water. Safe to call from threads."""
    sized = [(-s.size.availability, s.rank, s) for s in assessment.schemes if s.size]
    scheme = assessment.recommended or (min(sized)[2] if sized else None)
    pictures, site = {}, {}
    if assessment.mapped_share:
        pictures["community"] = figures.community_map(region, assessment)
    if scheme and scheme.size:
        curve = region.streams.curve(scheme.intake_node)
        pictures["scheme"] = figures.scheme_map(region, assessment, scheme)
        pictures["profile"] = figures.profile_chart(scheme)
        pictures["duration"] = figures.duration_chart(curve, scheme.size)
        places = scheme.canal[0], *scheme.penstock
        site = {
            "places": [_for_a_phone(region.dem.frame.crs, xy_m) for xy_m in places],
            "stays_m3s": region.water.environmental_m3s[scheme.intake_node],
            "most_availability": float(curve.exceedance(1e-9)),
        }
    others = [other for other in assessment.schemes if other is not scheme]
    listed = [scheme, *others] if scheme else others
    template = _environment().get_template("brief.html")
    return template.render(
        study=region.study,
        a=assessment,
        community=assessment.community,
        currency=assessment.economics.currency,
        scheme=scheme,
        site=site,
        listed=sorted(listed[:_SCHEMES_LISTED], key=lambda s: s.rank),
        pictures={name: data_url(figure, dpi=200) for name, figure in pictures.items()},
        has_curve=not region.water.curve_is_assumed,
        short_record_days=region.water.natural.short_record_days,
        has_roads=region.roads is not None,
        has_zones=len(region.exclusions)
        or assessment.community.keep_to is not None
        or assessment.community.keep_out is not None,
        partly_mapped=0 < assessment.mapped_share < WHOLLY_MAPPED,
        nepal_costs="cost_of_1_kw" in nepal_defaults(assessment.economics),
        error_m=region.land.vertical_error_m,
    )


def render_ranking(results: VillageResults) -> str:
    tests = results._validation
    charts = {
        "Against points anywhere in the community": tests and tests.anywhere,
        "Against any workable site": tests and tests.workable,
    }
    template = _environment().get_template("villages.html")
    return template.render(
        study=results.study,
        currency=results.study.village.currency,
        headline=headline(results),
        rows=list(zip(results._assessments, results._briefs, strict=True)),
        overview=data_url(figures.region_map(results._region, results._assessments)),
        has_zones=len(results._region.exclusions),
        findings=findings(results),
        charts={title: data_url(cross_k_chart(test)) for title, test in charts.items() if test},
        notes=by_severity(results.warnings, results._notes),
        used_caveats=set(" ".join(results.communities["caveats"]).split()),
    )


def _for_a_phone(crs: pyproj.CRS, xy_m: Floats) -> str:
    """Latitude and longitude, as map apps take them."""
    if crs.is_engineering:
        return f"x {xy_m[0]:.0f}, y {xy_m[1]:.0f}"
    longitude, latitude = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*xy_m)
    return f"{latitude:.4f}, {longitude:.4f}"


@cache
def _environment() -> Environment:
    environment = new_environment()
    environment.filters.update(about=about, length_m=length, months=months)
    environment.globals.update(colours=COLOURS, caveats=CAVEATS)
    return environment
