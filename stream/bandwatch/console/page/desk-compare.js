// Comparing a market operator's statement with ours, through the saved map of its charge codes.

import { cautions, downloads, encodingField, explained, filled, input, linesTable, readingFields, totalOf, upload } from "./desk-parts.js";
import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { number, words } from "./format.js";
import { section } from "./parts.js";
import { get, may, post } from "./server.js";
import { table } from "./table.js";

export const name = "Compare";
export const filters = ["period", "market", "participant"];

/** The last comparison, with its request. */
let compared = null;

export const load = ({ participant }) => get("charge-codes", { participant });

const FILE = { type: "file", required: true, accept: ".csv,.tsv,.txt,.xlsx" };

function askToCompare({ period, market, participant }) {
  const children = [
    input("The operator's statement", "file", FILE),
    input("Ignore differences of up to, in dollars", "tolerance_usd", { type: "number", min: 0, step: 0.01, value: "0" }),
    readingFields(),
    h("label.check", h("input", { type: "checkbox", name: "credits_positive" }), "In this file, a payment to the participant is positive"),
  ];
  ask("Compare", "Compare", children, async (form) => {
    const request = filled({ ...form, file: await upload(form.file), credits_positive: "credits_positive" in form, period, market, participant });
    compared = { request, answer: await post("comparisons", { ...request, limit: 1000 }) };
    dispatchEvent(new Event("redraw"));
  });
}

function askForCodes(saved, { participant }) {
  const children = [h("p", `A table with the columns code and charge_type. It replaces the saved map${participant ? ` of ${participant}` : ""}.`), input("The map", "file", FILE), encodingField()];
  ask("Save a map of charge codes", "Save", children, async (form) => {
    Object.assign(saved, await post("code-maps", filled({ ...form, participant, file: await upload(form.file) })));
    dispatchEvent(new Event("redraw"));
  });
}

function differences({ request, answer }) {
  const { period, market, participant, file } = request;
  const shown = answer.lines.length < answer.matching ? `, of which the first ${number(answer.lines.length)} are shown` : "";
  return section(
    `Differences from ${[file.name, period, market, participant].filter(Boolean).join(", ")}`,
    cautions(answer.warnings),
    h("div.filters", `${number(answer.matching)} found${shown}`, downloads("differences", (format) => post("comparisons/download", { ...request, format }))),
    linesTable("Differences", answer, "No differences."),
    totalOf(answer, "Theirs less ours"),
  );
}

export function render(saved, parameters) {
  const columns = [
    ["Code", (line) => line.code],
    ["Charge type", (line) => words(line.charge_type), "wraps"],
  ];
  return [
    explained("The file needs the columns day, charge_type or code, and amount_usd. It is compared for the days that it covers, and is not stored."),
    h("div.filters", h("button.primary", { onclick: () => askToCompare(parameters) }, "Compare a file…")),
    compared && differences(compared),
    section(
      "The operator's charge codes",
      table("Charge codes", columns, saved.lines, { empty: "No map has been saved, so a file must use Bandwatch's charge types." }),
      may("settle") && h("button", { onclick: () => askForCodes(saved, parameters) }, "Save a map…"),
    ),
  ];
}
