// A resource's intervals: output against target and band, load against baseline, and a strip of states.

import { h } from "./dom.js";
import { INTERVAL_MS, number, power, span } from "./format.js";
import { stateBadge, stateOf, STATES } from "./parts.js";
import { area, deploymentMarks, hatching, plot, steps, timeAxis } from "./plot.js";
import { live } from "./server.js";

const [LEFT, RIGHT, TITLE, STRIP, AXIS] = [44, 8, 24, 18, 22];
/** What a second plot adds to the height, with its title. */
export const SECOND_PLOT_PX = 150;

/** The start of the interval that is being pointed at. */
let pointedMs = null;

const stretches = (slots, name) => slots.map(({ startMs, interval }) => [startMs, startMs + INTERVAL_MS, interval?.[name]]);
const valuesOf = (slots, ...names) => slots.flatMap(({ interval }) => names.map((name) => interval?.[name]));
const isShort = ({ target_mw: target, output_mw: output }) => target > 0 && output != null && output < target;
/** As much of an interval's shortfall as its silent sites had nominated. */
const unmeasuredTop = (each) => Math.min(each.output_mw + (each.unmeasured_mw ?? 0), each.target_mw);

/** The load that would meet the target, where the output is simply the baseline less the load. */
const loadOnTarget = ({ baseline_mw: baseline, reading_mw: load, output_mw: output, target_mw: target }) =>
  target > 0 && baseline != null && output != null && Math.abs(baseline - load - output) < 1e-5 ? baseline - target : null;

/** Neighbours in one state, joined. */
function runs(slots) {
  const found = [];
  for (const { startMs, state } of slots) {
    if (found.at(-1)?.state === state) found.at(-1).endMs += INTERVAL_MS;
    else found.push({ startMs, endMs: startMs + INTERVAL_MS, state });
  }
  return found;
}

const shades = (slots, x, { top, height }) =>
  runs(slots)
    .filter(({ state }) => state === "exempt" || state === "missing")
    .map(({ startMs, endMs, state }) => h("rect", { class: `shade ${state}`, x: x(startMs), y: top, width: x(endMs) - x(startMs), height }));

function outputPlot(slots, x, frame, { targets, projected = [], title = "Output" }) {
  const dispatch = targets?.map((step) => [Date.parse(step.start), Date.parse(step.end), step.target_mw]);
  const values = [0, ...valuesOf(slots, "output_mw", "target_mw", "lower_mw", "upper_mw"), ...[...(dispatch ?? []), ...projected].map(([, , value]) => value)];
  return plot(x, { ...frame, title, values }, (y) => {
    const size = Math.min(6, x.slotPx / 2 + 2);
    const markers = slots.map(({ startMs, interval, state }) => {
      const way = { excessive: -1, deficient: 1 }[state];
      return way ? `M${x(startMs + INTERVAL_MS / 2)} ${y(interval.output_mw) + way * size}l${size} ${-way * size * 1.8}h${-2 * size}Z` : "";
    });
    const toCome = dispatch?.map(([fromMs, toMs, value]) => {
      const left = x(Math.max(fromMs, live.now()));
      return left < x(toMs) ? `M${left} ${y(0)}V${y(value)}H${x(toMs)}V${y(0)}Z` : "";
    });
    const shortToCome = projected.map(([fromMs, toMs, value, target]) => (value < target ? `M${x(fromMs)} ${y(value)}V${y(target)}H${x(toMs)}V${y(value)}Z` : ""));
    return [
      h("g", shades(slots, x, frame)),
      area("delivered", x, y, slots, (each) => (each.target_mw > 0 ? [0, each.output_mw] : [])),
      h("path.to-come", { d: toCome?.join("") }),
      h("path.short-to-come", { d: shortToCome.join("") }),
      area("band", x, y, slots, (each) => [each.lower_mw, each.upper_mw]),
      area("short", x, y, slots, (each) => (isShort(each) ? [unmeasuredTop(each), each.target_mw] : [])),
      area("unmeasured", x, y, slots, (each) => (isShort(each) ? [each.output_mw, unmeasuredTop(each)] : [])),
      steps("target", x, y, dispatch ?? stretches(slots, "target_mw")),
      steps("projected", x, y, projected),
      steps("output", x, y, stretches(slots, "output_mw")),
      h("path.outside", { d: markers.join("") }),
    ];
  });
}

function meterPlot(slots, x, frame, { deployments = [], days = [], meterTitle = "Metered" }) {
  const levels = deployments.flatMap((each) => [each.before_mw, each.required_mw, each.after_mw, ...(each.samples ?? []).map(([, value]) => value)]);
  const wanted = slots.map(({ startMs, interval }) => [startMs, startMs + INTERVAL_MS, interval && loadOnTarget(interval)]);
  const values = [...valuesOf(slots, "reading_mw", "baseline_mw"), ...levels, ...[...wanted, ...days.flat()].map(([, , value]) => value)];
  const title = slots.some(({ interval }) => interval?.baseline_mw != null) ? `${meterTitle} and baseline` : meterTitle;
  return plot(x, { ...frame, title, values }, (y) => [
    h("g", shades(slots, x, frame)),
    area("reduction", x, y, slots, (each) => (each.target_mw > 0 ? [each.reading_mw, each.baseline_mw] : [])),
    h("g", days.map((day) => steps("day", x, y, day))),
    steps("target", x, y, wanted),
    steps("baseline", x, y, stretches(slots, "baseline_mw")),
    steps("metered", x, y, stretches(slots, "reading_mw")),
    h("g", deployments.map((each) => deploymentMarks(x, y, frame, each))),
  ]);
}

function strip(slots, x, top) {
  const roomy = x.slotPx >= 11;
  const cells = x.slotPx >= 3 ? slots.map(({ startMs, state }) => ({ startMs, endMs: startMs + INTERVAL_MS, state })) : runs(slots);
  return cells.map(({ startMs, endMs, state }) => {
    // Too narrow for a symbol, a cell is told by its height.
    const height = roomy || ["excessive", "deficient", "exempt", "missing"].includes(state) ? STRIP : STRIP / 4;
    const cell = h("rect.cell", { x: x(startMs) + 0.5, y: top + (STRIP - height) / 2, width: Math.max(x(endMs) - x(startMs) - 1, 1), height });
    const symbol = roomy && h("text", { x: x((startMs + endMs) / 2), y: top + 13, "text-anchor": "middle" }, STATES[state]?.[1]);
    return state && h("g", { class: `slot ${state}` }, cell, state !== "exempt" && symbol);
  });
}

const line = (name) => h("path", { class: name, d: "M0 7H22" });
const box = (className) => h("rect", { class: className, width: 22, height: 14 });
/** Each with what must be on the chart for it to be listed. */
const KEYS = [
  [".output", "Output", () => line("output")],
  [".projected", "If it holds", () => line("projected")],
  [".target", "Target", () => line("target")],
  [".band", "Band", () => box("band")],
  [".short", "Short", () => box("short")],
  [".unmeasured", "Unmeasured", () => box("unmeasured")],
  [".to-come", "Still to come", () => box("to-come")],
  [".outside", "Outside band", () => h("path.outside", { d: "M5 2l5 10H0ZM17 12l5 -10H12Z" })],
  [".metered", "Metered", () => line("metered")],
  [".baseline", "Baseline", () => line("baseline")],
  [".day", "Days behind it", () => line("day")],
  [".required", "Required", () => line("required")],
  [".samples", "Samples", () => h("path.samples", { d: "M3 7h0M11 7h0M19 7h0" })],
  [".shade.exempt", "Exempt", () => box("shade exempt")],
  [".shade.missing", "Missing", () => [box("shade missing"), h("text.cross", { x: 11, y: 11, "text-anchor": "middle" }, "✕")]],
];

function legend(drawing, names = {}) {
  const keys = KEYS.filter(([selector]) => drawing.querySelector(`rect${selector}, path${selector}[d]:not([d=""])`));
  const item = ([, text, shape]) => h("li", h("svg", { width: 22, height: 14, "aria-hidden": "true" }, shape()), names[text] ?? text);
  return h("ul.legend", keys.map(item));
}

function readout({ startMs, interval, state }, { market, names = {}, plots }) {
  const figure = (name, text) => h("span", h("small", `${(names[name] ?? name).toLowerCase()} `), text);
  return [
    h("strong", span(startMs, INTERVAL_MS, market)),
    state ? stateBadge(state) : h("span.quiet", "Nothing is due"),
    interval && [
      interval.state !== "uninstructed" && [figure("Output", power(interval.output_mw)), figure("Target", power(interval.target_mw))],
      interval.lower_mw != null && figure("Band", `${number(interval.lower_mw, 2)} to ${number(interval.upper_mw, 2)}`),
      (plots.includes("meter") || interval.state === "uninstructed") && figure("Metered", power(interval.reading_mw)),
      plots.includes("meter") && interval.baseline_mw != null && figure("Baseline", power(interval.baseline_mw)),
      plots.includes("meter") && interval.run_length > 0 && figure("Run", interval.run_length),
      interval.sites_enrolled != null && figure("Sites", `${number(interval.sites_reporting)} of ${number(interval.sites_enrolled)}`),
      interval.flags.map((flag) => !["no_band", "sites_missing"].includes(flag) && h("span.tag", flag.replaceAll("_", " "))),
    ],
  ];
}

/**
 * `plots` lists "output" and "meter", from the top, and the first has `heightPx`. `due` is the range of interval starts
 * in which one that is absent counts as missing. `projected` lists `[startMs, endMs, output, target]`.
 * `names` renames entries of the legend.
 */
export function chart(intervals, options) {
  const { fromMs, toMs, due, market, widthPx, heightPx, plots } = options;
  const byStart = new Map(intervals.map((interval) => [Date.parse(interval.interval_start), interval]));
  const slots = Array.from({ length: (toMs - fromMs) / INTERVAL_MS }, (_, n) => {
    const startMs = fromMs + n * INTERVAL_MS;
    const interval = byStart.get(startMs);
    const missing = startMs >= due[0] && startMs <= due[1];
    const isCalled = interval?.state === "uninstructed" && options.deployments?.some((each) => Date.parse(each.start) < startMs + INTERVAL_MS && startMs < Date.parse(each.period_end));
    return { startMs, interval, state: isCalled ? "called" : interval ? stateOf(interval) : missing ? "missing" : null };
  });
  const slotPx = (widthPx - LEFT - RIGHT) / slots.length;
  const place = (ms) => +(LEFT + ((Math.min(Math.max(ms, fromMs), toMs) - fromMs) / INTERVAL_MS) * slotPx).toFixed(2);
  const x = Object.assign(place, { fromMs, toMs, slotPx, left: LEFT, right: widthPx - RIGHT });
  const frames = [{ top: TITLE, height: heightPx }, { top: heightPx + TITLE + SECOND_PLOT_PX - 110, height: 110 }].slice(0, plots.length);
  const stripTop = frames.at(-1).top + frames.at(-1).height + 8;
  const bottom = stripTop + STRIP;

  const pointed = slots.findIndex(({ startMs }) => startMs === pointedMs);
  const at = pointed >= 0 ? pointed : Math.max(slots.findLastIndex(({ state }) => state), 0);
  function point(n) {
    const startMs = n == null ? null : slots[Math.min(Math.max(n, 0), slots.length - 1)].startMs;
    if (startMs === pointedMs) return;
    pointedMs = startMs;
    dispatchEvent(new Event("redraw"));
  }
  const attributes = {
    width: widthPx,
    height: bottom + AXIS,
    tabindex: 0,
    role: "img",
    "aria-label": "Chart of the intervals. The arrow keys read out each one.",
    onpointermove: (event) => point(Math.floor((event.clientX - event.currentTarget.getBoundingClientRect().left - LEFT) / slotPx)),
    onpointerleave: () => point(null),
    onblur: () => point(null),
    onkeydown(event) {
      const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: slots.length }[event.key];
      if (to === undefined) return;
      event.preventDefault();
      point(to);
    },
  };
  const nowMs = live.now();
  const drawing = h(
    "svg",
    attributes,
    hatching(),
    timeAxis(x, TITLE, bottom, market),
    plots.map((name, n) => ({ output: outputPlot, meter: meterPlot })[name](slots, x, frames[n], options)),
    h("g", h("text.tick", { x: LEFT - 6, y: stripTop + 13, "text-anchor": "end" }, "State"), strip(slots, x, stripTop)),
    h("rect.pointer", { class: pointed < 0 && "resting", x: x(slots[at].startMs), y: TITLE, width: slotPx, height: bottom - TITLE }),
    nowMs > fromMs &&
      nowMs < toMs &&
      h("g.now", h("line", { x1: x(nowMs), x2: x(nowMs), y1: TITLE - 2, y2: bottom }), x(nowMs) > LEFT + 190 && h("text", { x: Math.min(x(nowMs), x.right - 12), y: TITLE - 7, "text-anchor": "middle" }, "Now")),
  );
  const announcing = { "aria-live": pointed >= 0 ? "polite" : "off" };
  return h("figure.chart", h("div.readout", announcing, readout(slots[at], options)), drawing, legend(drawing, options.names));
}
