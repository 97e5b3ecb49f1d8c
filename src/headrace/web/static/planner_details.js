// What the planner's panel says: of the whole plan, of a plant and of a point on a river.

import { html } from "./shared/dom.js";
import { counted, figureRows, number, sentence, withUnit } from "./shared/format.js";
import { durationChart } from "./duration_chart.js";
import { display, fact, figures, study } from "./panel.js";

const { plants: ofPlants, nodes: ofNodes, scenarios: ofTotals } = display.columns;
const TOTALS = ["plants", "power_kw", "energy_mwh", "depleted_km", "capital_cost", "npv"];
const HEADLINE = ["power_kw", "energy_mwh", "capital_cost", "npv"];
const MAIN_FIGURES = ["gross_head_m", "design_flow_m3s", "length_m", "layout", "turbine", "units", "capital_per_kw", "irr", "lcoe_per_kwh"];
const ASSUMED_CURVES = {
  mountain: "the curve of a typical Alpine river, scaled to the mean. The plants are sized on it.",
  exponential: "an exponential curve through the mean. The plants are sized on the mean flow, not on it.",
};

export const describeConcern = ({ severity, heading, text }) =>
  html(`p.note.concern.${severity}`, html("b", `${heading}. `), text);

/** What a site is appraised under. */
export function describeTerms({ price_per_kwh, interest_rate, environmental_share, exclude }) {
  const terms = [
    `a price of ${number(price_per_kwh, null)} ${study.planner.currency}/kWh`,
    `${number(100 * interest_rate, null)} % interest`,
    environmental_share === null ? "the study's environmental flow" : `${number(100 * environmental_share, null)} % of the mean flow left in the river`,
    exclude.length && counted(exclude.length, "drawn exclusion"),
  ];
  return `With ${new Intl.ListFormat("en-GB").format(terms.filter(Boolean))}. The site stands alone: the plan's plants take none of its water.`;
}

/** Each with the study's own figure, where that differs. */
export const describeTotals = (totals) =>
  TOTALS.map((name) => {
    const [now, before] = [totals, study.planner.totals].map((of) => withUnit(of[name], ofTotals[name]));
    return fact(ofTotals[name].label, now, now !== before && `was ${before}`);
  });

export function describePlant(plant) {
  const caveats = plant.caveats.split(" ").filter(Boolean);
  const listed = (names) => figures(figureRows(names, { ...plant, layout: display.layouts[plant.layout] }, ofPlants));
  return [
    html("h1", `Plant ${plant.plant_id}`),
    html("div.facts", HEADLINE.map((name) => fact(ofPlants[name].label, withUnit(plant[name], ofPlants[name])))),
    caveats.map((name) => html("p.note.small", sentence(study.planner.caveats[name] ?? name))),
    listed(MAIN_FIGURES),
    html("details", html("summary", "All figures of this plant"), listed(Object.keys(plant).filter((name) => name in ofPlants))),
  ];
}

/** `ofPlant` if it follows a plant's description. */
export function describeRiver(river, ofPlant) {
  const { duration } = river;
  const flows = river.natural_m3s === river.actual_m3s ? ["actual_m3s"] : ["actual_m3s", "natural_m3s"];
  return [
    ofPlant ? html("h2", "The river here") : [html("h1", "No plant here"), html("p.note", river.explanation)],
    figures(figureRows([...flows, "environmental_m3s", "catchment_km2", "bed_m"], river, ofNodes)),
    river.edge_cut && !ofPlant && html("p.small", sentence(study.planner.caveats.edge_cut)),
    html("h2", duration.assumed ? "Flow duration curve (assumed)" : "Flow duration curve"),
    durationChart(duration),
    html("ul.legend", html("li", html("i.line.river"), "In the river"), html("li", html("i.line.reach"), "Available to a plant")),
    duration.assumed && html("p.small", `The study has no flow record, so this is ${ASSUMED_CURVES[duration.kind]}`),
  ];
}
