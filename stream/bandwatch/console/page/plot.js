// The parts of a chart: its axes, and the marks that are drawn against them. `x` takes epoch milliseconds.

import { h } from "./dom.js";
import { DAY_MS, HOUR_MS, INTERVAL_MS, number, parts, power } from "./format.js";

/** Round numbers that take in the values. */
function ticksFor(values, most) {
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const range = high - low || Math.abs(high) || 1;
  const magnitude = 10 ** Math.floor(Math.log10(range / most));
  const step = magnitude * [1, 2, 2.5, 5, 10].find((multiple) => range / (magnitude * multiple) <= most);
  const first = Math.floor(low / step - (low === 0 ? 0 : 0.1));
  return Array.from({ length: Math.ceil(high / step + 0.1) - first + 1 }, (_, n) => (first + n) * step);
}

/** A grid that takes in the values, in MW or in kW, with whatever `draw(y)` gives on it. */
export function plot(x, { top, height, title, values }, draw) {
  const known = values.filter((value) => value != null);
  const ticks = ticksFor(known, height < 130 ? 3 : 5);
  const [unit, scale] = known.some(Boolean) && known.every((value) => Math.abs(value) < 1) ? ["kW", 1000] : ["MW", 1];
  const y = (value) => top + height * (1 - (value - ticks[0]) / (ticks.at(-1) - ticks[0]));
  const grid = ticks.map((tick) => [
    h("line.grid", { x1: x.left, x2: x.right, y1: y(tick), y2: y(tick) }),
    h("text.tick", { x: x.left - 6, y: y(tick) + 4, "text-anchor": "end" }, number(tick * scale, 0, 4)),
  ]);
  return h("g", h("text.title", { x: x.left, y: top - 8 }, `${title}, ${unit}`), h("g", grid), h("g", draw(y)));
}

/** Each of the `[startMs, endMs, value]` holds for all its time, and the line never bridges a gap. */
export function steps(className, x, y, stretches) {
  let endMs = null;
  const moves = stretches.map(([fromMs, toMs, value]) => {
    if (value == null || toMs <= x.fromMs || fromMs >= x.toMs) return "";
    const start = fromMs === endMs ? "V" : `M${x(fromMs)} `;
    endMs = toMs;
    return `${start}${y(value)}H${x(toMs)}`;
  });
  return h("path", { class: className, d: moves.join("") });
}

/** The area between two of each interval's values. */
export function area(className, x, y, slots, bounds) {
  const boxes = slots.map(({ startMs, interval }) => {
    const [low, high] = interval ? bounds(interval) : [];
    return low == null || !(high > low) ? "" : `M${x(startMs)} ${y(high)}H${x(startMs + INTERVAL_MS)}V${y(low)}H${x(startMs)}Z`;
  });
  return h("path", { class: className, d: boxes.join("") });
}

export function timeAxis(x, top, bottom, market) {
  const minutes = [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080];
  const pxPerMinute = ((x.right - x.left) / (x.toMs - x.fromMs)) * 60_000;
  const every = minutes.find((each) => each * pxPerMinute > 62) ?? 10080;
  const strideMs = Math.min(every * 60_000, HOUR_MS);
  const ticks = [];
  for (let ms = Math.ceil(x.fromMs / strideMs) * strideMs; ms <= x.toMs; ms += strideMs) {
    const at = parts(ms, market);
    const sinceEpoch = (Date.UTC(at.year, at.month - 1, at.day) / DAY_MS) * 1440 + at.hour * 60 + +at.minute;
    if (sinceEpoch % every) continue;
    const text = sinceEpoch % 1440 ? `${at.hour}:${at.minute}` : `${at.month}-${at.day}`;
    ticks.push(h("line.grid", { class: every < 60 && at.minute === "00" && "hour", x1: x(ms), x2: x(ms), y1: top, y2: bottom + 4 }));
    ticks.push(h("text.tick", { x: Math.min(x(ms), x.right - 10), y: bottom + 17, "text-anchor": "middle" }, text));
  }
  return h("g", ticks);
}

/** A reserve deployment: its start and its mark, the level that passes, and the samples that were taken. */
export function deploymentMarks(x, y, { top, height }, deployment) {
  const [startMs, markMs] = [Date.parse(deployment.start), Date.parse(deployment.period_end)];
  const { before_mw: before, required_mw: required, after_mw: after, samples } = deployment;
  const roomy = x(markMs) - x(startMs) > 56;
  const upright = (ms, text, anchor, nudge) => [
    h("line.call", { x1: x(ms), x2: x(ms), y1: top, y2: top + height }),
    roomy && h("text.label", { x: x(ms) + nudge, y: top + 12, "text-anchor": anchor }, text),
  ];
  const points = (samples ?? []).map(([seconds, value]) => `M${x(startMs + seconds * 1000)} ${y(value)}h0`);
  const dot = (ms, value, tone) => value != null && h("circle.reading", { class: tone, cx: x(ms), cy: y(value), r: 4.5 });
  return h(
    "g.deployment",
    h("rect.period", { x: x(startMs), y: top, width: x(markMs) - x(startMs), height }),
    upright(startMs, "Start", "end", -4),
    upright(markMs, "Mark", "start", 4),
    required != null && h("path.required", { d: `M${x(startMs)} ${y(required)}H${x(markMs)}` }),
    required != null && roomy && h("text.label", { x: x(startMs) + 4, y: y(required) - 5 }, `Required ${power(required)}`),
    h("path.samples", { d: points.join("") }),
    dot(startMs, before),
    dot(markMs, after, deployment.passed === false && "failed"),
  );
}

export const hatching = () =>
  h(
    "defs",
    ["hatch", "unmeasured"].map((id) =>
      h(
        "pattern",
        { id, width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
        h("line.hatch", { class: `of-${id}`, x1: 3, x2: 3, y2: 6 }),
      ),
    ),
    h("pattern", { id: "dots", width: 7, height: 7, patternUnits: "userSpaceOnUse" }, h("circle.dot", { cx: 3.5, cy: 3.5, r: 0.9 })),
  );

/** A site's reductions, beside a dashed line at its nomination. A gap is left where one is missing. */
export function sparkline(values, nominated) {
  const [width, height] = [84, 24];
  const known = [0, nominated ?? 0, ...values.filter((value) => value != null)];
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const y = (value) => 2 + (height - 4) * (1 - (value - low) / (high - low || 1));
  const x = Object.assign((n) => (n * width) / Math.max(values.length, 4), { fromMs: 0, toMs: Infinity });
  const bars = values.map((value, n) => (value == null ? "" : `M${x(n)} ${y(0)}V${y(value)}H${x(n + 1)}V${y(0)}Z`));
  const gaps = values.map((value, n) => (value == null ? `M${x(n)} 2H${x(n + 1)}V${height - 2}H${x(n)}Z` : ""));
  const label = values.length ? `From ${power(values[0])} to ${power(values.at(-1))}` : "No readings yet";
  return h(
    "svg.sparkline",
    { width, height, viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none", role: "img", "aria-label": label },
    h("path.gap", { d: gaps.join("") }),
    h("path.fill", { d: bars.join("") }),
    steps("line", x, y, values.map((value, n) => [n, n + 1, value])),
    nominated > 0 && h("path.nominated", { d: `M0 ${y(nominated)}H${width}` }),
  );
}
