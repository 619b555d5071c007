// The axes of a plot over time. Lengths are in pixels.

import { svg } from "./dom.js";
import { fourDigits } from "./format.js";

// The margins leave room for the labels.
const margin = { left: 48, right: 18, top: 8, bottom: 20 };
const pixelsPerTimeTick = 90;
const valueTicks = 4;
const roundingError = 1e-9;

// linearTicks returns about so many round numbers, which reach from low or below to high or above.
function linearTicks(low, high, count) {
  const roughStep = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(roughStep));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= roughStep);
  const first = Math.floor(low / step);
  const last = Math.ceil(high / step - roundingError);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

// logarithmicTicks returns at least two powers of ten, which reach from low or below to high or above.
function logarithmicTicks(low, high) {
  const first = Math.floor(Math.log10(low) + roundingError);
  const last = Math.max(first + 1, Math.ceil(Math.log10(high) - roundingError));
  return Array.from({ length: last - first + 1 }, (_, i) => 10 ** (first + i));
}

function chooseLevels(values, logarithmic) {
  if (values.length === 0) return logarithmic ? [1, 10] : [0, 1];
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  if (logarithmic) return logarithmicTicks(low, high);
  return linearTicks(Math.min(0, low), Math.max(0, high) || 1, valueTicks);
}

// Axes turn times and values into pixels, and draw their own grid and labels.
export class Axes {
  // The values are all that will be plotted. On a logarithmic axis they must be above 0.
  constructor({ width, height, endTime, values, logarithmic }) {
    this.width = width;
    this.height = height;
    this.endTime = endTime;
    this.transform = logarithmic ? Math.log10 : (value) => value;
    this.levels = chooseLevels(values, logarithmic);
  }

  x(time) {
    const length = this.width - margin.left - margin.right;
    return (margin.left + (length * time) / this.endTime).toFixed(1);
  }

  y(value) {
    const bottom = this.height - margin.bottom;
    const lowest = this.transform(this.levels[0]);
    const highest = this.transform(this.levels.at(-1));
    const share = (this.transform(value) - lowest) / (highest - lowest);
    return (bottom - (bottom - margin.top) * share).toFixed(1);
  }

  valueGrid() {
    return this.levels.flatMap((level) => {
      const y = this.y(level);
      return [
        svg("line", { x1: margin.left, x2: this.width - margin.right, y1: y, y2: y }),
        svg("text", { class: "level", x: margin.left - 6, y, dy: 4, "text-anchor": "end" }, fourDigits(level)),
      ];
    });
  }

  timeLabels() {
    // A tick that is only a rounding error beyond the end is kept.
    const limit = 1.001 * this.endTime;
    const count = Math.max(2, this.width / pixelsPerTimeTick);
    const times = linearTicks(0, this.endTime, count).filter((time) => time <= limit);
    return times.map((time) => {
      const attributes = { x: this.x(time), y: this.height - 4, "text-anchor": "middle" };
      return svg("text", attributes, `${fourDigits(time)} s`);
    });
  }
}
