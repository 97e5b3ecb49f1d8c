// The charts of the whole study. Each is drawn if the page has a place for it.

import { chart } from "../shared/chart.js";
import { byId } from "../shared/dom.js";
import { moneyScale, number, withUnit } from "../shared/format.js";
import { range } from "../shared/maths.js";
import { isCounted } from "./naming.js";

const RANGED_PLANTS = 10;

export function drawStudyCharts(data) {
  const charts = {
    "supply": () => supplyChart(data),
    "by-area": () => hydrodynamicChart(data, "catchment_km2"),
    "by-flow": () => hydrodynamicChart(data, "natural_m3s"),
    "gain-length": () => paretoChart(data, "length", true),
    "gain-weirs": () => paretoChart(data, "weirs", true),
    "fish-length": () => paretoChart(data, "length", false),
    "fish-weirs": () => paretoChart(data, "weirs", false),
    "npv-ranges": () => rangeChart(data, (p) => `npv_p${p}`),
    "energy-ranges": () => rangeChart(data, (p) => `energy_p${p}_mwh`),
  };
  const size = innerWidth > 900 ? { width: 500, height: 270 } : { width: 360, height: 235 };
  for (const [id, make] of Object.entries(charts)) {
    if (!byId(id)) continue;
    const { note, ...content } = make();
    byId(id).replaceChildren(chart({ ...size, ...content }));
    if (note) byId(id).nextElementSibling.append(` ${note}`);
  }
  byId("main-river-kw")?.append(withUnit(data.hydrodynamic.below_kw[0], data.columns.power_kw));
}

function supplyChart({ plants, price, columns, totalAxes, colours }) {
  const [divisor, energyLabel] = totalAxes.energy_mwh, { label, unit } = columns.lcoe_per_kwh;
  const { lcoe_per_kwh: prices, energy_mwh: energy } = plants;
  const priced = range(prices.length).filter((row) => Number.isFinite(prices[row]) && isCounted(plants, row));
  priced.sort((a, b) => prices[a] - prices[b]);
  // A few very expensive plants would flatten all the rest.
  const highestPrice = Math.max(4 * price, 2 * prices[priced[0]]);
  const shown = priced.filter((row) => prices[row] <= highestPrice);
  const points = [], stride = Math.ceil(shown.length / 1000);
  let gwh = 0;
  shown.forEach((row, place) => {
    const step = [[gwh, prices[row]], [(gwh += energy[row] / divisor), prices[row]]];
    if (place % stride === 0 || place < 200 || place === shown.length - 1) points.push(...step);
  });
  return {
    x: { label: energyLabel },
    y: { label: `${label}, ${unit}`, zero: true },
    series: [
      { points, colour: `${colours.river}22`, kind: "under" },
      { points, colour: colours.river, label: "Plants" },
      { points: [[0, price], [gwh, price]], colour: colours.penstock, dashes: "5 4", label: "Price of this study" },
    ],
    note: shown.length < priced.length && `Not drawn: ${number(priced.length - shown.length)} that need over ${number(highestPrice, 2)} ${unit}.`,
  };
}

function hydrodynamicChart({ hydrodynamic: curve, curveAxes, colours }, name) {
  const against = (values) => Array.from(values, (value, i) => [value, curve.bed_m[i]]);
  const points = against(curve[name]);
  const differs = name === "natural_m3s" && curve.actual_m3s.some((flow, i) => flow !== curve[name][i]);
  const series = [
    { points, colour: `${colours.river}22`, kind: "leftOf" },
    { points, colour: colours.river, label: differs && "Natural" },
  ];
  if (differs) series.push({ points: against(curve.actual_m3s), colour: colours.penstock, dashes: "5 4", label: "After withdrawals" });
  return { x: { label: curveAxes[name], zero: true }, y: { label: curveAxes.bed_m }, series };
}

function paretoChart({ frontier, totals, objective, totalAxes, colours }, against, isGain) {
  const [burden, burdenLabel] = against === "length" ? ["depleted_km", totalAxes.depleted_km[1]] : ["plants", "New weirs"];
  const name = isGain ? ({ npv: "npv", energy: "energy_mwh" }[objective] ?? "gross_power_kw") : "connectivity_index";
  const [divisor, label] = totalAxes[name];
  const rows = range(frontier.against.length).filter((row) => frontier.against[row] === against);
  const points = rows.map((row) => [frontier[burden][row], frontier[name][row] / divisor]);
  const colour = isGain ? colours.river : colours.excluded;
  const here = { kind: "diamonds", points: [[totals[burden], totals[name] / divisor]], colour: colours.penstock };
  return {
    x: { label: burdenLabel, whole: against === "weirs" },
    y: { label, zero: true },
    series: [{ points, colour }, { points, colour, kind: "dots" }, here],
  };
}

function rangeChart({ plants, columns, colours }, columnOf) {
  const { unit, is_money } = columns[columnOf(50)];
  const rows = range(Math.min(plants.plant_id.length, RANGED_PLANTS));
  const largest = Math.max(...rows.flatMap((row) => [10, 90].map((p) => Math.abs(plants[columnOf(p)][row]) || 0)));
  const [divisor, label] = is_money ? moneyScale(largest, unit) : [1, unit];
  const at = (row, p) => [row, plants[columnOf(p)][row] / divisor];
  const ranges = rows.map((row) => ({ points: [at(row, 10), at(row, 90)], colour: colours.reach, width: 12 }));
  return {
    x: { label: "Plant", names: rows.map((row) => String(plants.plant_id[row])) },
    y: { label, zero: true },
    series: [...ranges, { kind: "dots", points: rows.map((row) => at(row, 50)), colour: colours.grid }],
  };
}
