// The map that all views share: relief, rivers and the study's layers.

import { byId, html } from "./shared/dom.js";
import { ask } from "./api.js";
import { _ } from "./messages.js";
import { button, display, showError, study } from "./panel.js";

export const COLOURS = { ...display.colours, tailrace: display.colours.reach, ink: "#1c2733", green: display.colours.excluded };
const MOST_NAMES = 40;
const NAMED = ["communities", "places", "areas"]; // their points are the places of names
const PRINTED_PX = [690, 480];
const STYLES = {
  rivers: ({ properties }) => ({ color: COLOURS.river, weight: 0.7 + 0.5 * properties.order }),
  streams: ({ properties }) => ({ color: COLOURS.river, weight: 0.5 + 0.45 * properties.order }),
  exclusions: () => ({ color: COLOURS.green, weight: 1, fillOpacity: 0.25 }),
  "power-grid": () => ({ color: "#222", weight: 1.2, dashArray: "6 4", fill: false }),
  roads: () => ({ color: COLOURS.road, weight: 1.5, dashArray: "5 3" }),
  communities: () => ({ color: COLOURS.power_line, weight: 1, opacity: 0.6, fill: false }),
  areas: () => ({ color: COLOURS.border, weight: 2.5, opacity: 0.7, fill: false }),
};

const [west, south, east, north] = study.bounds;
export const extent = L.latLngBounds([south, west], [north, east]);
export const map = L.map("map", {
  preferCanvas: true,
  maxZoom: 17,
  zoomSnap: 0.25,
  maxBounds: extent.pad(1),
}).fitBounds(extent);
map.setMinZoom(Math.max(Math.floor(map.getZoom()) - 1, 0));
map.createPane("study").style.zIndex = 350;
map.attributionControl.setPrefix("Leaflet");
L.control.scale({ imperial: false }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));
map.on("resize", sizeForPaper);
sizeForPaper();

function sizeForPaper() {
  const { x, y } = map.getSize(), zoom = Math.min(PRINTED_PX[0] / x, PRINTED_PX[1] / y, 1);
  if (x && y) document.body.style.cssText = `--map-width: ${x}px; --map-height: ${y}px; --map-zoom: ${zoom}`;
}

const relief = L.tileLayer("api/v1/relief/{z}/{x}/{y}.webp", { bounds: extent }).addTo(map);
if (study.base_map) offerBaseMap();
const labels = [];
const names = L.layerGroup().addTo(map);
map.on("moveend", showLabels);

/** All of it is text, but for web links as [text](URL) or as providers write them in HTML. */
function creditHtml(credit) {
  const parts = credit
    .replaceAll("&copy;", "©")
    .replace(/<a [^>]*?href=["']([^"']+)["'][^>]*>([^<]+)<\/a>/g, "[$2]($1)")
    .split(/\[([^\]]+)\]\((https?:\/\/[^\s)]+)\)/);
  const whole = html("span", parts[0]);
  for (let at = 1; at < parts.length; at += 3) {
    const link = { href: parts[at + 1], target: "_blank", rel: "noopener" };
    whole.append(Object.assign(html("a", parts[at]), link), parts[at + 2]);
  }
  return whole.innerHTML;
}

/** Nothing is asked of the other server until the visitor wants it. */
function offerBaseMap() {
  const online = L.tileLayer(study.base_map, { attribution: creditHtml(study.base_map_credit) });
  const toggle = button("", () => {
    const wasOnline = map.hasLayer(online);
    map.removeLayer(wasOnline ? online : relief).addLayer(wasOnline ? relief : online);
    toggle.textContent = wasOnline ? _("Online map") : _("Terrain");
  }, _("Online map"));
  L.DomEvent.disableClickPropagation(toggle);
  Object.assign(L.control({ position: "bottomright" }), { onAdd: () => toggle }).addTo(map);
}

export async function addLayers(...names) {
  for (const name of names) {
    try {
      const { features } = await ask(`layers/${name}`);
      const isLabel = (one) => NAMED.includes(name) && one.geometry.type === "Point";
      L.geoJSON(features.filter((one) => !isLabel(one)), {
        pane: "study",
        interactive: false,
        style: STYLES[name],
        pointToLayer: (_, place) => L.circleMarker(place, { radius: 3, pane: "study" }),
      }).addTo(map);
      if (NAMED.includes(name)) label(features.filter(isLabel), name === "places");
    } catch (error) {
      showError(`${_("Part of the map is missing.")} ${error.message}`);
    }
  }
}

/** A settlement gets a dot. One that is a listed community too is named once. */
function label(points, isSettlement) {
  const known = new Map(labels.map((one) => [one.name, one]));
  for (const { geometry, properties: { name } } of points) {
    const place = placeOf(geometry.coordinates), twin = known.get(name);
    if (twin?.place.distanceTo(place) < 100) twin.isSettlement ||= isSettlement;
    else labels.push({ place, name, isSettlement });
  }
  showLabels();
}

/** As many names as have room, in the order in which they came. */
function showLabels() {
  const view = map.getBounds(), taken = [];
  names.clearLayers();
  for (const { place, name, isSettlement } of labels) {
    if (taken.length === MOST_NAMES) break;
    if (!view.contains(place)) continue;
    const { x, y } = map.latLngToContainerPoint(place), half = Math.min(4 * name.length, 64);
    const box = L.bounds([x - half, y - 9], [x + half, y + (isSettlement ? 20 : 9)]);
    if (taken.some((other) => other.overlaps(box))) continue;
    taken.push(box);
    const icon = L.divIcon({ html: html("span", name), className: isSettlement ? "name settlement" : "name", iconSize: [0, 0] });
    L.marker(place, { icon, interactive: false, keyboard: false, pane: "study" }).addTo(names);
  }
}

/** A marker that is large enough for a finger, whatever it shows. */
export const pin = (place, content, options) =>
  L.marker(place, {
    icon: L.divIcon({ html: content, className: "pin", iconSize: [44, 44] }),
    ...options,
  });

export const dot = (place, fillColor, radius) =>
  L.circleMarker(place, {
    radius,
    fillColor,
    fillOpacity: 1,
    color: COLOURS.ink,
    weight: 1.2,
    interactive: false,
  });

export const line = ({ geometry }, color, weight, dashArray) =>
  L.polyline(geometry.coordinates.map(placeOf), { color, weight, dashArray, interactive: false });

export const placeOf = ([lon, lat]) => L.latLng(lat, lon);

export const pixelsBetween = (one, other) =>
  map.latLngToContainerPoint(one).distanceTo(map.latLngToContainerPoint(other));

/** The item that lies nearest to a tap, if any is within so many pixels. */
export function nearest(items, where, tap, withinPx) {
  let found = null;
  for (const item of items) {
    const px = pixelsBetween(where(item), tap);
    if (px <= withinPx) [found, withinPx] = [item, px];
  }
  return found;
}

export function frame(bounds, maxZoom = 15) {
  const clearOfButtons = { paddingTopLeft: [76, 24], paddingBottomRight: [32, 32] };
  map.invalidateSize().fitBounds(bounds, { ...clearOfButtons, maxZoom, animate: false });
}

export function showHint(text) {
  byId("hint").textContent = text ?? "";
  byId("hint").hidden = !text;
}
