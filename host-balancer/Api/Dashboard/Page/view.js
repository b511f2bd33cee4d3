// What the page shows: the pool or one VM, over a period. It lives in the address, so it can be bookmarked.

import { fill, link, moment, part } from "./text.js";

const PERIODS = { "15 min": 900, "1 h": 3600, "6 h": 21600, "2 d": 172800, "7 d": 604800, "90 d": 7776000 };
const DEFAULT_LENGTH = PERIODS["1 h"];

// Either `last` seconds up to now, or from `since` to `until`.
export function currentView() {
  const given = new URLSearchParams(location.hash.slice(1));
  const [since, until, last] = ["since", "until", "last"].map((key) => Math.floor(Number(given.get(key))));
  const vm = given.get("vm") ?? undefined;
  const length = last > 0 ? Math.min(last, PERIODS["90 d"]) : DEFAULT_LENGTH;
  return since > 0 && since < until ? { vm, since, until } : { vm, last: length };
}

export function addressOf(view) {
  return `#${new URLSearchParams(Object.entries(view).filter(([, value]) => value !== undefined))}`;
}

export function periodOf({ since, until, last }) {
  const now = Math.ceil(Date.now() / 1000);
  return last ? { since: now - last, until: now } : { since, until };
}

export function zoomTo(since, until) {
  location.hash = addressOf({ vm: currentView().vm, since: Math.floor(since), until: Math.ceil(until) });
}

export function showView(view) {
  document.body.dataset.view = view.vm === undefined ? "pool" : "vm";
  part("#home").href = addressOf({ ...view, vm: undefined });
  fill(part("#periods"), Object.entries(PERIODS).map(([name, last]) =>
    Object.assign(link(name, addressOf({ vm: view.vm, last })), { className: last === view.last ? "chosen" : "" })));
  if (!document.activeElement.matches("nav input")) {
    for (const [key, time] of Object.entries(periodOf(view))) {
      part(`#${key}`).value = moment(time * 1000).slice(0, 16);
    }
  }
}

for (const input of [part("#since"), part("#until")]) {
  input.addEventListener("change", () => {
    const [since, until] = ["#since", "#until"].map((field) => new Date(part(field).value) / 1000);
    if (since > 0 && since < until) {
      zoomTo(since, until);
    }
  });
}
