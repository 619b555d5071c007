// This adds values on hover, and legends that hide their series. The page is whole without it.
// hover.go writes the attributes that it reads. Names are users' text, so they go only to textContent.
"use strict";

(() => {
  // These are in the units of a drawing, which are about pixels.
  const reach = 30;
  const coinciding = 1;
  const mostLinesNamed = 8;

  const tip = document.body.appendChild(document.createElement("div"));
  tip.className = "tip";
  tip.hidden = true;

  function showTip(event, lines) {
    const gap = 14;
    tip.textContent = lines.join("\n");
    tip.hidden = lines.length === 0;
    const fitsRight = event.clientX + gap + tip.offsetWidth < document.documentElement.clientWidth;
    const left = fitsRight ? event.clientX + gap : event.clientX - gap - tip.offsetWidth;
    tip.style.left = `${Math.max(0, left)}px`;
    tip.style.top = `${Math.min(event.clientY + gap, innerHeight - tip.offsetHeight)}px`;
  }

  // valueAt gives only the digits that a place in the drawing can tell.
  function valueAt(axis, place) {
    const [scale, ...numbers] = axis.split(" ");
    const [from, to, low, high] = numbers.map(Number);
    const share = (place - from) / (to - from);
    if (scale === "log") {
      return Number((low * (high / low) ** share).toPrecision(3));
    }
    const steps = 5000;
    const decimals = Math.min(20, Math.max(0, Math.floor(Math.log10(steps / (high - low)))));
    return Number((low + share * (high - low)).toFixed(decimals));
  }

  // strokesOf lists the points of each of a line's paths, without its glyphs.
  function strokesOf(line) {
    const paths = [...line.querySelectorAll("path[stroke]")].map((path) => path.getAttribute("d"));
    const pointOf = (text) => {
      const [x, y] = text.split(" ").map(Number);
      return { x, y };
    };
    return paths.filter((path) => !path.includes("A")).map((path) => path.slice(1).split("L").map(pointOf));
  }

  // nearestOn finds a measured point. Between two, only a level line has a value that was measured.
  function nearestOn(strokes, pointer) {
    let nearest = { distance: Infinity };
    for (const points of strokes) {
      points.forEach((point, i) => {
        const next = points[i + 1];
        const isBeside = next?.y === point.y && point.x < pointer.x && pointer.x < next.x;
        const x = isBeside ? pointer.x : point.x;
        const distance = Math.hypot(x - pointer.x, point.y - pointer.y);
        if (distance < nearest.distance) {
          nearest = { x, y: point.y, distance };
        }
      });
    }
    return nearest;
  }

  // lineReader returns a function that describes the point under the pointer, and marks it.
  function lineReader(svg, marker) {
    const lines = [...svg.querySelectorAll("[data-line]")].map((element) => ({ element, strokes: strokesOf(element) }));
    const { x, y, xLabel, yLabel } = svg.dataset;
    return (pointer) => {
      const found = lines
        .filter((line) => !line.element.classList.contains("off"))
        .map((line) => ({ name: line.element.dataset.line, ...nearestOn(line.strokes, pointer) }))
        .sort((a, b) => a.distance - b.distance);
      const [best] = found;
      if (!best || best.distance > reach) {
        return [];
      }
      marker.setAttribute("cx", best.x);
      marker.setAttribute("cy", best.y);
      svg.append(marker);
      const describe = (point) => `${point.name ? `${point.name}: ` : ""}${valueAt(y, point.y)} ${yLabel}`;
      const there = found.filter((point) => Math.hypot(point.x - best.x, point.y - best.y) < coinciding);
      return [...there.slice(0, mostLinesNamed).map(describe), `${xLabel}: ${valueAt(x, best.x)}`];
    };
  }

  // cellReader returns a function that describes the cell of a heat map under the pointer.
  // It finds the value from the cell's colour, so that the page need not hold it twice.
  function cellReader(map) {
    const { senders, receivers, levels } = JSON.parse(map.dataset.cells);
    const element = map.querySelector("image");
    const pixels = new OffscreenCanvas(receivers.length, senders.length).getContext("2d", { willReadFrequently: true });
    const picture = new Image();
    picture.onload = () => pixels.drawImage(picture, 0, 0);
    picture.src = element.getAttribute("href");
    const area = element.getBBox();
    return (pointer) => {
      const column = Math.floor(((pointer.x - area.x) / area.width) * receivers.length);
      const row = Math.floor(((pointer.y - area.y) / area.height) * senders.length);
      if (!(row in senders && column in receivers)) {
        return [];
      }
      const channels = [...pixels.getImageData(column, row, 1, 1).data].slice(0, 3);
      const colour = `#${channels.map((value) => value.toString(16).padStart(2, "0")).join("")}`;
      return [`${senders[row]} to ${receivers[column]}: ${levels[colour] ?? "not known"}`];
    };
  }

  function followPointer(svg) {
    const marker = document.createElementNS(svg.namespaceURI, "circle");
    marker.setAttribute("class", "marker");
    marker.setAttribute("r", 3.5);
    // A browser shows a title only after a wait, and would show it beside the tip.
    for (const title of svg.querySelectorAll("title")) {
      title.parentNode.dataset.title = title.textContent;
      title.remove();
    }
    const map = svg.querySelector("[data-cells]");
    let read = map && cellReader(map);
    svg.addEventListener("pointermove", (event) => {
      read ??= lineReader(svg, marker);
      marker.remove();
      const title = event.target.closest("[data-title]")?.dataset.title;
      const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      showTip(event, title ? [title] : read(pointer));
    });
    svg.addEventListener("pointerleave", () => {
      marker.remove();
      tip.hidden = true;
    });
  }

  function makeSwitch(entry, members) {
    const button = document.createElement("button");
    button.title = "Hide or show";
    button.setAttribute("aria-pressed", true);
    button.append(...entry.childNodes);
    entry.append(button);
    button.addEventListener("click", () => {
      const hides = button.getAttribute("aria-pressed") === "true";
      button.setAttribute("aria-pressed", !hides);
      members.forEach((member) => member.classList.toggle("off", hides));
    });
  }

  for (const figure of document.querySelectorAll("figure")) {
    const groups = [...figure.querySelectorAll("[data-entry]")];
    for (const entry of figure.querySelectorAll(".legend li")) {
      const members = groups.filter((group) => group.dataset.entry === entry.textContent);
      if (members.length > 0) {
        makeSwitch(entry, members);
      }
    }
    followPointer(figure.querySelector("svg"));
  }
})();
