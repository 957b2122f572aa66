// What the server answers. Paths are relative, so that the page works behind a proxy's prefix.

import { isPaused } from "./pause.js";

/**
 * @typedef {"nodes" | "edges" | "triangles" | "wedges" | "transitivity" | "squares"} UndirectedFigure
 * @typedef {UndirectedFigure | "directed_edges" | "reciprocity" | "cycles"} Figure
 * @typedef {{node: string, degree: number}} Hub
 * @typedef {{value: number, low: number, high: number}} Interval
 * @typedef {{degree: number, at_least: number}} Degree
 * @typedef {Record<UndirectedFigure, Interval | null> & {
 *   sampler: string, records: number, self_loops: number, exact: boolean, final: boolean,
 *   deletions: number | null, filtered: number | null,
 *   window: {start: string, end: string} | null,
 *   source: {topic: string, partition: number, offset: number} | null,
 *   sample: {nodes: number, edges: number, bytes: number},
 *   degrees: Degree[] | null,
 *   hubs: Hub[] | null,
 *   triangle_hubs: {node: string, triangles: number}[] | null,
 *   hub_intervals: Interval[] | null,
 *   triangle_hub_intervals: Interval[] | null,
 *   directed: {
 *     edges: Interval, reciprocity: Interval | null, cycles: Interval,
 *     senders: Hub[], receivers: Hub[], sender_intervals: Interval[], receiver_intervals: Interval[],
 *   } | null,
 *   warnings: {code: string, message: string}[],
 * }} Estimate
 * @typedef {Partial<Record<Figure, [number, number, number] | null>> & {
 *   at: number, final: boolean, records: number,
 * }} Point
 * @typedef {{sampler: string, windowed: boolean, points: Point[], is_cut: [boolean, boolean]}} Series
 * @typedef {{
 *   latest: {graph: string, updated: number, estimates: Estimate[]} | null, opened: Estimate[] | null,
 *   history: Series[], step: number | null, is_reading: boolean, is_partial: boolean,
 * }} Graph
 * @typedef {{graph: string, records: number, edges: number | null, triangles: number | null, warned: boolean}} Row
 * @typedef {{matched: number, graphs: Row[]}} Listing
 * @typedef {{
 *   graph: string, node: string, exact: boolean, window: Estimate["window"], degree: Interval, triangles: Interval,
 *   clustering: Interval | null, in_degree: Interval | null, out_degree: Interval | null,
 * }} NodeRecord
 * @typedef {{graph: string, kind: string, time: string, message: string}} AlertHeading
 * @typedef {AlertHeading & {nodes: string[], edges: [string, string][]}} Alert
 * @typedef {AlertHeading & {id: string, first_nodes: string[], node_count: number}} AlertRow
 * @typedef {{matched: number, alerts: AlertRow[], is_partial: boolean}} AlertListing
 * @typedef {{topic: string, partition: number, offset: number | null, lag_records: number | null}} Position
 * @typedef {Position & {
 *   phase: string, graphs: number, memory_bytes: number, checkpoint_age_seconds: number | null,
 *   checkpoint_size_bytes: number, restore_progress_ratio: number, note: string | null,
 * }} Partition
 * @typedef {{
 *   topic: string, count: number, partial: boolean, behind: string | null,
 *   reasons: {message: string, count: number, last_at: number}[],
 * }} DeadLetters
 * @typedef {{
 *   now: number, instance: string | null, healthy: boolean, ready: boolean, reason: string | null,
 *   outage: {address: string, since: number, remedy: string} | null,
 *   records: number, edges: number, late_edges: number, split_keys: number,
 *   partitions: Partition[], app_partitions: (Position & {owner: string | null})[], app_dead_letters: DeadLetters,
 *   page: {graphs: number, forgotten: number, behind: string | null},
 *   alerts: {count: number, partial: boolean, behind: string | null} | null,
 * }} Instance
 */

const TIMEOUT_MS = 8000;

let generation = 0;

/** Has every source show its next answer, even if that is the same as its last. */
export function forgetAnswers() {
  generation++;
}

/**
 * Asks for one path again and again, and hands on only an answer that is both the newest and news.
 * @template T
 * @param {string} path
 * @param {(answer: T) => void} show
 * @param {(reason: string, status: number) => void} [showRefusal] Without it, a refusal is thrown.
 * @returns {(query?: Record<string, string>) => Promise<void>}
 */
export function source(path, show, showRefusal) {
  let asked = 0;
  let shown = { question: "", text: "" };
  return async (query = {}) => {
    const [turn, address, url] = [++asked, location.hash, `${path}?${new URLSearchParams(query)}`];
    const reply = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const [text, question] = [await reply.text(), `${generation} ${url}`];
    if (turn !== asked || address !== location.hash) return;
    // What the user has just asked for is shown even during a pause.
    if (question === shown.question && (text === shown.text || isPaused())) return;
    if (reply.ok) show(JSON.parse(text));
    else if (showRefusal) showRefusal(text.trim(), reply.status);
    else throw new Error(text || reply.statusText);
    shown = { question, text };
  };
}
