// A graph's past: which points its charts have, and the choice of a window and of another to compare it with.

import { byId, html } from "./dom.js";
import { counted, span } from "./format.js";
import { linkWith, route } from "./route.js";

/** @import { Estimate, Graph, Point } from "./api.js" */

/**
 * @typedef {object} Timeline
 * @property {Point[]} points Those that are drawn.
 * @property {Point[]} ahead Windows that only stray edges have reached.
 * @property {number | null} step
 * @property {((end: number) => string) | null} describe Names a window.
 * @property {number | null} end Of the window that is shown.
 * @property {Point | undefined} versus
 * @property {number[]} marked
 * @property {string[]} notes What the charts leave out.
 */

const select = (/** @type {string} */ id) => /** @type {HTMLSelectElement} */ (byId(id));
const text = (/** @type {number} */ end) => new Date(end).toISOString().replace(".000", "");

/** @param {Graph} graph @param {Estimate | undefined} estimate @returns {Timeline} */
export function timelineOf(graph, estimate) {
  const place = route();
  const latest = graph.latest?.estimates ?? [];
  const model = estimate ?? latest.at(0);
  const series = graph.history.find(({ sampler }) => sampler === model?.sampler);
  const all = series?.points ?? [];
  const notes = [];
  if (graph.is_reading) notes.push("Earlier estimates are being read back from the topic…");
  else if (graph.is_partial) notes.push("The charts may begin late: older estimates have been deleted, or lie too far back.");
  if (!model?.window) {
    return { points: all, ahead: [], step: null, describe: null, end: null, versus: undefined, marked: [], notes };
  }

  const [start, modelEnd] = [Date.parse(model.window.start), Date.parse(model.window.end)];
  const end = place.window ?? modelEnd;
  const present = Math.max(end, ...latest.map(({ window }) => Date.parse(window?.end ?? "") || end));
  const isAhead = (/** @type {Point} */ point) => point.at > present && !point.final;
  const [points, ahead] = [all.filter((point) => !isAhead(point)), all.filter(isAhead)];
  const versus = all.find(({ at }) => at === place.versus);
  notes.push("Each window is drawn at its end, and an open one is hollow. A gap is one or more windows with no estimate.");
  if (series?.is_cut[0]) notes.push("Earlier windows are not drawn; open the first to go further back.");
  if (series?.is_cut[1]) notes.push("Later windows are not drawn; open the last to go further on.");
  if (ahead.length > 0) notes.push(`Not drawn: ${counted(ahead.length, "window")} ahead of event time.`);
  if (place.versus !== null && !versus && !graph.is_reading) notes.push("The window to compare with is not among these.");
  return {
    points,
    ahead,
    step: graph.step ?? modelEnd - start,
    describe: (at) => span(start === 0 ? 0 : at - (modelEnd - start), at),
    end,
    versus,
    marked: [place.window, place.versus].filter((at) => at !== null),
    notes,
  };
}

/** @param {Timeline} timeline */
export function showWindows({ points, ahead, describe, end }) {
  byId("windows").hidden = describe === null;
  if (describe === null || end === null) return;
  const place = route();
  /** @param {Point} point @param {string} state @returns {[string, string]} */
  const option = ({ at }, state) => [text(at), describe(at) + state];
  const options = [
    ...points.map((point) => option(point, point.final ? "" : " (open)")).reverse(),
    ...ahead.map((point) => option(point, " (ahead)")),
  ];
  /** @param {"window" | "versus"} id @param {string} none */
  const offer = (id, none) => {
    const at = place[id];
    const missing = at !== null && !options.some(([value]) => value === text(at)) ? [[text(at), describe(at)]] : [];
    const wanted = [["", none], ...missing, ...options];
    // Replacing the options would close a list that is open.
    if (String(wanted) !== String([...select(id).options].map(({ value, text }) => [value, text]))) {
      select(id).replaceChildren(...wanted.map(([value, label]) => html("option", { value }, label)));
    }
    const value = at === null ? "" : text(at);
    if (select(id).value !== value) select(id).value = value;
    select(id).onchange = () => (location.hash = linkWith({ [id]: select(id).value || null }));
  };
  offer("window", "the current one");
  offer("versus", "no other");
  step("earlier", points.findLast(({ at }) => at < end));
  step("later", points.find(({ at }) => at > end));
}

/**
 * A disabled button would lose the focus.
 * @param {string} id @param {Point | undefined} to
 */
function step(id, to) {
  byId(id).ariaDisabled = String(!to);
  byId(id).onclick = () => to && (location.hash = linkWith({ window: text(to.at) }));
}
