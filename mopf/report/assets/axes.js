// Scales, ticks and the frame round a chart.

const MARGIN = { left: 68, right: 22, top: 8, bottom: 38 };

/** The least and the greatest finite number in some lists. */
function extent(lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return low <= high ? [low, high] : [0, 1];
}

function padded([low, high]) {
  const flat = high - low <= 1e-9 * Math.abs(high);
  const margin = 0.05 * (flat ? Math.abs(high) || 1 : high - low);
  return [low - margin, high + margin];
}

function roundTicks(low, high, most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= least);
  const first = Math.ceil(low / step);
  const values = upTo(Math.floor(high / step) - first + 1).map((count) => (first + count) * step);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const label = (value) =>
    step >= 1 ? value.toLocaleString("en") : formatNumber(value, decimals > 6 ? null : decimals);
  return values.map((value) => [value, label(value)]);
}

/** An axis has a `title`, a `share(value)` from 0 to 1, and `ticks(most)` as [value, label]. */
function linearAxis(title, range) {
  const [low, high] = padded(range);
  const share = (value) => (value - low) / (high - low);
  return { title, share, ticks: (most) => roundTicks(low, high, most) };
}

function logarithmicAxis(title, range) {
  const powers = linearAxis(title, range.map(Math.log10));
  const ticks = (most) =>
    powers
      .ticks(most)
      .filter(([power]) => Number.isInteger(power))
      .map(([power]) => [10 ** power, Math.abs(power) < 4 ? `${10 ** power}` : `1e${power}`]);
  return { title, ticks, share: (value) => powers.share(Math.log10(value)) };
}

/** One slot for each label; a value is a place in the list. */
function slotAxis(title, labels) {
  const ticks = (most) => {
    const stride = Math.ceil(labels.length / (1.5 * most));
    const places = upTo(labels.length).filter((place) => place % stride === 0);
    return places.map((place) => [place, String(labels[place])]);
  };
  return { title, ticks, share: (place) => (place + 0.5) / labels.length };
}

class Frame {
  constructor(width, height, across, up) {
    Object.assign(this, { width, height, across, up });
    this.innerWidth = width - MARGIN.left - MARGIN.right;
    this.innerHeight = height - MARGIN.top - MARGIN.bottom;
    this.bottom = height - MARGIN.bottom;
  }

  x(value) {
    return MARGIN.left + this.across.share(value) * this.innerWidth;
  }

  /** What lies outside the axis, such as an infinite limit, is drawn at its end. */
  y(value) {
    return this.bottom - Math.min(Math.max(this.up.share(value), 0), 1) * this.innerHeight;
  }

  draw(label, marks) {
    const { width, height, across, up, bottom } = this;
    const text = (words, x, y, anchor, more = {}) =>
      svg("text", { x, y, "text-anchor": anchor, ...more }, words);
    const columns = across.ticks(Math.max(3, this.innerWidth / 65));
    const rows = up.ticks(Math.max(3, this.innerHeight / 28));
    const grid = [
      ...rows.map(([value]) => `M${MARGIN.left} ${this.y(value)}h${this.innerWidth}`),
      ...columns.map(([value]) => `M${this.x(value)} ${bottom}v4`),
      `M${MARGIN.left} ${bottom}h${this.innerWidth}`,
    ];
    const title = { class: "title" };
    const turned = { ...title, transform: "rotate(-90)" };
    return svg(
      "svg",
      { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
      svg("path", { class: "grid", d: grid.join("") }),
      ...rows.map(([value, words]) => text(words, MARGIN.left - 5, this.y(value) + 4, "end")),
      ...columns.map(([value, words]) => text(words, this.x(value), bottom + 16, "middle")),
      text(across.title, MARGIN.left + this.innerWidth / 2, height - 4, "middle", title),
      text(up.title, -MARGIN.top - this.innerHeight / 2, 10, "middle", turned),
      ...marks,
    );
  }
}
