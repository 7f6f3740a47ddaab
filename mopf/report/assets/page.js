// Lays the page out, and shows the chosen point in every part of it.

const HINTS = {
  binding_limits: "A multiplier is what the objective gains as its limit is loosened by one unit.",
  reserve_zones: "The multiplier is the zone's price: what one MW more of requirement costs.",
  interfaces: "A negative branch counts from its to end.",
  binding_frequency: "The share is of the time solved; the mean, of the time in which it binds.",
  storage: "ps and qs are drawn from the grid. The energy is that at the end of the step.",
  ramps: "The ramp limits that bind. The change is from the step before.",
  trade_off_rates: "What it costs in the first index to improve another by one unit, from here.",
};

function totalsView(table) {
  const list = html("dl");
  const [names, values, units] = table.columns;
  const show = (point) => {
    const entry = (row) =>
      figure(names.shown(point, row), values.shown(point, row), units.shown(point, row));
    list.replaceChildren(...table.rows(point).map(entry));
  };
  return { element: html("section", { id: table.name }, list), show };
}

function profiles({ generators, buses, branches }, priceUnit) {
  if (buses.column("lmp")) buses.column("lmp").unit ||= priceUnit;
  return [
    generators && new Profile("Dispatch", generators, "pg", { bars: true }),
    new Profile("Voltages", buses, "vm", { bars: false }),
    branches?.column("of_rating") && new Profile("Loading", branches, "of_rating", { bars: true }),
    buses.column("lmp") && new Profile("Prices", buses, "lmp", { bars: false }),
  ].filter(Boolean);
}

function showFailures(table) {
  const view = new TableView(table);
  view.element.classList.add("warning");
  view.show(0);
  byId("details").append(view.element);
}

/** Puts the views of a point on the page. Each has an `element` and a `show(point)`.
 * Charts also `measure()` their room, all before any is drawn, so the page is laid out once. */
function layOut(tables, { schedules, map }) {
  const byName = Object.fromEntries(tables.map((table) => [table.name, table]));
  const { totals, trade_off_rates: rates, ...others } = byName;
  const view = (table) => new TableView(table, HINTS[table.name]);
  const elements = (views) => views.map(({ element }) => element);
  const top = totalsView(totals);
  const charts = schedules ? scheduleCharts(schedules) : profiles(others, map.priceUnit);
  const maps = map ? [new GridMap(map, others)] : [];
  const lists = Object.values(others).map(view);
  const beside = rates ? [view(rates)] : [];
  const gallery = html("div", { class: schedules ? "charts full" : "charts" }, ...elements(charts));
  byId("details").append(top.element, ...elements(maps), gallery, ...elements(lists));
  byId("chooser").append(...elements(beside));
  return [top, ...maps, ...charts, ...lists, ...beside];
}

function showPoints(data) {
  const views = layOut(data.tables.map((table) => new Table(table)), data);
  let chosen = data.compromise ?? 0;
  const choose = (point) => {
    chosen = point ?? chosen;
    for (const view of views) view.measure?.();
    for (const view of views) view.show(chosen);
  };
  if (data.overview) {
    byId("chooser").hidden = false;
    document.body.classList.add("wide");
    views.push(new Overview(new Table(data.overview), data, choose));
  }
  drawAtEachWidth(() => choose(chosen));
}

function showSteps({ series, tables, schedules }) {
  const summary = tables.find(({ name }) => name === "summary");
  const top = summary ? [totalsView(new Table(summary)), ...scheduleCharts(schedules)] : [];
  const lists = tables
    .filter((table) => table !== summary)
    .map((table) => new TableView(new Table(table), HINTS[table.name]));
  const charts = series.charts.map((chart, number) => new SeriesChart(chart, series, number));
  const frequency = lists.find(({ table }) => table.name === "binding_frequency");
  const views = [...top, ...lists.slice(0, 1), ...charts, ...lists.slice(1)];
  byId("details").append(...views.map(({ element }) => element));
  frequency?.element.before(frequencyChart(frequency.table));
  drawAtEachWidth(() => {
    for (const view of views) view.measure?.();
    for (const view of views) view.show(0);
  });
}

function drawAtEachWidth(draw) {
  draw();
  let width = null;
  new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width !== width) requestAnimationFrame(draw);
    width = contentRect.width;
  }).observe(document.body);
}

const data = await unpack(byId("data").textContent);
byId("waiting").remove();
if (data.failures) showFailures(new Table(data.failures));
if (data.series) showSteps(data);
if (data.count) showPoints(data);
document.body.removeAttribute("aria-busy");
