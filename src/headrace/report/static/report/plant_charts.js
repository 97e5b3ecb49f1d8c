// The figures of one plant. `p` has its columns. Each gives a picture and a caption, or nothing.

import { bars, chart } from "../shared/chart.js";
import { html } from "../shared/dom.js";
import { millions, moneyScale, number, withUnit } from "../shared/format.js";
import { range } from "../shared/maths.js";

const GROUND = "#ece6db";

function planFigure(p, data, painter) {
  const options = { rows: [p.row], marked: p.row, closeUp: true, label: `Layout of plant ${p.plant_id}` };
  const interval = data.contours.interval[data.contours.plant.indexOf(p.row)];
  const hasOthers = painter.waterwaysOf(p.row).some((i) => !data.works.chosen[i]);
  return [
    painter.still(painter.boxOf(p.row), 360, 235, options),
    `The triangle is the intake, the circle the powerhouse.${hasOthers ? " Thin dashed lines are layouts that were not chosen." : ""}` +
      (interval ? ` Contours every ${number(+interval.toPrecision(3), null)}\u00a0m.` : ""),
  ];
}

function profileFigure(p, data, painter) {
  const { profiles, works, structures, colours, columns } = data;
  const bed = [], ground = [];
  for (let i = profiles.starts[p.row], along = 0; i < profiles.starts[p.row + 1]; along += profiles.step_m[i++]) {
    bed.push([along, profiles.bed_m[i]]);
    ground.push([along, profiles.ground_m[i]]);
  }
  if (!bed.length) return null;
  const [top, foot] = [bed[0][1], bed.at(-1)[1]];
  const fall = `From ${number(top, 1)} m to ${number(foot, 1)} m, over ${withUnit(p.length_m, columns.length_m)} of river.`;
  const lines = painter.waterwaysOf(p.row).filter((i) => works.chosen[i]);
  const look = (line) => {
    const { label, colour, dashes } = structures[works.kind[line]];
    return { label, colour, width: 2.8, dashes: dashes.join(" ") };
  };
  const draw = (label, series, remark = "") => [chart({ x: { label }, y: { label: "Elevation, m" }, series }), `${fall} ${remark}`];

  if (works.kind[lines[0]] === "tunnel") {
    const [length, lined] = lines.map((line) => planLength(works, line));
    const { plant, shaft_m, ground_m } = data.tunnels, index = plant.indexOf(p.row);
    const count = ground_m.length / plant.length, shaft = shaft_m[index], shaftFoot = top - shaft;
    const above = range(count).map((i) => [(length * i) / (count - 1), ground_m[index * count + i]]);
    return draw("From the intake, along the tunnel, m", [
      { points: above, colour: GROUND, kind: "under" },
      { points: above, colour: colours.road, width: 1.2, label: count && "Ground above the tunnel" },
      { points: [[0, top], [0, shaftFoot], [length, foot]], ...look(lines[0]) },
      { points: [[length - lined, foot + ((shaftFoot - foot) * lined) / length], [length, foot]], ...look(lines[1]) },
    ], `${shaft >= 5 ? `A shaft of ${number(shaft)} m leads down to the tunnel. ` : ""}The penstock lies inside the tunnel's lower end.`);
  }

  const isOnBed = p.layout === data.alongTheRiver;
  const series = [
    { points: bed, colour: GROUND, kind: "under" },
    { points: bed, colour: colours.river, label: "River bed", width: isOnBed ? 5 : 2 },
    { points: ground, colour: colours.road, width: 1.2, dashes: "2 3", label: "Elevation model" },
  ];
  if (isOnBed) {
    const saved = p.length_m - planLength(works, lines[0]);
    const remark = `The pipe is drawn along the river here. It cuts bends, and so is ${number(saved)} m shorter on the map.`;
    return draw("From the intake, along the river, m", [...series, { points: bed, ...look(lines[0]) }], saved > data.totals.cell_m ? remark : "");
  }
  // Each waterway falls by its own head loss, and the last one down to the powerhouse.
  let end = [0, top];
  for (const line of lines) {
    const start = end;
    end = line === lines.at(-1)
      ? [start[0] + planLength(works, line), foot]
      : [start[0] + works.length_m[line], start[1] - (p[`${works.kind[line]}_loss_m`] || 0)];
    series.push({ points: [start, end], ...look(line) });
  }
  return draw("From the intake, each along its own course, m", series);
}

function planLength({ x, y, starts }, line) {
  let metres = 0;
  for (let i = starts[line] + 1; i < starts[line + 1]; i++) metres += Math.hypot(x[i] - x[i - 1], y[i] - y[i - 1]);
  return metres;
}

function lossFigure(p, { colours, columns }) {
  let remaining = p.gross_head_m;
  const shown = (name) => withUnit(p[name], columns[name]);
  // All with the same decimals, so that they add up.
  const row = (name, colour, sign = "", from = 0) =>
    ({ label: sign + columns[name].label, value: p[name], colour, from, text: withUnit(p[name], columns.local_loss_m) });
  const losses = Object.keys(columns)
    .filter((name) => name.endsWith("_loss_m") && p[name] > 0)
    .map((name) => row(name, colours.penstock, "− ", Math.max((remaining -= p[name]), 0)));
  return [
    bars([row("gross_head_m", colours.river), ...losses, row("net_head_m", colours.river)]),
    p.power_kw > 0
      ? `${shown("design_flow_m3s")} through the net head, at ${shown("efficiency")} efficiency from turbine to transformer, ` +
        `gives ${shown("power_kw")}, for ${number(p.full_load_hours)} full-load hours a year.`
      : "This plant has no power.",
  ];
}

function costFigure(p, { costs, colours, columns, currency }) {
  if (!(p.capital_cost > 0)) return null;
  const rows = costs.filter(([name]) => p[name] > 0).sort(([a], [b]) => p[b] - p[a]);
  return [
    bars(rows.map(([name, label]) => ({ label, value: p[name], text: number(p[name] / 1000), colour: colours.river }))),
    `In 1,000 ${currency}; ${number(p.capital_cost / 1000)} in all, or ${withUnit(p.capital_per_kw, columns.capital_per_kw)}.`,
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
    const money = ["capital_cost", "npv"].map((name) => html("td", number(p[`${layout}_${name}`] / 1000)));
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

export const PLANT_FIGURES = {
  "Plan": planFigure,
  "Long profile": profileFigure,
  "Cash flow": cashFigure,
  "Investment": costFigure,
  "Losses": lossFigure,
  "Layouts compared": layoutFigure,
  "Energy by month": monthFigure,
};
