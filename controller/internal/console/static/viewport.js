// The part of the map that is in view, and the gestures that zoom it, move it, and select an area of it.
// A point is [x, y] in pixels: of the whole map when it is not zoomed, or else of the screen.

import { emit } from "./api.js";
import { byId, setAttributes, svg } from "./dom.js";
import { bounds } from "./layout.js";

const mostZoom = 32;
const mostFittedZoom = 5;
const buttonZoomFactor = 1.6;
const wheelPixelsPerDoubling = 200;
const fitMarginPixels = 50;
// A pointer that moves less than this is clicking.
const leastDragPixels = 5;

export class Viewport {
  width = 0;
  height = 0;
  zoom = 1;
  // offset is where the whole map's top left corner is on the screen.
  offset = [0, 0];
  // drag is null unless a button is held.
  drag = null;
  outline = svg("rect", { class: "outline" });

  // selectArea is called with a function that says whether a point of the screen is in the area.
  constructor(element, selectArea) {
    this.element = element;
    this.selectArea = selectArea;
    element.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    element.addEventListener("pointerdown", (event) => this.startDrag(event));
    element.addEventListener("pointermove", (event) => this.continueDrag(event));
    element.addEventListener("pointerup", (event) => this.endDrag(event));
    element.addEventListener("pointercancel", () => this.cancelDrag());
    byId("zoom-in").addEventListener("click", () => this.zoomAt(this.middle(), buttonZoomFactor));
    byId("zoom-out").addEventListener("click", () => this.zoomAt(this.middle(), 1 / buttonZoomFactor));
    byId("zoom-all").addEventListener("click", () => this.zoomAt(this.middle(), 1 / this.zoom));
  }

  // measure must be called before a drawing, because the map's size follows the page's.
  measure() {
    const { width, height } = this.element.getBoundingClientRect();
    if (this.width > 0 && this.height > 0) {
      this.offset = [(this.offset[0] * width) / this.width, (this.offset[1] * height) / this.height];
    }
    this.width = width;
    this.height = height;
  }

  middle() {
    return [this.width / 2, this.height / 2];
  }

  toScreen([x, y]) {
    return [this.offset[0] + this.zoom * x, this.offset[1] + this.zoom * y];
  }

  sees([x, y]) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  // moveTo keeps the screen filled with the map.
  moveTo(x, y) {
    const within = (position, length) => Math.min(0, Math.max(length * (1 - this.zoom), position));
    this.offset = [within(x, this.width), within(y, this.height)];
  }

  // centreOn takes a point of the whole map.
  centreOn([x, y]) {
    this.moveTo(this.width / 2 - this.zoom * x, this.height / 2 - this.zoom * y);
  }

  // fit zooms to some points of the whole map.
  fit(points) {
    const { left, right, bottom, top } = bounds(points);
    const widthAllows = (this.width - 2 * fitMarginPixels) / (right - left);
    const heightAllows = (this.height - 2 * fitMarginPixels) / (top - bottom);
    this.zoom = Math.max(1, Math.min(mostFittedZoom, widthAllows, heightAllows));
    this.centreOn([(left + right) / 2, (top + bottom) / 2]);
  }

  // zoomAt keeps a point of the screen where it is.
  zoomAt([x, y], factor) {
    const zoom = Math.min(mostZoom, Math.max(1, this.zoom * factor));
    const growth = zoom / this.zoom;
    this.zoom = zoom;
    this.moveTo(x - growth * (x - this.offset[0]), y - growth * (y - this.offset[1]));
    emit("map");
  }

  pointOf(event) {
    const { left, top } = this.element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  // The wheel alone scrolls the page. A pinch on a touchpad comes as the wheel with Ctrl.
  wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.zoomAt(this.pointOf(event), 2 ** (-event.deltaY / wheelPixelsPerDoubling));
  }

  startDrag(event) {
    if (event.button !== 0) return;
    this.drag = { start: this.pointOf(event), offset: this.offset, selects: event.shiftKey, moved: false };
  }

  continueDrag(event) {
    if (event.buttons === 0) this.cancelDrag();
    if (!this.drag) return;
    const { start, offset, selects } = this.drag;
    const [x, y] = this.pointOf(event);
    if (!this.drag.moved && Math.hypot(x - start[0], y - start[1]) < leastDragPixels) return;
    this.drag.moved = true;
    // Capturing the pointer also keeps the drag from ending in a click on a node.
    this.element.setPointerCapture(event.pointerId);
    if (selects) {
      const { left, right, bottom, top } = bounds([start, [x, y]]);
      setAttributes(this.outline, { x: left, y: bottom, width: right - left, height: top - bottom });
      this.element.append(this.outline);
      return;
    }
    this.moveTo(offset[0] + x - start[0], offset[1] + y - start[1]);
    emit("map");
  }

  endDrag(event) {
    if (this.drag?.moved && this.drag.selects) {
      const { left, right, bottom, top } = bounds([this.drag.start, this.pointOf(event)]);
      this.selectArea(([x, y]) => x >= left && x <= right && y >= bottom && y <= top);
    }
    this.cancelDrag();
  }

  cancelDrag() {
    this.drag = null;
    this.outline.remove();
  }
}
