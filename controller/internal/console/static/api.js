// The controller's HTTP API, and what the page knows from it.

export const root = "api/v1";

// A setting may wait 10 s for its node, but a silent controller should show sooner.
const readTimeoutMs = 4000;
const changeTimeoutMs = 20000;

export const state = {
  // The person who is logged in, or null.
  you: null,
  connected: false,
  // The controller's description of each node, by name.
  nodes: new Map(),
  links: [],
  runs: [],
  // The names of the selected nodes.
  selected: new Set(),
};

// The page redraws on "change", and asks the controller again on "stale".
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

// explain returns what to tell the user about a request that failed.
export function explain(error) {
  return error instanceof Refusal ? error.message : "The controller did not answer.";
}
