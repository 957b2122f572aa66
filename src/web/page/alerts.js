// Lists of alerts: the whole app's, one graph's, and the last few beside a graph's figures.

import { source } from "./api.js";
import { byId, card, empty, html, name, replace, visible } from "./dom.js";
import { counted, sentence, time, whole } from "./format.js";
import { link, linkWith, route } from "./route.js";

/** @import { AlertListing, AlertRow } from "./api.js" */

const PAGE = 50;
const RECENT = 2;

const ask = source("page/alerts", show, (reason) => replace(byId("view"), empty(sentence(reason))));
const askRecent = source("page/alerts", showRecent, () => replace(byId("recent")));

export function openAlerts() {
  const { graph } = route();
  const parts =
    graph === null
      ? [html("h1", {}, "Alerts")]
      : [html("h1", {}, "Alerts of ", html("a", { href: link({ graph }) }, name(graph))), html("a", { href: link({ view: "alerts" }) }, "Of all graphs")];
  replace(byId("heading"), html("div", { class: "title" }, ...parts));
}

export function refreshAlerts() {
  const { graph, from } = route();
  return ask({ ...(graph !== null && { graph }), offset: String(from), limit: String(PAGE) });
}

/** @param {string} graph */
export function refreshRecentAlerts(graph) {
  return askRecent({ graph, limit: String(RECENT) });
}

/**
 * Later releases may add kinds.
 * @param {string} kind
 */
export function kindName(kind) {
  return visible(kind.charAt(0).toUpperCase() + kind.slice(1).replaceAll("_", " "));
}

/** @param {AlertListing} listing */
function show({ matched, alerts, is_partial }) {
  const { from } = route();
  const older = is_partial && html("p", { class: "muted" }, "Older alerts are only in the alerts topic.");
  if (matched === 0) return replace(byId("view"), empty(is_partial ? "No recent alerts" : "No alerts yet"), older);
  /** @param {string} label @param {number} to */
  const turn = (label, to) => html("a", { href: linkWith({ from: to > 0 ? String(to) : null }), "data-key": label }, label);
  const end = from + alerts.length;
  const pager = html(
    "p",
    { class: "pager" },
    from > 0 && turn("‹ Newer", from - PAGE),
    end > from && html("span", { class: "muted" }, `${whole(from + 1)}–${whole(end)} of ${whole(matched)}`),
    end < matched && turn("Older ›", end),
  );
  replace(byId("view"), card("Newest first", list(alerts), matched > PAGE || from > 0 ? pager : null), older);
}

/** @param {AlertListing} listing */
function showRecent({ matched, alerts }) {
  const href = link({ view: "alerts", graph: route().graph });
  const all = html("a", { href, "data-key": "all" }, `List this graph's ${counted(matched, "alert")}`);
  replace(byId("recent"), matched > 0 && card("Latest alerts", list(alerts), all));
}

/** @param {AlertRow[]} alerts */
function list(alerts) {
  return html("ol", { class: "alerts" }, ...alerts.map((alert) => html("li", {}, row(alert))));
}

/** @param {AlertRow} alert */
function row({ id, graph, kind, time: at, message, first_nodes, node_count }) {
  const more = node_count - first_nodes.length;
  const nodes = first_nodes.flatMap((node, place) => (place > 0 ? [", ", name(node)] : [name(node)]));
  return html(
    "a",
    { href: link({ graph, alert: id }), "data-key": id },
    html(
      "div",
      { class: "title" },
      html("strong", {}, kindName(kind)),
      route().graph === null && html("span", {}, "in ", name(graph)),
      html("span", { class: "muted" }, ...nodes, more > 0 && ` and ${whole(more)} more`),
      html("time", { class: "muted" }, time(Date.parse(at))),
    ),
    html("p", {}, visible(message)),
  );
}
