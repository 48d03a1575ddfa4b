// The review of each day's settlement under MISO's Attachment TT 4, with its time limits.

import { explained, filled, input, today } from "./desk-parts.js";
import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { MISSING, words } from "./format.js";
import { badge, PAGE_ROWS, pager, select } from "./parts.js";
import { get, may, post } from "./server.js";
import { table } from "./table.js";

export const name = "Reviews";
export const filters = [];

const STEPS = [
  ["submitted", "Submitted: 10 Business Days to review it"],
  ["denied", "Denied: 10 Business Days to resubmit or dispute it"],
  ["resubmitted", "Resubmitted: 5 Business Days to review it"],
  ["disputed", "Disputed in the Market Portal"],
  ["confirmed", "Confirmed"],
];
const BADGES = { open: ["plain", "◐"], "running out": ["warning", "!"], "auto-denied": ["critical", "✕"] };

export const load = ({ offset }) => get("reviews", { offset, limit: PAGE_ROWS });

function askForStep(data, review = {}) {
  const children = [
    input("Operating day", "day", { type: "date", required: true, value: review.day }),
    select("Step", "step", STEPS),
    input("Taken on", "taken_on", { type: "date", required: true, value: today() }),
    input("Participant (optional)", "participant", { value: review.participant }),
    input("Resource (optional)", "resource_id", { value: review.resource_id }),
    input("Note (optional)", "note", { maxlength: 2000 }),
  ];
  ask("Note a step", "Note", children, async (form) => {
    await post("review-steps", filled(form));
    Object.assign(data, await load({}));
    dispatchEvent(new Event("redraw"));
  });
}

export function render(data, parameters) {
  const columns = [
    ["Operating day", (line) => line.day],
    ["For", (line) => [line.participant, line.resource_id].filter(Boolean).join(", ") || "Everyone", "wraps"],
    ["Last step", (line) => `${words(line.step)} on ${line.taken_on}${line.by ? `, noted by ${line.by}` : ""}`, "wraps"],
    ["Last day", (line) => line.last_day ?? MISSING],
    ["State", (line) => badge(...(BADGES[line.state] ?? ["quiet", "●"]), words(line.state))],
    ["Note", (line) => line.note, "wraps wide"],
    may("settle") && ["Next step", (line) => h("button", { onclick: () => askForStep(data, line) }, "Note…")],
  ];
  return [
    explained("Note each step that is taken in MISO's portal. An alert fires two Business Days before its period runs out."),
    h("div.filters", may("settle") && h("button.primary", { onclick: () => askForStep(data) }, "Note a step…"), pager(parameters, data.matching, "day")),
    table("Reviews", columns, data.lines, { empty: "No step has been noted.", partial: data.matching > PAGE_ROWS }),
  ];
}
