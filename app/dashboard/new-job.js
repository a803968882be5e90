import { call, send } from "./api.js";
import { element, fromTemplate } from "./elements.js";
import { fault, onSubmit, part } from "./forms.js";

export function newJob(view) {
  const form = fromTemplate("new-job");
  const station = ["lines", "max_active", "max_imbalance"].map((name) => form.elements[name]);
  let file;

  async function choose(chosen) {
    file = chosen;
    part(form, "chosen").textContent = file?.name ?? "Drop a file here, or choose one";
    // A JSON request describes its own station, which the form's values would override. A list of records does not.
    const isRequest = /\.json$/i.test(file?.name ?? "") && /"evs"\s*:/.test((await file.text()).replaceAll("\0", ""));
    if (file !== chosen) return;
    for (const input of station) {
      input.placeholder = isRequest ? "as in the file" : "";
      input.value = isRequest ? "" : input.value || input.defaultValue;
    }
  }

  form.querySelector("datalist").append(...Intl.supportedValuesOf("timeZone").map((value) => element("option", { value })));
  form.elements.file.onchange = (event) => choose(event.target.files[0]);
  form.ondragover = (event) => event.preventDefault();
  form.ondrop = (event) => {
    event.preventDefault();
    choose(event.dataTransfer.files[0]);
  };
  part(form, "example").onclick = async () =>
    choose(new File([await (await send("/dashboard/example.csv")).blob()], "The example day: 180 cars"));
  onSubmit(form, "This cannot be scheduled yet.", async () => {
    if (!file) throw fault("file", "choose one, or use the example day");
    const query = new URLSearchParams();
    for (const [name, value] of new FormData(form)) {
      if (name === "file") continue;
      for (const one of name === "column" ? value.split(";") : [value]) if (one.trim()) query.append(name, one.trim());
    }
    location.hash = `#/jobs/${(await call(`/v1/jobs/csv?${query}`, { method: "POST", body: file })).id}`;
  });
  view.append(form);
  // Ask for a key now, if one is needed, and not once the form is filled in.
  return async (signal) => void (await call("/v1/jobs?limit=1", { signal }));
}
