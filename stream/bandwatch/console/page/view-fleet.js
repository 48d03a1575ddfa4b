// The fleet, worst first.

import { atRisk, conditionBadge, CONDITIONS, delivered, reporting, run, shareOf } from "./conditions.js";
import { h } from "./dom.js";
import { INTERVAL_MS, marketName, MISSING, number, power, time, usd, words } from "./format.js";
import { changed, field, filter, href, marketChoice, PAGE_ROWS, pager, resourceLink } from "./parts.js";
import { get } from "./server.js";
import { table } from "./table.js";

/** These are shown even when there are none: a zero is worth knowing too. */
const ALWAYS_SHOWN = ["reserve", "outside", "under", "stale"];

export const title = () => "Fleet";

export const load = ({ search, market, participant, condition, sort, offset }) =>
  get("fleet", { search, market, participant, condition, sort, offset, limit: PAGE_ROWS });

function tiles(fleet, chosen) {
  const count = Object.values(fleet.conditions).reduce((sum, each) => sum + each, 0);
  const tile = (name, figure, label, tone) =>
    h(
      "a.tile",
      { key: name ?? "all", href: changed({ condition: name }), class: tone, "aria-current": name === chosen && "true" },
      h("b", number(figure)),
      label,
    );
  const each = Object.entries(CONDITIONS)
    .filter(([name]) => fleet.conditions[name] || ALWAYS_SHOWN.includes(name) || name === chosen)
    .map(([name, [tone, symbol, text]]) =>
      tile(name, fleet.conditions[name], `${symbol} ${text}`, fleet.conditions[name] > 0 && tone),
    );
  const unpriced = fleet.unpriced > 0 && `, and ${number(fleet.unpriced)} unpriced`;
  const money = h("div.tile.money", { key: "money" }, h("b", usd(fleet.at_risk_usd)), "penalties at risk this hour", unpriced);
  return h("nav.tiles", { "aria-label": "By condition" }, tile(undefined, count, "All"), each, money);
}

const columns = (lines) => [
  ["Resource", (line) => resourceLink(line.resource_id), "name", "resource_id"],
  ["State", (line) => [conditionBadge(line), line.sites_reporting < line.sites_enrolled && h("small.note.phone-only", `${number(line.sites_reporting)} of ${number(line.sites_enrolled)} sites`)], "state", "condition"],
  ["Target", (line) => power(line.target_mw), "number wide", "target_mw"],
  ["Delivered", (line) => power(delivered(line)), "number wide", "output_mw"],
  ["Of target", (line) => shareOf(line.output_mw, line.target_mw), "number", "share"],
  ["Run", run, "wide", "run_length"],
  lines.some((line) => line.sites_enrolled != null) && ["Sites reporting", reporting, "wide", "unmeasured_mw"],
  ["Penalties at risk", atRisk, "number wide", "at_risk_usd"],
  ["Alerts", (line) => line.alerts.map((kind) => h("span.tag", words(kind))), "wraps wide"],
  ["Participant", ({ participant }) => participant ?? MISSING, "minor optional", "participant"],
  ["Market", (line) => marketName(line.market), "minor optional", "market"],
  ["As of", (line) => time(line.interval_start && Date.parse(line.interval_start) + INTERVAL_MS, line.market), "minor wide", "interval_start"],
];

export function render(fleet, parameters) {
  const filtered = ["search", "market", "participant", "condition"].some((name) => parameters[name]);
  return [
    h("h1.unseen", "Fleet"),
    tiles(fleet, parameters.condition),
    h(
      "div.filters",
      field("Search", "search", "search", parameters.search, "Resource or participant"),
      marketChoice(fleet.markets, parameters.market),
      parameters.sort && h("a.button", { key: "worst", href: changed({ sort: null }) }, "Worst first"),
      parameters.search && h("a", { key: "sites", href: href("sites", { search: parameters.search }) }, "Search the sites instead"),
      pager(parameters, fleet.matching, "resource"),
    ),
    table("Fleet", columns(fleet.resources), fleet.resources, {
      key: (line) => line.resource_id,
      rowClass: (line) => `${CONDITIONS[line.condition][0]} ${line.late ? "stale" : ""}`,
      sort: parameters.sort,
      onsort: (sort) => filter({ sort }),
      empty: filtered ? "No resource matches." : "No results yet. Resources appear as the workers evaluate their telemetry.",
    }),
  ];
}
