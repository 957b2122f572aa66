// The list of graphs. The server searches, sorts and pages, so their number costs the browser nothing.

import { forgetAnswers, source } from "./api.js";
import { byId, empty, html, name, replace } from "./dom.js";
import { short, whole } from "./format.js";
import { link, route, settle } from "./route.js";

/** @import { Listing, Row } from "./api.js" */

const PAGE = 50;

const search = /** @type {HTMLInputElement} */ (byId("search"));
const sort = /** @type {HTMLSelectElement} */ (byId("sort"));
let offset = 0;

const ask = source("page/graphs", show);

/** The search and order that the list shows. */
let listed = "";

export async function refreshList() {
  const query = { search: search.value, sort: sort.value, offset: String(offset), limit: String(PAGE) };
  const wanted = JSON.stringify(query);
  try {
    await ask(query);
    listed = wanted;
  } catch {
    // The old rows would pass for the answer to the new question.
    if (listed === wanted) return;
    listed = "";
    forgetAnswers();
    replace(byId("graphs"), empty("The list can't be loaded"));
    byId("range").textContent = "";
  }
}

/** @param {() => void} changed Called when the list should be asked for again. */
export function onListChange(changed) {
  const go = (/** @type {number} */ to) => {
    offset = Math.max(to, 0);
    byId("graphs").scrollTop = 0;
    changed();
  };
  search.oninput = sort.onchange = () => go(0);
  byId("previous").onclick = () => go(offset - PAGE);
  byId("next").onclick = () => go(offset + PAGE);
}

export function markSelected() {
  const { view, graph } = route();
  for (const row of byId("graphs").querySelectorAll("a")) row.ariaCurrent = row.dataset.key === graph ? "true" : null;
  byId("all-alerts").ariaCurrent = view !== "graph" && graph === null ? "true" : null;
}

/** @param {Listing} listing */
function show({ matched, graphs }) {
  if (graphs.length > 0) settle({ graph: graphs[0].graph });
  const none = empty(search.value ? "No graph matches" : "No graphs yet");
  replace(byId("graphs"), ...graphs.map(row), matched === 0 && none);
  markSelected();
  const end = offset + graphs.length;
  byId("range").textContent = graphs.length ? `${whole(offset + 1)}–${whole(end)} of ${whole(matched)}` : "";
  byId("previous").toggleAttribute("disabled", offset === 0);
  byId("next").toggleAttribute("disabled", end >= matched);
}

/** @param {Row} row */
function row({ graph, records, edges, triangles, warned }) {
  const count = (/** @type {number | null} */ value, /** @type {string} */ noun) =>
    value !== null && `${short(Math.round(value))} ${noun}${value === 1 ? "" : "s"}`;
  const figures = [count(edges, "edge") || count(records, "record"), count(triangles, "triangle")];
  return html(
    "a",
    { href: link({ graph }), "data-key": graph },
    name(graph),
    html("span", { class: "muted" }, figures.filter(Boolean).join(" · ")),
    warned && html("span", { class: "muted warn" }, " · warning"),
  );
}
