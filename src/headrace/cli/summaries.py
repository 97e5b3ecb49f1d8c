"""What the commands other than `run` print."""

from calendar import month_abbr
from collections.abc import Mapping
from typing import Any

from headrace.cli.terminal import new_console, new_table, show_warnings
from headrace.results.columns import number
from headrace.results.sweep import SweepResults
from headrace.results.validation import ValidationResults

_SCENARIOS_SHOWN = 50


def show_gauge(summary: Mapping[str, Any]) -> None:
    console = new_console()
    period = f" from {summary['first_day']} to {summary['last_day']}" if summary["last_day"] else ""
    runoff = f", or {summary['runoff_mm']:,.0f} mm a year" if summary["runoff_mm"] else ""
    console.print(
        f"{summary['column']}, read as {summary['unit']}: {summary['days']:,} days{period}, "
        f"{summary['missing_days']:,} missing, {summary['dry_days']:,} dry.\n"
        f"The mean flow is {summary['mean_m3s']:.4g} m3/s{runoff}."
    )
    if summary["step"] == "month":
        months = new_table(["Month"], ["Mean flow\nm3/s"])
        for name, mean_m3s in zip(month_abbr[1:], summary["monthly_m3s"] or (), strict=False):
            months.add_row(name, "" if mean_m3s is None else f"{mean_m3s:.4g}")
        console.print(months if summary["monthly_m3s"] else "")
        show_warnings(console, summary["warnings"])
        return
    flows = new_table([], ["Reached for\n% of the time", "Flow\nm3/s"])
    for percent, flow_m3s in summary["exceeded_m3s"].items():
        flows.add_row(percent, f"{flow_m3s:.4g}")
    fits = new_table(["Curve"], ["Nash-Sutcliffe\n(1 is perfect)", "Mean\nm3/s"])
    fits.add_column("Parameters")
    for name, fit in summary["fits"].items():
        own = {k: v for k, v in fit.items() if k not in ("mean_m3s", "nash_sutcliffe") and v}
        listed = ", ".join(f"{key}={value:.3g}" for key, value in own.items())
        fits.add_row(name, f"{fit['nash_sutcliffe']:.3f}", f"{fit['mean_m3s']:.4g}", listed)
    console.print(flows, fits)
    show_warnings(console, summary["warnings"])


def show_model(model: Mapping[str, Any]) -> None:
    console, unit = new_console(), model["unit"]
    terms = "".join(
        f" {'-' if value < 0 else '+'} {abs(value):.5g} {name}"
        for name, value in model["coefficients"].items()
    )
    console.print(f"{model['target']} = {model['intercept']:.6g}{terms}  ({unit})", style="bold")
    console.print(
        f"{len(model['basins']['name'])} basins; {model['models_passed']:,} of "
        f"{model['models_tried']:,} models passed the t-test and VIF screens."
    )
    ranking = new_table(["Predictors"], ["Adjusted R2", f"Leave-one-out RMSE\n{unit}"])
    for row in model["ranking"]:
        ranking.add_row(
            ", ".join(row["predictors"]), f"{row['adjusted_r2']:.3f}", f"{row['loo_rmse']:.5g}"
        )
    console.print(ranking)
    show_warnings(console, model["warnings"])


def show_sweep(results: SweepResults) -> None:
    console, currency = new_console(), results.studies[0].finance.currency
    names = [key.partition(".")[2].replace("_", " ") or key for key in results.varied]
    totals = ["Plants", "Power\nkW", "Energy\nMWh/year", f"NPV\n{currency}"]
    table = new_table(names, [*totals, "In doubt, %\npower / NPV"])
    for _, row in results.scenarios.astype(object).head(_SCENARIOS_SHOWN).iterrows():
        figures = (number(row[name]) for name in ("plants", "power_kw", "energy_mwh", "npv"))
        shares = (number(100 * row[f"terrain_doubt_{name}_share"]) for name in ("power", "npv"))
        table.add_row(*(str(row[key]) for key in results.varied), *figures, " / ".join(shares))
    console.print(table)
    console.print("In doubt is the share of the plants with a doubt about the terrain.")
    if len(results.scenarios) > _SCENARIOS_SHOWN:
        console.print(f"These are the first {_SCENARIOS_SHOWN} of {len(results.scenarios):,}.")
    show_warnings(console, results.warnings)


def show_validation(results: ValidationResults) -> None:
    console, summary = new_console(), results.summary
    table = new_table(
        ["Plant"], ["Rank\n%", "Stated\nkW", "Model\nkW", "Stated\nMWh", "Model\nMWh"]
    )
    columns = [f"{a}_{b}" for b in ("power_kw", "energy_mwh") for a in ("stated", "modelled")]
    for _, plant in results.built.head(_SCENARIOS_SHOWN).iterrows():
        table.add_row(plant["name"], *(number(plant[name]) for name in ["rank_percent", *columns]))
    console.print(table)
    chance = summary["random_rank_percent"]
    console.print(
        f"The median plant has more potential above it than {summary['median_rank_percent']:.0f} % "
        f"of the river nodes. As many random nodes score {chance['5']:.0f} to {chance['95']:.0f} % "
        f"nine times in ten (p = {summary['rank_p_value']:.3f})."
    )
    for quantity in ("power", "energy"):
        if fit := summary[quantity]:
            console.print(
                f"Modelled {quantity} is {fit['median_ratio']:.2f} times the stated at the median; "
                f"{fit['within_factor_2']} of {fit['plants']} are within a factor of 2."
            )
    if (p_value := summary["cross_k_p_value"]) is not None:
        verdict = "nearer" if p_value <= 0.05 else "not clearly nearer"
        console.print(
            f"The model's best plants are {verdict} to the built ones than random river nodes are "
            f"(cross-K, p = {p_value:.3f})."
        )
    show_warnings(console, results.warnings)
