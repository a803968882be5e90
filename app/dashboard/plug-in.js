// The form that plugs a car in at a live station or site.

import { element, fromTemplate, show } from "./elements.js";
import { fault, fieldsOf, onSubmit } from "./forms.js";
import { later } from "./plan.js";

// With `opensIfEmpty`, it is unfolded where no car is parked yet.
export function plugInForm(kind, act, opensIfEmpty) {
  const form = fromTemplate(`plug-in-at-${kind.name}`);
  const { id, point } = form.elements;
  const card = element("details.card", { hidden: true }, element("summary", {}, "Plug a car in"), form);
  let plan;
  let number = 1;

  onSubmit(form, "This car cannot be plugged in.", async () => {
    const { hours, keep_awake, ...fields } = fieldsOf(form);
    const due = hours === undefined ? undefined : later(plan.now, 60 * hours);
    const car = await act("arrivals", { id: id.placeholder, ...fields, due, keep_awake: keep_awake && keep_awake === "yes" });
    if (car.state === "departed") throw fault("id", "this very stay has already ended: change the name or the time");
    id.value = "";
    id.placeholder = `car-${++number}`;
  });

  // Only free points are offered: an arrival at another would end the stay there.
  function offerPoints(points) {
    const [taken, chosen] = [new Set(plan.evs.map((ev) => ev.point)), point.value];
    const option = (value) => element("option", { value, selected: value === chosen }, value);
    const free = points.map((one) => one.id).filter((one) => !taken.has(one));
    show(point, free, () => (free.length ? free.map(option) : element("option", { value: "" }, "none is free")));
    point.closest("label").hidden = point.disabled = !points.length;
  }

  return {
    card,
    follow(setup, latest) {
      if (!plan) Object.assign(card, { hidden: false, open: opensIfEmpty && !latest.evs.length });
      plan = latest;
      const parked = new Set(plan.evs.map((ev) => ev.id));
      while (parked.has(`car-${number}`)) number++;
      id.placeholder = `car-${number}`;
      if (point) offerPoints(setup.points ?? []);
    },
  };
}
