import { call, download } from "./api.js";
import { drawSearch } from "./charts.js";
import { badge, button, card, count, element, figure, list, plural, show, table } from "./elements.js";
import { lateCars, timelineCard } from "./plan.js";

const STOPS = {
  optimal: "proven optimal",
  time_limit: "stopped at its time limit",
  max_iterations: "stopped after its iterations",
  stalled: "found nothing better",
  completed: "complete",
  cancelled: "cancelled",
};

const isOpen = (job) => job.status === "queued" || job.status === "running";
const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
const cancel = (job) => isOpen(job) && button("Cancel", () => call(`/v1/jobs/${job.id}/cancel`, { method: "POST" }));

function gap(totals) {
  if (totals?.lower_bound == null) return "";
  return `${(totals.objective ? 100 * (1 - totals.lower_bound / totals.objective) : 0).toFixed(1)}%`;
}

function progress({ status, progress }) {
  return status === "running" && element("progress", { max: progress.time_limit_seconds, value: progress.seconds });
}

export function jobList(view, cursor) {
  const jobs = element("section.card");
  view.append(element("div.heading", {}, element("h1", {}, "Jobs")), jobs);
  const columns = [
    ["Submitted", (job) => element("a", { href: `#/jobs/${job.id}` }, when(job.created_at))],
    ["Status", (job) => [badge(job.status), " ", progress(job), " ", cancel(job)]],
    ["Algorithm", (job) => job.algorithm],
    ["Cars", (job) => count(job.ev_count), true],
    ["Late", (job) => count(job.totals?.late_evs), true],
    ["Minutes late", (job) => count(job.totals?.total_tardiness_minutes), true],
    ["Gap", (job) => gap(job.totals), true],
  ];
  return async (signal) => {
    show(jobs, await call(`/v1/jobs?${new URLSearchParams(cursor && { cursor })}`, { signal }), (page) => [
      table(columns, page.jobs, "No jobs yet. Start one under New."),
      page.next_cursor && element("p", {}, element("a", { href: `#/jobs-before/${page.next_cursor}` }, "Older jobs")),
    ]);
    return 1000;
  };
}

function heading(job) {
  const save = (format) => button(format.toUpperCase(), () => download(`/v1/jobs/${job.id}/schedule?format=${format}`, `schedule.${format}`));
  const saves = job.totals && !isOpen(job) ? ["csv", "svg", "json"].map(save) : [];
  const title = element("h1", {}, plural(job.ev_count, "car"));
  const actions = element("div.actions", {}, progress(job), cancel(job), saves);
  return element("div.heading", {}, title, badge(job.status), element("span.quiet", {}, when(job.created_at)), actions);
}

function figures({ totals, ev_count, progress, schedule }) {
  const unavoidable = schedule.evs.reduce((sum, ev) => sum + ev.unavoidable_tardiness_minutes, 0);
  const bound = totals.lower_bound === null ? "this algorithm gives no bound" : `no schedule is below ${count(progress.lower_bound)}`;
  return element(
    "div.figures",
    {},
    figure("Late cars", count(totals.late_evs), `of ${count(ev_count)}`),
    figure("Total tardiness", `${count(totals.total_tardiness_minutes)} min`, unavoidable ? `${count(unavoidable)} unavoidable` : "summed over the cars"),
    figure("Gap to the bound", gap({ ...totals, lower_bound: progress.lower_bound }) || "–", bound),
    figure(`Search, ${totals.algorithm}`, `${progress.seconds.toFixed(2)} s`, STOPS[totals.stop_reason] ?? "best so far"),
  );
}

export function jobPage(view, id) {
  const path = `/v1/jobs/${encodeURIComponent(id)}`;
  const [top, late, search, notes] = Array.from({ length: 4 }, () => element("div"));
  const timeline = timelineCard();
  const details = element("div.pair", { hidden: true }, card("Late cars", late), card("Objective against the bound", search));
  view.append(top, timeline.card, details, notes);
  let drawn;
  return async (signal) => {
    const job = await call(path, { signal });
    show(top, { ...job, schedule: null }, () => [
      heading(job),
      job.error && element("div.alert", {}, `The job failed: ${job.error}.`),
      job.schedule ? figures(job) : isOpen(job) && element("p.quiet", {}, job.status === "queued" ? "Waiting for a worker." : "Solving."),
    ]);
    show(notes, job.notes, () => job.notes.length && card("How the file was read", list(job.notes)));
    if (job.schedule) {
      details.hidden = false;
      await drawSearch(search, await call(`${path}/samples`, { signal }));
      if (drawn !== job.totals.solve_seconds) {
        const laidOut = await call(`${path}/timeline`, { signal });
        await timeline.draw(laidOut);
        show(late, job.totals.solve_seconds, () => lateCars(laidOut.evs));
        drawn = job.totals.solve_seconds;
      }
    }
    return isOpen(job) ? 400 + job.ev_count / 10 : undefined;
  };
}
