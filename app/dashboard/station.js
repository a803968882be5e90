// What the pages show of a station. site.js has the same names.

import { badge, card, count, element, figure, longTable, show, sum } from "./elements.js";
import { gap, timelineCard } from "./plan.js";
import { REASONS, drawStation } from "./station-chart.js";

export const name = "station";
export const resultName = "schedule";
export const jobTimeline = "timeline";
export const liveFormats = [];
export const introduction = "A station counts cars: at most N charge at once on a line, each at full power, and the lines stay in balance.";

export const jobColumns = [
  ["Late", (job) => count(job.totals?.late_evs), true],
  ["Minutes late", (job) => count(job.totals?.total_tardiness_minutes), true],
  ["Gap", (job) => gap(job.totals ?? {}), true],
];

export const listColumns = [
  ["Minutes late", (station) => count(station.total_tardiness_minutes), true],
  ["L", (station) => station.lines, true],
  ["N", (station) => station.max_active, true],
  ["Δ", (station) => station.max_imbalance, true],
];

export const carColumns = [
  ["State", (ev) => [ev.state, " ", ev.fixed_periods && badge("fixed")]],
  ["Line", (ev) => ev.line, true],
  ["Minutes", (ev) => count(ev.charging_minutes), true],
];

export function jobFigures({ totals, ev_count, progress, schedule }) {
  const unavoidable = sum(schedule.evs, (ev) => ev.unavoidable_tardiness_minutes);
  const bound = totals.lower_bound === null ? "this algorithm gives no bound" : `no schedule is below ${count(progress.lower_bound)}`;
  return [
    figure("Late cars", count(totals.late_evs), `of ${count(ev_count)}`),
    figure("Total tardiness", `${count(totals.total_tardiness_minutes)} min`, unavoidable ? `${count(unavoidable)} unavoidable` : "summed over the cars"),
    figure("Gap to the bound", gap({ ...totals, lower_bound: progress.lower_bound }) || "–", bound),
  ];
}

export const liveFigures = (plan) => [
  figure("Late cars", count(plan.evs.filter((ev) => ev.tardiness_minutes).length), "by the present plan"),
  figure("Total tardiness", `${count(plan.total_tardiness_minutes)} min`, "summed over the cars"),
];

export const pastFigures = (evs) => [
  figure("Were late", count(evs.filter((ev) => ev.tardiness_minutes).length), `by ${count(sum(evs, (ev) => ev.tardiness_minutes))} min in all`),
];

export const setupFrom = (fields) => fields;

function reason(ev) {
  if (ev.unavoidable_tardiness_minutes >= ev.tardiness_minutes) return "no schedule could charge it in time";
  return REASONS[ev.wait_reason] ?? "it had to wait";
}

function lateCars(late) {
  const columns = [
    ["Car", (ev) => ev.id],
    ["Minutes late", (ev) => count(ev.tardiness_minutes), true],
    ["Why", reason],
    ["Line", (ev) => ev.line, true],
    ["Unavoidable", (ev) => count(ev.unavoidable_tardiness_minutes), true],
  ];
  return longTable(columns, late.sort((a, b) => b.tardiness_minutes - a.tardiness_minutes), "Every car is on time.", "latest");
}

export function planCards() {
  const timeline = timelineCard([["waiting", "waiting"], ["charging", "charging"], ["late", "charging late"], ["due", "due"]]);
  const late = element("div");
  return {
    timeline: timeline.card,
    details: [card("Late cars", late)],
    async draw(laidOut) {
      timeline.card.hidden = !laidOut.evs.length;
      show(late, laidOut.evs.filter((ev) => ev.tardiness_minutes), lateCars);
      if (laidOut.evs.length) await drawStation(timeline.chart, laidOut);
    },
  };
}
