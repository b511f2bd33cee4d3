// The pool's totals, and the list of its VMs.

import { duration, element, figure, fill, link, part, percent, row, size, write } from "./text.js";
import { addressOf } from "./view.js";

const CALM_STATES = ["steady", "growing", "shrinking", "boot-hold", "opted-out"];
const ROWS_AT_A_TIME = 25;
const WIDE_COLUMNS = [2, 4, 7];

let rowsWanted = ROWS_AT_A_TIME;
let shown;

export const needsAttention = (vm) =>
  Boolean(vm.problem || vm.shortage || vm.lending?.barredFor) || !CALM_STATES.includes(vm.state);

// A VM that stops answering has not given its memory back.
const heldBy = (vm) => Number(vm.actualBytes ?? vm.lastKnownBytes ?? 0);

const sum = (items, read) => items.reduce((total, item) => total + Number(read(item)), 0);

function noteOn(status) {
  const gain = status.observedGain;
  if (!gain) {
    return Number(status.poolBytes) < Number(status.nominalPoolBytes) ? status.poolReason : "";
  }

  const lacking = gain.unmeasuredVms.length;
  const known = `While observed, the VMs lost ${duration(gain.pagingSeconds)} to paging. `
    + `Balanced, their curves predict ${duration(gain.balancedPagingSeconds)}. `;
  const unknown = `The time lost is not known for ${lacking === 1 ? "1 VM" : `${lacking} VMs`} with no agent.`;
  return (gain.measuredVms > 0 ? known : "") + (lacking > 0 ? unknown : "");
}

export function showTotals(status, reservations) {
  const held = sum(status.vms, heldBy);
  const counted = held - sum(status.vms, (vm) => vm.untouchedBytes);
  const [granted, pending] = ["GRANTED", "PENDING"].map((state) =>
    reservations.filter((one) => one.state === `RESERVATION_STATE_${state}`));
  const freed = `${size(sum(pending, (one) => one.freedBytes))} of ${size(sum(pending, (one) => one.sizeBytes))}`;
  const isKnown = status.vms.every((vm) => heldBy(vm) > 0);
  write("#note", noteOn(status));
  fill(part("#totals"), [
    figure("Pool", size(status.poolBytes)),
    figure(status.vms.length === 1 ? "Held by 1 VM" : `Held by ${status.vms.length} VMs`, size(held)),
    figure("Reserved", size(sum(granted, (one) => one.sizeBytes))),
    ...(pending.length > 0 ? [figure("Freed for a pending reservation", freed)] : []),
    figure("Unassigned", isKnown ? size(Math.max(status.poolBytes - counted - status.reservedBytes, 0)) : "not known"),
    figure("Need attention", `${status.vms.filter(needsAttention).length}`),
  ]);
}

function vmRow(vm, cost, view) {
  const made = row("tr", "td", [
    link(vm.name, addressOf({ ...view, vm: vm.name })),
    element("span", vm.state, needsAttention(vm) ? "badge attention" : "badge"),
    Object.assign(element("meter"), { value: (heldBy(vm) / vm.fullBytes || 0).toFixed(2) }),
    size(heldBy(vm) || undefined),
    size(vm.fairShareBytes),
    percent(vm.stallShare),
    typeof cost?.stalled === "number" ? duration(cost.stalled) : "not known",
    `${cost?.shortages ?? 0}`,
  ]);
  WIDE_COLUMNS.forEach((column) => made.cells[column].classList.add("wide"));
  return made;
}

// First come those that are short now, then those with a fault, then those that lost most in the period.
export function showVms(status, costs, view) {
  shown = [status, costs, view];
  const costOf = new Map(costs.map((cost) => [cost.name, cost]));
  const lost = (vm) => costOf.get(vm.name)?.stalled ?? 0;
  const stall = (vm) => (vm.shortage ? vm.stallShare ?? vm.shortage.worstStall : 0);
  const wanted = part("#filter").value.trim().toLowerCase();
  const matches = status.vms
    .filter((vm) => `${vm.name} ${vm.state} ${vm.settings?.group ?? ""}`.toLowerCase().includes(wanted))
    .sort((one, other) =>
      stall(other) - stall(one) || needsAttention(other) - needsAttention(one) || lost(other) - lost(one));

  fill(part("#vms tbody"), matches.slice(0, rowsWanted).map((vm) => vmRow(vm, costOf.get(vm.name), view)));
  write("#more", `Show more (${rowsWanted} of ${matches.length} shown)`).hidden = matches.length <= rowsWanted;
}

part("#filter").addEventListener("input", () => shown && showVms(...shown));
part("#more").addEventListener("click", () => {
  rowsWanted += ROWS_AT_A_TIME;
  showVms(...shown);
});
