import { CurveChart } from "./charts.js";
import { colour, element, figure, percent, plain, size } from "./text.js";

const CALM_STATES = ["steady", "growing", "shrinking", "boot-hold", "opted-out"];

export const needsAttention = (vm) =>
  vm.problem !== "" || Boolean(vm.lending?.barredFor) || !CALM_STATES.includes(vm.state);

function containerRow({ name, workingSetBytes, anonymousBytes, cacheBytes, stallShare }) {
  const cells = [name, size(workingSetBytes), size(anonymousBytes), size(cacheBytes), percent(stallShare)];
  const row = element("tr");
  row.append(...cells.map((text) => element("td", text)));
  return row;
}

// One VM: its figures, its curve, when its tracking was on, and why it was last moved.
export class Card {
  root = document.querySelector("#card").content.firstElementChild.cloneNode(true);
  #chart;

  show({ vm, tracking }) {
    const { status } = vm;
    this.#write("h3", status.name);
    this.#write(".badge", status.state).classList.toggle("attention", needsAttention(status));
    this.#write(".problem", [status.problem, ...status.gaps].join(" ").trim());
    this.#write(".reason", status.reason);
    this.#write(".lending", [status.lending?.reason, status.lending?.unlock].join(" ").trim());
    this.#part("dl").replaceChildren(
      figure("Size", size(status.actualBytes), "size"),
      figure("Target", size(status.targetBytes), "target"),
      figure("Floor", size(status.floorBytes), "floor"),
      figure("Needs", size(vm.needsBytes)),
      figure("Stall", percent(status.stallShare)));

    const hasCurve = vm.curve.length > 0;
    this.#part(".curve").hidden = !hasCurve;
    this.#part(".no-curve").hidden = hasCurve;
    if (hasCurve) {
      this.#chart ??= new CurveChart(this.#part(".curve"));
      this.#chart.show(vm);
    }

    this.#showTracking(status.tracking, tracking);
    this.#part(".containers").hidden = vm.containers.length === 0;
    this.#part(".containers tbody").replaceChildren(...vm.containers.map(containerRow));
  }

  remove() {
    this.#chart?.destroy();
    this.root.remove();
  }

  #showTracking(isOn, samples) {
    this.#part(".tracking").hidden = isOn === undefined;
    this.#write(".tracking span", isOn ? "Tracking on" : "Tracking asleep");
    const strip = Object.assign(this.#part(".tracking canvas"), { width: samples.length || 1 }).getContext("2d");
    const inks = { 1: colour("accent"), 0: colour("line"), "-": "transparent" };
    [...samples].forEach((sample, at) => {
      strip.fillStyle = inks[sample];
      strip.fillRect(at, 0, 1, 1);
    });
  }

  #part(selector) {
    return this.root.querySelector(selector);
  }

  #write(selector, text) {
    return Object.assign(this.#part(selector), { textContent: plain(text) });
  }
}
