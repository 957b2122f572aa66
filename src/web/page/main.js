// Shows what the address asks for, and keeps it fresh while it is in view.

import { openAlert, refreshAlert } from "./alert.js";
import { openAlerts, refreshAlerts } from "./alerts.js";
import { forgetAnswers } from "./api.js";
import { byId, empty, notice, replace, visible } from "./dom.js";
import { isReadingBack, openGraph, refreshGraph } from "./graph.js";
import { refreshInstance } from "./instance.js";
import { markSelected, onListChange, refreshList } from "./list.js";
import { openNode, refreshNode } from "./node.js";
import { route } from "./route.js";

const EVERY_MS = 2000;
const HURRIED_MS = 400;

const VIEWS = {
  graph: { open: openGraph, refresh: refreshGraph },
  alerts: { open: openAlerts, refresh: refreshAlerts },
  alert: { open: openAlert, refresh: refreshAlert },
};

/**
 * Each part has a timer of its own, so that a slow answer holds up no other. Returns how to refresh it at once.
 * @param {() => Promise<void>} refresh @param {() => boolean} [isHurried]
 */
function keepFresh(refresh, isHurried) {
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  return async function now() {
    clearTimeout(timer);
    try {
      if (!document.hidden) await refresh();
    } finally {
      clearTimeout(timer);
      timer = setTimeout(now, isHurried?.() ? HURRIED_MS : EVERY_MS);
    }
  };
}

/** @type {ReturnType<typeof route> | null} */
let opened = null;
let isLoaded = false;

async function refreshView() {
  const place = opened;
  try {
    await VIEWS[route().view].refresh();
    if (place !== opened) return;
    isLoaded = true;
    replace(byId("problem"));
  } catch {
    if (place !== opened) return;
    if (!isLoaded) replace(byId("view"));
    replace(byId("problem"), notice("bad", isLoaded ? "This is no longer refreshed." : "This can't be loaded."));
  }
}

const parts = {
  instance: keepFresh(refreshInstance),
  list: keepFresh(refreshList),
  view: keepFresh(refreshView, isReadingBack),
  node: keepFresh(refreshNode),
};

/** @param {boolean} isUsersStep */
function open(isUsersStep) {
  const [before, place] = [opened, route()];
  opened = place;
  const differs = (/** @type {(keyof typeof place)[]} */ ...keys) => keys.some((key) => before?.[key] !== place[key]);
  const isElsewhere = differs("view", "graph", "alert", "from");
  // What was shown goes at once, so that it never stands under another's name.
  if (isElsewhere || differs("window")) {
    isLoaded = false;
    for (const id of ["heading", "problem", "drawing"]) replace(byId(id));
    replace(byId("view"), empty("Loading…"));
    byId("subject").dataset.view = place.view;
    if (isElsewhere) replace(byId("recent"));
    if (isElsewhere) byId("windows").hidden = true;
    VIEWS[place.view].open();
  }
  openNode(isElsewhere || differs("node"));
  const subject = [place.view !== "graph" && "Alerts", place.graph && visible(place.graph), "graphtap"];
  document.title = subject.filter(Boolean).join(" · ");
  if (isUsersStep && isElsewhere) focus("heading");
  else if (isUsersStep && differs("node") && place.node !== null && document.activeElement !== byId("node-name")) {
    focus("node-figures");
  }
  markSelected();
  forgetAnswers();
  for (const refresh of Object.values(parts)) refresh();
}

/** @param {string} id */
function focus(id) {
  byId(id).focus({ preventScroll: true });
  byId(id).scrollIntoView({ block: id === "heading" && innerWidth <= 760 ? "start" : "nearest" });
}

byId("skip").onclick = () => focus("heading");
onListChange(parts.list);
addEventListener("hashchange", () => open(true));
addEventListener("settle", () => open(false));
document.addEventListener("visibilitychange", () => Object.values(parts).forEach((refresh) => refresh()));
open(false);
