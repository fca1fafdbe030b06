// The daemon's status. It comes each second on the event stream; whenever that is quiet the page
// asks, which is how it finds that the daemon is dead, hung, or wants a token.

import { recall } from "../lib/preferences.js";
import { ApiError, apiUrl, getJson } from "./api.js";
import { state, update } from "./state.js";

const QUIET_MS = 2500;
const POLL_TIMEOUT_MS = 4000;

/** @type {EventSource | null} */
let stream = null;
let isPolling = false;

export function startFeed() {
  poll();
  document.addEventListener("visibilitychange", poll);
  setInterval(() => {
    update({ now: Date.now() });
    // The absolute value, since the clock may have been set back.
    if (state.failure || Math.abs(state.now - state.heardAt) > QUIET_MS) poll();
  }, 1000);
}

/** Asks for the status now, and opens a new stream if there is an answer. */
export async function poll() {
  if (isPolling) return;
  isPolling = true;
  stream?.close();
  try {
    hear(await getJson(apiUrl("status"), { signal: AbortSignal.timeout(POLL_TIMEOUT_MS) }));
    // A browser allows six connections to a server, so a tab that nobody sees or hears holds none.
    if (!document.hidden || recall("sound")) listen();
  } catch (error) {
    update({
      failure: error instanceof ApiError ? error : new ApiError("the answer is not ebmon's", 0),
    });
  } finally {
    isPolling = false;
  }
}

function listen() {
  stream = new EventSource(apiUrl("events", { all: "true" }));
  stream.addEventListener("status", ({ data }) => hear(JSON.parse(data)));
}

/** @param {Status} status */
function hear(status) {
  // A wall screen stays open through an upgrade, and must then take the new page.
  if (state.status && state.status.version !== status.version) location.reload();
  const now = Date.now();
  const currentBuild = `${status.build.id} ${status.build.started_at}`;
  const revision = `${currentBuild} ${status.latest?.event} ${status.revision}`;
  update({ status, heardAt: now, now, failure: null, currentBuild, revision });
}
