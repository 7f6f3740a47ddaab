// One quantity for every generator, bus or branch, against its limits.

const STATES = { free: "", "at-limit": "at a limit", beyond: "beyond" };
const PROFILE_HEIGHT = 200;
const SEPARATE_BARS = 150;
const SEPARATE_DOTS = 500;

class Profile {
  /** `quantity` names a column of the table. It is drawn as bars from 0, or else as dots. */
  constructor(title, table, quantity, { bars }) {
    Object.assign(this, { title, table, bars, column: table.column(quantity) });
    this.canvas = html("div");
    this.keys = html("span");
    this.element = card(`${quantity}-chart`, title, [this.keys], this.canvas);
    this.hasLimits = quantity !== "lmp";
    this.up = this.hasLimits && linearAxis(this.column.heading, this.range());
    attachTooltip(this.canvas, (x) => this.describe(x));
  }

  /** The same at every point, so that a change is seen. Far limits do not flatten the values. */
  range() {
    const { table, column } = this;
    const values = column.versions.map((list, point) => this.rows(point).map((row) => list[row]));
    const [low, high] = extent([...values, this.bars ? [0] : []]);
    const reach = this.bars ? 2 * (high - low) : 0.2;
    const limits = table.limits(column.name, 0).map((side) => this.rows(0).map(side));
    const near = limits.flat().filter((limit) => limit >= low - reach && limit <= high + reach);
    return extent([[low, high], near]);
  }

  /** Prices at the end of a front may be thousands of times those elsewhere. */
  ownRange() {
    return extent([this.drawn.map((row) => this.column.at(this.point)[row])]);
  }

  rows(point) {
    const inService = this.table.column("in_service")?.at(point);
    const values = this.column.at(point);
    const drawn = (row) => inService?.[row] !== false && !Number.isNaN(values[row]);
    return this.table.rows(point).filter(drawn);
  }

  measure() {
    this.width = this.canvas.clientWidth;
  }

  show(point) {
    this.point = point;
    this.drawn = this.rows(point);
    const many = this.drawn.length > (this.bars ? SEPARATE_BARS : SEPARATE_DOTS);
    const across = many ? this.rank() : this.number();
    const up = this.hasLimits ? this.up : linearAxis(this.column.heading, this.ownRange());
    this.frame = new Frame(this.width, PROFILE_HEIGHT, across, up);
    this.slot = this.frame.innerWidth / Math.max(this.drawn.length, 1);

    const state = this.table.states(this.column.name, point);
    const groups = Object.keys(STATES)
      .map((name) => [name, upTo(this.drawn.length).filter((i) => state(this.drawn[i]) === name)])
      .filter(([, places]) => places.length);
    const marks = groups.map(([name, places]) => this.marks(name, places));
    const limits = this.hasLimits ? [this.limits()] : [];
    this.canvas.replaceChildren(this.frame.draw(this.title, [...limits, ...marks]));
    const key = (name, words) => html("span", { class: `key ${name}` }, `${words}\u2002`);
    const flagged = groups.filter(([name]) => STATES[name]);
    this.keys.replaceChildren(
      ...(this.hasLimits ? [key("range", "allowed")] : []),
      ...flagged.map(([name, places]) => key(name, `${places.length} ${STATES[name]}`)),
    );
  }

  number() {
    const [elements] = this.table.columns;
    return slotAxis(elements.name, this.drawn.map((row) => elements.at(this.point)[row]));
  }

  /** Thousands of marks can be read only in order. Dots with like limits stand together. */
  rank() {
    const values = this.column.at(this.point);
    const [lower, upper] = this.table.limits(this.column.name, this.point);
    const byLimits = (a, b) => !this.bars && (upper(a) - upper(b) || lower(a) - lower(b));
    this.drawn.sort((a, b) => byLimits(a, b) || values[b] - values[a]);
    const grouped = this.hasLimits && !this.bars ? "by their limits and " : "";
    const title = `${this.table.name}, ${grouped}highest first`;
    const count = this.drawn.length;
    const ticks = (most) => roundTicks(0, count, most);
    return { title, ticks, share: (place) => (place + 0.5) / count };
  }

  limits() {
    const [lower, upper] = this.table.limits(this.column.name, this.point);
    const floor = this.column.name === "of_rating" ? () => 0 : lower;
    const lines = this.drawn.map((row, place) => this.line(place, floor(row), upper(row)));
    const width = this.bars && this.slot > 4 ? Math.min(0.8 * this.slot, 44) : this.slot + 0.5;
    return svg("path", { class: "range", "stroke-width": width, d: lines.join("") });
  }

  /** All marks of one colour are one path, which keeps ten thousand of them quick. */
  marks(state, places) {
    const values = this.column.at(this.point);
    const d = places.map((place) => {
      const value = values[this.drawn[place]];
      return this.line(place, this.bars ? 0 : value, value);
    });
    const [least, most] = this.bars ? [state === "free" ? 0.6 : 1.2, 24] : [2.5, 8];
    const share = this.bars && this.slot > 4 ? 0.5 : 1;
    const width = Math.min(Math.max(share * this.slot, least), most);
    const style = `${state} ${this.bars ? "bars" : "dots"}`;
    return svg("path", { class: style, "stroke-width": width, d: d.join("") });
  }

  line(place, from, to) {
    const { frame } = this;
    return `M${frame.x(place).toFixed(2)} ${frame.y(from).toFixed(1)}V${frame.y(to).toFixed(1)}`;
  }

  describe(x) {
    const { table, column, point } = this;
    const row = this.drawn[Math.floor((x - MARGIN.left) / this.slot)];
    if (row === undefined) return null;
    const [elements] = table.columns;
    const name = table.column("name")?.shown(point, row) ?? "";
    const value = `${column.shown(point, row)} ${column.unit}`;
    return `${elements.name} ${elements.shown(point, row)} ${name}\n${value}`;
  }
}
