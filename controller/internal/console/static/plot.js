// A plot of one metric over a run, in bounded memory however long that goes.

import { byName, html, short, svg } from "./dom.js";

const colours = ["#1a7fc1", "#e08a00", "#00996f", "#cc5c9c", "#d55e00", "#56b4e9", "#8a6fd1", "#8c8c2a", "#7d8793", "#a5673f"];
const mostBins = 300;

function ticks(low, high, count) {
  const rough = (high - low) / count, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.floor(low / step), last = Math.ceil(high / step - 1e-9);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

export class Plot {
  // A setting is drawn in steps, at its last value in each bin. A rate is averaged.
  constructor({ metric, title, height, scale = 1, setting = false }) {
    Object.assign(this, { height, scale, setting, series: new Map(), width: setting ? 0.125 : 0.5 });
    this.legend = html("ul", { class: "legend" });
    this.canvas = svg("svg", { height, role: "img", "aria-label": title });
    this.element = html("figure", { "data-metric": metric }, html("figcaption", {}, title, this.legend), this.canvas);
  }

  add(time, node, flow, value) {
    while (time / this.width >= mostBins) this.coarsen();
    const key = `${node} ${flow}`;
    if (!this.series.has(key)) this.series.set(key, { node, flow, bins: [] });
    this.merge(this.series.get(key).bins, { time, sum: value * this.scale, count: 1 });
  }

  merge(bins, bin) {
    const last = bins.at(-1);
    if (!last || Math.floor(last.time / this.width) !== Math.floor(bin.time / this.width)) bins.push(bin);
    else Object.assign(last, this.setting ? bin : { time: bin.time, sum: last.sum + bin.sum, count: last.count + bin.count });
  }

  coarsen() {
    this.width *= 2;
    for (const series of this.series.values()) {
      const fine = series.bins;
      series.bins = [];
      for (const bin of fine) this.merge(series.bins, bin);
    }
  }

  // draw shows the selected nodes, if it has any of them. colourOf keeps a node's colour from plot to plot.
  draw(until, growing, selected, colourOf) {
    this.element.hidden = this.series.size === 0;
    if (this.element.hidden) return;
    const all = [...this.series.keys()].sort(byName).map((key) => this.series.get(key));
    const chosen = all.filter((series) => selected.has(series.node));
    const shown = (chosen.length ? chosen : all).slice(0, colours.length);
    const flows = new Set(all.map((series) => series.flow)).size;
    const values = shown.flatMap((series) => series.bins.map((bin) => bin.sum / bin.count));
    const levels = ticks(Math.min(0, ...values), Math.max(...values, 0) || 1, 4);
    const width = this.canvas.getBoundingClientRect().width, left = 44, right = 18, top = 8, bottom = this.height - 20;
    const x = (time) => (left + ((width - left - right) * time) / until).toFixed(1);
    const y = (value) => (bottom - ((bottom - top) * (value - levels[0])) / (levels.at(-1) - levels[0])).toFixed(1);

    const taken = new Set();
    const lines = shown.map((series) => {
      let index = colourOf(series.node) % colours.length;
      while (taken.has(index)) index = (index + 1) % colours.length;
      taken.add(index);
      const step = (bin, i) => (i === 0 ? `M${x(bin.time)} ${y(bin.sum / bin.count)}` : this.setting ? `H${x(bin.time)}V${y(bin.sum)}` : `L${x(bin.time)} ${y(bin.sum / bin.count)}`);
      // A rate's last bin is still filling.
      return { ...series, colour: colours[index], path: series.bins.slice(0, growing && !this.setting ? -1 : undefined).map(step).join("") };
    });
    this.canvas.replaceChildren(
      ...levels.flatMap((level) => [svg("line", { x1: left, x2: width - right, y1: y(level), y2: y(level) }), svg("text", { x: left - 6, y: y(level), dy: 4, "text-anchor": "end" }, short(level))]),
      ...ticks(0, until, Math.max(2, width / 90)).filter((time) => time <= until * 1.001).map((time) => svg("text", { x: x(time), y: this.height - 4, "text-anchor": "middle" }, `${short(time)} s`)),
      ...lines.map((line) => svg("path", { d: line.path, stroke: line.colour })));
    this.legend.replaceChildren(...lines.map((line) => {
      const swatch = html("i", { class: "line" });
      swatch.style.color = line.colour;
      return html("li", {}, swatch, flows > 1 ? `${line.flow} at ${line.node}` : line.node);
    }), ...(all.length > shown.length && !chosen.length ? [html("li", {}, `and ${all.length - shown.length} more: select nodes to see them`)] : []));
  }
}
