// The pictures. Marks differ in lightness, thickness or dash, so that none needs colour vision.

import { clock, count } from "./elements.js";

const [WAITING, CHARGING, LATE, INK, RULE] = ["#8a94a0", "#74b3e3", "#a32c00", "#1c2530", "#e6eaef"];
const LINE_STYLES = [["#0b5ea8", "solid"], ["#c77700", "dash"], [INK, "dot"], ["#00866b", "dashdot"]];
const [LOAD_PIXELS, IMBALANCE_PIXELS, GAP_PIXELS] = [130, 70, 30];
const MOST_HOVERED_EVS = 5000;
const OPENING_EVS = 2500;
const CONFIG = { responsive: true, displayModeBar: false, doubleClick: "autosize" };

export const REASONS = {
  line_full: "its line was full",
  imbalance: "the balance of the lines",
  line_limit: "a limit on its line",
  supports_other_line: "held back to balance another line",
};

// Along the axis: minutes as they are, and timestamps by the station's wall clock.
const place = (time) => (typeof time === "string" ? Date.parse(`${time.slice(0, 19)}Z`) : time);
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const half = (limit) => (limit % 2 ? limit : limit / 2);
const font = () => ({ family: getComputedStyle(document.body).fontFamily, color: INK, size: 12 });

function label(text, panel) {
  return { text, xref: "paper", x: 0, xanchor: "left", yref: `${panel} domain`, y: 1, yanchor: "bottom", showarrow: false, bgcolor: "white" };
}

function ceiling(name, value, yref) {
  const text = { text: `${name} = ${value}`, textposition: "end", yanchor: "bottom", font: { color: LATE, size: 12 } };
  return { type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: value, y1: value, line: { color: LATE, width: 1 }, label: text };
}

function carTraces(evs, yaxis, thickness, hovers) {
  const stretches = (triples, color, width) => ({
    x: triples.flatMap(([, from, until]) => [from, until, null]),
    y: triples.flatMap(([row]) => [row, row, null]),
    mode: "lines", line: { color, width, simplify: false }, hoverinfo: "skip", yaxis, showlegend: false,
  });
  const charges = evs.flatMap((ev) => ev.periods.map(({ start, end }) => [ev.row, place(start), place(end), place(ev.due), ev]));
  const late = charges.filter(([, , end, due]) => end > due).map(([row, start, end, due]) => [row, Math.max(start, due), end]);
  const spots = hovers ? charges.flatMap(([row, start, end, , ev]) => [0.15, 0.5, 0.85].map((at) => [start + at * (end - start), row, ev])) : [];
  return [
    stretches(evs.map((ev) => [ev.row, place(ev.arrival), place(ev.periods.at(-1).start)]), WAITING, Math.min(1.5, thickness / 4)),
    stretches(charges, CHARGING, thickness),
    stretches(late, LATE, thickness),
    {
      x: evs.map((ev) => place(ev.due)), y: evs.map((ev) => ev.row), yaxis, showlegend: false, hoverinfo: "skip",
      mode: "markers", marker: { symbol: "line-ns", size: 0.75 * thickness + 0.5, line: { color: INK, width: 1.3 } },
    },
    {
      x: spots.map(([x]) => x), y: spots.map(([, y]) => y), text: spots.map(([, , ev]) => describe(ev)), yaxis,
      showlegend: false, hoverinfo: "text", mode: "lines", line: { width: 0, color: INK },
    },
  ];
}

function describe(ev) {
  return [
    `<b>${asText(ev.id)}</b>`,
    `arrives ${clock(ev.arrival)}, due ${clock(ev.due)}`,
    ...ev.periods.map(({ start, end }) => `charges ${clock(start)} to ${clock(end)}`),
    ev.tardiness_minutes ? `${count(ev.tardiness_minutes)} minutes late` : "on time",
    ...(ev.wait_reason ? [`waits: ${REASONS[ev.wait_reason]}`] : []),
  ].join("<br>");
}

function loadTraces({ steps, lines, max_active }, loadAxis, imbalanceAxis) {
  const x = steps.map((step) => place(step.time));
  const traces = [];
  for (let index = 0; index < lines; index++) {
    const [color, dash] = LINE_STYLES[index % LINE_STYLES.length];
    const stepped = { x, yaxis: loadAxis, mode: "lines", hoverinfo: "y+name" };
    if (steps.some((step) => step.caps[index] < max_active)) {
      const line = { color, width: 5, shape: "hv" };
      traces.push({ ...stepped, y: steps.map((step) => step.caps[index]), name: `limit on line ${index + 1}`, line, opacity: 0.25, showlegend: false });
    }
    const line = { color, dash, width: 1.6, shape: "hv" };
    traces.push({ ...stepped, y: steps.map((step) => step.loads[index]), name: `line ${index + 1}`, line });
  }
  const y = steps.map((step) => Math.max(...step.loads) - Math.min(...step.loads));
  const area = { fill: "tozeroy", fillcolor: "#b6bec8", line: { color: WAITING, width: 1, shape: "hv" } };
  return [...traces, { x, y, yaxis: imbalanceAxis, mode: "lines", hoverinfo: "y", showlegend: false, ...area }];
}

function liveShapes({ now, conflicts }) {
  const whole = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const bands = conflicts.map(({ start, end }) => ({
    ...whole, type: "rect", x0: place(start), x1: place(end), layer: "below",
    fillcolor: "#fbe0d5", line: { color: LATE, width: 1, dash: "dot" },
  }));
  const line = { ...whole, type: "line", x0: place(now), x1: place(now), line: { color: INK, width: 2 } };
  return now === null ? [] : [...bands, line];
}

function nowLabel({ now }) {
  const above = { yref: "paper", y: 1, yanchor: "bottom", yshift: 18, showarrow: false };
  return now === null ? [] : [{ text: "now", x: place(now), bgcolor: INK, font: { color: "white" }, ...above }];
}

export function drawTimeline(target, timeline) {
  const { lines, evs, steps } = timeline;
  const byLine = Array.from({ length: lines }, (_, index) => evs.filter((ev) => ev.line === index + 1));
  const rows = byLine.map((own) => own.reduce((most, ev) => Math.max(most, ev.row + 1), 1));
  const rowPixels = Math.min(22, 620 / rows.reduce((sum, own) => sum + own, 0));
  const heights = [...rows.map((own) => Math.max(30, own * rowPixels)), LOAD_PIXELS, IMBALANCE_PIXELS];
  const total = heights.reduce((sum, height) => sum + height + GAP_PIXELS, -GAP_PIXELS);
  const axes = heights.map((_, index) => `y${index ? index + 1 : ""}`);
  const [loadAxis, imbalanceAxis] = axes.slice(-2);
  const peak = (of) => steps.reduce((most, step) => Math.max(most, of(step.loads)), 0);
  const ranges = [
    ...rows.map((own) => [own - 0.4, -0.6]),
    [0, 1.25 * Math.max(timeline.max_active, peak((loads) => Math.max(...loads)))],
    [0, 1.4 * Math.max(timeline.spread, peak((loads) => Math.max(...loads) - Math.min(...loads)))],
  ];
  const isDated = typeof steps[0].time === "string";
  const titles = [...byLine.map((own, index) => `<b>Line ${index + 1}</b> · ${count(own.length)} ${own.length === 1 ? "car" : "cars"}`), "<b>Cars charging</b>", "<b>Imbalance</b>"];
  const layout = {
    height: total + 85, margin: { l: 30, r: 10, t: 40, b: 45 }, font: font(), uirevision: "kept", hovermode: "closest",
    hoverlabel: { bgcolor: "white", align: "left" }, showlegend: lines <= LINE_STYLES.length,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: { type: isDated ? "date" : "linear", anchor: imbalanceAxis, gridcolor: RULE, zeroline: false, title: { text: isDated ? "" : "minutes" }, ...openingRange(evs) },
    annotations: [...titles.map((text, index) => label(text, axes[index])), ...nowLabel(timeline)],
    shapes: [ceiling("N", timeline.max_active, loadAxis), ceiling("K", timeline.spread, imbalanceAxis), ...liveShapes(timeline)],
  };
  let top = total;
  heights.forEach((height, index) => {
    const counts = index >= lines;
    layout[axes[index].replace("y", "yaxis")] = {
      domain: [Math.max(0, (top - height) / total), top / total], range: ranges[index], autorange: false, fixedrange: true,
      showticklabels: counts, showgrid: counts, gridcolor: RULE, zeroline: false,
      dtick: half(index === lines ? timeline.max_active : timeline.spread),
    };
    if (index === lines) layout.legend = { orientation: "h", x: 1, xanchor: "right", y: (top - 8) / total, yanchor: "bottom", bgcolor: "#0000" };
    top -= height + GAP_PIXELS;
  });
  const thickness = Math.max(0.8, 0.78 * rowPixels);
  const cars = byLine.flatMap((own, index) => carTraces(own, axes[index], thickness, evs.length <= MOST_HOVERED_EVS));
  return Plotly.react(target, [...cars, ...loadTraces(timeline, loadAxis, imbalanceAxis)], layout, CONFIG);
}

// Years of cars at once would be a smear: open on the busiest stretch that can still be made out.
function openingRange(evs) {
  if (evs.length <= OPENING_EVS) return {};
  const arrivals = evs.map((ev) => place(ev.arrival)).sort((a, b) => a - b);
  const span = (first) => arrivals[first + OPENING_EVS / 5] - arrivals[first];
  const first = arrivals.slice(0, -OPENING_EVS / 5).reduce((best, _, index) => (span(index) < span(best) ? index : best), 0);
  const until = evs.reduce((last, ev) => (place(ev.arrival) <= arrivals[first] + span(first) ? Math.max(last, place(ev.periods.at(-1).end)) : last), 0);
  return { range: [arrivals[first], until] };
}

// Zoom about the middle, or move sideways, by a share of what is shown. For touch screens and keyboards.
export function shiftTimeline(target, zoom, move) {
  const { range, type } = target.layout.xaxis;
  const [from, until] = range.map((edge) => (type === "date" && typeof edge === "string" ? Date.parse(`${edge.replace(" ", "T")}${edge.length > 10 ? "Z" : ""}`) : edge));
  const [middle, reach] = [(from + until) / 2 + move * (until - from), ((until - from) / 2) * zoom];
  return Plotly.relayout(target, { "xaxis.range": [middle - reach, middle + reach] });
}

export const resetTimeline = (target) => Plotly.relayout(target, { "xaxis.autorange": true });

export function drawSearch(target, samples) {
  const trace = (name, field, line) => ({
    name, x: samples.map((sample) => sample.seconds), y: samples.map((sample) => sample[field]),
    mode: samples.length > 2 ? "lines" : "lines+markers", line: { shape: "hv", width: 2, ...line },
  });
  const traces = [trace("best schedule", "objective", { color: LINE_STYLES[0][0] })];
  if (samples.at(-1)?.lower_bound != null) traces.push(trace("lower bound", "lower_bound", { color: INK, dash: "dash" }));
  const layout = {
    height: 300, margin: { l: 50, r: 10, t: 10, b: 45 }, font: font(), dragmode: false, showlegend: true,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
    xaxis: { title: { text: "seconds" }, gridcolor: RULE, rangemode: "tozero", zeroline: false },
    yaxis: { gridcolor: RULE, rangemode: "tozero", zerolinecolor: RULE },
  };
  return Plotly.react(target, traces, layout, CONFIG);
}
