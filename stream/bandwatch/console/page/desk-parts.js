// The pieces that the statement's reports share.

import { h } from "./dom.js";
import { day, HOUR_MS, marketName, MISSING, number, span, usd, words } from "./format.js";
import { downloadOnClick, homeMarket, PAGE_ROWS, resourceLink, select } from "./parts.js";
import { live } from "./server.js";
import { table } from "./table.js";

export const today = () => day(live.now(), homeMarket());

const lastOfMonth = (date) => new Date(Date.UTC(+date.slice(0, 4), +date.slice(5, 7), 0)).toISOString().slice(0, 10);

/** The first and last days of this month, or of one that many months earlier. */
export function monthDays(earlier = 0) {
  const first = new Date(Date.UTC(+today().slice(0, 4), today().slice(5, 7) - 1 - earlier, 1)).toISOString().slice(0, 10);
  return { from: first, to: lastOfMonth(first) };
}

/** What the address asks for, as the API's parameters. A closed period brings its own days. */
export function asked({ from, to, period, market, participant, resource, kind }) {
  const usual = period ? {} : monthDays();
  return { first_day: from ?? usual.from, last_day: to ?? usual.to, period, market, participant, resource_id: resource, charge_type: kind };
}

export const cautions = (warnings) =>
  warnings.length > 0 &&
  h("ul.cautions", { key: "cautions" }, warnings.map((text) => h("li", `${text.charAt(0).toUpperCase()}${text.slice(1)}.`)));

export const explained = (...text) => h("p.explained", text);

export const tile = (label, figure) => h("div.tile", { key: label }, h("b", figure), label);

/** `fetchFile(format)` gives the file. */
export function downloads(name, fetchFile) {
  const button = (format, text) => h("button", { onclick: downloadOnClick(`${name}.${format}`, () => fetchFile(format)) }, text);
  return h("span.downloads", { key: "downloads" }, button("xlsx", "Download xlsx"), button("csv", "Download CSV"));
}

export const input = (label, name, attributes = {}) => h("label", label, h("input", { name, ...attributes }));

export const encodingField = () => input("Encoding, if it is not UTF-8", "encoding", { placeholder: "cp1252" });

export const readingFields = () => [
  select("Date order, for 01/02/2025", "date_order", [["", "As the file shows"], ["mdy", "Month first"], ["dmy", "Day first"]]),
  select("Decimal mark, for 1.234", "decimal", [["", "As the file shows"], ["point", "Point"], ["comma", "Comma"]]),
  encodingField(),
];

/** A form's fields, less those that were left empty. */
export const filled = (form) => Object.fromEntries(Object.entries(form).filter(([, value]) => value !== "" && value != null));

/** A file as the API takes it. */
export const upload = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, content: reader.result.split("base64,")[1] ?? "" });
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });

const valueText = (value) => (value == null ? "missing" : typeof value === "number" ? number(value, 0, 6) : String(value) || "none");

export const changeText = (changes) =>
  Object.entries(changes)
    .map(([name, { before, after }]) => `${name}: ${valueText(before)} → ${valueText(after)}`)
    .join("; ");

const text = (heading, name, className = "") => [heading, (line) => line[name] ?? MISSING, className];
const money = (heading, name, none = MISSING) => [heading, (line) => (line[name] == null ? none : usd(line[name])), "number"];
const side = (heading, name) => [heading, (line) => usd(line[name]), "number wide"];
const count = (heading, name) => [heading, (line) => number(line[name]), "number wide"];

/** By the name of a line's field, its column. */
const COLUMNS = {
  adjusted_on: text("Adjusted on", "adjusted_on"),
  day: text("Day", "day"),
  month: text("Month", "month"),
  hour_start: ["Hour", (line) => span(line.hour_start, HOUR_MS, line.market, { dated: true }), "wraps"],
  market: ["Market", (line) => marketName(line.market), "wide"],
  participant: text("Participant", "participant", "wraps"),
  resource_id: ["Resource", (line) => resourceLink(line.resource_id), "wraps"],
  aggregate: ["Aggregate", (line) => resourceLink(line.aggregate), "wraps"],
  site: ["Site", (line) => (line.site == null ? "Not shared" : [resourceLink(line.site), line.site_name && h("small.note", line.site_name)]), "wraps"],
  charge_type: ["Charge type", (line) => line.charge_type.split("+").map(words).join(" + "), "wraps"],
  credits_usd: side("Credits", "credits_usd"),
  charges_usd: side("Charges", "charges_usd"),
  amount_usd: money("Net", "amount_usd", "unpriced"),
  share_usd: money("Share", "share_usd", "unpriced"),
  before_usd: money("Before", "before_usd"),
  now_usd: money("After", "now_usd"),
  change_usd: money("Change", "change_usd"),
  ours_usd: money("Ours", "ours_usd"),
  theirs_usd: money("Theirs", "theirs_usd"),
  difference_usd: money("Difference", "difference_usd"),
  basis: text("Shared by", "basis", "wide"),
  charges: count("Amounts", "charges"),
  provisional: count("Provisional", "provisional"),
  unpriced: count("Unpriced", "unpriced"),
  note: text("Note", "note", "wraps"),
};

/** A column for each field that the lines have. `own` adds columns, or replaces them; null leaves one out. */
export function linesTable(label, { lines, matching }, empty, own = {}) {
  const isShown = (name) => Object.hasOwn(lines[0] ?? {}, name) && !(name === "day" && lines[0].hour_start);
  const columns = Object.entries({ ...COLUMNS, ...own }).filter(([name]) => isShown(name));
  return table(label, columns.map(([, column]) => column), lines, { empty, partial: matching > PAGE_ROWS });
}

export const totalOf = ({ matching, total_usd: total }, label) =>
  matching > 0 && h("p.total", `${label} `, h("b", usd(total)), h("small", " Positive: the participant pays."));
