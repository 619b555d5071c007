// How names are ordered, and how numbers and times are written.

// byName puts node2 before node10.
export const byName = new Intl.Collator("en", { numeric: true }).compare;

// fourDigits writes a number to four significant digits, without trailing zeros.
export function fourDigits(value) {
  return String(Number(value.toPrecision(4)));
}

// timeOfDay writes a local time, and leaves out the date if it is today's.
export function timeOfDay(instant) {
  const time = new Date(instant);
  const today = time.toDateString() === new Date().toDateString();
  return time.toLocaleString([], {
    hourCycle: "h23",
    timeStyle: "medium",
    dateStyle: today ? undefined : "medium",
  });
}

// unknown stands in a table for a value that is not known.
export const unknown = "–";

export function countText(count, noun) {
  return count === 1 ? `1 ${noun}` : `${count} ${noun}s`;
}

// namesText lists the first few names, and counts the others.
export function namesText(names) {
  const most = 8;
  const listed = names.slice(0, most).join(", ");
  return names.length > most ? `${listed} and ${names.length - most} more` : listed;
}

// shortName returns the part of a full host name that has its number.
export function shortName(name) {
  return name.split(".").find((part) => /\d/.test(part)) ?? name;
}

export function signalText(dBm) {
  return dBm === undefined ? unknown : `${Math.round(dBm)} dBm`;
}

export function bitRateText(bitsPerSecond) {
  return bitsPerSecond === undefined ? unknown : `${fourDigits(bitsPerSecond / 1e6)} Mb/s`;
}

// durationText rounds down to the largest unit of which there are at least two.
export function durationText(seconds) {
  const minute = 60;
  const hour = 60 * minute;
  if (seconds >= 2 * hour) return `${Math.floor(seconds / hour)} h`;
  if (seconds >= 2 * minute) return `${Math.floor(seconds / minute)} min`;
  return `${Math.floor(seconds)} s`;
}
