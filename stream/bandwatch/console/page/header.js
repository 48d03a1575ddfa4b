// What is on screen in every view: the links, the clock, and whether any of it can be believed.

import { askToAcknowledge } from "./dialogs.js";
import { h } from "./dom.js";
import { duration, marketName, number, parts, time } from "./format.js";
import { alertLink, atStake, badge, href } from "./parts.js";
import { live, may } from "./server.js";

/** In the order of their keys, from 0. */
export const TABS = { now: "Now", fleet: "Fleet", reserve: "Reserve", alerts: "Alerts", charges: "Charges", events: "Events", sites: "Sites", statement: "Statement" };
const PARENTS = { resource: "fleet", charge: "charges", event: "events" };

function setTheme(theme) {
  localStorage.setItem("theme", theme);
  document.documentElement.dataset.theme = theme;
}
document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "auto";

/** Whether what the views show may be out of date. */
export const isDoubtful = () => live.lost || isStale() || live.status?.intake_troubles.length > 0 || Boolean(live.status?.worker_trouble);

/** While history is loading, the newest interval is expected to be old. */
const isStale = () => live.status?.stale && !live.status.loading_history;

function health() {
  if (live.lost) return badge("critical solid", "✕", "Disconnected");
  if (!live.status) return badge("quiet", "○", "Connecting");
  if (isDoubtful()) return badge("warning solid", "!", "Not live");
  if (live.status.stale) return badge("quiet", "◐", "Loading history");
  return live.status.newest_interval_end ? badge("good", "●", "Live") : badge("quiet", "○", "No data yet");
}

/** One for each distinct zone. They stop when the connection does. */
function clocks() {
  const markets = new Map();
  for (const market of Object.keys(live.status.zones)) {
    const at = parts(live.now(), market);
    const text = `${at.hour}:${at.minute}:${at.second} ${at.timeZoneName}`;
    markets.set(text, [...(markets.get(text) ?? []), marketName(market)]);
  }
  return [...markets].map(([text, names]) => h("span.clock", h("small", names.join(", ")), text));
}

export function header(view) {
  const status = live.status;
  const count = status?.unacknowledged > 0 && number(status.unacknowledged);
  const tabs = Object.entries(TABS).map(([name, text]) =>
    h(
      "a",
      { href: href(name), "aria-current": name === (PARENTS[view] ?? view) && "page" },
      text,
      name === "alerts" && count && h("span.count", { title: "Not acknowledged" }, count),
    ),
  );
  const themes = ["auto", "light", "dark"].map((name) =>
    h("option", { value: name, selected: name === document.documentElement.dataset.theme }, `Theme: ${name}`),
  );
  return [
    h("strong.brand", h("img", { src: "icon.svg", alt: "", width: 22, height: 22 }), h("span", "Bandwatch")),
    h("nav", { "aria-label": "Views" }, tabs),
    h("div.clocks", status?.clock_speed > 1 && h("span.tag", `simulated, ${status.clock_speed}×`), status && clocks()),
    status?.caller && h("span.tag", { title: `Roles: ${status.roles.join(", ")}` }, status.caller),
    h("span", { id: "health" }, health()),
    h("select", { "aria-label": "Theme", onchange: ({ target }) => setTheme(target.value) }, themes),
  ];
}

const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

export function banners() {
  const status = live.status;
  const banner = (tone, title, ...rest) => h("div.banner", { key: title, class: tone }, h("strong", title), h("span", rest));
  const market = status && Object.keys(status.zones)[0];
  if (live.lost) {
    const since = status ? `Nothing below has been updated since ${time(status.now, market, { seconds: true })}. ` : "";
    return banner("critical", "✕ Connection lost", since, "Reconnecting.");
  }
  if (!status) return [];
  const newest = status.newest_interval_end;
  const age = () => `The newest interval ended at ${time(newest, market)}, ${duration(live.now() - Date.parse(newest))} ago.`;
  const urgent = status.most_urgent;
  const others = status.unacknowledged_critical - 1;
  return [
    status.intake_troubles.map((trouble) => banner("warning", "! Not live", sentence(trouble))),
    status.worker_trouble && banner("critical", "✕ Workers stopped", sentence(status.worker_trouble)),
    status.loading_history && banner("", "◐ Loading history", "Results for past times are still being added, so totals may lack them. ", status.stale && age()),
    isStale() && !status.intake_troubles.length && banner("warning", "! Stale data", age(), " Check the workers and the telemetry feed."),
    status.delivery_troubles.length > 0 && banner("warning", "! On call is not being told", status.delivery_troubles.map(sentence).join(" ")),
    urgent &&
      h(
        "div.banner.alarm",
        { key: "alarm" },
        badge("critical solid", "◆", "Critical"),
        h("span.message", urgent.message, atStake(urgent) && ` · ${atStake(urgent)} at stake`, urgent.action && h("small.note", urgent.action)),
        urgent.resource_id && alertLink(urgent),
        others > 0 && h("a", { href: href("alerts", { severity: "critical" }) }, `${number(others)} more`),
        may("operate") && h("button", { onclick: () => askToAcknowledge([urgent]) }, "Acknowledge"),
      ),
  ];
}
