// The sheet of one plant, drawn when it is asked for.

import { html } from "../shared/dom.js";
import { figureRows, millions, number, rounded, sentence, withUnit } from "../shared/format.js";
import { range } from "../shared/maths.js";
import { figuresFrom } from "../shared/site_charts.js";
import { titleOf, whereIs } from "./naming.js";
import { PLANT_FIGURES } from "./plant_charts.js";
import { shownLevels } from "./plant_profile.js";
import { flagLabel, flagsOf } from "./table.js";

const HEADLINE = ["power_kw", "energy_mwh", "capital_cost", "capital_per_kw", "npv", "irr", "lcoe_per_kwh"];
let showsAll = false, showsYears = false; // kept from one plant to the next

export function plantSheet(row, data, painter, buttons) {
  const p = { row, ...Object.fromEntries(Object.entries(data.plants).map(([name, values]) => [name, values[row]])) };
  const listed = (names) => figureRows(names, { ...p, layout: data.layouts[p.layout] }, data.columns)
    .map(([label, text, title]) => html("div", { title }, html("dt", label), html("dd", text)));
  const toggle = ({ target }) => (showsAll = target.open);
  return html(
    "article.sheet",
    html("div.controls", html("h2", titleOf(data.plants, row)), html("span.where", whereIs(data.plants, row)), buttons),
    html("div.about", html("p", describePlant(p, data)), endsTable(p, data)),
    flagsOf(p.caveats).map((flag) => html("p.caveat", flagLabel(flag), ` ${sentence(data.flags[flag])}`)),
    describeRivals(p),
    html("dl.facts", listed(HEADLINE)),
    html("div.figures", figuresFrom(PLANT_FIGURES, p, data, painter)),
    yearlyCashFlow(p, data),
    html("details.all-figures", { open: showsAll, toggle }, html("summary", "All figures of this plant"), html("dl", listed(Object.keys(data.columns)))),
  );
}

function yearlyCashFlow(p, { cashFlows: { columns, values }, currency }) {
  const rows = range(values.plant_id.length).filter((i) => values.plant_id[i] === p.plant_id);
  if (!rows.length) return Number.isFinite(p.npv) && html("p.small", "The yearly cash flow of this plant is in cash_flow.csv.");
  const named = Object.entries(columns);
  const cell = (value, { is_money, decimals }) => html("td", is_money ? rounded(value / 1000) : number(value, decimals ?? 0));
  const head = html("tr", named.map(([, { label, meaning }]) => html("th", { title: meaning }, label)));
  const body = rows.map((i) => html("tr", named.map(([name, column]) => cell(values[name][i], column))));
  return html(
    "details.years",
    { open: showsYears, toggle: ({ target }) => (showsYears = target.open) },
    html("summary", `Cash flow year by year, in 1,000 ${currency} of each year`),
    html("div.scroll", html("table", html("thead", head), html("tbody", body))),
  );
}

function describeRivals({ conflicts_with, in_best_set }) {
  const sentences = [
    conflicts_with && `It shares its water with ${conflicts_with.replace(/,(?! )/g, ", ")}.`,
    conflicts_with && in_best_set === "yes" && "It is in the best set that can be built together.",
    conflicts_with && in_best_set === "no" && "It is not in the best set.",
  ].filter(Boolean);
  return sentences.length && html("p.note", sentences.join(" "));
}

// Four decimals of a degree are about 10 m, which is less than a cell of most DEMs.
function endsTable(p, data) {
  const degrees = (value, sides) => `${number(Math.abs(value), 4)}° ${sides[Number(value < 0)]}`;
  const isOnEarth = Number.isFinite(p.intake_lat), levels = shownLevels(p, data);
  const rows = [["Intake", "intake", "intake"], ["Powerhouse", "powerhouse", "return"]].map(([label, end, node], index) => [
    label,
    levels[index],
    ...(isOnEarth ? [degrees(p[`${end}_lat`], "NS"), degrees(p[`${end}_lon`], "EW")] : [number(p[`${node}_x`]), number(p[`${node}_y`])]),
  ]);
  const head = ["", "Level", ...(isOnEarth ? ["Latitude", "Longitude"] : ["x", "y"])];
  const line = (tag, [first, ...cells]) => html("tr", html(`${tag}.text`, first), cells.map((cell) => html(tag, cell)));
  return html("table.ends", html("tbody", line("th", head), rows.map((cells) => line("td", cells))));
}

function describePlant(p, { layouts, structures, works, columns, currency }) {
  const shown = (name) => withUnit(p[name], columns[name]);
  const isDrawn = (kind) => works.plant.some((row, i) => row === p.row && works.kind[i] === kind);
  const width = (kind) => (kind === "penstock" ? ` and ${shown("penstock_diameter_m")} in diameter` : "");
  const sizes = Object.entries(structures).filter(([kind]) => p[`${kind}_m`] > 0).map(([kind, { label }]) =>
    `${label} ${isDrawn(kind) ? "" : "assumed to be "}${shown(`${kind}_m`)} long${width(kind)}.`);
  const sentences = [
    `A catchment of ${shown("catchment_km2")} gives a mean usable flow of ${shown("flow_m3s")}, for a gross head of ${shown("gross_head_m")}.`,
    `Layout: ${layouts[p.layout].toLowerCase()}.`,
    ...sizes,
    p.penstock_velocity_m_s > 0 &&
      `The water reaches ${shown("penstock_velocity_m_s")} in the ${p.penstock_material ? `${p.penstock_material} ` : ""}penstock.`,
    `Turbine: ${p.turbine}${p.units > 1 ? `, ${p.units} equal units` : ""}.`,
    Number.isFinite(p.npv_p10) &&
      `In 80 % of the Monte Carlo samples it yields ${rounded(p.energy_p10_mwh)} to ${rounded(p.energy_p90_mwh)} MWh a year and an NPV of ` +
        `${millions(p.npv_p10)} to ${millions(p.npv_p90)} ${currency}; it pays in ${shown("chance_of_profit")} of all samples.`,
  ];
  return sentences.filter(Boolean).join(" ");
}
