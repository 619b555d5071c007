// The dialog that starts an experiment.

import { emit, explain, get, post } from "./api.js";
import { byId, html, setText } from "./dom.js";
import { watch } from "./runs.js";

const mostFileBytes = 8 << 20;
const firstBuiltin = "power-control";

let builtins = [];
// fileName is what the controller's errors will call the text.
let fileName = "";

function showError(text) {
  setText(byId("start-error"), text);
}

function showExperiment(name, text) {
  fileName = name;
  byId("experiment").value = text;
  showError("");
}

function showChosenBuiltin() {
  const { name, text } = builtins[byId("builtin").selectedIndex];
  showExperiment(name, text);
}

async function openDialog() {
  byId("start").showModal();
  if (builtins.length > 0) return;
  try {
    const answer = await get("/experiments");
    builtins = answer.experiments;
    byId("builtin").replaceChildren(...builtins.map(({ name }) => html("option", {}, name)));
    byId("builtin").value = firstBuiltin;
    showChosenBuiltin();
  } catch (error) {
    showError(explain(error));
  }
}

// encodingOf knows UTF-16, which Windows editors write, by its byte order mark or by the zero in a first ASCII letter.
function encodingOf([first, second]) {
  if (first === 0xff || second === 0) return "utf-16le";
  if (first === 0xfe || first === 0) return "utf-16be";
  return "utf-8";
}

async function showChosenFile() {
  const [file] = byId("file").files;
  if (!file) return;
  if (file.size > mostFileBytes) {
    showError(`${file.name} is too large to be an experiment.`);
    return;
  }
  const bytes = new Uint8Array(await file.arrayBuffer());
  showExperiment(file.name, new TextDecoder(encodingOf(bytes)).decode(bytes));
}

async function startRun(event) {
  event.preventDefault();
  try {
    const run = await post(`/runs?file=${encodeURIComponent(fileName)}`, byId("experiment").value);
    watch(run.id);
    showError("");
    byId("start").close();
    emit("stale");
  } catch (error) {
    showError(explain(error));
  }
}

byId("new-run").addEventListener("click", openDialog);
byId("builtin").addEventListener("change", showChosenBuiltin);
byId("file").addEventListener("change", showChosenFile);
byId("cancel").addEventListener("click", () => byId("start").close());
byId("start-form").addEventListener("submit", startRun);
