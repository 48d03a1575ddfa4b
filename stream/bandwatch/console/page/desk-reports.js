// The statement's totals, a closed period's adjustments, the sites' shares, and rejected input.

import { asked, cautions, changeText, downloads, explained, filled, input, linesTable, tile, totalOf } from "./desk-parts.js";
import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { clockTime, marketName, MISSING, number, time, usd, words } from "./format.js";
import { changed, chargeLink, choice, facts, homeMarket, href, PAGE_ROWS, pager, section } from "./parts.js";
import { get, may, post } from "./server.js";
import { table } from "./table.js";

const EVERY_FILTER = ["period", "days", "market", "participant", "resource", "kind"];
/** A slow report is not worked out again for each result that comes in. */
const REST_PER_MS_TAKEN = 20;
let last = null;

async function page(route, query, offset) {
  const key = JSON.stringify([route, query, offset]);
  if (last?.key !== key || performance.now() > last.freshUntilMs) {
    const startedMs = performance.now();
    const data = await get(route, { ...query, offset, limit: PAGE_ROWS });
    last = { key, data: { ...data, route, query }, freshUntilMs: startedMs + REST_PER_MS_TAKEN * (performance.now() - startedMs) };
  }
  return last.data;
}

function toolbar({ route, query, matching }, parameters, ...controls) {
  const name = [route, query.site, query.period ?? `${query.first_day} to ${query.last_day}`].filter(Boolean).join(" ");
  const files = downloads(name, (format) => get(`${route}/download`, { ...query, format }));
  return h("div.filters", { key: "toolbar" }, controls, files, pager(parameters, matching, "line"));
}

function askToClose({ filters, warnings }) {
  const { first_day, last_day, participant, market } = filters;
  const whose = [participant ?? "every participant", market && `in ${marketName(market)}`].filter(Boolean).join(" ");
  const children = [
    h("p", `${first_day} to ${last_day}, for ${whose}. Its totals will hold still, and later changes will show as adjustments. This cannot be undone.`),
    cautions(warnings),
    input("Name", "name", { required: true, maxlength: 100, autofocus: true }),
  ];
  ask("Close these days", "Close", children, async ({ name }) => {
    const { period } = await post("closings", filled({ name, first_day, last_day, participant, market }));
    location.hash = changed({ period: period.name, from: null, to: null });
  });
}

function lacking(lacks) {
  const known = (value) => (value == null ? "not known" : number(value));
  const link = (value, show) => (value > 0 ? h("a", { href: changed({ show }) }, number(value)) : known(value));
  return facts([
    ["Provisional", lacks.provisional ? `${number(lacks.provisional)}, for ${usd(lacks.provisional_usd)}` : "0"],
    ["Unpriced", number(lacks.unpriced)],
    ["Hours with no award", number(lacks.no_award_hours)],
    ["Rejected input", link(lacks.rejected, "rejected")],
    ["Input on its way", known(lacks.input_waiting)],
    ["Results on their way", known(lacks.results_waiting)],
  ]);
}

function typeTable(byType) {
  const lines = Object.entries(byType).map(([charge_type, sides]) => ({ charge_type, ...sides }));
  const named = ["Charge type", ({ charge_type: kind }) => h("a", { href: changed({ kind }) }, words(kind)), "wraps"];
  return linesTable("By charge type", { lines }, "No amounts on these days.", { charge_type: named });
}

const dayLink = ({ day, market, participant, charge_type: kind }) => h("a", { href: href("charges", { day, market, participant, kind }) }, day);

export const totals = {
  name: "Totals",
  filters: EVERY_FILTER,
  load: (parameters) => page("statement", { ...asked(parameters), by: parameters.by, per: parameters.by === "hour" ? "day" : (parameters.per ?? "month") }, parameters.offset),
  render(data, parameters) {
    const { period, matching } = data;
    const figure = (amount) => (matching ? usd(amount) : MISSING);
    const canClose = may("settle") && !period && !parameters.resource && !parameters.kind;
    const details = [["charge_type", "Charge type"], ["", "Participant"], ["resource", "Resource"], ["hour", "Hour"]];
    return [
      h(
        "div.tiles",
        tile("Credits", figure(data.credits_usd)),
        tile("Charges", figure(data.charges_usd)),
        tile(period ? "Net, as closed" : "Net", figure(data.total_usd)),
        period && [tile("Adjustments since", h("a", { href: changed({ show: "adjustments" }) }, usd(period.adjustments_usd))), tile("Net, with adjustments", usd(period.now_usd))],
      ),
      explained(
        "Positive: the participant pays. ",
        period && `${period.name} is ${period.first_day} to ${period.last_day}, closed at ${time(period.closed_at, period.market ?? homeMarket(), { dated: true })}${period.by ? ` by ${period.by}` : ""}.`,
        canClose && h("button", { onclick: () => askToClose(data) }, "Close these days…"),
      ),
      section("What the totals lack", lacking(data.lacks), cautions(data.warnings)),
      section("By charge type", typeTable(data.by_charge_type)),
      section(
        "Lines",
        toolbar(
          data,
          parameters,
          choice("For each", "by", details, parameters.by),
          parameters.by !== "hour" && h("span", { key: "per" }, choice("Per", "per", [["", "Month"], ["day", "Day"]], parameters.per)),
        ),
        linesTable("Statement", data, "No amounts on these days.", { day: ["Day", dayLink] }),
      ),
    ];
  },
};

function whatChanged({ determinants, results, market }) {
  const revised = Object.entries(results).map(([id, changes]) => {
    const [type, , about] = id.split("/");
    return h("small.note", `${words(type)} ${Date.parse(about) && about.endsWith("Z") ? clockTime(about, market) : about}, ${changeText(changes)}`);
  });
  return [changeText(determinants), revised];
}

function periodTable(periods) {
  const columns = [
    ["Period", ({ name, participant }) => h("a", { href: changed({ period: name, participant, from: null, to: null }) }, name), "wraps"],
    ["Days", (period) => `${period.first_day} to ${period.last_day}`, "wraps"],
    ["For", (period) => [period.participant ?? "Everyone", period.market && `, ${marketName(period.market)}`], "wraps"],
    ["Net, as closed", (period) => (period.closed_usd == null ? MISSING : usd(period.closed_usd)), "number"],
    ["Closed", (period) => [time(period.closed_at, period.market ?? homeMarket(), { dated: true }), period.by && ` by ${period.by}`], "wraps wide"],
  ];
  return table("Closed periods", columns, periods, { empty: "No period has been closed. Close one under Totals." });
}

export const adjustments = {
  name: "Adjustments",
  filters: EVERY_FILTER.filter((name) => name !== "days"),
  load: async (parameters) => (parameters.period ? page("adjustments", asked(parameters), parameters.offset) : null),
  render(data, parameters, periods) {
    if (!data) return section("Closed periods", periodTable(periods));
    const own = {
      market: null,
      change_usd: ["Change", (line) => chargeLink(line, usd(line.change_usd)), "number"],
      determinants: ["What changed", whatChanged, "wraps changes"],
    };
    return [cautions(data.warnings), toolbar(data, parameters), linesTable("Adjustments", data, "No amount has changed since it was closed.", own), totalOf(data, "All adjustments")];
  },
};

export const shares = {
  name: "Site shares",
  filters: [...EVERY_FILTER, "site"],
  load: (parameters) => page("site-shares", { ...asked(parameters), site: parameters.site, per: parameters.per }, parameters.offset),
  render: (data, parameters) => [
    explained("Each site's share of its aggregate's amounts. The amounts are in the totals once, under the aggregate."),
    cautions(data.warnings),
    toolbar(data, parameters, choice("Per", "per", [["", "Month"], ["day", "Day"], ["hour", "Hour"]], parameters.per)),
    linesTable("Site shares", data, "No aggregate has an amount on these days.", { now_usd: ["Now", (line) => (line.now_usd == null ? MISSING : usd(line.now_usd)), "number"] }),
    totalOf(data, "All shares"),
  ],
};

export const rejected = {
  name: "Rejected input",
  filters: EVERY_FILTER.filter((name) => name !== "kind"),
  load: (parameters) => page("rejections", { ...asked(parameters), charge_type: null }, parameters.offset),
  render(data, parameters) {
    const market = parameters.market ?? homeMarket();
    const columns = [
      ["Rejected", (line) => time(line.rejected_at, market, { dated: true }), "wraps"],
      ["Input", (line) => [line.input_type, line.resource_id].filter(Boolean).join(" of ") || MISSING, "wraps"],
      ["For", (line) => time(line.input_time, market, { dated: true }), "wraps"],
      ["Reason", (line) => line.reason, "wraps"],
      ["As it came", (line) => h("span", { title: line.payload }, line.payload), "payload wide"],
    ];
    return [
      explained("Input for these days, and input whose day cannot be told. It stays listed after it has been sent again."),
      cautions(data.warnings),
      toolbar(data, parameters),
      table("Rejected input", columns, data.lines, { empty: "None.", partial: data.matching > PAGE_ROWS }),
    ];
  },
};
