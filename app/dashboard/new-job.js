// The form that makes a job of a file.

import { call, send } from "./api.js";
import { element, fromTemplate } from "./elements.js";
import { fault, onSubmit, part } from "./forms.js";
import { seriesOptions, showFaults, showSeries } from "./series-preview.js";

const EXAMPLES = { station: ["example.csv", "The example day: 180 cars"], site: ["example-site.json", "The example day: 24 cars"] };
const SERIES = { tariff: "Tariff", base_load: "Base load", solar: "Solar" };
const SETUP_FIELDS = ["max_amps", "lines", "max_active", "max_imbalance", "max_imbalance_amps"];

// A JSON request describes its own station or site. A list of records does not.
async function kindOfRequest(file) {
  const isJson = file && (file.type === "application/json" || /\.json$/i.test(file.name));
  const text = isJson ? (await file.text()).replaceAll("\0", "") : "";
  return /"evs"\s*:/.test(text) ? (/"site"\s*:/.test(text) ? "site" : "station") : null;
}

function requestOf(form, file, route = "csv") {
  const [query, body] = [new URLSearchParams(), new FormData()];
  if (file) body.append("file", file);
  for (const [name, value] of new FormData(form)) {
    if (name === "file" || name === "kind") continue;
    if (value instanceof File) body.append(name, value);
    else for (const one of name === "column" ? value.split(";") : [value]) if (one.trim()) query.append(name, one.trim());
  }
  return [`/v1/jobs/${route}?${query}`, { method: "POST", body }];
}

export function newJob(view) {
  const form = fromTemplate("new-job");
  part(form, "series-options").append(...Object.entries(SERIES).map(([name, label]) => seriesOptions(name, label)));
  const { kind, max_amps: fuse, site: wiring } = form.elements;
  const setup = SETUP_FIELDS.map((name) => [form.elements[name], form.elements[name].placeholder]);
  let chosen = {}; // the file, whether it is the example, and whether it is a request

  function showKind() {
    for (const group of form.querySelectorAll("[data-kind]")) {
      group.hidden = group.dataset.kind !== kind.value;
      for (const input of group.querySelectorAll("input, select")) input.disabled = group.hidden;
    }
    const isWired = chosen.isRequest || (kind.value === "site" && wiring.files.length);
    for (const [input, usual] of setup) input.placeholder = isWired ? "as in the file" : usual;
  }

  async function choose(file, isExample = false) {
    const choice = (chosen = { file, isExample });
    const ownKind = await kindOfRequest(file);
    if (chosen !== choice) return;
    choice.isRequest = Boolean(ownKind);
    if (ownKind) kind.value = ownKind;
    // The form's values would override those of a request.
    for (const [input] of setup) input.value = ownKind ? "" : input.value || input.defaultValue;
    part(form, "chosen").textContent = file?.name ?? "Drop a file here, or choose one";
    showKind();
  }

  let previews = 0;

  async function previewSeries() {
    const [target, own] = [part(form, "series"), ++previews];
    if (kind.value !== "site" || !Object.keys(SERIES).some((name) => form.elements[name].files.length)) return target.replaceChildren();
    try {
      const preview = await call(...requestOf(form, chosen.isRequest && chosen.file, "series"));
      if (own === previews) await showSeries(target, preview);
    } catch (error) {
      if (own === previews) showFaults(target, error);
    }
  }

  async function chooseExample() {
    const [path, name] = EXAMPLES[kind.value];
    const content = await (await send(`/dashboard/${path}`)).blob();
    await choose(new File([content], name, { type: content.type }), true);
  }

  form.querySelector("datalist").append(...Intl.supportedValuesOf("timeZone").map((value) => element("option", { value })));
  form.elements.file.onchange = (event) => choose(event.target.files[0]);
  wiring.onchange = showKind;
  form.onchange = previewSeries;
  for (const radio of kind) radio.onchange = () => (chosen.isExample ? chooseExample() : showKind());
  form.ondragover = (event) => event.preventDefault();
  form.ondrop = (event) => {
    if (event.target.matches("fieldset [type=file]")) return;
    event.preventDefault();
    choose(event.dataTransfer.files[0]);
  };
  part(form, "example").onclick = chooseExample;
  onSubmit(form, "This cannot be scheduled yet.", async () => {
    if (!chosen.file) throw fault("file", "choose one, or use the example day");
    const lacksFuse = kind.value === "site" && !fuse.value && !wiring.files.length && !chosen.isRequest;
    if (lacksFuse) throw fault("max_amps", "is required, unless a file of the wiring has it");
    location.hash = `#/jobs/${(await call(...requestOf(form, chosen.file))).id}`;
  });
  showKind();
  view.append(form);
  // Ask for a key now, if one is needed, and not once the form is filled in.
  return async (signal) => void (await call("/v1/jobs?limit=1", { signal }));
}
