// Where the village is: by name, by a tap, by the phone's position or by a drawn border.

import { byId, fill, html } from "./shared/dom.js";
import { ask } from "./api.js";
import { drawArea, onTap } from "./draw.js";
import { COLOURS, extent, frame, map, pin, placeOf, showHint } from "./map.js";
import { _ } from "./messages.js";
import { button, showError, study, whileWaiting } from "./panel.js";

const TYPING_MS = 200;
const COORDINATES = /^\s*(-?\d+\.\d+)[\s,;]+(-?\d+\.\d+)\s*$/;
const OUTLINE = { color: COLOURS.border, weight: 2.5, dashArray: "2 6", fillOpacity: 0.04, interactive: false };
const shapes = L.featureGroup().addTo(map);
// Any of: a listed `community`, a drawn `area`, and the `home` where people live, with its `name`.
let place = {};
let typing, suggestedHouseholds;

/** The place's part of a question, or null. */
export function placeQuestion() {
  const { community, area, home } = place;
  const village = home && { type: "Point", coordinates: [home.lng, home.lat] };
  if (community) return { community: community.properties.id, village };
  if (area) return { area, village };
  return home ? { village, name: place.name?.slice(0, 120), radius_m: Number(byId("radius").value) } : null;
}

export function showPlace(zoom = true) {
  const { community, area, home } = place;
  const border = community ?? area;
  shapes.clearLayers();
  if (border) L.geoJSON(border, { style: OUTLINE, interactive: false }).addTo(shapes);
  else if (home) L.circle(home, { radius: Number(byId("radius").value), ...OUTLINE }).addTo(shapes);
  if (home) pin(home, html("span.home", "★"), { interactive: false, keyboard: false }).addTo(shapes);
  byId("choose").hidden = Boolean(border ?? home);
  byId("chosen").hidden = !byId("choose").hidden;
  byId("radius-field").hidden = Boolean(border);
  byId("mark-homes").hidden = !border || Boolean(home);
  byId("place").textContent =
    community?.properties.name ?? place.name ??
    (area ? _("The border that you drew") : home && `★ ${home.lat.toFixed(4)}, ${home.lng.toFixed(4)}`);
  showHint(border || home ? null : _("Tap your village"));
  if (zoom && (border || home)) frame(shapes.getBounds());
}

function choose(next, zoom) {
  place = next;
  showError();
  fill(byId("around"));
  // A number that the visitor typed stays; one that came with another community does not.
  const households = byId("households");
  if (["", suggestedHouseholds].includes(households.value)) {
    suggestedHouseholds = String(Math.round(place.community?.properties.households) || "");
    households.value = suggestedHouseholds;
  }
  showPlace(zoom);
}

async function mark(home, name) {
  if (!extent.contains(home)) return showError(_("That is outside the map. Choose a place on it."));
  if (place.community || place.area) return choose({ ...place, home }, false);
  choose({ home, name }, !place.home);
  if (!study.village.communities) return;
  const found = await ask(`communities?lon=${home.lng}&lat=${home.lat}`).catch(() => null);
  if (place.home !== home || !found) return;
  fill(byId("around"), found.features.slice(0, 2).map((community) =>
    button("", () => choose({ community, home }), _("Or search all of {name}", community.properties))));
}

async function search() {
  const text = byId("search").value;
  const item = (label, onclick) => button(".item", onclick, label);
  const [, lat, lon] = COORDINATES.exec(text) ?? [];
  if (lat) return fill(byId("matches"), item(_("Go to {place}", { place: `${lat}, ${lon}` }), () => mark(L.latLng(lat, lon))));
  if (!text.trim()) return fill(byId("matches"));
  if (!study.village.communities && !study.village.places) {
    const { lat, lng } = extent.getCenter();
    const example = `${lat.toFixed(3)}, ${lng.toFixed(3)}`;
    return fill(byId("matches"), html("p.small", _("This map has no names. Type a place like {example}.", { example })));
  }
  try {
    const [communities, places] = await Promise.all(["communities", "places"].map(async (kind) =>
      (await ask(`${kind}?name=${encodeURIComponent(text)}`)).features));
    // A listed community knows its households, so it stands for the place of its name.
    const others = places.filter((one) => !communities.some(({ properties }) => properties.name === one.properties.name));
    if (text !== byId("search").value) return;
    showError();
    fill(
      byId("matches"),
      communities.map((community) => item(community.properties.name, () => choose({ community }))),
      others.map(({ properties, geometry }) => item(`★ ${properties.name}`, () => mark(placeOf(geometry.coordinates), properties.name))),
      !communities.length && !others.length && html("p.small", _("No place has this name. Tap it on the map.")),
    );
    byId("matches").firstChild.scrollIntoView({ block: "nearest" });
  } catch (error) {
    showError(error.message);
  }
}

const position = () =>
  new Promise((resolve, reject) =>
    navigator.geolocation.getCurrentPosition(
      ({ coords }) => resolve(L.latLng(coords.latitude, coords.longitude)),
      () => reject(new Error(_("Your position is not known. Tap your village on the map."))),
      { timeout: 20_000, enableHighAccuracy: true },
    ));

byId("search").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(search, TYPING_MS);
};
byId("search").onkeydown = async (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  await search();
  const matches = byId("matches").querySelectorAll("button");
  if (matches.length === 1) matches[0].click();
};
byId("draw-area").onclick = async () => {
  const area = await drawArea(_("your village's land"), COLOURS.border);
  choose(area ? { area } : place);
};
// Browsers give a position only over HTTPS, or on the same machine.
byId("locate").hidden = !window.isSecureContext;
byId("locate").onclick = () => whileWaiting(_("Finding you…"), async () => mark(await position()));
byId("forget").onclick = () => choose({});
byId("radius").onchange = () => showPlace();
onTap((tap) => byId("question").hidden || byId("scroll").inert || mark(tap));
showPlace();
