"""What a reader should know before trusting a village's scheme."""

from collections.abc import Sequence

import shapely

from headrace.notes import Note, Notes, listed
from headrace.parameters import assumed
from headrace.results.flags import FLAGS
from headrace.stages.villages.region import Region
from headrace.village.assessment import Assessment
from headrace.village.sizing import Economics

WHOLLY_MAPPED = 0.98
_PRICES = ("cost_of_1_kw", "household_kw", "reference_price_per_kw", "price_elasticity")
# The keys that only one method reads.
_OF_THE_PAPER = ("reference_price_per_kw", "price_elasticity")
_OF_LEAST_COST = (
    *("cost_factors", "assumed_road_distance_m", "interest_rate", "life_years"),
    *("load_factor", "grid_price_per_kwh", "solar_cost_per_kw"),
)


def nepal_defaults(economics: Economics) -> list[str]:
    """The keys of cost and demand that were left at the paper's values."""
    return [key for key in _PRICES if key not in economics.model_fields_set]


def assumption_notes(region: Region) -> list[Note]:
    notes, flow = Notes(), region.study.flow
    if region.study.format_version == 1:
        notes.add(
            "format_1",
            "This study is in format 1. Without a record its duration curve is exponential, whose "
            "low flow Q95 is about 70 % under that of mountain gauges. Write format_version = 2 as "
            "its first line, in place of any format_version = 1. Schemes are then also chosen by "
            "the cost of their works, and not by their drop.",
        )
    if not region.water.has_curve:
        notes.add(
            "curve_exponential",
            "The study gives no duration curve, so an exponential one is used. It may overstate "
            "or understate the dry season's flow a great deal, and with it each availability, "
            "price and recommendation. Give a daily record from a similar river (flow.record).",
        )
    settings, share_left = region.study.village, region.streams.share_left
    if share_left and settings.max_abstraction_share is None:
        notes.add(
            "abstraction_share_assumed",
            f"A scheme is assumed to take at most {100 * (1 - share_left):g} % of the stream's "
            "natural flow on any day (village.max_abstraction_share). If local rules ask for a "
            "fixed flow, give flow.environmental_rule.",
        )
    elif not flow.states_environmental_flow and settings.max_abstraction_share is None:
        notes.add(
            "environmental_flow_assumed",
            f"{100 * flow.environmental_share:g} % of the mean flow is assumed to stay in the "
            "stream (flow.environmental_share). Whenever the stream is below that, a scheme "
            "stands still, so this caps the availability. Local rules may ask for less.",
        )
    if settings.by_cost:
        _note_costs(region, notes)
    elif unset := nepal_defaults(settings):
        notes.add(
            "village_prices_assumed",
            "Costs and demand that [village] does not set are Nepal's, from Müller et al. 2016, "
            f"not adjusted for inflation or country: {', '.join(unset)}.",
        )
    if not settings.by_cost:
        notes.add(
            "village_cost_by_size",
            "A scheme's cost follows from its size alone, so long canals and lines are favoured. "
            'village.method = "least-cost" prices them.',
        )
    unread = _OF_THE_PAPER if settings.by_cost else _OF_LEAST_COST
    if unused := [f"village.{key}" for key in unread if key in settings.model_fields_set]:
        text = f'{listed(unused)} had no effect, as village.method is "{settings.method}".'
        notes.add("setting_unused", text, unused[0])
    return notes


def _note_costs(region: Region, notes: Notes) -> None:
    settings, networks = region.study.village, region.networks
    if "cost_of_1_kw" in nepal_defaults(settings):
        notes.add(
            "village_prices_assumed",
            "Costs are at Nepal's prices of 2023: a typical scheme costs what Müller et al. 2016 "
            "found, with inflation added (village.cost_of_1_kw). Six Nepali projects cost 1.3 to "
            "3.1 times as much as a typical one, the most in remote districts.",
        )
    if networks.motor_roads is None:
        notes.add(
            "village_carriage_assumed",
            "No motor road was given (village.roads), so all is taken to be carried for "
            f"{settings.assumed_road_distance_m / 1000:g} km (village.assumed_road_distance_m).",
        )
    if networks.power_grid is None:
        notes.add(
            "village_supply_not_compared",
            "No power grid was given (costs.power_grid), so extending it was not priced. Where it "
            "is within a few kilometres, it is often cheaper than any scheme.",
            "costs.power_grid",
        )
    prices = ["solar_cost_per_kw"] + ["grid_price_per_kwh"] * (networks.power_grid is not None)
    for key in (key for key in prices if settings.local_price(key) is None):
        notes.add(
            "village_supply_not_compared",
            f"Hydro was not compared with {key.partition('_')[0]} power. Give village.{key} in "
            f"{settings.currency}.",
            f"village.{key}",
        )
    used = [key for key in prices if settings.local_price(key) is not None]
    if unset := assumed(settings, ["household_kw", "interest_rate", "life_years", *used]):
        notes.add("village_tariff_assumed", f"The tariffs assume, under [village]: {unset}.")


def outcome_notes(region: Region, assessments: Sequence[Assessment]) -> list[Note]:
    notes = Notes()
    schemes = [scheme for assessment in assessments for scheme in assessment.schemes]
    if cut := sum("edge_cut" in scheme.caveats for scheme in schemes):
        notes.add(
            "schemes_edge_cut",
            f"At {cut:,} of {len(schemes):,} schemes water probably enters over the map's edge "
            "(edge_cut), so the topographic suitability index (TSI) and the flow may be too low.",
        )
    for caveat in ("uncertain_course", "closed_basin"):
        if count := sum(caveat in scheme.caveats for scheme in schemes):
            text = f"At {count:,} of {len(schemes):,} schemes {FLAGS[caveat]} ({caveat})."
            notes.add("schemes_water_in_doubt", text, caveat)
    if meagre := [
        a for a in assessments if a.recommended and "little_power" in a.recommended.caveats
    ]:
        notes.add(
            "schemes_little_power",
            f"The scheme for {_names(meagre)} gives under half of village.household_kw "
            "(little_power), as its price is far above village.reference_price_per_kw. Check that "
            "this is a one-off price per kW, in the currency of the costs.",
        )
    if dear := [a for a in assessments if a.is_undercut]:
        notes.add(
            "schemes_not_cheapest",
            f"The grid or solar power would probably cost less than hydro in {_names(dear)} "
            "(cheapest_supply).",
        )
    if partly := [a for a in assessments if 0 < a.mapped_share < WHOLLY_MAPPED]:
        notes.add(
            "community_partly_mapped",
            f"Only the part on the DEM was searched (mapped_share) in {_names(partly)}.",
        )
    if unplaced := [a for a in assessments if a.schemes and a.community.village is None]:
        notes.add(
            "village_place_assumed",
            f"The village was taken to be at the middle of the area in {_names(unplaced)}. "
            "Give village.settlements for true distances"
            + (
                ", as the line there decides the site and its cost."
                if region.study.village.by_cost
                else "."
            ),
        )
    chosen = [(a, a.recommended) for a in assessments if a.recommended]
    if chosen:
        intakes = shapely.points([scheme.canal[0] for _, scheme in chosen])
        apart_m = region.study.village.separation_m
        one, other = shapely.STRtree(intakes).query(intakes, "dwithin", apart_m)
        if rivals := [chosen[i][0] for i in sorted(set(one[one != other]))]:
            notes.add(
                "schemes_share_stream",
                f"The recommended intakes of {_names(rivals)} are within {apart_m:g} m of another "
                "community's. Each was sized as if it had the stream to itself.",
            )
    return notes


def _names(assessments: Sequence[Assessment]) -> str:
    return listed([assessment.community.name for assessment in assessments])
