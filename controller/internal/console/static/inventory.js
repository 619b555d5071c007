// What the page knows of the nodes: the states that they can be in, and which are selected.

import { emit, state } from "./api.js";
import { byName } from "./format.js";

// ownership returns "mine", "theirs", or "" for a free node.
export function ownership(node) {
  if (!node.lease) return "";
  return node.lease.holder === state.you.name ? "mine" : "theirs";
}

// faultText names what is wrong with a node's radio, or is "". An outdated calibration may be of another card.
export function faultText(node) {
  if (node.unusable) return "unusable";
  const { calibration } = node;
  return calibration?.faults && !calibration.outdated ? calibration.verdict : "";
}

// The overview counts the nodes in each of these states, and the filter offers them.
export const nodeStates = {
  all: { words: "in all", holds: () => true },
  online: { words: "online", holds: (node) => node.online },
  offline: { words: "offline", holds: (node) => !node.online, needsAttention: true },
  free: { words: "free", holds: (node) => node.online && !node.lease },
  mine: { words: "yours", holds: (node) => ownership(node) === "mine" },
  theirs: { words: "held by others", holds: (node) => ownership(node) === "theirs" },
  running: { words: "in a run", holds: (node) => Boolean(node.lease?.run) },
  faulty: { words: "faulty", holds: (node) => faultText(node) !== "", needsAttention: true },
  uncalibrated: { words: "not calibrated", holds: (node) => !node.calibration || node.calibration.outdated },
  selected: { words: "selected", holds: (_node, name) => state.selected.has(name) },
};

// takeInventory keeps the nodes in the order of their names, which every view then inherits.
export function takeInventory({ nodes }) {
  const names = Object.keys(nodes).sort(byName);
  state.nodes = new Map(names.map((name) => [name, nodes[name]]));
}

export function select(names) {
  state.selected = new Set(names);
  emit("change");
}

export function toggleSelected(name) {
  if (state.selected.has(name)) {
    state.selected.delete(name);
  } else {
    state.selected.add(name);
  }
  emit("change");
}
