import { call } from "./api.js";
import { badge, card, count, element, show, table, when } from "./elements.js";
import { cancel, progress } from "./job.js";
import * as site from "./site.js";
import * as station from "./station.js";

const PAGE_SIZE = 20;

function jobTable(kind, page) {
  const columns = [
    ["Submitted", (job) => element("a", { href: `#/jobs/${job.id}` }, when(job.created_at))],
    ["Status", (job) => [badge(job.status), " ", progress(job), " ", cancel(job)]],
    ["Algorithm", (job) => job.algorithm],
    ["Cars", (job) => count(job.ev_count), true],
    ...kind.jobColumns,
  ];
  const older = `#/jobs-of-${kind.name}s-before/${page.next_cursor}`;
  return [
    table(columns, page.jobs, "No jobs yet. Start one under New."),
    page.next_cursor && element("p", {}, element("a", { href: older }, "Older jobs")),
  ];
}

// Both kinds, or the older jobs of one.
export function jobList(view, cursor, kinds = [site, station]) {
  const places = kinds.map(() => element("div"));
  view.append(element("div.heading", {}, element("h1", {}, "Jobs")), ...kinds.map((kind, index) => card(`Of ${kind.name}s`, places[index])));
  return async (signal) => {
    for (const [index, kind] of kinds.entries()) {
      const query = new URLSearchParams({ kind: kind.name, limit: PAGE_SIZE, ...(cursor && { cursor }) });
      show(places[index], await call(`/v1/jobs?${query}`, { signal }), (page) => jobTable(kind, page));
    }
    return 1000;
  };
}
