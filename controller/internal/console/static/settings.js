// The settings of a radio that the console can change, and how each is typed and shown.

import { fourDigits } from "./format.js";

const millisecondsPerSecond = 1000;

// These convert a number from each unit that may be typed after it, in lower case.
const toDBm = {
  "": (dBm) => dBm,
  dbm: (dBm) => dBm,
  mw: (milliwatts) => 10 * Math.log10(milliwatts),
};
const toMilliseconds = {
  "": (milliseconds) => milliseconds,
  ms: (milliseconds) => milliseconds,
  us: (microseconds) => microseconds / 1000,
  µs: (microseconds) => microseconds / 1000,
  s: (seconds) => millisecondsPerSecond * seconds,
};

const numberAndUnit = /^([-+]?(?:\d+\.?\d*|\.\d+))\s*(\D*)$/;
// A comma before three digits might mark thousands, so it is not taken for a decimal point.
const decimalComma = /,(?!\d{3})/;
const minusSign = "−";

// readQuantity returns undefined for a text that is not a number with one of the units.
function readQuantity(text, conversions) {
  const plain = text.trim().toLowerCase().replace(minusSign, "-").replace(decimalComma, ".");
  const match = plain.match(numberAndUnit);
  if (!match) return undefined;
  const [, digits, unit] = match;
  if (!Object.hasOwn(conversions, unit)) return undefined;
  const value = conversions[unit](Number(digits));
  return Number.isFinite(value) ? value : undefined;
}

// Each setting has its unit, a hint for text that cannot be read, and three functions:
//   read turns typed text into the fields of a request, or returns undefined;
//   inputText gives what was asked of a node, as it would be typed;
//   appliedText gives what was read back from a node, or "" if that is not known.
export const settings = {
  power: {
    unit: "dBm",
    hint: "A power is a number of dBm, or auto.",
    read(text) {
      if (text.trim().toLowerCase() === "auto") return { auto_power: true };
      const dBm = readQuantity(text, toDBm);
      return dBm === undefined ? undefined : { power_dbm: dBm };
    },
    inputText(asked) {
      if (asked.power_dbm !== undefined) return fourDigits(asked.power_dbm);
      return asked.auto_power ? "auto" : "";
    },
    appliedText(node) {
      if (node.power_dbm === undefined) return node.auto_power ? "auto" : "";
      const power = `${fourDigits(node.power_dbm)} dBm`;
      return node.auto_power ? `${power} (auto)` : power;
    },
  },
  backoff: {
    unit: "ms",
    hint: "A backoff is a number of milliseconds above 0.",
    read(text) {
      const milliseconds = readQuantity(text, toMilliseconds);
      return milliseconds > 0 ? { backoff_s: milliseconds / millisecondsPerSecond } : undefined;
    },
    inputText(asked) {
      return asked.backoff_s ? fourDigits(millisecondsPerSecond * asked.backoff_s) : "";
    },
    appliedText(node) {
      return node.backoff_s ? `${fourDigits(millisecondsPerSecond * node.backoff_s)} ms` : "";
    },
  },
};
