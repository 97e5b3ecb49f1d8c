// A plant's long profile, with the river above its intake and below its powerhouse.

import { chart, ticks } from "../shared/chart.js";
import { number, rounded, withUnit } from "../shared/format.js";
import { range } from "../shared/maths.js";

const GROUND = "#ece6db";

const depletedOf = (p) => Math.min(p.depleted_m ?? p.length_m, p.caveats.includes("transfer") ? p.length_m : Infinity);

// Of the intake and the powerhouse. The head may have been measured, or lead to another river.
function levelsOf(p, { profiles }) {
  const top = profiles.bed_m[profiles.intake[p.row]];
  return [top, top - p.gross_head_m];
}

// In whole metres, that differ by the rounded head.
export function shownLevels(p, data) {
  const top = Math.round(levelsOf(p, data)[0]);
  return [top, top - Math.round(p.gross_head_m)].map((level) => `${number(level)} m`);
}

// Nodes as [metres below the intake, bed, ground]: above the plant, along it, and below it.
function riverOf(p, { profiles: { intake, beyond_m, up, down, step_m, bed_m, ground_m } }) {
  const start = intake[p.row], beyond = beyond_m[p.row], length = depletedOf(p);
  const nodes = [[0, bed_m[start], ground_m[start]]];
  for (let i = start, along = 0; up[i] && along - step_m[i + up[i]] >= -beyond; ) {
    i += up[i];
    nodes.unshift([(along -= step_m[i]), bed_m[i], ground_m[i]]);
  }
  for (let i = start, along = 0; down[i] && along + step_m[i] <= length + beyond; i += down[i]) {
    nodes.push([(along += step_m[i]), bed_m[i + down[i]], ground_m[i + down[i]]]);
  }
  const between = (from, to) => nodes.filter(([along]) => along > from - 0.5 && along < to + 0.5);
  return { all: nodes, above: between(-Infinity, 0), reach: between(0, length), below: between(length, Infinity) };
}

export function profileFigure(p, data, painter) {
  const { works, structures, colours, columns } = data;
  const [top, foot] = levelsOf(p, data);
  if (!Number.isFinite(foot)) return null;
  const river = riverOf(p, data), bedOf = (nodes, shift = 0) => nodes.map(([along, bed]) => [along + shift, bed]);
  const reach = bedOf(river.reach), ends = data.reaches.starts[p.row + 1] - 1;
  const returns = Math.hypot(data.reaches.x[ends] - painter.x[p.row], data.reaches.y[ends] - painter.y[p.row]) < 2 * data.totals.cell_m;
  const fall = `From ${shownLevels(p, data).join(" to ")}` +
    (returns ? `, over ${withUnit(depletedOf(p), columns.length_m)} of river.` : ". The powerhouse is not on the river that is drawn.");
  const lines = painter.waterwaysOf(p.row).filter((i) => works.chosen[i]);
  const look = (line) => {
    const { label, colour, dashes } = structures[works.kind[line]];
    return { label, colour, width: 2.8, dashes: dashes.join(" ") };
  };
  const draw = (label, series, remark = "") => {
    const along = series.flatMap(({ points }) => points.map(([metres]) => metres));
    const span = [Math.min(...along), Math.max(...along)];
    if (!(span[1] > span[0])) return null;
    const at = ticks(span, 6).filter((metres) => metres >= span[0] && metres <= span[1]);
    return [chart({ x: { label, at, span }, y: { label: "Elevation, m" }, series }), `${fall} ${remark}`];
  };

  if (works.kind[lines[0]] === "tunnel") {
    const [length, lined] = lines.map((line) => planLength(works, line));
    const { plant, shaft_m, ground_m } = data.tunnels, index = plant.indexOf(p.row);
    const count = ground_m.length / plant.length, shaft = shaft_m[index], shaftFoot = top - shaft;
    const cover = range(count).map((i) => [(length * i) / (count - 1), ground_m[index * count + i]]);
    const [above, below] = [bedOf(river.above), returns ? bedOf(river.below, length - depletedOf(p)) : []];
    return draw("From the intake, along the tunnel, m", [
      { points: count ? [...above, ...cover, ...below] : [], colour: GROUND, kind: "under" },
      { points: cover, colour: colours.road, width: 1.2, label: count && "Ground above the tunnel" },
      { points: above, colour: colours.river, label: "River above and below" },
      { points: below, colour: colours.river },
      { points: [[0, top], [0, shaftFoot], [length, foot]], ...look(lines[0]) },
      lined >= 0 && { points: [[length - lined, foot + ((shaftFoot - foot) * lined) / length], [length, foot]], ...look(lines[1]) },
    ].filter(Boolean), `${shaft >= 5 ? `A shaft of ${rounded(shaft)} m leads down to the tunnel. ` : ""}The penstock lies inside the tunnel's lower end.`);
  }

  // A measured head may differ from the fall of the bed.
  const isOnBed = p.layout === data.alongTheRiver && returns && lines.length && Math.abs(reach.at(-1)[1] - foot) < 0.5;
  const series = [
    { points: bedOf(river.all), colour: GROUND, kind: "under" },
    { points: reach, colour: colours.reach, label: "Depleted river", width: 7 },
    { points: bedOf(river.all), colour: colours.river, label: "River bed" },
    { points: river.all.map(([along, , ground]) => [along, ground]), colour: colours.road, width: 1.2, dashes: "2 3", label: "Elevation model" },
  ];
  if (isOnBed) {
    const saved = depletedOf(p) - planLength(works, lines[0]);
    const remark = `The pipe is drawn along the river here. It cuts bends, and so is ${rounded(saved, 0, 2)} m shorter on the map.`;
    return draw("From the intake, along the river, m", [...series, { points: reach, ...look(lines[0]) }], saved > data.totals.cell_m ? remark : "");
  }
  // Each waterway falls by its own head loss, and the last one down to the powerhouse.
  let end = [0, top];
  for (const line of lines) {
    const start = end;
    end = line === lines.at(-1)
      ? [start[0] + planLength(works, line), foot]
      : [start[0] + works.length_m[line], start[1] - (p[`${works.kind[line]}_loss_m`] || 0)];
    series.push({ points: [start, end], ...look(line) });
  }
  return draw("From the intake, each along its own course, m", series);
}

function planLength({ x, y, starts }, line) {
  let metres = 0;
  for (let i = starts[line] + 1; i < starts[line + 1]; i++) metres += Math.hypot(x[i] - x[i - 1], y[i] - y[i - 1]);
  return metres;
}
