// Drawing an area by tapping its corners, with a finger or a mouse.

import { byId, fill, html } from "./shared/dom.js";
import { dot, map, pixelsBetween, showHint } from "./map.js";
import { _ } from "./messages.js";
import { button, showError, study } from "./panel.js";

const SAME_CORNER_PX = 14;
let drawing = false;

/** For taps that are not meant for a drawing. */
export function onTap(handle) {
  map.on("click", (event) => drawing || handle(event.latlng));
}

/** Resolves to a GeoJSON polygon, or to null if the visitor gives up. */
export function drawArea(what, color) {
  const corners = [];
  const sketch = L.layerGroup().addTo(map);
  const most = study.limits.polygon_vertices;

  function redraw() {
    sketch.clearLayers();
    L.polygon(corners, { color, dashArray: "6 6", interactive: false }).addTo(sketch);
    corners.forEach((corner) => dot(corner, "#fff", 7).addTo(sketch));
    byId("draw-undo").disabled = !corners.length;
    byId("draw-finish").disabled = corners.length < 3;
    if (corners.length < 3) showHint(_("Tap the corners of {area}", { area: what }));
    else showHint(corners.length < most ? _("Tap more corners, or Finish") : _("No more corners fit"));
  }

  function setMode(on) {
    drawing = on;
    document.body.classList.toggle("drawing", on);
    document.querySelector(".panel").inert = on;
    byId("drawing").hidden = !on;
    map.doubleClickZoom[on ? "disable" : "enable"]();
    map.invalidateSize();
  }

  return new Promise((resolve) => {
    const escape = (event) => event.key === "Escape" && end(null);
    const finish = () => end(L.polygon(corners).toGeoJSON().geometry);

    function add({ latlng }) {
      const touches = (corner) => corner && pixelsBetween(corner, latlng) < SAME_CORNER_PX;
      if (corners.length >= 3 && touches(corners[0])) return finish();
      if (corners.length < most && !touches(corners.at(-1))) corners.push(latlng);
      redraw();
    }

    function end(polygon) {
      map.off("click", add).removeLayer(sketch);
      document.removeEventListener("keydown", escape);
      setMode(false);
      showHint();
      resolve(polygon);
    }

    byId("draw-undo").onclick = () => redraw(corners.pop());
    byId("draw-cancel").onclick = () => end(null);
    byId("draw-finish").onclick = finish;
    document.addEventListener("keydown", escape);
    map.on("click", add);
    showError();
    setMode(true);
    redraw();
  });
}

/** Drawn areas of some kinds, on the map and in the list #zones. Each has a button #draw-KIND. */
export function zoneList(kinds, onChange) {
  const shapes = L.layerGroup().addTo(map);
  let zones = [];
  const of = (kind) => zones.filter((zone) => zone.kind === kind).map((zone) => zone.polygon);

  function set(next) {
    zones = next;
    shapes.clearLayers();
    fill(byId("zones"), zones.map((zone, index) => {
      const { label, style } = kinds[zone.kind];
      L.geoJSON(zone.polygon, { style, interactive: false }).addTo(shapes);
      const remove = button("", () => set(zones.filter((other) => other !== zone)), _("Remove"));
      return html("div.picked", `${index + 1}. ${label}`, remove);
    }));
    for (const kind in kinds) {
      byId(`draw-${kind}`).disabled = of(kind).length >= study.limits.polygons;
    }
    onChange();
  }

  for (const [kind, { label, what, style }] of Object.entries(kinds)) {
    byId(`draw-${kind}`).onclick = async () => {
      const polygon = await drawArea(what ?? `the ${label.toLowerCase()}`, style.color);
      if (polygon) set([...zones, { kind, polygon }]);
    };
  }
  return { of, clear: () => set([]) };
}
