// The two kinds of chart, drawn as SVG at the size that they are shown.

import { html, svg } from "./dom.js";
import { precise, short, time, whole } from "./format.js";

const MARGIN = { left: 44, right: 6, top: 8, bottom: 18 };

/**
 * @typedef {{at: number, low: number, value: number, high: number}} Reading
 * @typedef {{x: number, y: number, caption: string}} Mark
 */

/**
 * Maps `from..to` onto `start..end`; a range with no width maps to the middle.
 * @param {number} from @param {number} to @param {number} start @param {number} end
 */
function scale(from, to, start, end) {
  return (/** @type {number} */ value) => start + (to > from ? (value - from) / (to - from) : 0.5) * (end - start);
}

/**
 * Round numbers that enclose `low..high`.
 * @param {number} low @param {number} high @param {number} leastStep
 */
function ticks(low, high, leastStep) {
  const rough = Math.max(Math.max(high - low, high / 50) / 3.5 || 1, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

/** @param {number} y @param {number} width @param {string} label */
function rule(y, width, label) {
  return [
    svg("line", { class: "grid", x1: MARGIN.left, x2: width - MARGIN.right, y1: y, y2: y }),
    svg("text", { x: MARGIN.left - 6, y: y + 3.5, "text-anchor": "end" }, label),
  ];
}

/** @param {{x: number, y: number}[]} points */
function path(points) {
  return points.map(({ x, y }) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
}

/**
 * A chart that is drawn whenever its width is known or changes, and names the mark nearest to the pointer.
 * @param {string} label
 * @param {number} height
 * @param {(width: number) => {shapes: Element[], marks: Mark[], axis: Element[]}} draw
 */
function chart(label, height, draw) {
  const canvas = svg("svg", { height, role: "img", "aria-label": label });
  const frame = html("div", {}, canvas);
  const observer = new ResizeObserver(() => {
    if (!frame.isConnected) return observer.disconnect();
    const width = frame.clientWidth;
    const { shapes, marks, axis } = draw(width);
    const footer = svg("g", {}, ...axis);
    canvas.replaceChildren(...shapes, footer);
    frame.onpointerleave = () => footer.replaceChildren(...axis);
    frame.onpointermove = (event) => {
      const pointer = event.clientX - frame.getBoundingClientRect().left;
      const near = marks.reduce((a, b) => (Math.abs(b.x - pointer) <= Math.abs(a.x - pointer) ? b : a));
      footer.replaceChildren(
        svg("circle", { class: "cursor", cx: near.x, cy: near.y, r: 4 }),
        svg("text", { x: width / 2, y: height - 2, "text-anchor": "middle" }, near.caption),
      );
    };
  });
  observer.observe(frame);
  return frame;
}

/**
 * A figure over time, within the band of its interval.
 * @param {string} label
 * @param {Reading[]} readings At least one, by rising time.
 * @param {boolean} isCount
 */
export function timeChart(label, readings, isCount) {
  const height = 104;
  const [first, last] = [readings[0], readings[readings.length - 1]];
  const lowest = Math.min(...readings.map(({ low }) => low));
  const levels = ticks(lowest, Math.max(...readings.map(({ high }) => high)), isCount ? 1 : 0);
  return chart(`${label} over time`, height, (width) => {
    const x = scale(first.at, last.at, MARGIN.left, width - MARGIN.right);
    const y = scale(levels[0], levels[levels.length - 1], height - MARGIN.bottom, MARGIN.top);
    const marks = readings.map(({ at, low, value, high }) => {
      const interval = low < high ? ` (${precise(low)} to ${precise(high)})` : "";
      return { x: x(at), y: y(value), caption: `${time(at)} · ${precise(value)}${interval}` };
    });
    const highs = readings.map(({ at, high }) => ({ x: x(at), y: y(high) }));
    const lows = readings.map(({ at, low }) => ({ x: x(at), y: y(low) })).reverse();
    const end = x(last.at);
    const band =
      first.at < last.at
        ? svg("polygon", { class: "band", points: path([...highs, ...lows]) })
        : svg("line", { class: "whisker", x1: end, x2: end, y1: y(last.low), y2: y(last.high) });
    const shapes = [
      ...levels.flatMap((level) => rule(y(level), width, precise(level))),
      band,
      svg("polyline", { class: "line", points: path(marks) }),
      svg("circle", { class: "dot", cx: end, cy: y(last.value), r: 2.5 }),
    ];
    const stamp = (/** @type {Reading} */ { at }, /** @type {string} */ anchor) =>
      svg("text", { x: x(at), y: height - 2, "text-anchor": anchor }, time(at));
    const axis = first.at < last.at ? [stamp(first, "start"), stamp(last, "end")] : [stamp(last, "middle")];
    return { shapes, marks, axis };
  });
}

/**
 * The exponents of the powers of ten from 1 to past `most`, few enough to label.
 * @param {number} most
 */
function decades(most) {
  const top = Math.max(Math.ceil(Math.log10(most)), 1);
  const step = Math.ceil(top / 7);
  return Array.from({ length: Math.ceil(top / step) + 1 }, (_, index) => index * step);
}

/**
 * The nodes of each degree or more, on log-log axes.
 * @param {import("./api.js").Degree[]} degrees At least one, none of them zero.
 */
export function degreeChart(degrees) {
  const height = 210;
  const across = decades(Math.max(...degrees.map(({ degree }) => degree)));
  const up = decades(Math.max(...degrees.map(({ at_least }) => at_least)));
  return chart("Degree distribution on log-log axes", height, (width) => {
    const bottom = height - MARGIN.bottom;
    const x = scale(0, across[across.length - 1], MARGIN.left, width - MARGIN.right);
    const y = scale(0, up[up.length - 1], bottom, MARGIN.top);
    const marks = degrees.map(({ degree, at_least }) => ({
      x: x(Math.log10(degree)),
      y: y(Math.max(Math.log10(at_least), 0)),
      caption: `degree ${whole(degree)} or more: ${whole(at_least)}`,
    }));
    const shapes = [
      ...up.flatMap((power) => rule(y(power), width, short(10 ** power))),
      ...across.map((power) => svg("line", { class: "grid", x1: x(power), x2: x(power), y1: MARGIN.top, y2: bottom })),
      svg("polyline", { class: "line", points: path(marks) }),
      ...marks.map((mark) => svg("circle", { class: "dot", cx: mark.x, cy: mark.y, r: 1.8 })),
    ];
    const axis = across.map((power) =>
      svg("text", { x: x(power), y: height - 2, "text-anchor": "middle" }, short(10 ** power)),
    );
    return { shapes, marks, axis };
  });
}
