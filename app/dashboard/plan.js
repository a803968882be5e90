// The parts that a job's page and a station's page share.

import { REASONS, drawTimeline, resetTimeline, shiftTimeline } from "./charts.js";
import { button, clock, count, element, table } from "./elements.js";

const MOST_LISTED = 200;

export function timelineCard() {
  const chart = element("div.timeline", { role: "img", ariaLabel: "Each car's charging, and the load on each line, over time" });
  const marks = [["waiting", "waiting"], ["charging", "charging"], ["late", "charging late"], ["due", "due"]];
  const key = marks.map(([kind, text]) => element("span", {}, element(`i.${kind}`), text));
  const moves = [["←", "Earlier", 1, -0.5], ["→", "Later", 1, 0.5], ["+", "Zoom in", 0.4, 0], ["−", "Zoom out", 2.5, 0]];
  const controls = moves.map(([sign, name, zoom, move]) =>
    Object.assign(button(sign, () => shiftTimeline(chart, zoom, move)), { title: name, ariaLabel: name }));
  const actions = element("div.actions", {}, controls, button("All", () => resetTimeline(chart)));
  const card = element("section.card", { hidden: true }, element("div.heading", {}, element("div.key.quiet", {}, key), actions), chart);
  return {
    card,
    draw(timeline) {
      card.hidden = !timeline.evs.length;
      return card.hidden || drawTimeline(chart, timeline);
    },
  };
}

function reason(ev) {
  if (ev.unavoidable_tardiness_minutes >= ev.tardiness_minutes) return "no schedule could charge it in time";
  return REASONS[ev.wait_reason] ?? "it had to wait";
}

export function lateCars(evs) {
  const late = evs.filter((ev) => ev.tardiness_minutes).sort((a, b) => b.tardiness_minutes - a.tardiness_minutes);
  const columns = [
    ["Car", (ev) => ev.id],
    ["Minutes late", (ev) => count(ev.tardiness_minutes), true],
    ["Why", reason],
    ["Line", (ev) => ev.line, true],
    ["Unavoidable", (ev) => count(ev.unavoidable_tardiness_minutes), true],
  ];
  const more = late.length > MOST_LISTED && element("p.quiet", {}, `The latest ${MOST_LISTED} of ${count(late.length)}.`);
  return [table(columns, late.slice(0, MOST_LISTED), "Every car is on time."), more];
}

export const during = ({ start, end }) => `${clock(start)} to ${clock(end)}`;
