// This instance: its state, its totals and its partitions.

import { source } from "./api.js";
import { byId, html, notice, replace } from "./dom.js";
import { bytes, duration, percent, short, whole } from "./format.js";

/** @import { Instance, Partition } from "./api.js" */

/** Counters move a commit at a time, so a rate needs several. */
const RATE_SPAN_MS = 20_000;

/** @type {{now: number, edges: number}[]} */
let recent = [];

export const refreshInstance = source("status", show);

/** @param {unknown} error */
export function showUnreachable(error) {
  showState("bad", "no answer");
  const cause = error instanceof Error ? error.message : String(error);
  replace(byId("notices"), notice("bad", `graphtap is not answering, so these figures may be old. ${cause}`));
}

/** @param {string} kind @param {string} text */
function showState(kind, text) {
  const state = byId("state");
  state.className = `pill ${kind}`;
  if (state.textContent !== text) state.textContent = text;
}

/** @param {Instance | null} instance */
function show(instance) {
  if (!instance) throw new Error("/status was not found");
  const { healthy, ready, reason, split_keys: split, page, partitions } = instance;
  if (ready) showState("good", "running");
  else showState(healthy ? "warn" : "bad", reason ?? "not ready");

  replace(
    byId("totals"),
    total(page.graphs === 1 ? "graph" : "graphs", whole(page.graphs)),
    total("edges/s here", short(rate(instance))),
    total("dead letters", whole(instance.dead_letters)),
    instance.late_edges > 0 && total("late edges", whole(instance.late_edges)),
  );
  const { behind, forgotten } = page;
  replace(
    byId("notices"),
    behind !== null && notice("warn", `This page is behind: ${behind}`),
    split > 0 && notice("warn", `Keys in more than one partition: ${whole(split)}. Sort by warnings to see them.`),
    forgotten > 0 && notice("muted", "The least recent graphs are left out, to save memory. Kafka has them all."),
  );
  const none = html("p", { class: "empty" }, "This instance has no partitions.");
  replace(byId("partitions"), partitions.length > 0 ? table(partitions) : none);
}

/** @param {Instance} instance */
function rate({ now, edges }) {
  recent = [...recent.filter((old) => now - old.now < RATE_SPAN_MS && old.edges <= edges), { now, edges }];
  return now > recent[0].now ? Math.round((1000 * (edges - recent[0].edges)) / (now - recent[0].now)) : null;
}

/** @param {string} term @param {string} value */
function total(term, value) {
  return html("div", {}, html("dt", {}, term), html("dd", {}, value));
}

/** @param {Partition[]} partitions */
function table(partitions) {
  const headings = ["Partition", "State", "Offset", "Lag", "Graphs", "Memory", "Checkpoint"];
  const head = html("tr", {}, ...headings.map((heading) => html("th", {}, heading)));
  return html("table", {}, head, ...partitions.map(row));
}

/** @param {Partition} partition */
function row(partition) {
  const { phase, note, restore_progress_ratio: progress, checkpoint_age_seconds: age } = partition;
  const state = html(
    "span",
    {},
    html("span", { class: phase === "running" ? "good" : "warn" }, progress < 1 ? `${phase} ${percent(progress)}` : phase),
    note !== null && html("span", { class: "muted" }, ` · ${note}`),
  );
  const cells = [
    `${partition.topic} / ${partition.partition}`,
    state,
    whole(partition.offset),
    whole(partition.lag_records),
    whole(partition.graphs),
    bytes(partition.memory_bytes),
    age === null || partition.checkpoint_size_bytes === 0
      ? "none yet"
      : `${bytes(partition.checkpoint_size_bytes)}, ${duration(age)} ago`,
  ];
  return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
}
