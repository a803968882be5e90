// What all charts share: panels stacked over one time axis.
// Marks differ in lightness, thickness or dash, so that none needs colour vision.

export const [WAITING, CHARGING, LATE, INK, RULE] = ["#8a94a0", "#74b3e3", "#a32c00", "#1c2530", "#e6eaef"];
export const LINE_STYLES = [["#0b5ea8", "solid"], ["#c77700", "dash"], [INK, "dot"], ["#00866b", "dashdot"]];
const CONFIG = { responsive: true, displayModeBar: false, doubleClick: "autosize", showTips: false };
const [GAP_PIXELS, TIMES_PIXELS] = [30, 30];
const MOST_HOVERED_EVS = 5000;
const OPENING_EVS = 2500;

// Along the axis: minutes as they are, and timestamps by the car park's wall clock.
export const place = (time) => (typeof time === "string" ? Date.parse(`${time.slice(0, 19)}Z`) : time);
export const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const font = () => ({ family: getComputedStyle(document.body).fontFamily, color: INK, size: 12 });
export const highest = (numbers) => numbers.reduce((most, number) => Math.max(most, number), 0);

// Without a height of its own, the element collapses under its chart when the window is resized.
export function plot(target, traces, layout) {
  target.style.height = `${layout.height}px`;
  return Plotly.react(target, traces, layout, CONFIG);
}

// Each of the stretches is [row, from, until].
export function stretchTrace(stretches, color, width) {
  return {
    x: stretches.flatMap(([, from, until]) => [from, until, null]),
    y: stretches.flatMap(([row]) => [row, row, null]),
    line: { color, width, simplify: false }, hoverinfo: "skip",
  };
}

// Unseen points along each of a car's stretches, which describe it when they are pointed at.
export function hoverTrace(evs, stretchesOf, describe, allCars) {
  const spots = (allCars.length <= MOST_HOVERED_EVS ? evs : []).flatMap((ev) => {
    const text = describe(ev);
    return stretchesOf(ev).flatMap(([row, from, until]) => [0.15, 0.5, 0.85].map((at) => [from + at * (until - from), row, text]));
  });
  const [x, y, text] = [0, 1, 2].map((field) => spots.map((spot) => spot[field]));
  return { x, y, text, hoverinfo: "text", line: { width: 0, color: INK } };
}

function title(text, axis) {
  return { text, xref: "paper", x: 0, xanchor: "left", yref: `${axis} domain`, y: 1, yanchor: "bottom", showarrow: false, bgcolor: "white" };
}

function ceiling([text, value], yref) {
  const label = { text, textposition: "end", yanchor: "bottom", font: { color: LATE, size: 12 } };
  return { type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: value, y1: value, line: { color: LATE, width: 1 }, label };
}

function liveShapes({ now, conflicts }, axes) {
  const whole = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const bands = conflicts.map(({ start, end }) => ({
    ...whole, type: "rect", x0: place(start), x1: place(end), layer: "below",
    fillcolor: "#fbe0d5", line: { color: LATE, width: 1, dash: "dot" },
  }));
  const line = { ...whole, type: "line", x0: place(now), x1: place(now), line: { color: INK, width: 2 } };
  return now === null ? [] : [...bands, ...axes.map((axis) => ({ ...line, yref: `${axis} domain` }))];
}

function nowLabel({ now }) {
  const above = { yref: "paper", y: 1, yanchor: "bottom", yshift: 18, showarrow: false };
  return now === null ? [] : [{ text: "now", x: place(now), xanchor: "left", bgcolor: INK, font: { color: "white" }, ...above }];
}

// Years of cars at once would be a smear: open on the busiest stretch that can still be made out.
function openingRange(evs) {
  if (evs.length <= OPENING_EVS) return {};
  const arrivals = evs.map((ev) => place(ev.arrival)).sort((a, b) => a - b);
  const span = (first) => arrivals[first + OPENING_EVS / 5] - arrivals[first];
  const first = arrivals.slice(0, -OPENING_EVS / 5).reduce((best, _, index) => (span(index) < span(best) ? index : best), 0);
  const within = evs.filter((ev) => place(ev.arrival) <= arrivals[first] + span(first));
  return { range: [arrivals[first], highest(within.map((ev) => place(ev.periods.at(-1)?.end ?? ev.due)))] };
}

// A panel is {title, pixels, traces, axis, ceiling?: [text, value], hasTimes?}. One panel may have a legend, and
// one the times beneath it, besides the last.
export function drawPanels(target, panels, timeline, isDated) {
  const room = ({ pixels, hasTimes }) => pixels + GAP_PIXELS + (hasTimes ? TIMES_PIXELS : 0);
  const total = panels.reduce((sum, panel) => sum + room(panel), -GAP_PIXELS);
  const axes = panels.map((_, index) => `y${index ? index + 1 : ""}`);
  const layout = {
    height: total + 85, margin: { l: 34, r: 10, t: 40, b: 45 }, font: font(), uirevision: "kept", hovermode: "closest",
    hoverlabel: { bgcolor: "white", align: "left", font: { color: INK } }, showlegend: true,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: {
      type: isDated ? "date" : "linear", anchor: axes.at(-1), tickangle: 0, gridcolor: RULE, zeroline: false,
      title: { text: isDated ? "" : "minutes" }, ...openingRange(timeline.evs),
    },
    annotations: [...panels.map((panel, index) => title(panel.title, axes[index])), ...nowLabel(timeline)],
    shapes: [...panels.flatMap((panel, index) => (panel.ceiling ? [ceiling(panel.ceiling, axes[index])] : [])), ...liveShapes(timeline, axes)],
  };
  let top = total;
  panels.forEach((panel, index) => {
    const { pixels, axis, traces } = panel;
    const domain = [Math.max(0, (top - pixels) / total), top / total];
    layout[axes[index].replace("y", "yaxis")] = { domain, autorange: false, fixedrange: true, gridcolor: RULE, zeroline: false, ...axis };
    if (traces.some((trace) => trace.showlegend)) {
      layout.legend = { orientation: "h", x: 1, xanchor: "right", y: (top - 8) / total, yanchor: "bottom", bgcolor: "#0000" };
    }
    if (panel.hasTimes) layout.xaxis2 = { ...structuredClone(layout.xaxis), anchor: axes[index], matches: "x", title: { text: "" } };
    top -= room(panel);
  });
  const traces = panels.flatMap((panel, index) =>
    panel.traces.map((trace) => ({ mode: "lines", showlegend: false, ...trace, xaxis: panel.hasTimes ? "x2" : "x", yaxis: axes[index] })));
  return plot(target, traces, layout);
}

// Zoom about the middle, or move sideways, by a share of what is shown. For touch screens and keyboards.
export function shiftTimeline(target, zoom, move) {
  const { range, type } = target.layout.xaxis;
  const [from, until] = range.map((edge) => (type === "date" && typeof edge === "string" ? Date.parse(`${edge.replace(" ", "T")}${edge.length > 10 ? "Z" : ""}`) : edge));
  const [middle, reach] = [(from + until) / 2 + move * (until - from), ((until - from) / 2) * zoom];
  return Plotly.relayout(target, { "xaxis.range": [middle - reach, middle + reach] });
}

export const resetTimeline = (target) => Plotly.relayout(target, { "xaxis.autorange": true });
