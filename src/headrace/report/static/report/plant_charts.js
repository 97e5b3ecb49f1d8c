// The figures of one plant. `p` has its columns. Each gives a picture and a caption, or nothing.

import { bars, chart } from "../shared/chart.js";
import { html } from "../shared/dom.js";
import { figureRows, millions, moneyScale, number, rounded, withUnit } from "../shared/format.js";
import { SITE_FIGURES } from "../shared/site_charts.js";
import { titleOf } from "./naming.js";
import { durationFigure } from "./plant_duration.js";
import { profileFigure } from "./plant_profile.js";

function planFigure(p, data, painter) {
  const options = { rows: [p.row], marked: p.row, closeUp: true, label: `Layout of ${titleOf(data.plants, p.row)}` };
  const interval = data.contours.interval[data.contours.plant.indexOf(p.row)];
  const hasOthers = painter.waterwaysOf(p.row).some((i) => !data.works.chosen[i]);
  return [
    painter.still(painter.boxOf(p.row), 360, 235, options),
    `The triangle is the intake, the circle the powerhouse.${hasOthers ? " Thin dashed lines are layouts that were not chosen." : ""}` +
      (interval ? ` Contours every ${number(+interval.toPrecision(3), null)}\u00a0m.` : ""),
  ];
}

function lossFigure(p, { colours, columns }) {
  let remaining = p.gross_head_m;
  const shown = (name) => withUnit(p[name], columns[name]);
  // All with the same decimals, so that they add up.
  const inMetres = { ...columns.local_loss_m, decimals: p.gross_head_m < 20 ? 2 : 1, digits: null };
  const row = (name, colour, sign = "", from = 0) =>
    ({ label: sign + columns[name].label, value: p[name], colour, from, text: withUnit(p[name], inMetres) });
  const losses = Object.keys(columns)
    .filter((name) => name.endsWith("_loss_m") && p[name] > 0)
    .map((name) => row(name, colours.penstock, "− ", Math.max((remaining -= p[name]), 0)));
  return [
    bars([row("gross_head_m", colours.river), ...losses, row("net_head_m", colours.river)]),
    p.power_kw > 0
      ? `${shown("design_flow_m3s")} through the net head, at ${shown("efficiency")} efficiency from turbine to transformer, ` +
        `gives ${shown("power_kw")}, for ${rounded(p.full_load_hours)} full-load hours a year.`
      : "This plant has no power.",
  ];
}

function costFigure(p, { costs, colours, columns, currency }) {
  if (!(p.capital_cost > 0)) return null;
  const rows = costs.filter(([name]) => p[name] > 0).sort(([a], [b]) => p[b] - p[a]);
  return [
    bars(rows.map(([name, label]) => ({ label, value: p[name], text: rounded(p[name] / 1000), colour: colours.river }))),
    `In 1,000 ${currency}; ${rounded(p.capital_cost / 1000)} in all, or ${withUnit(p.capital_per_kw, columns.capital_per_kw)}.`,
  ];
}

function cashFigure(p, { cashFactors, colours, currency }) {
  if (!Number.isFinite(p.npv)) return null;
  const costs = p.operating_cost + p.water_fee, mwh = p.energy_mwh * p.price_factor;
  const sums = cashFactors.map(([income, priceChange, capital]) => income * (p.revenue - costs) + priceChange * mwh - capital * p.capital_cost);
  const [divisor, unit] = moneyScale(Math.max(...sums.map(Math.abs)), currency);
  const points = sums.map((sum, year) => [year, sum / divisor]);
  const series = [
    { kind: "columns", points: points.filter(([, sum]) => sum < 0), colour: colours.penstock },
    { kind: "columns", points: points.filter(([, sum]) => sum >= 0), colour: colours.river },
  ];
  const even = sums.findIndex((sum) => sum >= 0);
  return [
    chart({ x: { label: "Year", whole: true, margin: 0.6 }, y: { label: `Cumulative discounted cash flow, ${unit}`, zero: true }, series }),
    `A year at the stated price brings ${millions(p.revenue)} and costs ${millions(costs)} ${currency}. With interest, the plant ` +
      `${even < 0 ? "never pays back" : `has paid back in year ${even}`}. It ends at the NPV, ${millions(sums.at(-1))} ${currency}.`,
  ];
}

function layoutFigure(p, { layouts, columns, currency }) {
  const rows = Object.entries(layouts).map(([layout, label]) => {
    const money = ["capital_cost", "npv"].map((name) => html("td", rounded(p[`${layout}_${name}`] / 1000)));
    const cells = p[`has_${layout}`] ? money : html("td", { colspan: 2 }, "none found");
    return html("tr", { "aria-current": layout === p.layout && "true" }, html("td.text", label, layout === p.layout && " (chosen)"), cells);
  });
  const head = html("tr", html("th.text", columns.layout.label), html("th", columns.capital_cost.label), html("th", columns.npv.label));
  return [html("table", html("tbody", head, rows)), `In 1,000 ${currency}. Banks are named looking downstream.`];
}

function monthFigure(p, { months, colours, columns }) {
  if (!months.length || !(p.energy_mwh > 0)) return null;
  const series = [{ kind: "columns", points: months.map(([name], month) => [month, p[name]]), colour: colours.river }];
  return [
    chart({ x: { names: months.map(([, label]) => label[0]) }, y: { label: columns[months[0][0]].unit, zero: true }, series, height: 180 }),
    Number.isFinite(p.dry_year) ? `The driest year, ${p.dry_year}, gives ${withUnit(p.dry_year_mwh, columns.dry_year_mwh)}.` : "",
  ];
}

const FOR_LENDERS = ["equity_irr", "min_dscr", "generation_cost_per_kwh", "water_fee", "firm_power_kw", "dry_year_mwh", "co2_avoided_t"];

// Those that the results have. Zero is left out too, but for firm power, where it is the news.
function lenderFigure(p, { columns }) {
  const names = FOR_LENDERS.filter((name) => Number.isFinite(p[name]) && (p[name] || name === "firm_power_kw"));
  if (names.length < 2) return null;
  const rows = figureRows(names, p, columns).map(([label, text, title]) => html("tr", { title }, html("td.text", label), html("td", text)));
  return [html("table", html("tbody", rows)), ""];
}

export const FIGURES_WITHOUT_MAP = {
  "Flow duration curve": durationFigure,
  "Cash flow": cashFigure,
  "Investment": costFigure,
  "Losses": lossFigure,
  "Energy by month": monthFigure,
  "For owners and lenders": lenderFigure,
};

export const PLANT_FIGURES = {
  "Plan": planFigure,
  "Long profile": profileFigure,
  ...SITE_FIGURES,
  ...FIGURES_WITHOUT_MAP,
  "Layouts compared": layoutFigure,
};
