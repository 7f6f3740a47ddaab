// The tables that packing.py wrote, and their numbers as text.

const upTo = (count) => Array.from({ length: count }, (_, place) => place);

async function unpack(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const all = new Uint8Array(await new Response(stream).arrayBuffer());
  const end = all.indexOf(10);
  const data = JSON.parse(new TextDecoder().decode(all.subarray(0, end)));
  for (const column of data.tables.flatMap(({ columns }) => columns)) {
    if ("steps" in column) column.steps = all.subarray(end + 1 + column.steps);
  }
  return data;
}

/** A column has a list of values for each point, or one list for all. */
class Column {
  constructor({ name, unit, decimals, kind, same, each, pool, ...packed }) {
    Object.assign(this, { name, unit, decimals, kind });
    const read = (list) => (this.kind === "number" ? list.map(Number) : list);
    const lists = pool ? each.map((steps) => fromPool(pool, steps)) : (each ?? [same]);
    this.versions = packed.steps ? addUp(packed) : lists.map(read);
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

/** The bytes have the differences of one row from point to point, then those of the next. */
function addUp({ steps: bytes, order, shape: [count, length], power, digits, blank }) {
  const versions = upTo(count).map(() => new Float64Array(length));
  const scale = 10 ** power;
  let at = 0;
  for (let row = 0; row < length; row++) {
    let [slope, total] = [0, 0];
    for (let point = 0; point < versions.length; point++) {
      let number = bytes[at] & 127;
      for (let weight = 128; bytes[at++] > 127; weight *= 128) number += (bytes[at] & 127) * weight;
      const step = number % 2 ? -(number + 1) / 2 : number / 2;
      slope = order === 2 ? slope + step : step;
      total += slope;
      versions[point][row] = (digits ? fromRank(total, 10 ** (digits - 1)) : total) / scale;
    }
  }
  for (const values of versions) for (const row of blank) values[row] = NaN;
  return versions;
}

/** Each power of ten from `least` up has 9 * least numbers with as many digits as `least`. */
function fromRank(rank, least) {
  const dropped = Math.max(Math.floor((Math.abs(rank) - least) / (9 * least)), 0);
  return Math.sign(rank) * (Math.abs(rank) - 9 * least * dropped) * 10 ** dropped;
}

function fromPool(pool, steps) {
  let place = 0;
  return steps.map((step) => pool[(place += step)]);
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
