// One resource or site: its chart, alerts, events, baseline, hours, deployments and charges.

import * as assessments from "./assessments.js";
import { chart } from "./chart.js";
import { atRisk, conditionBadge, delivered, reporting, run } from "./conditions.js";
import { h } from "./dom.js";
import { GRACE_MS, HOUR_MS, INTERVAL_MS, iso, marketName, MISSING, percent, power, span } from "./format.js";
import { badge, chargeTable, downloadButton, facts, href, resourceLink, section, viewWidthPx } from "./parts.js";
import { rangeAsked, rangeControls } from "./range.js";
import { allResults, get, live, results } from "./server.js";
import { contact, hoursMeasured } from "./sites.js";
import { alertTable } from "./view-alerts.js";
import { deploymentFact, deploymentTable, isCurrent, markAtRisk } from "./view-reserve.js";

const IN_RANGE = ["interval", "hour", "performance", "data_quality", "charge", "reserve_response", "baseline_explanation"];
/** How many of each are shown, up to the end of the range. */
const NEWEST = { event: 10, event_performance: 5, demand_reduction_value: 3, site_performance: 48, reserve_cap: 1, nominated_value: 1 };

export const title = ({ id }) => id ?? "Resource";

export async function load(parameters) {
  if (!parameters.id) throw new Error("the address names no resource");
  const of = { resource_id: parameters.id };
  const [fleet, records, alerts, [newest]] = await Promise.all([
    get("fleet", of),
    get("site-records", of),
    get("alerts", of),
    results("interval", { ...of, end: iso(live.now() + INTERVAL_MS), limit: 1 }),
  ]);
  const [[line], [site]] = [fleet.resources, records.sites];
  const range = rangeAsked(parameters, Date.parse(newest?.interval_start));
  const [start, end] = [iso(range.fromMs), iso(range.toMs)];
  const asked = {
    ...Object.fromEntries(IN_RANGE.map((type) => [type, allResults(type, { ...of, start: type === "interval" ? start : iso(range.fromMs - HOUR_MS + 1000), end })])),
    ...Object.fromEntries(Object.entries(NEWEST).map(([type, limit]) => [type, results(type, { ...of, end: limit > 1 ? end : null, limit })])),
    earlier: results("interval", { ...of, end: start, limit: 1 }),
    current: get("events", { resource_id: site?.aggregate ?? parameters.id, phase: "running" }),
  };
  const found = await Promise.all(Object.entries(asked).map(async ([name, answer]) => [name, await answer]));
  const data = { line, site, newest, range, alerts: alerts.alerts, ...Object.fromEntries(found) };
  await markAtRisk(data.reserve_response.filter(isCurrent));
  return data;
}

const eventFact = ({ current: { events } }) => events.length > 0 && ["Event", h("a", { href: href("now", { id: events[0].id }) }, "Running now")];

function summary(data) {
  const { line, reserve_cap: [cap], nominated_value: [nominated] } = data;
  return facts([
    ["State", conditionBadge(line)],
    ...data.reserve_response.filter(isCurrent).map(deploymentFact),
    line.target_mw != null && ["Target", power(line.target_mw)],
    delivered(line) != null && (line.target_mw != null || !data.reserve_response.some(isCurrent)) && ["Delivered", power(delivered(line))],
    line.has_band && ["Run", run(line)],
    line.sites_enrolled != null && ["Sites reporting", [reporting(line), " ", h("a", { href: href("sites", { aggregate: line.resource_id }) }, "records")]],
    eventFact(data),
    ["Penalties this hour", atRisk(line)],
    cap && (!cap.end || Date.parse(cap.end) > live.now()) && ["Payable reserve capped at", power(cap.cap_mw)],
    nominated && ["Nominated, summer / winter", `${power(nominated.summer_mw)} / ${power(nominated.winter_mw)}`],
    ["Newest interval", span(line.interval_start, INTERVAL_MS, line.market)],
    ["Participant", line.participant ?? MISSING, "wide"],
    ["Market", marketName(line.market), "wide"],
  ]);
}

function siteSummary(data) {
  const { site, newest } = data;
  const dueMs = Date.parse(newest?.interval_start) + INTERVAL_MS + (newest?.reading_minutes ?? 5) * 60_000 + GRACE_MS;
  const state = live.now() < dueMs ? badge("plain", "●", "Reporting") : badge("warning", "✕", "Silent");
  return facts([
    ["Contact", contact(site.contact)],
    ["State", state],
    newest?.target_mw != null && [live.now() < dueMs ? "Reduction" : "Last reduction", power(newest.output_mw)],
    ["Nominated", power(site.nominated_mw)],
    live.now() < dueMs && newest.output_mw != null && newest.output_mw < newest.target_mw && ["Under nomination", badge("critical", "▽", power(newest.target_mw - newest.output_mw))],
    site.hours > 0 && ["Mean over 90 days", `${power(site.mean_mw)}, ${percent(site.mean_share)}`],
    site.hours > 0 && ["Hours measured", hoursMeasured(site), "wide"],
    ["Aggregate", resourceLink(site.aggregate)],
    eventFact(data),
    ["Newest interval", span(newest?.interval_start, INTERVAL_MS, site.market), "wide"],
  ]);
}

/** Each day behind the baseline, as its load in each event hour. */
function daysBehind(explanations) {
  const days = new Map();
  for (const { hour_start: start, days_used: used, days_mw: loads } of explanations.toReversed()) {
    loads?.forEach((load, n) => days.set(used[n], [...(days.get(used[n]) ?? []), [Date.parse(start), Date.parse(start) + HOUR_MS, load]]));
  }
  return [...days.values()];
}

/** The plot that has the news comes first. The output of a resource that is not dispatched is no news. */
function plotsFor(intervals, deployments, site) {
  const isMetered = deployments.length > 0 || intervals.some((each) => each.baseline_mw != null || each.reading_mw !== each.output_mw);
  if (!isMetered) return ["output"];
  if (deployments.length && intervals.some((each) => each.upper_mw != null)) return ["meter", "output"];
  if (!intervals.some((each) => each.target_mw != null && each.output_mw !== each.reading_mw) && (deployments.length || !intervals.some((each) => each.target_mw != null))) return ["meter"];
  return site || deployments.length ? ["meter", "output"] : ["output", "meter"];
}

function resourceChart(data, market) {
  const { interval: intervals, range, site, line } = data;
  const firstMs = data.earlier.length ? range.fromMs : Date.parse(intervals.at(-1)?.interval_start);
  const lastDueMs = live.now() - (data.newest?.reading_minutes ?? 5) * 60_000 - GRACE_MS;
  const due = [firstMs, Math.max(lastDueMs, Date.parse(intervals[0]?.interval_start) || 0)];
  const deployments = data.reserve_response.filter((each) => Date.parse(each.period_end) > range.fromMs);
  const plots = plotsFor(intervals, deployments, site);
  const heightPx = innerWidth < 700 ? 170 : plots.length > 1 ? 200 : 300;
  const ofSite = !line && site && { title: "Reduction", meterTitle: "Load", names: { Output: "Reduction", Target: "Nominated", Metered: "Load" } };
  const days = daysBehind(data.baseline_explanation.filter((each) => !each.member));
  return chart(intervals, { ...range, due, market, widthPx: viewWidthPx(), heightPx, plots, deployments, days, ...ofSite });
}

/** An event hour has its results as soon as it is dispatched. */
const hasBegun = (hour) => Date.parse(hour.hour_start) + INTERVAL_MS <= live.now();

export function render(data, { id }) {
  const { line, site, range } = data;
  const market = line?.market ?? site?.market ?? data.newest?.market;
  const failed = data.data_quality.flatMap((hour) => hour.failed.map((reading) => ({ ...reading, market })));
  const listed = (title, rows, make) => rows.length > 0 && section(title, make(rows));
  return [
    h("h1", site?.name ?? id, site?.name && [" ", h("small", id)]),
    line ? summary(data) : site ? siteSummary(data) : h("p.empty", "The ledger has no recent results for this resource."),
    h("div.charted", { key: "chart" }, rangeControls(range, market, downloadButton(id, range.askedMs, range.toMs)), resourceChart(data, market)),
    listed("Alerts", data.alerts, alertTable),
    listed("Reserve deployments", data.reserve_response, (rows) => deploymentTable(rows, data.charge)),
    h(
      "div.pair",
      { key: "pair" },
      listed("The days behind the baseline", data.baseline_explanation.filter(hasBegun), assessments.baselineDays),
      listed("Its record, by event hour", data.site_performance.filter(hasBegun), assessments.siteHourTable),
    ),
    listed("Events", data.event, assessments.pastEventTable),
    (line || !site) && section("Charges", chargeTable(data.charge)),
    listed("Event hours", data.performance.filter(hasBegun), assessments.performanceTable),
    listed("Event averages", data.event_performance, assessments.eventTable),
    listed("Demand Reduction Value", data.demand_reduction_value, assessments.monthTable),
    listed("Readings not used", failed, assessments.failedReadingTable),
    listed("Hours", data.hour, assessments.hourTable),
  ];
}
