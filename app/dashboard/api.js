// Calls to the service, with the key if there is one.

const KEY = "chargeplan-key";

export class Refusal extends Error {
  constructor(status, detail, faults = []) {
    super(detail);
    this.status = status;
    this.faults = faults;
  }
}

export const storedKey = () => sessionStorage.getItem(KEY);
export const storeKey = (key) => sessionStorage.setItem(KEY, key);

// Paths are taken from where the page is, which behind a proxy is not the root.
export async function send(path, options = {}) {
  const headers = storedKey() ? { Authorization: `Bearer ${storedKey()}` } : {};
  let response;
  try {
    response = await fetch(`.${path}`, { ...options, headers });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Refusal(503, "the service cannot be reached");
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem.detail ?? `the service answered ${response.status}`, problem.errors);
}

export const call = async (path, options) => (await send(path, options)).json();

export const write = (method, path, body) => call(path, { method, body: JSON.stringify(body) });

export async function download(path, name) {
  const url = URL.createObjectURL(await (await send(path)).blob());
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
