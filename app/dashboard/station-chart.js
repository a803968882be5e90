// A station's timeline: the cars on each line, the loads against N, and the imbalance against K.

import { clock, count, during, plural } from "./elements.js";
import { CHARGING, INK, LATE, LINE_STYLES, WAITING, asText, drawPanels, highest, hoverTrace, place, stretchTrace } from "./panels.js";

export const REASONS = {
  line_full: "its line was full",
  imbalance: "the balance of the lines",
  line_limit: "a limit on its line",
  supports_other_line: "held back to balance another line",
};

const half = (limit) => (limit % 2 ? limit : limit / 2);
const chargesOf = (ev) => ev.periods.map(({ start, end }) => [ev.row, place(start), place(end), place(ev.due)]);

function describe(ev) {
  return [
    `<b>${asText(ev.id)}</b>`,
    `arrives ${clock(ev.arrival)}, due ${clock(ev.due)}`,
    ...ev.periods.map((period) => `charges ${during(period)}`),
    ev.tardiness_minutes ? `${count(ev.tardiness_minutes)} minutes late` : "on time",
    ...(ev.wait_reason ? [`waits: ${REASONS[ev.wait_reason]}`] : []),
  ].join("<br>");
}

function carTraces(evs, thickness, allCars) {
  const charges = evs.flatMap(chargesOf);
  const late = charges.filter(([, , end, due]) => end > due).map(([row, start, end, due]) => [row, Math.max(start, due), end]);
  return [
    stretchTrace(evs.map((ev) => [ev.row, place(ev.arrival), place(ev.periods.at(-1).start)]), WAITING, Math.min(1.5, thickness / 4)),
    stretchTrace(charges, CHARGING, thickness),
    stretchTrace(late, LATE, thickness),
    {
      x: evs.map((ev) => place(ev.due)), y: evs.map((ev) => ev.row), hoverinfo: "skip",
      mode: "markers", marker: { symbol: "line-ns", size: 0.75 * thickness + 0.5, line: { color: INK, width: 1.3 } },
    },
    hoverTrace(evs, chargesOf, describe, allCars),
  ];
}

function linePanels({ lines, evs }) {
  const byLine = Array.from({ length: lines }, (_, index) => evs.filter((ev) => ev.line === index + 1));
  const rows = byLine.map((own) => highest(own.map((ev) => ev.row)) + 1);
  const rowPixels = Math.min(22, 620 / rows.reduce((sum, own) => sum + own, 0));
  return byLine.map((own, index) => ({
    title: `<b>Line ${index + 1}</b> · ${plural(own.length, "car")}`,
    pixels: Math.max(30, rows[index] * rowPixels),
    traces: carTraces(own, Math.max(0.8, 0.78 * rowPixels), evs),
    axis: { range: [rows[index] - 0.4, -0.6], showticklabels: false, showgrid: false },
  }));
}

function loadPanel({ steps, lines, max_active }) {
  const stepped = { x: steps.map((step) => place(step.time)), hoverinfo: "y+name" };
  const traces = [];
  for (let index = 0; index < lines; index++) {
    const [color, dash] = LINE_STYLES[index % LINE_STYLES.length];
    if (steps.some((step) => step.caps[index] < max_active)) {
      const line = { color, width: 5, shape: "hv" };
      traces.push({ ...stepped, y: steps.map((step) => step.caps[index]), name: `limit on line ${index + 1}`, line, opacity: 0.25 });
    }
    const line = { color, dash, width: 1.6, shape: "hv" };
    traces.push({ ...stepped, y: steps.map((step) => step.loads[index]), name: `line ${index + 1}`, line, showlegend: lines <= LINE_STYLES.length });
  }
  const axis = { range: [0, 1.25 * Math.max(max_active, highest(steps.flatMap((step) => step.loads)))], dtick: half(max_active) };
  return { title: "<b>Cars charging</b>", pixels: 130, traces, axis, ceiling: [`N = ${max_active}`, max_active] };
}

function imbalancePanel({ steps, spread }) {
  const [x, y] = [steps.map((step) => place(step.time)), steps.map(({ loads }) => Math.max(...loads) - Math.min(...loads))];
  const area = { x, y, hoverinfo: "y", fill: "tozeroy", fillcolor: "#b6bec8", line: { color: WAITING, width: 1, shape: "hv" } };
  const axis = { range: [0, 1.4 * Math.max(spread, highest(y))], dtick: half(spread) };
  return { title: "<b>Imbalance</b>", pixels: 70, traces: [area], axis, ceiling: [`K = ${spread}`, spread] };
}

export function drawStation(target, timeline) {
  const panels = [...linePanels(timeline), loadPanel(timeline), imbalancePanel(timeline)];
  return drawPanels(target, panels, timeline, typeof timeline.steps[0].time === "string");
}
