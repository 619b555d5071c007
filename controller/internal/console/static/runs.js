// The list of runs, and the one that is plotted.

import { emit, explain, fileURL, get, mayOperate, post, request, runPath, state } from "./api.js";
import { claimColours } from "./colours.js";
import { byId, html, setText, syncChildren } from "./dom.js";
import { byName, fourDigits, namesText, timeOfDay } from "./format.js";
import { Plot } from "./plot.js";

const plotted = [
  { metric: "throughput_pps", title: "Throughput, packets/s" },
  { metric: "app_throughput_bps", title: "Throughput of apps, Mb/s", scale: 1e-6 },
  { metric: "power_dbm", title: "Power applied, dBm", isSetting: true },
  { metric: "backoff_s", title: "Backoff applied, ms", scale: 1000, isSetting: true, logarithmic: true },
];
const downloads = ["metrics.csv", "summary.json", "experiment.yaml"];

const firstListedRuns = 20;
// The controller lists no more than this.
const mostListedRuns = 10000;
// In a run of so few nodes, each has its colour whatever is selected. That leaves some colours for flows.
const mostNodesWithOwnColour = 6;
const mostWarnings = 3;
// The controller covers up to 4 MB of metrics.csv in one answer. One that covers less than this has reached the end.
const shortAnswerBytes = 1 << 20;
// A long file is read over several polls, so that the rest of the page stays current.
const readingBudgetMs = 500;

const rows = new Map();
let listedRuns = firstListedRuns;
// watched is the Watcher of the run that is plotted, or null.
let watched = null;

function isActive(run) {
  return run.state === "running" || run.state === "starting";
}

// A Watcher reads one run's metrics.csv into its plots, as the file grows.
class Watcher {
  // run is the controller's description of the run, once it has been fetched.
  run;
  // stopError says why the run could not be stopped.
  stopError;
  // complete is true once the run has ended and all its rows are read.
  complete = false;
  offset = 0;
  latestTime = 0;
  // The names of the nodes that have rows.
  nodes = new Set();

  constructor(id, chosenByUser) {
    this.id = id;
    this.chosenByUser = chosenByUser;
    this.plots = new Map(plotted.map((options) => [options.metric, new Plot(id, options)]));
  }

  async update() {
    // The state is fetched before the rows, so that none is missed after the run has ended.
    const run = await get(runPath(this.id));
    const deadline = Date.now() + readingBudgetMs;
    let atEnd = false;
    while (!atEnd && Date.now() < deadline) {
      atEnd = await this.readMore();
    }
    this.complete = atEnd && !isActive(run);
    this.run = run;
  }

  // readMore returns whether it has reached the present end of the file.
  async readMore() {
    const metrics = [...this.plots.keys()].join();
    const response = await request("GET", `${runPath(this.id)}/metrics?offset=${this.offset}&metrics=${metrics}`);
    const text = await response.text();
    for (const line of text.split("\n")) {
      this.addRow(line);
    }
    const start = this.offset;
    this.offset = Number(response.headers.get("Airloop-Offset"));
    return this.offset - start < shortAnswerBytes;
  }

  addRow(line) {
    const [time, metric, node, flow, _peer, value] = line.split(",");
    if (!this.plots.has(metric)) return;
    this.nodes.add(node);
    this.plots.get(metric).add(Number(time), node, flow, Number(value));
    this.latestTime = Math.max(this.latestTime, Number(time));
  }
}

// watch plots a run. Until the user has chosen one, the latest is followed.
export function watch(id, chosenByUser = true) {
  watched = new Watcher(id, chosenByUser);
  byId("plots").replaceChildren(...[...watched.plots.values()].map((plot) => plot.element));
}

export async function fetchRuns() {
  const { runs, more } = await get(`/runs?limit=${listedRuns}`);
  state.runs = runs;
  byId("more-runs").hidden = !more;
  const deleted = watched && !more && !runs.some((run) => run.id === watched.id);
  if (deleted) watched = null;
  const [latest] = runs;
  if (latest && !watched?.chosenByUser && watched?.id !== latest.id) watch(latest.id, false);
  if (watched && !watched.complete) await watched.update();
}

function makeRow(id) {
  const row = {
    name: html("button", { class: "link" }),
    state: html("span"),
    owner: html("td", { class: "extra" }),
    started: html("td", { class: "extra" }),
    elapsed: html("td", { class: "extra" }),
    report: html("a", { href: fileURL(id, "report.html"), target: "_blank" }, "Report"),
  };
  row.name.addEventListener("click", () => {
    watch(id);
    byId("run-card").scrollIntoView({ block: "nearest" });
    emit("stale");
  });
  const links = downloads.map((name) => html("a", { href: fileURL(id, name), download: `${id}-${name}` }, name));
  row.element = html(
    "tr",
    {},
    html("td", {}, row.name),
    html("td", {}, row.state),
    row.owner,
    row.started,
    row.elapsed,
    html("td", { class: "id muted extra" }, id),
    html("td", {}, row.report, ...links),
  );
  return row;
}

function elapsedText(run) {
  if (isActive(run)) return `${Math.floor(run.elapsed_s)} of ${fourDigits(run.duration_s)} s`;
  return `${fourDigits(run.elapsed_s)} s`;
}

function drawRow(row, run) {
  row.element.className = run.id === watched?.id ? "selected" : "";
  setText(row.name, run.name);
  setText(row.state, run.state, `pill ${run.state}`);
  setText(row.owner, run.owner ?? "");
  setText(row.started, timeOfDay(run.started));
  setText(row.elapsed, elapsedText(run));
  row.report.hidden = isActive(run);
}

function drawRunMessage(run) {
  const element = byId("run-message");
  const error = watched.stopError ?? run.summary?.error;
  if (error) {
    setText(element, error, "error");
    return;
  }
  if (run.waiting) {
    setText(element, `Waiting for ${namesText(run.waiting)}`, "warning");
    return;
  }
  const warnings = run.summary?.warnings ?? run.warnings ?? [];
  const lines = warnings.slice(0, mostWarnings);
  if (warnings.length > mostWarnings) lines.push(`The report has ${warnings.length - mostWarnings} more.`);
  setText(element, lines.join("\n"), "warning");
}

// axisEnd returns the time at which the plots end, in seconds.
function axisEnd(run) {
  const shortestEnded = 0.1;
  const shortestGrowing = 15;
  const headroom = 1.2;
  if (!isActive(run)) return Math.max(run.elapsed_s, watched.latestTime, shortestEnded);
  // A long run's axis grows with it, so that its start is wide enough to read.
  return Math.min(run.duration_s, Math.max(shortestGrowing, headroom * watched.latestTime));
}

function mayStop(run) {
  return mayOperate() && (run.owner === state.you.name || state.you.role === "administer");
}

function drawPlots(run) {
  const plots = [...watched.plots.values()];
  // The plots share the card's height, so all are shown or hidden before any is drawn.
  for (const plot of plots) {
    plot.element.hidden = !plot.history.hasLine();
  }
  const shown = plots.filter((plot) => !plot.element.hidden);
  byId("run-empty").hidden = shown.length > 0 || !isActive(run);
  byId("no-plots").hidden = shown.length > 0 || !watched.complete;
  if (watched.nodes.size <= mostNodesWithOwnColour) claimColours([...watched.nodes].sort(byName));
  for (const plot of shown) {
    plot.draw({ endTime: axisEnd(run), running: isActive(run), selected: state.selected });
  }
}

function drawWatched(run) {
  setText(byId("run-title"), run.name);
  setText(byId("run-state"), run.state, `pill ${run.state}`);
  setText(byId("run-facts"), [run.owner, elapsedText(run)].filter(Boolean).join(" · "));
  if (isActive(run)) byId("run-progress").value = run.elapsed_s / run.duration_s;
  byId("run-report").href = fileURL(run.id, "report.html");
  byId("stop").disabled = !mayStop(run);
  drawRunMessage(run);
  drawPlots(run);
}

export function drawRuns() {
  const ids = state.runs.map((run) => run.id);
  syncChildren(byId("runs"), rows, ids, makeRow);
  for (const run of state.runs) {
    drawRow(rows.get(run.id), run);
  }
  const run = watched?.run;
  const active = Boolean(run) && isActive(run);
  byId("runs-card").hidden = state.runs.length === 0;
  byId("new-run").disabled = !mayOperate();
  byId("run-empty").hidden = Boolean(watched);
  byId("no-plots").hidden = true;
  byId("plots").hidden = !run;
  byId("run-state").hidden = !run;
  byId("stop").hidden = !active;
  byId("run-progress").hidden = !active;
  byId("run-report").hidden = !run || active;
  if (run) drawWatched(run);
}

async function stopWatched() {
  // The user may choose another run before the answer comes.
  const watcher = watched;
  try {
    await post(`${runPath(watcher.id)}/stop`, "");
  } catch (error) {
    watcher.stopError = explain(error);
  }
  byId("new-run").focus();
  emit("stale");
}

function listMoreRuns() {
  listedRuns = Math.min(4 * listedRuns, mostListedRuns);
  emit("stale");
}

byId("stop").addEventListener("click", stopWatched);
byId("more-runs").addEventListener("click", listMoreRuns);
