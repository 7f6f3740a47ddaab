// A table that can be searched and sorted, and shows one page of rows at a time.

const PAGE_ROWS = 12;

class TableView {
  order = null;
  first = 0;
  point = 0;

  constructor(table, hint = "") {
    this.table = table;
    this.search = html("input", { type: "search", placeholder: "Find", "aria-label": "Find rows" });
    this.search.addEventListener("input", () => this.turnTo(0));
    this.place = html("span");
    this.back = button("Earlier rows", () => this.turnTo(this.first - PAGE_ROWS), "‹");
    this.forward = button("Later rows", () => this.turnTo(this.first + PAGE_ROWS), "›");
    this.heads = table.columns.map((column) => this.head(column));
    this.body = html("tbody");
    const grid = html("table", {}, html("thead", {}, html("tr", {}, ...this.heads)), this.body);
    const controls = [this.place, this.back, this.forward, this.search];
    this.element = card(table.name, table.title, controls, html("div", { class: "rows" }, grid));
    if (hint) this.element.append(html("p", { class: "hint" }, hint));
  }

  head(column) {
    const label = [html("span", {}, column.name), html("small", {}, column.unit)];
    const sort = button(`Sort by ${column.name}`, () => this.sortBy(column), ...label);
    return html("th", { class: column.kind, scope: "col" }, sort);
  }

  sortBy(column) {
    const sign = this.order?.column === column ? -this.order.sign : 1;
    this.order = { column, sign };
    for (const head of this.heads) head.removeAttribute("aria-sort");
    const head = this.heads[this.table.columns.indexOf(column)];
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    this.turnTo(0);
  }

  turnTo(first) {
    this.first = first;
    this.show(this.point);
  }

  show(point) {
    this.point = point;
    const all = this.table.rows(point);
    const rows = this.sorted(this.matching(all));
    if (this.first >= rows.length) this.first = 0;
    const last = Math.min(this.first + PAGE_ROWS, rows.length);
    this.body.replaceChildren(...this.lines(rows.slice(this.first, last)));
    this.place.textContent = rows.length ? `${this.first + 1}–${last} of ${rows.length}` : "none";
    this.back.disabled = this.first === 0;
    this.forward.disabled = last === rows.length;
    const short = all.length <= PAGE_ROWS && !this.search.value;
    this.back.hidden = this.forward.hidden = this.search.hidden = short;
    this.place.hidden = short && rows.length > 0;
  }

  /** Text matches in part; the number of a bus or of a row must match whole. */
  matching(rows) {
    const wanted = this.search.value.trim().toLowerCase();
    const matches = (column, row) => {
      const value = column.at(this.point)[row];
      if (column.kind === "count") return String(value) === wanted;
      return column.kind === "text" && value.toLowerCase().includes(wanted);
    };
    if (!wanted) return rows;
    return rows.filter((row) => this.table.columns.some((column) => matches(column, row)));
  }

  /** Blank cells come last, either way. */
  sorted(rows) {
    if (!this.order) return rows;
    const { column, sign } = this.order;
    const values = column.at(this.point);
    const compare =
      column.kind === "text" ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
    const blank = (row) => Number.isNaN(values[row]);
    return rows.sort((a, b) => blank(a) - blank(b) || sign * compare(values[a], values[b]));
  }

  lines(rows) {
    const { table, point } = this;
    const cells = table.columns.map((column) => {
      const state = column.kind === "number" ? table.states(column.name, point) : () => column.kind;
      return (row) => html("td", { class: state(row) }, column.shown(point, row));
    });
    return rows.map((row) => html("tr", {}, ...cells.map((cell) => cell(row))));
  }
}
