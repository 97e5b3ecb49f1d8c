// Draws the study on a canvas: for the map, for each plant's plan and for paper.

import { ticks } from "../shared/chart.js";
import { html } from "../shared/dom.js";
import { clamp, range } from "../shared/maths.js";
import { halo, Room, writeNames } from "./labels.js";

const NUMBERED_PLANTS = 12;
const FEW_PLANTS = 100; // in view; below that, all their structures are drawn
const SPOT_PX = 16;
const ALL_SHOWN_UP_TO = 600; // plants in view; beyond that, overlapping ones are left out

// A view of `box` (west, south, east, north, in metres) that is `width` by `height` pixels.
export function viewOf([west, south, east, north], width, height) {
  const scale = Math.min(width / (east - west), height / (north - south));
  const [x, y] = [(west + east) / 2, (south + north) / 2];
  const box = [x - width / scale / 2, y - height / scale / 2, x + width / scale / 2, y + height / scale / 2];
  return { box, width, height, scale, x: (m) => (m - box[0]) * scale, y: (m) => (box[3] - m) * scale };
}

export class Painter {
  constructor(data, shade) {
    Object.assign(this, { data, shade, homeBox: data.home ?? data.shade.box, hidden: new Set() });
    const { reaches, plants, rivers } = data;
    // A powerhouse may be on another river, and so not at the end of its plant's reach.
    const placed = (name, axis) => plants[name].map((metres) => metres - data.origin[axis]);
    [this.x, this.y] = [placed("return_x", 0), placed("return_y", 1)];
    [this.intakeX, this.intakeY] = [placed("intake_x", 0), placed("intake_y", 1)];
    const powers = plants.power_kw.filter((kw) => kw > 0).sort();
    this.largeKw = powers[Math.floor(0.99 * powers.length)] ?? 1;
    this.usualLength = plants.length_m.slice().sort()[reaches.count >> 1];
    this.topOrder = rivers.order.reduce((a, b) => Math.max(a, b), 1);
  }

  inBox = (row, box) =>
    this.x[row] >= box[0] && this.x[row] <= box[2] && this.y[row] >= box[1] && this.y[row] <= box[3];

  // `rows` are the plants to draw, best first. `seenBox` is the view without its margin.
  // Returns the dots that were drawn.
  paint(canvas, view, { rows, marked, closeUp, seenBox = view.box, ratio = devicePixelRatio }) {
    const { data } = this, { colours, works, reaches } = data;
    canvas.width = Math.round(view.width * ratio);
    canvas.height = Math.round(view.height * ratio);
    const pen = canvas.getContext("2d");
    Object.assign(this, { pen, view });
    pen.scale(ratio, ratio);
    pen.lineJoin = pen.lineCap = "round";
    const [west, south, east, north] = data.shade.box;
    pen.drawImage(this.shade, view.x(west), view.y(north), (east - west) * view.scale, (north - south) * view.scale);
    const on = (layer) => closeUp || !this.hidden.has(layer);
    if (on("ice")) this.area(data.ice, `${colours.ice}d0`, colours.ice_edge);
    if (on("viewshed")) this.area(data.viewshed, `${colours.viewshed}70`);
    if (on("excluded")) this.area(data.excluded, `${colours.excluded}40`, colours.excluded);
    if (on("areas")) this.stroke(data.areas, `${colours.border}b0`, 2.5);
    if (closeUp) this.contours(marked);
    if (on("roads")) this.stroke(data.roads, colours.road, 1.2);
    if (on("grid")) this.stroke(data.grid, colours.grid, 1.2, undefined, [8, 4, 1, 4]);

    const dots = this.dots(rows, marked).map((dot) => (closeUp ? { ...dot, radius: 6 } : dot));
    const lengthPx = closeUp ? Infinity : this.usualLength * view.scale;
    const detailed = lengthPx > 12 || dots.length < FEW_PLANTS;
    const listed = new Uint8Array(reaches.count);
    if (detailed) rows.forEach((row) => (listed[row] = 1));
    listed[marked] = 1;
    const weight = clamp(lengthPx / 40, 0.7, 1.2);
    if (on("reach")) this.stroke(reaches, colours.reach, 7 * weight, (row) => listed[row]);
    if (on("river")) this.rivers();
    const waterwaysLast = Object.entries(data.structures).sort(([, a], [, b]) => a.is_waterway - b.is_waterway);
    for (const [kind, { dashes, is_waterway }] of waterwaysLast) {
      // Hundreds of long connections would hide the plants.
      const isLeftOut = !is_waterway && dots.length >= FEW_PLANTS, width = is_waterway ? 2.8 : 1.5;
      const ofKind = (i) => works.kind[i] === kind && (isLeftOut ? works.plant[i] === marked : listed[works.plant[i]]);
      if (closeUp) this.stroke(works, colours[kind], 1.5, (i) => ofKind(i) && !works.chosen[i], [4, 4]);
      if (on(kind)) this.stroke(works, colours[kind], width * weight, (i) => ofKind(i) && works.chosen[i], dashes);
    }
    const room = new Room(pen, seenBox, view);
    if (on("plants")) this.plants(dots, room, { marked, closeUp, seenBox, lengthPx });
    if (on("names")) writeNames(data, view, room);
    return on("plants") ? dots : [];
  }

  plants(dots, room, { marked, closeUp, seenBox, lengthPx }) {
    if (lengthPx > 35) dots.forEach(({ row }) => this.intake(row));
    dots.toReversed().forEach((dot) => this.dot(dot, !closeUp && dot.row === marked));
    if (!closeUp) this.numbers(dots.filter(({ row }) => this.inBox(row, seenBox)), marked, room);
    dots.forEach(({ x, y, radius }) => room.take([x - radius, y - radius, x + radius, y + radius]));
  }

  trace({ x, y, starts, boxes, count }, keep) {
    const { pen, view } = this, [west, south, east, north] = view.box;
    pen.beginPath();
    for (let line = 0, b = 0; line < count; line++, b += 4) {
      if (boxes[b] > east || boxes[b + 2] < west || boxes[b + 1] > north || boxes[b + 3] < south) continue;
      if (keep && !keep(line)) continue;
      let lastX = view.x(x[starts[line]]), lastY = view.y(y[starts[line]]);
      pen.moveTo(lastX, lastY);
      if (starts[line + 1] - starts[line] === 1) pen.rect(lastX - 3, lastY - 3, 6, 6);
      for (let i = starts[line] + 1, end = starts[line + 1]; i < end; i++) {
        const atX = view.x(x[i]), atY = view.y(y[i]);
        if (i === end - 1 || Math.abs(atX - lastX) + Math.abs(atY - lastY) > 1.5) pen.lineTo((lastX = atX), (lastY = atY));
      }
    }
  }

  stroke(lines, colour, width, keep, dashes = []) {
    this.trace(lines, keep);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.setLineDash(dashes);
    this.pen.stroke();
    this.pen.setLineDash([]);
  }

  area(rings, fill, outline) {
    this.trace(rings);
    this.pen.fillStyle = fill;
    this.pen.fill();
    if (outline) this.stroke(rings, outline, 1.2);
  }

  // From afar, the smallest streams would hide the ground.
  rivers() {
    const { rivers, colours } = this.data;
    const least = clamp(Math.ceil(Math.log2(1 / this.view.scale / 100)), 1, Math.max(this.topOrder - 3, 1));
    for (let order = least; order <= this.topOrder; order++) {
      this.stroke(rivers, colours.river, 0.9 + 0.4 * (order - least), (i) => rivers.order[i] === order);
    }
  }

  contours(row) {
    const { contours, colours } = this.data;
    this.stroke(contours, `${colours.road}90`, 0.6, (i) => contours.plant[i] === row);
  }

  // Where plants overlap, each spot shows its best plant.
  dots(rows, marked) {
    const { view } = this, taken = new Set(), dots = [];
    const seen = rows.filter((row) => this.inBox(row, view.box));
    const largest = clamp(0.2 * Math.sqrt((view.width * view.height) / seen.length), 6, 11);
    for (const row of seen) {
      const x = view.x(this.x[row]), y = view.y(this.y[row]);
      const spot = Math.floor((this.x[row] * view.scale) / SPOT_PX) * 1e7 + Math.floor((this.y[row] * view.scale) / SPOT_PX);
      if (seen.length > ALL_SHOWN_UP_TO && taken.has(spot) && row !== marked) continue;
      taken.add(spot);
      const share = Math.min((this.data.plants.power_kw[row] || 0) / this.largeKw, 1);
      dots.push({ row, x, y, radius: largest * (0.3 + 0.7 * Math.sqrt(share)) });
    }
    this.omitted = dots.length < seen.length
      ? "Where plants overlap, only the best of each spot is drawn, and not all structures."
      : dots.length >= FEW_PLANTS ? "Among so many plants, not all structures are drawn." : "";
    return dots;
  }

  dot({ row, x, y, radius }, isMarked) {
    const { pen, data } = this;
    const circle = (r, style) => {
      pen.beginPath();
      pen.arc(x, y, r, 0, 2 * Math.PI);
      Object.assign(pen, style);
    };
    if (isMarked) {
      circle(radius + 4, { fillStyle: "#ffffffb0", strokeStyle: "#000", lineWidth: 2 });
      pen.fill();
      pen.stroke();
    }
    const fillStyle = data.plants.npv[row] > 0 ? data.colours.penstock : "#fff";
    circle(radius, { fillStyle, strokeStyle: "#222", lineWidth: radius > 4 ? 1 : 0.6 });
    pen.fill();
    pen.stroke();
  }

  intake(row) {
    const { pen, view } = this;
    const shape = new Path2D(`M${view.x(this.intakeX[row]) - 6} ${view.y(this.intakeY[row]) - 4}h12l-6 11z`);
    Object.assign(pen, { fillStyle: "#fff", strokeStyle: "#222", lineWidth: 1 });
    pen.fill(shape);
    pen.stroke(shape);
  }

  numbers(dots, marked, room) {
    const placed = [];
    for (const dot of [...dots.filter(({ row }) => row === marked), ...dots.slice(0, 5 * NUMBERED_PLANTS)]) {
      const isFree = placed.every(({ x, y }) => Math.abs(x - dot.x) > 34 || Math.abs(y - dot.y) > 13);
      if (!isFree || (placed.length >= NUMBERED_PLANTS && dots.length > 60)) continue;
      placed.push(dot);
      const gap = dot.radius + (dot.row === marked ? 7 : 3);
      const { name, plant_id } = this.data.plants, text = name?.[dot.row] || String(plant_id[dot.row]);
      const style = { font: "bold 12px" }, width = room.widthOf(text, style);
      // A site's name is long, and goes to whichever side has room.
      const sides = [dot.x + gap + width / 2, dot.x - gap - width / 2];
      sides.some((x) => room.write(text, x, dot.y - 7, style));
    }
  }

  // A static map, with its own scale bar.
  still(box, width, height, options) {
    const canvas = html("canvas", { role: "img", "aria-label": options.label });
    const view = viewOf(box, width, height);
    this.paint(canvas, view, { ...options, ratio: 2 });
    const metres = ticks([0, width / view.scale], 8)[1];
    const bar = new Path2D(`M10 ${height - 14}v5h${metres * view.scale}v-5`);
    for (const [strokeStyle, lineWidth] of [["#fff", 4], ["#111", 1.5]]) {
      Object.assign(this.pen, { strokeStyle, lineWidth }).stroke(bar);
    }
    halo(this.pen, metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, 15, height - 19, { font: "11px", align: "left" });
    return canvas;
  }

  // The lines that carry a plant's water, layout by layout and from the intake down.
  waterwaysOf(row) {
    const { works, structures } = this.data;
    return range(works.count).filter((i) => works.plant[i] === row && structures[works.kind[i]].is_waterway);
  }

  // Around a plant's reach and waterways.
  boxOf(row) {
    const { reaches, works } = this.data;
    const boxes = [reaches.boxes.subarray(4 * row, 4 * row + 4)];
    for (const end of [[this.intakeX[row], this.intakeY[row]], [this.x[row], this.y[row]]]) boxes.push([...end, ...end]);
    for (const i of this.waterwaysOf(row)) boxes.push(works.boxes.subarray(4 * i, 4 * i + 4));
    const box = [Math.min, Math.min, Math.max, Math.max].map((pick, side) => pick(...boxes.map((b) => b[side])));
    const margin = 0.12 * Math.max(box[2] - box[0], box[3] - box[1]) + 2 * this.data.totals.cell_m;
    return box.map((edge, side) => edge + (side < 2 ? -margin : margin));
  }
}
