// The nodes' labels on the map, each put where it covers no node, no other label and no arrow.
// Lengths are in pixels. A point is [x, y], and a box is {left, top, right, bottom}.

import { svg } from "./dom.js";

// These match "#map text" in drawings.css.
const nameFont = "600 12px system-ui, sans-serif";
const captionFont = "12px system-ui, sans-serif";
const lineHeight = 14;
const baseline = 11;
const padding = 2;
// An arrow's head is wider than its line.
const arrowClearance = 3;
// A label must be so much nearer to its own node than to any other, or it could be taken for the other's.
const leastLead = 3;
const mostCharacters = 28;

// A label is tried above its node and below, then at the sides, then at ever finer angles between.
const degreesTried = [270, 90, 0, 180, 315, 225, 45, 135, 292, 248, 68, 112, 338, 202, 22, 158];
const gapsTried = [1, 10];
const places = gapsTried.flatMap((gap) => degreesTried.map((degrees) => ({ gap, angle: (degrees * Math.PI) / 180 })));

const ruler = document.createElement("canvas").getContext("2d");
// lastPlaces has each node's place in the last drawing. A label stays there while it can, and so does not jump about.
const lastPlaces = new Map();

// lastPlace is forgotten once the node has moved on the screen, so that a zoom ends with tidy labels.
function lastPlace(node, centre) {
  const last = lastPlaces.get(node);
  return last && String(last.centre) === String(centre) ? last.place : places[0];
}

function shorten(text) {
  return text.length > mostCharacters ? `${text.slice(0, mostCharacters - 1)}…` : text;
}

function measure(text, font) {
  ruler.font = font;
  return ruler.measureText(text).width;
}

function sizeOf({ name, caption }) {
  return {
    width: Math.max(measure(name, nameFont), measure(caption, captionFont)) + 2 * padding,
    height: caption ? 2 * lineHeight : lineHeight,
  };
}

function boxAround([x, y], halfWidth, halfHeight) {
  return { left: x - halfWidth, top: y - halfHeight, right: x + halfWidth, bottom: y + halfHeight };
}

// boxAt moves a box out from a node's centre, at the place's angle, until it has cleared the node by the place's gap.
function boxAt([x, y], radius, { width, height }, { gap, angle }) {
  const distance = Math.min(
    (radius + gap + width / 2) / Math.abs(Math.cos(angle)),
    (radius + gap + height / 2) / Math.abs(Math.sin(angle)),
  );
  return boxAround([x + distance * Math.cos(angle), y + distance * Math.sin(angle)], width / 2, height / 2);
}

// anchorOf lines a label's text up with the edge that is next to its node.
function anchorOf({ angle }) {
  const leastSideways = 0.5;
  if (Math.cos(angle) > leastSideways) return "start";
  return Math.cos(angle) < -leastSideways ? "end" : "middle";
}

function overlap(a, b) {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

function contains(outer, inner) {
  return outer.left <= inner.left && inner.right <= outer.right && outer.top <= inner.top && inner.bottom <= outer.bottom;
}

function distanceTo(box, [x, y]) {
  return Math.hypot(Math.max(0, box.left - x, x - box.right), Math.max(0, box.top - y, y - box.bottom));
}

// crosses reports whether an arrow meets a box: their bounds overlap, and the box has corners on both sides of it.
function crosses({ tail: [tailX, tailY], tip: [tipX, tipY] }, box) {
  const middle = [(tailX + tipX) / 2, (tailY + tipY) / 2];
  const bounds = boxAround(middle, Math.abs(tipX - tailX) / 2 + arrowClearance, Math.abs(tipY - tailY) / 2 + arrowClearance);
  if (!overlap(bounds, box)) return false;
  const length = Math.hypot(tipX - tailX, tipY - tailY);
  const offsetOf = (x, y) => ((tipX - tailX) * (y - tailY) - (tipY - tailY) * (x - tailX)) / length;
  const offsets = [box.left, box.right].flatMap((x) => [offsetOf(x, box.top), offsetOf(x, box.bottom)]);
  return Math.min(...offsets) < arrowClearance && Math.max(...offsets) > -arrowClearance;
}

// A LabelPlacer places labels one after another, so the most important should come first.
export class LabelPlacer {
  labelBoxes = [];

  // The radius is that of a node with its ring, and the arrows are placed ones.
  constructor({ frame, centres, radius, arrows }) {
    this.frame = frame;
    this.radius = radius;
    this.arrows = arrows;
    this.centres = centres;
  }

  // cost is 0 for a free place. Crowding another node is worse than hiding part of any number of arrows.
  cost(box, centre) {
    if (!contains(this.frame, box) || this.labelBoxes.some((other) => overlap(other, box))) return Infinity;
    const reach = distanceTo(box, centre) + leastLead;
    const crowdedNodes = this.centres.filter((other) => other !== centre && distanceTo(box, other) < reach).length;
    const crossings = this.arrows.filter((arrow) => crosses(arrow, box)).length;
    return crowdedNodes * (this.arrows.length + 1) + crossings;
  }

  bestPlace(node, centre, text) {
    const size = sizeOf(text);
    let best = { cost: Infinity };
    for (const place of [lastPlace(node, centre), ...places]) {
      const box = boxAt(centre, this.radius, size, place);
      const cost = this.cost(box, centre);
      if (cost < best.cost) best = { ...text, place, box, cost };
      if (cost === 0) break;
    }
    return best;
  }

  // place returns {name, caption, box, anchor}, or null if there is no room. The caption is left out if only the name fits.
  // Where every place has an arrow, the label is drawn over the fewest. Only an essential one may crowd a node.
  place({ node, centre, name, caption = "", essential }) {
    let best = this.bestPlace(node, centre, { name: shorten(name), caption: shorten(caption) });
    if (best.cost > 0 && caption) {
      const nameOnly = this.bestPlace(node, centre, { name: shorten(name), caption: "" });
      if (nameOnly.cost < best.cost) best = nameOnly;
    }
    const crowdsNode = best.cost > this.arrows.length;
    if (best.cost === Infinity || (crowdsNode && !essential)) return null;
    lastPlaces.set(node, { centre, place: best.place });
    this.labelBoxes.push(best.box);
    return { name: best.name, caption: best.caption, box: best.box, anchor: anchorOf(best.place) };
  }
}

// makeLabel gives the text an opaque ground, so that whatever could not be avoided passes behind it.
export function makeLabel({ name, caption, anchor, box: { left, top, right, bottom } }) {
  const x = { start: left + padding, middle: (left + right) / 2, end: right - padding }[anchor];
  return svg(
    "g",
    { class: "label", "text-anchor": anchor },
    svg("rect", { x: left, y: top, width: right - left, height: bottom - top, rx: 3 }),
    svg("text", { x, y: top + baseline }, name),
    svg("text", { x, y: top + baseline + lineHeight, class: "caption" }, caption),
  );
}
