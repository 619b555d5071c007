// Any of a radio's settings, typed as KEY=VALUE. The controller knows the keys, and checks the values.

import { get } from "./api.js";
import { byId, html } from "./dom.js";

// A value runs up to the next key, so that it may have a space before its unit.
const beforeKey = /\s+(?=[^\s=]+=)/;
const spacedEquals = /\s*=\s*/g;
const noBreakSpace = "\u00a0";

// assignments has the form of those in settings.js, as far as a request needs it.
export const assignments = {
  hint: "Type settings as KEY=VALUE, such as channel=6 rate=auto.",
  read(text) {
    const settings = [];
    for (const part of text.trim().replace(spacedEquals, "=").split(beforeKey)) {
      const equals = part.indexOf("=");
      if (equals < 1) return undefined;
      settings.push({ key: part.slice(0, equals), value: part.slice(equals + 1) });
    }
    return { settings };
  },
};

// inForceText lists what was read back from a node, but for the keys that have columns of their own.
export function inForceText(node, keysWithColumns) {
  const others = (node.settings ?? []).filter(({ key }) => !keysWithColumns.includes(key));
  const texts = others.map(({ key, asked, applied }) => (applied ? `${key} ${applied}` : `${key} ${asked} (asked)`));
  return texts.map((text) => text.replaceAll(" ", noBreakSpace)).join(", ");
}

function makeResultRow(name, { key, asked, applied, note, error }) {
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, name),
    html("td", {}, key),
    html("td", {}, asked),
    html("td", { class: "applied" }, applied ?? "failed"),
    html("td", { class: error ? "notes error" : "notes warning" }, error ?? note ?? ""),
  );
}

// showResults lists what came of each setting at each node. With no outcomes it hides the list.
export function showResults(outcomes) {
  const rows = outcomes.flatMap(({ name, results = [] }) => results.map((result) => makeResultRow(name, result)));
  byId("results").replaceChildren(...rows);
  byId("results-box").hidden = rows.length === 0;
}

async function showKeys() {
  const list = byId("keys");
  try {
    const { keys } = await get("/settings");
    list.replaceChildren(...keys.flatMap(({ key, description }) => [html("dt", {}, key), html("dd", {}, description)]));
  } catch {
    list.replaceChildren(html("dd", { class: "error" }, "The controller did not answer."));
  }
}

byId("keys-box").addEventListener("toggle", (event) => {
  if (event.target.open) showKeys();
});
byId("hide-results").addEventListener("click", () => showResults([]));
