// One VM's own page: its figures now, its curve, and its past.

import { CurveChart, PastChart } from "./charts.js";
import { needsAttention } from "./pool.js";
import { colour, duration, figure, fill, part, percent, row, size, write } from "./text.js";

const TRACKING_PIXELS = 600;

let curveChart;
let pastChart;

function containerRow({ name, workingSetBytes, anonymousBytes, cacheBytes, stallShare }) {
  return row("tr", "td", [name, size(workingSetBytes), size(anonymousBytes), size(cacheBytes), percent(stallShare)]);
}

function trackingOf(status) {
  if (status?.tracking === undefined) {
    return "No agent reports";
  }
  return status.tracking ? "Tracking on" : "Tracking asleep";
}

// `vm` is null for one that does not run.
export function showVm(name, vm) {
  const status = vm?.status;
  write("#vm-name", name);
  write("#vm-state", status?.state ?? "not running").classList.toggle("attention", !status || needsAttention(status));
  write("#vm-problem", status && [status.problem, ...status.gaps].join(" ").trim());
  write("#vm-reason", status?.reason);
  write("#vm-lending", [status?.lending?.reason, status?.lending?.unlock].join(" ").trim());
  write("#tracking span", trackingOf(status));
  fill(part("#vm-figures"), !status ? [] : [
    figure("Size", size(status.actualBytes)),
    figure("Target", size(status.targetBytes), "target"),
    figure("Fair share", size(status.fairShareBytes)),
    figure("Floor", size(status.floorBytes), "floor"),
    figure("Needs", size(vm?.needsBytes)),
    figure("Stall", percent(status.stallShare)),
    ...(vm?.account ? [figure("Lost by lending, since vmbal started", duration(vm.account.lostSeconds))] : []),
  ]);

  const hasCurve = vm?.curve.length > 0;
  part("#curve").hidden = !hasCurve;
  part("#no-curve").hidden = hasCurve;
  if (hasCurve) {
    (curveChart ??= new CurveChart(part("#curve"))).show(vm);
  }
  part("#containers").hidden = !(vm?.containers.length > 0);
  fill(part("#containers tbody"), vm?.containers.map(containerRow) ?? []);
}

export function showPast(steps, period) {
  (pastChart ??= new PastChart(part("#vm-chart"))).show(steps, period);

  const strip = Object.assign(part("#tracking canvas"), { width: TRACKING_PIXELS }).getContext("2d");
  const scale = TRACKING_PIXELS / (period.until - period.since);
  for (const { time, length, trackingShare } of steps.filter((step) => step.trackingShare !== undefined)) {
    strip.fillStyle = colour(trackingShare >= 0.5 ? "accent" : "line");
    strip.fillRect((new Date(time) / 1000 - period.since) * scale, 0, Math.ceil(parseFloat(length) * scale), 1);
  }
}
