// The two kinds of chart, drawn as SVG at the size that they are shown.

import { fitted, html, svg } from "./dom.js";
import { localTime, precise, ratio, short, time, whole } from "./format.js";

const MARGIN = { left: 44, right: 8, top: 8, bottom: 6 };

/** However many windows are empty, their gap takes the room of so many at most. */
const WIDEST_GAP = 4;

/**
 * @typedef {{at: number, low: number, value: number, high: number, window?: string, isOpen?: boolean}} Reading
 * @typedef {{key: number, x: number, y: number, caption: string}} Mark
 */

/** The mark last chosen, kept from one drawing of its chart to the next. */
let cursor = { label: "", key: 0 };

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
 * A chart that names the mark at the pointer, the finger or the arrow keys.
 * @param {string} label
 * @param {number} height
 * @param {(width: number) => {shapes: Element[], marks: Mark[]}} draw
 * @param {Element[]} below
 */
function chart(label, height, draw, ...below) {
  const [canvas, caption] = [svg("svg", { height }), html("p", { class: "caption" })];
  const attributes = { class: "chart", role: "slider", tabindex: 0, "aria-label": label, "data-key": label };
  const frame = html("div", attributes, canvas, ...below, caption);
  return fitted(frame, (width) => {
    const { shapes, marks } = draw(width);
    const ring = svg("circle", { class: "cursor", r: 4 });
    canvas.replaceChildren(...shapes, ring);
    const last = marks.length - 1;
    let place = cursor.label === label ? marks.findIndex(({ key }) => key === cursor.key) : -1;
    const show = () => {
      const mark = marks[place];
      ring.setAttribute("transform", `translate(${mark.x} ${mark.y})`);
      caption.textContent = frame.ariaValueText = mark.caption;
      [frame.ariaValueMin, frame.ariaValueNow, frame.ariaValueMax] = [0, place, last].map(String);
    };
    const go = (/** @type {number} */ to) => {
      place = Math.min(Math.max(to, 0), last);
      cursor = { label, key: marks[place].key };
      show();
    };
    if (place < 0) place = last;
    show();
    frame.onpointerdown = frame.onpointermove = (event) => {
      const distances = marks.map(({ x }) => Math.abs(x - event.clientX + frame.getBoundingClientRect().left));
      go(distances.lastIndexOf(Math.min(...distances)));
    };
    frame.onkeydown = (event) => {
      const to = { ArrowLeft: place - 1, ArrowRight: place + 1, Home: 0, End: last }[event.key];
      if (to === undefined) return;
      event.preventDefault();
      go(to);
    };
  });
}

/**
 * A figure over time, within the band of its interval. Only windows that are closed and follow on are joined.
 * @param {string} label
 * @param {Reading[]} readings At least one, by rising time.
 * @param {{isCount: boolean, step: number | null, marked: number[]}} options `step` is that of any windows.
 */
export function timeChart(label, readings, { isCount, step, marked }) {
  const height = 92;
  const [first, last] = [readings[0], readings[readings.length - 1]];
  const lowest = Math.min(...readings.map(({ low }) => low));
  const levels = ticks(lowest, Math.max(...readings.map(({ high }) => high)), isCount ? 1 : 0);
  const gaps = readings.map(({ at }, index) => at - readings[Math.max(index - 1, 0)].at);
  let reach = 0;
  const places = gaps.map((gap) => (reach += step ? Math.min(gap, WIDEST_GAP * step) : gap));
  const stamps = (first.at < last.at ? [first, last] : [last]).map(({ at }) => html("span", {}, localTime(at)));
  const draw = (/** @type {number} */ width) => {
    const x = scale(0, reach, MARGIN.left + (step ? 6 : 0), width - MARGIN.right);
    const y = scale(levels[0], levels[levels.length - 1], height - MARGIN.bottom, MARGIN.top);
    const marks = readings.map(({ at, low, value, high, window, isOpen }, index) => {
      const format = isCount ? (low < high ? precise : whole) : ratio;
      const figure = format(value) + (low < high ? ` (${format(low)} to ${format(high)})` : "");
      const caption = `${figure}${isOpen ? " so far" : ""} · ${window ?? time(at)}`;
      return { key: at, x: x(places[index]), y: y(value), low: y(low), high: y(high), isOpen, caption };
    });
    const isJoined = (/** @type {number} */ index) => index > 0 && (!step || gaps[index] <= step);
    /** @type {(typeof marks)[]} */
    const runs = [];
    for (const [index, mark] of marks.entries()) {
      if (isJoined(index) && !mark.isOpen && !marks[index - 1].isOpen) runs[runs.length - 1].push(mark);
      else runs.push([mark]);
    }
    const hasRoom = step !== null && width / marks.length > 7;
    const shapes = [
      ...levels.flatMap((level) => rule(y(level), width, precise(level))),
      ...marks
        .filter(({ key }) => marked.includes(key))
        .map(({ x }) => svg("line", { class: "marked", x1: x, x2: x, y1: MARGIN.top, y2: height - MARGIN.bottom })),
      ...runs.flatMap(band),
      ...marks.flatMap((mark, index) =>
        mark.isOpen && isJoined(index) ? [svg("polyline", { class: "lead", points: path([marks[index - 1], mark]) })] : [],
      ),
      ...runs
        .flatMap((run) => (hasRoom ? run : run.slice(-1)))
        .map(({ x, y, isOpen }) => svg("circle", { class: isOpen ? "dot open" : "dot", cx: x, cy: y, r: 2.6 })),
    ];
    return { shapes, marks };
  };
  return chart(`${label} over time`, height, draw, html("p", { class: "axis" }, ...stamps));
}

/** @param {{x: number, y: number, low: number, high: number}[]} run */
function band(run) {
  const [{ x, low, high }] = run;
  if (run.length === 1) return [svg("line", { class: "whisker", x1: x, x2: x, y1: low, y2: high })];
  const outline = [...run.map(({ x, high }) => ({ x, y: high })), ...run.map(({ x, low }) => ({ x, y: low })).reverse()];
  return [svg("polygon", { class: "band", points: path(outline) }), svg("polyline", { class: "line", points: path(run) })];
}

/**
 * The exponents of the powers of ten from 1 to past `most`, few enough to label.
 * @param {number} most
 */
function decades(most) {
  const top = Math.max(Math.ceil(Math.log10(most)), 1);
  const step = Math.ceil(top / 5);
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
    const bottom = height - 18;
    const x = scale(0, across[across.length - 1], MARGIN.left, width - MARGIN.right);
    const y = scale(0, up[up.length - 1], bottom, MARGIN.top);
    const marks = degrees.map(({ degree, at_least }) => ({
      key: degree,
      x: x(Math.log10(degree)),
      y: y(Math.max(Math.log10(at_least), 0)),
      caption: `degree ${whole(degree)} or more: ${whole(at_least)}`,
    }));
    const shapes = [
      ...up.flatMap((power) => rule(y(power), width, short(10 ** power))),
      ...across.map((power) => svg("line", { class: "grid", x1: x(power), x2: x(power), y1: MARGIN.top, y2: bottom })),
      svg("polyline", { class: "line", points: path(marks) }),
      ...marks.map((mark) => svg("circle", { class: "dot", cx: mark.x, cy: mark.y, r: 1.8 })),
      ...across.map((power) => svg("text", { x: x(power), y: height - 2, "text-anchor": "middle" }, short(10 ** power))),
    ];
    return { shapes, marks };
  });
}
