// Small charts: lines, areas, columns and dots on two axes, and labelled bars.

import { html, svg } from "./dom.js";
import { number } from "./format.js";
import { clamp, range } from "./maths.js";

// Round values that enclose these.
export function ticks(values, most, whole) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (!(high > low)) [low, high] = Number.isFinite(low) ? [low, low + 1] : [0, 1];
  const rough = Math.max((high - low) / most, whole ? 1 : 0);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.999);
  const [first, last] = [Math.floor(low / step + 1e-6), Math.ceil(high / step - 1e-6)];
  return range(Math.max(last - first, 1) + 1).map((index) => (first + index) * step);
}

// Lengths are in the chart's own pixels. Without a `left`, that margin fits the tick labels.
const CHART_STYLE = { top: 24, right: 18, xTickGap: 16, yLabelAt: [0, 11, "start"], gridColour: "#e4e8ec", axisColour: "#8895a2" };

// The SVG of a chart, without a legend.
// An axis has a `label`, and may have `zero`, `whole`, a `margin` or a `span`, its ticks `at` and their `format`,
// or `names` for the places 0, 1, 2...
// A series has `points` and a `colour`, and may have a `kind` (see MARKS) and a `label`.
export function plot({ x, y, series, title, width = 360, height = 215, style: changes }) {
  const style = { ...CHART_STYLE, ...changes };
  const points = series.flatMap((one) => one.points);
  [x, y] = [x, y].map((axis, index) => {
    const values = [...points.map((point) => point[index]), axis.zero ? 0 : NaN];
    const at = axis.at ?? (axis.names ? range(axis.names.length) : ticks(values, index ? 6 : width / 60, axis.whole));
    const margin = axis.names ? 0.6 : (axis.margin ?? 0);
    const names = axis.names ?? at.map((value) => axis.format?.(value) ?? number(value, null));
    const [low, high] = axis.span?.[1] > axis.span?.[0] ? axis.span : [at[0] - margin, at.at(-1) + margin];
    return { label: axis.label, at, names, low, high };
  });
  const left = style.left ?? 14 + 6.6 * Math.max(...y.names.map((name) => name.length), 2);
  const [right, top, bottom] = [width - style.right, style.top, height - (x.label ? 36 : 20)];
  const toX = (value) => left + ((right - left) * (value - x.low)) / (x.high - x.low);
  const toY = (value) => bottom - ((bottom - top) * (value - y.low)) / (y.high - y.low);
  const text = (words, atX, atY, anchor) => svg("text", { x: atX, y: atY, "text-anchor": anchor }, words);
  const rule = (d, stroke) => svg("path", { d, stroke });
  const frame = { left, zero: toY(clamp(0, y.low, y.high)), unit: toX(1) - toX(0) };
  return svg(
    "svg.chart",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title ?? `${y.label} against ${x.label ?? "month"}` },
    y.at.map((at, i) => [rule(`M${left} ${toY(at)}H${right}`, style.gridColour), text(y.names[i], left - 6, toY(at) + 4, "end")]),
    x.at.map((at, i) => [rule(`M${toX(at)} ${bottom}v4`, style.axisColour), text(x.names[i], toX(at), bottom + style.xTickGap, "middle")]),
    rule(`M${left} ${bottom}H${right}`, style.axisColour),
    text(y.label, ...style.yLabelAt),
    text(x.label, (left + right) / 2, height - 4, "middle"),
    series.map((one) => {
      const known = one.points.filter((point) => point.every(Number.isFinite));
      const placed = known.map(([a, b]) => [+toX(a).toFixed(1), +toY(b).toFixed(1)]);
      return placed.length ? MARKS[one.kind ?? "line"](placed, one, frame) : null;
    }),
  );
}

// A plot, with a legend of the series that have a label.
export function chart(options) {
  const keys = options.series.filter((one) => one.label).map((one) => {
    const sample = svg("svg", { width: 20, height: 8 }, MARKS.line([[0, 4], [20, 4]], one.kind === "area" ? { ...one, width: 8 } : one));
    return html("span", sample, one.label);
  });
  return html("div", plot(options), html("div.keys", keys));
}

const MARKS = {
  line: (points, { colour, width = 2, dashes }) =>
    svg("path", { d: `M${points.join("L")}`, fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": dashes, "stroke-linejoin": "round" }),
  under: (points, { colour, opacity }, { zero }) =>
    svg("path", { d: `M${points[0][0]} ${zero}L${points.join("L")}V${zero}`, fill: colour, opacity }),
  area: (points, { colour }) => svg("path", { d: `M${points.join("L")}z`, fill: colour }),
  leftOf: (points, { colour }, { left }) =>
    svg("path", { d: `M${left} ${points[0][1]}L${points.join("L")}H${left}`, fill: colour }),
  columns: (points, { colour }, { zero, unit }) =>
    points.map(([x, y]) => svg("rect", { x: x - 0.4 * unit, width: 0.8 * unit, y: Math.min(y, zero), height: Math.abs(y - zero), fill: colour })),
  dots: (points, { colour }) => points.map(([cx, cy]) => svg("circle", { cx, cy, r: 3, fill: colour })),
  diamonds: (points, { colour }) =>
    points.map(([x, y]) => svg("path", { d: `M${x} ${y - 7}l7 7-7 7-7-7z`, fill: colour, stroke: "#fff" })),
};

// Rows of { label, value, text, colour, from }. `from` is where the bar starts.
export function bars(rows) {
  const known = rows.filter(({ value }) => Number.isFinite(value));
  const most = Math.max(...known.map(({ value, from }) => value + (from || 0))) || 1;
  return html("div.bars", known.map(({ label, value, text, colour, from }) => {
    const style = `width: ${(100 * value) / most}%; margin-left: ${(100 * (from || 0)) / most}%; background: ${colour}`;
    return [html("span", label), html("span", html("i", { style })), html("span", text)];
  }));
}
