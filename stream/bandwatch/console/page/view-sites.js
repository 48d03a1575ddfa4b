// Each site's record over past events, for seeing whose nomination is too high.

import { h } from "./dom.js";
import { changed, dayFields, daysAsked, field, pager } from "./parts.js";
import { get } from "./server.js";
import { recordTable, SITE_ROWS } from "./sites.js";

const DAYS = 90;

export const title = () => "Sites";

export function load(parameters) {
  const { aggregate, search, sort, offset } = parameters;
  return get("site-records", { aggregate, search, sort, offset, limit: SITE_ROWS, ...daysAsked(parameters, DAYS) });
}

export function render({ sites, matching }, parameters) {
  const { aggregate, search } = parameters;
  return [
    h("h1.unseen", "Sites"),
    h(
      "div.filters",
      field("Search", "search", "search", search, "Site, contact or aggregate"),
      dayFields(parameters, DAYS),
      aggregate && h("a.button", { key: "all", href: changed({ aggregate: null }) }, `✕ Only ${aggregate}`),
      pager(parameters, matching, "site", SITE_ROWS),
    ),
    recordTable(sites, parameters, { named: !aggregate }),
  ];
}
