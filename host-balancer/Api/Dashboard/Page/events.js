// The lists of shortages and of decisions.

import { duration, fill, link, moment, part, percent, row } from "./text.js";
import { addressOf } from "./view.js";

// A link to an event shows this many seconds before and after it.
const AROUND = 300;

const secondsOf = (time) => Math.floor(new Date(time) / 1000);

function eventRow(vm, start, end, text) {
  const closer = addressOf({ vm, since: secondsOf(start) - AROUND, until: secondsOf(end) + AROUND });
  return row("li", "span", [moment(start), link(vm, closer), text]);
}

function shortageRow({ vm, startTime, endTime, worstStall, stalledSeconds, measured, reason }) {
  const length = endTime ? `Short for ${duration(secondsOf(endTime) - secondsOf(startTime))}` : "Still short";
  const cost = `it stalled up to ${percent(worstStall)} of the time and lost ${duration(stalledSeconds)}`;
  const basis = measured ? "" : ", by estimate";
  return eventRow(vm, startTime, endTime ?? startTime, `${length}: ${cost}${basis}. ${reason}`);
}

export function showEvents({ shortages, decisions, moreShortages, nextPageToken }) {
  const older = (hasMore) => (hasMore ? [row("li", "span", ["", "", "A shorter period shows the older ones."])] : []);
  const decisionRow = ({ vm, time, reason }) => eventRow(vm, time, time, reason);
  fill(part("#shortages"), [...shortages.map(shortageRow), ...older(moreShortages)]);
  fill(part("#decisions"), [...decisions.map(decisionRow), ...older(nextPageToken)]);
}
