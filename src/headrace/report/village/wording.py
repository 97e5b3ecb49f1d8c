"""What the terminal and the ranking say about a village run."""

from headrace.report.village.language import Language
from headrace.results.columns import number
from headrace.results.village import VillageResults

_INDICES = "the topographic suitability index (TSI)", "the community value index (CVI)"


about = Language().about


def headline(results: VillageResults) -> str:
    summary = results.summary
    share = f"{summary['recommended']:,} of {summary['communities']:,}"
    if not summary["recommended"]:
        return "No scheme can be recommended."
    text = (
        f"Communities with a recommended scheme: {share}. In all, that is "
        f"{about(summary['capacity_kw'], 3)} kW for {number(summary['households'])} households, "
        f"at a cost of about {about(summary['capital_cost'])} {summary['currency']}."
    )
    if dear := sum(found.is_undercut for found in results._assessments):
        text += f" In {dear:,} of them, the grid or solar power would probably cost less."
    return text


def findings(results: VillageResults) -> list[str]:
    """What the tests against built schemes say."""
    tests, found = results._validation, []
    if tests is None:
        return []
    if fit := tests.counts:
        slopes = " and ".join(
            f"{fit.coefficients[i]:.3g} on {name} (p = {fit.p_values[i]:.2g})"
            for i, name in enumerate(_INDICES, 1)
        )
        found.append(f"Built schemes in {fit.observations:,} communities: Poisson slopes {slopes}.")
    for test, chance in ((tests.anywhere, "points"), (tests.workable, "workable sites")):
        if test:
            verdict = "are" if test.p_value <= 0.05 else "are not clearly"
            found.append(
                f"The predicted sites {verdict} nearer to built schemes than random {chance} "
                f"(p = {test.p_value:.2g})."
            )
    if fit := tests.capacity:
        found.append(
            f"Built on predicted capacity, for {fit.observations:,} schemes: slope "
            f"{fit.coefficients[1]:.3g} (p = {fit.p_values[1]:.2g}), adjusted R² "
            f"{fit.explained:.2f}."
        )
    return found or ["No test against the built schemes was possible. The warnings say why."]
