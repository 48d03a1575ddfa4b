// The alerts that are firing, the silences, and the alerts that have most recently ended.

import { askToAcknowledge, askToEndSilence, askToSilence } from "./dialogs.js";
import { h } from "./dom.js";
import { duration, MISSING, time, words } from "./format.js";
import { alertLink, atStake, badge, choice, field, PAGE_ROWS, pager, section } from "./parts.js";
import { get, live, may } from "./server.js";
import { table } from "./table.js";

const ENDED_SHOWN = 20;

export const title = () => "Alerts";

export async function load({ search, severity, acknowledged, offset }) {
  const [firing, recent, { silences }] = await Promise.all([
    get("alerts", { search, severity, acknowledged, offset, limit: PAGE_ROWS }),
    get("resolved-alerts", { limit: 200 }),
    get("silences"),
  ]);
  const plain = (text) => text.toLowerCase().replace(/[^\p{L}\p{N}\s]/gu, "");
  const matches = (alert) => plain(search ?? "").split(/\s+/).every((word) => plain(`${alert.kind} ${alert.participant ?? ""} ${alert.message}`).includes(word));
  const isShown = ({ alert }) => matches(alert) && (!severity || alert.severity === severity);
  return { ...firing, silences, ended: recent.alerts.filter(isShown).slice(0, ENDED_SHOWN) };
}

const needsSomeone = (row) => !(row.acknowledgement || row.silenced_until || row.history || row.alert.part_of);

/** Silences go by the real time, which the console's own clock may not be. */
const remaining = (end) => duration(Math.max(Date.parse(end) - Date.now(), 0));

function severityCell(row) {
  const solid = needsSomeone(row) ? " solid" : "";
  return [
    row.alert.severity === "critical" ? badge(`critical${solid}`, "◆", "Critical") : badge(`warning${solid}`, "!", words(row.alert.severity)),
    row.silenced_until && h("span.tag", `silenced for ${remaining(row.silenced_until)}`),
    row.history && h("span.tag", { title: "Raised long after the fact, so nobody was paged" }, "history"),
  ];
}

/** Messages give times in UTC, which is not what the room runs on. */
const message = ({ message, market }) =>
  message?.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (instant) => (Date.parse(instant) ? time(instant, market) : instant));

const happened = ({ alert, consequences = [] }) => [
  message(alert),
  consequences.map((each) => h("small.note", `Also: ${message(each.alert)}`)),
  alert.silent?.length > 1 && h("small.note", `Silent: ${alert.silent.slice(0, 8).join(", ")}${alert.silent.length > 8 ? ", …" : ""}`),
  alert.state === "firing" && alert.action && h("small.note", h("strong", "Next: "), alert.action),
];

const ABOUT = [
  ["Alert", ({ alert }) => words(alert.kind)],
  ["Resource", ({ alert }) => alertLink(alert)],
  ["At stake", ({ alert }) => atStake(alert) || MISSING, "number", ({ alert }) => alert.at_stake_mw],
  ["What happened", happened, "wraps"],
  ["Arose", ({ alert }) => [time(alert.at, alert.market), h("small.note", `${duration(live.now() - Date.parse(alert.at))} ago`)], "", ({ alert }) => alert.at],
];

const signer = ({ by, token }) => (token && token !== by ? `${by} (${token})` : by);

const notesOf = ({ alert, notes }) =>
  notes.map((each) => h("div", `${each.state === "undone" ? "↩ Undone by" : "✓"} ${signer(each)}, ${time(each.at, alert.market)}`, each.note && h("small.note", each.note)));

function handling(row) {
  const button = (text, onclick) => h("button", { key: text, onclick }, text);
  const note = (action, undo) => button(action, () => askToAcknowledge([row.alert], { action, undo }));
  const buttons = [
    row.acknowledgement ? [note("Add a note"), note("Undo", true)] : note("Acknowledge"),
    row.alert.type === "alert" && !row.silenced_until && button("Silence", () => askToSilence(row.alert)),
  ];
  return [notesOf(row), may("operate") && h("div.buttons", buttons)];
}

/** An alert that is part of another in the list is shown within that one's row. */
function byCause(rows) {
  const ids = new Set(rows.map(({ alert }) => alert.id));
  const parts = Map.groupBy(rows, ({ alert }) => alert.part_of);
  return rows.filter(({ alert }) => !ids.has(alert.part_of)).map((row) => ({ ...row, consequences: parts.get(row.alert.id) }));
}

export function alertTable(alerts, empty, partial) {
  const columns = [["Severity", severityCell], ...ABOUT, ["Acknowledged", handling]];
  const rowClass = (row) => needsSomeone(row) && (row.alert.severity === "critical" ? "critical" : "warning");
  return h("div.stacked", table("Firing alerts", columns, byCause(alerts), { key: ({ alert }) => alert.id, rowClass, empty, partial }));
}

const covers = ({ matchers }) =>
  matchers
    .filter(({ name }) => name !== "service")
    .map(({ name, value, is_regex, is_equal }) => `${name === "alertname" ? "kind" : name} ${is_equal ? "" : "!"}${is_regex ? "~" : "="} ${value}`)
    .join(", ") || "every alert";

function silenceTable(silences) {
  const startsLater = ({ start }) => Date.parse(start) > Date.now() + 60_000 && h("small.note", `starts in ${remaining(start)}`);
  const columns = [
    ["Covers", covers, "wraps"],
    ["Ends in", (silence) => [remaining(silence.end), startsLater(silence)], "", ({ end }) => end],
    ["By", (silence) => [signer(silence), silence.note && h("small.note", silence.note)], "wraps"],
    ["Action", (silence) => may("operate") && h("button", { onclick: () => askToEndSilence(silence.id, covers(silence)) }, "End now")],
  ];
  return h("div.stacked", table("Silences", columns, silences, { key: ({ id }) => id }));
}

export function render({ alerts, matching, silences, ended }, parameters) {
  const untaken = alerts.filter(needsSomeone).map(({ alert }) => alert);
  const filtered = parameters.search || parameters.severity || parameters.acknowledged;
  const resolved = [["State", () => badge("quiet", "✓", "Resolved")], ...ABOUT, ["Acknowledged", notesOf]];
  return [
    h("h1.unseen", "Alerts"),
    h(
      "div.filters",
      field("Search", "search", "search", parameters.search, "Resource, participant or kind"),
      choice("Severity", "severity", [["", "All"], ["critical", "Critical"], ["warning", "Warning"]], parameters.severity),
      choice("Acknowledged", "acknowledged", [["", "All"], ["false", "No"], ["true", "Yes"]], parameters.acknowledged),
      untaken.length > 1 && may("operate") && h("button", { key: "all", onclick: () => askToAcknowledge(untaken) }, `Acknowledge these ${untaken.length}`),
      pager(parameters, matching, "firing alert"),
    ),
    alertTable(alerts, filtered ? "No firing alert matches." : "Nothing is firing.", matching > PAGE_ROWS),
    silences.length > 0 && section("Silences", silenceTable(silences)),
    section("Recently resolved", h("div.stacked", table("Resolved alerts", resolved, byCause(ended), { key: ({ alert }) => alert.id }))),
  ];
}
