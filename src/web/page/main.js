// Keeps the page fresh while it is in view.

import { refreshGraph } from "./graph.js";
import { refreshInstance, showUnreachable } from "./instance.js";
import { markSelected, onListChange, refreshList } from "./list.js";

const EVERY_MS = 2000;

/** Redrawing would swallow a click that is under way, or undo a selection that is about to be copied. */
let isPressed = false;
addEventListener("pointerdown", ({ target }) => (isPressed = target instanceof Element && !!target.closest("a, button")));
for (const type of ["pointerup", "pointercancel", "pointerover"]) addEventListener(type, () => (isPressed = false));

async function refresh() {
  if (!document.hidden && !isPressed) {
    const isSelecting = getSelection()?.isCollapsed === false;
    await Promise.all([refreshInstance(), refreshList(), isSelecting || refreshGraph()]).catch(showUnreachable);
  }
  setTimeout(refresh, EVERY_MS);
}

onListChange(() => refreshList().catch(showUnreachable));
addEventListener("hashchange", () => {
  markSelected();
  refreshGraph().catch(showUnreachable);
});
refresh();
