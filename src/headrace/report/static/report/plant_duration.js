// A plant's flow duration curve, with the water that it may take.

import { chart, ticks } from "../shared/chart.js";
import { number, withUnit } from "../shared/format.js";

export function durationFigure(p, { durations: { percent, shapes, of_plant }, colours, columns }) {
  const shape = of_plant[p.row];
  if (shape < 0 || !(p.natural_m3s > 0)) return null;
  const curve = percent.map((share, i) => [share, (p.natural_m3s * shapes[shape * percent.length + i]) / 1000]);
  const least = p.environmental_m3s || 0, full = least + (p.design_flow_m3s || 0);
  // Floods would flatten all the rest.
  const at = ticks([0, Math.max(1.3 * full, curve[percent.indexOf(10)][1])], 6), top = at.at(-1);
  const cut = withCrossings(curve, [least, full, top]);
  const river = cut.filter(([, flow]) => flow <= top);
  const taken = [[0, curve[0][1]], ...cut, [100, curve.at(-1)[1]]].map(([share, flow]) => [share, Math.min(Math.max(flow, least), full)]);
  const level = (flow) => [[0, flow], [100, flow]];
  const shown = (name) => withUnit(p[name], columns[name]);
  const series = [
    { points: river, colour: colours.river, label: "Flow at the intake" },
    { points: level(least), colour: colours.excluded, dashes: "2 3", label: `Environmental flow, ${shown("environmental_m3s")}` },
  ];
  if (full > least) {
    series.unshift({ points: [...taken, [100, least], [0, least]], colour: `${colours.reach}60`, kind: "area" });
    series.push({ points: level(full), colour: colours.penstock, dashes: "5 4", label: `Plus design flow, ${shown("design_flow_m3s")}` });
  }
  const isFull = cut.findLast(([, flow]) => flow >= full)?.[0] ?? 0;
  const time = isFull <= percent[0] ? "hardly ever" : isFull >= percent.at(-1) ? "nearly always" : `about ${number(isFull)} % of the time`;
  return [
    chart({ x: { label: "Time for which the flow is reached, %" }, y: { label: columns.design_flow_m3s.unit, at }, series }),
    full > least ? `The shaded water is what the plant may take. There is enough for full power ${time}.` : "",
  ];
}

// The falling curve, with a point wherever it passes one of the levels.
function withCrossings(curve, levels) {
  return curve.flatMap(([share, flow], i) => {
    const [nextShare, nextFlow] = curve[i + 1] ?? [share, flow];
    const passed = levels.filter((level) => level < flow && level > nextFlow).sort((a, b) => b - a);
    return [[share, flow], ...passed.map((level) => [share + ((nextShare - share) * (flow - level)) / (flow - nextFlow), level])];
  });
}
