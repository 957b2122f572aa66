// The search for a node, and its figures.

import { forgetAnswers, source } from "./api.js";
import { formatOf } from "./cards.js";
import { byId, html, name, notice, replace } from "./dom.js";
import { sentence, span } from "./format.js";
import { linkWith, route } from "./route.js";

/** @import { Child } from "./dom.js" */
/** @import { Interval, NodeRecord } from "./api.js" */

const input = /** @type {HTMLInputElement} */ (byId("node-name"));

byId("node-form").onsubmit = (event) => {
  event.preventDefault();
  location.hash = linkWith({ node: input.value || null });
};

const ask = source("nodes", show, (reason, status) =>
  say(notice("warn", sentence(reason) + (status === 503 ? " Trying again…" : ""))),
);

/** @param {boolean} isAnother */
export function openNode(isAnother) {
  const { view, graph, node } = route();
  byId("node").hidden = graph === null || view === "alerts";
  if (!isAnother) return;
  input.value = node ?? "";
  if (node === null) replace(byId("node-figures"));
  else say(html("p", { class: "muted" }, "Asking…"));
}

export async function refreshNode() {
  const [{ view, graph, node }, address] = [route(), location.hash];
  if (graph === null || node === null || view === "alerts") return;
  await ask({ graph, node }).catch(() => {
    if (address !== location.hash) return;
    forgetAnswers();
    say(notice("bad", "Its figures can't be loaded."));
  });
}

/** @param {Child[]} children */
function say(...children) {
  replace(byId("node-figures"), html("h3", {}, name(route().node ?? "")), ...children);
}

/** @param {NodeRecord} record */
function show({ exact, window, degree, triangles, clustering, in_degree, out_degree }) {
  const when = window ? `in the open window of ${span(Date.parse(window.start), Date.parse(window.end))}` : "as of now";
  if (degree.high === 0) {
    const hint = "Names must match exactly; in a bipartite graph they begin with left: or right:.";
    return say(html("p", {}, `The graph has no edge of this node ${when}.`), html("p", { class: "muted" }, hint));
  }
  const isUnseen = !exact && degree.low === 0;
  const basis = exact ? "Exact" : isUnseen ? "The sample can't see this node, so these are 95% bounds" : "With 95% intervals";
  say(
    html(
      "dl",
      { class: "figures" },
      figure("Degree", degree, true),
      in_degree && figure("In-degree", in_degree, true),
      out_degree && figure("Out-degree", out_degree, true),
      figure("Triangles", triangles, true),
      figure("Clustering", clustering, false),
    ),
    html("p", { class: "muted" }, `${basis}, ${when}.`),
  );
}

/** @param {string} term @param {Interval | null} interval @param {boolean} isCount */
function figure(term, interval, isCount) {
  const [value, aside] = interval ? reading(interval, isCount) : ["–", "under two neighbours"];
  const parts = [html("strong", {}, value), html("span", { class: "muted" }, aside)];
  return html("div", {}, html("dt", {}, term), html("dd", { class: "reading" }, ...parts));
}

/**
 * What the sample has seen none of is bounded, and never given as 0.
 * @param {Interval} interval @param {boolean} isCount
 */
function reading(interval, isCount) {
  const [{ low, value, high }, format] = [interval, formatOf(interval, isCount)];
  if (low >= high) return [format(value), ""];
  if (low > 0) return [format(value), `${format(low)} to ${format(high)}`];
  if (!isCount && high >= 1 && value === 0) return ["–", "not known"];
  return [`at most ${format(isCount ? Math.ceil(high) : high)}`, value > 0 ? `perhaps ${format(value)}` : ""];
}
