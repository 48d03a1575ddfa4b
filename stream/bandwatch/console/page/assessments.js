// Tables of the results that evaluate an hour, an event or a month.

import { HOUR_MS, INTERVAL_MS, MISSING, mw, number, span, time } from "./format.js";
import { badge, flags, statusBadge, table } from "./parts.js";

const hourColumn = ["Hour", (hour) => span(hour.hour_start, HOUR_MS, hour.market)];
const statusColumn = ["Status", (hour) => [statusBadge(hour.status), flags(hour)]];
const shortfall = ({ shortfall_mw: short }) => (short > 0 ? badge("critical", "▼", mw(short)) : mw(short));
const shortfallColumn = ["Shortfall MW", shortfall, "number"];
const periodColumn = ["Period", ({ start, end, market }) => time(start, market, { until: end })];
const figures = (names) => Object.entries(names).map(([name, heading]) => [heading, (row) => mw(row[name]), "number"]);

export function hourTable(hours) {
  const columns = [
    hourColumn,
    ["Verdict", (hour) => (hour.triggered ? badge("critical", "◆", "Charged") : badge("quiet", "○", "Not charged"))],
    ["Intervals", (hour) => `${hour.intervals} of 12`, "number"],
    ["Longest run", (hour) => hour.longest_run ?? MISSING, "number"],
    ...figures({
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
  const names = { target_mw: "Target MW", baseline_mw: "Baseline MW", load_mw: "Load MW", reduction_mw: "Reduction MW" };
  const columns = [hourColumn, ...figures(names), shortfallColumn, statusColumn];
  return table("Event hours", columns, hours, { key: (hour) => hour.id });
}

const AGAINST_TARGET = figures({ target_mw: "Target MW", reduction_mw: "Reduction MW" });

export const eventTable = (events) =>
  table("Event averages", [periodColumn, ...AGAINST_TARGET, shortfallColumn, statusColumn], events);

export function monthTable(months) {
  const hours = ["Event hours", (month) => number(month.hours, 0, 2), "number"];
  return table("Demand Reduction Value", [["Month", ({ month }) => month], hours, ...AGAINST_TARGET, statusColumn], months);
}

export function netPositionTable(positions) {
  const columns = [
    ["Provider", (position) => position.participant ?? MISSING],
    ["Area", (position) => position.area ?? MISSING],
    periodColumn,
    ["Registrations", (position) => number(position.registrations), "number"],
    ...AGAINST_TARGET,
    shortfallColumn,
    statusColumn,
  ];
  return table("Net positions", columns, positions, { key: (position) => position.id });
}

export function failedReadingTable(readings) {
  const columns = [
    ["Interval", (reading) => span(reading.interval_start, INTERVAL_MS, reading.market)],
    ["Reading MW", (reading) => mw(reading.reading_mw), "number"],
    ["Checks failed", (reading) => reading.checks.join(", ")],
  ];
  return table("Readings not used", columns, readings);
}
