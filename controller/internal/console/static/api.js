// The controller's HTTP API, and what the page knows from it.

export const root = "api/v1";

export const state = { you: null, connected: false, nodes: new Map(), links: [], runs: [], selected: new Set() };

// The page redraws on "change", and asks the controller again on "stale".
export const events = new EventTarget();
export const emit = (name) => events.dispatchEvent(new Event(name));

export const mayOperate = () => state.connected && state.you !== null && state.you.role !== "view";

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function request(method, path, body) {
  // A setting may wait 10 s for its node; a silent controller should show sooner.
  const signal = AbortSignal.timeout(method === "GET" ? 4000 : 20000);
  const response = await fetch(root + path, { method, body, signal });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(response.status, answer.error ?? `The controller answered ${response.status}.`);
}

export const get = async (path) => (await request("GET", path)).json();
export const post = async (path, body) => (await request("POST", path, typeof body === "string" ? body : JSON.stringify(body))).json();

export const explain = (error) => (error instanceof Refusal ? error.message : "The controller did not answer.");
