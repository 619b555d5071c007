// Where the nodes go on the map. A point is [x, y], with y upwards until it is turned into pixels.

import { fourDigits } from "./format.js";

const mostNodesOnCircle = 24;
// A few nodes need room around them for their labels. Many have none, and need the room themselves.
const mostNodesWithWideMargin = 60;
const wideMarginPixels = 42;
const narrowMarginPixels = 14;
// tinyExtent stands in for a width or height of zero, which would give an infinite scale.
const tinyExtent = 1e-9;

// ORBIT names a node after its place in the grid, as in node3-7.
function orbitPoint(name) {
  const match = name.match(/^node(\d+)-(\d+)/);
  return match ? [Number(match[1]), Number(match[2])] : undefined;
}

export function bounds(points) {
  const xs = points.map(([x]) => x);
  const ys = points.map(([, y]) => y);
  return {
    left: Math.min(...xs),
    right: Math.max(...xs),
    bottom: Math.min(...ys),
    top: Math.max(...ys),
  };
}

// usable reports whether more than half of the points are known, and no two of those coincide.
function usable(points) {
  const known = points.filter(Boolean);
  const distinct = new Set(known.map(String));
  return known.length > points.length / 2 && distinct.size === known.length;
}

// withUnknownBelow puts the nodes that have no point in rows below the others.
function withUnknownBelow(points) {
  const known = points.filter(Boolean);
  const { left, right, bottom } = bounds(known);
  const spacing = (right - left || 1) / Math.sqrt(known.length);
  const columns = Math.ceil(Math.sqrt(known.length));
  const firstRow = 2;
  let placed = 0;
  return points.map((point) => {
    if (point) return point;
    const column = placed % columns;
    const row = firstRow + Math.floor(placed / columns);
    placed++;
    return [left + spacing * column, bottom - spacing * row];
  });
}

function circle(count) {
  const angle = (2 * Math.PI) / count;
  return Array.from({ length: count }, (_, i) => [Math.sin(i * angle), Math.cos(i * angle)]);
}

function grid(count) {
  const columns = Math.ceil(Math.sqrt(count));
  return Array.from({ length: count }, (_, i) => [i % columns, -Math.floor(i / columns)]);
}

// choosePoints uses the positions of the last runs, or else ORBIT's names, or else a circle or a grid.
function choosePoints(names, positions) {
  if (usable(positions)) return withUnknownBelow(positions);
  const fromNames = names.map(orbitPoint);
  if (usable(fromNames)) return withUnknownBelow(fromNames);
  return names.length > mostNodesOnCircle ? grid(names.length) : circle(names.length);
}

// usualSpacing estimates the distance between neighbours, as if the nodes filled their area or their line evenly.
function usualSpacing(centres) {
  const { left, right, bottom, top } = bounds(centres);
  const inArea = Math.sqrt(((right - left) * (top - bottom)) / centres.length);
  const onLine = Math.max(right - left, top - bottom) / centres.length;
  return centres.length > 1 ? Math.max(inArea, onLine) : Infinity;
}

// layOut fits the nodes into a box of pixels. It takes each one's position in metres, or undefined.
// It returns each one's centre and their usual spacing in pixels, and words for the size of the area shown.
export function layOut(names, positions, width, height) {
  const points = choosePoints(names, positions);
  const { left, right, bottom, top } = bounds(points);
  const marginPixels = names.length > mostNodesWithWideMargin ? narrowMarginPixels : wideMarginPixels;
  const scale = Math.min(
    (width - 2 * marginPixels) / (right - left || tinyExtent),
    (height - 2 * marginPixels) / (top - bottom || tinyExtent),
  );
  const centres = points.map(([x, y]) => [
    width / 2 + scale * (x - (left + right) / 2),
    height / 2 - scale * (y - (bottom + top) / 2),
  ]);
  const toScale = usable(positions) && positions.every(Boolean);
  const sides = [right - left, top - bottom].filter((length) => length > 0).map(fourDigits);
  const area = toScale && sides.length > 0 ? `${sides.join(" × ")} m` : "not to scale";
  return { centres, spacing: usualSpacing(centres), area };
}
