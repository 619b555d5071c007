// A plot of one metric over a run, in bounded memory however long that goes.

import { html, svg } from "./dom.js";
import { byName, fourDigits } from "./format.js";

// A plot shows at most one line of each colour.
const colours = [
  "#1a7fc1", "#e08a00", "#00996f", "#cc5c9c", "#d55e00",
  "#56b4e9", "#8a6fd1", "#8c8c2a", "#7d8793", "#a5673f",
];

// Values are gathered in bins of time, which double in length whenever a run outgrows so many.
const mostBins = 300;
const firstSettingBinSeconds = 0.125;
const firstRateBinSeconds = 0.5;

// The margins leave room for the axes' labels, in pixels.
const margin = { left: 44, right: 18, top: 8, bottom: 20 };
const pixelsPerTimeTick = 90;
const valueTicks = 4;

// ticks returns about so many round numbers, which reach from low or below to high or above.
function ticks(low, high, count) {
  const roughStep = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(roughStep));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= roughStep);
  const roundingError = 1e-9;
  const first = Math.floor(low / step);
  const last = Math.ceil(high / step - roundingError);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

function mean(bin) {
  return bin.sum / bin.count;
}

// assignColours gives each series its node's colour, or the next one if that is taken.
function assignColours(allSeries, indexOfNode) {
  const taken = new Set();
  return allSeries.map((series) => {
    let index = indexOfNode.get(series.node) % colours.length;
    while (taken.has(index)) {
      index = (index + 1) % colours.length;
    }
    taken.add(index);
    return { ...series, colour: colours[index] };
  });
}

// Axes turn times and values into pixels, and draw their own grid and labels.
class Axes {
  constructor(width, height, endTime, values) {
    this.width = width;
    this.height = height;
    this.endTime = endTime;
    this.levels = ticks(Math.min(0, ...values), Math.max(0, ...values) || 1, valueTicks);
  }

  x(time) {
    const length = this.width - margin.left - margin.right;
    return (margin.left + (length * time) / this.endTime).toFixed(1);
  }

  y(value) {
    const bottom = this.height - margin.bottom;
    const lowest = this.levels[0];
    const highest = this.levels.at(-1);
    return (bottom - ((bottom - margin.top) * (value - lowest)) / (highest - lowest)).toFixed(1);
  }

  valueGrid() {
    return this.levels.flatMap((level) => {
      const y = this.y(level);
      return [
        svg("line", { x1: margin.left, x2: this.width - margin.right, y1: y, y2: y }),
        svg("text", { x: margin.left - 6, y, dy: 4, "text-anchor": "end" }, fourDigits(level)),
      ];
    });
  }

  timeLabels() {
    // A tick that is only a rounding error beyond the end is kept.
    const limit = 1.001 * this.endTime;
    const count = Math.max(2, this.width / pixelsPerTimeTick);
    const times = ticks(0, this.endTime, count).filter((time) => time <= limit);
    return times.map((time) => {
      const attributes = { x: this.x(time), y: this.height - 4, "text-anchor": "middle" };
      return svg("text", attributes, `${fourDigits(time)} s`);
    });
  }
}

export class Plot {
  // A setting is drawn in steps, at its last value in each bin. A rate is averaged.
  // Values are multiplied by scale, to give the unit in the title.
  constructor({ metric, title, height, scale = 1, isSetting = false }) {
    this.height = height;
    this.scale = scale;
    this.isSetting = isSetting;
    this.binSeconds = isSetting ? firstSettingBinSeconds : firstRateBinSeconds;
    this.series = new Map();
    this.legend = html("ul", { class: "legend" });
    this.canvas = svg("svg", { height, role: "img", "aria-label": title });
    this.element = html("figure", { "data-metric": metric }, html("figcaption", {}, title, this.legend), this.canvas);
  }

  add(time, node, flow, value) {
    while (this.binIndex(time) >= mostBins) {
      this.doubleBins();
    }
    const key = `${node} ${flow}`;
    if (!this.series.has(key)) this.series.set(key, { node, flow, bins: [] });
    this.append(this.series.get(key).bins, { time, sum: value * this.scale, count: 1 });
  }

  binIndex(time) {
    return Math.floor(time / this.binSeconds);
  }

  // append adds a bin to a series, or merges it into the last if they fall in the same span of time.
  append(bins, bin) {
    const last = bins.at(-1);
    if (!last || this.binIndex(last.time) !== this.binIndex(bin.time)) {
      bins.push(bin);
      return;
    }
    if (this.isSetting) {
      Object.assign(last, bin);
      return;
    }
    last.time = bin.time;
    last.sum += bin.sum;
    last.count += bin.count;
  }

  doubleBins() {
    this.binSeconds *= 2;
    for (const series of this.series.values()) {
      const merged = [];
      for (const bin of series.bins) {
        this.append(merged, bin);
      }
      series.bins = merged;
    }
  }

  // draw shows the selected nodes, or all if it has none of those. The map indexOfNode
  // keeps a node's colour the same from plot to plot.
  draw({ endTime, running, selected, indexOfNode }) {
    this.element.hidden = this.series.size === 0;
    if (this.element.hidden) return;
    const all = [...this.series.keys()].sort(byName).map((key) => this.series.get(key));
    const ofSelected = all.filter((series) => selected.has(series.node));
    const wanted = ofSelected.length > 0 ? ofSelected : all;
    const shown = assignColours(wanted.slice(0, colours.length), indexOfNode);

    const values = shown.flatMap((series) => series.bins.map(mean));
    const axes = new Axes(this.canvas.getBoundingClientRect().width, this.height, endTime, values);
    const lines = shown.map(({ bins, colour }) => svg("path", { d: this.path(bins, axes, running), stroke: colour }));
    this.canvas.replaceChildren(...axes.valueGrid(), ...axes.timeLabels(), ...lines);

    const severalFlows = new Set(all.map((series) => series.flow)).size > 1;
    this.legend.replaceChildren(...shown.map((series) => legendEntry(series, severalFlows)));
    if (ofSelected.length === 0 && all.length > shown.length) {
      this.legend.append(html("li", {}, `and ${all.length - shown.length} more: select nodes to see them`));
    }
  }

  // path returns the SVG path through a series' bins.
  path(bins, axes, running) {
    // While the run goes on, a rate's last bin is still filling.
    const complete = running && !this.isSetting ? bins.slice(0, -1) : bins;
    const segments = complete.map((bin, i) => {
      const x = axes.x(bin.time);
      const y = axes.y(mean(bin));
      if (i === 0) return `M${x} ${y}`;
      return this.isSetting ? `H${x}V${y}` : `L${x} ${y}`;
    });
    return segments.join("");
  }
}

function legendEntry({ node, flow, colour }, nameFlow) {
  const swatch = html("i", { class: "line" });
  swatch.style.color = colour;
  return html("li", {}, swatch, nameFlow ? `${flow} at ${node}` : node);
}
