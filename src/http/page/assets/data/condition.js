// What the banner says. The daemon decides, for all clients alike; the page adds only what the
// daemon cannot say, that it is not being heard.

import { capitalised, counted, duration, layerSpan } from "../lib/format.js";

/** @import { State } from "./state.js" */

/** A status older than this is not believed, even if no request has failed yet. */
const BELIEVED_MS = 8000;

/**
 * @typedef {object} Condition
 * @property {Status["state"]} state
 * @property {string} reason
 * @property {string} detail
 * @property {Alarm[]} alarms The open no-go alarms, oldest first.
 * @property {string | null} blindness Why the build is not being watched, whatever the state.
 */

/**
 * @param {Pick<State, "status" | "failure" | "heardAt" | "now">} feed
 * @returns {Condition}
 */
export function conditionOf(feed) {
  const { status } = feed;
  const silence = silenceOf(feed);
  if (!status) {
    const reason = silence ?? "Connecting to ebmon";
    return { state: "not-watching", reason, detail: "", alarms: [], blindness: reason };
  }
  const alarms = status.alarms.filter((alarm) => alarm.kind === "no-go");
  const blindness = silence ?? (status.why_not_watching && capitalised(status.why_not_watching));
  // The oldest leads, so that a new alarm never slips under the finger that acknowledges.
  const [oldest] = alarms;
  if (oldest) {
    const reason = `${capitalised(layerSpan(oldest))}: ${oldest.message}`;
    return { state: "no-go", reason, detail: waitingOf(alarms), alarms, blindness };
  }
  const state = silence ? "not-watching" : status.state;
  const detail =
    state === "no-go" ? "Acknowledged. It alarms again if it grows." : recordOf(status.verdicts);
  return { state, reason: silence ?? capitalised(status.reason), detail, alarms, blindness };
}

/**
 * Why the status cannot be believed, or null if it can.
 * @param {Pick<State, "status" | "failure" | "heardAt" | "now">} feed
 */
export function silenceOf({ status, failure, heardAt, now }) {
  if (failure?.status === 401) return "Sign in to see this build";
  if (!failure && now - heardAt < BELIEVED_MS) return null;
  const cause = failure?.status ? capitalised(failure.message) : "No answer from ebmon";
  return status ? `${cause}: last heard ${duration((now - heardAt) / 1000)} ago` : cause;
}

/** @param {Alarm[]} alarms */
function waitingOf(alarms) {
  const newest = alarms[alarms.length - 1];
  return alarms.length > 1 ? `up to layer ${newest.last_layer}` : "";
}

/**
 * A go is about one layer, and must not pass for a go of the whole build.
 * @param {Tally} verdicts
 */
function recordOf({ go, no_go: noGo, unknown }) {
  const problems = [
    noGo && counted(noGo, "no-go layer"),
    unknown && `${counted(unknown, "layer")} not seen`,
  ];
  if (noGo || unknown) return `So far in this build: ${problems.filter(Boolean).join(", ")}`;
  return go ? "Every layer so far was a go" : "";
}
