// Draws an alert's evidence. The lists beside it say the same in words, and are the way in for a keyboard.

import { fitted, html, svg, visible } from "./dom.js";
import { counted, percent, whole } from "./format.js";
import { layOut } from "./layouts.js";
import { linkWith } from "./route.js";

/** @import { Group, Spot } from "./layouts.js" */

/** About the width of a label's letter, and the room between a label and its node's centre, in pixels. */
const LETTER = 6.8;
const GAP = 10;

/** @param {Group} group */
export function describe({ nodes, neighbours, pairs, shape, isApart }) {
  const apart = isApart.filter(Boolean).length;
  const alone = neighbours.filter(({ size }) => size === 0).length;
  const possible = shape === "block" ? apart * (nodes.length - apart) : (nodes.length * (nodes.length - 1)) / 2;
  const share = `${whole(pairs.length)} joined pairs (${percent(pairs.length / Math.max(possible, 1))} of those possible)`;
  const text = {
    star: `A star: one hub and ${counted(pairs.length, "neighbour")}.`,
    block: `Two sides, of ${whole(nodes.length - apart)} and ${counted(apart, "node")}, with ${share}.`,
    ring: `A group of ${counted(nodes.length, "node")}, with ${share}.`,
  }[shape];
  return alone > 0 ? `${text} The alert gives no edge for ${counted(alone, "node")}.` : text;
}

/** @param {Group} group @param {string | null} chosen */
export function drawing(group, chosen) {
  const { nodes, pairs, shape, isApart } = group;
  const canvas = svg("svg", { role: "img", "aria-label": describe(group) });
  return fitted(html("div", {}, canvas), (width) => {
    const labels = shorten(nodes, Math.floor(Math.min(width * 0.2, 140) / LETTER));
    const room = GAP + 4 + LETTER * Math.max(1, ...labels.map((label) => [...label].length));
    const { height, spots, isTurned } = layOut(group, width, room);
    // Many edges stay apart only if each is faint.
    const faintness = shape === "star" ? 6 : 4.5;
    const opacity = Math.min(Math.max(faintness / Math.sqrt(pairs.length), 0.12), 0.7);
    const edges = pairs.map(([a, b]) => {
      const d = edgePath(spots[a], spots[b], shape === "block" && isApart[a] === isApart[b] ? width / 2 : null);
      return svg("path", { class: "edge", d, "stroke-opacity": opacity });
    });
    const radius = Math.min(Math.max(45 / Math.sqrt(nodes.length), 2.2), 6);
    const members = nodes.map((node, place) => {
      const [spot, isHub] = [spots[place], shape === "star" && place === 0];
      return svg(
        "a",
        { class: isApart[place] ? "member apart" : "member", href: linkWith({ node }), tabindex: -1 },
        svg("title", {}, visible(node)),
        svg("circle", { cx: spot.x, cy: spot.y, r: isHub ? 9 : radius }),
        label(labels[place], spot, isTurned && !isHub, isHub ? GAP + 4 : GAP),
      );
    });
    const choose = (/** @type {number} */ place) => {
      members.forEach((member, index) => member.classList.toggle("chosen", index === place));
      // All of a star's edges are its hub's.
      const isMarked = shape !== "star" || place > 0;
      edges.forEach((edge, index) => edge.classList.toggle("chosen", isMarked && pairs[index].includes(place)));
    };
    const rest = () => choose(chosen === null ? -1 : nodes.indexOf(chosen));
    members.forEach((member, place) => Object.assign(member, { onpointerenter: () => choose(place), onpointerleave: rest }));
    rest();
    canvas.setAttribute("height", String(height));
    canvas.replaceChildren(...edges, ...members);
  });
}

/**
 * An edge within one column bows towards the `middle`, or it would be hidden.
 * @param {Spot} from @param {Spot} to @param {number | null} middle
 */
function edgePath(from, to, middle) {
  const bow = middle === null ? "L" : `Q${(from.x + middle) / 2} ${(from.y + to.y) / 2} `;
  return `M${from.x} ${from.y}${bow}${to.x} ${to.y}`;
}

/** @param {string} text @param {Spot} spot @param {boolean} isTurned @param {number} gap */
function label(text, { x, y, angle }, isTurned, gap) {
  if (angle === null) return null;
  const [across, down] = [Math.cos(angle), Math.sin(angle)];
  const isCentred = !isTurned && Math.abs(across) < 0.01;
  const turn = isTurned ? (180 * angle) / Math.PI + (across < 0 ? 180 : 0) : 0;
  const attributes = {
    transform: `translate(${x + gap * across} ${y + (isCentred ? gap + 4 : gap) * down}) rotate(${turn})`,
    "text-anchor": isCentred ? "middle" : across < 0 ? "end" : "start",
    "dominant-baseline": "central",
  };
  return svg("text", attributes, text);
}

/**
 * Labels of at most so many letters, which keep the part where a name differs from the one most like it. If even so two
 * are alike, each node has its number in the list of members.
 * @param {string[]} nodes @param {number} most
 */
function shorten(nodes, most) {
  const sorted = nodes.map((node, place) => ({ place, text: visible(node) })).sort((a, b) => (a.text < b.text ? -1 : 1));
  const names = sorted.map(({ text }) => [...text]);
  const labels = nodes.map(() => "");
  for (const [index, name] of names.entries()) {
    const shared = (/** @type {string[] | undefined} */ other = []) => {
      const place = name.findIndex((letter, at) => letter !== other[at]);
      return place < 0 ? name.length : place;
    };
    const differs = Math.max(shared(names[index - 1]), shared(names[index + 1]));
    // The end of an id tells most, so it is kept if that part lies near it.
    const end = name.length - differs < most ? name.length : Math.max(differs + 2, most - 1);
    const start = end < most ? 0 : end - most + (end < name.length ? 2 : 1);
    const part = `${start > 0 ? "…" : ""}${name.slice(start, end).join("")}${end < name.length ? "…" : ""}`;
    labels[sorted[index].place] = name.length <= most ? name.join("") : part;
  }
  return new Set(labels).size === labels.length ? labels : nodes.map((_, place) => String(place + 1));
}
