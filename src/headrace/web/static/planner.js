// The planner view: change a setting or draw an exclusion, and see the plan that follows.

import { byId, fill, html } from "./shared/dom.js";
import { withUnit } from "./shared/format.js";
import { ask } from "./api.js";
import { onTap, zoneList } from "./draw.js";
import { COLOURS, addLayers, dot, frame, line, map, nearest, pixelsBetween, placeOf, showHint } from "./map.js";
import { button, changedSettings, display, download, showError, showPart, showWaiting, study } from "./panel.js";
import { describeConcern, describePlant, describeRiver, describeTerms, describeTotals } from "./planner_details.js";
import { closeSite, isSiteOpen, openSite, tapSite } from "./site.js";

const [LISTED, WORKS_ZOOM, RIVER_PX, HINT] = [15, 11.5, 40, "Tap a river or a plant"];
const shapes = L.layerGroup().addTo(map);
const ring = L.circleMarker([0, 0], { radius: 15, color: COLOURS.ink, fill: false, interactive: false });
const zones = zoneList({ exclude: { label: "Area to exclude", style: { color: "#b3261e", weight: 2 } } }, update);
const powerhouse = (plant) => placeOf(plant.geometry.coordinates.at(-1));
// The plan on the map with its question, and the newest question.
let plan, asked, wanted;
let [isAsking, taps] = [false, 0];

function setStale(isStale) {
  byId("totals").classList.toggle("stale", isStale);
  byId("update").hidden = !isStale || isAsking;
}

/** A full queue means a wait and not a failure, for up to two minutes. */
async function startPlan(body, tries = 24) {
  try {
    return await ask("plans", { body });
  } catch (error) {
    if (!tries || ![429, 503].includes(error.status)) throw error;
    showWaiting("Waiting for other plans…");
    await new Promise((resolve) => setTimeout(resolve, 5000));
    return startPlan(body, tries - 1);
  }
}

async function fetchPlan(body) {
  let state = await startPlan(body);
  while (!state.totals) {
    showWaiting(`${state.stage}…`, state.share);
    state = await ask(`plans/${state.id}`);
  }
  return state;
}

function readTerms() {
  const settings = changedSettings(byId("settings"));
  return settings && { ...settings, exclude: zones.of("exclude") };
}

/** One question at a time: changes that are made meanwhile follow as one. */
async function update() {
  showError();
  wanted = readTerms();
  if (isAsking || !wanted) return setStale(true);
  isAsking = true;
  setStale(true);
  try {
    while (wanted && JSON.stringify(wanted) !== JSON.stringify(asked)) {
      showWaiting("Siting the plants…");
      const body = wanted;
      [plan, asked] = [await fetchPlan(body), body];
      showPlan();
    }
  } catch (error) {
    showError(error.message);
  }
  isAsking = false;
  showWaiting();
  setStale(!wanted || JSON.stringify(wanted) !== JSON.stringify(asked));
}

function showPlan() {
  const [main, ...others] = plan.concerns.map(describeConcern);
  fill(byId("totals"), describeTotals(plan.totals), main);
  fill(byId("concerns"), others, plan.terrain_doubt_text && html("p.small", plan.terrain_doubt_text));
  fill(byId("warnings"), plan.warnings.map((text) => html("li", text)));
  fill(byId("best"), plan.plants.features.slice(0, LISTED).map((plant) => {
    const { plant_id, power_kw, npv } = plant.properties, columns = display.columns.plants;
    const open = () => {
      frame(L.geoJSON(plant).getBounds().pad(0.3));
      inspect(placeOf(plant.geometry.coordinates[0]), plant);
    };
    const remark = html("small", `${columns.npv.label} ${withUnit(npv, columns.npv)}`);
    return button(".item", open, html("span", `Plant ${plant_id}: ${withUnit(power_kw, columns.power_kw)}`, remark));
  }));
  if (!byId("detail").hidden) close();
  if (!isSiteOpen()) showHint(plan.totals.plants ? !taps && HINT : "No plant is left. Tap a river to see why.");
  draw();
}

/** Only what is in view, and the works only when they can be made out. */
function draw() {
  if (!plan) return;
  shapes.clearLayers();
  const view = map.getBounds().pad(0.5);
  const plants = plan.plants.features.filter((plant) => view.contains(powerhouse(plant)));
  if (map.getZoom() >= WORKS_ZOOM && !isSiteOpen()) {
    const seen = new Set(plants.map((plant) => plant.properties.plant_id));
    plants.forEach((plant) => line(plant, COLOURS.reach, 8).addTo(shapes));
    for (const work of plan.structures.features) {
      const { plant_id, kind } = work.properties;
      const { colour, dashes, is_waterway } = display.structures[kind];
      if (seen.has(plant_id)) line(work, colour, is_waterway ? 3.5 : 1.5, dashes.join(" ")).addTo(shapes);
    }
  }
  const largestPx = Math.min(Math.max(3 * (map.getZoom() - 7.5), 2), 12);
  for (const plant of plants) {
    const { power_kw, npv } = plant.properties;
    const radius = 1.8 + largestPx * (0.2 + Math.min(Math.sqrt(power_kw / 10_000), 1));
    const faint = isSiteOpen() ? { opacity: 0.25, fillOpacity: 0.2 } : {};
    dot(powerhouse(plant), npv > 0 ? COLOURS.penstock : "#fff", radius).setStyle(faint).addTo(shapes);
  }
}

async function riverAt({ lng, lat }) {
  const query = () => ask(`plans/${plan.id}/river?lon=${lng}&lat=${lat}`);
  try {
    return await query();
  } catch (error) {
    if (error.status !== 404) throw error;
    await fetchPlan(asked).finally(showWaiting); // the server has forgotten the plan
    return query();
  }
}

async function inspect(place, plant) {
  const tap = ++taps;
  showError();
  try {
    const { geometry, properties } = await riverAt(place);
    const found = placeOf(geometry.coordinates);
    if (tap !== taps) return;
    if (pixelsBetween(found, place) > RIVER_PX) return showHint("No river there. Tap a blue line.");
    plant ??= plan.plants.features.find((one) => one.properties.plant_id === properties.plant_id);
    fill(byId("detail"), plant ? describePlant(plant.properties) : [], describeRiver(properties, plant));
    byId("adjust").hidden = !plant;
    byId("adjust").onclick = () => adjust(plant);
    ring.setLatLng(found).addTo(map);
    showHint();
    showPart("detail");
  } catch (error) {
    showError(error.message);
  }
}

function close() {
  ring.remove();
  showPart("overview");
}

function toSite(terms, ...site) {
  taps++;
  ring.remove();
  showError();
  openSite(terms, describeTerms({ ...study.planner.settings, ...terms }), ...site);
  draw();
}

/** Under the terms of the plan that has it, which a newer plan may be about to replace. */
function adjust(plant) {
  const { coordinates } = plant.geometry;
  toSite(asked, [placeOf(coordinates[0]), powerhouse(plant)], `Site from plant ${plant.properties.plant_id}`);
  frame(L.geoJSON(plant).getBounds().pad(0.3));
}

onTap((place) => {
  if (isSiteOpen()) return tapSite(place);
  const plant = plan && nearest(plan.plants.features, powerhouse, place, 10);
  if (plan) inspect(plant ? powerhouse(plant) : place, plant);
});
map.on("moveend", draw);
byId("back").onclick = close;
byId("appraise").onclick = () => {
  const terms = readTerms();
  if (terms) toSite(terms);
};
byId("site-back").onclick = () => {
  closeSite();
  showHint();
  close();
  draw();
};
byId("settings").oninput = () => setStale(true);
byId("settings").onchange = update;
byId("settings").onsubmit = (event) => {
  event.preventDefault();
  update();
};
byId("restore").onclick = () => {
  byId("settings").reset();
  zones.clear();
};
byId("download").onclick = () =>
  plan && download(new Blob([JSON.stringify(plan.plants)], { type: "application/geo+json" }), "plants.geojson");
if (study.planner.area_bounds) {
  const corners = study.planner.area_bounds;
  frame([placeOf(corners.slice(0, 2)), placeOf(corners.slice(2))]);
}
update();
addLayers("rivers", "exclusions", "power-grid", "roads", "areas");
