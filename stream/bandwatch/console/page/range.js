// The period that a resource's chart shows, and the controls that change it.

import { h } from "./dom.js";
import { DAY_MS, fromLocal, HOUR_MS, INTERVAL_MS, iso, local, parts } from "./format.js";
import { changed, filter, place } from "./parts.js";
import { live } from "./server.js";

const PRESETS = { "1 h": 1, "3 h": 3, "6 h": 6, "24 h": 24, "7 d": 168 };
const LONGEST_DAYS = 35;

const up = (ms, stepMs) => Math.ceil(ms / stepMs) * stepMs;

/** From the address: `start` and `end`, or some `hours` up to an `end`, or up to the newest data. */
export function rangeAsked({ start, end, hours }, newestMs) {
  const lengthMs = up(Number(hours) > 0 ? hours * HOUR_MS : 3 * HOUR_MS, INTERVAL_MS);
  // Follow the clock, unless that would leave the resource's last data off the chart.
  const followedMs = live.now() - newestMs > lengthMs * 0.7 ? newestMs + 1 : live.now();
  const latestMs = up(followedMs, lengthMs > HOUR_MS ? HOUR_MS : 3 * INTERVAL_MS);
  const toMs = Date.parse(end) ? up(Date.parse(end), start ? INTERVAL_MS : HOUR_MS) : latestMs;
  const askedMs = Date.parse(start) ? -up(-Date.parse(start), INTERVAL_MS) : toMs - lengthMs;
  const fromMs = Math.max(askedMs < toMs ? askedMs : toMs - lengthMs, toMs - LONGEST_DAYS * DAY_MS);
  const cut = askedMs >= toMs ? "The start is not before the end." : fromMs > askedMs && `The chart shows the last ${LONGEST_DAYS} days of this period. The download has it all.`;
  return { askedMs: Math.min(askedMs, fromMs), fromMs, toMs, latestMs, cut };
}

export function rangeControls({ askedMs, fromMs, toMs, latestMs, cut }, market, ...more) {
  const lengthMs = toMs - fromMs;
  const link = (text, changes, current, label) =>
    h("a.button", { key: text, href: changed(changes), "aria-current": current && "true", "aria-label": label }, text);
  const shifted = (byMs) => ({ start: iso(fromMs + byMs), end: iso(toMs + byMs), hours: null });
  const latest = { start: null, end: null, hours: lengthMs / HOUR_MS };
  function moment(label, name, ms) {
    function onchange({ target }) {
      // The address has the other end's last change, which this view may not have loaded yet.
      const { start = iso(askedMs), end = iso(toMs) } = place().parameters;
      if (target.value > "1990") filter({ start, end, hours: null, [name]: iso(fromLocal(target.value, market)) });
    }
    return h("label", label, h("input", { type: "datetime-local", name, step: 300, value: local(Date.parse(place().parameters[name]) || ms, market), onchange }));
  }
  return [
    h(
      "nav.filters.range",
      { "aria-label": "Time range" },
      Object.entries(PRESETS).map(([text, hours]) => link(text, { hours, start: null }, hours * HOUR_MS === lengthMs)),
      link("←", shifted(-lengthMs), false, "Earlier"),
      link("→", toMs + lengthMs < latestMs ? shifted(lengthMs) : latest, false, "Later"),
      link("Latest", latest, toMs === latestMs),
      h("span.moments", moment("From", "start", askedMs), moment("to", "end", toMs), h("span.quiet", parts(toMs, market).timeZoneName)),
      more,
    ),
    cut && h("p.failure", { key: "cut" }, cut),
  ];
}
