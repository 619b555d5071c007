// The dialog that starts an experiment.

import { $, html, say } from "./dom.js";
import { emit, explain, get, post } from "./api.js";
import { watch } from "./runs.js";

const mostBytes = 8 << 20;
let builtins = [], called = "";

function offer(text, name) {
  called = name;
  $("experiment").value = text;
  say($("start-error"), "");
}

$("new-run").addEventListener("click", async () => {
  $("start").showModal();
  if (builtins.length) return;
  try {
    builtins = (await get("/experiments")).experiments;
    $("builtin").replaceChildren(...builtins.map(({ name }) => html("option", {}, name)));
    $("builtin").value = "power-control";
    $("builtin").dispatchEvent(new Event("change"));
  } catch (error) {
    say($("start-error"), explain(error));
  }
});

$("builtin").addEventListener("change", () => offer(builtins[$("builtin").selectedIndex].text, $("builtin").value));

$("file").addEventListener("change", async ({ target: { files: [file] } }) => {
  if (!file) return;
  if (file.size > mostBytes) return say($("start-error"), `${file.name} is too large to be an experiment.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-8";
  offer(new TextDecoder(encoding).decode(bytes), file.name);
});

$("cancel").addEventListener("click", () => $("start").close());

$("start-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    watch((await post(`/runs?file=${encodeURIComponent(called)}`, $("experiment").value)).id);
    say($("start-error"), "");
    $("start").close();
    emit("stale");
  } catch (error) {
    say($("start-error"), explain(error));
  }
});
