// The list of runs, and the one that is plotted.

import { $, html, say, short, sync, timeOfDay } from "./dom.js";
import { emit, explain, get, mayOperate, post, request, root, state } from "./api.js";
import { Plot } from "./plot.js";

const plotted = [
  { metric: "throughput_pps", title: "Throughput, packets/s", height: 170 },
  { metric: "power_dbm", title: "Power applied, dBm", height: 130, setting: true },
  { metric: "backoff_s", title: "Backoff applied, ms", height: 130, scale: 1000, setting: true },
];
const rows = new Map();
let limit = 20, watched = null;

const active = (run) => run.state === "running" || run.state === "starting";
const path = (id) => `/runs/${encodeURIComponent(id)}`;
const file = (id, name) => `${root}${path(id)}/files/${name}`;

// watch plots a run. Until the user has chosen one, the latest is followed.
export function watch(id, chosen = true) {
  watched = { id, chosen, offset: 0, last: 0, nodes: new Map(), plots: new Map(plotted.map((options) => [options.metric, new Plot(options)])) };
  $("plots").replaceChildren(...[...watched.plots.values()].map((plot) => plot.element));
}

function take(w, lines) {
  for (const line of lines.split("\n")) {
    const [time, metric, node, flow, , value] = line.split(",");
    if (!w.plots.has(metric)) continue;
    if (!w.nodes.has(node)) w.nodes.set(node, w.nodes.size);
    w.plots.get(metric).add(Number(time), node, flow, Number(value));
    w.last = Math.max(w.last, Number(time));
  }
}

async function follow(w) {
  // The state comes first, so that no row is missed after the last.
  const run = await get(path(w.id));
  for (const began = Date.now(); Date.now() - began < 500; ) {
    const response = await request("GET", `${path(w.id)}/metrics?offset=${w.offset}&metrics=${[...w.plots.keys()]}`);
    const offset = Number(response.headers.get("Airloop-Offset")), read = offset - w.offset;
    take(w, await response.text());
    w.offset = offset;
    w.complete = read < 1 << 20 && !active(run);
    if (read < 1 << 20) break;
  }
  w.run = run;
}

export async function fetchRuns() {
  const list = await get(`/runs?limit=${limit}`);
  state.runs = list.runs;
  $("more-runs").hidden = !list.more;
  if (watched && !list.runs.some((run) => run.id === watched.id) && !list.more) watched = null;
  if (list.runs.length && !watched?.chosen && watched?.id !== list.runs[0].id) watch(list.runs[0].id, false);
  if (watched && !watched.complete) await follow(watched);
}

function makeRow(id) {
  const row = { name: html("button", { class: "link" }), state: html("span"), cells: [0, 1, 2].map(() => html("td", { class: "extra" })) };
  row.name.addEventListener("click", () => {
    watch(id);
    $("run-card").scrollIntoView({ block: "nearest" });
    emit("stale");
  });
  row.report = html("a", { href: file(id, "report.html"), target: "_blank" }, "Report");
  const downloads = ["metrics.csv", "summary.json", "experiment.yaml"].map((name) => html("a", { href: file(id, name), download: `${id}-${name}` }, name));
  row.element = html("tr", {}, html("td", {}, row.name), html("td", {}, row.state), ...row.cells, html("td", { class: "id muted extra" }, id), html("td", {}, row.report, ...downloads));
  return row;
}

const length = (run) => (active(run) ? `${Math.floor(run.elapsed_s)} of ${short(run.duration_s)} s` : `${short(run.elapsed_s)} s`);

function drawWatched(run) {
  say($("run-title"), run.name);
  say($("run-state"), run.state, `pill ${run.state}`);
  say($("run-facts"), [run.owner, length(run)].filter(Boolean).join(" · "));
  if (active(run)) $("run-progress").value = run.elapsed_s / run.duration_s;
  $("run-report").href = file(run.id, "report.html");
  $("stop").disabled = !mayOperate() || (run.owner !== state.you.name && state.you.role !== "administer");
  const problem = watched.refusal ?? run.summary?.error;
  const notes = run.waiting ? [`Waiting for ${run.waiting.slice(0, 20).join(", ")}`] : run.summary?.warnings ?? [];
  say($("run-message"), problem ?? notes.slice(0, 4).join("\n"), problem ? "error" : "warning");
  // A long run's axis grows with it, so that its start is not a sliver.
  const until = active(run) ? Math.min(run.duration_s, Math.max(15, 1.2 * watched.last)) : Math.max(run.elapsed_s, watched.last, 0.1);
  for (const plot of watched.plots.values()) plot.draw(until, active(run), state.selected, (node) => watched.nodes.get(node));
}

export function drawRuns() {
  sync($("runs"), rows, state.runs.map((run) => run.id), makeRow);
  for (const run of state.runs) {
    const row = rows.get(run.id);
    row.element.className = run.id === watched?.id ? "selected" : "";
    say(row.name, run.name);
    say(row.state, run.state, `pill ${run.state}`);
    [run.owner ?? "", timeOfDay(run.started), length(run)].forEach((text, i) => say(row.cells[i], text));
    row.report.hidden = active(run);
  }
  const run = watched?.run;
  $("runs-card").hidden = state.runs.length === 0;
  $("new-run").disabled = !mayOperate();
  $("run-empty").hidden = Boolean(watched);
  $("plots").hidden = $("run-state").hidden = !run;
  $("stop").hidden = $("run-progress").hidden = !run || !active(run);
  $("run-report").hidden = !run || active(run);
  if (run) drawWatched(run);
}

$("stop").addEventListener("click", async () => {
  const w = watched;
  await post(`${path(w.id)}/stop`, "").catch((error) => (w.refusal = explain(error)));
  $("new-run").focus();
  emit("stale");
});
$("more-runs").addEventListener("click", () => {
  limit = Math.min(4 * limit, 10000);
  emit("stale");
});
