// What is happening now: a tile for each event and reserve call, and the worst event in full. With none, the fleet.

import { CONDITIONS } from "./conditions.js";
import { h } from "./dom.js";
import { eventBadge, eventTone, timeLeft } from "./event-figures.js";
import { HOUR_MS, iso, number, ofWhole, power } from "./format.js";
import { badge, href } from "./parts.js";
import { get, live, results } from "./server.js";
import * as eventView from "./view-event.js";
import * as fleetView from "./view-fleet.js";
import { deploymentTile, isCurrent, markAtRisk, worstFirst } from "./view-reserve.js";

const TILE_WIDTH_PX = 190;
/** On a narrow screen the tiles scroll. */
const FEWEST_TILES = 5;
const MOST_DEPLOYMENTS = 2;
const TILES_PX = 76;

export const title = () => "Now";

export async function load(parameters) {
  const room = Math.max(Math.floor(innerWidth / TILE_WIDTH_PX) - 1, FEWEST_TILES);
  const open = (id) => id && eventView.load({ ...parameters, id }).catch(unlessGone);
  // An event that was chosen stays, even once it is over.
  const [chosen, counts, { events, matching }, recent] = await Promise.all([
    open(parameters.id),
    get("fleet", { limit: 1 }),
    get("events", { limit: room }),
    results("reserve_response", { start: iso(live.now() - HOUR_MS / 2) }),
  ]);
  const deployments = await markAtRisk(recent.filter(isCurrent));
  const left = room - Math.min(deployments.length, MOST_DEPLOYMENTS);
  const worst = events.find((event) => event.phase !== "upcoming")?.id;
  const isGone = Boolean(parameters.id && !chosen);
  const detail = chosen ?? (await open(worst));
  return { events: events.slice(0, matching > left ? left - 1 : left), matching, deployments, detail, isGone, fleet: detail ? counts : await fleetView.load(parameters) };
}

function unlessGone(error) {
  if (!error.message.includes("no such event")) throw error;
}

function eventTile(event, chosen) {
  const { newest, phase } = event;
  const silent = !event.late && newest?.sites_enrolled - newest?.sites_reporting;
  const note = silent > 0 ? `${number(silent)} silent` : phase !== "ended" && timeLeft(event);
  return h(
    "a.happening",
    { key: event.id, href: href("now", { id: event.id }), class: eventTone(event), "aria-current": event.id === chosen && "true" },
    h("strong", { title: event.resource_id }, event.resource_id),
    h("b", newest ? ofWhole(newest.output_mw, newest.target_mw) : h("small", `Target ${power(event.target_mw)}`)),
    h("span", eventBadge(event), note && h("small", ` ${note}`)),
  );
}

function fleetTile({ conditions, matching }) {
  const trouble = Object.entries(CONDITIONS).filter(([name, [tone]]) => conditions[name] && ["critical", "warning"].includes(tone));
  const count = trouble.reduce((sum, [name]) => sum + conditions[name], 0);
  const each = trouble.map(([name, [tone, symbol, text]]) => [h("span", { title: text }, badge(tone, symbol, [number(conditions[name]), h("span.unseen", ` ${text}`)])), " "]);
  return h(
    "a.happening.rest",
    { key: "fleet", href: href("fleet") },
    h("strong", "Whole fleet"),
    h("b", number(count), h("small", ` of ${number(matching)} in trouble`)),
    h("span", count ? each : badge("quiet", "●", "All well")),
  );
}

export function render({ events, matching, deployments, detail, isGone, fleet }, parameters) {
  const more = (count, noun, view) => count > 0 && h("a.happening.rest", { key: noun, href: href(view) }, h("b", number(count)), `more ${noun}${count > 1 ? "s" : ""}`);
  const tiles = [
    deployments.toSorted(worstFirst).slice(0, MOST_DEPLOYMENTS).map(deploymentTile),
    more(deployments.length - MOST_DEPLOYMENTS, "reserve call", "reserve"),
    events.map((event) => eventTile(event, detail?.event.id)),
    more(matching - events.length, "event", "events"),
    detail ? fleetTile(fleet) : h("a.happening.rest", { key: "none", href: href("events") }, h("strong", "No event is running"), "See past events"),
  ];
  return [
    h("nav.happenings", { key: "now", "aria-label": "Happening now" }, tiles),
    isGone && h("p.failure", { key: "gone" }, "The event that was chosen has been cancelled or moved. ", h("a", { href: href("now") }, "Dismiss")),
    detail ? eventView.render(detail, parameters, TILES_PX) : fleetView.render(fleet, parameters),
  ];
}
