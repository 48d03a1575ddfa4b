// The alerts that are firing, and the most recent that have ended.

import { askToAcknowledge } from "./dialogs.js";
import { h } from "./dom.js";
import { duration, time, words } from "./format.js";
import { alertLink, badge, choice, field, PAGE_ROWS, pager, section } from "./parts.js";
import { get, live, results } from "./server.js";
import { table } from "./table.js";

const ENDED_SHOWN = 20;

export const title = () => "Alerts";

export async function load({ search, severity, acknowledged, offset }) {
  const [firing, recent] = await Promise.all([
    get("alerts", { search, severity, acknowledged, offset, limit: PAGE_ROWS }),
    results("alert", { limit: 200 }),
  ]);
  const plain = (text) => text.toLowerCase().replace(/[^\p{L}\p{N}\s]/gu, "");
  const matches = (alert) => plain(search ?? "").split(/\s+/).every((word) => plain(`${alert.kind} ${alert.participant ?? ""} ${alert.message}`).includes(word));
  const isShown = (alert) => alert.state === "resolved" && matches(alert) && (!severity || alert.severity === severity);
  return { ...firing, ended: recent.filter(isShown).slice(0, ENDED_SHOWN) };
}

const severityBadge = ({ severity }, taken) =>
  severity === "critical"
    ? badge(taken ? "critical" : "critical solid", "◆", "Critical")
    : badge(taken ? "warning" : "warning solid", "!", words(severity));

/** Messages give times in UTC, which is not what the room runs on. */
const message = ({ message, market }) =>
  message?.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (instant) => (Date.parse(instant) ? time(instant, market) : instant));

const ABOUT = [
  ["Alert", ({ alert }) => words(alert.kind)],
  ["Resource", ({ alert }) => alertLink(alert)],
  ["What happened", ({ alert }) => message(alert), "wraps"],
  ["Arose", ({ alert }) => [time(alert.at, alert.market), h("small", ` ${duration(live.now() - Date.parse(alert.at))} ago`)], "", ({ alert }) => alert.at],
];

function taken({ alert, acknowledgement }) {
  if (!acknowledgement) return h("button", { onclick: () => askToAcknowledge([alert]) }, "Acknowledge");
  const { by, at, note } = acknowledgement;
  return h("span", `✓ ${by}, ${time(at, alert.market)}`, note && h("small.note", note));
}

export function alertTable(alerts, empty, partial) {
  const columns = [
    ["Severity", ({ alert, acknowledgement }) => severityBadge(alert, acknowledgement)],
    ...ABOUT,
    ["Acknowledged", taken],
  ];
  const rowClass = ({ alert, acknowledgement }) => !acknowledgement && (alert.severity === "critical" ? "critical" : "warning");
  return h("div.stacked", table("Firing alerts", columns, alerts, { key: ({ alert }) => alert.id, rowClass, empty, partial }));
}

export function render({ alerts, matching, ended }, parameters) {
  const untaken = alerts.filter(({ acknowledgement }) => !acknowledgement).map(({ alert }) => alert);
  const filtered = parameters.search || parameters.severity || parameters.acknowledged;
  const resolved = [["State", () => badge("quiet", "✓", "Resolved")], ...ABOUT];
  return [
    h("h1.unseen", "Alerts"),
    h(
      "div.filters",
      field("Search", "search", "search", parameters.search, "Resource, participant or kind"),
      choice("Severity", "severity", [["", "All"], ["critical", "Critical"], ["warning", "Warning"]], parameters.severity),
      choice("Acknowledged", "acknowledged", [["", "All"], ["false", "No"], ["true", "Yes"]], parameters.acknowledged),
      untaken.length > 1 && h("button", { key: "all", onclick: () => askToAcknowledge(untaken) }, `Acknowledge these ${untaken.length}`),
      pager(parameters, matching, "firing alert"),
    ),
    alertTable(alerts, filtered ? "No firing alert matches." : "Nothing is firing.", matching > PAGE_ROWS),
    section("Recently resolved", h("div.stacked", table("Resolved alerts", resolved, ended.map((alert) => ({ alert })), { key: ({ alert }) => alert.id }))),
  ];
}
