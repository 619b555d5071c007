// The arrows on the map. Lengths are in pixels, and a point is [x, y].

import { svg } from "./dom.js";

const headLength = 8;
const headWidth = 6;
// Arrows between the same two nodes lie side by side, and each direction keeps to its own side.
const laneWidth = 6;
const mostLanes = 4;

// placeArrows gives each arrow its tail and tip, which stop short of the nodes' centres by the clearance.
// It leaves out an arrow for which there is no room, or whose ends are not both on the map.
export function placeArrows(arrows, centres, clearance) {
  const pairs = new Set(arrows.map(({ from, to }) => `${from} ${to}`));
  const lanesTaken = new Map();
  const placed = [];
  for (const arrow of arrows) {
    if (!centres.has(arrow.from) || !centres.has(arrow.to)) continue;
    const [fromX, fromY] = centres.get(arrow.from);
    const [toX, toY] = centres.get(arrow.to);
    const distance = Math.hypot(toX - fromX, toY - fromY);
    if (distance <= 2 * clearance) continue;

    const pair = `${arrow.from} ${arrow.to}`;
    const lane = lanesTaken.get(pair) ?? 0;
    lanesTaken.set(pair, lane + 1);
    const twoWay = pairs.has(`${arrow.to} ${arrow.from}`);
    const sideways = laneWidth * ((lane % mostLanes) + (twoWay ? 0.5 : 0));
    const alongX = (toX - fromX) / distance;
    const alongY = (toY - fromY) / distance;
    const pointAt = (length) => [fromX + alongX * length - alongY * sideways, fromY + alongY * length + alongX * sideways];
    placed.push({ ...arrow, tail: pointAt(clearance), tip: pointAt(distance - clearance) });
  }
  return placed;
}

// makeArrow draws a placed arrow along the x axis, and then turns it into place.
export function makeArrow({ tail: [tailX, tailY], tip: [tipX, tipY], className, title }) {
  const degrees = (Math.atan2(tipY - tailY, tipX - tailX) * 180) / Math.PI;
  const length = Math.hypot(tipX - tailX, tipY - tailY);
  const head = Math.min(headLength, length);
  return svg(
    "g",
    { class: `arrow ${className}`, transform: `translate(${tailX} ${tailY}) rotate(${degrees})` },
    svg("title", {}, title),
    svg("line", { x2: length - head + 1 }),
    svg("path", { d: `M${length} 0l${-head} ${-headWidth / 2}v${headWidth}z` }),
  );
}
