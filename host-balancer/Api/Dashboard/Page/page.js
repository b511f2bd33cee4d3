import { Card, needsAttention } from "./card.js";
import { PoolChart } from "./charts.js";
import { clock, element, figure, size } from "./text.js";

const REFRESH_MS = 2000;
const CARDS_AT_A_TIME = 12;
const MOST_WARNINGS = 6;

const part = (id) => document.getElementById(id);
const poolChart = new PoolChart(part("pool-chart"));
const cards = new Map();
let cardsWanted = CARDS_AT_A_TIME;
let latest = { vms: [] };

async function get(path) {
  const response = await fetch(`data/${path}`, { signal: AbortSignal.timeout(5 * REFRESH_MS) });
  if (!response.ok) {
    throw new Error(await response.text());
  }

  return response.json();
}

function showWarnings(warnings) {
  const rest = warnings.length - MOST_WARNINGS;
  const shown = rest > 1 ? [...warnings.slice(0, MOST_WARNINGS), `${rest} more are in vmbal status.`] : warnings;
  part("warnings").replaceChildren(...shown.map((warning) => element("li", warning)));
}

function noteOn(status) {
  const gain = status.observedGain;
  if (gain) {
    return `While observed, the VMs lost ${Math.round(gain.pagingSeconds)} s to paging. `
      + `Balanced, their curves predict ${Math.round(gain.balancedPagingSeconds)} s.`;
  }

  return Number(status.poolBytes) < Number(status.nominalPoolBytes) ? status.poolReason : "";
}

function showPool(status) {
  const mode = status.paused ? "paused" : { observe: "observing", balance: "balancing" }[status.mode];
  part("mode").textContent = mode;
  part("mode").classList.toggle("attention", mode !== "balancing");
  part("version").textContent = status.version;
  part("note").textContent = noteOn(status);

  const held = status.vms.reduce((sum, vm) => sum + Number(vm.actualBytes ?? 0), 0);
  part("totals").replaceChildren(
    figure("Pool", size(status.poolBytes)),
    figure(status.vms.length === 1 ? "Held by 1 VM" : `Held by ${status.vms.length} VMs`, size(held)),
    figure("Reserved", size(status.reservedBytes)),
    figure("Unassigned", size(Math.max(status.poolBytes - held - status.reservedBytes, 0))),
    figure("Need attention", `${status.vms.filter(needsAttention).length}`));
}

function showDecisions({ decisions }) {
  part("decisions").replaceChildren(...decisions.map((decision) => {
    const row = element("li");
    row.append(element("span", clock(decision.time), "quiet"), element("b", decision.vm));
    row.append(element("span", decision.reason));
    return row;
  }));
}

// Those that need attention come first. Only the cards that are shown fetch their curves.
async function showVms() {
  const wanted = part("filter").value.trim().toLowerCase();
  const matches = latest.vms
    .filter((vm) => `${vm.name} ${vm.state}`.toLowerCase().includes(wanted))
    .sort((one, other) => needsAttention(other) - needsAttention(one));
  const names = matches.slice(0, cardsWanted).map((vm) => vm.name);
  part("more").hidden = matches.length <= names.length;
  part("more").textContent = `Show more (${names.length} of ${matches.length} shown)`;

  for (const [name, card] of cards) {
    if (!names.includes(name)) {
      card.remove();
      cards.delete(name);
    }
  }

  names.filter((name) => !cards.has(name)).forEach((name) => cards.set(name, new Card()));
  part("vms").append(...names.map((name) => cards.get(name).root));

  // A VM may be gone by the time that it is asked for. The next status drops its card.
  await Promise.all(names.map(async (name) => {
    const detail = await get(`vm?name=${encodeURIComponent(name)}`).catch(() => null);
    if (detail) {
      cards.get(name)?.show(detail);
    }
  }));
}

async function refresh() {
  try {
    latest = await get("status");
    showWarnings(latest.warnings);
    showPool(latest);
    await Promise.all([
      get("sizes").then((history) => history.times.length > 0 && poolChart.show(history)),
      get("decisions").then(showDecisions),
      showVms(),
    ]);
    document.body.dataset.state = "live";
  } catch (error) {
    showWarnings([`The service does not answer in full, so figures may be old. ${error.message}`]);
    document.body.dataset.state = "stale";
  }

  setTimeout(refresh, REFRESH_MS);
}

part("filter").addEventListener("input", showVms);
part("more").addEventListener("click", () => {
  cardsWanted += CARDS_AT_A_TIME;
  showVms();
});
refresh();
