// One charge, down to its arithmetic, its inputs, its tariff clause and its earlier revisions.

import { baselineDays, hourTable, performanceTable } from "./assessments.js";
import { h } from "./dom.js";
import { HOUR_MS, INTERVAL_MS, iso, marketName, MISSING, number, span, time, usd } from "./format.js";
import { chargeName, facts, flags, resourceLink, section, stateBadge, stateOf, statusBadge } from "./parts.js";
import { get, results } from "./server.js";
import { powerColumn as power, table } from "./table.js";
import { deploymentTable } from "./view-reserve.js";

export const title = () => "Charge";

export async function load({ id }) {
  const { revisions } = await get("revisions", { id, limit: 1000 });
  const charge = revisions[0]?.record;
  if (!charge?.charge_type) throw new Error("the ledger has no such charge");
  const startMs = Date.parse(charge.hour_start);
  const range = { resource_id: charge.resource_id, start: charge.hour_start, end: iso(startMs + HOUR_MS) };
  const [deployments, ...found] = await Promise.all([
    results("reserve_response", { ...range, start: iso(startMs - HOUR_MS) }),
    ...["interval", "hour", "performance", "baseline_explanation"].map((type) => results(type, range)),
  ]);
  const [intervals, hours, performances, baselines] = found;
  const deployed = deployments.filter((deployment) => deployment.deployment_id === charge.deployment_id);
  return { charge, revisions, deployed, intervals: intervals.reverse(), hours, performances, baselines };
}

const figure = (value) => (value == null ? "missing" : number(value, 0, 6));

function arithmetic({ formula, determinants, amount_usd: amount }) {
  const worked = formula.replace(/\w+/g, (name) => {
    if (!Object.hasOwn(determinants, name)) return name;
    return determinants[name] < 0 ? `(${figure(determinants[name])})` : figure(determinants[name]);
  });
  const columns = [
    ["Determinant", ([name]) => h("code", name)],
    ["Value", ([, value]) => figure(value), "number"],
  ];
  return [
    h("div.sum", h("div", formula), worked !== formula && h("div", `= ${worked}`), h("b", `= ${usd(amount)}`)),
    h("div.narrow", table("Determinants", columns, Object.entries(determinants))),
  ];
}

function intervalTable(intervals) {
  const columns = [
    ["Interval", (interval) => span(interval.interval_start, INTERVAL_MS, interval.market)],
    ["State", (interval) => [stateBadge(stateOf(interval)), flags({ flags: interval.flags.filter((flag) => flag !== "no_band") })]],
    ...[power("Metered", "reading_mw"), power("Baseline", "baseline_mw"), power("Output", "output_mw")],
    ...[power("Target", "target_mw"), power("Lower", "lower_mw"), power("Upper", "upper_mw")],
    ["Run", (interval) => interval.run_length || MISSING, "number"],
  ];
  const empty = "The ledger has no intervals for this hour: none were sent, or they are past their retention.";
  return table("Intervals", columns, intervals, { key: (interval) => interval.id, empty });
}

function whatChanged(record, earlier) {
  if (record.status === "retracted") return "Withdrawn";
  if (!earlier) return "First issued";
  if (earlier.status === "retracted") return "Issued again";
  const values = ({ determinants, status, rules, participant }) => ({ ...determinants, status, rules, participant });
  const [before, after] = [values(earlier), values(record)];
  const text = (value) => (typeof value === "string" ? value : figure(value));
  const changes = Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
  return changes.map((name) => `${name}: ${text(before[name])} → ${text(after[name])}`).join("; ") || "Its flags";
}

function revisionTable(revisions) {
  const rows = revisions.map((stored, n) => ({ ...stored, earlier: revisions[n + 1]?.record }));
  const columns = [
    ["Recorded", ({ recorded_at: at, record }) => time(at, record.market, { seconds: true, dated: true }), "wraps"],
    ["Amount", ({ record }) => (record.status === "retracted" ? MISSING : usd(record.amount_usd)), "number"],
    ["Status", ({ record }) => statusBadge(record.status), "wide"],
    ["What changed", ({ record, earlier }) => whatChanged(record, earlier), "wraps"],
    ["Revision", ({ record }) => String(record.revision), "minor wide"],
  ];
  return table("Revisions", columns, rows, { key: ({ seq }) => seq });
}

export function render({ charge, revisions, deployed, intervals, hours, performances, baselines }) {
  const ofResource = charge.type === "charge";
  const standing = charge.status !== "retracted";
  const chartEnd = iso(Date.parse(charge.hour_start) + 2 * HOUR_MS);
  return [
    h("h1", `${chargeName(charge)}: ${standing ? usd(charge.amount_usd) : "withdrawn"}`),
    facts([
      ["Status", [statusBadge(charge.status), flags(charge)]],
      ofResource && ["Resource", resourceLink(charge.resource_id, { end: chartEnd })],
      ["Participant", charge.participant ?? MISSING],
      ["Hour", span(charge.hour_start, HOUR_MS, charge.market, { dated: true })],
      charge.clause && ["Tariff clause", `${marketName(charge.market)} § ${charge.clause}`],
      ["Rule pack", charge.rules],
      charge.amount_usd && ["Direction", charge.amount_usd.startsWith("-") ? "Paid to the participant" : "The participant pays"],
    ]),
    standing && section("Arithmetic", arithmetic(charge)),
    section("Revisions", revisionTable(revisions)),
    ofResource &&
      section(
        "Inputs",
        deployed.length > 0 && deploymentTable(deployed, [charge]),
        performances.length > 0 && performanceTable(performances),
        hours.length > 0 && !deployed.length && hourTable(hours),
        intervalTable(intervals),
      ),
    baselines.length > 0 && section("Baseline", baselines.map((baseline) => baselineDays([baseline]))),
  ];
}
