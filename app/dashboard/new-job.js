import { call, send } from "./api.js";
import { element, fromTemplate, list, sentence } from "./elements.js";

export function newJob(view) {
  const form = fromTemplate("new-job");
  const part = (name) => form.querySelector(`[data-part=${name}]`);
  const station = ["lines", "max_active", "max_imbalance"].map((name) => form.elements[name]);
  let file;

  async function choose(chosen) {
    file = chosen;
    part("chosen").textContent = file?.name ?? "Drop a file here, or choose one";
    // A JSON request describes its own station, which the form's values would override. A list of records does not.
    const isRequest = /\.json$/i.test(file?.name ?? "") && /"evs"\s*:/.test((await file.text()).replaceAll("\0", ""));
    if (file !== chosen) return;
    for (const input of station) {
      input.placeholder = isRequest ? "as in the file" : "";
      input.value = isRequest ? "" : input.value || input.defaultValue;
    }
  }

  function complain(faults) {
    const lines = faults.map(({ field, ev, message }) => {
      const input = form.elements[field.replace(/^(station|solver)\./, "")];
      if (!input || field === "file") return `${sentence(field)}${ev ? ` (car ${ev})` : ""}: ${message}`;
      input.ariaInvalid = "true";
      input.closest("details")?.setAttribute("open", "");
      return `${input.labels[0].firstChild.textContent.trim()}: ${message}`;
    });
    part("faults").replaceChildren(element("strong", {}, "This cannot be scheduled yet."), list(lines));
    part("faults").hidden = false;
    part("faults").scrollIntoView({ block: "nearest" });
  }

  form.querySelector("datalist").append(...Intl.supportedValuesOf("timeZone").map((value) => element("option", { value })));
  form.elements.file.onchange = (event) => choose(event.target.files[0]);
  form.ondragover = (event) => event.preventDefault();
  form.ondrop = (event) => {
    event.preventDefault();
    choose(event.dataTransfer.files[0]);
  };
  part("example").onclick = async () =>
    choose(new File([await (await send("/dashboard/example.csv")).blob()], "The example day: 180 cars"));
  form.onsubmit = async (event) => {
    event.preventDefault();
    for (const input of form.elements) input.ariaInvalid = null;
    if (!file) return complain([{ field: "file", message: "choose one, or use the example day" }]);
    const query = new URLSearchParams();
    for (const [name, value] of new FormData(form)) {
      if (name === "file") continue;
      for (const one of name === "column" ? value.split(";") : [value]) if (one.trim()) query.append(name, one.trim());
    }
    event.submitter.disabled = true;
    try {
      location.hash = `#/jobs/${(await call(`/v1/jobs/csv?${query}`, { method: "POST", body: file })).id}`;
    } catch (error) {
      if (error.status === 401) throw error;
      complain(error.faults?.length ? error.faults : [{ field: "refused", message: error.message }]);
    } finally {
      event.submitter.disabled = false;
    }
  };
  view.append(form);
  // Ask for a key now, if one is needed, and not once the form is filled in.
  return async (signal) => void (await call("/v1/jobs?limit=1", { signal }));
}
