// Many steps: each quantity over time and as a duration curve, and how often each limit binds.

const SERIES_HEIGHT = 190;
const MOST_BARS = 15;
const LINE_STYLES = ["first", "second"];

const legendKey = (style, words) => html("span", { class: `key ${style}` }, `${words}\u2002`);

/** One slot for each interval. Over many days, the ticks have the dates alone. */
function timeAxis({ labels, timed, hours, stride }) {
  const cut = hours > 24 * 14 ? [0, 10] : hours > 24 ? [5, 16] : [11, 16];
  const short = timed ? labels.map((label) => label.slice(...cut)) : labels;
  const title = timed ? "time" : "step";
  const axis = slotAxis(stride > 1 ? `${title}: mean and range of each ${stride} steps` : title, short);
  const longest = Math.max(...short.map((label) => label.length), 5);
  return { ...axis, ticks: (most) => axis.ticks((4.5 * most) / longest) };
}

/** A value without a neighbour is a dot, as the line has round ends. */
function linePath(frame, values) {
  const point = (value, place) => `${frame.x(place).toFixed(1)} ${frame.y(value).toFixed(1)}`;
  const piece = (value, place) =>
    (values[place - 1] ?? null) === null ? `M${point(value, place)}h0` : `L${point(value, place)}`;
  return values.map((value, place) => (value === null ? "" : piece(value, place))).join("");
}

class SeriesChart {
  constructor(chart, series, number) {
    Object.assign(this, { chart, series });
    const { title, unit, lines } = chart;
    this.up = linearAxis(unit, extent(lines.flatMap(({ low, high }) => [low, high])));
    this.overTime = html("div");
    this.ranked = html("div");
    const keys = lines.length > 1 ? lines.map((x, i) => legendKey(LINE_STYLES[i], x.name)) : [];
    if (series.failed.some(Boolean)) keys.push(legendKey("beyond", "not solved"));
    const pair = html("div", { class: "pair" }, this.overTime, this.ranked);
    this.element = card(`series-${number}`, title, keys, pair);
    attachTooltip(this.overTime, (x) => this.describeTime(x));
    attachTooltip(this.ranked, (x) => this.describeDuration(x));
  }

  measure() {
    this.widths = [this.overTime.clientWidth, this.ranked.clientWidth];
  }

  show() {
    this.overTime.replaceChildren(this.drawSeries());
    this.ranked.replaceChildren(this.drawDuration());
  }

  drawSeries() {
    const { series, chart } = this;
    const frame = new Frame(this.widths[0], SERIES_HEIGHT, timeAxis(series), this.up);
    this.slot = frame.innerWidth / series.labels.length;
    const places = upTo(series.labels.length);
    const upright = (style, width, chosen, ends) => {
      const line = (i) => `M${frame.x(i).toFixed(2)} ${ends(i).join("V")}`;
      return svg("path", { class: style, "stroke-width": width, d: chosen.map(line).join("") });
    };
    const failed = places.filter((i) => series.failed[i]);
    const marks = [upright("failed", Math.max(this.slot, 1.5), failed, () => [MARGIN.top, frame.bottom])];
    chart.lines.forEach(({ low, mean, high }, k) => {
      const ends = (i) => [low[i], high[i]].map((value) => frame.y(value).toFixed(1));
      const known = places.filter((i) => series.stride > 1 && low[i] !== null);
      marks.push(upright(`band ${LINE_STYLES[k]}`, this.slot + 0.3, known, ends));
      marks.push(svg("path", { class: `line ${LINE_STYLES[k]}`, d: linePath(frame, mean) }));
    });
    return frame.draw(`${chart.title} over time`, marks);
  }

  drawDuration() {
    this.solved = this.chart.lines[0].reached.at(-1);
    const across = {
      title: "duration curve: hours at or above",
      share: (hours) => hours / this.solved,
      ticks: (most) => roundTicks(0, this.solved, most),
    };
    const frame = new Frame(this.widths[1], SERIES_HEIGHT, across, this.up);
    this.durationWidth = frame.innerWidth;
    const marks = this.chart.lines.map(({ ranked, reached }, k) => {
      const stair = (value, i) => `V${frame.y(value).toFixed(1)}H${frame.x(reached[i]).toFixed(1)}`;
      const d = `M${frame.x(0)} ${frame.y(ranked[0])}${ranked.map(stair).join("")}`;
      return svg("path", { class: `line duration ${LINE_STYLES[k]}`, d });
    });
    return frame.draw(`${this.chart.title}, duration curve`, marks);
  }

  describeTime(x) {
    const { labels, failed, stride, timed } = this.series;
    const i = Math.floor((x - MARGIN.left) / this.slot);
    if (labels[i] === undefined) return null;
    const words = ({ name, low, mean, high }) => {
      const range = stride > 1 ? ` (${formatNumber(low[i])} to ${formatNumber(high[i])})` : "";
      return `${name} ${formatNumber(mean[i])}${range} ${this.chart.unit}`;
    };
    return [
      `${stride > 1 ? "from " : ""}${timed ? "" : "step "}${labels[i]}`,
      ...this.chart.lines.filter(({ mean }) => mean[i] !== null).map(words),
      ...(failed[i] ? [`${failed[i]} not solved`] : []),
    ].join("\n");
  }

  describeDuration(x) {
    const hours = ((x - MARGIN.left) / this.durationWidth) * this.solved;
    if (hours < 0 || hours > this.solved) return null;
    const words = ({ name, ranked, reached }) => {
      const i = reached.findIndex((end) => end >= hours);
      const value = `${formatNumber(ranked.at(i))} ${this.chart.unit}`;
      return `${name} at least ${value} for ${formatNumber(reached.at(i))} h`;
    };
    return this.chart.lines.map(words).join("\n");
  }
}

function frequencyChart(table) {
  const [where, kind, share] = ["where", "kind", "share"].map((name) => table.column(name));
  const bar = (row) => [
    html("span", {}, `${where.shown(0, row)}: ${kind.shown(0, row)}`),
    svg("svg", { height: 14 }, svg("rect", { height: 14, width: `${share.at(0)[row]}%` })),
    html("span", {}, `${share.shown(0, row)} %`),
  ];
  const rows = table.rows(0);
  const count = rows.length > MOST_BARS ? [html("span", {}, `${MOST_BARS} of ${rows.length}`)] : [];
  const bars = html("div", { class: "frequency" }, ...rows.slice(0, MOST_BARS).flatMap(bar));
  return card("frequency-chart", "How often each limit binds", count, bars);
}
