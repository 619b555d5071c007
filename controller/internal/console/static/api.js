// The controller's HTTP API, and what the page knows from it.

const root = "api/v1";

// A setting may wait 10 s for its node, but a silent controller should show sooner.
const readTimeoutMs = 4000;
const changeTimeoutMs = 20000;

export const state = {
  // The person who is logged in, or null.
  you: null,
  connected: false,
  // The controller's description of each node, in the order of their names.
  nodes: new Map(),
  // The links among the shown nodes. In a crowd they are those of one node, which linksOf names.
  links: [],
  linksOf: undefined,
  // The members of Wi-Fi networks, and the flows, of the runs that are going on.
  members: [],
  flows: [],
  runs: [],

  // The names of the nodes that pass the filter, and of those that are selected.
  shown: new Set(),
  selected: new Set(),
  // Each of these is undefined until the user points at a node, chooses a flow, or chooses a view of the map.
  pointed: undefined,
  chosenFlow: undefined,
  mapView: undefined,
};

// The page redraws on "change", and only its map on "map". It asks the controller again on "stale".
// "filter" says that the user has changed the filter.
export const events = new EventTarget();

export function emit(name) {
  events.dispatchEvent(new Event(name));
}

export function mayOperate() {
  return state.connected && state.you !== null && state.you.role !== "view";
}

// A Refusal is an answer with an error status, as opposed to no answer.
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function request(method, path, body) {
  const signal = AbortSignal.timeout(method === "GET" ? readTimeoutMs : changeTimeoutMs);
  const response = await fetch(root + path, { method, body, signal });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(response.status, answer.error ?? `The controller answered ${response.status}.`);
}

export async function get(path) {
  const response = await request("GET", path);
  return response.json();
}

// post sends a string as it is, and anything else as JSON.
export async function post(path, body) {
  const text = typeof body === "string" ? body : JSON.stringify(body);
  const response = await request("POST", path, text);
  return response.json();
}

export function runPath(id) {
  return `/runs/${encodeURIComponent(id)}`;
}

export function fileURL(id, name) {
  return `${root}${runPath(id)}/files/${name}`;
}

// explain returns what to tell the user about a request that failed.
export function explain(error) {
  return error instanceof Refusal ? error.message : "The controller did not answer.";
}
