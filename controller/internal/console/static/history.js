// The values of one metric over a run, in bounded memory however long that goes.

import { byName } from "./format.js";

// Values are gathered in bins of time, which double in length whenever a run outgrows so many.
const mostBins = 300;
const firstSettingBinSeconds = 0.125;
const firstRateBinSeconds = 0.5;

export class History {
  // added counts the values so far, so that a plot can tell whether anything is new.
  added = 0;
  byKey = new Map();
  sorted = [];

  // A setting keeps its last value in each bin. A rate is averaged.
  constructor(isSetting) {
    this.isSetting = isSetting;
    this.binSeconds = isSetting ? firstSettingBinSeconds : firstRateBinSeconds;
  }

  // series has {node, flow, bins} for each pair of those, in the order of their names.
  get series() {
    if (this.sorted.length < this.byKey.size) {
      this.sorted = [...this.byKey.values()].sort((a, b) => byName(a.flow, b.flow) || byName(a.node, b.node));
    }
    return this.sorted;
  }

  add(time, node, flow, value) {
    while (this.binIndex(time) >= mostBins) {
      this.doubleBins();
    }
    this.append(this.findSeries(node, flow).bins, { time, value, count: 1 });
    this.added++;
  }

  findSeries(node, flow) {
    const key = `${node} ${flow}`;
    if (!this.byKey.has(key)) this.byKey.set(key, { node, flow, bins: [] });
    return this.byKey.get(key);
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
    const count = last.count + bin.count;
    last.time = bin.time;
    last.value = (last.value * last.count + bin.value * bin.count) / count;
    last.count = count;
  }

  doubleBins() {
    this.binSeconds *= 2;
    for (const series of this.series) {
      const merged = [];
      for (const bin of series.bins) {
        this.append(merged, bin);
      }
      series.bins = merged;
    }
  }

  // hasLine reports whether some series has more than a single point.
  hasLine() {
    return this.series.some(({ bins }) => bins.length > 1);
  }

  // points returns a series' complete bins. While the run goes on, a rate's last one may still be filling.
  points(series, running) {
    return running && !this.isSetting ? series.bins.slice(0, -1) : series.bins;
  }
}
