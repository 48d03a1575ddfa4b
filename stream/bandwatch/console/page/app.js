// Shows the view that the address names, and loads it again whenever the console says that something changed.

import { askForToken } from "./dialogs.js";
import { h, show } from "./dom.js";
import { banners, header, isDoubtful, TABS } from "./header.js";
import { href, place } from "./parts.js";
import { connect, live, NeedsToken } from "./server.js";
import * as alerts from "./view-alerts.js";
import * as charge from "./view-charge.js";
import * as charges from "./view-charges.js";
import * as event from "./view-event.js";
import * as events from "./view-events.js";
import * as fleet from "./view-fleet.js";
import * as now from "./view-now.js";
import * as reserve from "./view-reserve.js";
import * as resource from "./view-resource.js";
import * as sites from "./view-sites.js";
import * as statement from "./view-statement.js";

/** Each has `load(parameters)`, `render(data, parameters)` and `title(parameters)`. */
const VIEWS = new Map(Object.entries({ now, event, events, sites, fleet, resource, reserve, alerts, charges, charge, statement }));
/** Time alone can make a resource stale, and a failed load is worth another try. */
const RELOAD_EVERY_MS = 5000;
/** In a burst the console has news ten times a second. The banners show each; a view need not. */
const SHORTEST_REST_MS = 400;

const element = (id) => document.getElementById(id);
const viewOf = (name) => VIEWS.get(name) ?? now;
let shown = null;
let loading = false;
let loadAgain = false;
let loadedAtMs = 0;
let drawnAtMs = -Infinity;
/** A view that is slow to load waits before it loads itself again, so that the console has time for its results. */
let restsUntilMs = 0;
let rest = null;

async function load() {
  loadAgain = true;
  if (loading || !live.status) return;
  loading = true;
  while (loadAgain) {
    loadAgain = false;
    const startedMs = performance.now();
    const wanted = { ...place(), hash: location.hash };
    try {
      wanted.data = await viewOf(wanted.view).load(wanted.parameters);
    } catch (error) {
      if (error instanceof NeedsToken) askForToken();
      // What was there stays, marked as out of date.
      Object.assign(wanted, { failure: error.message, data: wanted.hash === shown?.hash ? shown.data : null });
    }
    restsUntilMs = performance.now() + Math.min(Math.max(2 * (performance.now() - startedMs), SHORTEST_REST_MS), RELOAD_EVERY_MS);
    if (wanted.hash !== location.hash) continue;
    // Choosing an event on the opening view leaves the reader where they were.
    const arrived = shown && (wanted.view !== shown.view || (wanted.view !== "now" && wanted.parameters.id !== shown.parameters.id));
    if (arrived) element("view").replaceChildren();
    shown = wanted;
    draw();
    if (arrived) {
      element("view").focus({ preventScroll: true });
      scrollTo(0, 0);
    }
  }
  loading = false;
  loadedAtMs = performance.now();
}

function loadWhenRested() {
  rest ??= setTimeout(
    () => {
      rest = null;
      if (loading || performance.now() < restsUntilMs) loadWhenRested();
      else load();
    },
    loading ? 20 : restsUntilMs - performance.now(),
  );
}

function drawFrame() {
  show(element("header"), header(place().view));
  show(element("banners"), banners());
  document.body.classList.toggle("doubtful", Boolean(isDoubtful() || shown?.failure));
  const { view, parameters } = place();
  document.body.classList.toggle("leaving", Boolean(shown) && (view !== shown.view || parameters.id !== shown.parameters.id));
  const count = live.status?.unacknowledged;
  const warning = isDoubtful() ? "NOT LIVE · " : count ? `(${count}) ` : "";
  document.title = `${warning}${shown ? `${viewOf(shown.view).title(shown.parameters)} · ` : ""}Bandwatch`;
}

function draw() {
  drawFrame();
  drawnAtMs = performance.now();
  if (!shown) return show(element("view"), live.status && h("p.empty.loading", "Loading…"));
  const failure = shown.failure && !live.lost && h("p.failure", { key: "failure" }, `Not loaded: ${shown.failure}`);
  show(element("view"), failure || null, shown.data && viewOf(shown.view).render(shown.data, shown.parameters));
}

function moveAmongRows(step) {
  const rows = [...element("view").querySelectorAll("tbody tr:has(a, button)")];
  const from = rows.indexOf(document.activeElement.closest("tr"));
  const row = rows[from + step];
  (row?.querySelector("button") ?? row?.querySelector("a"))?.focus();
  return Boolean(row);
}

document.addEventListener("keydown", (press) => {
  const { key, target } = press;
  if (press.ctrlKey || press.metaKey || press.altKey || element("dialog").open) return;
  const typing = target.matches("input, select");
  const tab = /^\d$/.test(key) && Object.keys(TABS)[key];
  if (key === "ArrowDown" && (!typing || target.type === "search")) moveAmongRows(1) && press.preventDefault();
  else if (typing) return;
  else if (key === "ArrowUp") moveAmongRows(-1) && press.preventDefault();
  else if (tab) location.hash = href(tab);
  else if (key === "/") {
    press.preventDefault();
    document.querySelector("input[type=search]")?.select();
  }
});

addEventListener("hashchange", drawFrame);
addEventListener("hashchange", load);
addEventListener("resize", draw);
addEventListener("redraw", draw);
draw();
connect((changed) => {
  if (live.lost || performance.now() > drawnAtMs + 2 * SHORTEST_REST_MS) draw();
  else drawFrame();
  if (!live.lost && (changed || performance.now() > loadedAtMs + RELOAD_EVERY_MS)) loadWhenRested();
}, askForToken);
