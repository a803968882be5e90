// A live station or site: how it stands, its plan, and its cars.

import { call, send, write } from "./api.js";
import { badge, button, card, clock, clockAfter, count, during, element, figure, figures, list, longTable, plural, show } from "./elements.js";
import { chargersCard } from "./chargers.js";
import { examplePlayer } from "./example-day.js";
import { downloads, later } from "./plan.js";
import { plugInForm } from "./plug-in.js";

const CLOCK_STEPS = [["+15 min", 15], ["+1 h", 60]];
const MOST_PAST = 100;

export const standing = (conflicts, warnings = 0) => [
  conflicts ? badge("conflict", `⚠ ${plural(conflicts, "conflict")}`) : badge("finished", "within the rules"),
  " ",
  warnings > 0 && badge("conflict", plural(warnings, "warning")),
];
export const linkTo = (kind, id) => `#/${kind.name}s/${encodeURIComponent(id)}`;
export const pathOf = (kind, id) => `/v1/${kind.name}s/${encodeURIComponent(id)}`;

const status = (plan) => [
  ...standing(plan.conflicts.length, plan.warnings?.length),
  element("span.quiet", {}, `${clock(plan.now)} · revision ${plan.revision}${plan.optimizing ? " · optimizing" : ""}`),
];

function warnings(plan) {
  const place = ({ ev, point }) => (ev ? `Car ${ev}${point ? ` at ${point}` : ""}: ` : "");
  const lines = (plan.warnings ?? []).map((warning) => place(warning) + warning.message);
  return lines.length > 0 && element("div.alert", {}, element("strong", {}, "Please look at this."), list(lines));
}

function summary(kind, plan) {
  const cars = (state) => plan.evs.filter((ev) => ev.state === state).length;
  const conflicts = plan.conflicts.map((conflict) => `${during(conflict)}: ${conflict.message}`);
  const warning = element("strong", {}, "Charging that cannot be lowered breaks a rule. The times are shaded below.");
  return [
    conflicts.length && element("div.alert", {}, warning, list(conflicts)),
    plan.notes && element("div.alert", {}, list(plan.notes)),
    figures(
      figure("Charging", count(cars("charging")), `of ${count(plan.evs.length)} parked`),
      figure("Waiting", count(cars("waiting")), `and ${count(cars("paused"))} paused`),
      ...kind.liveFigures(plan),
    ),
  ];
}

// With no car parked, what there is to tell is how the last ones fared.
function pastSummary(kind, { evs, next_cursor }) {
  const remark = next_cursor ? "the latest in the history" : "and none is parked";
  return figures(figure("Cars that have left", count(evs.length), remark), ...kind.pastFigures(evs));
}

function parkedCars(kind, { evs, now }, unplug) {
  const leave = (ev) => Object.assign(button("Unplug", () => unplug(ev)), { ariaLabel: `Unplug ${ev.id}` });
  const columns = [["Car", (ev) => ev.id], ...kind.carColumns, ["Due", (ev) => (ev.due_is_stated === false ? "not stated" : clockAfter(now, ev.due))], ["", leave]];
  const isFixed = (ev) => Boolean(ev.is_fixed || ev.fixed_periods);
  const fixedThenNewest = evs.toReversed().sort((a, b) => isFixed(b) - isFixed(a));
  return longTable(columns, fixedThenNewest, "No car is plugged in.", "that are fixed or came last");
}

export function livePage(view, kind, id) {
  const path = pathOf(kind, id);
  const [state, actions, top, bill, chargers, cars] = ["div.status", "div.actions", "div", "div", "div", "div.parked"].map((name) => element(name));
  const cards = kind.planCards();
  let setup, plan, drawn;
  let poll = new AbortController();

  // Not every event is a new revision, so after one of this page's own the wait for the next is cut short.
  async function act(route, event) {
    const answer = await write("POST", `${path}/${route}`, event);
    poll.abort();
    return answer;
  }

  async function nextPlan(signal) {
    const query = plan && !poll.signal.aborted ? `?wait=2&after=${plan.revision}` : "";
    poll = new AbortController();
    try {
      return await call(`${path}/${kind.resultName}${query}`, { signal: AbortSignal.any([signal, poll.signal]) });
    } catch (error) {
      if (signal.aborted || !poll.signal.aborted) throw error;
      return nextPlan(signal);
    }
  }

  async function remove() {
    if (!confirm(`Delete ${kind.name} ${id}, with its cars and its history?`)) return;
    await send(path, { method: "DELETE" });
    location.hash = `#/${kind.name}s`;
  }

  const player = examplePlayer(kind, id, act);
  const form = plugInForm(kind, act, !player);
  const unplug = (ev) => act("departures", { id: ev.id, transaction_id: ev.transaction_id });
  const below = element(kind.name === "site" ? "div.pair" : "div.pair.even", { hidden: true }, card("Parked cars", cars), element("div", {}, cards.details));
  view.append(element("div.heading", {}, element("h1", {}, id), state, actions), top, bill, form.card, cards.timeline, below, chargers);

  return async (signal) => {
    if (!setup) {
      setup = await call(path, { signal });
      const steps = CLOCK_STEPS.map(([text, minutes]) => button(text, () => act("clock", { now: later(plan.now, minutes) })));
      const clockControls = player ? [player.button] : setup.clock === "manual" ? steps : [];
      actions.append(...clockControls, ...downloads(`${path}/timeline`, kind.resultName, kind.liveFormats), button("Delete", remove));
    }
    if (plan) await player?.step(plan.now);
    plan = await nextPlan(signal);
    const past = plan.evs.length ? null : await call(`${path}/history?limit=${MOST_PAST}`, { signal });
    const isOver = Boolean(past?.evs.length);
    below.hidden = isOver;
    show(state, [plan.now, plan.revision, plan.optimizing], () => status(plan));
    show(top, [plan, past], () => [warnings(plan), isOver ? pastSummary(kind, past) : summary(kind, plan)].flat());
    show(cars, [plan.now, plan.evs], () => parkedCars(kind, plan, unplug));
    form.follow(setup, plan);
    if (setup.points?.some((point) => point.charge_point_id)) {
      show(chargers, [await call(`${path}/chargers`, { signal }), plan.now], ([found]) => chargersCard(found, plan.now));
    }
    if (drawn !== `${plan.revision} ${plan.now}`) {
      if (kind.hasBill?.(setup)) bill.replaceChildren(figures(...kind.liveBillFigures(await call(`${path}/bill`, { signal }))));
      await cards.draw(await call(`${path}/timeline`, { signal }));
    }
    drawn = `${plan.revision} ${plan.now}`;
    if (isOver) cards.timeline.hidden = true;
    return player?.isPlaying() ? 500 : 200 + plan.evs.length;
  };
}
