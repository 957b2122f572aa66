// The cards of one estimate: its figures over time, its degrees and its hubs.

import { degreeChart, timeChart } from "./charts.js";
import { card, empty, html, name } from "./dom.js";
import { percent, precise, ratio, whole } from "./format.js";
import { linkWith } from "./route.js";

/** @import { Estimate, Figure, Hub, Interval, Point } from "./api.js" */
/** @import { Timeline } from "./windows.js" */

/** @param {Estimate} estimate @param {Timeline} timeline */
export function cards(estimate, timeline) {
  return html(
    "div",
    { class: "cards" },
    ...figures(estimate).map(([figure, heading, interval]) => figureCard(heading, figure, interval, timeline)),
    recordsCard(estimate, timeline),
    degreesCard(estimate),
    ...rankCards(estimate),
  );
}

/**
 * Each figure's name in a point, its heading, and its interval or else why it has none.
 * @param {Estimate} estimate
 * @returns {[Figure, string, Interval | string | null][]}
 */
function figures({ nodes, edges, triangles, wedges, transitivity, squares, directed }) {
  /** @type {ReturnType<typeof figures>} */
  const all = [
    ["nodes", "Nodes", nodes],
    ["edges", "Edges", edges],
    ["triangles", "Triangles", triangles],
    ["wedges", "Wedges", wedges],
    ["transitivity", "Transitivity", transitivity ?? (wedges?.value === 0 ? "No wedges yet" : null)],
  ];
  if (squares) all.push(["squares", "Squares", squares]);
  if (directed) {
    all.push(
      ["directed_edges", "Directed edges", directed.edges],
      ["reciprocity", "Reciprocity", directed.reciprocity ?? "No edges yet"],
      ["cycles", "Directed cycles", directed.cycles],
    );
  }
  return all;
}

/** @param {Estimate} estimate */
function rankCards({ exact, hubs, hub_intervals, triangles, triangle_hubs, triangle_hub_intervals, directed }) {
  /** @param {string} heading @param {Hub[] | null} list @param {Interval[] | null} intervals */
  const byDegree = (heading, list, intervals) =>
    rankCard(heading, list?.map(({ node, degree }) => [node, degree]), exact ? null : intervals);
  const cards = [
    byDegree("Hubs, by degree", hubs, hub_intervals),
    rankCard(
      "Hubs, by triangles",
      triangle_hubs?.map(({ node, triangles }) => [node, triangles]),
      exact || triangles?.high === 0 ? null : triangle_hub_intervals,
    ),
  ];
  if (directed) {
    cards.push(
      byDegree("Senders", directed.senders, directed.sender_intervals),
      byDegree("Receivers", directed.receivers, directed.receiver_intervals),
    );
  }
  return cards;
}

/**
 * @param {string} heading @param {Interval} interval @param {string} aside @param {Timeline} timeline
 * @param {{isCount: boolean, read: (point: Point) => number[] | null | undefined}} figure
 */
function readingCard(heading, interval, aside, { points, step, marked, versus, describe }, { isCount, read }) {
  const readings = points.flatMap((point) => {
    const [band, window] = [read(point), describe?.(point.at)];
    return band ? [{ at: point.at, low: band[0], value: band[1], high: band[2], window, isOpen: !!step && !point.final }] : [];
  });
  const format = formatOf(interval, isCount);
  const other = versus && read(versus);
  const reading = [html("strong", {}, format(interval.value)), html("span", { class: "muted" }, aside)];
  return card(
    heading,
    html("div", { class: "reading" }, ...reading),
    other ? html("p", { class: "change" }, change(interval, other, format)) : null,
    readings.length > 0 && timeChart(heading, readings, { isCount, step, marked }),
  );
}

/**
 * An estimate's last digits mean nothing; an exact count's do.
 * @param {Interval} interval @param {boolean} isCount
 */
export function formatOf({ low, value, high }, isCount) {
  if (!isCount) return ratio;
  return low < high && value >= 1000 ? precise : whole;
}

/** @param {Interval} interval @param {number[]} other @param {(value: number) => string} format */
function change(interval, [low, value, high], format) {
  const difference = interval.value - value;
  if (difference === 0) return `the same as ${format(value)}`;
  const sign = difference > 0 ? "+" : "−";
  const share = value > 0 ? ` (${sign}${percent(Math.abs(difference) / value)})` : "";
  const doubt = interval.low <= high && low <= interval.high ? ", but the intervals overlap" : "";
  return `${sign}${format(Math.abs(difference))}${share} against ${format(value)}${doubt}`;
}

/** @param {string} heading @param {Figure} figure @param {Interval | string | null} interval @param {Timeline} timeline */
function figureCard(heading, figure, interval, timeline) {
  if (!interval || typeof interval === "string") return card(heading, empty(interval ?? "Not estimated"));
  const isCount = figure !== "transitivity" && figure !== "reciprocity";
  const [{ low, value, high }, format] = [interval, formatOf(interval, isCount)];
  const spread = value > 0 ? ` (±${percent((high - low) / 2 / value)})` : "";
  const aside = low < high ? `${format(low)} to ${format(high)}${spread}` : "";
  return readingCard(heading, interval, aside, timeline, { isCount, read: (point) => point[figure] });
}

/** @param {Estimate} estimate @param {Timeline} timeline */
function recordsCard({ records, self_loops, deletions, filtered }, timeline) {
  const counts = Object.entries({ "self-loops": self_loops, deletions, filtered });
  const aside = counts.flatMap(([label, count]) => (count ? [`${label}: ${whole(count)}`] : [])).join(" · ");
  const read = (/** @type {Point} */ point) => Array(3).fill(point.records);
  return readingCard("Records", { low: records, value: records, high: records }, aside, timeline, { isCount: true, read });
}

/** @param {Estimate} estimate */
function degreesCard({ degrees }) {
  const heading = "Degree distribution";
  const drawn = degrees?.filter(({ degree, at_least }) => degree > 0 && at_least > 0);
  if (!drawn?.length) return card(heading, empty(drawn ? "None yet" : "Not estimated"));
  return card(heading, html("p", { class: "muted" }, "Nodes of each degree or more"), degreeChart(drawn));
}

/** @param {string} heading @param {[string, number][] | undefined} ranks @param {Interval[] | null} intervals */
function rankCard(heading, ranks, intervals) {
  if (!ranks) return card(heading, empty("Not estimated"));
  if (!ranks.length) return card(heading, empty(intervals ? "No node stands clear of the sample's noise" : "None yet"));
  const rows = ranks.map(([node, count], place) => {
    const bar = html("i");
    bar.style.width = `${(100 * count) / Math.max(ranks[0][1], count, 1)}%`;
    const interval = intervals?.[place];
    const range = interval ? [html("small", { class: "muted" }, `${whole(interval.low)} to ${whole(interval.high)}`)] : [];
    const attributes = { class: "rank", href: linkWith({ node }), "data-key": `${heading} ${node}` };
    return html("a", attributes, bar, name(node), ...range, html("span", {}, whole(count)));
  });
  return card(heading, html("div", { class: "scrolls", "data-key": heading }, ...rows));
}
