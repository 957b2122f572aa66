// Where the nodes of an alert's evidence go: a star around its hub, a block in two columns, and all else on a circle.

/** The share of the edges that must run between two sides, for the group to be a block. A ring has far less. */
const TWO_SIDED = 0.85;

/** The room that a label needs beside the next, in pixels. */
const LINE = 13;
const LARGEST = 560;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * @typedef {object} Group
 * @property {string[]} nodes
 * @property {Set<number>[]} neighbours
 * @property {[number, number][]} pairs Each once, whatever its direction.
 * @property {"star" | "block" | "ring"} shape
 * @property {boolean[]} isApart Whether each is the hub, or on the second side.
 * @typedef {{x: number, y: number, angle: number | null}} Spot `angle` is where its label lies, if it has room for one.
 * @typedef {{height: number, spots: Spot[], isTurned: boolean}} Layout
 */

/** @param {import("./api.js").Alert} alert @returns {Group} */
export function groupOf({ nodes: named, edges }) {
  const nodes = [...new Set([...named, ...edges.flat()])];
  const places = new Map(nodes.map((node, place) => [node, place]));
  const neighbours = nodes.map(() => /** @type {Set<number>} */ (new Set()));
  /** @type {[number, number][]} */
  const pairs = [];
  for (const [a, b] of edges.map((ends) => ends.map((node) => places.get(node) ?? 0))) {
    if (a === b || neighbours[a].has(b)) continue;
    neighbours[a].add(b);
    neighbours[b].add(a);
    pairs.push([a, b]);
  }
  const group = { nodes, neighbours, pairs };
  if (pairs.length > 0 && pairs.every((pair) => pair.includes(0))) {
    return { ...group, shape: "star", isApart: nodes.map((_, place) => place === 0) };
  }
  const sides = split(neighbours);
  const across = pairs.filter(([a, b]) => sides[a] !== sides[b]).length;
  const isBlock = pairs.length > 0 && across >= TWO_SIDED * pairs.length;
  return { ...group, shape: isBlock ? "block" : "ring", isApart: sides.map((side) => isBlock && side) };
}

/**
 * Two sides with many edges between them: those of a breadth-first search, mended for the edges that misled it.
 * @param {Set<number>[]} neighbours
 */
function split(neighbours) {
  const sides = neighbours.map(() => false);
  const seen = new Set();
  for (const root of neighbours.keys()) {
    const queue = seen.has(root) ? [] : [root];
    seen.add(root);
    for (const node of queue) {
      for (const next of [...neighbours[node]].filter((next) => !seen.has(next))) {
        seen.add(next);
        sides[next] = !sides[node];
        queue.push(next);
      }
    }
  }
  // Each move cuts at least one edge more, so this ends.
  for (let hasMoved = true; hasMoved; ) {
    hasMoved = false;
    for (const [node, around] of neighbours.entries()) {
      if (2 * [...around].filter((next) => sides[next] === sides[node]).length <= around.size) continue;
      sides[node] = !sides[node];
      hasMoved = true;
    }
  }
  return sides;
}

/**
 * @param {Group} group @param {number} width
 * @param {number} room How wide a label may be.
 * @returns {Layout}
 */
export function layOut({ nodes, shape, isApart }, width, room) {
  if (shape === "block") return columns(isApart, width, room);
  const [size, count] = [Math.min(width, LARGEST), nodes.length - Number(shape === "star")];
  const hasLabels = (2 * Math.PI * (size / 2 - room)) / count >= LINE;
  const isTurned = count > 12;
  // Level labels reach out only at the sides.
  const radius = hasLabels ? Math.min(size / 2 - room, isTurned ? Infinity : 170) : size / 2 - 8;
  const height = 2 * (radius + (hasLabels ? (isTurned ? room : 26) : 8));
  const isSpiral = shape === "star" && !hasLabels;
  /** @type {Spot[]} */
  const spots = Array.from({ length: count }, (_, place) => {
    const angle = isSpiral ? place * GOLDEN_ANGLE : (2 * Math.PI * (place + 0.5)) / count - Math.PI / 2;
    const reach = isSpiral ? radius * Math.sqrt(0.2 + (0.8 * place) / count) : radius;
    return { x: width / 2 + reach * Math.cos(angle), y: height / 2 + reach * Math.sin(angle), angle: hasLabels ? angle : null };
  });
  if (shape === "star") spots.unshift({ x: width / 2, y: height / 2, angle: Math.PI / 2 });
  return { height, spots, isTurned };
}

/** @param {boolean[]} sides @param {number} width @param {number} room @returns {Layout} */
function columns(sides, width, room) {
  const counts = [false, true].map((side) => sides.filter((it) => it === side).length);
  const height = Math.min(Math.max(30 * Math.max(...counts), 200), 1.3 * LARGEST);
  const hasLabels = counts.map((count) => height / count >= LINE);
  const [left, right] = hasLabels.map((has) => Math.max(has ? room : 8, (width - 420) / 2));
  const filled = [0, 0];
  const spots = sides.map(Number).map((side) => ({
    x: side ? width - right : left,
    y: (height * (filled[side]++ + 0.5)) / counts[side],
    angle: hasLabels[side] ? Math.PI * (1 - side) : null,
  }));
  return { height, spots, isTurned: false };
}
