// What the address asks for. Everything that can be looked at has one, so it can be linked.

/** @typedef {Partial<Record<"view" | "graph" | "window" | "versus" | "node" | "alert" | "from", string | null>>} Place */

export function route() {
  const place = new URLSearchParams(location.hash.slice(1));
  const moment = (/** @type {string} */ key) => {
    const at = Date.parse(place.get(key) ?? "");
    return Number.isNaN(at) ? null : at;
  };
  const alert = place.get("alert");
  const list = place.get("view") === "alerts" ? "alerts" : "graph";
  return {
    view: /** @type {"graph" | "alerts" | "alert"} */ (alert === null ? list : "alert"),
    graph: place.get("graph"),
    /** Windows go by their ends. */
    window: moment("window"),
    versus: moment("versus"),
    node: place.get("node") || null,
    alert,
    from: Math.max(Number.parseInt(place.get("from") ?? "") || 0, 0),
  };
}

/** @param {Place} place */
export function link(place) {
  const given = Object.entries(place).flatMap(([key, value]) => (typeof value === "string" ? [[key, value]] : []));
  return `#${new URLSearchParams(given)}`;
}

/**
 * The present address, changed.
 * @param {Place} changes
 */
export function linkWith(changes) {
  return link({ ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))), ...changes });
}

/**
 * Goes to `place` if the address asks for nothing. That is no step of the user's, so it moves no focus.
 * @param {Place} place
 */
export function settle(place) {
  const { view, graph } = route();
  if (view !== "graph" || graph !== null) return;
  history.replaceState(null, "", link(place));
  dispatchEvent(new Event("settle"));
}
