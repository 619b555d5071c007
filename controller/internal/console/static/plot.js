// A plot of one metric over a run. A few series are drawn as lines, and many as bands of their distribution.

import { Axes } from "./axes.js";
import { claimColours, colourClass } from "./colours.js";
import { distribution } from "./distribution.js";
import { drawItems, html, legendEntry, svg } from "./dom.js";
import { flowKey } from "./flows.js";
import { shortName } from "./format.js";
import { History } from "./history.js";

// Lines of one flow share its colour, and differ in these classes.
const dashes = ["solid", "dashed", "dotted", "dash-dotted"];
const mostLines = 8;

// Such series would hide each other, and all but one colour in the legend would be missing from the plot.
function allConstantAndEqual(allSeries) {
  const [{ value }] = allSeries[0].bins;
  return allSeries.length > 1 && allSeries.every(({ bins }) => bins.every((bin) => bin.value === value));
}

function longestOf(allSeries) {
  return allSeries.reduce((a, b) => (b.bins.length > a.bins.length ? b : a));
}

export class Plot {
  // drawn is a text that changes whenever the plot would look different.
  drawn;

  // Values are multiplied by scale, to give the unit in the title. A setting is drawn in steps.
  constructor(run, { metric, title, scale = 1, isSetting = false, logarithmic = false }) {
    this.run = run;
    this.scale = scale;
    this.logarithmic = logarithmic;
    this.history = new History(isSetting);
    this.legend = html("ul", { class: "legend" });
    this.canvas = svg("svg", { role: "img", "aria-label": title });
    const attributes = { "data-metric": metric, class: isSetting ? "setting" : "rate" };
    this.element = html("figure", attributes, html("figcaption", {}, title, this.legend), this.canvas);
  }

  add(time, node, flow, value) {
    if (this.logarithmic && value <= 0) return;
    this.history.add(time, node, flow, value * this.scale);
  }

  // styleLines returns each series with its classes and its words in the legend,
  // or null if they could not all be told apart.
  styleLines(wanted) {
    if (wanted.length > mostLines) return null;
    const severalFlows = new Set(this.history.series.map((series) => series.flow)).size > 1;
    const keys = wanted.map(({ node, flow }) => (severalFlows ? flowKey({ run: this.run, name: flow }) : node));
    const repeats = keys.map((key, i) => keys.slice(0, i).filter((earlier) => earlier === key).length);
    if (repeats.includes(dashes.length) || !claimColours(keys)) return null;
    return wanted.map((series, i) => ({
      series,
      className: `${colourClass(keys[i])} ${dashes[repeats[i]]}`,
      words: severalFlows ? `${series.flow} at ${shortName(series.node)}` : shortName(series.node),
    }));
  }

  // choose returns the series to draw as lines, and those to draw as bands.
  choose(selected) {
    const all = this.history.series;
    const ofSelected = all.filter((series) => selected.has(series.node));
    const wanted = ofSelected.length > 0 ? ofSelected : all;
    if (this.history.isSetting && ofSelected.length === 0 && allConstantAndEqual(all)) {
      return { lines: [{ series: longestOf(all), className: "median", words: `all ${all.length} nodes` }], banded: [] };
    }
    const lines = this.styleLines(wanted);
    if (!lines) return { lines: [], banded: wanted };
    // A few chosen from many are seen against the rest.
    return { lines, banded: all.length > mostLines ? all : [] };
  }

  draw({ endTime, running, selected }) {
    const { lines, banded } = this.choose(selected);
    // The legend comes first, because the lines that it takes are lost to the plot.
    drawItems(this.legend, this.legendEntries(lines, banded.length), legendEntry);
    const { width, height } = this.canvas.getBoundingClientRect();
    const classes = lines.map((line) => line.className);
    const appearance = JSON.stringify([this.history.added, endTime, running, width, height, classes, [...selected]]);
    if (appearance === this.drawn) return;
    this.drawn = appearance;

    const pointsOf = (series) => this.history.points(series, running);
    const bands = distribution(banded.map(pointsOf));
    const points = [...bands.lowest, ...bands.highest, ...lines.flatMap(({ series }) => pointsOf(series))];
    const values = points.map((point) => point.value);
    const axes = new Axes({ width, height, endTime, values, logarithmic: this.logarithmic });
    const paths = lines.map(({ series, className }) => this.makeLine(pointsOf(series), axes, className));
    this.canvas.replaceChildren(...axes.valueGrid(), ...axes.timeLabels(), ...this.makeBands(bands, axes), ...paths);
  }

  legendEntries(lines, bandedCount) {
    const entries = lines.map(({ className, words }) => ({ line: className, words }));
    if (bandedCount === 0) return entries;
    const ofSelected = bandedCount < this.history.series.length;
    return [
      ...entries,
      { line: "median", words: `median of ${bandedCount}${ofSelected ? " selected" : ""}` },
      { swatch: "band middle", words: "middle half" },
      { swatch: "band", words: "lowest to highest" },
    ];
  }

  makeBands({ lowest, lowerQuartile, median, upperQuartile, highest }, axes) {
    if (median.length === 0) return [];
    return [
      this.makeBand(lowest, highest, axes, "band"),
      this.makeBand(lowerQuartile, upperQuartile, axes, "band middle"),
      this.makeLine(median, axes, "median"),
    ];
  }

  makeBand(lower, upper, axes, className) {
    const outline = [...this.corners(upper, axes), ...this.corners(lower, axes).reverse()];
    return svg("path", { class: className, d: `M${outline.join("L")}z` });
  }

  makeLine(points, axes, className) {
    const corners = this.corners(points, axes);
    return svg("path", { class: className, d: corners.length > 0 ? `M${corners.join("L")}` : "" });
  }

  // corners returns the coordinates of a line through points. A setting holds its value until the next point.
  corners(points, axes) {
    return points.flatMap(({ time, value }, i) => {
      const corner = `${axes.x(time)} ${axes.y(value)}`;
      const steps = this.history.isSetting && i > 0 && points[i - 1].value !== value;
      return steps ? [`${axes.x(time)} ${axes.y(points[i - 1].value)}`, corner] : [corner];
    });
  }
}
