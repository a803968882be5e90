// A site's chargers, as its gateway reports them.

import { badge, card, clockAfter, element, longTable } from "./elements.js";

const SILENT_MILLISECONDS = 90_000; // a gateway reports twice a minute
const DAY_MILLISECONDS = 86_400_000;

// Reports are in UTC, and the page shows the site's own time.
function likeNow(now, time) {
  const [, sign, hours, minutes] = /([+-])(\d\d):(\d\d)$/.exec(now) ?? [0, "+", "00", "00"];
  const offset = Number(`${sign}1`) * (60 * hours + Number(minutes)) * 60_000;
  return `${new Date(Date.parse(time) + offset).toISOString().slice(0, 19)}${sign}${hours}:${minutes}`;
}

function holds({ is_controlled, holds: periods }, now) {
  if (!is_controlled) return "no limit of ours";
  const next = periods.find((period) => Date.parse(period.end) > Date.parse(now));
  if (!next) return "0 A";
  if (Date.parse(next.start) > Date.parse(now)) return `0 A, then ${next.amps} A from ${clockAfter(now, likeNow(now, next.start))}`;
  const endsSoon = Date.parse(next.end) - Date.parse(now) < DAY_MILLISECONDS;
  return `${next.amps} A${endsSoon ? ` until ${clockAfter(now, likeNow(now, next.end))}` : ""}`;
}

function connection(report, isSilent) {
  if (!report) return badge("conflict", "never connected");
  if (isSilent) return badge("conflict", "not known");
  const remarks = [report.is_connected && report.trouble, !report.takes_schedules && "gets one period at a time"];
  return [
    report.is_connected ? badge("finished", `connected, OCPP ${report.ocpp}`) : badge("conflict", "not connected"),
    ...remarks.filter(Boolean).map((text) => element("div.quiet", {}, text)),
  ];
}

export function chargersCard({ points, reported_at }, now) {
  if (!reported_at) return [];
  const isSilent = Date.parse(now) - Date.parse(reported_at) > SILENT_MILLISECONDS;
  const columns = [
    ["Point", (one) => one.point],
    ["Charge point", (one) => [one.charge_point_id, element("span.quiet", {}, ` connector ${one.connector_id}`)]],
    ["Connection", (one) => connection(one.report, isSilent)],
    ["Holds at most", (one) => (one.report ? holds(one.report, now) : "no limit of ours")],
  ];
  const isWell = ({ report }) => Boolean(report?.is_connected && !report.trouble);
  const silence = isSilent && element("div.alert", {}, `The gateway has not reported since ${clockAfter(now, likeNow(now, reported_at))}.`);
  const rows = points.toSorted((a, b) => isWell(a) - isWell(b));
  return card("Chargers", element("div", {}, [silence, longTable(columns, rows, "No point has a charge point.", "with those in trouble first")].flat().filter(Boolean)));
}
