// A site's timeline: each car's current, the grid's power, each line against its fuse, the circuits, the imbalance and the price.

import { clock, count, decimal, during } from "./elements.js";
import { CHARGING, INK, LATE, WAITING, asText, drawPanels, highest, hoverTrace, place, stretchTrace } from "./panels.js";

const [BUILDING, SHORT, HEADROOM, SUN] = ["#c9d0d8", "#d9662f", "#9fd3bf", "#d9a400"];
const CAR_COLORS = [CHARGING, SHORT, INK];
const ROW_SHARE = 0.85; // that the highest current fills
const LABELLED_EVS = 40;
const DESCRIBED_PERIODS = 6;

const colorOf = (ev) => (ev.is_fixed ? INK : ev.shortfall_kwh ? SHORT : CHARGING);
const shortened = (name, most) => asText([...name].length > most ? `${[...name].slice(0, most - 1).join("")}…` : name);
const heading = (name, remark) => `<b>${name}</b> · ${remark}`;
const upTo = (most) => ({ range: [0, 1.3 * Math.max(1, most)], nticks: 4 });
export const linesOf = (ev) => ev.lines.map((line) => `L${line}`).join(" ");

function describe(ev) {
  const more = ev.periods.length - DESCRIBED_PERIODS;
  return [
    `<b>${asText(ev.id)}</b> on ${linesOf(ev)}${ev.point === null ? "" : `, at ${asText(ev.point)}`}`,
    `arrives ${clock(ev.arrival)}, due ${clock(ev.due)}`,
    ...ev.periods.slice(0, DESCRIBED_PERIODS).map((period) => `${period.amps} A, ${during(period)}`),
    more > 0 && `and ${more} more`,
    `gets ${decimal(ev.expected_kwh)} of ${decimal(ev.energy_kwh)} kWh`,
    ev.is_fixed && "fixed: its charger cannot be told other periods",
    ev.shortfall_reason && `short: ${asText(ev.shortfall_reason.message)}`,
  ].filter(Boolean).join("<br>");
}

// A period is as high as its current.
function carPanel({ evs, start, end }) {
  const rows = highest(evs.map((ev) => ev.row)) + 1;
  const most = highest(evs.flatMap((ev) => ev.periods.map((period) => period.amps))) || 16;
  const within = (time) => Math.min(Math.max(place(time), place(start)), place(end));
  const skylines = (color) => {
    const own = evs.filter((ev) => ev.periods.length && colorOf(ev) === color);
    const corners = (of) => own.flatMap((ev) => [...ev.periods.flatMap((period) => of(period, ev.row)), null]);
    return {
      x: corners((period) => [period.start, period.start, period.end, period.end].map(place)),
      y: corners(({ amps }, row) => [0, amps, amps, 0].map((height) => row - (ROW_SHARE * height) / most)),
      fill: "toself", fillcolor: color, line: { width: 0, simplify: false }, hoverinfo: "skip",
    };
  };
  const stay = (ev, row = ev.row) => [row, within(ev.arrival), within(ev.due)];
  const middles = (ev) => [stay(ev, ev.row - 0.3), ...ev.periods.map((period) => [ev.row - 0.3, place(period.start), place(period.end)])];
  const named = evs.length <= LABELLED_EVS ? evs : [];
  const pixels = Math.min(540, Math.max(40, rows * (rows > 12 ? 20 : 28)));
  const thickness = Math.min(1, pixels / rows / 8);
  return {
    title: heading("Cars", evs.length ? `a full row is ${most} A` : "none"),
    pixels,
    hasTimes: pixels > 150,
    traces: [
      stretchTrace(evs.filter((ev) => !ev.shortfall_kwh).map((ev) => stay(ev)), WAITING, thickness),
      stretchTrace(evs.filter((ev) => ev.shortfall_kwh).map((ev) => stay(ev)), SHORT, 1.5 * thickness),
      ...CAR_COLORS.map(skylines),
      hoverTrace(evs, middles, describe, evs),
    ],
    axis: {
      range: [rows - 0.8, -1], showgrid: false, automargin: true, tickfont: { size: 11 }, showticklabels: named.length > 0,
      tickvals: named.map((ev) => ev.row - ROW_SHARE / 2), ticktext: named.map((ev) => `${shortened(ev.id, 12)} `),
    },
  };
}

function stepped({ times, values }, name, unit, line) {
  const hovertemplate = `%{y}${unit} from %{x}<extra>${name}</extra>`;
  return { x: times.map(place), y: values, line: { shape: "hv", width: 1.5, ...line }, hovertemplate };
}

const area = (curve, name, unit, color) => ({ ...stepped(curve, name, unit, { width: 0, color: INK }), fill: "tozeroy", fillcolor: color });

// A step that ends in a gap is drawn only if its end is a point of its own.
function limitTrace({ times, values }, unit, name = "limit") {
  const ends = { times: times.flatMap((time) => [time, time]).slice(1), values: values.flatMap((value) => [value, value]).slice(0, -1) };
  return stepped(ends, name, unit, { color: LATE, dash: "dash" });
}

function linePanel({ line, max_amps, building, total, limit }) {
  const peak = highest(total.values);
  return {
    title: heading(`Line ${line}`, `at most ${count(peak)} A`),
    pixels: 76,
    traces: [area(total, "in all", " A", CHARGING), area(building, "building", " A", BUILDING), ...(limit ? [limitTrace(limit, " A")] : [])],
    axis: upTo(Math.max(max_amps, peak)),
    ceiling: [`fuse ${count(max_amps)} A`, max_amps],
  };
}

// The chargers are the band between the site's power without them and with them.
function gridPanel({ grid: { total, without_chargers: without, solar, peak }, now }) {
  const peakName = now ? "aim" : "billed peak";
  const peaks = peak?.values.filter((kw) => kw !== null) ?? [];
  const lowest = -highest(without.values.map((kw) => -kw));
  return {
    title: heading("Grid", `kW by the minute${peak ? `; the ${peakName} is a mean over a window` : ""}`),
    pixels: 130,
    traces: [
      area(without, "without the chargers", " kW", BUILDING),
      { ...area(total, "from the grid", " kW", CHARGING), fill: "tonexty" },
      solar && stepped(solar, "solar", " kW", { color: SUN }),
      peak && limitTrace(peak, " kW", peakName),
    ].filter(Boolean),
    axis: { range: [1.1 * Math.min(0, lowest), 1.15 * highest([1, ...total.values, ...peaks, ...(solar?.values ?? [])])], nticks: 5, zeroline: true },
  };
}

function powerPanel({ power_kw, max_kw }) {
  const traces = [area(power_kw, "chargers", " kW", CHARGING), limitTrace(max_kw, " kW")];
  return { title: heading("Chargers", "kW"), pixels: 60, traces, axis: upTo(highest([...power_kw.values, ...max_kw.values])) };
}

function headroomPanel({ id, headroom, least_headroom_amps: least }) {
  const most = Math.max(1, Math.floor(highest(headroom.values)));
  return {
    title: heading(`Headroom of ${shortened(id, 16)}`, `at least ${count(Math.floor(least))} A`),
    pixels: 36,
    traces: [area(headroom, "headroom", " A", HEADROOM)],
    axis: { range: [Math.min(0, least), 1.1 * most], tickvals: [0, most] },
  };
}

function imbalancePanel({ imbalance_amps, max_imbalance_amps: cap }) {
  const peak = highest(imbalance_amps.values);
  return {
    title: heading("Imbalance", `at most ${count(peak)} A`),
    pixels: 60,
    traces: [area(imbalance_amps, "imbalance", " A", "#9aa4b0")],
    axis: upTo(1.1 * Math.max(cap, peak, 5)),
    ceiling: cap !== null && [`cap ${count(cap)} A`, cap],
  };
}

function pricePanel({ price }) {
  const axis = { autorange: true, nticks: 4 };
  return { title: heading("Price", "of a kWh"), pixels: 60, traces: [stepped(price, "price", "", { color: INK })], axis };
}

export function drawSite(target, timeline, drawnCircuits) {
  const panels = [
    carPanel(timeline),
    timeline.grid && gridPanel(timeline),
    ...timeline.lines.map(linePanel),
    timeline.power_kw && powerPanel(timeline),
    ...drawnCircuits.map(headroomPanel),
    timeline.imbalance_amps && imbalancePanel(timeline),
    timeline.price && pricePanel(timeline),
  ];
  return drawPanels(target, panels.filter(Boolean), timeline, typeof timeline.start === "string");
}
