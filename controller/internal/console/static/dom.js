// Elements are built from text alone, so a name can never become markup.

const svgNamespace = "http://www.w3.org/2000/svg";

export function byId(id) {
  return document.getElementById(id);
}

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, value);
  }
}

function fill(element, attributes, children) {
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS(svgNamespace, tag), attributes, children);
}

// classList returns the names whose condition is true, as the value of a class attribute.
export function classList(conditions) {
  return Object.keys(conditions).filter((name) => conditions[name]).join(" ");
}

// setText leaves unchanged text alone, so a selection survives and a screen reader does not repeat it.
export function setText(element, text, className) {
  if (element.textContent !== text) element.textContent = text;
  if (className !== undefined) element.setAttribute("class", className);
}

// syncChildren gives a parent one child for each key, in order. The map views holds, by key,
// what makeView returned: an object with an element. Elements are reused, so the focus stays where it is.
export function syncChildren(parent, views, keys, makeView) {
  const wanted = new Set(keys);
  for (const [key, view] of views) {
    if (!wanted.has(key)) {
      view.element.remove();
      views.delete(key);
    }
  }
  keys.forEach((key, index) => {
    if (!views.has(key)) views.set(key, makeView(key));
    const { element } = views.get(key);
    const present = parent.children[index] ?? null;
    if (present !== element) parent.insertBefore(element, present);
  });
}

// drawnItems has, for each element that drawItems has filled, its items as text.
const drawnItems = new WeakMap();

// drawItems gives a parent one child for each item. It leaves them alone while nothing changes,
// so that a tooltip can stay open.
export function drawItems(parent, items, makeElement) {
  const appearance = JSON.stringify(items);
  if (appearance === drawnItems.get(parent)) return;
  drawnItems.set(parent, appearance);
  parent.replaceChildren(...items.map(makeElement));
}

// legendEntry puts words beside a sample: either a line, or a swatch such as a dot. Each is given by its classes.
export function legendEntry({ line, swatch, words }) {
  if (swatch) return html("li", {}, html("i", { class: swatch }), words);
  const sample = svg("svg", { class: "sample", "aria-hidden": true }, svg("path", { class: line, d: "M0 5H22" }));
  return html("li", {}, sample, words);
}
