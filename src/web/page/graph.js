// One graph, as it is now or in one of its windows.

import { refreshRecentAlerts } from "./alerts.js";
import { source } from "./api.js";
import { cards } from "./cards.js";
import { byId, empty, html, name, notice, replace } from "./dom.js";
import { bytes, span, time, whole } from "./format.js";
import { route } from "./route.js";
import { showWindows, timelineOf } from "./windows.js";

/** @import { Estimate, Graph } from "./api.js" */

/** The sampler last chosen, kept from graph to graph. */
let chosen = "";
let isReading = false;

const ask = source("page/graph", show);

export function openGraph() {
  const { graph } = route();
  if (graph === null) replace(byId("view"), empty("No estimates yet. They appear a few seconds after the first edges."));
  else replace(byId("heading"), html("div", { class: "title" }, html("h1", {}, name(graph))));
}

export async function refreshGraph() {
  const { graph, window } = route();
  if (graph === null) return;
  await Promise.all([ask({ name: graph, ...(window !== null && { window: String(window) }) }), refreshRecentAlerts(graph)]);
}

/** Whether the server is still finding the graph's past in the topic. */
export function isReadingBack() {
  return isReading && route().view === "graph";
}

/** @param {Graph} graph */
function show(graph) {
  isReading = graph.is_reading;
  const estimates = graph.opened ?? graph.latest?.estimates ?? [];
  const estimate = estimates.find(({ sampler }) => sampler === chosen) ?? estimates.at(0);
  const timeline = timelineOf(graph, estimate);
  showWindows(timeline);
  if (!estimate) {
    openGraph();
    const missing = graph.opened ? "No estimate of this window was found." : "There is no estimate of this graph yet.";
    const note = graph.is_partial ? " The topic has not been searched to its beginning, or no longer has that." : "";
    return replace(byId("view"), empty(isReading ? "Looking in the estimates topic…" : missing + note));
  }
  replace(
    byId("heading"),
    title(graph, estimates, estimate),
    ...estimate.warnings.map(({ code, message }) => notice("warn", `${code}: ${message}`)),
  );
  replace(byId("view"), cards(estimate, timeline), html("p", { id: "notes", class: "muted" }, timeline.notes.join(" ")));
}

/** @param {Graph} graph @param {Estimate[]} estimates @param {Estimate} estimate */
function title(graph, estimates, estimate) {
  const { window, source, sample, exact, warnings } = estimate;
  const choices = [...new Set(estimates.map(({ sampler }) => sampler))].map((sampler) => {
    const button = html("button", { "aria-pressed": String(sampler === estimate.sampler), "data-key": sampler }, sampler);
    button.onclick = () => {
      chosen = sampler;
      show(graph);
    };
    return button;
  });
  const facts = [
    choices.length === 1 && estimate.sampler,
    window && span(Date.parse(window.start), Date.parse(window.end)),
    `holds ${whole(sample.edges)} edges in ${bytes(sample.bytes)}`,
    source && `${source.topic}, partition ${source.partition}, up to offset ${whole(source.offset)}`,
    !graph.opened && graph.latest && `updated ${time(graph.latest.updated)}`,
  ];
  const isPart = warnings.some(({ code }) => code === "split_key");
  return html(
    "div",
    { class: "title" },
    html("h1", {}, name(route().graph ?? "")),
    isPart && html("span", { class: "pill warn" }, "may be only a part"),
    !exact && html("span", { class: "pill muted" }, "sampled, with 95% intervals"),
    exact && !isPart && html("span", { class: "pill good" }, "exact"),
    window && html("span", { class: "pill muted" }, estimate.final ? "closed window" : "open window"),
    ...(choices.length > 1 ? choices : []),
    html("p", { class: "muted" }, facts.filter(Boolean).join(" · ")),
  );
}
