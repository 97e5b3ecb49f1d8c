// One site in the planner: two markers on the river, and the sheet that follows them.

import { byId, fill, html } from "./shared/dom.js";
import { ask } from "./api.js";
import { COLOURS, line, map, pin, placeOf, showHint } from "./map.js";
import { changedSettings, display, download, showError, showPart, showWaiting, whileWaiting } from "./panel.js";
import { describeConcern } from "./planner_details.js";
import { drawSheet, showSheet } from "./site_sheet.js";

const [SNAP_PX, KEY_PAUSE_MS] = [40, 500];
const ENDS = { intake: "Intake", powerhouse: "Powerhouse" };
const KEYS = { ArrowLeft: [-12, 0], ArrowRight: [12, 0], ArrowUp: [0, -12], ArrowDown: [0, 12] };
const pins = L.layerGroup(), works = L.layerGroup().addTo(pins);
const markers = {};
// The markers that are in a hand, or on their way to the river, each with the token of that move.
const moving = new Map();
// `terms` are the plan's settings and exclusions. `answered` is the question of the sheet or the error on show.
let terms, answered, isAsking = false;

const shifted = (place, pixels) => map.unproject(map.project(place).add(pixels));

export const isSiteOpen = () => map.hasLayer(pins);

/** Without `ends`, the site is as it was left. */
export function openSite(planTerms, summary, ends, name = "") {
  terms = planTerms;
  byId("site-terms").textContent = summary;
  pins.addTo(map);
  map.doubleClickZoom.disable(); // two quick taps are the two ends
  showPart("site");
  if (ends) {
    clear();
    byId("site-name").value = name;
    Object.keys(ENDS).forEach((end, index) => addMarker(end, ends[index]));
  }
  answered = null;
  follow();
}

export function closeSite() {
  pins.remove();
  map.doubleClickZoom.enable();
  showError();
  showWaiting();
}

export function tapSite(place) {
  const end = Object.keys(ENDS).find((one) => !markers[one]);
  if (end) snap(addMarker(end, place));
}

function addMarker(end, place) {
  const look = html(`span.end.${end}`, html("i"), html("b", ENDS[end]));
  const marker = pin(place, look, { draggable: true, autoPan: true, title: ENDS[end], zIndexOffset: 900 });
  marker.on("dragstart", () => lift(marker));
  marker.on("dragend", () => snap(marker));
  marker.on("keydown", ({ originalEvent: event }) => {
    if (!KEYS[event.key]) return;
    L.DomEvent.stop(event);
    // Only after a pause, or each step on a close map would snap back.
    const move = lift(marker.setLatLng(shifted(marker.getLatLng(), KEYS[event.key])));
    setTimeout(() => moving.get(marker) === move && snap(marker), KEY_PAUSE_MS);
  });
  return (markers[end] = marker.addTo(pins));
}

function lift(marker) {
  const move = {};
  moving.set(marker, move);
  follow();
  return move;
}

/** A marker that is far from any river stays where it is, and the appraisal says so. */
async function snap(marker) {
  const [move, place] = [lift(marker), marker.getLatLng()];
  const withinM = place.distanceTo(shifted(place, [SNAP_PX, 0])); // at this zoom, which may change meanwhile
  const river = await ask(`rivers/nearest?lon=${place.lng}&lat=${place.lat}`).catch(() => null);
  if (moving.get(marker) !== move) return;
  const found = river && placeOf(river.geometry.coordinates);
  if (found && found.distanceTo(place) <= withinM) marker.setLatLng(found);
  if (found && isSiteOpen() && !markers.powerhouse) showError(marker.getLatLng().equals(found) ? null : "There is no river here. Drag the intake onto a blue line.");
  moving.delete(marker);
  follow();
}

function clear() {
  for (const end of Object.keys(markers)) {
    pins.removeLayer(markers[end]);
    delete markers[end];
  }
  moving.clear();
  byId("measured").reset();
  answered = null;
  showError();
  show(null);
}

/** What the markers and the form ask now, as JSON; null while that is not settled. */
function question() {
  if (!isSiteOpen() || !markers.intake || !markers.powerhouse || moving.size) return null;
  const measured = changedSettings(byId("measured"));
  const [name, waterway] = ["site-name", "waterway"].map((id) => byId(id).value || undefined);
  const ends = Object.fromEntries(Object.keys(ENDS).map((end) => [end, markers[end].toGeoJSON().geometry]));
  return measured && JSON.stringify({ ...terms, ...ends, ...measured, name, waterway });
}

/** One question at a time. An answer is dropped if the question has changed meanwhile. */
async function follow() {
  setState();
  if (isAsking) return;
  isAsking = true;
  for (let asked; (asked = question()) && asked !== answered; ) {
    showError();
    showWaiting("Appraising the site…");
    const { answer, sheet, error } = await appraise(asked).catch((error) => ({ error }));
    if (asked !== question()) continue;
    show(answer, sheet);
    showError(error?.message);
    // Unlike a mistake, a lost connection or a busy server is worth another try.
    byId("site-again").hidden = !error || error.status === 422;
    answered = question();
  }
  isAsking = false;
  if (isSiteOpen()) showWaiting();
  setState();
}

async function appraise(asked) {
  const answer = await ask("appraisal", { body: JSON.parse(asked) });
  return { answer, sheet: await drawSheet(answer.sheet) };
}

function setState() {
  if (!isSiteOpen()) return;
  const isCurrent = Boolean(answered) && answered === question(), hasSheet = !byId("site-answer").hidden;
  byId("site-answer").classList.toggle("stale", !isCurrent);
  byId("site-report").disabled = !isCurrent || !hasSheet;
  byId("site-swap").disabled = !markers.powerhouse;
  byId("site-help").hidden = hasSheet;
  if (!markers.intake) showHint("Tap the river at the intake");
  else showHint(markers.powerhouse ? !hasSheet && "Drag either end" : "Tap the river at the powerhouse");
}

function show(answer, sheet) {
  works.clearLayers();
  byId("site-answer").hidden = !answer;
  byId("site-again").hidden = true;
  const [main, ...others] = answer?.concerns.map(describeConcern) ?? [];
  showSheet(sheet, main);
  if (!answer) return;
  for (const end of Object.keys(ENDS)) markers[end].setLatLng(placeOf(answer[end].coordinates));
  line(answer.plants.features[0], COLOURS.reach, 8).addTo(works);
  for (const work of answer.structures.features) {
    const { colour, dashes, is_waterway } = display.structures[work.properties.kind];
    line(work, colour, is_waterway ? 4 : 1.5, dashes.join(" ")).addTo(works);
  }
  fill(byId("site-concerns"), others);
  fill(byId("site-warnings"), answer.warnings.map((text) => html("li", text)));
}

function askAgain(event) {
  event.preventDefault();
  answered = null;
  follow();
}

Object.assign(byId("measured"), { onchange: askAgain, onsubmit: askAgain });
byId("measured").oninput = () => byId("site-answer").classList.add("stale");
byId("measured").addEventListener("focusout", () => byId("measured").checkValidity() && setState());
byId("site-again").onclick = askAgain;
byId("site-new").onclick = () => {
  clear();
  follow();
};
byId("site-swap").onclick = () => {
  const [top, foot] = [markers.intake, markers.powerhouse].map((marker) => marker.getLatLng());
  snap(markers.intake.setLatLng(foot));
  snap(markers.powerhouse.setLatLng(top));
};
byId("site-report").onclick = async () => {
  const body = JSON.parse(answered);
  await whileWaiting("Writing the report…", async () => download(await ask("appraisal/report", { body, read: "blob" }), "report.html"));
  setState();
};
