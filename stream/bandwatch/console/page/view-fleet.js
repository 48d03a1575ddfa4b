// The fleet, worst first.

import { h } from "./dom.js";
import { INTERVAL_MS, marketName, MISSING, mw, number, time, usd, words } from "./format.js";
import { badge, changed, field, marketChoice, PAGE_ROWS, pager, resourceLink, stateBadge, STATES, table } from "./parts.js";
import { get } from "./server.js";

const CONDITIONS = {
  reserve: ["critical", "◆", "Reserve trouble"],
  outside: ["critical", "▲▼", "Outside band"],
  under: ["warning", "▽", "Under target"],
  stale: ["warning", "✕", "No data"],
  no_baseline: STATES.no_baseline,
  in_band: STATES.in_band,
  no_band: STATES.no_band,
  exempt: STATES.exempt,
  uninstructed: STATES.uninstructed,
};
/** These are shown even when there are none: a zero is worth knowing too. */
const ALWAYS_SHOWN = ["reserve", "outside", "under", "stale"];

export const title = () => "Fleet";

export const load = ({ search, market, participant, condition, offset }) =>
  get("fleet", { search, market, participant, condition, offset, limit: PAGE_ROWS });

export const conditionBadge = (line) =>
  line.condition === "outside" ? stateBadge(line.state) : badge(...CONDITIONS[line.condition]);

export function run(line) {
  if (!line.has_band) return MISSING;
  const { run_length: length, run_charged: charged } = line;
  const pips = Array.from({ length: charged }, (_, n) => h("i", { class: n < length && "on" }));
  const text = length > charged ? `${length} running` : `${length} of ${charged}`;
  return h("span.run", { class: !length && "quiet" }, h("span.pips", { "aria-hidden": "true" }, pips), text);
}

export function atRisk(line) {
  // Where no run brings a charge we compute no penalties, so "none" would be a promise.
  if (line.risk_basis === "none") return h("span.quiet", line.run_charged ? "none" : MISSING);
  const note = line.risk_basis === "charged" ? "incurring" : "if it goes on";
  const rough = line.risk_uncertain && line.at_risk_usd != null;
  const hint = rough && "Part of it has no price yet, or uses an earlier hour's rate";
  return [h("small", `${note} `), h("strong", { title: hint }, rough && "≈ ", usd(line.at_risk_usd))];
}

/** The tariff counts an uncommitted resource's output as 0, even while it is delivering reserve. */
export const delivered = (line) => (line.state === "uninstructed" && line.output_mw === 0 ? null : line.output_mw);

/** The mark is the target. */
function delivery({ target_mw: target, output_mw: output }) {
  if (!target || output == null) return null;
  const share = output / target;
  const width = Math.min(Math.max(share, 0), 1.5) * 48;
  const bar = h(
    "svg.meter",
    { width: 72, height: 14, "aria-hidden": "true" },
    h("rect.track", { y: 3, width: 72, height: 8 }),
    h("rect.fill", { y: 3, width, height: 8 }),
    h("line.mark", { x1: 48, x2: 48, y2: 14 }),
  );
  return [h("span.share", `${number(share * 100)}%`), bar];
}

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
      tile(name, fleet.conditions[name], `${symbol} ${text}`, fleet.conditions[name] && ALWAYS_SHOWN.includes(name) && tone),
    );
  const unpriced = fleet.unpriced > 0 && `, and ${number(fleet.unpriced)} unpriced`;
  const money = h("div.tile.money", { key: "money" }, h("b", usd(fleet.at_risk_usd)), "at risk this hour", unpriced);
  return h("nav.tiles", { "aria-label": "By condition" }, tile(undefined, count, "All"), each, money);
}

const COLUMNS = [
  ["Resource", (line) => resourceLink(line.resource_id)],
  ["State", conditionBadge],
  ["Target MW", (line) => mw(line.target_mw), "number"],
  ["Delivered MW", (line) => mw(delivered(line)), "number"],
  ["Of target", delivery],
  ["Run", run],
  ["At risk this hour", atRisk, "number"],
  ["Alerts", (line) => line.alerts.map((kind) => h("span.tag", words(kind))), "wraps"],
  ["Participant", ({ participant }) => participant ?? MISSING, "minor optional"],
  ["Market", (line) => marketName(line.market), "minor"],
  ["As of", (line) => time(line.interval_start && Date.parse(line.interval_start) + INTERVAL_MS, line.market), "minor"],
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
      pager(parameters, fleet.matching, "resource"),
    ),
    table("Fleet", COLUMNS, fleet.resources, {
      key: (line) => line.resource_id,
      rowClass: (line) => `${CONDITIONS[line.condition][0]} ${line.stale ? "stale" : ""}`,
      empty: filtered ? "No resource matches." : "No results yet. Resources appear as the workers evaluate their telemetry.",
    }),
  ];
}
