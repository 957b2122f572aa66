// One alert: its group as a drawing and in words, with each member linked to its figures.

import { kindName } from "./alerts.js";
import { source } from "./api.js";
import { byId, card, details, empty, html, name, replace, visible } from "./dom.js";
import { describe, drawing } from "./drawing.js";
import { counted, sentence, time } from "./format.js";
import { groupOf } from "./layouts.js";
import { link, linkWith, route } from "./route.js";

/** @import { Alert } from "./api.js" */

const ask = source("page/alert", show, refuse);

/** An alert never changes, so one that has come stays even when the server has forgotten it. */
let shown = { id: "", address: "" };

export function openAlert() {
  shown = { id: "", address: "" };
  replace(byId("heading"), html("h1", {}, "Alert"));
}

export async function refreshAlert() {
  if (shown.address !== location.hash) await ask({ id: route().alert ?? "" });
}

/** @param {string} reason */
function refuse(reason) {
  if (shown.id !== route().alert) replace(byId("view"), empty(sentence(reason)));
}

/** @param {Alert} alert */
function show(alert) {
  const { alert: id, graph, node: chosen } = route();
  if (graph !== alert.graph) return location.replace(linkWith({ graph: alert.graph }));
  shown = { id: id ?? "", address: location.hash };
  const group = groupOf(alert);
  replace(
    byId("heading"),
    html(
      "div",
      { class: "title" },
      html("h1", {}, `${kindName(alert.kind)} in `, html("a", { href: link({ graph }), "data-key": "graph" }, name(graph))),
      html("time", { class: "muted" }, time(Date.parse(alert.time), NaN)),
      html("a", { href: link({ view: "alerts", graph }), "data-key": "alerts" }, "This graph's alerts"),
      html("p", {}, visible(alert.message)),
    ),
  );
  replace(byId("drawing"), card("Evidence", html("p", { class: "muted" }, describe(group)), drawing(group, chosen)));
  const members = group.nodes.map((node, place) => {
    const attributes = { href: linkWith({ node }), "data-key": `node ${node}`, ...(node === chosen && { "aria-current": "true" }) };
    const ties = html("span", { class: "muted" }, ` · ${counted(group.neighbours[place].size, "neighbour")} here`);
    return html("li", {}, html("a", attributes, name(node)), ties);
  });
  const edges = alert.edges.map(([source, target]) => html("li", {}, name(source), " → ", name(target)));
  const edgeList = html("ol", { class: "members scrolls", tabindex: 0, "data-key": "edges" }, ...edges);
  replace(
    byId("view"),
    card("Members", html("ol", { class: "members scrolls", "data-key": "members" }, ...members)),
    card("Edges", details(`${counted(edges.length, "edge")}, from source to target`, edgeList)),
  );
}
