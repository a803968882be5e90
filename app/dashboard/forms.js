// Sending a form, and putting what the service says against it beside its fields.

import { element, list, sentence } from "./elements.js";

export const part = (form, name) => form.querySelector(`[data-part=${name}]`);

// The fields that are filled in, with numbers as numbers.
export function fieldsOf(form) {
  const filled = [...new FormData(form)].filter(([, value]) => value.trim());
  const isNumber = (input) => input.type === "number" || "number" in input.dataset;
  return Object.fromEntries(filled.map(([name, value]) => [name, isNumber(form.elements[name]) ? Number(value) : value]));
}

function complain(form, headline, faults) {
  const lines = faults.map(({ field, ev, message }) => {
    const input = field && form.elements[field.replace(/^(station|site|solver)\./, "")];
    if (!input || field === "file") return field ? `${sentence(field)}${ev ? ` (car ${ev})` : ""}: ${message}` : sentence(message);
    input.ariaInvalid = "true";
    input.closest("details")?.setAttribute("open", "");
    return `${input.labels[0].firstChild.textContent.trim()}: ${message}`;
  });
  const alert = element("div.alert", { role: "alert" }, element("strong", {}, headline), list(lines));
  form.querySelector(".primary").before(alert);
  alert.scrollIntoView({ block: "nearest" });
}

// `send` may throw an error that has `faults`.
export function onSubmit(form, headline, send) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    const submit = form.querySelector(".primary");
    for (const input of form.elements) input.ariaInvalid = null;
    form.querySelector(".alert")?.remove();
    submit.disabled = true;
    try {
      await send();
    } catch (error) {
      if (error.status === 401) throw error;
      complain(form, headline, error.faults?.length ? error.faults : [{ message: error.message }]);
    } finally {
      submit.disabled = false;
    }
  };
}

export const fault = (field, message) => Object.assign(new Error(message), { faults: [{ field, message }] });
