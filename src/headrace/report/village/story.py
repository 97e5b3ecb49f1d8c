"""What the brief and the web map say about a community, in the reader's language."""

from typing import Any

from headrace.report.village.language import Language
from headrace.results.village_warnings import WHOLLY_MAPPED, nepal_defaults
from headrace.stages.villages.region import Region
from headrace.village.assessment import REASONS, Assessment
from headrace.village.schemes import CAVEATS, Scheme

# The verdict and the comparison tell these.
_TOLD_ELSEWHERE = ("grid_cheaper", "solar_cheaper")
# Our assumption: a guess of the dry-season flow is seldom below this share of the truth.
_NEAR_MISS = 1 / 3


class Story:
    def __init__(self, region: Region, assessment: Assessment, language: Language) -> None:
        self._region, self._found, self._language = region, assessment, language
        self._community, self._economics = assessment.community, assessment.economics

    def verdict(self) -> dict[str, Any]:
        """A `title`, the `text` after it, and whether hydro `is_good` here."""
        _, found = self._language, self._found
        best, cheapest = found.recommended, next(iter(found.supplies), "hydro")
        if not (best and best.size):
            texts = [_(REASONS[found.status], **found.reason_figures)]
            if found.shown and found.shown.firm_kw >= 0.1:
                power, months = (
                    _.power(found.shown.firm_kw),
                    _.months(self._economics.min_availability),
                )
                texts.append(
                    _(
                        "It has water for about {power} for {months} a year.",
                        power=power,
                        months=months,
                    )
                )
            return {
                "is_good": False,
                "title": _("No scheme can be recommended."),
                "text": " ".join(texts),
            }
        texts = [
            _(
                "It could supply {households} households with {power}, for about {months} a year.",
                households=_.number(self._community.households),
                power=_.power(best.size.capacity_kw),
                months=_.months(best.size.availability),
            ),
            _("This is a first look from maps: measure on site before you spend money."),
        ]
        if best.supply:
            texts[1:1] = self._not_priced()
        title = _("Site {site} is worth a visit.", site=best.rank)
        if found.is_undercut:
            title = _(CAVEATS[f"{cheapest}_cheaper"])
            texts.insert(0, _("Site {site} is the cheapest for hydro.", site=best.rank))
        return {"is_good": not found.is_undercut, "title": title, "text": " ".join(texts)}

    def is_near_miss(self) -> bool:
        """Whether a guessed flow alone rules out a scheme that would be the cheapest supply."""
        scheme = self._found.shown
        if self._found.recommended or not (scheme and scheme.size):
            return False
        is_far_off = scheme.firm_kw < _NEAR_MISS * scheme.size.capacity_kw
        is_dear = any(name in scheme.caveats for name in _TOLD_ELSEWHERE)
        return self._region.water.curve_is_assumed and not (is_far_off or is_dear)

    def facts(self, scheme: Scheme) -> list[tuple[str, str, str]]:
        """Each has a label, a figure and a remark."""
        _, size, households = self._language, scheme.size, self._community.households
        if size is None:
            return []
        watts = _.about(1000 * size.capacity_kw / households)
        rest = _("in an average year; less or none in the rest")
        facts = [
            (
                _("Size"),
                _.power(size.capacity_kw),
                _("{watts} watts for each household", watts=watts),
            ),
            (
                _("Full power"),
                _.months(size.availability),
                rest if size.availability < 0.9999 else _("in an average year"),
            ),
            (
                _("Cost to build"),
                self.money(size.capital_cost),
                _("{amount} for each household", amount=self.money(size.capital_cost / households)),
            ),
        ]
        if scheme.supply is None:
            remark = _("one-off: the cost, marked up for time without full power")
            return [*facts, (_("Price per household"), self.money(size.cvi), remark)]
        remark = _(
            "per household, to run it and repay it in {years} years",
            years=self._economics.life_years,
        )
        return [*facts, (_("Monthly tariff"), self.money(scheme.supply.tariff_per_month), remark)]

    def route(self, scheme: Scheme) -> str:
        _ = self._language
        works = _(
            "A canal of {canal} takes water from the stream to a tank. From there a pipe of {pipe} "
            "drops {drop} to the powerhouse.",
            canal=_.length(scheme.canal_m),
            pipe=_.length(scheme.penstock_m),
            drop=_("{length} m", length=_.number(scheme.drop_m)),
        )
        length = _.length(scheme.line_m)
        if self._community.village is None:
            line = _("A line of {length} leads to the middle of the area.", length=length)
        else:
            line = _("A line of {length} leads to the village.", length=length)
        # The road that carriage was priced from, which no path stands in for.
        networks = self._region.networks
        roads = networks.motor_roads if scheme.parts else networks.roads
        if roads is None:
            return f"{works} {line}"
        length = _.length(float(roads.distance_m(scheme.penstock[1:])[0]))
        if scheme.parts:
            road = _("The nearest motor road is {length} away.", length=length)
        else:
            road = _("The nearest road is {length} away.", length=length)
        return f"{works} {line} {road}"

    def parts(self, scheme: Scheme) -> list[tuple[str, str, float]]:
        """Each part that costs something: its name, its cost, and that over the largest."""
        _ = self._language
        names = {
            "intake": _("Intake"),
            "canal": _("Canal and tank"),
            "penstock": _("Pipe"),
            "powerhouse": _("Powerhouse"),
            "machinery": _("Turbine and generator"),
            "line": _("Power line"),
            "crossing": _("River crossing"),
            "distribution": _("Lines to the homes"),
            "carriage": _("Carriage from the road"),
        }
        most = max(scheme.parts.values(), default=0)
        return [
            (names[part], self.money(cost), cost / most)
            for part, cost in scheme.parts.items()
            if cost
        ]

    def supplies(self) -> list[tuple[str, str, str]]:
        """The cheapest first: its name, its cost to build and its monthly tariff."""
        _, found = self._language, self._found
        names = {"hydro": _("Micro hydro"), "solar": _("Solar with batteries")}
        if "grid" in found.supplies:
            names["grid"] = _("Grid, {length} away", length=_.length(found.grid_distance_m))
        return [
            (names[kind], self.money(one.capital_cost), self.money(one.tariff_per_month))
            for kind, one in found.supplies.items()
        ]

    def site_notes(self, scheme: Scheme) -> list[str]:
        _, streams = self._language, self._region.streams
        told = _TOLD_ELSEWHERE if scheme is self._found.recommended else ()
        notes = [_(CAVEATS[name]) for name in scheme.caveats if name not in told]
        if streams.share_left:
            text = _(
                "To protect the stream, the scheme never takes more than {percent} % of its flow.",
                percent=round(100 * (1 - streams.share_left), 1),
            )
            notes.append(text)
        if fixed_m3s := streams.fixed_m3s[scheme.intake_node]:
            litres = _.about(1000 * fixed_m3s)
            notes.append(
                _("At least {litres} litres a second must stay in the stream.", litres=litres)
            )
            if (idle := 1 - streams.curve(scheme.intake_node).exceedance(1e-9)) > 0.05:
                text = _(
                    "For {percent} % of the time it has no more than that.",
                    percent=_.number(100 * float(idle)),
                )
                notes[-1] += f" {text}"
        if scheme.supply:
            text = _(
                "Operators and repairs cost about {amount} a year. That is {percent} % of the "
                "tariff, and remains if a grant pays for the building.",
                amount=self.money(scheme.supply.running_cost),
                percent=_.number(
                    100 * scheme.supply.running_per_month / scheme.supply.tariff_per_month
                ),
            )
            notes.append(text)
        return notes

    def general_notes(self) -> list[str]:
        _, found, water = self._language, self._found, self._region.water
        notes = []
        if found.schemes:
            if water.curve_is_assumed:
                notes.append(_("The dry-season flow is a guess. It may be far lower or higher."))
            elif days := water.natural.short_record_days:
                text = _(
                    "The dry-season flow may be far off, as the flow record holds only "
                    "{days} days.",
                    days=days,
                )
                notes.append(text)
            notes.append(self._basis_of_costs())
        if 0 < found.mapped_share < WHOLLY_MAPPED:
            text = _(
                "The map covers {percent} % of the area. The rest was not searched.",
                percent=_.about(100 * found.mapped_share),
            )
            notes.append(text)
        return notes

    def money(self, amount: float, digits: int = 2) -> str:
        return self._language.money(amount, self._economics.currency, digits)

    def _not_priced(self) -> list[str]:
        """Supplies that may be cheaper, but have no price in this currency."""
        _, found, texts = self._language, self._found, []
        if "grid" not in found.other_supplies and self._region.networks.power_grid is not None:
            length = _.length(found.grid_distance_m)
            texts.append(_("The grid is {length} away, and was not priced.", length=length))
        if "solar" not in found.other_supplies:
            texts.append(_("Solar power was not priced."))
        return texts

    def _basis_of_costs(self) -> str:
        _, economics, networks = self._language, self._economics, self._region.networks
        is_nepals = "cost_of_1_kw" in nepal_defaults(economics)
        if not economics.by_cost:
            text = _(
                "The cost follows from the size alone. A long canal or pipe costs more, and "
                "running costs come on top."
            )
            prices = _("Prices are those of Nepal in 2007 to 2011.")
            return f"{text} {prices}" if is_nepals else text
        texts = [_("The costs are rough. Use them to compare, not to budget.")]
        if is_nepals:  # the only level that was checked against built schemes
            texts = [
                _("Built schemes have cost up to three times as much."),
                _("Prices are those of Nepal in 2023."),
            ]
        if networks.motor_roads is None:
            length = _.length(economics.assumed_road_distance_m)
            texts.append(_("The road is taken to be {length} away.", length=length))
        if "grid" not in self._found.other_supplies:
            texts.append(_("If the grid is near, ask what a connection would cost."))
        return " ".join(texts)
