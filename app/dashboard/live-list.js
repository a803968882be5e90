// The stations or the sites, and the form that makes another.

import { call, write } from "./api.js";
import { button, clock, count, element, fromTemplate, sentence, show, table } from "./elements.js";
import { startExample } from "./example-day.js";
import { fault, fieldsOf, onSubmit } from "./forms.js";
import { linkTo, pathOf, standing } from "./live.js";

async function exists(path) {
  try {
    return Boolean(await call(path));
  } catch (error) {
    if (error.status === 404) return false;
    throw error;
  }
}

function creationForm(kind) {
  const form = fromTemplate(`new-${kind.name}`);
  form.querySelector("fieldset").append(fromTemplate("clock-field"));
  onSubmit(form, `This ${kind.name} cannot be created yet.`, async () => {
    const { name, ...fields } = fieldsOf(form);
    const path = pathOf(kind, name);
    // The same call would replace the fuses of one that is running.
    if (await exists(path)) throw fault("name", `there is already a ${kind.name} of this name`);
    await write("PUT", path, { ...kind.setupFrom(fields), timezone: Intl.DateTimeFormat().resolvedOptions().timeZone });
    if (fields.clock === "manual") await write("POST", `${path}/clock`, { now: new Date().toISOString() });
    location.hash = linkTo(kind, name);
  });
  return form;
}

// A key that is for one station or site may not list the others.
function askForId(kind) {
  const input = element("input", { required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = linkTo(kind, input.value);
  };
  const label = element("label", {}, `This key cannot list ${kind.name}s. If it is for one, give its id`, input);
  return element("form", { onsubmit }, label, element("button.primary", {}, "Open"));
}

export function liveList(view, kind, cursor) {
  const many = `${kind.name}s`;
  const found = element("section.card");
  const play = button("▶ Play an example day", async () => (location.hash = linkTo(kind, await startExample(kind))));
  const [actions, form] = [element("div.actions", { hidden: true }, play), Object.assign(creationForm(kind), { hidden: true })];
  play.className = "strong";
  view.append(element("div.heading", {}, element("h1", {}, sentence(many)), element("span.quiet", {}, kind.introduction), actions), found, form);
  const columns = [
    [sentence(kind.name), (one) => element("a", { href: linkTo(kind, one.id) }, one.id)],
    ["Standing", (one) => standing(one.conflict_count, one.warning_count)],
    ["Cars parked", (one) => count(one.ev_count), true],
    ...kind.listColumns,
    ["Now", (one) => clock(one.now)],
  ];
  return async (signal) => {
    try {
      show(found, await call(`/v1/${many}?${new URLSearchParams(cursor && { cursor })}`, { signal }), (page) => [
        table(columns, page[many], `No ${many} yet. Play an example day, or create one below.`),
        page.next_cursor && element("p", {}, element("a", { href: `#/${many}-after/${encodeURIComponent(page.next_cursor)}` }, `More ${many}`)),
      ]);
      actions.hidden = form.hidden = false;
      return 2000;
    } catch (error) {
      if (error.status !== 403) throw error;
      found.replaceChildren(askForId(kind));
    }
  };
}
