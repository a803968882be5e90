import { call } from "./api.js";
import { badge, button, card, element, figure, figures, list, plural, show, when } from "./elements.js";
import { downloads } from "./plan.js";
import { drawSearch } from "./search-chart.js";
import * as site from "./site.js";
import * as station from "./station.js";

const STOPS = {
  optimal: "proven optimal",
  time_limit: "stopped at its time limit",
  max_iterations: "stopped after its iterations",
  stalled: "found nothing better",
  completed: "complete",
  cancelled: "cancelled",
};

const isOpen = (job) => job.status === "queued" || job.status === "running";
export const cancel = (job) => isOpen(job) && button("Cancel", () => call(`/v1/jobs/${job.id}/cancel`, { method: "POST" }));

export function progress({ status, progress }) {
  return status === "running" && element("progress", { max: progress.time_limit_seconds, value: progress.seconds });
}

function heading(job, kind) {
  const saves = job.totals && !isOpen(job) ? downloads(`/v1/jobs/${job.id}/${kind.resultName}`, kind.resultName, ["csv", "svg", "png", "json"]) : [];
  const title = element("h1", {}, `${plural(job.ev_count, "car")} at a ${kind.name}`);
  const actions = element("div.actions", {}, progress(job), cancel(job), saves);
  return element("div.heading", {}, title, badge(job.status), element("span.quiet", {}, when(job.created_at)), actions);
}

function summary(job, kind) {
  const { totals } = job;
  const search = totals && figure(`Search, ${totals.algorithm}`, `${job.progress.seconds.toFixed(2)} s`, STOPS[totals.stop_reason] ?? "best so far");
  const waiting = isOpen(job) && element("p.quiet", {}, job.status === "queued" ? "Waiting for a worker." : "Solving.");
  return [
    heading(job, kind),
    job.error && element("div.alert", {}, `The job failed: ${job.error}.`),
    job[kind.resultName] ? figures(...kind.jobFigures(job), search) : waiting,
    job.plan?.notes.length && element("div.alert", {}, list(job.plan.notes)),
  ];
}

export function jobPage(view, id) {
  const path = `/v1/jobs/${encodeURIComponent(id)}`;
  const [top, search, notes] = Array.from({ length: 3 }, () => element("div"));
  view.append(top, notes);
  let plan, drawn;
  return async (signal) => {
    const job = await call(path, { signal });
    const kind = job.kind === "site" ? site : station;
    show(top, { ...job, [kind.resultName]: null }, () => summary(job, kind));
    show(notes, job.notes, () => job.notes.length && card("How the file was read", list(job.notes)));
    if (job[kind.resultName]) {
      if (!plan) {
        plan = kind.planCards();
        const [trouble, ...others] = plan.details;
        notes.before(plan.timeline, element("div.pair", {}, trouble, element("div", {}, others, card("Objective against the bound", search))));
      }
      await drawSearch(search, await call(`${path}/samples`, { signal }), kind.resultName);
      if (drawn !== job.totals.solve_seconds) await plan.draw(await call(`${path}/${kind.jobTimeline}`, { signal }));
      drawn = job.totals.solve_seconds;
    }
    return isOpen(job) ? 400 + job.ev_count / 10 : undefined;
  };
}
