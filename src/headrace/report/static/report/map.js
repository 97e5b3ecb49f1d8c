// The interactive map. Leaflet pans and zooms one canvas, which is redrawn after each move.

import { html, svg } from "../shared/dom.js";
import { withUnit } from "../shared/format.js";
import { titleOf, whereIs } from "./naming.js";
import { viewOf } from "./paint.js";

const toBounds = ([west, south, east, north]) => L.latLngBounds([south, west], [north, east]);
const toBox = (bounds) => [bounds.getWest(), bounds.getSouth(), bounds.getEast(), bounds.getNorth()];

export class StudyMap {
  constructor(element, painter, { choose, moved }) {
    Object.assign(this, { painter, choose, rows: [], dots: [] });
    this.whole = toBounds(painter.data.shade.box);
    this.map = L.map(element, {
      crs: L.CRS.Simple,
      minZoom: -20,
      maxZoom: Math.log2(60 / Math.min(painter.data.totals.cell_m, 30)),
      zoomSnap: 0,
      attributionControl: false,
      maxBounds: this.whole.pad(1),
      scrollWheelZoom: false,
      dragging: !L.Browser.mobile, // one finger scrolls the page, two move the map
    });
    const { map } = this;
    map.fitBounds(this.whole).setMinZoom(map.getZoom() - 1);
    this.home = toBounds(painter.homeBox);
    map.fitBounds(this.home, { animate: false });
    this.canvas = html("canvas");
    this.overlay = L.svgOverlay(this.canvas, this.whole).addTo(map);
    L.control.scale({ imperial: false }).addTo(map);
    const home = L.control({ position: "topleft" });
    home.onAdd = () => this.homeButton();
    home.addTo(map);
    map.on("moveend", () => element.offsetWidth && moved());
    map.on("click", (event) => this.click(event.latlng));
    // The wheel scrolls the page until the map is clicked.
    map.on("focus", () => map.scrollWheelZoom.enable());
    map.on("blur", () => map.scrollWheelZoom.disable());
  }

  homeButton() {
    const click = (event) => {
      L.DomEvent.stop(event);
      this.map.fitBounds(this.home);
    };
    const label = "Show the whole study";
    const corners = svg("path", { d: "M1 5V1h4M9 1h4v4M13 9v4H9M5 13H1V9", fill: "none", stroke: "#000", "stroke-width": 2 });
    const icon = svg("svg", { width: 14, height: 14, style: "vertical-align: middle" }, corners);
    return html("div.leaflet-bar", html("a", { href: "#", role: "button", title: label, "aria-label": label, click }, icon));
  }

  get box() {
    return toBox(this.map.getBounds());
  }

  draw(rows, marked) {
    const { map } = this, size = map.getSize();
    if (!size.x || !size.y) return;
    // A margin, for dragging. Whole pixels keep the picture sharp.
    const margin = size.multiplyBy(0.2).round();
    const corners = [margin.multiplyBy(-1), size.add(margin)].map((at) => map.containerPointToLatLng(at));
    this.view = viewOf(toBox(L.latLngBounds(corners)), size.x + 2 * margin.x, size.y + 2 * margin.y);
    this.dots = this.painter.paint(this.canvas, this.view, { rows, marked, seenBox: this.box });
    this.omitted = this.painter.omitted;
    this.overlay.setBounds(toBounds(this.view.box));
  }

  goTo(row) {
    this.map.closePopup().fitBounds(toBounds(this.painter.boxOf(row)).pad(0.6), { animate: false });
  }

  click(place) {
    const { data } = this.painter, reach = L.Browser.mobile ? 16 : 8; // pixels
    const gap = (dot) => Math.hypot(dot.x - this.view.x(place.lng), dot.y - this.view.y(place.lat)) - dot.radius;
    const dot = this.dots.reduce((best, next) => (best && gap(best) <= gap(next) ? best : next), null);
    const open = (at, ...lines) => this.map.openPopup(html("div", lines.map((line) => html("div", line))), at);
    if (dot && gap(dot) <= reach) {
      const { row } = dot, { plants, columns } = data;
      this.choose(row);
      open(
        [this.painter.y[row], this.painter.x[row]],
        html("b", titleOf(plants, row)),
        whereIs(plants, row),
        `${withUnit(plants.power_kw[row], columns.power_kw)}, ${columns.npv.label} ${withUnit(plants.npv[row], columns.npv)}`,
        html("a", { href: "#plant" }, "Profile, costs and cash flow"),
      );
      return;
    }
    const { rivers } = data, river = nearestLine(rivers, place, reach / this.view.scale);
    if (river === undefined) return;
    open(
      place,
      html("b", "River, at the lower end of this reach"),
      ...Object.entries(data.riverColumns).map(([name, column]) => `${column.label} ${withUnit(rivers[name][river], column)}`),
    );
  }
}

function nearestLine({ x, y, starts, count }, { lng, lat }, within) {
  let nearest;
  const place = L.point(lng, lat);
  for (let line = 0; line < count; line++) {
    for (let i = starts[line] + 1; i < starts[line + 1]; i++) {
      const gap = L.LineUtil.pointToSegmentDistance(place, { x: x[i - 1], y: y[i - 1] }, { x: x[i], y: y[i] });
      if (gap < within) [nearest, within] = [line, gap];
    }
  }
  return nearest;
}
