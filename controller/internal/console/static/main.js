// The page's entry point: it logs in, polls the controller, and redraws the other modules' parts.

import { Refusal, events, explain, get, post, request, state } from "./api.js";
import { forgetColours } from "./colours.js";
import { byId, setText } from "./dom.js";
import { applyFilter, drawOverview } from "./filter.js";
import { timeOfDay } from "./format.js";
import { takeInventory } from "./inventory.js";
import { fetchLinks } from "./links.js";
import { drawMap } from "./map.js";
import { drawRuns, fetchRuns } from "./runs.js";
import "./start.js";
import { drawTabs } from "./tabs.js";

// The controller's work for a poll grows with the nodes, so a large testbed is asked less often.
const pollPeriodPerNodeMs = 4;
const shortestPollPeriodMs = 500;
const longestPollPeriodMs = 5000;
const unauthorized = 401;

let pollTimer;
let polling = false;
// pollAgain says that something changed during a poll, whose answers may therefore be out of date.
let pollAgain = false;
let mapFrame;
let lastAnswered = new Date();

function draw() {
  const loggedIn = state.you !== null;
  for (const id of ["console", "logout", "connection"]) {
    byId(id).hidden = !loggedIn;
  }
  setText(byId("you"), loggedIn ? `${state.you.name} · ${state.you.role}` : "");
  if (state.connected) {
    setText(byId("connection"), "connected", "pill good");
  } else {
    setText(byId("connection"), "not connected", "pill poor");
  }
  if (!loggedIn) return;
  applyFilter();
  forgetColours();
  drawOverview();
  drawTabs();
  drawRuns();
  drawMap();
}

// drawMapSoon draws once for all the movements of the pointer within one frame.
function drawMapSoon() {
  cancelAnimationFrame(mapFrame);
  mapFrame = requestAnimationFrame(() => {
    if (state.you) drawMap();
  });
}

// drawInflux takes the exporter's status, which is missing if the controller has no InfluxDB.
function drawInflux(influx) {
  const pill = byId("influx");
  pill.hidden = !influx;
  if (!influx) {
    setText(byId("influx-cause"), "");
    return;
  }
  const counts = [];
  const causes = [];
  let className = "pill";
  if (influx.error) {
    counts.push(`${influx.queued} queued`);
    causes.push(`InfluxDB: cannot ${influx.error}`);
    className = "pill fair";
  }
  if (influx.dropped) {
    counts.push(`${influx.dropped} dropped`);
    causes.push(`InfluxDB: points were dropped because ${influx.drop_cause}`);
    className = "pill poor";
  }
  if (counts.length === 0) counts.push(`${influx.sent} sent`);
  setText(pill, `InfluxDB: ${counts.join(", ")}`, className);
  pill.title = influx.url;
  setText(byId("influx-cause"), causes.join("\n"));
}

function drawLostBanner() {
  const lost = !state.connected;
  const text = `Lost the controller. What you see is from ${timeOfDay(lastAnswered)}. Trying again…`;
  setText(byId("lost"), lost ? text : "");
  byId("lost").hidden = !lost;
  document.body.classList.toggle("stale", lost);
}

function askForToken() {
  const reason = state.you ? "Your session has ended, or your token was revoked." : "";
  state.you = null;
  drawInflux(null);
  byId("start").close();
  byId("login").hidden = false;
  setText(byId("login-error"), reason);
  byId("token").focus();
}

async function fetchState() {
  const about = await get("/controller");
  const [inventory, { members }, { flows }] = await Promise.all([
    get("/nodes"),
    get("/networks"),
    get("/flows"),
    fetchRuns(),
  ]);
  state.you = about.you;
  state.members = members;
  state.flows = flows;
  takeInventory(inventory);
  // Which links are wanted depends on the nodes that pass the filter.
  applyFilter();
  await fetchLinks();
  lastAnswered = new Date();
  byId("login").hidden = true;
  drawInflux(about.influx);
}

function pollDelayMs() {
  if (pollAgain) return 0;
  if (document.hidden) return longestPollPeriodMs;
  return Math.min(longestPollPeriodMs, Math.max(shortestPollPeriodMs, pollPeriodPerNodeMs * state.nodes.size));
}

// poll asks the controller once, and sets a timer for the next time unless the page waits for a token.
async function poll() {
  pollAgain = polling;
  if (polling) return;
  clearTimeout(pollTimer);
  polling = true;
  try {
    await fetchState();
    state.connected = true;
  } catch (error) {
    const needsToken = error instanceof Refusal && error.status === unauthorized;
    if (needsToken) askForToken();
    state.connected = needsToken;
  }
  polling = false;
  if (state.you || !state.connected) {
    pollTimer = setTimeout(poll, pollDelayMs());
  }
  drawLostBanner();
  draw();
}

async function logIn(event) {
  event.preventDefault();
  try {
    await post("/session", { token: byId("token").value });
    byId("token").value = "";
    await poll();
  } catch (error) {
    setText(byId("login-error"), explain(error));
  }
}

async function logOut() {
  try {
    await request("DELETE", "/session");
    location.reload();
  } catch {
    await poll();
  }
}

byId("login").addEventListener("submit", logIn);
byId("logout").addEventListener("click", logOut);
events.addEventListener("change", draw);
events.addEventListener("map", drawMapSoon);
events.addEventListener("stale", poll);
window.addEventListener("resize", draw);
document.addEventListener("visibilitychange", () => {
  if (state.you) poll();
});
setText(byId("host"), location.host);
poll();
