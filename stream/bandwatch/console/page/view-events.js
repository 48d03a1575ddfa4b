// Every event that is running or still to come, and those of a past period.

import { pastEventTable } from "./assessments.js";
import { reporting, shareOf } from "./conditions.js";
import { h } from "./dom.js";
import { eventBadge, eventTone, timeLeft } from "./event-figures.js";
import { marketName, MISSING, number, power, time } from "./format.js";
import { changed, dayFields, daysAsked, href, PAGE_ROWS, pager, section } from "./parts.js";
import { get, live } from "./server.js";
import { table } from "./table.js";

const DAYS = 30;

export const title = () => "Events";

export async function load(parameters) {
  const { resource, offset, cursor } = parameters;
  const { start, end } = daysAsked(parameters, DAYS);
  const [current, page] = await Promise.all([
    get("events", { resource_id: resource, offset, limit: PAGE_ROWS }),
    get("results", { type: "event", resource_id: resource, start, end, cursor, limit: 500 }),
  ]);
  return { current, past: page.results.filter((event) => Date.parse(event.end) <= live.now()), next: page.next };
}

const COLUMNS = [
  ["Resource", (event) => h("a", { href: href("now", { id: event.id }) }, event.resource_id), "wraps"],
  ["State", eventBadge],
  ["Short", (event) => power(event.short_mw), "number", (event) => event.short_mw],
  ["Target", (event) => power(event.target_mw), "number wide", (event) => event.target_mw],
  ["Of target", ({ newest }) => shareOf(newest?.output_mw, newest?.target_mw), "number wide"],
  ["Sites reporting", ({ newest }) => (newest && reporting(newest)) ?? MISSING, "wide", ({ newest }) => newest?.unmeasured_mw],
  ["Period", (event) => [time(event.start, event.market, { until: event.end }), h("small", ` ${timeLeft(event)}`)], "wide", (event) => event.start],
  ["Market", (event) => marketName(event.market), "minor wide"],
];

export function render({ current, past, next }, parameters) {
  const { resource, cursor } = parameters;
  const count = current.matching - current.phases.ended;
  const options = { key: (event) => event.id, rowClass: eventTone, partial: current.matching > PAGE_ROWS };
  return [
    h("h1.unseen", "Events"),
    resource && h("div.filters", h("a.button", { href: changed({ resource: null, cursor: null }) }, `✕ Only ${resource}`), h("a", { href: href("sites", { aggregate: resource }) }, "Its sites' records")),
    section(
      "Running and scheduled",
      table("Current events", COLUMNS, current.events.filter((event) => event.phase !== "ended"), options),
      current.matching > PAGE_ROWS && h("div.filters", `${number(count)} running or scheduled`, pager(parameters, current.matching, "event")),
    ),
    section(
      "Past events",
      h("div.filters", dayFields(parameters, DAYS)),
      pastEventTable(past, { named: true }),
      h(
        "nav.filters",
        { "aria-label": "Older events" },
        cursor && h("a.button", { key: "newest", href: changed({ cursor: null }) }, "← Newest"),
        next && h("a.button", { key: "older", href: changed({ cursor: next }) }, "Older →"),
      ),
    ),
  ];
}
