// Numbers, money, times and names as an operator reads them. What is missing is a dash, never zero.

import { h } from "./dom.js";
import { live } from "./server.js";

export const INTERVAL_MS = 300_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
/** After its interval ends, a reading may take this long to come. */
export const GRACE_MS = 120_000;
export const MISSING = "–";

const formats = new Map();
function cached(key, make) {
  if (!formats.has(key)) formats.set(key, make());
  return formats.get(key);
}

export function number(value, fewest = 0, most = fewest) {
  if (value == null) return MISSING;
  const options = { minimumFractionDigits: fewest, maximumFractionDigits: most, signDisplay: "negative" };
  return cached(`${fewest} ${most}`, () => new Intl.NumberFormat("en-US", options))
    .format(value)
    .replace("-", "−");
}

/** MW or MWh. A small site needs its kilowatts. */
export const mw = (value) => number(value, value && Math.abs(value) < 1 ? 3 : 2);

const inKilowatts = (value) => Math.abs(value) < 0.9995;
const kilowatts = (value) => number(value * 1000, 0, Math.abs(value) < 0.01 ? 1 : 0);

/** With its unit, which is kW where MW would be tiny. */
export function power(value) {
  if (value == null) return MISSING;
  return inKilowatts(value) ? `${kilowatts(value)}\u00a0kW` : `${number(value, 2)}\u00a0MW`;
}

/** "18.2 of 24.0 MW", both in the whole's unit. `suffix` is "h" for energy. */
export function ofWhole(part, whole, suffix = "") {
  const small = inKilowatts(whole) && inKilowatts(part);
  const text = (value) => (value == null ? MISSING : small ? kilowatts(value) : number(value, Math.abs(whole) < 10 ? 2 : 1));
  return [text(part), h("small", ` of ${text(whole)} ${small ? "kW" : "MW"}${suffix}`)];
}

export const percent = (share) => (Number.isFinite(share) ? `${number(share * 100)}%` : MISSING);

/** An estimate, which has no use for cents once it is large. */
export const dollars = (amount) => (amount == null || (Math.abs(amount) < 100 && +amount) ? usd(amount) : usd((+amount).toFixed(0) + ".00").slice(0, -3));

/** From the decimal string itself, so that no cent is lost to a float. */
export function usd(amount) {
  if (amount == null) return "unpriced";
  const [whole, cents] = amount.replace("-", "").split(".");
  return `${amount.startsWith("-") ? "−" : ""}$${BigInt(whole).toLocaleString("en-US")}.${cents}`;
}

export const zoneOf = (market) => live.status.zones[market] ?? "UTC";

/** The instant's year, month, day, hour, minute, second and timeZoneName in a market's zone. */
export function parts(instant, market) {
  const timeZone = zoneOf(market);
  const two = "2-digit";
  const options = { year: "numeric", month: two, day: two, hour: two, minute: two, second: two, hourCycle: "h23" };
  const format = cached(timeZone, () => new Intl.DateTimeFormat("en-US", { ...options, timeZone, timeZoneName: "short" }));
  return Object.fromEntries(format.formatToParts(new Date(instant)).map(({ type, value }) => [type, value]));
}

export function day(instant, market) {
  const { year, month, day } = parts(instant, market);
  return `${year}-${month}-${day}`;
}

/** "14:05", where the day and the zone go without saying. */
export const clockTime = (instant, market) => local(instant, market).slice(11);

/** "2025-07-15T14:05" on a market's clock. */
export function local(instant, market) {
  const { hour, minute } = parts(instant, market);
  return `${day(instant, market)}T${hour}:${minute}`;
}

/** The first instant at which a market's clock reads this or later. Every zone here is whole hours from UTC. */
export function fromLocal(text, market) {
  let ms = Date.parse(`${text}Z`) - 15 * HOUR_MS;
  while (local(ms, market) < text) ms += HOUR_MS;
  return ms;
}

/** "14:05 EST", with the date unless it is today's, and the seconds if they matter. */
export function time(instant, market, { seconds = false, dated = false, until = null } = {}) {
  if (instant == null) return MISSING;
  const at = parts(instant, market);
  const date = dated || day(instant, market) !== day(live.now(), market) ? `${day(instant, market)} ` : "";
  const end = until && parts(until, market);
  const clock = `${at.hour}:${at.minute}${seconds || at.second !== "00" ? `:${at.second}` : ""}`;
  if (end && end.timeZoneName !== at.timeZoneName) {
    return `${date}${clock} ${at.timeZoneName}–${end.hour}:${end.minute} ${end.timeZoneName}`;
  }
  return `${date}${clock}${end ? `–${end.hour}:${end.minute}` : ""} ${at.timeZoneName}`;
}

/** Both ends, since markets differ on whether an hour is named by its start or its end. */
export const span = (start, lengthMs, market, options) =>
  start == null ? MISSING : time(start, market, { ...options, until: +new Date(start) + lengthMs });

export function duration(ms) {
  const minutes = Math.floor(Math.max(ms, 0) / 60_000);
  if (minutes < 1) return `${Math.floor(Math.max(ms, 0) / 1000)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes < 600 && minutes % 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h` : `${Math.floor(minutes / 1440)} days`;
}

export const iso = (ms) => new Date(ms).toISOString();

const NAMES = {
  excessive_deficient_deployment: "Excessive/deficient deployment",
  non_excessive_energy: "Non-excessive energy",
  under_delivery: "Under-delivery",
  reserve_no_data: "Reserve: no data",
  meter_unstated: "Meter not stated",
  pjm_non_performance: "PJM Non-Performance Charge",
  isone_pay_for_performance: "ISO-NE Pay-for-Performance",
};

/** A name from the records, in words. */
export function words(name) {
  if (name?.endsWith("_distribution")) return `${words(name.replace(/_distribution$/, ""))}, distributed`;
  if (Object.hasOwn(NAMES, name)) return NAMES[name];
  const text = (name ?? "").replace(/(day|real|make)_(ahead|time|whole)/g, "$1-$2").replaceAll("_", " ").replace(/\b(lmr|lmp|spp|edr|mw|usd)\b/g, (word) => word.toUpperCase());
  return text.charAt(0).toUpperCase() + text.slice(1).replace(/\bmwh\b/g, "MWh");
}

export const marketName = (market) => (market === "isone" ? "ISO-NE" : (market?.toUpperCase() ?? MISSING));
