// Talking to the console: requests, the token, and the push channel with the clock that it carries.

const SILENT_FOR_MS = 3500;
const RECONNECT_MS = 1000;

export class NeedsToken extends Error {}

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => sessionStorage.setItem("token", value),
};

async function request(path, options = {}) {
  const headers = { ...options.headers, ...(token.get() && { Authorization: `Bearer ${token.get()}` }) };
  const response = await fetch(`api/v1/${path}`, { ...options, headers, signal: AbortSignal.timeout(30_000) });
  if (response.status === 401) throw new NeedsToken();
  if (response.ok && !response.headers.get("Content-Type")?.includes("json")) return response.blob();
  const answer = await response.json().catch(() => ({ error: `the console answered ${response.status}` }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

export const queryString = (parameters) =>
  new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null && value !== "")).toString();

export const get = (path, parameters = {}) => request(`${path}?${queryString(parameters)}`);

export const post = (path, body) =>
  request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

export const results = async (type, parameters) => (await get("results", { type, limit: 1000, ...parameters })).results;

/** Every page of them. */
export async function allResults(type, parameters) {
  const found = [];
  let cursor = null;
  do {
    const page = await get("results", { type, limit: 1000, ...parameters, cursor });
    found.push(...page.results);
    cursor = page.next;
  } while (cursor);
  return found;
}

/** Whether the token has a role. */
export const may = (role) => live.status.roles.includes(role);

export const live = {
  /** The last status that was pushed. */
  status: null,
  lost: false,
  heardAtMs: 0,
  /** Market time in epoch milliseconds, by the console's clock and not this computer's. It stops while the channel is lost. */
  now: () => Date.parse(live.status.now) + (live.lost ? 0 : performance.now() - live.heardAtMs) * live.status.clock_speed,
};

/** Keeps the channel open for good. `onNews(changed)` is called with each status, and when it is lost. */
export function connect(onNews, onNeedsToken) {
  const url = new URL("api/v1/live", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const encoded = token.get() && btoa(token.get()).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  const socket = new WebSocket(url, encoded ? ["bandwatch", `bearer.${encoded}`] : ["bandwatch"]);
  // A cut cable closes nothing, so silence counts as loss too.
  let silence = setTimeout(giveUp, SILENT_FOR_MS);
  socket.onclose = giveUp;
  socket.onmessage = ({ data }) => {
    clearTimeout(silence);
    silence = setTimeout(giveUp, SILENT_FOR_MS);
    const status = JSON.parse(data);
    const changed = live.lost || status.version !== live.status?.version || status.stale !== live.status.stale;
    Object.assign(live, { status, lost: false, heardAtMs: performance.now() });
    onNews(changed);
  };

  function giveUp() {
    clearTimeout(silence);
    socket.onclose = socket.onmessage = null;
    socket.close();
    live.lost = true;
    onNews(false);
    // A refused WebSocket does not say why.
    get("status").catch((error) => (error instanceof NeedsToken || (error.status === 403 && token.get())) && onNeedsToken());
    setTimeout(() => connect(onNews, onNeedsToken), RECONNECT_MS);
  }
}
