// Starts the page of an appraisal without a map, and draws the figures of each site's sheet.

import { fill } from "../shared/dom.js";
import { figuresFrom, SITE_FIGURES } from "../shared/site_charts.js";
import { FIGURES_WITHOUT_MAP } from "./plant_charts.js";
import "./print.js";
import { unpack } from "./unpack.js";

const data = await unpack();
for (const place of document.querySelectorAll("[data-row]")) {
  const row = Number(place.dataset.row);
  const p = { row, ...Object.fromEntries(Object.entries(data.plants).map(([name, values]) => [name, values[row]])) };
  fill(place, figuresFrom({ ...SITE_FIGURES, ...FIGURES_WITHOUT_MAP }, p, data));
}
document.body.dataset.ready = "true";
