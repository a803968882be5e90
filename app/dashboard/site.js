// What the pages show of a site. station.js has the same names.

import { badge, card, clock, count, decimal, element, figure, longTable, show, sum, table } from "./elements.js";
import { gap, timelineCard } from "./plan.js";
import { drawSite, linesOf } from "./site-chart.js";

const DRAWN_CIRCUITS = 4;
const MARKS = [
  ["waiting", "parked"], ["charging", "charging"], ["short", "leaves short"], ["fixed", "fixed"], ["building", "building"], ["limit", "limit"],
  ["solar", "solar"], ["peak", "peak"],
];

export const name = "site";
export const resultName = "plan";
export const jobTimeline = "plan/timeline";
export const liveFormats = ["csv", "svg", "png"];
export const introduction = "A site counts amps: each car's current is planned under the fuses, around the building, and into the cheap hours.";

// A car that is short must not seem to lack nothing.
export const kwh = (energy) => (energy > 0 && energy < 0.05 ? "< 0.1" : decimal(energy));
const hasCost = (totals) => Boolean(totals?.cost);
const ampsNow = (ev) => (ev.state === "charging" ? ev.periods[0].amps : 0);

const HELD_BY = {
  fuse: "held by a fuse", limit: "held by a limit", imbalance: "held for balance", price: "waits for a lower price", steady: "kept steady",
  peak: "held under the peak",
};

function remarks(ev) {
  const held = ev.held_by && !ev.is_fixed && (HELD_BY[ev.held_by] ?? `held by ${ev.held_by}`);
  return [held, ev.keep_awake && "kept awake"].filter(Boolean).map((text) => element("div.quiet", {}, text));
}

export const jobColumns = [
  ["Short", (job) => count(job.totals?.short_evs), true],
  ["Missing kWh", (job) => kwh(job.totals?.shortfall_kwh), true],
  ["Cost", (job) => hasCost(job.totals) && decimal(job.totals.cost, 2), true],
];

export const listColumns = [];

export const carColumns = [
  ["State", (ev) => [ampsNow(ev) ? `${ampsNow(ev)} A` : ev.state, " ", ev.is_fixed && badge("fixed"), ...remarks(ev)]],
  ["Point", (ev) => [ev.point, " ", element("span.quiet", {}, linesOf(ev))]],
  ["kWh so far", (ev) => decimal(ev.delivered_kwh) + (ev.energy_is_stated ? ` of ${decimal(ev.energy_kwh)}` : ""), true],
];

export function jobFigures({ totals, ev_count, progress, plan }) {
  const unavoidable = sum(plan.evs, (ev) => ev.unavoidable_shortfall_kwh);
  const isProven = progress.lower_bound > 0 && totals.shortfall_kwh - unavoidable > 0.05;
  const fromBound = `at most ${gap({ ...totals, lower_bound: progress.lower_bound })} from the best`;
  // Where a kWh has a value, energy is left out on purpose, and only the total can be near its best.
  const ofTotal = plan.total > 0 && `the total is at most ${gap({ objective: plan.total, lower_bound: plan.total_lower_bound }) || "0%"} from the best`;
  const missing = ofTotal || (isProven ? fromBound : unavoidable ? `${kwh(unavoidable)} unavoidable` : "summed over the cars");
  return [
    figure("Cars short", count(totals.short_evs), `of ${count(ev_count)}`),
    figure("Missing energy", `${kwh(totals.shortfall_kwh)} kWh`, missing),
    figure("Delivered", `${kwh(totals.delivered_kwh)} kWh`, `at a peak of ${decimal(totals.peak_kw)} kW`),
    hasCost(totals) && figure("Cost", decimal(totals.cost, 2), `${decimal(totals.cost / totals.delivered_kwh, 3)} a kWh`),
    ...billFigures(totals.bill),
  ];
}

const highestPeak = ({ peaks }) => peaks.reduce((a, b) => (b.kw > a.kw ? b : a));
export const billedKw = (bill) => decimal(highestPeak(bill).kw);

function billFigures(bill) {
  if (!bill) return [];
  const remark = () => `${decimal(highestPeak(bill).kw_without)} kW without the cars; the rise costs ${decimal(bill.peak_cost, 2)}`;
  return [
    bill.peaks.length > 0 && figure("Billed peak", `${billedKw(bill)} kW`, remark()),
    bill.solar_kwh > 0 && figure("Solar", `${kwh(bill.solar_kwh)} kWh`, "went to the cars"),
  ];
}

// Only a site with more than a tariff counts its bill.
export const hasBill = (setup) => ["fees", "solar", "export_price", "peak_charges", "kwh_value"].some((field) => setup[field]);

export const liveBillFigures = (bill) => [figure("Cost so far", decimal(bill.cost, 2), `since ${clock(bill.since)}`), ...billFigures(bill)];

// Only a car whose need was stated is known to be short.
const withNeeds = (evs) => evs.filter((ev) => ev.energy_is_stated);
const shortOf = (evs) => withNeeds(evs).filter((ev) => ev.shortfall_kwh);
const total = (evs, field) => kwh(sum(evs, (ev) => ev[field]));

export function liveFigures({ evs }) {
  const held = (...reasons) => count(evs.filter((ev) => reasons.includes(ev.held_by)).length);
  const heldBack = figure("Short of amps", held("fuse", "limit", "imbalance"), `and ${held("price", "peak")} waiting for a price`);
  if (evs.length && !withNeeds(evs).length) return [heldBack, figure("Delivered", `${total(evs, "delivered_kwh")} kWh`, "to the parked cars")];
  return [
    heldBack,
    figure("Cars short", count(shortOf(evs).length), "by the present plan"),
    figure("Missing energy", `${total(shortOf(evs), "shortfall_kwh")} kWh`, `of ${total(withNeeds(evs), "energy_kwh")} asked for`),
  ];
}

export function pastFigures(evs) {
  const allStated = withNeeds(evs).length === evs.length;
  return [
    figure("Delivered", `${total(evs, "delivered_kwh")} kWh`, allStated ? `of ${total(evs, "energy_kwh")} asked for` : "to those cars"),
    withNeeds(evs).length > 0 && figure("Left short", count(shortOf(evs).length), `by ${total(shortOf(evs), "shortfall_kwh")} kWh in all`),
  ];
}

// Each point begins one line further on, as electricians wire them.
export function setupFrom({ points, point_amps, ...fields }) {
  const lines = (first) => Array.from({ length: fields.lines }, (_, phase) => ((first + phase) % fields.lines) + 1);
  return { ...fields, points: Array.from({ length: points }, (_, index) => ({ id: `p${index + 1}`, lines: lines(index), max_amps: point_amps })) };
}

function shortCars(short, isLive) {
  const columns = [
    ["Car", (ev) => ev.id],
    ["Missing kWh", (ev) => [kwh(ev.shortfall_kwh), element("span.quiet", {}, ` of ${kwh(ev.energy_kwh)}`)], true],
    ["Why", (ev) => element("span.prose", {}, ev.shortfall_reason.message)],
  ];
  return longTable(columns, short.sort((a, b) => b.shortfall_kwh - a.shortfall_kwh), isLive ? "No car is short of a stated need." : "Every car gets all that it needs.", "that lack the most");
}

function circuitTable(circuits, drawnIds, toggle) {
  const tick = ({ id }) => element("input", { type: "checkbox", checked: drawnIds.has(id), ariaLabel: `Draw ${id}`, onchange: () => toggle(id) });
  const columns = [
    ["Circuit", (circuit) => circuit.id],
    ["Fuse", (circuit) => `${[circuit.max_amps].flat().join(" / ")} A`, true],
    ["Least headroom", (circuit) => `${count(Math.floor(circuit.least_headroom_amps))} A`, true],
    ["Drawn", tick],
  ];
  return table(columns, circuits);
}

const rareMarks = ({ evs, lines, max_kw, grid }) => ({
  solar: grid?.solar,
  peak: grid?.peak,
  fixed: evs.some((ev) => ev.is_fixed),
  building: lines.some((line) => line.building.values.some(Boolean)),
  limit: max_kw || lines.some((line) => line.limit),
});

export function planCards() {
  const timeline = timelineCard(MARKS);
  const [short, circuits] = [element("div"), element("div")];
  const circuitCard = Object.assign(card("Circuits", circuits), { hidden: true });
  let latest, chosen;

  // Until the reader chooses, the fullest circuits are drawn. They go by name, so that they keep their places.
  function drawnCircuits() {
    const drawn = latest.circuits.filter(({ id }, index) => (chosen ? chosen.has(id) : index < DRAWN_CIRCUITS));
    return drawn.sort((a, b) => a.id.localeCompare(b.id, "en", { numeric: true }));
  }

  const drawnIds = () => new Set(drawnCircuits().map(({ id }) => id));

  function toggle(id) {
    chosen = drawnIds();
    if (!chosen.delete(id)) chosen.add(id);
    return drawSite(timeline.chart, latest, drawnCircuits());
  }

  function draw(laidOut) {
    latest = laidOut;
    timeline.card.hidden = false;
    for (const [mark, isUsed] of Object.entries(rareMarks(laidOut))) timeline.card.querySelector(`.key .${mark}`).hidden = !isUsed;
    circuitCard.hidden = !laidOut.circuits.length;
    show(short, laidOut.evs.filter((ev) => ev.shortfall_reason), (evs) => shortCars(evs, laidOut.now !== null));
    show(circuits, laidOut.circuits.map((circuit) => ({ ...circuit, headroom: null })), (rows) => circuitTable(rows, drawnIds(), toggle));
    return drawSite(timeline.chart, laidOut, drawnCircuits());
  }

  return { timeline: timeline.card, details: [card("Who is short, and why", short), circuitCard], draw };
}
