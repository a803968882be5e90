// Chooses the page by the address, and keeps it fresh.
//
// A page fills the view and returns a function that refreshes it. That in turn returns the milliseconds until it
// should be called again, or nothing once there is no more to come.

import { call, storeKey, storedKey } from "./api.js";
import { fromTemplate, sentence } from "./elements.js";
import { jobList } from "./job-list.js";
import { jobPage } from "./job.js";
import { liveList } from "./live-list.js";
import { livePage } from "./live.js";
import { newJob } from "./new-job.js";
import * as site from "./site.js";
import * as station from "./station.js";

const pagesOf = (kind) => ({
  [`${kind.name}s`]: (view, id) => (id ? livePage(view, kind, id) : liveList(view, kind)),
  [`${kind.name}s-after`]: (view, cursor) => liveList(view, kind, cursor),
  [`jobs-of-${kind.name}s-before`]: (view, cursor) => jobList(view, cursor, [kind]),
});
const PAGES = {
  jobs: (view, id) => (id ? jobPage(view, id) : jobList(view)),
  ...pagesOf(site),
  ...pagesOf(station),
};
const RETRY_MILLISECONDS = 2000;

const [view, errorBox, changeKey] = ["view", "error", "change-key"].map((id) => document.getElementById(id));
let pageView = new AbortController();

function clear() {
  pageView.abort();
  pageView = new AbortController();
  view.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.purge(chart));
  view.replaceChildren();
  errorBox.hidden = true;
  changeKey.hidden = !storedKey();
}

function askForKey() {
  clear();
  const form = fromTemplate("key-form");
  form.onsubmit = (event) => {
    event.preventDefault();
    storeKey(form.elements.key.value.trim());
    open();
  };
  view.append(form);
  form.elements.key.focus();
}

function report(error) {
  if (error.status === 401) askForKey();
  if (error.status === 401 && !storedKey()) return;
  errorBox.textContent = error.status === 401 ? "That key is unknown or revoked." : `${sentence(error.message)}.`;
  errorBox.hidden = false;
}

async function open() {
  clear();
  const { signal } = pageView;
  const [, name = "", subject] = location.hash.split("/");
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${name.split("-")[0]}` ? "page" : null;
  const refresh = (Object.hasOwn(PAGES, name) ? PAGES[name] : newJob)(view, subject && decodeURIComponent(subject));
  let hasFailed = false;
  for (let pause = 0; pause !== undefined; ) {
    await new Promise((wake) => setTimeout(wake, pause));
    if (signal.aborted) return;
    try {
      pause = await refresh(signal);
      errorBox.hidden ||= hasFailed;
      hasFailed = false;
    } catch (error) {
      if (signal.aborted) return;
      report(error);
      hasFailed = true;
      pause = [429, 503].includes(error.status) ? RETRY_MILLISECONDS : undefined;
    }
  }
}

async function showWhileCompiling() {
  const banner = Object.assign(document.createElement("p"), { id: "compiling", className: "card", role: "status" });
  banner.textContent = "The solver is compiling, which it does once. Jobs are taken, and start as soon as it is ready.";
  while ((await call("/healthz").catch(() => ({}))).compiling) {
    if (!banner.isConnected) errorBox.before(banner);
    await new Promise((wake) => setTimeout(wake, RETRY_MILLISECONDS));
  }
  banner.remove();
}

changeKey.onclick = askForKey;
addEventListener("hashchange", open);
addEventListener("unhandledrejection", (event) => report(event.reason));
showWhileCompiling();
open();
