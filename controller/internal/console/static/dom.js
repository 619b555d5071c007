// Elements are built from text alone, so a name can never become markup.

export const $ = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// say leaves text that has not changed, and with it a selection and a screen reader, alone.
export function say(element, text, kind) {
  if (element.textContent !== text) element.textContent = text;
  if (kind !== undefined) element.setAttribute("class", kind);
}

// sync keeps one child for each key, in order. Children last, so the focus stays where it is.
export function sync(parent, items, keys, make) {
  const wanted = new Set(keys);
  for (const [key, item] of items) {
    if (!wanted.has(key)) {
      item.element.remove();
      items.delete(key);
    }
  }
  keys.forEach((key, index) => {
    if (!items.has(key)) items.set(key, make(key));
    const { element } = items.get(key);
    if (parent.children[index] !== element) parent.insertBefore(element, parent.children[index] ?? null);
  });
}

export const byName = new Intl.Collator("en", { numeric: true }).compare;
export const short = (value) => String(Number(value.toPrecision(4)));

export function timeOfDay(text) {
  const time = new Date(text);
  const today = time.toDateString() === new Date().toDateString();
  return time.toLocaleString([], { hourCycle: "h23", timeStyle: "medium", dateStyle: today ? undefined : "medium" });
}
