// The figures above an event's chart: what it is delivering, how long is left, where the hour ends, and the cost.

import { conditionBadge, pips, toneOf } from "./conditions.js";
import { h } from "./dom.js";
import { clockTime, dollars, duration, HOUR_MS, INTERVAL_MS, number, ofWhole, percent, power, span, time } from "./format.js";
import { badge } from "./parts.js";
import { live } from "./server.js";
import { contactLink } from "./sites.js";

const figure = (name, tone, value, ...notes) =>
  h("div.figure", { key: name, class: tone }, h("dt", name), h("dd.value", value), notes.map((note) => note && h("dd", note)));

const unknown = (name, why) => figure(name, null, "–", why);

export function eventBadge(event) {
  if (event.phase === "upcoming") return badge("quiet", "○", "Scheduled");
  if (event.phase === "ended" && !event.late) return badge("quiet", "■", "Ended");
  return event.condition ? conditionBadge({ ...event, state: event.newest?.state }) : badge("plain", "▶", "Started");
}

export const eventTone = (event) => (event.phase === "running" || event.late ? toneOf(event.condition) : null);

export const timeLeft = (event) =>
  event.phase === "upcoming" ? `in ${duration(Date.parse(event.start) - live.now())}` : `${duration(Date.parse(event.end) - live.now())} left`;

function delivering({ event }) {
  const { newest, market } = event;
  if (!newest) return figure("Delivering", event.late && "warning", event.late ? "No data" : "–", `Target ${power(event.target_mw)}`, event.late ? "No reading has come" : "No reading is due yet");
  const endMs = Date.parse(newest.interval_start) + INTERVAL_MS;
  const share = newest.output_mw == null ? "No baseline" : [percent(newest.output_mw / newest.target_mw), event.short_mw > 0 && `, ${power(event.short_mw)} short`];
  const asOf = event.late ? badge("warning", "◷", `${duration(live.now() - endMs)} old`) : `as of ${time(endMs, market)}`;
  const tone = event.late ? "warning" : event.condition !== "sites_missing" && toneOf(event.condition);
  return figure(event.late ? "Last delivered" : "Delivering", tone, ofWhole(newest.output_mw, newest.target_mw), share, asOf);
}

function target({ event, targets }) {
  const mwh = targets.reduce((sum, step) => sum + (step.target_mw * (Date.parse(step.end) - Date.parse(step.start))) / HOUR_MS, 0);
  return figure("Target", null, power(event.target_mw), `${power(mwh)}h in all`);
}

function delivered({ outlook }) {
  const { delivered_mwh: mwh, target_mwh: owed, unmeasured_intervals: unmeasured } = outlook;
  const gaps = unmeasured > 0 && badge("warning", "✕", `${unmeasured * 5} min unmeasured`);
  if (mwh == null) return figure("Delivered", "warning", "No data", "The ledger has none of its intervals");
  return figure("Delivered", null, ofWhole(mwh, owed, "h"), percent(mwh / owed), gaps);
}

function remaining({ event, targets }) {
  const { market, phase } = event;
  const [startMs, endMs] = [Date.parse(event.start), Date.parse(event.end)];
  if (phase === "ended") return figure("Lasted", null, duration(endMs - startMs), `Ended ${duration(live.now() - endMs)} ago`);
  const next = targets.find((step) => Date.parse(step.start) > Math.max(live.now(), startMs) && step.target_mw !== event.target_mw);
  const then = next && `${power(next.target_mw)} from ${clockTime(next.start, market)}`;
  const [name, untilMs] = phase === "upcoming" ? ["Starts in", startMs] : ["Time left", endMs];
  return figure(name, null, h("span", { role: "timer" }, duration(untilMs - live.now())), `Ends ${time(endMs, market)}`, then);
}

function hourEnd({ event, outlook: { hour } }) {
  if (!hour) return unknown("Hour ends at", event.late ? "Not known without readings" : "After the first reading");
  const short = hour.target_mwh - hour.projected_mwh;
  const verdict = short > 0 ? `${percent(hour.projected_mwh / hour.target_mwh)}, ${power(short)}h short` : "On target";
  return figure("Hour ends at", null, ofWhole(hour.projected_mwh, hour.target_mwh, "h"), verdict, span(hour.hour_start, HOUR_MS, event.market));
}

/** What the hour's shortfall would take, if that is possible. */
function recovery({ recover_mw: level, recover_over_mw: over, recover_beyond: beyond }) {
  if (level == null) return "Too late to recover the hour";
  if (beyond === "band") return "The hour cannot be recovered in band";
  if (beyond) return "Recovery needs more than is nominated";
  return over > 0 ? `${power(over)} over target recovers the hour` : "The target recovers the hour";
}

function needed({ event, outlook: { hour, run } }) {
  if (!hour) return unknown("Needed");
  const output = event.newest.output_mw;
  // A target that has just moved may have brought the level past where the output already is.
  const rise = (level) => (level > output ? [`+${power(level - output)} `, h("small", `to ${power(level)}`)] : [`${power(level)} `, h("small", "is enough")]);
  const fall = (level) => (level < output ? [`${power(level - output)} `, h("small", `to ${power(level)}`)] : [`${power(level)} `, h("small", "at most")]);
  const isShort = hour.projected_mwh < hour.target_mwh;
  if (run) {
    const count = run.charged ? "The hour is charged" : [pips(run.length, run.charged_at), ` ${run.length} of ${run.charged_at} to a charge`];
    const name = run.length && !run.charged ? "To break the run" : "To be in band";
    return figure(name, "critical", (event.newest.state === "excessive" ? fall : rise)(run.break_mw), count, isShort && recovery(hour));
  }
  if (!isShort) return figure("Needed", null, "No more", "The hour is on course");
  if (hour.recover_mw == null || hour.recover_beyond) return figure("To be on target", null, rise(event.target_mw), recovery(hour));
  return figure("To recover the hour", null, rise(hour.recover_mw), recovery(hour));
}

function cost({ intervals, outlook: { cost_so_far: soFar, cost_at_end: atEnd, lmp, has_penalties: hasPenalties } }) {
  if (!soFar) return unknown("Cost of shortfall");
  const amount = ({ total_usd: total, uncertain }) => `${uncertain && total != null ? "≈ " : ""}${dollars(total)}`;
  const energy = `${power(soFar.shortfall_mwh)}h at the LMP`;
  const hasBand = intervals.some((each) => each.lower_mw != null);
  const text = hasPenalties && (hasBand || Number(soFar.penalties_usd) !== 0) ? `Energy ${dollars(soFar.energy_usd)} + charge ${dollars(soFar.penalties_usd)}` : energy;
  const parts = h("span", { title: `${energy}${lmp == null ? "" : `, last $${number(lmp, 2)}/MWh`}` }, text);
  return figure(hasPenalties ? "Cost of shortfall" : "Cost, before penalties", null, [amount(soFar), atEnd && h("small", " so far")], parts, atEnd && [h("b", amount(atEnd)), " if it goes on"]);
}

function sites({ event, incoming, worst }) {
  const { newest } = event;
  const coming = incoming && `Next interval: ${number(incoming.sites_reporting)} in`;
  const call = worst && h("span.phone-only", `Worst: ${worst.name ?? worst.resource_id} `, worst.contact && contactLink(worst.contact));
  if (event.late) return figure("Sites reporting", "warning", "None", `${power(event.target_mw ?? newest?.target_mw)} unmeasured`);
  if (newest?.sites_enrolled == null) return unknown("Sites reporting", coming);
  const silent = newest.sites_enrolled - newest.sites_reporting;
  const note = silent ? h("b", `${power(newest.unmeasured_mw)} unmeasured`) : "Nothing is unmeasured";
  return figure(event.phase === "ended" ? "Sites reporting at the end" : "Sites reporting", silent > 0 && "warning", [number(newest.sites_reporting), h("small", ` of ${number(newest.sites_enrolled)}`)], note, coming, call);
}

export function figures(detail) {
  const { phase, is_aggregate: hasSites } = detail.event;
  const each = {
    running: [delivering, remaining, hourEnd, needed, cost, hasSites && sites],
    ended: [delivered, remaining, cost, hasSites && detail.event.newest && sites],
    upcoming: [target, remaining],
  };
  return h("dl.figures", each[phase].map((make) => make && make(detail)));
}
