// A flow duration curve, as SVG.

import { about } from "./format.js";
import { COLOURS } from "./map.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [44, 340, 20, 150];

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function durationChart({ percent, actual_m3s, available_m3s }) {
  const most = Math.max(...actual_m3s) || 1;
  const decade = 10 ** Math.floor(Math.log10(most / 4));
  const step = decade * [1, 2, 5, 10].find((times) => 4 * times * decade >= most);
  const ticks = Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => index * step);
  const x = (share) => LEFT + ((RIGHT - LEFT) * share) / 100;
  const y = (flow) => BOTTOM - ((BOTTOM - TOP) * flow) / ticks.at(-1);
  const points = (flows) => flows.map((flow, index) => `${x(percent[index])},${y(flow)}`).join(" ");
  const text = (words, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor, fill: "#4b5967" }, words);
  const spare = `${x(percent[0])},${BOTTOM} ${points(available_m3s)} ${x(percent.at(-1))},${BOTTOM}`;
  return svg(
    "svg",
    { viewBox: "0 0 356 186", class: "chart", role: "img", "aria-label": "Flow duration curve" },
    ...ticks.flatMap((flow) => [
      svg("path", { d: `M${LEFT} ${y(flow)}H${RIGHT}`, stroke: "#d5dbe1" }),
      text(about(flow, 3), LEFT - 6, y(flow) + 4, "end"),
    ]),
    ...[0, 25, 50, 75, 100].map((share) => text(share, x(share), BOTTOM + 15, "middle")),
    svg("polygon", { points: spare, fill: COLOURS.reach, opacity: 0.55 }),
    svg("polyline", { points: points(actual_m3s), fill: "none", stroke: COLOURS.river, "stroke-width": 2 }),
    text("m³/s", LEFT - 6, 9, "end"),
    text("% of the time with at least this flow", x(50), BOTTOM + 32, "middle"),
  );
}
