// The part of a map that a canvas shows, and how the pointer and the wheel move it.

const MAP_MARGIN = 22;
const MOST_ZOOM = 2000;

class Viewport {
  zoom = 1;
  centre = [0.5, 0.5]; // as shares of the map's width and height

  constructor(canvas, redraw) {
    Object.assign(this, { canvas, redraw });
    canvas.addEventListener("wheel", (event) => this.turn(event), { passive: false });
    canvas.addEventListener("dblclick", (event) => this.zoomBy(2, placeIn(canvas, event)));
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.held = placeIn(canvas, event);
    });
    canvas.addEventListener("pointermove", (event) => this.drag(placeIn(canvas, event)));
    canvas.addEventListener("lostpointercapture", () => (this.held = null));
    this.buttons = [
      button("Zoom in", () => this.zoomBy(2), "+"),
      button("Zoom out", () => this.zoomBy(0.5), "−"),
      button("Show the whole grid", () => this.zoomBy(0), "Fit"),
    ];
  }

  /** `size` is the map's width and height in its own units, and `room` the canvas's in pixels. */
  fit(size, room) {
    Object.assign(this, { size, room });
    this.fitted = Math.min(...room.map((side, i) => (side - 2 * MAP_MARGIN) / size[i]));
  }

  /** The pixel, along axis 0 or 1, of each of the values. */
  pixels(values, axis) {
    const scale = this.fitted * this.zoom;
    const shift = this.room[axis] / 2 - this.centre[axis] * this.size[axis] * scale;
    return values.map((value) => value * scale + shift);
  }

  move(pixels) {
    const moved = (share, i) => share - pixels[i] / (this.size[i] * this.fitted * this.zoom);
    this.centre = this.centre.map((share, i) => Math.min(Math.max(moved(share, i), 0), 1));
  }

  /** What is at the pixel `fixed` stays there. */
  zoomBy(factor, fixed = this.room.map((side) => side / 2)) {
    const before = this.zoom;
    this.zoom = Math.min(Math.max(before * factor, 1), MOST_ZOOM);
    this.move(fixed.map((pixel, i) => (pixel - this.room[i] / 2) * (1 - this.zoom / before)));
    if (this.zoom === 1) this.centre = [0.5, 0.5];
    this.changed();
  }

  /** The wheel scrolls the page, until the map is clicked or Ctrl is held, as in a pinch. */
  turn(event) {
    if (!event.ctrlKey && document.activeElement !== this.canvas) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    this.zoomBy(2 ** (-pixels / 200), placeIn(this.canvas, event));
  }

  drag(place) {
    if (!this.held) return;
    this.move(place.map((pixel, i) => pixel - this.held[i]));
    this.held = place;
    this.changed();
  }

  changed() {
    this.canvas.classList.toggle("zoomed", this.zoom > 1);
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(this.redraw);
  }
}
