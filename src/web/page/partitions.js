// All the app's partitions. Of this instance's own, more is known.

import { byId, empty, html, replace, visible } from "./dom.js";
import { bytes, duration, percent, whole } from "./format.js";

/** @import { Instance, Partition, Position } from "./api.js" */

const HEADINGS = ["Partition", "Owner", "State", "Offset", "Lag", "Graphs", "Memory", "Checkpoint"];

/** @param {Instance} instance */
export function showPartitions({ instance, outage, partitions: own, app_partitions: all }) {
  const key = (/** @type {Position} */ { topic, partition }) => `${topic} / ${partition}`;
  const here = new Map(own.map((partition) => [key(partition), partition]));
  const listed = new Map(all.map((partition) => [key(partition), partition]));
  const rows = [...new Set([...listed.keys(), ...here.keys()])].map((name) => {
    const [mine, theirs] = [here.get(name), listed.get(name)];
    if (mine) return [name, visible(`${instance ?? ""} (here)`), ...detail(mine, !!outage)];
    // The group's word is from before the outage.
    if (outage || !theirs) return [name, html("span", { class: "muted" }, "not known")];
    const owner = theirs.owner === null ? html("span", { class: "warn" }, "none") : visible(theirs.owner);
    return [name, owner, "", whole(theirs.offset), whole(theirs.lag_records)];
  });
  const row = (/** @type {(string | Node)[]} */ cells) =>
    html("tr", {}, ...HEADINGS.map((heading, place) => html("td", { "data-label": heading }, cells[place] || null)));
  const head = html("tr", {}, ...HEADINGS.map((heading) => html("th", {}, heading)));
  const table = html("table", {}, html("tbody", {}, head, ...rows.map(row)));
  replace(byId("partitions"), rows.length > 0 ? table : empty("The group has not been described yet."));
}

/** @param {Partition} partition @param {boolean} isCutOff */
function detail(partition, isCutOff) {
  const { phase, note, restore_progress_ratio: progress, checkpoint_age_seconds: age } = partition;
  const doing = isCutOff ? "waiting for Kafka" : progress < 1 ? `${phase} ${percent(progress)}` : phase;
  const state = html(
    "span",
    {},
    html("span", { class: doing === "running" ? "good" : "warn" }, doing),
    note !== null && html("p", { class: "muted" }, visible(note)),
  );
  return [
    state,
    whole(partition.offset),
    whole(isCutOff ? null : partition.lag_records),
    whole(partition.graphs),
    bytes(partition.memory_bytes),
    age === null || partition.checkpoint_size_bytes === 0
      ? "none yet"
      : `${bytes(partition.checkpoint_size_bytes)}, ${duration(age)} ago`,
  ];
}
