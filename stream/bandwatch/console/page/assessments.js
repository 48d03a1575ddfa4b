// Tables of the results that evaluate an hour, an event or a month.

import { shareOf } from "./conditions.js";
import { h } from "./dom.js";
import { HOUR_MS, INTERVAL_MS, marketName, MISSING, mw, number, power, span, time, words } from "./format.js";
import { badge, facts, flags, href, statusBadge } from "./parts.js";
import { live } from "./server.js";
import { powerColumn, table } from "./table.js";

const hourColumn = ["Hour", (hour) => span(hour.hour_start, HOUR_MS, hour.market), "wraps", (hour) => hour.hour_start];
const statusColumn = ["Status", (hour) => [statusBadge(hour.status), flags(hour)]];
const shortfall = ({ shortfall_mw: short }) => (short > 0 ? badge("critical", "▼", power(short)) : power(short));
const shortfallColumn = ["Shortfall", shortfall, "number", (row) => row.shortfall_mw];
const periodColumn = ["Period", ({ start, end, market }) => time(start, market, { until: end }), "wraps", (row) => row.start];
const figures = (names) => Object.entries(names).map(([name, heading]) => powerColumn(heading, name));
const energies = (names) => Object.entries(names).map(([name, heading]) => [heading, (row) => mw(row[name]), "number"]);

export function hourTable(hours) {
  const columns = [
    hourColumn,
    ["Charge for leaving the band", (hour) => (hour.triggered ? badge("critical", "◆", "Charged") : badge("quiet", "○", "None"))],
    ["Intervals", (hour) => `${hour.intervals} of 12`, "number"],
    ["Longest run", (hour) => hour.longest_run ?? MISSING, "number"],
    ...energies({
      actual_energy_mwh: "Actual MWh",
      excessive_mwh: "Excessive MWh",
      deficient_mwh: "Deficient MWh",
      non_excessive_mwh: "Non-excessive MWh",
    }),
    statusColumn,
  ];
  return table("Hours", columns, hours, { key: (hour) => hour.id });
}

export function performanceTable(hours) {
  const names = { target_mw: "Target", baseline_mw: "Baseline", load_mw: "Load", reduction_mw: "Reduction" };
  const columns = [hourColumn, ...figures(names), shortfallColumn, statusColumn];
  return table("Event hours", columns, hours, { key: (hour) => hour.id });
}

const AGAINST_TARGET = figures({ target_mw: "Target", reduction_mw: "Reduction" });

const NETTED = [powerColumn("Target", "target_mw", "wide"), powerColumn("Reduction", "reduction_mw", "wide"), powerColumn("Unmeasured", "unmeasured_mw"), shortfallColumn, [...statusColumn, "wide"]];

export const eventTable = (events) =>
  table("Event averages", [periodColumn, ...AGAINST_TARGET, shortfallColumn, statusColumn], events);

export function monthTable(months) {
  const hours = ["Event hours", (month) => number(month.hours, 0, 2), "number"];
  return table("Demand Reduction Value", [["Month", ({ month }) => month], hours, ...AGAINST_TARGET, statusColumn], months);
}

export function netPositionTable(positions) {
  const columns = [
    ["Provider", (position) => position.participant ?? MISSING, "name"],
    ["Area", (position) => position.area ?? MISSING, "wide"],
    periodColumn,
    ["Registrations", (position) => number(position.registrations), "number wide"],
    ...NETTED,
  ];
  return table("Net positions", columns, positions, { key: (position) => position.id });
}

export function zoneTable(hours) {
  const who = [["Participant", (hour) => hour.participant ?? MISSING, "wide"], ["Load Zone", (hour) => hour.load_zone ?? MISSING]];
  const columns = [...who, hourColumn, ...NETTED];
  return table("Load Zones", columns, hours, { key: (hour) => hour.id });
}

export function pastEventTable(events, { named = false } = {}) {
  const energy = (heading, value, className) => [heading, (event) => (value(event) == null ? MISSING : `${power(value(event))}h`), `number ${className}`, value];
  const link = (event, text) => h("a", { href: href("event", { id: event.id }) }, text);
  const columns = [
    ["Event", (event) => link(event, time(event.start, event.market, { until: event.end, dated: true })), "wraps", (event) => event.start],
    named && ["Resource", (event) => event.resource_id, "wraps"],
    ["Of target", (event) => shareOf(event.delivered_mwh, event.measured_target_mwh), "number"],
    energy("Target, while measured", (event) => event.measured_target_mwh, "wide"),
    energy("Delivered", (event) => event.delivered_mwh, "wide"),
    energy("Short", (event) => (event.delivered_mwh == null ? null : Math.max(event.measured_target_mwh - event.delivered_mwh, 0)), "wide"),
    energy(events.some((event) => Date.parse(event.end) > live.now()) ? "Unmeasured or to come" : "Unmeasured", (event) => event.target_mwh - (event.measured_target_mwh ?? 0), "wide"),
    events.some((event) => event.event_id) && ["Event id", (event) => event.event_id ?? MISSING, "minor optional"],
    named && ["Market", (event) => marketName(event.market), "minor optional"],
    [...statusColumn, "wide"],
  ];
  return table("Events", columns, events, { key: (event) => event.id, empty: "No event in this period." });
}

export function siteHourTable(hours) {
  const share = ["Of nomination", (hour) => shareOf(hour.reduction_mw, hour.nominated_mw), "number"];
  const more = [powerColumn("Reduction", "reduction_mw"), powerColumn("Nominated", "nominated_mw", "wide"), ["Minutes", (hour) => number(hour.minutes), "number wide"]];
  return table("Event hours", [hourColumn, share, ...more], hours, { key: (hour) => hour.id });
}

/** How the newest of some calculated baselines came about. */
export function baselineDays([baseline]) {
  const weekday = (date) => `${new Date(date).toLocaleDateString("en-US", { weekday: "short", timeZone: "UTC" })} ${date}`;
  const used = (baseline.days_used ?? []).map((date, n) => ({ date, load_mw: baseline.days_mw?.[n] }));
  const reasons = Map.groupBy(baseline.days_left_out ?? [], ({ reason }) => reason);
  const leftOut = [...reasons].map(([reason, days]) => `${words(reason).toLowerCase()} (${days.length > 5 ? `${days.length} days` : days.map(({ day }) => day.slice(5)).join(", ")})`);
  const columns = [["Day used", ({ date }) => weekday(date), "", ({ date }) => date], baseline.days_mw && powerColumn("Load in that hour", "load_mw")];
  const { kind: adjustment, applied, factor, added_mw: added, limited } = baseline.adjustment ?? {};
  const effect = applied === false ? ", not applied" : factor != null ? `, × ${number(factor, 3)}` : added != null ? `, ${added < 0 ? "" : "+"}${power(added)}` : "";
  return [
    facts([
      ["Hour", span(baseline.hour_start, HOUR_MS, baseline.market)],
      baseline.member && ["Member", baseline.member],
      ["Method", words(baseline.method)],
      adjustment && ["From those days", power(baseline.unadjusted_mw)],
      adjustment && ["Adjustment", `${words(adjustment)}${effect}${limited ? " (at its limit)" : ""}`],
      ["Baseline", power(baseline.baseline_mw)],
    ]),
    table("Baseline days", columns, used.sort((a, b) => b.date.localeCompare(a.date)), { empty: "Too few days have readings." }),
    leftOut.length > 0 && h("p.left-out", `${used.length} of the ${used.length + baseline.days_left_out.length} days looked at were used. Left out: ${leftOut.join("; ")}.`),
  ];
}

export function failedReadingTable(readings) {
  const columns = [
    ["Interval", (reading) => span(reading.interval_start, INTERVAL_MS, reading.market)],
    powerColumn("Reading", "reading_mw"),
    ["Checks failed", (reading) => reading.checks.join(", ")],
  ];
  return table("Readings not used", columns, readings);
}
