// Tables, and sorting them by a column.

import { h } from "./dom.js";
import { power } from "./format.js";

/** By a table's label, the heading that its rows are sorted by, and whether the highest come first. */
const chosen = new Map();
const collator = new Intl.Collator("en-US", { numeric: true });

export const powerColumn = (heading, name, className = "") => [heading, (row) => power(row[name]), `number ${className}`, (row) => row[name]];

/** With nothing better to go by, a column is sorted by what it shows. */
function valueOf([, cell, className = "", value], row) {
  if (value) return value(row);
  const text = h("div", cell(row)).textContent;
  const figure = parseFloat(text.replace("−", "-").replace(/[^-\d. ]/g, ""));
  return className.includes("number") ? (Number.isNaN(figure) ? null : figure) : text;
}

function sorted(rows, column, descending) {
  const valued = rows.map((row) => [valueOf(column, row), row]);
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  valued.sort(([a], [b]) => (a == null) - (b == null) || (a == null ? 0 : compare(a, b) * (descending ? -1 : 1)));
  return valued.map(([, row]) => row);
}

function heading([text, , className = ""], sorting) {
  if (!sorting) return h("th", { scope: "col", class: className }, text);
  const { descending, choose } = sorting;
  // Figures open with the highest, and words with the first.
  const onclick = () => choose(descending == null ? className.includes("number") : !descending);
  const mark = h("span.sort", { "aria-hidden": "true" }, descending == null ? "↕" : descending ? "↓" : "↑");
  const order = descending != null && (descending ? "descending" : "ascending");
  return h("th", { scope: "col", class: className, "aria-sort": order }, h("button", { onclick }, text, mark));
}

/**
 * A column is [heading, cell of a row, class, what to sort by]. The last is a function of a row, or, if the console
 * sorts the rows, its name for the column; `sort` is then the present order, and `onsort` asks for another.
 * `partial` rows are one page of a list in a fixed order.
 */
export function table(label, columns, rows, { key, rowClass, empty = "None.", sort, onsort, partial } = {}) {
  if (!rows.length) return h("p.empty", empty);
  columns = columns.filter(Boolean);
  const own = !onsort && !partial && rows.length > 1;
  const order = own && chosen.get(label);
  const by = order && columns.find(([text]) => text === order.heading);

  function sorting([text, , , name]) {
    if (onsort) {
      const descending = sort?.replace("-", "") === name ? sort?.startsWith("-") : null;
      return name && { descending, choose: (down) => onsort(down ? `-${name}` : name) };
    }
    function choose(descending) {
      chosen.set(label, { heading: text, descending });
      dispatchEvent(new Event("redraw"));
    }
    return own && { descending: by?.[0] === text ? order.descending : null, choose };
  }
  const body = (by ? sorted(rows, by, order.descending) : rows).map((row) =>
    h(
      "tr",
      { key: key?.(row), class: rowClass?.(row) },
      columns.map(([text, cell, className]) => h("td", { class: className, "data-label": text }, cell(row))),
    ),
  );
  const head = h("thead", h("tr", columns.map((column) => heading(column, sorting(column)))));
  return h("div.scroll", { tabindex: 0 }, h("table", { "aria-label": label }, head, h("tbody", body)));
}
