// The figures that only a given site has. `p` has its columns, and `data` is what site_data.py gives.
// Each gives a picture and a caption, or nothing.

import { chart } from "./chart.js";
import { html } from "./dom.js";
import { millions, moneyScale, number, rounded, withUnit } from "./format.js";

// A gain below this share of the investment is within what the model can tell apart.
const WORTH_A_CHANGE = 0.02;
const ORIGINS = { given: "Given", derived: "From the map", assumed: "Assumed" };
const CHOSEN_VALUES = ["design_flow_m3s", "waterway"];
const VALUE_LABELS = { mean_flow_m3s: "Mean flow of the river", waterway: "Waterway" };
const VARIED = { price: "Price", cost: "Costs", flow: "Flow", head: "Head", interest_rate: "Discount rate" };

const casesOf = (p, data, varied) => data.sensitivity?.[p.plant_id]?.[varied] ?? [];
const isGiven = (p, value) => p.given.split(" ").includes(value);
const bestOf = (rows) => rows.reduce((best, row) => (row.npv > best.npv ? row : best));
const isWorthIt = (row, p) => row.npv > Math.max(0, p.npv) && row.npv_change > WORTH_A_CHANGE * p.capital_cost;

function originFigure(p, { siteValues, columns, layouts, flowScale }) {
  if (!siteValues) return null;
  const rows = Object.entries(siteValues).map(([value, name]) => {
    const origin = Object.keys(ORIGINS).find((kind) => p[kind].split(" ").includes(value));
    const scaled = value === "mean_flow_m3s" && flowScale !== 1 ? ` × ${flowScale}` : "";
    const said = origin === "derived" && CHOSEN_VALUES.includes(value) ? "Chosen" : ORIGINS[origin] + scaled;
    const shown = name === "layout" ? layouts[p.layout] : withUnit(p[name], columns[name]);
    return origin && html("tr", html("td.text", VALUE_LABELS[value] ?? columns[name].label), html("td.wraps", shown), html("td.text", origin === "given" ? html("b", said) : said));
  });
  const onDem = isGiven(p, "head_m") && Number.isFinite(p.dem_head_m) && `The elevation model shows a head of ${withUnit(p.dem_head_m, columns.dem_head_m)}.`;
  return [html("table", html("tbody", rows)), onDem || ""];
}

function sizeFigure(p, data) {
  const { colours, columns, currency } = data, all = casesOf(p, data, "design_flow");
  // Far larger plants lose so much that the peak would not show.
  const sizes = all.filter(({ change, npv }) => change <= 0.5 || npv >= Math.min(0, p.npv) - 0.1 * p.capital_cost);
  if (sizes.length < 2 || !Number.isFinite(p.npv)) return null;
  const [divisor, unit] = moneyScale(Math.max(...sizes.map(({ npv }) => Math.abs(npv))), currency);
  const series = [
    { points: [...sizes, p].sort((a, b) => a.design_flow_m3s - b.design_flow_m3s).map((size) => [size.design_flow_m3s, size.npv / divisor]), colour: colours.river },
    { kind: "diamonds", points: [[p.design_flow_m3s, p.npv / divisor]], colour: colours.penstock },
  ];
  const best = bestOf(all), flow = (row) => withUnit(row.design_flow_m3s, columns.design_flow_m3s);
  let verdict = "No other size earns clearly more.";
  if (isWorthIt(best, p)) verdict = `${flow(best)} would add ${millions(best.npv_change)} ${currency}.`;
  else if (best.npv <= 0) verdict = `No size pays.${isGiven(p, "design_flow_m3s") ? "" : " This one loses the least for each kWh."}`;
  return [
    chart({ x: { label: `Design flow, ${columns.design_flow_m3s.unit}`, zero: true }, y: { label: `NPV, ${unit}`, zero: true }, series }),
    `The diamond is this plant, at ${flow(p)}. ${verdict}`,
  ];
}

function tornadoFigure(p, data) {
  const rows = Object.keys(VARIED).map((varied) => [varied, casesOf(p, data, varied).toSorted((a, b) => a.npv - b.npv)]).filter(([, cases]) => cases.length);
  if (!rows.length) return null;
  const swing = ([, cases]) => Math.max(cases.at(-1).npv, p.npv) - Math.min(cases[0].npv, p.npv);
  rows.sort((a, b) => swing(b) - swing(a));
  const values = [p.npv, ...rows.flatMap(([, cases]) => cases.map(({ npv }) => npv))];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const at = (npv) => (100 * (npv - low)) / (high - low || 1);
  const [divisor, unit] = moneyScale(Math.max(-low, high), data.currency);
  const bar = ({ npv }) => html(npv < p.npv ? "i.worse" : "i", { style: `left: ${at(Math.min(npv, p.npv))}%; width: ${Math.abs(at(npv) - at(p.npv))}%` });
  const end = (varied, row) => html("span", row && [
    html("b", rounded(row.npv / divisor, 1, 2)),
    html("small", `${row.change > 0 ? "+" : ""}${number(100 * row.change, Math.abs(row.change) < 0.01 ? 1 : 0)} ${varied === "interest_rate" ? "points" : "%"}`),
  ]);
  const zero = low < 0 && high > 0;
  const turning = rows.filter(([, cases]) => cases.some(({ npv }) => npv > 0 !== p.npv > 0)).map(([varied]) => VARIED[varied].toLowerCase());
  const outcome = p.npv > 0 ? "makes it lose money" : "makes it pay";
  return [
    html("div.tornado", rows.map(([varied, cases]) => [
      html("span", VARIED[varied]),
      end(varied, cases.find(({ npv }) => npv < p.npv)),
      html("span.swing", cases.map(bar), zero && html("u", { style: `left: ${at(0)}%` })),
      end(varied, cases.findLast(({ npv }) => npv >= p.npv)),
    ])),
    `NPV in ${unit}, from ${rounded(p.npv / divisor, 1, 2)}, with one thing changed and the plant as designed. ` +
      `${zero ? "The line is at zero. " : ""}${turning.length ? `Each of these alone ${outcome}: ${turning.join(", ")}.` : `None alone ${outcome}.`}`,
  ];
}

function moveFigure(p, data) {
  const { colours, currency, furthestMove } = data;
  const ends = [["intake", "Intake", colours.river], ["powerhouse", "Powerhouse", colours.penstock]]
    .map(([end, label, colour]) => ({ end, label, colour, moves: casesOf(p, data, end) }))
    .filter(({ moves }) => moves.length > 1);
  if (!ends.length) return null;
  const [divisor, unit] = moneyScale(Math.max(...ends.flatMap(({ moves }) => moves.map(({ npv_change }) => Math.abs(npv_change)))), currency);
  const series = ends.map(({ label, colour, moves }) => ({ label, colour, points: moves.map((move) => [move.moved_m, move.npv_change / divisor]) }));
  const gains = ends.map(({ end, moves }) => [end, bestOf(moves)]).filter(([, move]) => isWorthIt(move, p)).map(([end, move]) =>
    `The ${end} ${rounded(Math.abs(move.moved_m), 0, 2)} m ${move.moved_m < 0 ? "upstream" : "downstream"} would add ${millions(move.npv_change)} ${currency}` +
      ` (longitude ${number(move.lon, 4)}, latitude ${number(move.lat, 4)}).`);
  const within = `No move of up to ${number(furthestMove)} m`;
  const isRedone = p.given.split(" ").some((value) => ["design_flow_m3s", "length_m", "waterway"].includes(value));
  return [
    chart({ x: { label: "Moved downstream, m" }, y: { label: `Change of NPV, ${unit}`, zero: true }, series }),
    `${gains.join(" ") || (p.npv > 0 || ends.some(({ moves }) => bestOf(moves).npv > 0) ? `${within} earns clearly more.` : `${within} makes it pay.`)} One end moves at a time` +
      `${isRedone ? ", and the waterway and design flow are chosen anew for each place, this one too" : ""}.`,
  ];
}

export const SITE_FIGURES = {
  "Given and derived": originFigure,
  "NPV against design flow": sizeFigure,
  "What the NPV hangs on": tornadoFigure,
  "Moving an end": moveFigure,
};

/** From a table of titles and functions like those above. */
export const figuresFrom = (drawings, ...given) =>
  Object.entries(drawings).map(([title, draw]) => {
    const [picture, caption] = draw(...given) ?? [];
    return picture && html("figure", html("h3", title), picture, html("figcaption", caption));
  });
