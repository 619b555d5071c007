// The map of nodes, and of the links that they last heard.

import { $, byName, say, short, svg, sync } from "./dom.js";
import { state } from "./api.js";
import { holding, toggle } from "./nodes.js";

const mostLinks = 400, mostLabels = 40;
const linkLayer = svg("g"), nodeLayer = svg("g");
const marks = new Map();
let current, drawnLinks;
$("map").append(nodeLayer, linkLayer);

// places uses the positions of the last runs, or else ORBIT's names, or else a circle or a grid.
function places(names) {
  const placed = names.map((name) => state.nodes.get(name).at_m);
  const named = names.map((name) => name.match(/^node(\d+)-(\d+)/)).map((match) => match && [Number(match[1]), Number(match[2])]);
  for (const points of [placed, named]) {
    const known = points.filter(Boolean);
    if (2 * known.length <= names.length || new Set(known.map(String)).size < known.length) continue;
    // Any others line up below.
    const [xs, ys] = [0, 1].map((axis) => known.map((point) => point[axis]));
    const step = (Math.max(...xs) - Math.min(...xs) || 1) / Math.sqrt(known.length), across = Math.ceil(Math.sqrt(known.length));
    let stray = -1;
    const below = () => (stray++, [Math.min(...xs) + step * (stray % across), Math.min(...ys) - step * (2 + Math.floor(stray / across))]);
    return { points: points.map((point) => point ?? below()), scaled: points === placed && known.length === names.length };
  }
  const across = Math.ceil(Math.sqrt(names.length)), turn = (2 * Math.PI) / names.length;
  return { points: names.map((_, i) => (names.length > 24 ? [i % across, -Math.floor(i / across)] : [Math.sin(i * turn), Math.cos(i * turn)])) };
}

function project(points, width, height) {
  const margin = 40;
  const [x, y] = [0, 1].map((axis) => points.map((point) => point[axis])).map((values) => [Math.min(...values), Math.max(...values)]);
  const scale = Math.min((width - 2 * margin) / (x[1] - x[0] || 1e-9), (height - 2 * margin) / (y[1] - y[0] || 1e-9));
  return {
    span: `${short(x[1] - x[0])} × ${short(y[1] - y[0])} m`,
    pixels: points.map((point) => [width / 2 + scale * (point[0] - (x[0] + x[1]) / 2), height / 2 - scale * (point[1] - (y[0] + y[1]) / 2)]),
  };
}

function makeMark(name) {
  const mark = { ring: svg("circle", { class: "ring" }), body: svg("circle"), label: svg("text"), power: svg("text", { class: "power" }), title: svg("title") };
  mark.element = svg("g", { role: "button", "aria-label": name }, mark.title, mark.ring, mark.body, mark.label, mark.power);
  mark.element.addEventListener("click", () => toggle((current = name)));
  mark.element.addEventListener("keydown", (event) => {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    if (step) {
      const names = [...marks.keys()].sort(byName);
      current = names.at((names.indexOf(name) + step) % names.length);
      marks.get(current).element.focus();
    } else if (event.key === " " || event.key === "Enter") toggle(name);
    else return;
    event.preventDefault();
  });
  return mark;
}

function arrow(link, [x1, y1], [x2, y2], radius) {
  const length = Math.hypot(x2 - x1, y2 - y1), tip = length - radius - 4;
  // Where broadcasts were not counted, the signal stands in for delivery.
  const share = link.delivery ?? (link.signal_dbm === undefined ? undefined : (link.signal_dbm + 90) / 25);
  const quality = share === undefined ? "unknown" : share >= 0.8 ? "good" : share >= 0.3 ? "fair" : "poor";
  const facts = [link.delivery !== undefined && `${Math.round(100 * link.delivery)}% delivered`, link.signal_dbm !== undefined && `${link.signal_dbm} dBm`].filter(Boolean);
  // Each direction keeps to its own side.
  return svg("g", { class: `link ${quality}${link.age_s > 5 ? " old" : ""}`, transform: `translate(${x1} ${y1}) rotate(${(Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI}) translate(0 3.5)` },
    svg("title", {}, `${link.from} to ${link.to}: ${facts.join(", ")}`),
    svg("line", { x1: radius + 4, x2: Math.max(radius + 4, tip - 6) }), svg("path", { d: `M${tip} 0l-7 -2.5v5z` }));
}

export function drawMap() {
  const names = [...state.nodes.keys()].sort(byName);
  const { width, height } = $("map").getBoundingClientRect();
  const { points, scaled } = places(names);
  const { pixels, span } = project(points, width, height);
  const at = new Map(names.map((name, i) => [name, pixels[i]]));
  const labelled = names.length <= mostLabels, radius = labelled ? 8 : 4;
  if (!at.has(current)) current = names[0];

  sync(nodeLayer, marks, names, makeMark);
  for (const [name, mark] of marks) {
    const node = state.nodes.get(name), selected = state.selected.has(name);
    const power = node.power_dbm === undefined ? "" : `${short(node.power_dbm)} dBm`;
    mark.element.setAttribute("class", ["node", holding(node), node.online ? "" : "offline", selected ? "selected" : ""].join(" "));
    mark.element.setAttribute("transform", `translate(${at.get(name).join(" ")})`);
    mark.element.setAttribute("aria-pressed", selected);
    mark.element.setAttribute("tabindex", name === current ? 0 : -1);
    mark.body.setAttribute("r", radius);
    mark.ring.setAttribute("r", radius + 4);
    mark.label.setAttribute("y", -radius - 7);
    mark.power.setAttribute("y", radius + 16);
    say(mark.title, `${name} ${node.online ? power : "offline"}`);
    say(mark.label, labelled || (selected && state.selected.size < 5) ? name.split(".").find((part) => /\d/.test(part)) ?? name : "");
    say(mark.power, labelled ? power : "");
  }

  const chosen = (link) => state.selected.size === 0 || state.selected.has(link.from) || state.selected.has(link.to);
  const links = state.links.filter((link) => at.has(link.from) && at.has(link.to) && chosen(link));
  const crowded = links.length > mostLinks;
  // Left alone while nothing changes, so that a tooltip can stay open.
  const wanted = JSON.stringify([pixels, crowded || links.map((link) => ({ ...link, age_s: link.age_s > 5 }))]);
  if (wanted !== drawnLinks) linkLayer.replaceChildren(...(crowded ? [] : links).map((link) => arrow(link, at.get(link.from), at.get(link.to), radius)));
  drawnLinks = wanted;
  const linkNote = crowded ? "select a node to see its links" : state.links.length === 0 ? "links are measured during runs" : links.every((link) => link.age_s > 5) ? "links as the last run left them" : "live links";
  say($("map-note"), names.length ? `${scaled ? span : "not to scale"} · ${linkNote}` : "");
}
