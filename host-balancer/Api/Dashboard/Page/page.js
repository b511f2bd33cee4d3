import { PoolChart } from "./charts.js";
import { showEvents } from "./events.js";
import { showTotals, showVms } from "./pool.js";
import { element, fill, moment, part, write } from "./text.js";
import { currentView, periodOf, showView } from "./view.js";
import { showPast, showVm } from "./vm.js";

const REFRESH_MS = 2000;
const MOST_WARNINGS = 6;
const NO_PAST = { steps: [], shortages: [], decisions: [] };

const poolChart = new PoolChart(part("#pool-chart"));
let sizes = { dueAt: 0, costs: [] };
let answeredAt;
let turn = 0;
let timer;

// Gives null for a VM that the service does not know.
async function get(path, query = {}) {
  const address = `data/${path}?${new URLSearchParams(query)}`;
  let response, text;
  try {
    response = await fetch(address, { signal: AbortSignal.timeout(5 * REFRESH_MS) });
    text = await response.text();
  } catch {
    throw new Error("The service does not answer.", { cause: "no answer" });
  }
  if (!response.ok && response.status !== 404) {
    throw new Error(text, { cause: "not up to date" });
  }
  return response.ok ? JSON.parse(text) : null;
}

function showWarnings(warnings) {
  const rest = warnings.length - MOST_WARNINGS;
  const shown = rest > 1 ? [...warnings.slice(0, MOST_WARNINGS), `${rest} more are in vmbal status.`] : warnings;
  fill(part("#warnings"), shown.map((warning) => element("li", warning)));
}

function showMode(mode) {
  if (part("#mode").textContent !== mode) {
    Object.assign(part("#mode"), { textContent: mode, className: mode === "balancing" ? "badge" : "badge attention" });
  }
}

// A record that is younger than the period fills the chart.
const shownPart = (view, period, first) => (view.last && first > period.since ? { ...period, since: first } : period);

// Each of the two fetches its data, and gives the function that shows it.
async function loadPool(view, period, status) {
  const [{ reservations }, events, fresh] = await Promise.all([
    get("reservations"), get("decisions", period), Date.now() >= sizes.dueAt && get("sizes", period),
  ]);
  return () => {
    if (fresh) {
      // A long period takes more work and changes more slowly.
      sizes = { ...fresh, dueAt: Date.now() + Math.min(fresh.times.length * fresh.step, 60_000) };
      poolChart.show(sizes, shownPart(view, period, sizes.times[0]));
    }
    showTotals(status, reservations);
    showVms(status, sizes.costs, view);
    showEvents(events);
  };
}

async function loadVm(view, period, status) {
  const name = view.vm;
  const runs = status.vms.some((vm) => vm.name === name);
  const [vm, past] = await Promise.all([runs ? get("vm", { name }) : null, get("past", { name, ...period })]);
  return () => {
    showVm(name, vm);
    const { steps } = past ?? NO_PAST;
    showPast(steps, shownPart(view, period, new Date(steps[0]?.time) / 1000));
    showEvents(past ?? NO_PAST);
  };
}

async function refresh() {
  const [own, view] = [++turn, currentView()];
  clearTimeout(timer);
  showView(view);
  try {
    const status = await get("status");
    const show = await (view.vm === undefined ? loadPool : loadVm)(view, periodOf(view), status);
    if (own === turn) {
      showWarnings(status.warnings);
      showMode(status.paused ? "paused" : { observe: "observing", balance: "balancing" }[status.mode]);
      write("#version", status.version);
      show();
      document.body.dataset.state = "live";
      answeredAt = Date.now();
    }
  } catch (error) {
    if (!error.cause) {
      reportError(error);
    }
    if (own === turn) {
      const age = answeredAt ? ` The figures are those of ${moment(answeredAt)}.` : "";
      showWarnings([`${error.cause ? error.message : `The page failed: ${error.message}.`}${age}`]);
      showMode(error.cause ?? "not up to date");
      document.body.dataset.state = "stale";
    }
  }

  if (own === turn) {
    timer = setTimeout(refresh, REFRESH_MS);
  }
}

addEventListener("hashchange", () => {
  sizes.dueAt = 0;
  getSelection().removeAllRanges();
  refresh();
});
refresh();
