// One event, running or past: its figures, its chart, and its sites.

import { chart, SECOND_PLOT_PX } from "./chart.js";
import { h } from "./dom.js";
import { eventBadge, figures } from "./event-figures.js";
import { GRACE_MS, HOUR_MS, INTERVAL_MS, iso, marketName, time } from "./format.js";
import { downloadButton, href, resourceLink, viewWidthPx } from "./parts.js";
import { get, live } from "./server.js";
import { SITE_ROWS, sitesInEvent } from "./sites.js";

const MARGIN_MS = 3 * INTERVAL_MS;
/** Of an event that is still running, the chart shows at most this much on each side of now. */
const REACH_MS = 6 * HOUR_MS;
/** The heading, the figures, and the chart's own axes and legend. */
const AROUND_CHART_PX = 310;
/** As in event.css. */
const [SIDE_BY_SIDE_PX, SITES_PX] = [1000, 588];

export const title = () => "Event";

export async function load({ id, search, condition, sort, offset }) {
  const [detail, sites] = await Promise.all([get("event", { id }), get("sites", { event: id, search, condition, sort, offset, limit: SITE_ROWS })]);
  const [first] = search || condition || sort || offset ? [] : sites.sites;
  return { ...detail, sites, worst: first && !["delivering", "waiting"].includes(first.condition) && first };
}

function period({ start, end, phase }) {
  const onGrid = (ms, round) => round(ms / INTERVAL_MS) * INTERVAL_MS;
  const [fromMs, toMs] = [Date.parse(start) - MARGIN_MS, Date.parse(end) + MARGIN_MS];
  const reach = phase === "running" ? [Math.max(fromMs, live.now() - REACH_MS), Math.min(toMs, live.now() + REACH_MS)] : [fromMs, toMs];
  return { fromMs: onGrid(reach[0], Math.floor), toMs: onGrid(reach[1], Math.ceil) };
}

/** The rest of the dispatch, if the newest interval's share of its target holds. */
function projection({ event: { newest }, targets, outlook }) {
  if (!outlook.hour || !newest?.target_mw || newest.output_mw == null) return [];
  const fromMs = Date.parse(newest.interval_start) + INTERVAL_MS;
  return targets
    .filter((step) => Date.parse(step.end) > fromMs)
    .map(({ start, end, target_mw: target }) => [Math.max(Date.parse(start), fromMs), Date.parse(end), (target * newest.output_mw) / newest.target_mw, target]);
}

/** `abovePx` is the height of whatever else is above it. */
export function render(detail, parameters, abovePx = 0) {
  const { event, intervals, targets } = detail;
  const { market, resource_id: id } = event;
  const { fromMs, toMs } = period(event);
  const newestMs = Date.parse(intervals.at(-1)?.interval_start) || 0;
  const lastDueMs = event.late || event.phase === "ended" ? live.now() - INTERVAL_MS - GRACE_MS : newestMs;
  const due = [Date.parse(event.start), Math.min(lastDueMs, Date.parse(event.end) - 1)];
  const beside = event.is_aggregate && innerWidth > SIDE_BY_SIDE_PX;
  const widthPx = viewWidthPx() - (beside ? SITES_PX : 0);
  // With no sites to explain it, a load is explained by its own meter.
  const plots = !event.is_aggregate && intervals.some((each) => each.baseline_mw != null) ? ["output", "meter"] : ["output"];
  const roomPx = innerHeight - document.getElementById("top").offsetHeight - abovePx - AROUND_CHART_PX - (plots.length - 1) * SECOND_PLOT_PX;
  const heightPx = innerWidth > SIDE_BY_SIDE_PX ? Math.min(Math.max(roomPx, 150), 640) : 150;
  const range = event.phase === "ended" ? { start: iso(fromMs - HOUR_MS), end: iso(toMs) } : {};
  const options = { fromMs, toMs, due, market, widthPx, heightPx, targets, projected: projection(detail), plots, title: "Delivered", names: { Output: "Delivered" } };
  const about = [time(event.start, market, { until: event.end }), event.event_id, event.participant, marketName(market)];
  return h(
    "article.event",
    { key: "event" },
    h(
      "header",
      h("h1", resourceLink(id, range)),
      eventBadge(event),
      h("span.quiet", about.filter(Boolean).join(" · ")),
      h("span.links", h("a", { href: href("events", { resource: id }) }, "Past events"), downloadButton(id, fromMs, toMs)),
    ),
    figures(detail),
    h("div.event-body", { class: event.is_aggregate && "with-sites" }, chart(intervals, options), event.is_aggregate && sitesInEvent(detail.sites, event, parameters, range)),
  );
}
