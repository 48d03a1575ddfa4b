// What the page asks for: the token, and the terms of an acknowledgement or a silence.

import { h } from "./dom.js";
import { duration, number, words } from "./format.js";
import { select } from "./parts.js";
import { get, live, NeedsToken, post, token } from "./server.js";

const dialog = document.getElementById("dialog");
const ALERTS_LISTED = 5;
const SILENCE_MINUTES = [60, 15, 240, 720, 1440, 10080];

export function ask(title, action, children, submit, { required = false } = {}) {
  const failure = h("p.failure", { role: "alert" });
  async function onsubmit(event) {
    event.preventDefault();
    try {
      await submit(Object.fromEntries(new FormData(event.target)));
      dialog.close();
    } catch (error) {
      failure.textContent = error instanceof NeedsToken ? "That is not this console's token." : error.message;
    }
  }
  const cancel = !required && h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const buttons = h("div.buttons", h("button.primary", action), cancel);
  dialog.replaceChildren(h("form", { onsubmit }, h("h2", { id: "dialog-title" }, title), children, failure, buttons));
  dialog.showModal();
}

export function askForToken() {
  if (dialog.open) return;
  const input = h("input", { name: "token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*" });
  async function signIn(form) {
    token.set(form.token.trim());
    await get("status");
  }
  ask("Sign in", "Sign in", h("label", "This console's token", input), signIn, { required: true });
}

/** A name is asked for only if the token has none. */
function signature() {
  const name = localStorage.getItem("operator") ?? "";
  const asksName = !live.status.caller;
  return [
    asksName && h("label", "Your name", h("input", { name: "by", value: name, required: true, maxlength: 100, autofocus: !name })),
    h("label", "Note (optional)", h("input", { name: "note", maxlength: 2000, autofocus: !asksName || !!name })),
  ];
}

function signed({ by, note }) {
  if (by) localStorage.setItem("operator", by);
  return { by, note };
}

/** The alerts are shown again, since the list may have moved under the pointer. */
const listed = (alerts) =>
  h(
    "ul",
    alerts.slice(0, ALERTS_LISTED).map((alert) => h("li", alert.message)),
    alerts.length > ALERTS_LISTED && h("li", `and ${number(alerts.length - ALERTS_LISTED)} more`),
  );

export function askToAcknowledge(alerts, { action = "Acknowledge", undo = false } = {}) {
  async function acknowledge(form) {
    const seen = alerts.map(({ id, revision }) => ({ id, revision }));
    const reasons = Object.values((await post("acknowledgements", { alerts: seen, undo, ...signed(form) })).not_taken);
    if (reasons.length) throw new Error(`${reasons.length} of ${alerts.length} not done: ${reasons[0]}.`);
  }
  ask(alerts.length > 1 ? `${action} ${alerts.length} alerts` : action, action, [listed(alerts), signature()], acknowledge);
}

export function askToSilence({ kind, resource_id, participant, message }) {
  const scopes = [
    [{ kind, resource_id, participant }, `${words(kind)}, of ${resource_id}`],
    resource_id && [{ resource_id, participant }, `Every alert of ${resource_id}`],
    participant && [{ kind, participant }, `${words(kind)}, of all of ${participant}`],
  ].filter(Boolean);
  const children = [
    listed([{ message }]),
    select("Page nobody for", "scope", scopes.map(([, text], index) => [index, text])),
    select("Duration", "minutes", SILENCE_MINUTES.map((minutes) => [minutes, duration(minutes * 60_000)])),
    signature(),
  ];
  ask("Silence", "Silence", children, (form) => post("silences", { ...scopes[form.scope][0], minutes: Number(form.minutes), ...signed(form) }));
}

export const askToEndSilence = (id, text) =>
  ask("End the silence", "End it", [h("p", text), signature()], (form) => post("silence-endings", { id, ...signed(form) }));
