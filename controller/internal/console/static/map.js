// The map: it draws a scene's nodes, arrows and labels. Lengths are in pixels.

import { emit, events, state } from "./api.js";
import { makeArrow, placeArrows } from "./arrows.js";
import { byId, classList, drawItems, legendEntry, setAttributes, setText, svg, syncChildren } from "./dom.js";
import { shortName } from "./format.js";
import { faultText, ownership, select, toggleSelected } from "./inventory.js";
import { LabelPlacer, makeLabel } from "./labels.js";
import { layOut } from "./layout.js";
import { fetchLinks, focusedNode, isCrowded } from "./links.js";
import { presentView, scenes } from "./scenes.js";
import { settings } from "./settings.js";
import { Viewport } from "./viewport.js";

// With more nodes in view than this, only a few of note are labelled.
const mostLabels = 60;
const mostNotableLabels = 12;

const largestRadius = 8;
const smallestRadius = 2.5;
// A node's radius is this share of the usual distance between neighbours, within those limits.
const radiusPerSpacing = 0.26;
const ringGap = 3;
// The pointer must rest on a node for so long before its links are fetched.
const pointingDelayMs = 80;

const arrowKeySteps = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };
const hint = "Click or Shift-drag to select. Ctrl-scroll zooms.";

const arrowLayer = svg("g");
const nodeLayer = svg("g");
const labelLayer = svg("g");
const marks = new Map();
const viewport = new Viewport(byId("map"), selectArea);
// points has each node's place on the whole map, by name.
let points = new Map();
// tabStop names the one node that the Tab key reaches. The arrow keys reach the others.
let tabStop;
let pointingTimer;
let filterIsNew = false;

function selectArea(isInside) {
  const inside = [...state.shown].filter((name) => isInside(viewport.toScreen(points.get(name))));
  select([...state.selected, ...inside]);
}

async function fetchAndDrawLinks() {
  await fetchLinks();
  emit("map");
}

function pointAt(name) {
  state.pointed = name;
  emit("map");
  clearTimeout(pointingTimer);
  if (isCrowded()) pointingTimer = setTimeout(fetchAndDrawLinks, pointingDelayMs);
}

function moveFocus(from, step) {
  const names = [...state.shown];
  if (names.length === 0) return;
  tabStop = names.at((names.indexOf(from) + step) % names.length);
  const point = points.get(tabStop);
  if (!viewport.sees(viewport.toScreen(point))) viewport.centreOn(point);
  marks.get(tabStop).element.focus({ preventScroll: true });
}

function pressKey(name, event) {
  const step = arrowKeySteps[event.key];
  if (step) {
    event.preventDefault();
    moveFocus(name, step);
  }
  if (event.key === " " || event.key === "Enter") {
    event.preventDefault();
    toggleSelected(name);
  }
}

function makeMark(name) {
  const ring = svg("circle", { class: "ring" });
  const body = svg("rect", { class: "body" });
  const element = svg("g", { role: "button", "aria-label": name }, ring, body);
  element.addEventListener("click", () => {
    tabStop = name;
    toggleSelected(name);
  });
  element.addEventListener("keydown", (event) => pressKey(name, event));
  element.addEventListener("pointerenter", () => pointAt(name));
  element.addEventListener("pointerleave", () => pointAt(undefined));
  element.addEventListener("focus", () => pointAt(name));
  element.addEventListener("blur", () => pointAt(undefined));
  return { element, ring, body, drawn: "" };
}

function drawMark(mark, name, { centre, radius, look }) {
  const node = state.nodes.get(name);
  const selected = state.selected.has(name);
  const className = classList({
    node: true,
    [look ?? (ownership(node) || "free")]: true,
    offline: !node.online,
    faulty: faultText(node) !== "",
    "filtered-out": !state.shown.has(name),
    selected,
  });
  const attributes = {
    class: className,
    transform: `translate(${centre.join(" ")})`,
    "aria-pressed": selected,
    tabindex: name === tabStop ? 0 : -1,
  };
  // Most nodes look the same from one poll to the next, and the browser restyles whatever is touched.
  const appearance = `${Object.values(attributes)} ${radius}`;
  if (appearance === mark.drawn) return;
  mark.drawn = appearance;
  setAttributes(mark.element, attributes);
  const isSquare = look?.includes("source");
  setAttributes(mark.body, { x: -radius, y: -radius, width: 2 * radius, height: 2 * radius, rx: isSquare ? 1 : radius });
  mark.ring.setAttribute("r", radius + ringGap);
}

function placeLabels(scene, centres, radius, arrows) {
  const inView = [...centres.keys()].filter((name) => viewport.sees(centres.get(name)));
  const wanted = new Set(inView.filter((name) => state.shown.has(name)));
  const ifFew = (names) => (names.length <= mostNotableLabels ? names : []);
  const essential = new Set([focusedNode(), ...ifFew([...state.selected]), ...scene.notable.flatMap(ifFew)]);
  // When all are labelled they keep their order, so that pointing at one does not move the others.
  const labelled = wanted.size <= mostLabels ? [...wanted] : [...essential].filter((name) => wanted.has(name));
  // A label in a crowd must cover something, and a node that has no part in the scene is the least loss.
  const mayCoverPlain = wanted.size > mostLabels && !scene.everyNodeCounts;
  const avoided = [...wanted].filter((name) => !mayCoverPlain || scene.looks.get(name) !== "plain");
  const placer = new LabelPlacer({
    frame: { left: 0, top: 0, right: viewport.width, bottom: viewport.height },
    centres: avoided.map((name) => centres.get(name)),
    radius: radius + ringGap,
    arrows,
  });
  const labels = labelled.map((node) =>
    placer.place({
      node,
      centre: centres.get(node),
      name: shortName(node),
      caption: scene.captions.get(node),
      essential: essential.has(node) && !scene.everyNodeCounts,
    }),
  );
  return labels.filter(Boolean);
}

function describeNode(name) {
  const node = state.nodes.get(name);
  const facts = [
    name,
    node.online ? settings.power.appliedText(node) : "offline",
    node.channel && `channel ${node.channel}`,
    node.lease ? `held by ${node.lease.holder}` : "free",
    faultText(node),
  ];
  return facts.filter(Boolean).join(" · ");
}

// problemLegend explains the marks of offline and faulty nodes, if there are any.
function problemLegend() {
  const nodes = [...state.nodes.values()];
  const entries = [];
  if (nodes.some((node) => !node.online)) entries.push({ swatch: "dot offline", words: "offline" });
  if (nodes.some(faultText)) entries.push({ swatch: "dot faulty", words: "faulty" });
  return entries;
}

function drawControls(view, scene, area) {
  for (const name of Object.keys(scenes)) {
    byId(`view-${name}`).setAttribute("aria-pressed", name === view);
  }
  byId("map").classList.toggle("zoomed", viewport.zoom > 1);
  drawItems(byId("map-legend"), [...scene.legend, ...problemLegend()], legendEntry);
  setText(byId("map-note"), state.nodes.size > 0 ? `${area} · ${scene.note}` : "");
  const focus = focusedNode();
  setText(byId("map-detail"), focus === undefined ? hint : describeNode(focus), focus === undefined ? "muted" : "");
}

export function drawMap() {
  byId("map").classList.toggle("large", state.nodes.size > mostLabels);
  viewport.measure();
  const names = [...state.nodes.keys()];
  const positions = names.map((name) => state.nodes.get(name).at_m);
  const layout = layOut(names, positions, viewport.width, viewport.height);
  points = new Map(names.map((name, i) => [name, layout.centres[i]]));
  if (filterIsNew && state.shown.size > 0) viewport.fit([...state.shown].map((name) => points.get(name)));
  filterIsNew = false;
  if (!state.shown.has(tabStop)) [tabStop] = state.shown;

  const view = presentView();
  const scene = scenes[view]();
  const centres = new Map(names.map((name) => [name, viewport.toScreen(points.get(name))]));
  const radius = Math.max(smallestRadius, Math.min(largestRadius, radiusPerSpacing * layout.spacing * viewport.zoom));
  syncChildren(nodeLayer, marks, names, makeMark);
  for (const [name, mark] of marks) {
    drawMark(mark, name, { centre: centres.get(name), radius, look: scene.looks.get(name) });
  }
  const arrows = placeArrows(scene.arrows, centres, radius + ringGap);
  drawItems(arrowLayer, arrows, makeArrow);
  drawItems(labelLayer, placeLabels(scene, centres, radius, arrows), makeLabel);
  drawControls(view, scene, layout.area);
}

// An arrow that went behind a node on its way would seem to stop there.
byId("map").append(nodeLayer, arrowLayer, labelLayer);
for (const name of Object.keys(scenes)) {
  byId(`view-${name}`).addEventListener("click", () => {
    state.mapView = name;
    emit("change");
  });
}
events.addEventListener("filter", () => {
  filterIsNew = true;
});
