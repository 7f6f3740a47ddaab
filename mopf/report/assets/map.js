// The grid on a canvas: buses by voltage or price, branches by loading, and marks at limits.
// A link is a branch or, after the last branch, a DC line.

const SHADE_STEPS = 48; // all of one shade are one path, which keeps ten thousand quick
const HOVER_REACH = 8;
const LEAST_FOR_GENERATORS = 2.7; // the radius of a bus; their marks would hide smaller ones
const OUTLINES = {
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  up: [[0, -1.7], [1.5, 1], [-1.5, 1]],
  down: [[0, 1.7], [1.5, -1], [-1.5, -1]],
  diamond: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
  cross: [
    [0, -0.5], [0.7, -1.2], [1.2, -0.7], [0.5, 0], [1.2, 0.7], [0.7, 1.2],
    [0, 0.5], [-0.7, 1.2], [-1.2, 0.7], [-0.5, 0], [-1.2, -0.7], [-0.7, -1.2],
  ],
};
const SYMBOLS = {
  square: "□□", up: "△△", down: "▽▽", circle: "○○", diamond: "◇◆", cross: "✖✖",
};
const PLAIN_LINKS = {
  out: { legend: "out of service", colour: "#7b8896", symbol: "╌", dashes: [4, 4] },
  unrated: { legend: "no rating", colour: "#9fbfe0", symbol: "━", dashes: [] },
  dc: { legend: "DC line", colour: "#2e8b6a", symbol: "━", dashes: [] },
};

/** Colours for the numbers of a range, in steps. */
class ColourScale {
  constructor(heading, shades, [low, high]) {
    Object.assign(this, { heading, shades, low, high });
  }

  /** The rows of each step, from low to high, with the step's share of the range. */
  groups(rows, values) {
    const groups = upTo(SHADE_STEPS + 1).map((step) => [step / SHADE_STEPS, []]);
    for (const row of rows) {
      const share = (values[row] - this.low) / (this.high - this.low) || 0;
      groups[Math.round(Math.min(Math.max(share, 0), 1) * SHADE_STEPS)][1].push(row);
    }
    return groups.filter(([, own]) => own.length);
  }

  colour(share) {
    const parts = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
    return blend(share, this.shades.map(parts));
  }

  key() {
    const bar = html("i");
    bar.style.background = `linear-gradient(to right, ${this.shades})`;
    const decimals = Math.min(Math.max(2 - Math.floor(Math.log10(this.high - this.low)), 0), 12);
    const [low, high] = [this.low, this.high].map((end) => end.toFixed(decimals));
    return html("span", { class: "scale" }, html("b", {}, this.heading), ` ${low} `, bar, ` ${high}`);
  }
}

class GridMap {
  constructor(data, { buses, branches, dc_lines: dcLines }) {
    Object.assign(this, { data, buses, branches, dcLines });
    this.canvas = html("canvas", { role: "img", "aria-label": "Map of the grid", tabindex: 0 });
    this.view = new Viewport(this.canvas, () => this.draw());
    this.choice = html("select", { id: "map-colour", "aria-label": "Colour of the buses" });
    this.choice.append(html("option", { value: "vm" }, "Voltage"));
    if (data.points.every(({ ranges }) => ranges.lmp)) {
      this.choice.append(html("option", { value: "lmp" }, "Price"));
    }
    this.choice.addEventListener("change", () => this.show(this.point));
    this.keys = html("div", { class: "keys" });
    const hint = "Drag to move. To zoom, click the map and turn the wheel, or double-click.";
    const body = [this.canvas, this.keys, html("p", { class: "hint" }, hint)];
    this.element = card("map", "Map", [this.choice, ...this.view.buttons], ...body);
    attachTooltip(this.canvas, (x, y) => (this.view.held ? null : this.describe(x, y)));
  }

  measure() {
    this.room = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  show(point) {
    this.point = point;
    this.state = this.data.points[point];
    this.grid = this.data.grids[this.state.grid];
    const size = [this.grid.x, this.grid.y].map((values) => extent([values])[1] || 1);
    this.view.fit(size, this.room);
    this.sortBuses();
    this.sortLinks();
    this.draw();
  }

  /** Voltages have one scale for all points, so that a change is seen. Prices differ too much. */
  sortBuses() {
    const { data, buses, point } = this;
    const name = this.choice.value;
    const heading = name === "vm" ? "voltage [pu]" : `price [${data.priceUnit}]`;
    const range = (name === "vm" ? data.points : [this.state]).map(({ ranges }) => ranges[name]);
    this.busScale = new ColourScale(heading, data.shades.buses, extent(range));
    const live = buses.column("in_service")?.at(point);
    const rows = buses.rows(point);
    this.dead = rows.filter((row) => live?.[row] === false);
    const energised = rows.filter((row) => live?.[row] !== false);
    this.busGroups = this.busScale.groups(energised, buses.column(name).at(point));
  }

  /** Without any ratings, the colours are the flows. */
  sortLinks() {
    const { branches, point } = this;
    const rated = branches?.column("of_rating");
    const column = rated ?? branches?.column("loading");
    const values = column?.at(point) ?? [];
    const heading = rated ? "loading [% of rating]" : `flow [${column?.unit ?? "MVA"}]`;
    const most = rated ? 100 : extent([values])[1] || 1;
    this.linkScale = new ColourScale(heading, this.data.shades.links, [0, most]);
    this.branchCount = values.length;
    const out = new Set(this.state.out);
    const live = upTo(this.grid.from.length).filter((row) => !out.has(row));
    this.plain = {
      out: this.state.out,
      unrated: live.filter((row) => Number.isNaN(values[row])),
      dc: live.filter((row) => row >= values.length),
    };
    this.linkGroups = this.linkScale.groups(live.filter((row) => values[row] >= 0), values);
  }

  draw() {
    const { canvas, grid, view } = this;
    const ratio = window.devicePixelRatio;
    [canvas.width, canvas.height] = this.room.map((side) => Math.round(side * ratio));
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    [this.x, this.y] = [view.pixels(grid.x, 0), view.pixels(grid.y, 1)];
    this.radius = Math.min(Math.max((27 * view.zoom ** 0.7) / grid.x.length ** 0.37, 1.1), 6);
    this.drawLinks(pen);
    this.drawBuses(pen);
    const isShown = (name) => name !== "generator" || this.radius >= LEAST_FOR_GENERATORS;
    const marks = Object.entries(this.state.marked).filter(([name]) => isShown(name));
    for (const [name, rows] of marks) this.drawMarks(pen, this.data.marks[name], rows);
    if (this.radius >= 5) this.drawNumbers(pen);
    this.showKeys(marks);
  }

  isSeen(x, y) {
    return x > -20 && y > -20 && x < this.room[0] + 20 && y < this.room[1] + 20;
  }

  drawLinks(pen) {
    const { x, y, grid, room } = this;
    const beside = (a, b, side) => (a < 0 && b < 0) || (a > side && b > side);
    const stroke = (rows, colour, width, dashes) => {
      pen.beginPath();
      for (const row of rows) {
        const [a, b] = [grid.from[row], grid.to[row]];
        if (beside(x[a], x[b], room[0]) || beside(y[a], y[b], room[1])) continue;
        pen.moveTo(x[a], y[a]);
        pen.lineTo(x[b], y[b]);
      }
      Object.assign(pen, { strokeStyle: colour, lineWidth: width });
      pen.setLineDash(dashes);
      pen.stroke();
    };
    const width = Math.max(this.radius / 3.5, 0.6);
    for (const [name, { colour, dashes }] of Object.entries(PLAIN_LINKS)) {
      stroke(this.plain[name], colour, width, dashes);
    }
    for (const [share, rows] of this.linkGroups) {
      stroke(rows, this.linkScale.colour(share), width + 2.5 * share ** 3, []);
    }
  }

  /** Starts a path with the shape at each place. A shape without an outline is a circle. */
  trace(pen, places, shape, radius) {
    pen.beginPath();
    for (const [x, y] of places) {
      if (!this.isSeen(x, y)) continue;
      const outline = OUTLINES[shape];
      const [dx, dy] = outline?.at(-1) ?? [1, 0];
      pen.moveTo(x + radius * dx, y + radius * dy);
      if (!outline) pen.arc(x, y, radius, 0, 2 * Math.PI);
      for (const [dx, dy] of outline ?? []) pen.lineTo(x + radius * dx, y + radius * dy);
    }
  }

  atBuses(rows) {
    return rows.map((row) => [this.x[row], this.y[row]]);
  }

  drawBuses(pen) {
    this.trace(pen, this.atBuses(this.dead), "circle", Math.max(0.8 * this.radius, 2));
    Object.assign(pen, { strokeStyle: PLAIN_LINKS.out.colour, lineWidth: 1 });
    pen.stroke();
    for (const [share, rows] of this.busGroups) {
      this.trace(pen, this.atBuses(rows), "circle", this.radius);
      pen.fillStyle = this.busScale.colour(share);
      pen.fill();
    }
  }

  drawMarks(pen, { on_links: onLinks, shape, colour, filled }, rows) {
    const { x, y, grid, radius } = this;
    const middle = (row) => [x, y].map((at) => (at[grid.from[row]] + at[grid.to[row]]) / 2);
    const places = onLinks ? rows.map(middle) : this.atBuses(rows);
    this.trace(pen, places, shape, onLinks ? Math.max(radius, 4.5) : 1.3 * radius + 1);
    const lineWidth = filled || radius < 3 ? 1 : 1.6;
    Object.assign(pen, { fillStyle: colour, strokeStyle: filled ? "#fff" : colour, lineWidth });
    if (filled) pen.fill();
    pen.stroke();
  }

  /** At most one in each cell of a coarse raster, so that few overlap. */
  drawNumbers(pen) {
    const { color, fontFamily } = getComputedStyle(this.canvas);
    Object.assign(pen, { fillStyle: color, font: `11px ${fontFamily}` });
    const taken = new Set();
    this.buses.columns[0].at(this.point).forEach((number, row) => {
      const [x, y] = [this.x[row], this.y[row]];
      const cell = `${Math.floor(x / 36)} ${Math.floor(y / 16)}`;
      if (!this.isSeen(x, y) || taken.has(cell)) return;
      taken.add(cell);
      pen.fillText(number, x + 9, y - 7);
    });
  }

  showKeys(marks) {
    const key = (symbol, colour, legend, rows) => {
      const swatch = html("b", {}, symbol);
      swatch.style.color = colour;
      return rows.length ? [html("span", {}, swatch, ` ${legend} (${rows.length})`)] : [];
    };
    this.keys.replaceChildren(
      this.busScale.key(),
      this.linkScale.key(),
      ...marks.flatMap(([name, rows]) => {
        const { shape, filled, colour, legend } = this.data.marks[name];
        return key(SYMBOLS[shape][Number(filled)], colour, legend, rows);
      }),
      ...Object.entries(PLAIN_LINKS).flatMap(([name, { symbol, colour, legend }]) =>
        key(symbol, colour, legend, this.plain[name]),
      ),
      ...key("○", PLAIN_LINKS.out.colour, "bus not energised", this.dead),
    );
  }

  /** The nearest bus, or else link, and those that it hides. */
  describe(px, py) {
    const { x, y, grid } = this;
    const toLink = (a, row) => {
      const [dx, dy] = [x[grid.to[row]] - x[a], y[grid.to[row]] - y[a]];
      const along = ((px - x[a]) * dx + (py - y[a]) * dy) / (dx * dx + dy * dy) || 0;
      const share = Math.min(Math.max(along, 0), 1);
      return Math.hypot(x[a] + share * dx - px, y[a] + share * dy - py);
    };
    const toBuses = x.map((_, row) => Math.hypot(x[row] - px, y[row] - py));
    const buses = nearest(toBuses, Math.min(this.radius + 3, HOVER_REACH));
    if (buses.length) return buses.map((row) => this.describeBus(row)).join("\n");
    const links = nearest(grid.from.map(toLink), HOVER_REACH);
    return links.map((row) => this.describeLink(row)).join("\n");
  }

  describeBus(row) {
    const cell = (name) => this.buses.column(name)?.shown(this.point, row);
    const price = cell("lmp") ? `, ${cell("lmp")} ${this.data.priceUnit}` : "";
    const state = this.dead.includes(row) ? "not energised" : `${cell("vm")} pu${price}`;
    const title = [`bus ${cell("bus")}`, cell("name")].filter(Boolean).join(" ");
    return [title, state, ...this.marksAt(row, false)].join("\n");
  }

  describeLink(link) {
    const isDc = link >= this.branchCount;
    const [table, row] = isDc ? [this.dcLines, link - this.branchCount] : [this.branches, link];
    const cell = (name) => table.column(name)?.shown(this.point, row);
    const flow = table.column(isDc ? "dc_pf" : "loading");
    const share = cell("of_rating") ? `, ${cell("of_rating")} % of rating` : "";
    const isOut = this.state.out.includes(link);
    const state = isOut ? "out of service" : `${cell(flow.name)} ${flow.unit}${share}`;
    const ends = `(${cell("from_bus")}-${cell("to_bus")})`;
    const title = [isDc ? "DC line" : "branch", row + 1, ends, cell("name"), cell("pandapower")];
    return [title.filter(Boolean).join(" "), state, ...this.marksAt(link, true)].join("\n");
  }

  marksAt(row, onLinks) {
    const { marks } = this.data;
    return Object.entries(this.state.marked)
      .filter(([name, rows]) => marks[name].on_links === onLinks && rows.includes(row))
      .map(([name]) => marks[name].legend);
  }
}

/** Up to three rows that share the least distance, if that is within reach. */
function nearest(distances, reach) {
  const least = Math.min(distances.reduce((a, b) => Math.min(a, b), Infinity) + 0.01, reach);
  return upTo(distances.length).filter((row) => distances[row] <= least).slice(0, 3);
}
