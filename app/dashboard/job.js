import { call } from "./api.js";
import { comparisonCard } from "./comparison.js";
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
  const [top, comparison, drawing, search, notes] = Array.from({ length: 5 }, () => element("div"));
  view.append(top, comparison, drawing, notes);
  let cards, drawn;

  async function draw(job, kind, signal) {
    if (!cards) drawing.replaceChildren(element("p.quiet", {}, "Drawing."));
    const isNew = drawn !== job.totals.solve_seconds;
    const laidOut = isNew && (await call(`${path}/${kind.jobTimeline}`, { signal }));
    if (!cards) {
      cards = kind.planCards();
      const [trouble, ...others] = cards.details;
      const beside = element("div", {}, others, card("Objective against the bound", search));
      drawing.replaceChildren(cards.timeline, element("div.pair", {}, trouble, beside));
    }
    if (isNew) await cards.draw(laidOut);
    drawn = job.totals.solve_seconds;
    await drawSearch(search, await call(`${path}/samples`, { signal }), kind.resultName);
  }

  async function compare(signal) {
    comparison.replaceChildren(element("p.quiet", {}, "Comparing it with equal shares and with no control."));
    comparison.replaceChildren(comparisonCard(await call(`${path}/comparison`, { signal })));
  }

  return async (signal) => {
    const job = await call(path, { signal });
    const kind = job.kind === "site" ? site : station;
    show(top, { ...job, [kind.resultName]: null }, () => summary(job, kind));
    show(notes, job.notes, () => job.notes.length && card("How the file was read", list(job.notes)));
    const canCompare = job.plan?.evs.length && !isOpen(job);
    await Promise.all([job[kind.resultName] && draw(job, kind, signal), canCompare && compare(signal)]);
    return isOpen(job) ? 400 + job.ev_count / 10 : undefined;
  };
}
