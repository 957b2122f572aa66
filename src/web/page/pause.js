// Redrawing would swallow a click that is under way, or undo a selection that is about to be copied.

import { byId } from "./dom.js";

let isPressed = false;
addEventListener("pointerdown", ({ target }) => (isPressed = target instanceof Element && !!target.closest("a, button, summary")));
for (const type of ["pointerup", "pointercancel", "pointerover"]) addEventListener(type, () => (isPressed = false));

const isSelecting = () => getSelection()?.isCollapsed === false;
document.addEventListener("selectionchange", () => (byId("paused").hidden = !isSelecting()));

export function isPaused() {
  // A selection that goes with its text ends without an event.
  byId("paused").hidden = !isSelecting();
  return isPressed || isSelecting();
}
