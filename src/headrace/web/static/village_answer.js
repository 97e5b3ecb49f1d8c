// A village's schemes, in the panel and on the map.

import { byId, fill, html } from "./shared/dom.js";
import { COLOURS, dot, frame, map, pin, placeOf } from "./map.js";
import { _ } from "./messages.js";
import { button, fact } from "./panel.js";

const shapes = L.layerGroup().addTo(map);
export const hideAnswer = () => shapes.clearLayers();

export function showAnswer(answer, isSaved) {
  const sites = answer.schemes.features, { verdict, supplies } = answer.text;
  sites.forEach((site, index) => (site.text = answer.text.sites[index]));

  function select(shown, zoom) {
    const works = draw(answer, shown, (site) => select(site, true));
    const isOther = answer.status === "recommended" && !shown.properties.recommended;
    const notes = shown?.text.notes ?? answer.text.notes;
    fill(
      byId("answer"),
      isSaved && html("p.lead", { id: "saved" }, html("a", { href: "region" }, _("Saved. {name} is on the regional map.", answer))),
      html(
        verdict.is_good ? "p.lead" : "p.note",
        html("b", verdict.title), " ",
        isOther ? _("You are looking at site {site}.", { site: shown.text.number }) : verdict.text, " ",
        advice(answer.status),
      ),
      shown && describe(shown, answer),
      supplies.length > 0 && [html("h2", _("Ways to light the village")), comparison(supplies)],
      sites.length > 1 && [html("h2", _("All sites")), html("div.list", sites.map((site) => item(site, shown, () => select(site, true))))],
      notes.length > 0 && [html("h2", _("Keep in mind")), html("ul.small", notes.map((text) => html("li", text)))],
    );
    byId("scroll").scrollTop = 0;
    if (zoom) frame(works.getBounds(), 16);
  }

  select(sites[(answer.text.shown ?? 1) - 1], false);
  const everything = L.geoJSON([answer.structures, answer.village ?? []].flat()).getBounds();
  frame(sites.length ? everything : L.geoJSON(answer.area).getBounds());
}

function advice(status) {
  if (status === "recommended") return "";
  if (status === "off_map") return _("Go back and choose a place on the shaded map.");
  if (["zones", "far_from_village"].includes(status)) return _("See whether that limit can be eased, and ask again.");
  if (status === "too_dry") return _("You can go back and ask for fewer months, under costs and demand.");
  return _("Try a larger area: a neighbour's stream or hillside may serve.");
}

function describe(site, { name, village }) {
  const { number, facts, route, parts, summary } = site.text;
  const title = name ? _("Site {site} for {name}", { site: number, name }) : `${_("Site")} ${number}`;
  const kinds = { canal: _("Canal"), penstock: _("Pipe"), ...(parts.length && { power_line: _("Power line") }), river: _("Stream") };
  const lines = Object.entries(kinds).map(([kind, label]) =>
    html("li", html(`i.line.${kind}`, { style: `color: ${COLOURS[kind]}` }), label));
  const costs = parts.map(([part, cost, share]) =>
    html("tr", html("th", part), html("td.bars", html("i", { style: `width: ${100 * share}%` })), html("td", cost)));
  return [
    html("h2", badge(site), title),
    facts.length ? html("div.facts", facts.map((texts) => fact(...texts))) : html("p", summary),
    html("p", route),
    html("ul.legend", html("li", html("i.key.intake"), _("Intake")), lines, html("li", `① ${_("Powerhouse")}`), village && html("li", `★ ${_("Village")}`)),
    parts.length > 0 && [html("h2", _("Cost by part")), html("table.figures", costs)],
  ];
}

const comparison = (supplies) =>
  html(
    "table.figures.compared",
    html("tr", html("th"), html("th", _("Cost to build")), html("th", _("Monthly tariff"))),
    supplies.map(([kind, ...sums]) => html("tr", html("th", kind), sums.map((sum) => html("td", sum)))),
  );

const badge = ({ properties, text }) => html(properties.recommended ? "span.badge.best" : "span.badge", text.number);

function item(site, shown, onclick) {
  const node = button(".item", onclick, badge(site), html("span", site.text.summary, html("small", site.text.remark)));
  node.setAttribute("aria-pressed", site === shown);
  return node;
}

/** Gives the works of the site that is shown. */
function draw(answer, shown, onSelect) {
  const works = L.featureGroup();
  shapes.clearLayers();
  const isShown = (line) => line.properties.rank === shown?.properties.rank;
  for (const line of [...answer.structures.features].sort((a, b) => isShown(a) - isShown(b))) {
    const points = line.geometry.coordinates.map(placeOf);
    const color = COLOURS[line.properties.kind];
    if (line.properties.kind === "power_line") {
      if (isShown(line)) L.polyline(points, { color, weight: 2.5, interactive: false }).addTo(works);
    } else if (isShown(line)) {
      L.polyline(points, { color: "#fff", weight: 8, interactive: false }).addTo(works);
      L.polyline(points, { color, weight: 5, interactive: false }).addTo(works);
      if (line.properties.kind === "canal") dot(points[0], COLOURS.reach, 7).addTo(works);
    } else L.polyline(points, { color, weight: 2, interactive: false }).addTo(shapes);
  }
  for (const site of answer.schemes.features) {
    const options = { title: `${_("Site")} ${site.text.number}`, zIndexOffset: site === shown ? 900 : 0 };
    pin(placeOf(site.geometry.coordinates), badge(site), options)
      .on("click", () => byId("answer").hidden || onSelect(site))
      .addTo(shapes);
  }
  if (answer.village) {
    const options = { interactive: false, keyboard: false, zIndexOffset: -900 };
    pin(placeOf(answer.village.coordinates), html("span.home", "★"), options).addTo(shapes);
  }
  return works.addTo(shapes);
}
