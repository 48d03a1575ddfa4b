// Resettling days beyond the workers' window: the difference first, and then its entry.

import { cautions, changeText, explained, filled, input, linesTable, readingFields, totalOf, upload } from "./desk-parts.js";
import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { number, usd, words } from "./format.js";
import { section, select } from "./parts.js";
import { may, post } from "./server.js";

export const name = "Resettle";
export const filters = [];

/** The last difference, with its request. */
let pending = null;

export const load = async () => null;

async function send(request) {
  pending = { request, answer: await post("resettlements", { ...request, limit: 1000 }) };
  dispatchEvent(new Event("redraw"));
}

function askForFiles() {
  const chooser = h("input", { type: "file", name: "files", required: true, multiple: true });
  const children = [
    h("label", "Input files", chooser),
    input("Resources, separated by commas", "resources", { required: true }),
    input("First day", "first_day", { type: "date", required: true }),
    input("Last day", "last_day", { type: "date", required: true }),
    h(
      "details",
      h("summary", "If the files do not say"),
      input("Time zone", "timezone", { placeholder: "America/Chicago" }),
      input("Unit", "unit", { placeholder: "kW" }),
      select("A row's time is its interval's", "stamp", [["", "As the file shows"], ["beginning", "Beginning"], ["end", "End"]]),
      readingFields(),
    ),
  ];
  ask("Resettle", "Show the difference", children, async ({ resources, ...form }) => {
    const resource_ids = resources.split(",").map((id) => id.trim()).filter(Boolean);
    await send({ ...filled(form), files: await Promise.all([...chooser.files].map(upload)), resource_ids });
  });
}

function difference({ request, answer }) {
  const counts = Object.entries(answer.changed).map(([type, count]) => `${number(count)} ${words(type).toLowerCase()}`);
  const what = `new revisions: ${counts.join(", ")}`;
  const confirm = () =>
    ask("Enter the difference", "Enter", h("p", `This enters ${what}. The total changes by ${usd(answer.total_usd)}.`), () =>
      send({ ...request, confirmation: answer.confirmation }),
    );
  const outcome = !counts.length ? "The ledger already agrees with the files." : answer.entered ? `Entered ${what}.` : `Nothing is entered yet. It would enter ${what}. `;
  return section(
    `${request.resource_ids.join(", ")}, ${request.first_day} to ${request.last_day}`,
    !answer.entered && cautions(answer.warnings),
    h("p", { role: "status" }, outcome, counts.length > 0 && !answer.entered && h("button.primary", { onclick: confirm }, "Enter these…")),
    linesTable("Resettlement", answer, "No amount differs.", { determinants: ["What changes", (line) => changeText(line.determinants), "wraps changes"] }),
    answer.lines.length < answer.matching && explained(`These are the first ${number(answer.lines.length)} of ${number(answer.matching)}.`),
    totalOf(answer, "All changes"),
  );
}

export const render = () => [
  explained(
    "For days that the workers no longer correct. The files must hold all that those days follow from: ",
    "registrations, instructions, awards, prices, readings, and the earlier days that a baseline needs.",
  ),
  h("div.filters", may("settle") ? h("button", { onclick: askForFiles }, "Replay files…") : "This needs a token with the role settle."),
  pending && difference(pending),
];
