import { MiB, clock, colour, plain, size } from "./text.js";

const BANDS = ["#4c86e8", "#f09a3e", "#3fb58a", "#b07be0", "#e5697d", "#43b5cf", "#c7b23c", "#a3826c"];
const OTHERS = "#a9b1c2";
const RESERVED = "#8b93a544";
const SIZE_STEPS = Array.from({ length: 31 }, (_, power) => 2 ** power);
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900];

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

// The VMs' sizes, stacked, under the line of the pool.
export class PoolChart {
  #container;
  #chart;
  #names;
  #bands = [];

  constructor(container) {
    this.#container = container;
  }

  show(history) {
    const bands = history.vms.map((vm, index) => ({ ...vm, fill: BANDS[index] }));
    if (history.others) {
      bands.push({ ...history.others, fill: OTHERS });
    }

    if (history.reserved.some((mib) => mib > 0)) {
      bands.push({ name: "reserved", sizes: history.reserved, fill: RESERVED });
    }

    // Each band is filled down to zero, so the highest is drawn first.
    let below = history.times.map(() => 0);
    const tops = bands.map((band) => (below = below.map((sum, at) => sum + band.sizes[at]))).reverse();
    this.#bands = bands.reverse();

    const names = JSON.stringify(bands.map((band) => band.name));
    if (names !== this.#names) {
      this.#names = names;
      this.#chart?.destroy();
      this.#chart = fitTo(this.#container, new uPlot(this.#options(), [], this.#container));
    }

    this.#chart.setData([history.times, ...tops, history.pool]);
  }

  #options() {
    const at = (values, index) => values?.[index ?? values.length - 1];
    const band = ({ name, fill }, place) => ({
      label: plain(name),
      fill,
      width: 0,
      points: { show: false },
      value: (_chart, _top, _series, index) => size(at(this.#bands[place].sizes, index) * MiB),
    });
    const pool = {
      label: "pool",
      stroke: "#7a8397",
      width: 2,
      dash: [6, 4],
      points: { show: false },
      value: (chart, _value, series, index) => size(at(chart.data[series], index) * MiB),
    };
    const time = { label: "at", value: (chart, _value, _series, index) => clock(at(chart.data[0], index) * 1000) };
    return {
      width: this.#container.clientWidth,
      height: 230,
      cursor: { drag: { x: false }, points: { show: false }, y: false },
      scales: { y: { range: (_chart, _least, most) => [0, (most ?? 1) * 1.06] } },
      axes: [
        axis({ size: 26, space: 90, incrs: TIME_STEPS, values: (_, ticks) => ticks.map((at) => clock(at * 1000)) }),
        sizeAxis({ size: 62 }),
      ],
      series: [time, ...this.#bands.map(band), pool],
    };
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
