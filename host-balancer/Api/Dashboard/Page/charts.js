import { MiB, colour, moment, percent, plain, size } from "./text.js";
import { zoomTo } from "./view.js";

const BANDS = ["#4c86e8", "#f09a3e", "#3fb58a", "#b07be0", "#e5697d", "#43b5cf", "#c7b23c", "#a3826c"];
const OTHERS = "#a9b1c2";
const RESERVED = "#8b93a544";
const SIZE_STEPS = Array.from({ length: 31 }, (_, power) => 2 ** power);
const DAY = 86400;
const TIME_STEPS = [60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, DAY, 2 * DAY, 7 * DAY, 14 * DAY, 28 * DAY];

const axis = (more) => ({
  stroke: () => colour("quiet"),
  grid: { stroke: () => colour("line"), width: 1 },
  ticks: { show: false },
  font: "11px system-ui, sans-serif",
  ...more,
});

const sizeAxis = (more) =>
  axis({ incrs: SIZE_STEPS, values: (_, ticks) => ticks.map((mib) => size(mib * MiB)), ...more });

function fitTo(container, chart) {
  const observer = new ResizeObserver(() => chart.setSize({ width: container.clientWidth, height: chart.height }));
  observer.observe(container);
  (chart.hooks.destroy ??= []).push(() => observer.disconnect());
  return chart;
}

const latest = (values, index) => values?.[index ?? values.length - 1];
const mibText = (mib) => size(typeof mib === "number" ? mib * MiB : null);

// A value holds for its whole step. A point with none ends each stretch, so that a gap in the record stays one.
function withGaps(times, step, columns) {
  const made = [[], ...columns.map(() => [])];
  const add = (time, read) => [time, ...columns.map(read)].forEach((value, column) => made[column].push(value));
  times.forEach((time, at) => {
    add(time, (column) => column[at]);
    if (times[at + 1] !== time + step) {
      add(time + step - 0.002, (column) => column[at]);
      if (at + 1 < times.length) {
        add(time + step - 0.001, () => null);
      }
    }
  });
  return made;
}

function tickText(time, step) {
  const text = moment(time * 1000);
  return step >= DAY || text.endsWith("00:00:00") ? text.slice(5, 10) : text.slice(11, 16);
}

// What the charts over time share. Dragging across one makes that stretch the page's period.
function overTime(container, period, series, more = {}) {
  const timeAxis = axis({
    size: 26,
    space: 70,
    incrs: TIME_STEPS,
    values: (_chart, ticks, _axis, _space, step) => ticks.map((time) => tickText(time, step)),
  });
  const timeText = (chart, _value, _series, index) =>
    chart.data[0]?.length > 0 ? moment(latest(chart.data[0], index) * 1000) : "–";
  const zoom = (chart) => {
    const { left, width } = chart.select;
    if (width > 0) {
      zoomTo(chart.posToVal(left, "x"), chart.posToVal(left + width, "x"));
      chart.setSelect({ width: 0, height: 0 }, false);
    }
  };
  const stepped = { paths: uPlot.paths.stepped({ align: 1 }), points: { show: false } };
  const options = {
    width: container.clientWidth,
    height: 230,
    cursor: { drag: { setScale: false, dist: 8 }, points: { show: false }, y: false },
    scales: {
      x: { range: () => [period().since, period().until] },
      y: { range: (_chart, _least, most) => [0, (most || 1) * 1.06] },
      share: { range: [0, 1] },
    },
    axes: [timeAxis, sizeAxis({ size: 62 }), ...(more.axes ?? [])],
    series: [{ label: "at", value: timeText }, ...series.map((one) => ({ ...stepped, ...one }))],
    hooks: { setSelect: [zoom], ...more.hooks },
  };
  return fitTo(container, new uPlot(options, [], container));
}

const line = (label, ink, more) => ({
  label,
  stroke: () => colour(ink),
  width: 2,
  value: (chart, _value, series, index) => mibText(latest(chart.data[series], index)),
  ...more,
});

// The VMs' sizes, stacked, under the line of the pool.
export class PoolChart {
  #container;
  #chart;
  #names;
  #period;
  #times;
  #pool;
  #bands = [];

  constructor(container) {
    this.#container = container;
  }

  show(history, period) {
    const bands = history.vms.map((vm, index) => ({ ...vm, fill: BANDS[index] }));
    if (history.others) {
      bands.push({ ...history.others, fill: OTHERS });
    }
    if (history.reserved.some((mib) => mib > 0)) {
      bands.push({ name: "reserved", sizes: history.reserved, fill: RESERVED });
    }

    // Each band is filled down to zero, so the highest is drawn first.
    bands.reverse();
    const [times, pool, ...sizes] =
      withGaps(history.times, history.step, [history.pool, ...bands.map((band) => band.sizes)]);
    [this.#times, this.#pool, this.#period] = [times, pool, period];
    this.#bands = bands.map((band, place) => ({ ...band, sizes: sizes[place] }));

    const names = JSON.stringify(bands.map((band) => band.name));
    if (names !== this.#names) {
      this.#names = names;
      this.#chart?.destroy();
      this.#chart = this.#create();
    }
    this.#stack();
  }

  // A band that was clicked away in the legend leaves the stack, or the one above would seem to hold its memory.
  #stack() {
    let below = this.#pool.map((mib) => (mib === null ? null : 0));
    const tops = [];
    for (let place = this.#bands.length - 1; place >= 0; place--) {
      const { sizes } = this.#bands[place];
      if (this.#chart.series[place + 1].show) {
        below = below.map((sum, at) => (sum === null ? null : sum + sizes[at]));
      }
      tops[place] = below;
    }
    this.#chart.setData([this.#times, ...tops, this.#pool]);
    this.#container.ariaLabel = `Sizes over time. Those shown add up to ${mibText(below.at(-1))} at the end.`;
  }

  #create() {
    const band = ({ name, fill }, place) => ({
      label: plain(name),
      fill,
      width: 0,
      value: (_chart, _top, _series, index) => mibText(latest(this.#bands[place].sizes, index)),
    });
    const series = [...this.#bands.map(band), line("pool", "quiet", { dash: [6, 4] })];
    return overTime(this.#container, () => this.#period, series, { hooks: { setSeries: [() => this.#stack()] } });
  }
}

// One VM's size against its fair share and its need, over its stall.
export class PastChart {
  #chart;
  #period;

  constructor(container) {
    const stall = line("stall", "floor", {
      scale: "share",
      width: 1,
      fill: "#e5697d44",
      value: (chart, _value, series, index) => percent(latest(chart.data[series], index) ?? undefined),
    });
    const sizes = [line("fair share", "quiet", { dash: [6, 4] }), line("need", "target"), line("size", "accent")];
    const values = (_, ticks) => ticks.map(percent);
    const shares = axis({ scale: "share", side: 1, size: 44, grid: { show: false }, values });
    this.#period = { since: 0, until: 1 };
    this.#chart = overTime(container, () => this.#period, [stall, ...sizes], { axes: [shares] });
  }

  show(steps, period) {
    const sizes = (key) => steps.map((step) => (step[key] === undefined ? null : step[key] / MiB));
    const stalls = steps.map((step) => step.stallShare ?? null);
    const times = steps.map((step) => new Date(step.time) / 1000);
    const columns = [stalls, sizes("fairShareBytes"), sizes("needBytes"), sizes("sizeBytes")];
    this.#period = period;
    this.#chart.setData(withGaps(times, parseFloat(steps[0]?.length), columns));
  }
}

// Misses a second against size, with the VM's size, target and floor marked.
export class CurveChart {
  #chart;
  #marks = [];

  constructor(container) {
    const compact = new Intl.NumberFormat("en", { notation: "compact" });
    const options = {
      width: container.clientWidth,
      height: 170,
      padding: [30, 24, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false }, y: { range: (_chart, _least, most) => [0, Math.max(most * 1.05, 10)] } },
      axes: [
        sizeAxis({ size: 24, space: 64 }),
        axis({
          size: 38,
          label: "misses/s",
          labelSize: 14,
          labelFont: "11px system-ui, sans-serif",
          values: (_, ticks) => ticks.map(compact.format),
        }),
      ],
      series: [{}, { stroke: () => colour("accent"), fill: "#4c86e826", width: 2, points: { show: false } }],
      hooks: { draw: [(chart) => this.#drawMarks(chart)] },
    };
    this.#chart = fitTo(container, new uPlot(options, [], container));
  }

  show({ curve, status }) {
    const marks = [
      { label: "floor", at: status.floorBytes / MiB, ink: "floor", row: 0 },
      { label: "size", at: status.actualBytes / MiB, ink: "text", row: 0 },
      { label: "target", at: status.targetBytes / MiB, ink: "target", row: 1, dash: [4, 4] },
    ];
    this.#marks = marks.filter((mark) => mark.at > 0);

    const end = Math.max(status.fullBytes / MiB || 0, ...this.#marks.map((mark) => mark.at)) * 1.1;
    const sizes = curve.map((point) => point.sizeBytes / MiB);
    const misses = curve.map((point) => point.missesPerSecond);
    this.#chart.batch(() => {
      this.#chart.setData([[0, ...sizes, Math.max(end, sizes.at(-1)) + 1], [misses[0], ...misses, misses.at(-1)]]);
      this.#chart.setScale("x", { min: 0, max: end });
    });
  }

  destroy() {
    this.#chart.destroy();
  }

  #drawMarks(chart) {
    const { ctx, bbox } = chart;
    const pixel = devicePixelRatio;
    ctx.save();
    ctx.font = `${11 * pixel}px system-ui, sans-serif`;
    ctx.textAlign = "center";
    ctx.textBaseline = "bottom";
    ctx.lineWidth = 1.5 * pixel;
    for (const { label, at, ink, row, dash = [] } of this.#marks) {
      const x = chart.valToPos(at, "x", true);
      ctx.strokeStyle = ctx.fillStyle = colour(ink);
      ctx.setLineDash(dash.map((length) => length * pixel));
      ctx.beginPath();
      ctx.moveTo(x, bbox.top);
      ctx.lineTo(x, bbox.top + bbox.height);
      ctx.stroke();
      ctx.fillText(label, x, bbox.top - (2 + 12 * row) * pixel);
    }

    ctx.restore();
  }
}
