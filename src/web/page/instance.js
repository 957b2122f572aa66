// This instance's state and totals, and what is wrong with the app.

import { forgetAnswers, source } from "./api.js";
import { byId, details, html, notice, replace, visible } from "./dom.js";
import { counted, duration, sentence, short, time, whole } from "./format.js";
import { showPartitions } from "./partitions.js";

/** @import { DeadLetters, Instance } from "./api.js" */

/** Counters move a commit at a time, so a rate needs several. */
const RATE_SPAN_MS = 20_000;

/** For so long after a dead letter, the state is not green and the notice is open. */
const TROUBLED_MS = 3_600_000;

/** @type {Instance[]} */
let recent = [];
/** When the last answer was shown, by the browser's clock. */
let shownAt = NaN;

const ask = source("status", show);

byId("zone").textContent = `Times are in your browser's zone, ${new Intl.DateTimeFormat().resolvedOptions().timeZone}.`;

export function refreshInstance() {
  return ask().catch(() => {
    forgetAnswers();
    showState("bad", "no answer");
    const age = Number.isNaN(shownAt) ? "" : ` What is shown is from ${time(shownAt)}.`;
    replace(byId("notices"), notice("bad", `graphtap is not answering at ${location.host}.${age}`));
  });
}

/** @param {string} kind @param {string} text */
function showState(kind, text) {
  const state = byId("state");
  state.className = `pill ${kind}`;
  if (state.textContent !== text) state.textContent = text;
}

/** @param {Instance} instance */
function show(instance) {
  const { now, healthy, ready, reason, outage, split_keys: split, page, alerts, app_dead_letters: dead } = instance;
  shownAt = Date.now();
  recent = [...recent.filter((old) => now - old.now < RATE_SPAN_MS && old.edges <= instance.edges), instance];
  const isTroubled = dead.reasons.some(({ last_at }) => now - last_at < TROUBLED_MS);
  if (outage) showState("bad", "Kafka is unreachable");
  else if (!ready) showState(healthy ? "warn" : "bad", reason ?? "not ready");
  else if (isTroubled) showState("warn", "running, with dead letters");
  else showState("good", "running");
  byId("instance").textContent = visible(instance.instance ?? "");
  Object.assign(byId("alert-count"), {
    hidden: false,
    className: alerts?.count ? "pill bad" : "pill muted",
    textContent: alerts ? atLeast(alerts) : "off",
  });
  replace(
    byId("totals"),
    total(page.graphs === 1 ? "graph" : "graphs", whole(page.graphs)),
    total("edges/s here", short(rate(instance))),
    total(dead.count === 1 ? "dead letter" : "dead letters", dead.behind !== null && dead.count === 0 ? "–" : atLeast(dead)),
    instance.late_edges > 0 && total("late edges here", whole(instance.late_edges)),
  );
  // In an outage all of these have one cause, and until the app has made its topics there is nothing to read.
  const lags = outage ? [] : [page.behind, ...(ready ? [alerts?.behind, dead.behind] : [])];
  replace(
    byId("notices"),
    outage && outageNotice(outage, instance),
    ...lags.map((cause) => (cause ? notice("warn", `This page is behind: ${cause}`) : null)),
    dead.count > 0 && deadLetterNotice(dead, isTroubled),
    split > 0 && notice("warn", `Keys in more than one partition: ${whole(split)}. Sort by warnings to see them.`),
    page.forgotten > 0 && notice("muted", "The least recent graphs are left out, to save memory. Kafka has them all."),
  );
  showPartitions(instance);
}

/** @param {{count: number, partial: boolean}} tally */
function atLeast({ count, partial }) {
  return whole(count) + (partial ? "+" : "");
}

/** @param {NonNullable<Instance["outage"]>} outage @param {Instance} instance */
function outageNotice({ address, since, remedy }, { now, records }) {
  // Where one broker of several is down, commits may go on.
  const isCounting = recent.some((old) => old.outage && old.records < records);
  return notice(
    "bad",
    `Kafka at ${address} can't be reached since ${time(since)} (${duration((now - since) / 1000)}). ` +
      `${isCounting ? "Some partitions are not counted" : "Nothing is counted"} until it is back, and the figures here are old.`,
    html("p", {}, sentence(remedy)),
  );
}

/** @param {DeadLetters} dead @param {boolean} isRecent */
function deadLetterNotice({ topic, count, partial, reasons }, isRecent) {
  const [latest, ...others] = reasons.map(({ message, count, last_at }) =>
    visible(`“${message}” (${counted(count, "time")}, last at ${time(last_at)})`),
  );
  const remedy =
    "graphtap check shows how the records are read. Mend the input settings or the producer, and send these records again.";
  const more = [
    html("p", {}, `The latest reason: ${latest}.`),
    others.length > 0 && details("Other reasons", html("ul", {}, ...others.map((other) => html("li", {}, other)))),
    html("p", {}, remedy),
  ];
  const text = `${partial ? "At least " : ""}${counted(count, "record")} could not be read, and went to the topic ${topic}.`;
  return isRecent ? notice("warn", text, ...more) : notice("muted", text, details("Why", ...more));
}

/** @param {Instance} instance */
function rate({ now, edges }) {
  return now > recent[0].now ? Math.round((1000 * (edges - recent[0].edges)) / (now - recent[0].now)) : null;
}

/** @param {string} term @param {string} value */
function total(term, value) {
  return html("div", {}, html("dt", {}, term), html("dd", {}, value));
}
