// Contingency Reserve deployments: a card for each that is running or just decided, and a table of them all.

import { reporting } from "./conditions.js";
import { h } from "./dom.js";
import { duration, HOUR_MS, iso, MISSING, number, ofWhole, power, time } from "./format.js";
import { aroundMark, badge, changed, chargeLink, facts, flags, href, PAGE_ROWS, pager, resourceLink, section } from "./parts.js";
import { get, live, results } from "./server.js";
import { powerColumn, table } from "./table.js";

const MOST_CARDS = 12;
const CARD_STAYS_MS = HOUR_MS;
/** Ten thousand resources may be deployed at once, and the worst must not be the one left out. */
const MOST_PAGES = 10;

export const title = () => "Reserve";

export async function load({ end }) {
  const deployments = [];
  let cursor = null;
  for (let pages = 0; pages < MOST_PAGES; pages++) {
    const page = await get("results", { type: "reserve_response", limit: 1000, end, cursor });
    deployments.push(...page.results);
    cursor = page.next;
    if (!cursor || Date.parse(deployments[0].start) - Date.parse(deployments.at(-1).start) > CARD_STAYS_MS) break;
  }
  const [charges] = await Promise.all([
    results("charge", { kind: "reserve_deployment_failure", end: end && iso(Date.parse(end) + HOUR_MS) }),
    markAtRisk(deployments),
  ]);
  return { deployments, charges, more: Boolean(cursor) };
}

export async function markAtRisk(deployments) {
  const alerts = deployments.length ? (await get("alerts", { search: "reserve_at_risk", limit: 1000 })).alerts : [];
  const atRisk = new Set(alerts.map(({ alert }) => keyOf(alert)));
  for (const deployment of deployments) deployment.atRisk = atRisk.has(keyOf(deployment));
  return deployments;
}

const keyOf = (result) => `${result.resource_id}\n${result.deployment_id}`;
const leftMs = (deployment) => Date.parse(deployment.period_end) - live.now();

/** Its rank, worst first, and its badge. */
function verdict(deployment) {
  if (deployment.passed === false) return [1, "critical", "✕", "Failed"];
  if (deployment.passed) return [4, "good", "✓", "Passed"];
  if (deployment.atRisk) return [0, "warning", "!", "At risk"];
  if (leftMs(deployment) <= 0) return [2, "warning", "?", "Awaiting reading"];
  return [3, "plain", "▶", Date.parse(deployment.start) > live.now() ? "Scheduled" : "Running"];
}

const verdictBadge = (deployment) => badge(...verdict(deployment).slice(1));

const isRunning = (deployment) => deployment.passed == null && leftMs(deployment) > 0;

export const worstFirst = (a, b) => isRunning(b) - isRunning(a) || verdict(a)[0] - verdict(b)[0];

/** It runs, or did within the last quarter of an hour. */
export const isCurrent = (deployment) => leftMs(deployment) > -HOUR_MS / 4;

const closeUp = (deployment) => resourceLink(deployment.resource_id, aroundMark(deployment.period_end));

function timer(deployment) {
  const seconds = Math.ceil(leftMs(deployment) / 1000);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

export function deploymentTile(deployment) {
  const { id, resource_id: name, period_end: mark, instructed_mw: instructed } = deployment;
  return h(
    "a.happening",
    { key: id, href: href("resource", { id: name, ...aroundMark(mark) }), class: verdict(deployment)[1] },
    h("strong", { title: name }, name),
    h("b", ofWhole(deployment.delivered_mw ?? deployment.delivered_so_far_mw, instructed)),
    h("span", "Reserve ", verdictBadge(deployment), isRunning(deployment) && h("small", ` ${timer(deployment)}`)),
  );
}

/** For a resource's summary. */
export function deploymentFact(deployment) {
  const { delivered_mw: delivered, delivered_so_far_mw: soFar, instructed_mw: instructed } = deployment;
  const running = isRunning(deployment) && ` so far, ${timer(deployment)} to the mark`;
  return ["Reserve", [verdictBadge(deployment), " ", h("b", ofWhole(delivered ?? soFar, instructed)), running]];
}

function countdown(deployment) {
  const seconds = Math.ceil(leftMs(deployment) / 1000);
  if (deployment.passed != null) {
    const text = ofWhole(deployment.delivered_mw, deployment.instructed_mw);
    return h("p.headline", h("b", text), deployment.passed ? "delivered" : `${power(deployment.shortfall_mw)} short`);
  }
  if (seconds <= 0) return h("p.headline", h("b", "0:00"), `the mark passed ${duration(-seconds * 1000)} ago`);
  const minutes = (Date.parse(deployment.period_end) - Date.parse(deployment.start)) / 60_000;
  const soFar = deployment.delivered_so_far_mw != null && [h("b.so-far", ofWhole(deployment.delivered_so_far_mw, deployment.instructed_mw)), "so far"];
  return h("p.headline", h("b", { role: "timer" }, timer(deployment)), `to the ${minutes}-minute mark`, soFar);
}

/** Time gone while it runs, and then the share delivered. */
function progress(deployment) {
  const elapsed = 1 - leftMs(deployment) / (Date.parse(deployment.period_end) - Date.parse(deployment.start));
  const share = deployment.passed == null ? elapsed : deployment.passed ? 1 : deployment.delivered_mw / deployment.instructed_mw;
  return h(
    "svg.meter",
    { width: "100%", height: 8, "aria-hidden": "true" },
    h("rect.track", { width: "100%", height: 8 }),
    h("rect.fill", { width: `${Math.min(Math.max(share, 0), 1) * 100}%`, height: 8 }),
  );
}

/** SPP passes a deployment on any one of them. */
function fourTests(shortfalls) {
  const outcome = (short) => (short == null ? MISSING : short > 0 ? `${power(short)} short` : badge("good", "✓", "Met"));
  return facts(Object.entries(shortfalls).map(([name, short], n) => [`Test ${n + 1}, ${name.replace("_", " ")}`, outcome(short)]));
}

function card(deployment, charge) {
  const { market } = deployment;
  return h(
    "article.card",
    { key: deployment.id, class: verdict(deployment)[1] },
    h("header", h("h3", closeUp(deployment), " ", h("small", deployment.deployment_id)), flags(deployment), verdictBadge(deployment)),
    countdown(deployment),
    progress(deployment),
    facts([
      ["Before", power(deployment.before_mw)],
      ["Required", power(deployment.required_mw)],
      ["After", power(deployment.after_mw)],
      ["Instructed", power(deployment.instructed_mw)],
      ["Delivered halfway", power(deployment.halfway_delivered_mw)],
      ["Charge", charge ? chargeLink(charge) : MISSING],
      ["Start", time(deployment.start, market)],
      ["Mark", time(deployment.period_end, market)],
      ["Measured by", deployment.method],
      deployment.sites_enrolled != null && ["Sites reporting", reporting(deployment)],
    ]),
    deployment.passed != null && deployment.test_shortfalls_mw && fourTests(deployment.test_shortfalls_mw),
  );
}

/** An id may be used again, so a charge is matched by its hour too. */
function chargeFinder(charges) {
  const byKey = new Map(charges.map((charge) => [`${keyOf(charge)}\n${Date.parse(charge.hour_start)}`, charge]));
  return (each) => byKey.get(`${keyOf(each)}\n${(Math.ceil(Date.parse(each.period_end) / HOUR_MS) - 1) * HOUR_MS}`);
}

export function deploymentTable(deployments, charges, partial) {
  const chargeOf = chargeFinder(charges);
  const columns = [
    ["Resource", closeUp, "name"],
    ["Verdict", verdictBadge],
    ["Start", (each) => time(each.start, each.market), "wraps", (each) => each.start],
    ["Deployment", (each) => [each.deployment_id, flags(each)], "wide"],
    ...["Instructed", "Before", "Required", "After"].map((name) => powerColumn(name, `${name.toLowerCase()}_mw`, "wide")),
    ["Delivered", (each) => (isRunning(each) && each.delivered_so_far_mw != null ? [h("small", "so far "), power(each.delivered_so_far_mw)] : power(each.delivered_mw)), "number wide", (each) => each.delivered_mw],
    powerColumn("Short", "shortfall_mw"),
    ["Charge", (each) => (chargeOf(each) ? chargeLink(chargeOf(each)) : MISSING), "number wide"],
  ];
  const options = { key: (each) => each.id, rowClass: (each) => verdict(each)[1], empty: "No deployments.", partial };
  return table("Deployments", columns, deployments, options);
}

export function render({ deployments, charges, more }, parameters) {
  const chargeOf = chargeFinder(charges);
  const current = deployments.filter((each) => leftMs(each) > -CARD_STAYS_MS).sort(worstFirst);
  const listed = deployments.toSorted((a, b) => Date.parse(b.start) - Date.parse(a.start) || worstFirst(a, b));
  const offset = Number(parameters.offset ?? 0);
  const older = more && h("a.button", { href: changed({ end: iso(Date.parse(listed.at(-1).start) + 1) }) }, "Older");
  return [
    h("h1.unseen", "Reserve deployments"),
    section(
      "Running, or ended in the last hour",
      current.length ? h("div.cards", current.slice(0, MOST_CARDS).map((each) => card(each, chargeOf(each)))) : h("p.empty", "None."),
      current.length > MOST_CARDS && h("p", `${number(current.length - MOST_CARDS)} more are in the table.`),
    ),
    section(
      "All deployments",
      h("div.filters", pager(parameters, listed.length, "deployment"), older),
      deploymentTable(listed.slice(offset, offset + PAGE_ROWS), charges, listed.length > PAGE_ROWS),
    ),
  ];
}
