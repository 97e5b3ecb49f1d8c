// The report's sheet of a plant, in the planner's panel. A shadow root keeps their styles apart.

import { byId, fill, html } from "./shared/dom.js";
import { Painter } from "./report/paint.js";
import { plantSheet } from "./report/plant.js";
import { unpack } from "./report/unpack.js";

const STYLES = ["report/page.css", "shared/site_charts.css", "report/print.css", "site_sheet.css"];
const holder = html("div");
byId("sheet").attachShadow({ mode: "open" })
  .append(...STYLES.map((name) => html("link", { rel: "stylesheet", href: `static/${name}` })), holder);

export async function drawSheet(packed) {
  const data = await unpack(packed.data, packed.blob);
  for (const name of data.switches) data.plants[name] = Array.from(data.plants[name], (isOn) => (isOn ? "yes" : "no"));
  const shade = Object.assign(new Image(), { src: data.shade.url });
  await shade.decode();
  const sheet = plantSheet(0, data, new Painter(data, shade));
  sheet.querySelector(".facts").after(html("slot"));
  return sheet;
}

/** The concern stands under the sheet's main figures. */
export function showSheet(sheet, concern) {
  fill(holder, sheet);
  fill(byId("sheet"), concern);
}
