// The tables that packing.py wrote, and their numbers as text.

const upTo = (count) => Array.from({ length: count }, (_, place) => place);

async function unpack(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

/** A column has a list of values for each point, or one list for all. */
class Column {
  constructor({ same, each, steps, blank, ...about }) {
    Object.assign(this, about);
    const read = (list) => (this.kind === "number" ? list.map(Number) : list);
    this.versions = steps ? addUp(steps, 10 ** this.decimals, blank) : (each ?? [same]).map(read);
  }

  at(point) {
    return this.versions[point] ?? this.versions[0];
  }

  get heading() {
    return this.unit ? `${this.name} [${this.unit}]` : this.name;
  }

  shown(point, row) {
    const value = this.at(point)[row];
    if (this.kind === "truth") return value ? "yes" : "no";
    return this.kind === "number" ? formatNumber(value, this.decimals) : String(value);
  }
}

function addUp(steps, scale, blank) {
  const total = new Float64Array(steps[0].length);
  for (const row of blank) total[row] = NaN;
  return steps.map((step) => {
    const values = new Float64Array(total.length);
    for (let row = 0; row < total.length; row++) {
      total[row] += step[row];
      values[row] = total[row] / scale;
    }
    return values;
  });
}

class Table {
  constructor({ name, title, columns }) {
    Object.assign(this, { name, title, columns: columns.map((column) => new Column(column)) });
  }

  column(name) {
    return this.columns.find((column) => column.name === name);
  }

  rows(point) {
    return upTo(this.columns[0].at(point).length);
  }

  /** Gives each row's "free", "at-limit" or "beyond", for a column that has limits. */
  states(name, point) {
    const values = this.column(name).at(point);
    const [lower, upper] = this.limits(name, point);
    const { decimals } = this.column(name);
    if (decimals === null) return () => "free";
    const rounding = 1.5 * 10 ** -decimals;
    const inService = this.column("in_service")?.at(point);
    return (row) => {
      if (inService?.[row] === false) return "free";
      const excess = Math.max(lower(row) - values[row], values[row] - upper(row));
      if (excess > rounding) return "beyond";
      return excess >= -rounding && lower(row) < upper(row) ? "at-limit" : "free";
    };
  }

  /** The lower and the upper limit of each row, as two functions. */
  limits(name, point) {
    const side = (column, otherwise) => {
      const limits = this.column(column)?.at(point);
      return (row) => (Number.isNaN(limits?.[row] ?? NaN) ? otherwise : limits[row]);
    };
    const lower = side(`${name}_min`, -Infinity);
    const upper = side(`${name}_max`, name === "of_rating" ? 100 : Infinity);
    if (name === "reserve") return [side("requirement", -Infinity), upper];
    if (name !== "qg") return [lower, upper];
    const [least, most] = this.limits("capability", point);
    return [(row) => Math.max(lower(row), least(row)), (row) => Math.min(upper(row), most(row))];
  }
}

function formatNumber(value, decimals = null) {
  if (Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  if (decimals !== null) return value.toFixed(decimals);
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e12)) return value.toExponential(2);
  return size >= 1e5 ? value.toFixed(0) : String(Number(value.toPrecision(6)));
}
