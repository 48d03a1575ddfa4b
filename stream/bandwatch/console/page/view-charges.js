// A day's statement, and the charges behind it.

import { netPositionTable, zoneTable } from "./assessments.js";
import { cautions } from "./desk-parts.js";
import { h } from "./dom.js";
import { day, fromLocal, HOUR_MS, iso, marketName, MISSING, number, usd, words } from "./format.js";
import { changed, chargeTable, field, marketChoice, PAGE_ROWS, pager, section } from "./parts.js";
import { get, live, results } from "./server.js";
import { table } from "./table.js";

const DISTRIBUTED = /_distribution$/;

export const title = () => "Charges";

const dayStartMs = (date, market) => fromLocal(`${date}T00:00`, market);

export async function load({ day: asked, market, participant, kind, offset, cursor }) {
  market = market?.toLowerCase();
  const markets = market ? [market] : Object.keys(live.status.zones);
  const [newest] = asked ? [] : await results("charge", { market, end: iso(live.now()), limit: 1 });
  const date = asked ?? day(newest?.hour_start ?? live.now(), newest?.market ?? markets[0]);
  const statement = await get("statement", { first_day: date, last_day: date, market, participant, offset, limit: PAGE_ROWS });
  ({ market, participant } = statement.filters);
  const nextDate = iso(Date.parse(date) + 24 * HOUR_MS).slice(0, 10);
  const start = iso(Math.min(...markets.map((each) => dayStartMs(date, each))));
  const end = iso(Math.max(...markets.map((each) => dayStartMs(nextDate, each))));
  const type = DISTRIBUTED.test(kind) ? "distribution" : "charge";
  const page = await get("results", { type, market, participant, kind, start, end, cursor, limit: PAGE_ROWS });
  const charges = page.results.filter((charge) => day(charge.hour_start, charge.market) === date);
  const [positions, zones] = await Promise.all(["net_position", "zone_performance"].map((type) => results(type, { market, participant, start, end })));
  const hasBegun = (row) => Date.parse(row.start ?? row.hour_start) < live.now();
  return { date, statement, charges, positions: positions.filter(hasBegun), zones: zones.filter(hasBegun), next: page.next };
}

const COLUMNS = [
  ["Participant", (line) => line.participant ?? MISSING, "wraps"],
  ["Market", (line) => marketName(line.market), "wide"],
  [
    "Charge type",
    ({ day, market, participant, charge_type: kind }) =>
      h("a", { href: changed({ day, market, participant, kind, cursor: null }) }, words(kind)),
    "wraps",
  ],
  ["Amount", (line) => usd(line.amount_usd), "number"],
  ["Charges", (line) => number(line.charges), "number wide"],
  ["Provisional", (line) => number(line.provisional), "number wide"],
  ["Unpriced", (line) => number(line.unpriced), "number wide"],
];

export function render({ date, statement, charges, positions, zones, next }, parameters) {
  const narrowed = [parameters.participant, parameters.kind && words(parameters.kind)].filter(Boolean).join(", ");
  const everything = changed({ market: null, participant: null, kind: null, cursor: null });
  const unpriced = statement.unpriced > 0 && `, and ${number(statement.unpriced)} unpriced`;
  return [
    h("h1.unseen", "Charges"),
    h(
      "div.filters",
      field("Operating day", "day", "date", date),
      marketChoice(Object.keys(live.status.zones), parameters.market),
      narrowed !== "" && h("a.button", { key: "all", href: everything }, `✕ ${narrowed}`),
      pager(parameters, statement.matching, "line"),
    ),
    section(
      "Statement",
      cautions(statement.warnings),
      table("Statement", COLUMNS, statement.lines, { empty: "No charges on this day.", partial: statement.matching > PAGE_ROWS }),
      statement.matching > 0 &&
        h("p.total", "Total ", h("b", usd(statement.total_usd)), unpriced, h("small", " Positive: the participant pays.")),
    ),
    positions.length > 0 && section("PJM net positions", netPositionTable(positions)),
    zones.length > 0 && section("ISO New England, by Load Zone", zoneTable(zones)),
    section(
      "Each charge, newest first",
      chargeTable(charges, { named: true, partial: Boolean(next || parameters.cursor) }),
      h(
        "nav.filters",
        parameters.cursor && h("a.button", { key: "newest", href: changed({ cursor: null }) }, "← Newest"),
        next && h("a.button", { key: "older", href: changed({ cursor: next }) }, "Older →"),
      ),
    ),
  ];
}
