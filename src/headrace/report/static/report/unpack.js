// The page's data, with the arrays that packing.py put into the blob.

import { byId } from "../shared/dom.js";

export async function unpack(json = byId("data").textContent, base64 = byId("blob").textContent) {
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const blob = new Uint8Array(await new Response(stream).arrayBuffer());
  return JSON.parse(json, (_, value) => {
    if (value?.packed) return unpackArray(blob, value);
    return value?.dx ? unpackLines(value) : value;
  });
}

function unpackArray(blob, { packed, start, length, texts }) {
  const bytes = new Uint8Array(4 * length);
  for (let byte = 0; byte < 4; byte++) {
    for (let i = 0; i < length; i++) bytes[4 * i + byte] = blob[start + byte * length + i];
  }
  const values = new (packed === "f" ? Float32Array : Int32Array)(bytes.buffer);
  return texts ? Array.from(values, (code) => texts[code] ?? "") : values;
}

// Line i has the points starts[i] up to starts[i + 1], and the box west, south, east, north.
function unpackLines({ dx, dy, counts, precision, ...columns }) {
  const [x, y] = [dx, dy].map((steps) => {
    let sum = 0;
    return new Float32Array(steps.length).map((_, i) => (sum += steps[i]) * precision);
  });
  const starts = new Int32Array(counts.length + 1);
  const boxes = new Float32Array(4 * counts.length);
  counts.forEach((count, line) => {
    starts[line + 1] = starts[line] + count;
    let west = Infinity, south = Infinity, east = -Infinity, north = -Infinity;
    for (let i = starts[line]; i < starts[line + 1]; i++) {
      west = Math.min(west, x[i]);
      east = Math.max(east, x[i]);
      south = Math.min(south, y[i]);
      north = Math.max(north, y[i]);
    }
    boxes.set([west, south, east, north], 4 * line);
  });
  return { ...columns, x, y, starts, boxes, count: counts.length };
}
