// What the banner says. The daemon decides, for all clients alike; the page adds only what the
// daemon cannot say, that it is not being heard.

import { capitalised, counted, duration, layerSpan } from "../lib/format.js";

/** @import { State } from "./state.js" */

/** A status older than this is not believed, even if no request has failed yet. */
const BELIEVED_MS = 8000;

/**
 * @typedef {object} Condition
 * @property {Status["state"] | "finished"} state
 * @property {string} reason
 * @property {string} detail
 * @property {Verdict} [outcome] The gravest of a finished build.
 * @property {Alarm[]} alarms The open no-go alarms, oldest first.
 * @property {string | null} whyNotWatching Why the build is not being watched, whatever the state.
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
    return { state: "not-watching", reason, detail: "", alarms: [], whyNotWatching: reason };
  }
  const alarms = answerableAlarms(status).filter((alarm) => alarm.kind === "no-go");
  const whyNot = isOver(status) ? null : status.why_not_watching;
  const whyNotWatching = silence ?? (whyNot && capitalised(whyNot));
  // The oldest leads, so that a new alarm never slips under the finger that acknowledges.
  const [oldest] = alarms;
  if (oldest) {
    const reason = `${capitalised(layerSpan(oldest))}: ${oldest.message}`;
    return { state: "no-go", reason, detail: waitingOf(alarms), alarms, whyNotWatching };
  }
  if (!silence && isOver(status))
    return { state: "finished", ...outcomeOf(status), alarms, whyNotWatching };
  const state = silence ? "not-watching" : status.state;
  const detail =
    state === "no-go" ? "Acknowledged. It alarms again if it grows." : recordOf(status.verdicts);
  return { state, reason: silence ?? capitalised(status.reason), detail, alarms, whyNotWatching };
}

/**
 * Whether nothing is left to watch. Not if the last layer may have been reached by miscounting.
 * @param {Status} status
 */
export function isOver({ finished, alarms, read_only: isStored }) {
  return isStored || (finished && !alarms.some((alarm) => alarm.kind === "numbering"));
}

/**
 * A stored record's open alarms can never be acknowledged, so they neither flash nor sound.
 * @param {Status} status
 */
export function answerableAlarms({ alarms, read_only: isStored }) {
  return isStored ? [] : alarms;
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
 * A finished build's result, part by part. A part is a go only if it was judged to its top.
 * @param {Status} status
 * @returns {Pick<Condition, "reason" | "detail" | "outcome">}
 */
function outcomeOf({ parts, verdicts, build, latest }) {
  const lastJudged = latest?.layer ?? 0;
  const outcomes = parts.flatMap(({ role, judged, verdict }, index) => {
    if (role !== "part") return [];
    if (!judged) return ["scrapped"];
    const isWhole = build.parts[index].last_layer <= lastJudged;
    return [verdict === "no-go" || (verdict === "go" && isWhole) ? verdict : "unknown"];
  });
  const counts = ["no-go", "unknown", "scrapped", "go"].flatMap((outcome) => {
    const count = outcomes.filter((each) => each === outcome).length;
    return count > 0 ? [`${count} ${outcome}`] : [];
  });
  const isAllGo = outcomes.every((outcome) => outcome === "go") && verdicts.unknown === 0;
  const end =
    lastJudged < build.layer_count ? `Ends at layer ${lastJudged} of ${build.layer_count}` : "";
  return {
    outcome: verdicts.no_go > 0 ? "no-go" : isAllGo ? "go" : "unknown",
    reason: `${counted(outcomes.length, "part")}: ${counts.join(", ")}`,
    detail: [end, problemsOf(verdicts)].filter(Boolean).join("; ") || "Every layer was a go",
  };
}

/**
 * A go is about one layer, and must not pass for a go of the whole build.
 * @param {VerdictCounts} verdicts
 */
function recordOf(verdicts) {
  const problems = problemsOf(verdicts);
  if (problems) return `So far in this build: ${problems}`;
  return verdicts.go ? "Every layer so far was a go" : "";
}

/** @param {VerdictCounts} verdicts */
function problemsOf({ no_go: noGo, unknown }) {
  const problems = [
    noGo && counted(noGo, "no-go layer"),
    unknown && `${counted(unknown, "layer")} unknown`,
  ];
  return problems.filter(Boolean).join(", ");
}
