// The pieces that several views share.

import { h } from "./dom.js";
import { day, DAY_MS, fromLocal, HOUR_MS, iso, marketName, MISSING, number, power, span, usd, words } from "./format.js";
import { get, live, queryString } from "./server.js";
import { table } from "./table.js";

export const PAGE_ROWS = 100;

export const href = (view, parameters = {}) => `#/${view}?${queryString(parameters)}`.replace(/\?$/, "");

export function place() {
  const [, view, query] = location.hash.match(/^#\/([a-z]*)\??(.*)$/) ?? [];
  return { view: view || "now", parameters: Object.fromEntries(new URLSearchParams(query)) };
}

/** This view's address with other filters, from its first page. */
export const changed = (changes) => href(place().view, { ...place().parameters, offset: null, ...changes });

/** Filters live in the address, so that a view can be bookmarked, but they do not fill the history. */
export const filter = (changes) => location.replace(changed(changes));

/** Every state has a shape and a word. Its colour only repeats them. */
export const badge = (tone, symbol, text) =>
  h("span.badge", { class: tone }, h("span.symbol", { "aria-hidden": "true" }, symbol), text);

export const STATES = {
  excessive: ["critical", "▲", "Above band"],
  deficient: ["critical", "▼", "Below band"],
  no_baseline: ["warning", "?", "No baseline"],
  in_band: ["plain", "●", "In band"],
  no_band: ["plain", "■", "In event"],
  exempt: ["quiet", "▨", "Exempt"],
  uninstructed: ["quiet", "○", "Not dispatched"],
  called: ["plain", "▶", "Reserve call"],
  missing: ["warning", "✕", "Missing"],
};

export const stateOf = (interval) =>
  interval.state === "exempt" && interval.flags.includes("no_band") ? "no_band" : interval.state;

export const stateBadge = (state) => badge(...(STATES[state] ?? ["quiet", "○", words(state)]));

export function statusBadge(status) {
  const [tone, symbol] = { provisional: ["plain", "◐"], complete: ["quiet", "●"] }[status] ?? ["warning", "✕"];
  return badge(tone, symbol, words(status));
}

export const resourceLink = (id, parameters) =>
  id == null ? MISSING : h("a", { href: href("resource", { id, ...parameters }) }, id);

export const section = (title, ...children) => h("section", { key: title }, h("h2", title), children);

export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.filter(Boolean).map(([name, value, className]) => h("div", { class: className }, h("dt", name), h("dd", value))),
  );

/** The room that a chart has across the whole view. */
export const viewWidthPx = () => document.getElementById("view").clientWidth - (innerWidth > 700 ? 58 : 26);

/** `also` is put in the address with the field's value. */
export function field(label, name, type, value, placeholder, also) {
  const oninput = ({ target }) => filter({ ...also, [name]: target.value });
  return h("label", label, h("input", { type, name, value: value ?? "", placeholder, maxlength: 200, oninput }));
}

export const homeMarket = () => Object.keys(live.status.zones)[0];

/** The days in the address, or else the last few. */
const days = ({ from, to }, count) => [from ?? day(live.now() - count * DAY_MS, homeMarket()), to ?? day(live.now(), homeMarket())];

export function daysAsked(parameters, count) {
  const [from, to] = days(parameters, count);
  const midnight = (date, later = 0) => iso(fromLocal(iso(Date.parse(date) + later * DAY_MS).slice(0, 16), homeMarket()));
  return { start: midnight(from), end: midnight(to, 1) };
}

export function dayFields(parameters, count) {
  const [from, to] = days(parameters, count);
  return [field("From", "from", "date", from, null, { cursor: null }), field("to", "to", "date", to, null, { cursor: null }), from > to && h("span.failure", { key: "reversed" }, "The first day is after the last.")];
}

/** A button's handler that saves what `fetchFile()` gives. A plain link would not carry the token. */
export function downloadOnClick(fileName, fetchFile) {
  return async ({ target }) => {
    try {
      const url = URL.createObjectURL(await fetchFile());
      h("a", { href: url, download: fileName }).click();
      URL.revokeObjectURL(url);
    } catch (error) {
      target.setCustomValidity(`Not downloaded: ${error.message}`);
      target.reportValidity();
    }
  };
}

export function downloadButton(id, fromMs, toMs) {
  const fetchFile = () => get("intervals.csv", { resource_id: id, start: iso(fromMs), end: iso(toMs) });
  return h("button", { key: "download", onclick: downloadOnClick(`${id} ${iso(fromMs).slice(0, 10)}.csv`, fetchFile) }, "Download CSV");
}

export const select = (label, name, options) =>
  h("label", label, h("select", { name }, options.map(([value, text]) => h("option", { value }, text))));

export function choice(label, name, options, chosen) {
  const items = options.map(([value, text]) => h("option", { value, selected: value === (chosen ?? "") }, text));
  return h("label", label, h("select", { name, onchange: ({ target }) => filter({ [name]: target.value }) }, items));
}

export const marketChoice = (markets, chosen) =>
  choice("Market", "market", [["", "All"], ...markets.map((name) => [name, marketName(name)])], chosen);

export function pager(parameters, matching, noun, rows = PAGE_ROWS, also = {}) {
  const offset = Number(parameters.offset ?? 0);
  const step = (text, to, possible) => possible && h("a.button", { key: text, href: changed({ ...also, offset: to || null }) }, text);
  const lastOffset = Math.max(Math.ceil(matching / rows) - 1, 0) * rows;
  const range = offset > 0 && offset >= matching ? "Past the end of " : matching > rows ? `${number(offset + 1)}–${number(Math.min(offset + rows, matching))} of ` : "";
  return h(
    "nav.pager",
    { "aria-label": "Pages" },
    h("span", `${range}${number(matching)} ${noun}${matching === 1 ? "" : "s"}`),
    step("← Previous", Math.min(Math.max(offset - rows, 0), lastOffset), offset > 0),
    step("Next →", offset + rows, offset + rows < matching),
  );
}

/** The part of the address that shows a reserve deployment close up. */
export const aroundMark = (mark) => ({ start: iso(Date.parse(mark) - HOUR_MS / 3), end: iso(Date.parse(mark) + HOUR_MS / 6) });

/** To its resource, at the time of any deployment that it is about. */
export const alertLink = (alert) =>
  alert.link?.startsWith("#/") && !alert.link.startsWith("#/resource")
    ? h("a", { href: alert.link }, alert.resource_id)
    : resourceLink(alert.resource_id, alert.deployment_id && aroundMark(alert.at));

export const atStake = ({ at_stake_mw: mw, at_stake_usd: dollars }) => [mw != null && power(mw), dollars != null && usd(dollars)].filter(Boolean).join(", ");

export const chargeName = (charge) => words(charge.charge_type + (charge.type === "charge" ? "" : "_distribution"));

export const chargeLink = (charge, text = usd(charge.amount_usd)) =>
  h("a", { href: href("charge", { id: charge.id }) }, text);

export const flags = (result) => result.flags.map((flag) => h("span.tag", flag === "unmeasured" ? "not every interval read" : words(flag).toLowerCase()));

export function chargeTable(charges, { named = false, partial = false } = {}) {
  const who = [
    ["Resource", (charge) => (charge.type === "charge" ? resourceLink(charge.resource_id) : MISSING), "wraps"],
    ["Participant", (charge) => charge.participant ?? MISSING, "wide"],
  ];
  const columns = [
    ["Charge", (charge) => [chargeLink(charge, chargeName(charge)), charge.deployment_id && ` ${charge.deployment_id}`], "wraps"],
    ["Amount", (charge) => usd(charge.amount_usd), "number"],
    ["Hour", (charge) => span(charge.hour_start, HOUR_MS, charge.market), named ? "wide" : "wraps", (charge) => charge.hour_start],
    ...(named ? who : []),
    ["Status", (charge) => [statusBadge(charge.status), flags(charge)]],
  ];
  return table("Charges", columns, charges, { key: (charge) => charge.id, empty: "No charges.", partial });
}
