// Draws the figures on the sheets of sites that have no place on a map.

import { fill } from "../shared/dom.js";
import { figuresFrom, SITE_FIGURES } from "../shared/site_charts.js";
import { FIGURES_WITHOUT_MAP } from "./plant_charts.js";

export function drawUnmappedSheets(data) {
  for (const place of document.querySelectorAll(".site [data-row]")) {
    const row = Number(place.dataset.row);
    const p = { row, ...Object.fromEntries(Object.entries(data.plants).map(([name, values]) => [name, values[row]])) };
    fill(place, figuresFrom({ ...SITE_FIGURES, ...FIGURES_WITHOUT_MAP }, p, data));
  }
}
