import { $, say, timeOfDay } from "./dom.js";
import { Refusal, events, explain, get, post, request, state } from "./api.js";
import { drawMap } from "./map.js";
import { drawNodes } from "./nodes.js";
import { drawRuns, fetchRuns } from "./runs.js";
import "./start.js";

const period = 500;
let timer, polling = false, heard = new Date();

function draw() {
  $("console").hidden = $("logout").hidden = $("connection").hidden = state.you === null;
  say($("you"), state.you ? `${state.you.name} · ${state.you.role}` : "");
  say($("connection"), state.connected ? "connected" : "not connected", state.connected ? "pill good" : "pill poor");
  if (state.you) {
    drawNodes();
    drawRuns();
    drawMap();
  }
}

function drawInflux(influx) {
  $("influx").hidden = !influx;
  say($("influx-cause"), [influx?.error && `InfluxDB: cannot ${influx.error}`, influx?.dropped && `InfluxDB: points were dropped because ${influx.drop_cause}`].filter(Boolean).join("\n"));
  if (!influx) return;
  const trouble = [influx.error && `${influx.queued} queued`, influx.dropped && `${influx.dropped} dropped`].filter(Boolean);
  say($("influx"), `InfluxDB: ${trouble.join(", ") || influx.sent + " sent"}`, influx.dropped ? "pill poor" : influx.error ? "pill fair" : "pill");
  $("influx").title = influx.url;
}

function askForToken(why) {
  state.you = null;
  drawInflux(null);
  $("start").close();
  $("login").hidden = false;
  say($("login-error"), why);
  $("token").focus();
}

async function poll() {
  if (polling) return;
  clearTimeout(timer);
  polling = true;
  let lost = false;
  try {
    const about = await get("/controller");
    const [inventory, { links }] = await Promise.all([get("/nodes"), get("/links"), fetchRuns()]);
    Object.assign(state, { you: about.you, nodes: new Map(Object.entries(inventory.nodes)), links });
    heard = new Date();
    $("login").hidden = true;
    drawInflux(about.influx);
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) askForToken(state.you ? "Your session has ended, or your token was revoked." : "");
    else lost = true;
  }
  state.connected = !lost;
  say($("lost"), lost ? `Lost the controller. What you see is from ${timeOfDay(heard)}. Trying again…` : "");
  $("lost").hidden = !lost;
  document.body.classList.toggle("stale", lost);
  polling = false;
  if (state.you || lost) timer = setTimeout(poll, document.hidden ? 10 * period : period);
  draw();
}

$("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await post("/session", { token: $("token").value });
    $("token").value = "";
    await poll();
  } catch (error) {
    say($("login-error"), explain(error));
  }
});

$("logout").addEventListener("click", () => request("DELETE", "/session").then(() => location.reload(), poll));
events.addEventListener("change", draw);
events.addEventListener("stale", poll);
addEventListener("resize", draw);
document.addEventListener("visibilitychange", () => state.you && poll());
say($("host"), location.host);
poll();
