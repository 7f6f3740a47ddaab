// A schedule: stacked dispatch, state of charge and prices, as they are at each point of a front.

const SCHEDULE_LINES = ["first", "second", "third", "fourth"];

const areaStyle = ({ colour }) => `area-${colour ?? "storage"}`;

/** Each area with its `low` and `high`. What is drawn from the grid is stacked below zero. */
function piledUp(areas) {
  const ends = {};
  return areas.map((area) => {
    const side = area.values.some((value) => value < 0) ? "below" : "above";
    const low = ends[side] ?? area.values.map(() => 0);
    ends[side] = low.map((value, i) => value + area.values[i]);
    return { ...area, low, high: ends[side] };
  });
}

const numbersOf = ({ lines, areas, band }) => [
  ...lines.map(({ values }) => values),
  ...[...areas, ...(band ? [band] : [])].flatMap(({ low, high }) => [low, high]),
];

/** In hours from the start, so that an area is an energy. The ticks are where steps begin. */
function edgeAxis(time) {
  const { ticks, title } = timeAxis(time);
  return {
    title: title.replace(" and range", ""),
    share: (hours) => hours / time.hours,
    ticks: (most) => ticks(most).map(([place, label]) => [time.edges[place], label]),
  };
}

class ScheduleChart {
  constructor(versions, time) {
    this.time = time;
    this.versions = versions.map((chart) => ({ ...chart, areas: piledUp(chart.areas) }));
    const { title, lines, areas, band } = versions[0];
    // The dispatch keeps one scale along a front. Prices cannot: they soar towards its ends.
    this.range = areas.length ? extent(this.versions.flatMap(numbersOf)) : null;
    this.styles = areas.length ? ["load"] : SCHEDULE_LINES;
    const keys = new Map([
      ...areas.map((area) => [areaStyle(area), area.name]),
      ...(band ? [["range", band.name]] : []),
      ...lines.map(({ name }, k) => [this.styles[k], name]),
    ]);
    this.height = areas.length ? 1.6 * SERIES_HEIGHT : SERIES_HEIGHT;
    this.canvas = html("div");
    const id = `schedule-${title.toLowerCase().replaceAll(" ", "-")}`;
    this.element = card(id, title, [...keys].map((key) => legendKey(...key)), this.canvas);
    attachTooltip(this.canvas, (x) => this.describe(x));
  }

  measure() {
    this.width = this.canvas.clientWidth;
  }

  show(point) {
    const { title, lines, areas, band, atEdges } = (this.chart = this.versions[point]);
    const { edges } = this.time;
    const range = atEdges ? [0, 100] : (this.range ?? extent(numbersOf(this.chart)));
    const up = linearAxis(this.chart.unit, range);
    const frame = (this.frame = new Frame(this.width, this.height, edgeAxis(this.time), up));
    const corner = (i, value) => `${frame.x(edges[i]).toFixed(1)} ${frame.y(value).toFixed(1)}`;
    const corners = (values) =>
      values.flatMap((value, i) => (atEdges ? [i] : [i, i + 1]).map((k) => corner(k, value)));
    const path = (style, points) => svg("path", { class: style, d: `M${points.join("L")}` });
    const between = (style, { low, high }) =>
      path(`area ${style}`, [...corners(high), ...corners(low).reverse()]);
    const marks = [
      ...areas.map((area) => between(areaStyle(area), area)),
      ...(band ? [between("spread", band)] : []),
      ...lines.map(({ values }, k) => path(`line ${this.styles[k]}`, corners(values))),
    ];
    this.canvas.replaceChildren(frame.draw(`${title} over time`, marks));
  }

  describe(x) {
    const { edges, labels, hours, timed } = this.time;
    const at = ((x - MARGIN.left) / this.frame.innerWidth) * hours;
    const step = edges.findIndex((edge) => edge > at) - 1;
    if (step < 0) return null;
    const { lines, areas, band, unit, atEdges } = this.chart;
    const i = atEdges ? step + 1 : step;
    const decimals = unit === "MW" || unit === "%" ? 1 : null;
    const shown = (value) => formatNumber(value, decimals);
    const present = areas.filter(({ values }) => Number(shown(values[i])) !== 0).reverse();
    return [
      `${timed ? "" : "step "}${labels[step]}${atEdges ? ", at its end" : ""}`,
      ...[...lines, ...present].map(({ name, values }) => `${name}: ${shown(values[i])} ${unit}`),
      ...(band ? [`${band.name}: ${shown(band.low[i])} to ${shown(band.high[i])} ${unit}`] : []),
    ].join("\n");
  }
}

const scheduleCharts = (schedules) =>
  schedules?.charts.map((versions) => new ScheduleChart(versions, schedules)) ?? [];
