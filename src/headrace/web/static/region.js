// The regional map: every saved village, and the operator's export and delete.

import { byId, fill, html } from "./shared/dom.js";
import { about, counted, months, whole } from "./shared/format.js";
import { ask } from "./api.js";
import { COLOURS, addLayers, dot, map, nearest, placeOf } from "./map.js";
import { button, download, fact, showError, showPart, study, whileWaiting } from "./panel.js";

const LISTED = 50;
const dots = L.layerGroup().addTo(map);
const ring = L.circleMarker([0, 0], { radius: 17, color: COLOURS.ink, fill: false, interactive: false });
const token = () => byId("token").value;
const hasScheme = (village) => village.status === "recommended";
const isGood = (village) => hasScheme(village) && !village.caveats.includes("_cheaper");
const where = (village) => village.place;
let villages = [];
let shown = [];

async function load() {
  const { features } = await ask("submissions");
  villages = features.map((one) => ({ ...one.properties, place: placeOf(one.geometry.coordinates) }));
  villages.sort((a, b) => isGood(b) - isGood(a) || hasScheme(b) - hasScheme(a) || a.price_per_kw - b.price_per_kw);
  const good = whole(villages.filter(isGood).length);
  fill(byId("count"), villages.length
    ? `${counted(villages.length, "submission")}, ${good} with a site that is worth a visit.`
    : ["None has been saved yet. ", html("a", { href: "./" }, "Look for sites for your village"), ", then save it."]);
  byId("filled").hidden = !villages.length;
  list();
}

function list() {
  const wanted = byId("filter").value.trim().toLowerCase();
  shown = villages.filter((village) => village.name.toLowerCase().includes(wanted));
  dots.clearLayers();
  for (const village of [...shown].reverse()) {
    dot(village.place, isGood(village) ? COLOURS.green : "#fff", shown.length > 300 ? 5 : 9).addTo(dots);
  }
  fill(
    byId("villages"),
    shown.slice(0, LISTED).map((village) => {
      const result = hasScheme(village)
        ? `${about(village.capacity_kw)} kW · ${about(village.price_per_kw, 3)} ${village.currency} per kW`
        : "no scheme";
      const dear = hasScheme(village) && !isGood(village) ? " · grid or solar is cheaper" : "";
      const remark = html("small", `${counted(village.households, "household")} · ${result}${dear}`);
      return button(".item", () => open(village), html(isGood(village) ? "i.key.good" : "i.key"), html("span", village.name, remark));
    }),
    shown.length > LISTED && html("p.small", `${whole(shown.length - LISTED)} more are on the map.`),
    !shown.length && html("p.small", "No village has this name."),
  );
}

function open(village) {
  const { currency } = village;
  const caveats = village.caveats.split(" ").filter(Boolean);
  fill(
    byId("detail"),
    html("h1", village.name),
    html("p.small", `${counted(village.households, "household")}. Saved on ${village.saved_at.slice(0, 10)}.`),
    hasScheme(village)
      ? html(
          "div.facts",
          fact("Size", `${about(village.capacity_kw)} kW`),
          fact("Full power", months(village.availability)),
          fact("Cost to build", `${about(village.capital_cost)} ${currency}`),
          fact("For each household", `${about(village.capital_cost / village.households)} ${currency}`),
        )
      : html("p.note", html("b", "No scheme can be recommended. "), village.reason),
    html("ul.small", caveats.map((name) => html("li", study.village.caveats[name] ?? name))),
    token() && deleteButtons(village),
  );
  ring.setLatLng(village.place).addTo(map);
  map.panInside(village.place, { padding: [60, 60] });
  showPart("detail");
}

function deleteButtons(village) {
  const remove = () => whileWaiting("Deleting…", async () => {
    await ask(`submissions/${village.id}`, { method: "DELETE", token: token(), read: "text" });
    await load();
    close();
  });
  const confirm = () =>
    fill(row, button("", () => open(village), "Keep it"), button(".danger", remove, "Delete for good"));
  const row = html("div.row", button(".danger", confirm, "Delete…"));
  return row;
}

function close() {
  ring.remove();
  showError();
  showPart("overview");
}

for (const one of document.querySelectorAll("[data-format]")) {
  const { format } = one.dataset;
  one.onclick = () => {
    if (!token()) return showError("Enter the operator's token first.");
    whileWaiting("Exporting…", async () => {
      const file = await ask(`submissions/export?format=${format}`, { token: token(), read: "blob" });
      download(file, `submissions.${format}`);
    });
  };
}
map.on("click", ({ latlng }) => {
  const village = nearest(shown, where, latlng, 24);
  if (village) open(village);
});
byId("back").onclick = close;
byId("filter").oninput = list;
whileWaiting("Loading…", load);
addLayers("rivers", "communities", "places", "roads");
