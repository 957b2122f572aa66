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
 * Replaces what an element holds, and keeps the focus and scrolling of the parts that have a `data-key`.
 * @param {HTMLElement} parent
 * @param {Child[]} children
 */
export function replace(parent, ...children) {
  const keyed = () => /** @type {HTMLElement[]} */ ([...parent.querySelectorAll("[data-key]")]);
  const before = new Map(
    keyed().map((part) => [part.dataset.key, { top: part.scrollTop, focused: part === document.activeElement }]),
  );
  parent.replaceChildren(...html("div", {}, ...children).childNodes);
  for (const part of keyed()) {
    const was = before.get(part.dataset.key);
    if (was?.top) part.scrollTop = was.top;
    if (was?.focused) part.focus({ preventScroll: true });
  }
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
 * A graph's or a node's name.
 * @param {string} text
 */
export function name(text) {
  if (text === "") return html("i", { class: "name" }, "no name");
  return html("bdi", { class: "name", dir: "ltr", title: visible(text) }, visible(text));
}

/**
 * @param {"warn" | "bad" | "muted"} kind
 * @param {string} text
 */
export function notice(kind, text) {
  return html("p", { class: `notice ${kind}` }, visible(text));
}
