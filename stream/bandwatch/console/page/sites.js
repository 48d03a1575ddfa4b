// Tables of an aggregate's sites: in one event, and over past events.

import { shareOf } from "./conditions.js";
import { h } from "./dom.js";
import { clockTime, day, duration, MISSING, number, percent, power } from "./format.js";
import { badge, changed, field, filter, href, pager, resourceLink } from "./parts.js";
import { sparkline } from "./plot.js";
import { live } from "./server.js";
import { table } from "./table.js";

export const SITE_ROWS = 50;
const CONDITIONS = { short: ["▽", "Under"], silent: ["✕", "Silent"], no_baseline: ["?", "No baseline"] };
const isUnmeasured = (site) => site.condition === "silent" || site.condition === "no_baseline";

/** A telephone number or an address in it can be pressed. */
export function contact(text) {
  const found = text?.match(/[\w.+-]+@[\w-]+(\.[\w-]+)+|\+?\(?\d[\d ().-]{5,}\d/);
  if (!found) return text ?? MISSING;
  const target = found[1] ? `mailto:${found[0]}` : `tel:${found[0].replace(/[^+\d]/g, "")}`;
  return [text.slice(0, found.index), h("a.contact", { href: target }, found[0]), text.slice(found.index + found[0].length)];
}

/** Only the part that can be pressed, if there is one. */
export const contactLink = (text) => [contact(text)].flat().find((part) => part instanceof Element) ?? text;

const siteCell = (site, range) => [
  h("a.site", { href: href("resource", { id: site.resource_id, ...range }), title: site.resource_id }, site.name ?? site.resource_id),
  h("small.note", site.contact ? contact(site.contact) : site.name && site.resource_id),
];

function shortCell(site) {
  if (!isUnmeasured(site)) return site.condition === "short" ? badge("critical", "▽", power(site.short_mw)) : power(site.short_mw);
  return [badge("warning", "?", power(site.nominated_mw)), h("small.note", "unmeasured")];
}

function nowCell(site) {
  const { last_reading_end: last, market } = site;
  if (!isUnmeasured(site)) return [site.condition === "waiting" ? h("span.quiet", "Not due") : power(site.output_mw), h("small.note", site.asked_mw != null && `of ${power(site.asked_mw)}`)];
  const since = last && (day(last, market) === day(live.now(), market) ? `since ${clockTime(last, market)}` : `for ${duration(live.now() - Date.parse(last))}`);
  return [badge("warning", ...CONDITIONS[site.condition]), h("small.note", site.condition === "silent" && (since ?? "no reading yet"))];
}

const meanCell = (site) => [power(site.mean_mw), h("small.note", site.asked_mw != null && `of ${power(site.asked_mw)}`)];
const trend = (heading) => [heading, (site) => sparkline(site.series, site.nominated_mw), "trend"];

/** `range` is the part of the address that shows this event on a site's own chart. */
export function sitesInEvent({ sites, matching, conditions, is_live: isLive }, event, parameters, range) {
  const pinned = { id: event.id };
  const chip = (name, text, count) =>
    h("a.button", { key: text, href: changed({ ...pinned, condition: name }), "aria-current": name === parameters.condition && "true" }, `${text} ${number(count)}`);
  const chips = Object.entries(CONDITIONS)
    .filter(([name]) => conditions[name] || name === parameters.condition)
    .map(([name, label]) => chip(name, label.join(" "), conditions[name]));
  const columns = [
    ["Site", (site) => siteCell(site, range), "wraps", "name"],
    ["Short", shortCell, "number", "short_mw"],
    isLive ? ["Now", nowCell, "number", "output_mw"] : ["Mean", meanCell, "number", "mean_mw"],
    trend("Trend"),
    [isLive ? "So far" : "Share", (site) => percent(site.mean_share), "number wide", "mean_share"],
  ];
  const options = {
    key: (site) => site.resource_id,
    rowClass: (site) => isUnmeasured(site) && "warning",
    sort: parameters.sort ?? "-short_mw",
    onsort: (sort) => filter({ ...pinned, sort }),
    empty: parameters.search || parameters.condition ? "No site matches." : "No site is enrolled.",
  };
  const all = Object.values(conditions).reduce((sum, each) => sum + each, 0);
  return h(
    "section.sites",
    { "aria-label": "Sites" },
    h("div.filters", field("Sites", "search", "search", parameters.search, "Name or contact", pinned), chip(undefined, "All", all), chips),
    table("Sites by MW short", columns, sites, options),
    pager(parameters, matching, "site", SITE_ROWS, pinned),
  );
}

export function recordTable(sites, parameters, { named = true } = {}) {
  const columns = [
    ["Site", siteCell, "wraps", "name"],
    named && ["Aggregate", (site) => resourceLink(site.aggregate), "wide", "aggregate"],
    ["Over-nominated by", (site) => power(site.mean_short_mw), "number", "mean_short_mw"],
    ["Nominated", (site) => power(site.nominated_mw), "number wide", "nominated_mw"],
    ["Mean", (site) => power(site.mean_mw), "number wide", "mean_mw"],
    ["Best hour", (site) => power(site.best_mw), "number wide", "best_mw"],
    ["Of nomination", (site) => shareOf(site.mean_share, 1), "number", "mean_share"],
    ["Hours measured", hoursMeasured, "number wide", "measured_hours"],
    [...trend("By event hour").slice(0, 2), "trend wide"],
  ];
  const empty = parameters.search ? "No site matches." : "No site was enrolled then.";
  const sorting = { sort: parameters.sort ?? "-mean_short_mw", onsort: (sort) => filter({ sort }) };
  return table("Site records", columns, sites, { key: (site) => site.resource_id, empty, ...sorting });
}

export function hoursMeasured({ hours, measured_hours: measured }) {
  const text = `${number(measured)} of ${number(hours)}`;
  return measured < hours ? badge("warning", "✕", text) : text;
}
