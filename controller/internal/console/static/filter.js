// The overview at the top of the page. It counts the nodes in each state, and filters them for every other view.

import { emit, explain, get, state } from "./api.js";
import { byId, classList, html, setText } from "./dom.js";
import { nodeStates } from "./inventory.js";

// Text with one of these is a node set. Any other is part of a name.
const nodeSetMarks = /[[\],]/;

const buttons = new Map();
let chosenState = "all";
let matchesName = () => true;

function filterChanged() {
  emit("filter");
  emit("change");
  emit("stale");
}

function makeButton(key) {
  const count = html("b");
  const words = html("span");
  const element = html("button", { "data-state": key }, count, words);
  element.addEventListener("click", () => {
    chosenState = chosenState === key ? "all" : key;
    filterChanged();
  });
  buttons.set(key, { element, count, words });
  return element;
}

// readNodeSet asks the controller, so that a set means here just what it means on the command line.
async function readNodeSet(text) {
  try {
    const { nodes } = await get(`/nodes?nodes=${encodeURIComponent(text)}`);
    return { matches: (name) => Object.hasOwn(nodes, name), problem: "" };
  } catch (error) {
    return { matches: () => false, problem: explain(error) };
  }
}

function readPartOfName(text) {
  const part = text.toLowerCase();
  return { matches: (name) => name.toLowerCase().includes(part), problem: "" };
}

async function readFilter() {
  const typed = byId("filter").value;
  const text = typed.trim();
  const { matches, problem } = nodeSetMarks.test(text) ? await readNodeSet(text) : readPartOfName(text);
  const overtaken = byId("filter").value !== typed;
  if (overtaken) return;
  matchesName = matches;
  setText(byId("filter-problem"), problem);
  filterChanged();
}

// applyFilter works out which nodes are shown.
export function applyFilter() {
  const { holds } = nodeStates[chosenState];
  const passes = (name) => matchesName(name) && holds(state.nodes.get(name), name);
  state.shown = new Set([...state.nodes.keys()].filter(passes));
  // A node that the filter hides is deselected, so that it is not set by mistake.
  state.selected = new Set([...state.selected].filter((name) => state.shown.has(name)));
}

export function drawOverview() {
  const entries = [...state.nodes].filter(([name]) => matchesName(name));
  for (const [key, { element, count, words }] of buttons) {
    const { holds, needsAttention } = nodeStates[key];
    const total = entries.filter(([name, node]) => holds(node, name)).length;
    const isPart = key === "all" && total < state.nodes.size;
    setText(count, String(total));
    setText(words, isPart ? ` of ${state.nodes.size}` : ` ${nodeStates[key].words}`);
    element.className = classList({ none: total === 0, poor: needsAttention && total > 0 });
    element.setAttribute("aria-pressed", key === chosenState);
  }
}

byId("states").append(...Object.keys(nodeStates).map(makeButton));
byId("filter").addEventListener("input", readFilter);
