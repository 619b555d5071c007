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
