// The links that nodes last heard: which to ask the controller for, and how good each is.

import { get, state } from "./api.js";
import { signalText } from "./format.js";

// Among more nodes than this, only the links of one node are fetched and drawn.
const mostNodesWithArrows = 40;

// These are shares of the frames sent.
const goodDelivery = 0.8;
const fairDelivery = 0.3;
// Where broadcasts were not counted, delivery is guessed to rise from 0 to 1 between these signal strengths.
const uselessSignalDBm = -90;
const perfectSignalDBm = -65;
const oldLinkSeconds = 5;

export const qualityWords = {
  good: `${100 * goodDelivery}%+ heard`,
  fair: `${100 * fairDelivery}%+`,
  poor: "less",
};

export function isCrowded() {
  return state.shown.size > mostNodesWithArrows;
}

// focusedNode names the node that is pointed at, or else the only selected one. It may be undefined.
export function focusedNode() {
  if (state.nodes.has(state.pointed)) return state.pointed;
  return state.selected.size === 1 ? [...state.selected][0] : undefined;
}

function wantedQuery() {
  if (isCrowded()) {
    const name = focusedNode();
    return name === undefined ? undefined : `?node=${encodeURIComponent(name)}`;
  }
  if (state.shown.size === 0) return undefined;
  if (state.shown.size === state.nodes.size) return "";
  return `?into=${encodeURIComponent([...state.shown].join())}`;
}

// fetchLinks drops its answer if other links have come to be wanted meanwhile.
export async function fetchLinks() {
  const query = wantedQuery();
  const focus = isCrowded() ? focusedNode() : undefined;
  const links = query === undefined ? [] : await getLinks(query);
  if (query !== wantedQuery()) return;
  state.links = links;
  state.linksOf = focus;
}

// getLinks gives none if it fails, as it does when a node has just been removed. The poll notices a lost controller.
async function getLinks(query) {
  try {
    const { links } = await get(`/links${query}`);
    return links;
  } catch {
    return [];
  }
}

export function isOld(link) {
  return link.age_s > oldLinkSeconds;
}

// linkQuality returns a key of qualityWords, or "unknown".
export function linkQuality(link) {
  if (link.delivery === undefined && link.signal_dbm === undefined) return "unknown";
  const delivery = link.delivery ?? (link.signal_dbm - uselessSignalDBm) / (perfectSignalDBm - uselessSignalDBm);
  if (delivery >= goodDelivery) return "good";
  return delivery >= fairDelivery ? "fair" : "poor";
}

export function linkText(link) {
  const facts = [];
  if (link.delivery !== undefined) facts.push(`${Math.round(100 * link.delivery)}%`);
  if (link.signal_dbm !== undefined) facts.push(signalText(link.signal_dbm));
  return facts.join(", ");
}
