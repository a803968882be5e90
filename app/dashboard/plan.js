// The parts that all pages with a plan share.

import { download } from "./api.js";
import { button, element } from "./elements.js";
import { resetTimeline, shiftTimeline } from "./panels.js";

// Each of the marks is [its class, its meaning].
export function timelineCard(marks) {
  const chart = element("div.timeline", { role: "img", ariaLabel: "Each car's charging, and the load on each line, over time" });
  const key = marks.map(([kind, text]) => element(`span.${kind}`, {}, element("i"), text));
  const moves = [["←", "Earlier", 1, -0.5], ["→", "Later", 1, 0.5], ["+", "Zoom in", 0.4, 0], ["−", "Zoom out", 2.5, 0]];
  const controls = moves.map(([sign, name, zoom, move]) =>
    Object.assign(button(sign, () => shiftTimeline(chart, zoom, move)), { title: name, ariaLabel: name }));
  const actions = element("div.actions", {}, controls, button("All", () => resetTimeline(chart)));
  const card = element("section.card", { hidden: true }, element("div.heading", {}, element("div.key.quiet", {}, key), actions), chart);
  return { card, chart };
}

export const downloads = (path, name, formats) =>
  formats.map((format) => button(format.toUpperCase(), () => download(`${path}?format=${format}`, `${name}.${format}`)));

export function gap({ objective, lower_bound }) {
  return lower_bound == null ? "" : `${(objective ? 100 * (1 - lower_bound / objective) : 0).toFixed(1)}%`;
}

// So many minutes after a time, and written as it is.
export function later(time, minutes) {
  if (typeof time !== "string") return time + Math.round(minutes);
  return new Date(Date.parse(`${time.slice(0, 19)}Z`) + Math.round(minutes) * 60_000).toISOString().slice(0, 19) + time.slice(19);
}
