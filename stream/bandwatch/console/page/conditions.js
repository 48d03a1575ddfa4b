// How a resource stands, as the fleet, the events and the resource's own view all show it.

import { h } from "./dom.js";
import { MISSING, number, power, usd } from "./format.js";
import { badge, stateBadge, STATES } from "./parts.js";

export const CONDITIONS = {
  reserve: ["critical", "◆", "Reserve trouble"],
  outside: ["critical", "▲▼", "Outside band"],
  under: ["warning", "▽", "Under target"],
  stale: ["warning", "✕", "No data"],
  late: ["warning", "◷", "Late"],
  sites_missing: ["warning", "◐", "Sites silent"],
  no_baseline: STATES.no_baseline,
  in_band: STATES.in_band,
  no_band: STATES.no_band,
  exempt: STATES.exempt,
  uninstructed: STATES.uninstructed,
};

export const toneOf = (condition) => CONDITIONS[condition]?.[0];

/** Worse news comes first, but lateness is never hidden by it. */
export function conditionBadge({ condition, state, late }) {
  const own = condition === "outside" ? stateBadge(state) : badge(...CONDITIONS[condition]);
  return [own, late && !["late", "stale"].includes(condition) && [" ", badge(...CONDITIONS.late)]];
}

export const pips = (length, charged) =>
  h("span.pips", { "aria-hidden": "true" }, Array.from({ length: charged }, (_, n) => h("i", { class: n < length && "on" })));

export function run(line) {
  if (!line.has_band) return MISSING;
  const { run_length: length, run_charged: charged } = line;
  const text = length > charged ? `${length} running` : `${length} of ${charged}`;
  return h("span.run", { class: !length && "quiet" }, pips(length, charged), text);
}

export function atRisk(line) {
  // Where no run brings a charge we compute no penalties, so "none" would be a promise.
  if (line.risk_basis === "none") return h("span.quiet", line.run_charged && !line.late ? "none" : MISSING);
  const note = line.risk_basis === "charged" ? "incurring" : "if it goes on";
  const rough = line.risk_uncertain && line.at_risk_usd != null;
  const hint = rough && "Part of it has no price yet, or uses an earlier hour's rate";
  return [h("small", `${note} `), h("strong", { title: hint }, rough && "≈ ", usd(line.at_risk_usd))];
}

/** The tariff counts an uncommitted resource's output as 0, even while it is delivering reserve. */
export const delivered = (line) => (line.state === "uninstructed" && line.output_mw === 0 ? null : line.output_mw);

export function reporting({ sites_enrolled: enrolled, sites_reporting: count, unmeasured_mw: unmeasured }) {
  if (enrolled == null) return null;
  const text = `${number(count)} of ${number(enrolled)}`;
  return count < enrolled ? [badge("warning", "◐", text), h("small", ` ${power(unmeasured)} unmeasured`)] : text;
}

/** A share as a bar. The mark is the whole. */
export const meter = (share, width = 72) =>
  h(
    "svg.meter",
    { width, height: 14, "aria-hidden": "true" },
    h("rect.track", { y: 3, width, height: 8 }),
    h("rect.fill", { y: 3, width: (Math.min(Math.max(share, 0), 1.5) * width) / 1.5, height: 8 }),
    h("line.mark", { x1: width / 1.5, x2: width / 1.5, y2: 14 }),
  );

export const shareOf = (part, whole) =>
  whole && part != null ? [h("span.share", `${number((100 * part) / whole)}%`), meter(part / whole)] : MISSING;
