// A site's prices, load and solar as the service reads them, before the job is sent.

import { element, list } from "./elements.js";
import { CHARGING, INK, RULE, font, place, plot } from "./panels.js";

const TITLES = { tariff: "Price of a kWh", base_load: "Base load, A on the busiest line", solar: "Solar, kW" };

function draw(target, { name, times, values, is_daily }) {
  const isDated = typeof times[0] === "string";
  const x = is_daily ? times.map((minute) => minute / 60) : times.map(place);
  const fill = name === "tariff" ? {} : { fill: "tozeroy", fillcolor: CHARGING };
  return plot(target, [{ x, y: values, mode: "lines", line: { shape: "hv", width: 1, color: INK }, ...fill }], {
    height: 170, margin: { l: 44, r: 10, t: 28, b: 40 }, font: font(), showlegend: false,
    title: { text: TITLES[name], x: 0, font: { size: 13 } },
    xaxis: { type: isDated ? "date" : "linear", gridcolor: RULE, title: { text: isDated ? "" : is_daily ? "hour of each day" : "minutes" } },
    yaxis: { gridcolor: RULE, rangemode: "tozero", fixedrange: true },
  });
}

export async function showSeries(target, { series, notes }) {
  const charts = series.map(() => element("div"));
  const isWarning = (note) => note.startsWith("Warning");
  const warnings = notes.some(isWarning) && element("div.alert", {}, list(notes.filter(isWarning)));
  const remarks = notes.filter((note) => !isWarning(note)).map((note) => element("p.quiet", {}, note));
  target.replaceChildren(element("div", {}, warnings, charts, remarks));
  await Promise.all(series.map((one, index) => draw(charts[index], one)));
}

export function showFaults(target, error) {
  const lines = error.faults?.length ? error.faults.map(({ field, message }) => `${field.replaceAll("_", " ")}: ${message}`) : [error.message];
  target.replaceChildren(element("div.alert", {}, list(lines)));
}

// The options of one series. Each kind has the same ones, under its own name.
export function seriesOptions(name, label) {
  const choice = (option, text, values) => element("label", {}, `${label}: ${text} `, element("select", { name: `${name}_${option}` },
    element("option", { value: "" }, "as the file shows"), Object.entries(values).map(([value, words]) => element("option", { value }, words))));
  const input = (option, text, properties = {}) => element("label", {}, `${label}: ${text} `, element("input", { name: `${name}_${option}`, ...properties }));
  const ofPowers = [
    choice("values", "energies", { step: "of each step", total: "a running total" }),
    choice("sign", "written as", { positive: "positive numbers", negative: "negative numbers" }),
  ];
  return element("fieldset", {},
    choice("times", "times", { start: "starts of the steps", end: "ends of the steps" }),
    input("step", "minutes in a step", { type: "number", min: 0, step: "any" }),
    name !== "tariff" && ofPowers,
    input("timezone", "zone of its times"),
    choice("date_order", "dates", { dmy: "day first", mdy: "month first", ymd: "year first" }),
    choice("decimal", "decimals", { point: "after a point", comma: "after a comma" }),
    input("rows", "only rows with"),
    input("sheet", "sheet or list"));
}
