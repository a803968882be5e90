import { call } from "./api.js";
import { badge, card, clock, count, element, figure, list, plural, show, table } from "./elements.js";
import { during, lateCars, timelineCard } from "./plan.js";

const standing = (conflicts) => (conflicts ? badge("conflict", `⚠ ${plural(conflicts, "conflict")}`) : badge("finished", "within the rules"));
const linkTo = (id) => `#/stations/${encodeURIComponent(id)}`;

export function stationList(view, cursor) {
  const stations = element("section.card");
  view.append(element("div.heading", {}, element("h1", {}, "Stations")), stations);
  const columns = [
    ["Station", (station) => element("a", { href: linkTo(station.id) }, station.id)],
    ["Standing", (station) => standing(station.conflict_count)],
    ["Cars parked", (station) => count(station.ev_count), true],
    ["Minutes late", (station) => count(station.total_tardiness_minutes), true],
    ["L", (station) => station.lines, true],
    ["N", (station) => station.max_active, true],
    ["Δ", (station) => station.max_imbalance, true],
    ["Now", (station) => clock(station.now)],
  ];
  return async (signal) => {
    try {
      show(stations, await call(`/v1/stations?${new URLSearchParams(cursor && { cursor })}`, { signal }), (page) => [
        table(columns, page.stations, "No stations yet. A controller creates one with PUT /v1/stations/{id}."),
        page.next_cursor && element("p", {}, element("a", { href: `#/stations-after/${encodeURIComponent(page.next_cursor)}` }, "More stations")),
      ]);
      return 2000;
    } catch (error) {
      if (error.status !== 403) throw error;
      stations.replaceChildren(askForStation());
    }
  };
}

// A station's key may not list the others.
function askForStation() {
  const input = element("input", { required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = linkTo(input.value);
  };
  return element("form", { onsubmit }, element("label", {}, "This key is for one station. Its id", input), element("button.primary", {}, "Open"));
}

function summary(id, plan) {
  const cars = (state) => plan.evs.filter((ev) => ev.state === state).length;
  const conflicts = plan.conflicts.map((conflict) => `${during(conflict)}: ${conflict.message}`);
  const moment = element("span.quiet", {}, `${clock(plan.now)} · revision ${plan.revision}`);
  return [
    element("div.heading", {}, element("h1", {}, id), standing(conflicts.length), plan.optimizing && badge("running", "optimizing"), moment),
    conflicts.length && element("div.alert", {}, element("strong", {}, "Cars that are already charging break a rule. The times are shaded below."), list(conflicts)),
    element(
      "div.figures",
      {},
      figure("Charging", count(cars("charging")), `of ${count(plan.evs.length)} parked`),
      figure("Waiting", count(cars("waiting")), `and ${count(cars("paused"))} paused`),
      figure("Late cars", count(plan.evs.filter((ev) => ev.tardiness_minutes).length), "by the present plan"),
      figure("Total tardiness", `${count(plan.total_tardiness_minutes)} min`, "summed over the cars"),
    ),
  ];
}

export function stationPage(view, id) {
  const path = `/v1/stations/${encodeURIComponent(id)}`;
  const [top, late] = [element("div"), element("div")];
  const timeline = timelineCard();
  view.append(top, timeline.card, card("Late cars", late));
  let query = "";
  let drawn;
  return async (signal) => {
    // A new revision ends the wait at once; the passing of time is picked up when the wait runs out.
    const plan = await call(`${path}/schedule${query}`, { signal });
    query = `?wait=2&after=${plan.revision}`;
    show(top, plan, () => summary(id, plan));
    if (drawn !== `${plan.revision} ${plan.now}`) {
      const laidOut = await call(`${path}/timeline`, { signal });
      await timeline.draw(laidOut);
      show(late, plan.revision, () => lateCars(laidOut.evs));
      drawn = `${plan.revision} ${plan.now}`;
    }
    return 200;
  };
}
