// Building the page. Text only ever goes in as text nodes, so no id can become markup.

const MOST_LISTED = 200;

export function element(name, properties, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes);
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

export const fromTemplate = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
export const count = (number) => number?.toLocaleString("en") ?? "";
export const decimal = (number, digits = 1) => number?.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }) ?? "";
export const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
// A timestamp is shown by the car park's own clock, not the browser's.
export const clock = (time) => (typeof time === "string" ? time.slice(0, 16).replace("T", " ") : `minute ${count(time)}`);
// Without its date, if that is the other time's too.
export const clockAfter = (other, time) => (typeof time === "string" && time.startsWith(other.slice(0, 10)) ? time.slice(11, 16) : clock(time));
export const during = ({ start, end }) => `${clock(start)} to ${clockAfter(start, end)}`;
export const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
export const badge = (kind, text = kind) => element(`span.badge.${kind}`, {}, text);
export const list = (items) => element("ul", {}, items.map((item) => element("li", {}, item)));
export const card = (title, ...children) => element("section.card", {}, element("h2", {}, title), ...children);
export const button = (text, onclick) => element("button", { onclick, type: "button" }, text);

export const figures = (...each) => element("div.figures", {}, each);

export function figure(name, value, remark) {
  const quiet = (text) => element("span.quiet", {}, text);
  return element("div.card", {}, quiet(name), element("strong", {}, value), quiet(remark));
}

// Each column is [heading, what to show for a row, whether it is a number].
export function table(columns, rows, whenEmpty) {
  if (!rows.length) return element("p.quiet", {}, whenEmpty);
  const line = (tag, content) =>
    element("tr", {}, columns.map((column) => element(column[2] ? `${tag}.number` : tag, {}, content(column))));
  const head = element("thead", {}, line("th", ([heading]) => heading));
  const body = element("tbody", {}, rows.map((row) => line("td", ([, show]) => show(row))));
  return element("div.scroll", {}, element("table", {}, head, body));
}

// The first rows of a table that may have thousands. `order` says which those are.
export function longTable(columns, rows, whenEmpty, order) {
  const more = rows.length > MOST_LISTED && element("p.quiet", {}, `The ${MOST_LISTED} ${order}, of ${count(rows.length)}.`);
  return [table(columns, rows.slice(0, MOST_LISTED), whenEmpty), more];
}

// Draws only when the data has changed, and keeps the scroll position: a poll must not disturb a reader.
export function show(place, data, draw) {
  const state = JSON.stringify(data);
  if (place.shown === state) return;
  const { scrollTop = 0, scrollLeft = 0 } = place.querySelector(".scroll") ?? {};
  place.shown = state;
  place.replaceChildren(...[draw(data)].flat().filter(Boolean));
  place.querySelector(".scroll")?.scrollTo(scrollLeft, scrollTop);
}
