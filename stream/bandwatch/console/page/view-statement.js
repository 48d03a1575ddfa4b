// The settlement analyst's desk: a choice of reports, and the filters that they share.

import * as compare from "./desk-compare.js";
import { asked, monthDays } from "./desk-parts.js";
import { adjustments, rejected, shares, totals } from "./desk-reports.js";
import * as resettle from "./desk-resettle.js";
import * as reviews from "./desk-reviews.js";
import { h } from "./dom.js";
import { words } from "./format.js";
import { changed, field, filter, marketChoice } from "./parts.js";
import { get, live } from "./server.js";

/** Each has a `name`, the `filters` that it heeds, `load(parameters)` and `render(data, parameters)`. */
const REPORTS = new Map(Object.entries({ totals, adjustments, shares, rejected, compare, resettle, reviews }));

const reportOf = ({ show }) => REPORTS.get(show) ?? totals;

export const title = (parameters) => (reportOf(parameters) === totals ? "Statement" : reportOf(parameters).name);

export async function load(parameters) {
  const { lines: periods } = await get("periods", { limit: 1000 });
  // The filters must stay on screen when the console refuses what they ask for.
  const loaded = await reportOf(parameters).load(parameters).then((data) => ({ data }), (error) => ({ failure: error.message }));
  return { periods, ...loaded };
}

function filters(wanted, periods, parameters) {
  const { first_day: first, last_day: last } = asked(parameters);
  const names = [...new Set(periods.map((period) => period.name))];
  const month = (text, earlier) => h("a.button", { key: text, href: changed({ ...monthDays(earlier), period: null }) }, text);
  const named = (label, name) => wanted.includes(name) && h("span.short", { key: name }, field(label, name, "text", parameters[name], "All"));
  const options = ["", ...names].map((name) => h("option", { value: name, selected: name === (parameters.period ?? "") }, name || "None"));
  const onchange = ({ target }) => filter({ period: target.value, from: null, to: null });
  return h(
    "div.filters",
    { key: "filters" },
    wanted.includes("period") && names.length > 0 && h("label", { key: "period" }, "Closed period", h("select", { name: "period", onchange }, options)),
    wanted.includes("days") && !parameters.period && [field("From", "from", "date", first), field("to", "to", "date", last), month("This month", 0), month("Last month", 1)],
    wanted.includes("market") && h("span", { key: "market" }, marketChoice(Object.keys(live.status.zones), parameters.market)),
    named("Participant", "participant"),
    named("Resource", "resource"),
    named("Site", "site"),
    wanted.includes("kind") && parameters.kind && h("a.button", { key: "kind", href: changed({ kind: null }) }, `✕ ${words(parameters.kind)}`),
  );
}

export function render({ periods, data, failure }, parameters) {
  const report = reportOf(parameters);
  const link = ([show, each]) => h("a.button", { href: changed({ show, by: null, per: null }), "aria-current": each === report && "page" }, each.name);
  return [
    h("h1.unseen", title(parameters)),
    h("nav.reports", { "aria-label": "Reports" }, [...REPORTS].map(link)),
    filters(report.filters, periods, parameters),
    h("div", { key: report.name }, failure ? h("p.failure", `Not loaded: ${failure}`) : report.render(data, parameters, periods)),
  ];
}
