// A day that plays by itself. This page is its controller: it sends each arrival and departure, and moves the clock.

import { call, write } from "./api.js";
import { button } from "./elements.js";
import { later } from "./plan.js";

const STEP_MINUTES = 10;

const dayOf = (kind) => call(`/dashboard/example-days/${kind.name}`);
// Only what this tab has made is played: never a real car park, whatever its name.
const memory = (kind, id) => `chargeplan-example ${kind.name} ${id}`;

export async function startExample(kind) {
  const id = `example-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;
  const { setup, events } = await dayOf(kind);
  await write("PUT", `/v1/${kind.name}s/${id}`, setup);
  await write("POST", `/v1/${kind.name}s/${id}/clock`, { now: later(events[0].time, -1) });
  sessionStorage.setItem(memory(kind, id), "playing");
  return id;
}

export function examplePlayer(kind, id, act) {
  const mode = () => sessionStorage.getItem(memory(kind, id));
  if (!mode()) return null;
  const isPlaying = () => mode() === "playing";
  const toggle = Object.assign(button("", () => setMode(isPlaying() ? "paused" : "playing")), { className: "strong" });
  let events;

  function setMode(next) {
    sessionStorage.setItem(memory(kind, id), next);
    toggle.textContent = { playing: "Pause", paused: "▶ Play", over: "The day is over" }[next];
    toggle.disabled = next === "over";
  }

  // The clock says how far the day has come, so a reload goes on from there. An event that is sent twice does no harm.
  async function step(now) {
    if (!isPlaying()) return;
    events ??= (await dayOf(kind)).events;
    const until = later(now, STEP_MINUTES);
    const [first, last] = [now, until].map(Date.parse);
    for (const { route, body } of events.filter(({ time }) => first <= Date.parse(time) && Date.parse(time) < last)) {
      // The viewer may have taken the car's point, or unplugged the car.
      await act(route, body).catch((error) => [404, 409].includes(error.status) || Promise.reject(error));
    }
    await act("clock", { now: until });
    if (Date.parse(events.at(-1).time) < last) setMode("over");
  }

  setMode(mode());
  return { button: toggle, isPlaying, step };
}
