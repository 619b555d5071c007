// The table of nodes, and the controls for their radios.

import { emit, explain, mayOperate, post, state } from "./api.js";
import { assignments, inForceText, showResults } from "./assignments.js";
import { byId, classList, html, setText, syncChildren } from "./dom.js";
import { byName, timeOfDay, unknown } from "./format.js";
import { faultText, ownership, select, toggleSelected } from "./inventory.js";
import { Listing } from "./listing.js";
import { settings } from "./settings.js";

const messageLifetimeMs = 20000;
// The lease that a setting takes shows only at the next poll, so its outcome is kept at least this long.
const shortestOutcomeLifetimeMs = 2000;

const rows = new Map();
// lastOutcomes holds what came of the last setting at each node, for as long as the same lease holds.
const lastOutcomes = new Map();
const listing = new Listing(byId("nodes-panel"), {
  name: (name) => name,
  radio: (name) => radioText(state.nodes.get(name)),
  power: (name) => state.nodes.get(name).power_dbm,
  backoff: (name) => state.nodes.get(name).backoff_s,
  holder: (name) => state.nodes.get(name).lease?.holder,
});
let messageTimer;
// rangeStart names the node whose box was last clicked.
let rangeStart;

function showMessage(text, className) {
  setText(byId("nodes-message"), text, className);
}

// send posts a request, and passes its answer to showAnswer or shows its error.
async function send(path, body, showAnswer) {
  try {
    showAnswer(await post(path, body));
  } catch (error) {
    showMessage(explain(error), "error");
  }
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => showMessage(""), messageLifetimeMs);
  emit("stale");
}

async function applySetting(names, setting, text) {
  showResults([]);
  const fields = setting.read(text);
  if (!fields) {
    showMessage(setting.hint, "error");
    return;
  }
  showMessage("Setting…", "muted");
  await send("/settings", { nodes: names.join(), ...fields }, (answer) => {
    const outcomes = Object.entries(answer.nodes).map(([name, outcome]) => ({ ...outcome, name, at: Date.now() }));
    for (const outcome of outcomes) {
      lastOutcomes.set(outcome.name, outcome);
    }
    showOutcomes(outcomes);
    if (setting === assignments) showResults(outcomes.sort((a, b) => byName(a.name, b.name)));
  });
}

function showOutcomes(outcomes) {
  const failed = outcomes.filter((outcome) => outcome.error);
  if (failed.length > 0) {
    const { name, error } = failed[0];
    showMessage(`Not set at ${failed.length} of ${outcomes.length}. ${name}: ${error}`, "error");
    return;
  }
  if (outcomes.length === 1 && outcomes[0].results.length === 1) {
    const { name, asked, applied } = outcomes[0];
    showMessage(`${name}: asked ${asked}, applied ${applied}.`, "muted");
    return;
  }
  const where = outcomes.length === 1 ? outcomes[0].name : `${outcomes.length} nodes`;
  const noted = outcomes.find((outcome) => outcome.note);
  if (noted) {
    showMessage(`Set at ${where}, not all as asked. ${noted.name}: ${noted.note}`, "warning");
    return;
  }
  showMessage(`Set at ${where}.`, "muted");
}

function unpin(name) {
  send("/settings/unpin", { nodes: name }, () => showMessage(`${name} is the allocator's again.`, "muted"));
}

function leaseSelected() {
  const request = { nodes: [...state.selected].join(), duration_s: Number(byId("lease-time").value) };
  send("/leases", request, ({ lease, offline }) => {
    const note = offline ? ` Offline at present: ${offline.join(", ")}.` : "";
    showMessage(`Yours until ${timeOfDay(lease.until)}.${note}`, "muted");
  });
}

function releaseSelected() {
  send("/leases/release", { nodes: [...state.selected].join() }, ({ nodes }) => {
    const nothingReleased = "There was no lease to end. A run keeps its nodes until it is stopped.";
    showMessage(nodes.length > 0 ? "Released." : nothingReleased, "muted");
  });
}

function makeSettingInput(name, key, setting) {
  const input = html("input", {
    type: "text",
    name: key,
    autocomplete: "off",
    "aria-label": `${key} of ${name} in ${setting.unit}; Enter sets it`,
  });
  input.addEventListener("focus", () => input.select());
  input.addEventListener("keydown", async (event) => {
    if (event.key === "Escape") {
      input.value = setting.inputText(state.nodes.get(name).asked ?? {});
    }
    if (event.key === "Enter") {
      await applySetting([name], setting, input.value);
      input.select();
    }
  });
  return input;
}

// clickBox toggles one node, or with Shift selects all from the one that was clicked before.
function clickBox(name, withShift) {
  const names = listing.sorted([...state.shown]);
  const ends = [names.indexOf(rangeStart), names.indexOf(name)];
  rangeStart = name;
  if (!withShift || ends.includes(-1)) {
    toggleSelected(name);
    return;
  }
  select([...state.selected, ...names.slice(Math.min(...ends), Math.max(...ends) + 1)]);
}

function makeRow(name) {
  const row = {
    element: html("tr", { "data-node": name }),
    checkbox: html("input", { type: "checkbox", "aria-label": `Select ${name}` }),
    dot: html("i"),
    radio: html("td", { class: "extra" }),
    limits: html("td", { class: "extra" }),
    controls: [],
    others: html("td", { class: "others" }),
    lease: html("td"),
    note: html("span"),
    unpin: html("button", { class: "link" }, "Unpin"),
    // Whether the user held the node by a lease, outside a run, when it was last drawn.
    wasLeased: false,
  };
  row.checkbox.addEventListener("click", (event) => clickBox(name, event.shiftKey));
  row.unpin.addEventListener("click", () => unpin(name));

  row.element.append(html("td", {}, row.checkbox), html("th", { scope: "row" }, row.dot, name), row.radio, row.limits);
  for (const [key, setting] of Object.entries(settings)) {
    const input = makeSettingInput(name, key, setting);
    const applied = html("td", { class: `applied ${key}` });
    row.controls.push({ setting, input, applied });
    row.element.append(html("td", { class: "muted" }, input, setting.unit), applied);
  }
  row.element.append(row.others, row.lease, html("td", { class: "notes" }, row.note, row.unpin));
  return row;
}

function radioText(node) {
  if (!node.online) return "offline";
  return [node.radio, node.driver].filter(Boolean).join(" · ") || "no radio";
}

function leaseText(lease) {
  if (!lease) return "free";
  const holder = lease.until === lease.run_until ? `${lease.holder}'s run,` : lease.holder;
  const waits = lease.waits ? " at the latest; it waits for nodes" : "";
  return `${holder} until ${timeOfDay(lease.until)}${waits}`;
}

// limitationText names the gravest thing that a node's radio cannot do.
function limitationText(node) {
  if (!node.online) return "";
  const pacing = node.no_cw ? `Backoff by pacing alone: ${node.no_cw}` : "";
  return node.unusable ?? node.no_power ?? pacing;
}

function sameHolder(a, b) {
  return a?.holder === b?.holder && a?.run === b?.run;
}

function drawNote(row, name, node) {
  const outcome = lastOutcomes.get(name);
  if (outcome && !sameHolder(outcome.lease, node.lease) && Date.now() - outcome.at > shortestOutcomeLifetimeMs) {
    lastOutcomes.delete(name);
  }
  if (outcome?.error) {
    setText(row.note, outcome.error, "error");
  } else if (outcome?.note) {
    setText(row.note, outcome.note, "warning");
  } else if (node.pinned) {
    setText(row.note, `Pinned: ${node.pinned.join(" and ")}.`, "muted");
  } else if (!node.unusable && faultText(node)) {
    setText(row.note, `Calibration: ${faultText(node)}.`, "error");
  } else {
    setText(row.note, limitationText(node), "muted");
  }
}

function drawRow(row, name, node) {
  const mine = ownership(node) === "mine";
  const controllable = mayOperate() && node.online && ownership(node) !== "theirs";
  const leaseEnded = row.wasLeased && !mine;
  row.wasLeased = mine && !node.lease.run;

  row.element.className = classList({ selected: state.selected.has(name), offline: !node.online });
  row.checkbox.checked = state.selected.has(name);
  row.dot.className = classList({ dot: true, online: node.online });
  setText(row.radio, radioText(node));
  setText(row.limits, node.power_range_dbm ? `${node.power_range_dbm.join(" to ")} dBm` : unknown);
  for (const { setting, input, applied } of row.controls) {
    input.disabled = !controllable;
    const beingEdited = document.activeElement === input;
    if (!beingEdited || leaseEnded) input.value = setting.inputText(node.asked ?? {});
    setText(applied, setting.appliedText(node) || unknown);
  }
  setText(row.others, inForceText(node, Object.keys(settings)) || unknown);
  setText(row.lease, leaseText(node.lease), node.lease ? "" : "muted");
  drawNote(row, name, node);
  row.unpin.hidden = !node.pinned || !controllable;

  const endedMessage = `You no longer hold ${name}, and its radio is restored.`;
  if (leaseEnded) showMessage(endedMessage, "warning");
  if (mine && byId("nodes-message").textContent === endedMessage) showMessage("");
}

export function drawNodes() {
  const page = listing.presentPage([...state.shown]);
  syncChildren(byId("nodes"), rows, page, makeRow);
  for (const name of page) {
    drawRow(rows.get(name), name, state.nodes.get(name));
  }
  const { shown, selected } = state;
  setText(byId("selected"), `${selected.size} of ${shown.size} selected`);
  byId("bulk").disabled = !mayOperate() || selected.size === 0;
  byId("select-all").checked = shown.size > 0 && selected.size === shown.size;
  byId("select-all").indeterminate = selected.size > 0 && selected.size < shown.size;
  byId("no-nodes").hidden = state.nodes.size > 0;
  byId("no-match").hidden = shown.size > 0 || state.nodes.size === 0;
}

// With some nodes selected, the box clears them, which is safer than selecting hundreds more.
byId("select-all").addEventListener("change", () => select(state.selected.size > 0 ? [] : state.shown));
for (const [key, setting] of Object.entries({ ...settings, settings: assignments })) {
  byId(`bulk-${key}`).addEventListener("submit", (event) => {
    event.preventDefault();
    applySetting([...state.selected], setting, event.target.elements[0].value);
  });
}
byId("lease").addEventListener("click", leaseSelected);
byId("release").addEventListener("click", releaseSelected);
