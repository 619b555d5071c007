// The map of nodes, and of the links that they last heard. Lengths are in pixels.

import { state } from "./api.js";
import { byId, classList, setAttributes, setText, svg, syncChildren } from "./dom.js";
import { byName, fourDigits } from "./format.js";
import { layOut } from "./layout.js";
import { ownership, toggleSelected } from "./nodes.js";

// A map with more than these would be unreadable.
const mostLinks = 400;
const mostLabels = 40;
const mostSelectedLabels = 4;

const labelledRadius = 8;
const unlabelledRadius = 4;
const ringGap = 4;

// The legend in index.html gives the same shares of frames delivered.
const goodDelivery = 0.8;
const fairDelivery = 0.3;
// Where broadcasts were not counted, delivery is guessed to rise from 0 to 1 between these signal strengths.
const uselessSignalDBm = -90;
const perfectSignalDBm = -65;
const oldLinkSeconds = 5;

const arrowKeySteps = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

const nodeLayer = svg("g");
const linkLayer = svg("g");
const marks = new Map();
// tabStop names the one node that the Tab key reaches. The arrow keys reach the others.
let tabStop;
// drawnLinks is a text that changes whenever the links would be drawn differently.
let drawnLinks;

byId("map").append(nodeLayer, linkLayer);

function moveFocus(from, step) {
  const names = [...marks.keys()].sort(byName);
  tabStop = names.at((names.indexOf(from) + step) % names.length);
  marks.get(tabStop).element.focus();
}

function makeMark(name) {
  const mark = {
    title: svg("title"),
    ring: svg("circle", { class: "ring" }),
    body: svg("circle"),
    label: svg("text"),
    power: svg("text", { class: "power" }),
  };
  mark.element = svg("g", { role: "button", "aria-label": name }, ...Object.values(mark));
  mark.element.addEventListener("click", () => {
    tabStop = name;
    toggleSelected(name);
  });
  mark.element.addEventListener("keydown", (event) => {
    const step = arrowKeySteps[event.key];
    if (step) {
      event.preventDefault();
      moveFocus(name, step);
    }
    if (event.key === " " || event.key === "Enter") {
      event.preventDefault();
      toggleSelected(name);
    }
  });
  return mark;
}

// shortName returns the part of a full host name that has its number.
function shortName(name) {
  return name.split(".").find((part) => /\d/.test(part)) ?? name;
}

function drawMark(mark, name, centre, radius, labelAll) {
  const node = state.nodes.get(name);
  const selected = state.selected.has(name);
  setAttributes(mark.element, {
    class: classList({
      node: true,
      mine: ownership(node) === "mine",
      theirs: ownership(node) === "theirs",
      offline: !node.online,
      selected,
    }),
    transform: `translate(${centre.join(" ")})`,
    "aria-pressed": selected,
    tabindex: name === tabStop ? 0 : -1,
  });
  mark.body.setAttribute("r", radius);
  mark.ring.setAttribute("r", radius + ringGap);
  mark.label.setAttribute("y", -radius - 7);
  mark.power.setAttribute("y", radius + 16);

  const power = node.power_dbm === undefined ? "" : `${fourDigits(node.power_dbm)} dBm`;
  const labelled = labelAll || (selected && state.selected.size <= mostSelectedLabels);
  setText(mark.title, `${name} ${node.online ? power : "offline"}`);
  setText(mark.label, labelled ? shortName(name) : "");
  setText(mark.power, labelAll ? power : "");
}

function isOld(link) {
  return link.age_s > oldLinkSeconds;
}

function linkQuality(link) {
  if (link.delivery === undefined && link.signal_dbm === undefined) return "unknown";
  const delivery = link.delivery ?? (link.signal_dbm - uselessSignalDBm) / (perfectSignalDBm - uselessSignalDBm);
  if (delivery >= goodDelivery) return "good";
  return delivery >= fairDelivery ? "fair" : "poor";
}

function linkTooltip(link) {
  const facts = [];
  if (link.delivery !== undefined) facts.push(`${Math.round(100 * link.delivery)}% delivered`);
  if (link.signal_dbm !== undefined) facts.push(`${link.signal_dbm} dBm`);
  return `${link.from} to ${link.to}: ${facts.join(", ")}`;
}

// makeArrow draws a link along the x axis, and then turns it into place.
function makeArrow(link, [fromX, fromY], [toX, toY], radius) {
  const headLength = 7;
  const headWidth = 5;
  // Each direction keeps to its own side, so the two between a pair of nodes do not overlap.
  const sideways = 3.5;
  const degrees = (Math.atan2(toY - fromY, toX - fromX) * 180) / Math.PI;
  const tail = radius + ringGap;
  const tip = Math.hypot(toX - fromX, toY - fromY) - tail;
  const attributes = {
    class: classList({ link: true, [linkQuality(link)]: true, old: isOld(link) }),
    transform: `translate(${fromX} ${fromY}) rotate(${degrees}) translate(0 ${sideways})`,
  };
  return svg(
    "g",
    attributes,
    svg("title", {}, linkTooltip(link)),
    svg("line", { x1: tail, x2: Math.max(tail, tip - headLength + 1) }),
    svg("path", { d: `M${tip} 0l${-headLength} ${-headWidth / 2}v${headWidth}z` }),
  );
}

// wantedLinks returns the links of the selected nodes, or all if none is selected.
function wantedLinks() {
  const { nodes, selected } = state;
  return state.links
    .filter((link) => nodes.has(link.from) && nodes.has(link.to))
    .filter((link) => selected.size === 0 || selected.has(link.from) || selected.has(link.to));
}

// drawLinks leaves the arrows alone while nothing changes, so that a tooltip can stay open.
function drawLinks(links, centreOf, radius) {
  const appearance = JSON.stringify([[...centreOf], links.map((link) => ({ ...link, age_s: isOld(link) }))]);
  if (appearance === drawnLinks) return;
  drawnLinks = appearance;
  const arrows = links.map((link) => makeArrow(link, centreOf.get(link.from), centreOf.get(link.to), radius));
  linkLayer.replaceChildren(...arrows);
}

function linksNote(links) {
  if (links.length > mostLinks) return "select a node to see its links";
  if (state.links.length === 0) return "links are measured during runs";
  return links.every(isOld) ? "links as the last run left them" : "live links";
}

export function drawMap() {
  const names = [...state.nodes.keys()].sort(byName);
  const positions = names.map((name) => state.nodes.get(name).at_m);
  const { width, height } = byId("map").getBoundingClientRect();
  const { centres, area } = layOut(names, positions, width, height);
  const centreOf = new Map(names.map((name, i) => [name, centres[i]]));
  const labelAll = names.length <= mostLabels;
  const radius = labelAll ? labelledRadius : unlabelledRadius;
  if (!state.nodes.has(tabStop)) tabStop = names[0];

  syncChildren(nodeLayer, marks, names, makeMark);
  for (const [name, mark] of marks) {
    drawMark(mark, name, centreOf.get(name), radius, labelAll);
  }
  const links = wantedLinks();
  drawLinks(links.length > mostLinks ? [] : links, centreOf, radius);
  setText(byId("map-note"), names.length > 0 ? `${area} · ${linksNote(links)}` : "");
}
