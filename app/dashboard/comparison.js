// A site's plan beside equal shares, and beside charging with no control.

import { count, decimal, element, table } from "./elements.js";
import { billedKw, kwh } from "./site.js";

export function comparisonCard({ planned, equal_shares, no_control }) {
  const ways = [["This plan", planned], ["Equal shares", equal_shares], ["No control", no_control]].map(([name, outcome]) => ({ name, ...outcome }));
  const marked = (way, text) => element(way.overload_minutes ? "span.overload" : "span", {}, text);
  const costs = [
    ["Cost", (way) => decimal(way.cost, 2), true],
    ["Cost of a kWh", (way) => (way.delivered_kwh ? decimal(way.cost / way.delivered_kwh, 3) : "–"), true],
  ];
  const peaks = [
    ["Billed kW", (way) => billedKw(way.bill), true],
    ["For energy", (way) => decimal(way.bill.energy_cost, 2), true],
    ["For peaks", (way) => decimal(way.bill.peak_cost, 2), true],
  ];
  const columns = [
    ["", (way) => way.name],
    ["Cars short", (way) => count(way.short_evs), true],
    ["Missing kWh", (way) => kwh(way.shortfall_kwh), true],
    ["Delivered kWh", (way) => kwh(way.delivered_kwh), true],
    ...(planned.bill?.solar_kwh ? [["Solar kWh", (way) => kwh(way.bill.solar_kwh), true]] : []),
    ...(planned.bill?.peaks.length ? peaks : []),
    ...(ways.some((way) => way.cost) ? costs : []),
    ...(planned.total === null ? [] : [["With missing value", (way) => decimal(way.total, 2), true]]),
    ["Peak kW", (way) => decimal(way.peak_kw), true],
    ["Busiest line, A", (way) => marked(way, decimal(way.peak_amps, 0)), true],
    ["Minutes over fuse", (way) => marked(way, count(way.overload_minutes)), true],
  ];
  const remark = "Most load managers share equally. With no control, every car takes all that it can from its arrival, whatever the fuses.";
  return element("section.card.comparison", {}, table(columns, ways), element("span.quiet", {}, remark));
}
