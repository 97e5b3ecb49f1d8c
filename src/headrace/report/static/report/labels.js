// Text on a map's canvas. No label covers another, or a plant.

const MOST_NAMES = 60;
const AREA_PER_NAME_PX = 14000;
const REPEAT_PX = 320; // between two labels of one river

export function halo(pen, text, x, y, { font, colour = "#111", align = "center", angle = 0 }) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(angle);
  Object.assign(pen, { font: `${font} system-ui, sans-serif`, fillStyle: colour, strokeStyle: "#ffffffe0", lineWidth: 3, textAlign: align, textBaseline: "middle" });
  pen.strokeText(text, 0, 0);
  pen.fillText(text, 0, 0);
  pen.restore();
}

// The part of the canvas that is seen, and what is taken of it. Boxes are left, top, right, bottom.
export class Room {
  constructor(pen, [west, south, east, north], view) {
    this.pen = pen;
    this.box = [view.x(west), view.y(north), view.x(east), view.y(south)];
    this.taken = [[this.box[0], this.box[3] - 28, this.box[0] + 110, this.box[3]]]; // by the scale bar
  }

  take(box) {
    this.taken.push(box);
  }

  holds = (x, y) => x > this.box[0] && y > this.box[1] && x < this.box[2] && y < this.box[3];

  widthOf(text, { font }) {
    this.pen.font = `${font} system-ui, sans-serif`;
    return this.pen.measureText(text).width;
  }

  // Around x and y, if there is room. Returns whether there was.
  write(text, x, y, style) {
    const half = this.widthOf(text, style) / 2, angle = style.angle ?? 0;
    const [dx, dy] = [half * Math.abs(Math.cos(angle)) + 7 * Math.abs(Math.sin(angle)), half * Math.abs(Math.sin(angle)) + 7 * Math.cos(angle)];
    const box = [x - dx, y - dy, x + dx, y + dy];
    if (!this.holds(box[0], box[1]) || !this.holds(box[2], box[3])) return false;
    if (this.taken.some((b) => b[0] < box[2] && b[2] > box[0] && b[1] < box[3] && b[3] > box[1])) return false;
    this.take(box);
    halo(this.pen, text, x, y, style);
    return true;
  }
}

// The labels come in their order of importance.
export function writeNames({ labels, colours }, view, room) {
  const [left, top, right, bottom] = room.box, written = [];
  const most = Math.min(((right - left) * (bottom - top)) / AREA_PER_NAME_PX, MOST_NAMES);
  for (let i = 0; i < labels.name.length && written.length < most; i++) {
    const name = labels.name[i], x = view.x(labels.x[i]), y = view.y(labels.y[i]);
    if (!room.holds(x, y)) continue;
    const kind = labels.kind[i];
    if (kind === "river" && written.some((other) => other.name === name && Math.hypot(other.x - x, other.y - y) < REPEAT_PX)) continue;
    const isWritten = {
      river: () => writeRiver(name, x, y, labels.angle[i], room),
      place: () => writePlace(name, x, y, room),
      area: () => [0, 16, -16, 32, -32].some((dy) => room.write(name, x, y + dy, { font: "bold 13px", colour: colours.border })),
    }[kind]();
    if (isWritten) written.push({ name, x, y });
  }
}

// Along the river and beside it, never upside down.
function writeRiver(name, x, y, heading, room) {
  const angle = -Math.atan(Math.tan(heading)), style = { font: "italic 12px", colour: "#00507d", angle };
  return [11, -11].some((gap) => room.write(name, x + gap * Math.sin(angle), y - gap * Math.cos(angle), style));
}

function writePlace(name, x, y, room) {
  const style = { font: "12px" }, gap = room.widthOf(name, style) / 2 + 6;
  if (![[gap, 0], [-gap, 0], [0, 12], [0, -12]].some(([dx, dy]) => room.write(name, x + dx, y + dy, style))) return false;
  room.pen.fillStyle = "#111";
  room.pen.fillRect(x - 2, y - 2, 4, 4);
  room.take([x - 2, y - 2, x + 2, y + 2]);
  return true;
}
