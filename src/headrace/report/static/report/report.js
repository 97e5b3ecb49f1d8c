// Starts report.html, and keeps map, table and sheet on the same plants.

import { byId, html } from "../shared/dom.js";
import { counted, number, withUnit } from "../shared/format.js";
import { clamp, range } from "../shared/maths.js";
import { StudyMap } from "./map.js";
import { Painter } from "./paint.js";
import { plantSheet } from "./plant.js";
import { whenPrinted } from "./print.js";
import { drawStudyCharts } from "./study_charts.js";
import { Table } from "./table.js";
import { drawUnmappedSheets } from "./unmapped_sheets.js";
import { unpack } from "./unpack.js";

const PRINTED_SHEETS = 3;

const data = await unpack();
if (data.unmapped) drawUnmappedSheets(await unpack(data.unmapped.data, data.unmapped.blob));
const shade = new Image();
await new Promise((onload) => Object.assign(shade, { onload, src: data.shade.url }));

const { plants } = data;
for (const name of data.switches) plants[name] = Array.from(plants[name], (isOn) => (isOn ? "yes" : "no"));
const painter = new Painter(data, shade);
const filters = byId("filters")?.elements ?? {};
const all = range(plants.plant_id.length);
let rows = all; // those that pass the filters, in view or not
let marked;

const map = new StudyMap(byId("map"), painter, {
  choose: mark,
  moved: () => {
    drawMap();
    if (filters.inView?.checked) fillTable();
  },
});
const table = all.length && new Table(byId("table"), {
  names: data.table,
  columns: data.columns,
  values: plants,
  pageRows: 10,
  printRows: 100,
  describe: describeRows,
  choose: visit,
});

function describeRows(listed) {
  const isAll = listed.length === all.length;
  const count = `${isAll ? "" : `${number(listed.length)} of `}${number(all.length)} ${plants.name ? "site" : "plant"}${all.length === 1 ? "" : "s"}`;
  // Sites may share their water, so their rows are never added.
  if (plants.in_best_set) return `${count}.`;
  const added = (name) => listed.reduce((total, row) => total + (plants[name][row] || 0), 0);
  const sum = (name) => withUnit(isAll ? data.totals[name] : added(name), data.columns[name]);
  return `${count}: ${sum("power_kw")}, ${sum("energy_mwh")}, ${data.columns.npv.label} ${sum("npv")}.`;
}

function drawMap() {
  map.draw(rows, marked);
  const hint = L.Browser.mobile ? "Tap a plant or a river. Move the map with two fingers." : "Click a plant or a river.";
  sayOfMap(map.omitted, map.omitted ? `Zoom in for all. ${hint}` : hint);
}

function sayOfMap(omitted, hint = "") {
  const filtered = rows.length < all.length ? `Filtered to ${number(rows.length)} plants.` : "";
  byId("map-status").textContent = [filtered, omitted, hint].join(" ");
}

function fillTable() {
  const { box } = map;
  table.setRows(filters.inView.checked ? rows.filter((row) => painter.inBox(row, box)) : rows);
}

function filter() {
  const [paying, sound] = [filters.paying?.checked, filters.sound?.checked];
  rows = all.filter((row) => (!paying || plants.npv[row] > 0) && (!sound || !plants.caveats[row]));
  fillTable();
  drawMap();
}

function mark(row) {
  marked = row;
  table.mark(row);
  drawMap();
  const step = (label, text, by) => html("button", { "aria-label": label, click: () => {
    mark(table.rows.at((table.rows.indexOf(row) + by) % table.rows.length) ?? row);
    byId("plant").querySelector(`[aria-label="${label}"]`).focus({ preventScroll: true });
  } }, text);
  const onMap = html("a", { href: "#map-part", click: () => visit(row) }, "Show on the map");
  const steps = all.length > 1 && [step("Previous plant", "‹", -1), step("Next plant", "›", 1)];
  byId("plant").replaceChildren(plantSheet(row, data, painter, html("span.pages", onMap, steps)));
}

function visit(row) {
  map.goTo(row);
  mark(row);
}

byId("legend").addEventListener("change", ({ target }) => {
  painter.hidden[target.checked ? "delete" : "add"](target.dataset.layer);
  drawMap();
});
byId("filters")?.addEventListener("input", ({ target }) =>
  target.type === "checkbox" ? filter() : target.setCustomValidity(""));
byId("filters")?.addEventListener("submit", (event) => {
  event.preventDefault();
  const row = plants.plant_id.indexOf(filters.plant.valueAsNumber);
  filters.plant.setCustomValidity(row < 0 ? `Give a number from 1 to ${all.length}.` : "");
  if (!filters.plant.reportValidity()) return;
  if (!rows.includes(row)) {
    for (const box of [filters.paying, filters.sound]) if (box) box.checked = false;
    filter();
  }
  visit(row);
});

// A printout has the whole map, and sheets for the marked plant and the head of the table.
whenPrinted(() => {
  const [west, south, east, north] = painter.homeBox;
  const height = clamp((690 * (north - south)) / (east - west), 300, 480);
  byId("print-map").replaceChildren(painter.still(painter.homeBox, 690, height, { rows, label: "The whole study" }));
  sayOfMap(painter.omitted);
  const printed = table ? new Set([...table.rows.slice(0, PRINTED_SHEETS), marked]) : [];
  byId("print-plants")?.replaceChildren(...[...printed].map((row) => plantSheet(row, data, painter)));
  return () => {
    for (const id of ["print-map", "print-plants"]) byId(id)?.replaceChildren();
    map.map.invalidateSize();
    drawMap();
  };
});

for (const link of document.querySelectorAll("a[href='#warnings']")) link.addEventListener("click", () => (byId("all-notes").open = true));

// A reload may have kept the state of the checkboxes.
for (const box of document.querySelectorAll("[type=checkbox]")) box.checked = box.defaultChecked;
if (table) {
  fillTable();
  mark(0);
} else drawMap();
if (byId("areas")) {
  const describe = (listed) => counted(listed.length, "area");
  const options = { names: Object.keys(data.areaColumns), columns: data.areaColumns, values: data.areaTotals, pageRows: 20, printRows: 500, describe };
  new Table(byId("area-table"), options).setRows(range(data.areaTotals.name.length));
}
drawStudyCharts(data);
document.body.dataset.ready = "true";
