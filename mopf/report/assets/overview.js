// The points of a front or a sweep, to choose from.

const CLICK_REACH = 30;
const STAR = "M0-9 2.4-3.2 8.6-2.8 3.8 1.2 5.3 7.3 0 4-5.3 7.3-3.8 1.2-8.6-2.8-2.4-3.2Z";
const SHADES = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [240, 220, 40]];

class Overview {
  point = 0;

  /** `choose(point)` is called when the reader picks one. */
  constructor(table, { axes, compromise }, choose) {
    Object.assign(this, { table, compromise, choose });
    this.columns = axes.map((name) => table.column(name));
    this.canvas = byId("scatter");
    this.selectors = ["across", "up", "colour"].map((role, place) => this.selector(role, place));
    byId("axes").hidden = axes.length < 3;
    attachTooltip(this.canvas, (x, y) => this.describe(this.nearest(x, y)));
    this.canvas.addEventListener("click", (event) =>
      choose(this.nearest(...placeIn(this.canvas, event))),
    );
    this.connectButtons();
    document.addEventListener("keydown", (event) => this.press(event));
  }

  selector(role, place) {
    const options = this.columns.map((column) => html("option", {}, column.name));
    if (role === "colour") options.push(html("option", {}, "none"));
    const select = html("select", { id: role }, ...options);
    const plain = role === "colour" && this.compromise === null; // a sweep starts uncoloured
    select.selectedIndex = Math.min(plain ? Infinity : place, options.length - 1);
    select.addEventListener("change", () => this.show(this.point));
    byId("axes").append(html("label", {}, `${role} `, select));
    return select;
  }

  connectButtons() {
    byId("previous").addEventListener("click", () => this.step(-1));
    byId("next").addEventListener("click", () => this.step(1));
    byId("compromise").addEventListener("click", () => this.choose(this.compromise));
    byId("compromise").hidden = this.compromise === null;
  }

  press(event) {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const modified = event.altKey || event.ctrlKey || event.metaKey;
    if (!by || modified || event.target.matches("input, select")) return;
    event.preventDefault();
    this.step(event.shiftKey ? 10 * by : by);
  }

  /** Steps follow the picture from left to right, whichever axes it has. */
  step(by) {
    const place = this.leftToRight.indexOf(this.point) + by;
    this.choose(this.leftToRight[Math.min(Math.max(place, 0), this.leftToRight.length - 1)]);
  }

  measure() {
    this.width = this.canvas.clientWidth;
  }

  show(point) {
    this.point = point;
    this.draw();
    byId("chosen").textContent = `Point ${point + 1} of ${this.places.length}`;
    byId("compromise").setAttribute("aria-pressed", point === this.compromise);
    byId("previous").disabled = point === this.leftToRight[0];
    byId("next").disabled = point === this.leftToRight.at(-1);
    byId("values").replaceChildren(
      ...this.columns.map((column) => figure(column.name, column.shown(0, point), column.unit)),
    );
  }

  draw() {
    const [across, up, colour] = this.selectors.map((select) => this.columns[select.selectedIndex]);
    const [[xAxis, xs], [yAxis, ys]] = [axisOf(across), axisOf(up)];
    const frame = new Frame(this.width, Math.min(0.75 * this.width, 380), xAxis, yAxis);
    const points = this.table.rows(0);
    this.places = points.map((point) => [frame.x(xs[point] || 0), frame.y(ys[point] || 0)]);
    this.leftToRight = points.toSorted((a, b) => this.places[a][0] - this.places[b][0]);

    const at = (point) => ({ transform: `translate(${this.places[point]})` });
    const r = points.length > 60 ? 3.5 : 4.5;
    const dots = points.map((point) => svg("circle", { class: "point", r, ...at(point) }));
    const marks = [...dots, svg("circle", { class: "ring", r: 10, ...at(this.point) })];
    if (this.compromise !== null) {
      marks.push(svg("path", { class: "star", d: STAR, ...at(this.compromise) }));
    }
    const key = colour ? [shade(dots, colour)] : [];
    this.canvas.replaceChildren(frame.draw(`${up.name} against ${across.name}`, marks), ...key);
  }

  nearest(x, y) {
    const distances = this.places.map((place) => Math.hypot(place[0] - x, place[1] - y));
    const least = distances.reduce((a, b) => Math.min(a, b));
    return least <= CLICK_REACH ? distances.indexOf(least) : null;
  }

  describe(point) {
    if (point === null) return null;
    const line = (column) => `${column.name}: ${column.shown(0, point)} ${column.unit}`;
    return [`Point ${point + 1}`, ...this.columns.map(line)].join("\n");
  }
}

/** The axis that suits a column, and the column's values on it. */
function axisOf(column) {
  const values = column.at(0);
  if (column.kind === "text") return [slotAxis(column.heading, values), upTo(values.length)];
  const range = extent([values]);
  const median = values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];
  const spansDecades = range[0] > 0 && range[1] >= 1000 * range[0] && median < 0.05 * range[1];
  return [(spansDecades ? logarithmicAxis : linearAxis)(column.heading, range), values];
}

/** Colours the dots by a column, and gives the key to the colours. */
function shade(dots, column) {
  const [axis, values] = axisOf(column);
  const colourOf = (point) => blend(axis.share(values[point]));
  dots.forEach((dot, point) => (dot.style.fill = colourOf(point)));
  const rising = upTo(dots.length).sort((a, b) => values[a] - values[b]);
  const samples = new Set([rising[0], rising[rising.length >> 1], rising.at(-1)]);
  const keys = [...samples].flatMap((point) => {
    const swatch = html("span", {}, "\u2003● ");
    swatch.style.color = colourOf(point);
    return [swatch, column.shown(0, point)];
  });
  return html("p", { class: "hint" }, column.heading, ...keys);
}

function blend(share, shades = SHADES) {
  const place = Math.min(Math.max(share || 0, 0), 0.999) * (shades.length - 1);
  const [from, to] = shades.slice(Math.floor(place));
  return `rgb(${from.map((part, i) => Math.round(part + (to[i] - part) * (place % 1)))})`;
}
