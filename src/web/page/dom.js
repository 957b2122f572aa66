// Builds elements. A string only ever becomes a text node, so no name can become markup.

/** @typedef {Node | string | null | false} Child */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children.filter((child) => child !== null && child !== false));
  return element;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Replaces what an element holds. The parts that have a `data-key` keep their focus and scrolling, and stay open.
 * @param {HTMLElement} parent
 * @param {Child[]} children
 */
export function replace(parent, ...children) {
  const keyed = () => /** @type {HTMLElement[]} */ ([...parent.querySelectorAll("[data-key]")]);
  const state = (/** @type {HTMLElement} */ part) => ({
    top: part.scrollTop,
    isFocused: part === document.activeElement,
    isOpen: part.hasAttribute("open"),
  });
  const before = new Map(keyed().map((part) => [part.dataset.key, state(part)]));
  parent.replaceChildren(...html("div", {}, ...children).childNodes);
  for (const part of keyed()) {
    const was = before.get(part.dataset.key);
    if (was?.isOpen) part.setAttribute("open", "");
    if (was?.top) part.scrollTop = was.top;
    if (was?.isFocused) part.focus({ preventScroll: true });
  }
}

/**
 * A frame whose content is drawn for its width, whenever that is known or changes.
 * @param {HTMLElement} frame
 * @param {(width: number) => void} draw
 */
export function fitted(frame, draw) {
  let drawn = 0;
  const observer = new ResizeObserver(() => {
    if (!frame.isConnected) observer.disconnect();
    else if (frame.clientWidth !== drawn) draw((drawn = frame.clientWidth));
  });
  observer.observe(frame);
  return frame;
}

/**
 * A user's text, with whatever would be invisible or would reorder it spelt out.
 * @param {string} text
 */
export function visible(text) {
  const spell = (/** @type {string} */ c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, spell);
}

/**
 * A graph's or a node's name. It wraps and is never cut, since two names may differ anywhere.
 * @param {string} text
 */
export function name(text) {
  if (text === "") return html("i", { class: "name" }, "no name");
  return html("bdi", { class: "name", dir: "ltr" }, visible(text));
}

/**
 * @param {"warn" | "bad" | "muted"} kind
 * @param {string} text
 * @param {Child[]} more
 */
export function notice(kind, text, ...more) {
  return html("div", { class: `notice ${kind}` }, visible(text), ...more);
}

/** @param {string} heading @param {Child[]} children */
export function card(heading, ...children) {
  return html("section", { class: "card", "aria-label": heading }, html("h2", {}, heading), ...children);
}

/** @param {string} text */
export function empty(text) {
  return html("p", { class: "empty" }, visible(text));
}

/** @param {string} summary @param {Child[]} children */
export function details(summary, ...children) {
  const toggle = html("summary", { "data-key": `summary ${summary}` }, summary);
  return html("details", { "data-key": summary }, toggle, ...children);
}
