// The table of nodes, and the controls for their radios.

import { $, byName, html, say, short, sync, timeOfDay } from "./dom.js";
import { emit, explain, mayOperate, post, state } from "./api.js";

let clearing;
const rows = new Map();
const notes = new Map(); // what came of the last setting at a node, while the same lease holds

const units = {
  dBm: { "": (x) => x, dbm: (x) => x, mw: (x) => 10 * Math.log10(x) },
  ms: { "": (x) => x, ms: (x) => x, us: (x) => x / 1000, µs: (x) => x / 1000, s: (x) => 1000 * x },
};

function number(text, unit) {
  const match = text.trim().toLowerCase().replace("−", "-").replace(/,(?!\d{3})/, ".").match(/^([-+]?(?:\d+\.?\d*|\.\d+))\s*(\D*)$/);
  const value = match && Object.hasOwn(units[unit], match[2]) && units[unit][match[2]](Number(match[1]));
  return Number.isFinite(value) ? value : undefined;
}

const controls = {
  power: {
    unit: "dBm",
    hint: "A power is a number of dBm, or auto.",
    read: (text) => (/^auto$/i.test(text.trim()) ? { auto_power: true } : number(text, "dBm") !== undefined && { power_dbm: number(text, "dBm") }),
    value: (setting) => (setting.power_dbm !== undefined ? short(setting.power_dbm) : setting.auto_power ? "auto" : ""),
  },
  backoff: {
    unit: "ms",
    hint: "A backoff is a number of milliseconds above 0.",
    read: (text) => number(text, "ms") > 0 && { backoff_s: number(text, "ms") / 1000 },
    value: (setting) => (setting.backoff_s ? short(1000 * setting.backoff_s) : ""),
  },
};

export const holding = (node) => (!node.lease ? "" : node.lease.holder === state.you.name ? "mine" : "theirs");
const holder = (lease) => (lease ? lease.holder + (lease.run ?? "") : "");

export function toggle(name) {
  if (!state.selected.delete(name)) state.selected.add(name);
  emit("change");
}

async function act(path, body, describe) {
  try {
    describe(await post(path, body));
  } catch (error) {
    say($("nodes-message"), explain(error), "error");
  }
  clearTimeout(clearing);
  clearing = setTimeout(() => say($("nodes-message"), ""), 20000);
  emit("stale");
}

async function set(names, control, text) {
  const setting = control.read(text);
  if (!setting) return say($("nodes-message"), control.hint, "error");
  say($("nodes-message"), "Setting…", "muted");
  await act("/settings", { nodes: names.join(), ...setting }, ({ nodes }) => {
    const outcomes = Object.entries(nodes);
    for (const [name, outcome] of outcomes) notes.set(name, { ...outcome, at: Date.now() });
    const failed = outcomes.filter(([, outcome]) => outcome.error);
    const noted = outcomes.find(([, outcome]) => outcome.note);
    const [name, first] = failed[0] ?? outcomes[0];
    if (failed.length) say($("nodes-message"), `Not set at ${failed.length} of ${outcomes.length}. ${name}: ${first.error}`, "error");
    else if (outcomes.length > 1 && noted) say($("nodes-message"), `Set at ${outcomes.length} nodes, not all as asked. ${noted[0]}: ${noted[1].note}`, "warning");
    else say($("nodes-message"), outcomes.length > 1 ? `Set at ${outcomes.length} nodes.` : `${name}: asked ${first.asked}, applied ${first.applied}.`, "muted");
  });
}

function makeRow(name) {
  const row = { box: html("input", { type: "checkbox", "aria-label": `Select ${name}` }), dot: html("i"), note: html("span"), unpin: html("button", { class: "link" }, "Unpin") };
  row.box.addEventListener("change", () => toggle(name));
  row.unpin.addEventListener("click", () => act("/settings/unpin", { nodes: name }, () => say($("nodes-message"), `${name} is the allocator's again.`, "muted")));
  row.element = html("tr", { "data-node": name }, html("td", {}, row.box), html("th", { scope: "row" }, row.dot, name), (row.radio = html("td", { class: "extra" })), (row.limits = html("td", { class: "extra" })));
  for (const [key, control] of Object.entries(controls)) {
    const input = html("input", { type: "text", name: key, autocomplete: "off", "aria-label": `${key} of ${name} in ${control.unit}; Enter sets it` });
    input.addEventListener("keydown", (event) => {
      if (event.key === "Enter") set([name], control, input.value).then(() => input.select());
      if (event.key === "Escape") input.value = control.value(state.nodes.get(name).asked ?? {});
    });
    input.addEventListener("focus", () => input.select());
    row[key] = { input, applied: html("td", { class: `applied ${key}` }) };
    row.element.append(html("td", { class: "muted" }, input, control.unit), row[key].applied);
  }
  row.element.append((row.lease = html("td")), html("td", { class: "notes" }, row.note, row.unpin));
  return row;
}

function drawRow(row, name, node) {
  const controllable = mayOperate() && node.online && holding(node) !== "theirs";
  row.element.className = [state.selected.has(name) && "selected", !node.online && "offline"].filter(Boolean).join(" ");
  row.box.checked = state.selected.has(name);
  row.dot.className = node.online ? "dot online" : "dot";
  say(row.radio, node.online ? [node.radio, node.driver].filter(Boolean).join(" · ") || "no radio" : "offline");
  say(row.limits, node.power_range_dbm ? `${node.power_range_dbm.join(" to ")} dBm` : "–");
  for (const [key, control] of Object.entries(controls)) {
    const { input, applied } = row[key];
    input.disabled = !controllable;
    if (document.activeElement !== input || (row.mine && holding(node) !== "mine")) input.value = control.value(node.asked ?? {});
    const value = control.value(node);
    say(applied, value === "" ? "–" : value === "auto" ? value : `${value} ${control.unit}${key === "power" && node.auto_power ? " (auto)" : ""}`);
  }
  say(row.lease, node.lease ? `${node.lease.holder}${node.lease.until === node.lease.run_until ? "'s run," : ""} until ${timeOfDay(node.lease.until)}` : "free", node.lease ? "" : "muted");

  const lost = `You no longer hold ${name}, and its radio is restored.`;
  if (row.mine && holding(node) !== "mine") say($("nodes-message"), lost, "warning");
  else if (holding(node) === "mine" && $("nodes-message").textContent === lost) say($("nodes-message"), "");
  row.mine = holding(node) === "mine" && !node.lease.run;
  const last = notes.get(name);
  if (last && holder(last.lease) !== holder(node.lease) && Date.now() - last.at > 2000) notes.delete(name);
  const lacks = node.online ? node.unusable ?? node.no_power ?? (node.no_cw && `Backoff by pacing alone: ${node.no_cw}`) : undefined;
  say(row.note, last?.error ?? last?.note ?? (node.pinned ? `Pinned: ${node.pinned.join(" and ")}.` : lacks ?? ""), last?.error ? "error" : last?.note ? "warning" : "muted");
  row.unpin.hidden = !node.pinned || !controllable;
}

const shown = () => [...state.nodes.keys()].filter((name) => name.toLowerCase().includes($("filter").value.trim().toLowerCase())).sort(byName);

export function drawNodes() {
  const names = shown();
  // What the filter hides is not set by mistake.
  state.selected = new Set(names.filter((name) => state.selected.has(name)));
  sync($("nodes"), rows, names, makeRow);
  for (const name of names) drawRow(rows.get(name), name, state.nodes.get(name));
  say($("node-count"), `${[...state.nodes.values()].filter((node) => node.online).length} of ${state.nodes.size} online`);
  say($("selected"), `${state.selected.size} selected`);
  $("bulk").disabled = !mayOperate() || state.selected.size === 0;
  $("select-all").checked = names.length > 0 && names.every((name) => state.selected.has(name));
  $("no-nodes").hidden = state.nodes.size > 0;
  $("no-match").hidden = names.length > 0 || state.nodes.size === 0;
}

const selection = () => [...state.selected].join();

$("filter").addEventListener("input", () => emit("change"));
$("select-all").addEventListener("change", ({ target }) => {
  state.selected = new Set(target.checked ? shown() : []);
  emit("change");
});
for (const [key, control] of Object.entries(controls)) {
  $(`bulk-${key}`).addEventListener("submit", (event) => {
    event.preventDefault();
    set([...state.selected], control, event.target.elements[0].value);
  });
}
$("lease").addEventListener("click", () =>
  act("/leases", { nodes: selection(), duration_s: Number($("lease-time").value) }, ({ lease }) => say($("nodes-message"), `Yours until ${timeOfDay(lease.until)}.`, "muted")));
$("release").addEventListener("click", () =>
  act("/leases/release", { nodes: selection() }, ({ nodes }) => say($("nodes-message"), nodes.length ? "Released." : "There was no lease to end. A run keeps its nodes until it is stopped.", "muted")));
