// The table of each radio's latest calibration.

import { fileURL, state } from "./api.js";
import { byId, html, setText, syncChildren } from "./dom.js";
import { countText, timeOfDay } from "./format.js";
import { faultText } from "./inventory.js";
import { Listing } from "./listing.js";

// These keys of a calibration's findings are in the order of the headings in index.html.
const findingKeys = ["hears", "heard_by", "power", "rates", "cw", "frames"];
const outdatedNote = "The card, its driver, its setup or the kernel has changed since, so runs do not use this.";

const rows = new Map();
const listing = new Listing(byId("calibrations-panel"), {
  name: (name) => name,
  verdict: (name) => calibrationOf(name).verdict,
  measured: (name) => Date.parse(calibrationOf(name).measured),
  power: (name) => calibrationOf(name).power_response,
  window: (name) => calibrationOf(name).window_response,
  frames: (name) => calibrationOf(name).max_frames_pps,
});

function calibrationOf(name) {
  return state.nodes.get(name).calibration;
}

function makeRow(name) {
  const row = {
    verdict: html("span"),
    explanation: html("p", { class: "muted" }),
    findings: findingKeys.map(() => html("td")),
    measured: html("a", { target: "_blank", title: "Open the report, which has the curves" }),
  };
  row.element = html(
    "tr",
    { "data-calibration": name },
    html("th", { scope: "row" }, name),
    html("td", { class: "wraps verdict" }, row.verdict, row.explanation),
    ...row.findings,
    html("td", {}, row.measured),
  );
  return row;
}

function drawRow(row, { verdict, outdated, faults = [], notes = [], findings, measured, run }) {
  const sentences = [...faults.map((fault) => fault.text), ...notes];
  if (outdated) {
    setText(row.verdict, `outdated: ${verdict}`, "pill");
    sentences.unshift(outdatedNote);
  } else if (faults.length > 0) {
    setText(row.verdict, verdict, "pill poor");
  } else {
    setText(row.verdict, verdict, notes.length > 0 ? "pill" : "pill good");
  }
  setText(row.explanation, sentences.join(" "));
  findingKeys.forEach((key, i) => setText(row.findings[i], findings[key]));
  setText(row.measured, timeOfDay(measured));
  row.measured.href = fileURL(run, "report.html");
}

export function drawCalibrations() {
  const calibrated = [...state.shown].filter(calibrationOf);
  const isFaulty = (name) => faultText(state.nodes.get(name)) !== "";
  const faultyFirst = [...calibrated.filter(isFaulty), ...calibrated.filter((name) => !isFaulty(name))];
  const page = listing.presentPage(faultyFirst);
  syncChildren(byId("calibrations"), rows, page, makeRow);
  for (const name of page) {
    drawRow(rows.get(name), calibrationOf(name));
  }
  const missing = state.shown.size - calibrated.length;
  byId("calibrations-table").hidden = calibrated.length === 0;
  byId("not-calibrated").hidden = missing === 0;
  setText(byId("not-calibrated-count"), countText(missing, "node"));
}
